"""What a next stage can be for, and the factors and the model that each aim calls for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from elbowroom.errors import ProblemError, refusal
from elbowroom.fitting.analysis import Analysis, region_with
from elbowroom.fitting.best import centred, settings_by_name
from elbowroom.fitting.formulas import effect_names, linear_formula
from elbowroom.fitting.profiler import first_settings
from elbowroom.fitting.response_fit import ResponseFit
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.expressions import names_in, quote
from elbowroom.problem.faults import Faults, listing
from elbowroom.problem.model.focus import spelling
from elbowroom.problem.model.prior import REACH
from elbowroom.problem.model.terms import mixture_components, polynomial_effects
from elbowroom.problem.parts import MODEL_KINDS, Factor, Model
from elbowroom.validated.problem import numerics

AIMS = {
    "confirm": "Confirm the best settings",
    "narrow": "Hold the idle factors, and close in on the best",
    "untangle": "Untangle aliased effects",
    "larger": "Add runs for a larger model",
    "prior": "Go on with the fit as the prior",
    "more": "Add runs for the same model",
}

_NARROWED = 0.75  # The share of its range that an active factor keeps.
_ALIASED = 0.3  # The share of an interaction that must be mixed into an active effect.
_FEWEST_LEVELS = 3


class Changes(NamedTuple):
    factors: Sequence[Factor]
    model: Model | None
    notices: list[str]


def offered_aims(analysis: Analysis) -> dict[str, str]:
    """The aims that apply to these results, each with its words."""
    offered = {}
    for aim, words in AIMS.items():
        try:
            changes_for(analysis, aim, None, None, None)
        except ProblemError:
            continue
        offered[aim] = words
    if "more" in offered and _nonlinear_fit(analysis) is not None:
        offered["more"] = "Go on with the fit as the guess"
    return offered


def changes_for(
    analysis: Analysis,
    aim: str,
    model: Model | None,
    hold: Mapping[str, float | str] | None,
    ranges: Mapping[str, Sequence[float]] | None,
) -> Changes:
    """What is not given is chosen for the aim. Raises ProblemError if that does not apply."""
    notices: list[str] = []
    stated = analysis.problem.model
    is_nonlinear = stated is not None and stated.parameters is not None
    if is_nonlinear and model is None and aim in ("narrow", "untangle", "larger"):
        raise refusal("aim", f'"{aim}" is for a model with terms', 'Use "more" or "prior".')
    if aim == "prior" and not is_nonlinear:
        raise refusal("aim", "only a model with parameters has a prior", 'Use "more".')
    if aim == "confirm" and hold is None:
        if analysis.best is None:
            raise refusal("aim", "there are no best settings to confirm", "Give a response a goal.")
        hold = analysis.best.settings
    if aim == "narrow":
        hold = idle_settings(analysis) if hold is None else hold
        if ranges is None:
            ranges = {name: x for name, x in closer_ranges(analysis).items() if name not in hold}
    factors = _factors(analysis, hold or {}, ranges or {}, aim == "narrow", notices)
    if model is None and is_nonlinear:
        model = _with_fitted_parameters(analysis, aim == "prior", notices)
    elif model is None and aim == "narrow":
        model = _quadratic_in_free_factors(analysis, factors)
    elif model is None and aim == "larger":
        model = _larger_model(analysis)
        notices.append(f'The model is now of the kind "{model.kind}".')
    elif model is None and aim == "untangle":
        if not (added := aliased_terms(analysis)):
            raise refusal("aim", "no interaction is aliased with an active effect")
        model = _with_terms(analysis, [*_planned(analysis), *added])
        notices.append(f"The model gains {listing(added)}.")
    return Changes(factors, model or stated, notices)


def idle_settings(analysis: Analysis) -> dict[str, float | str]:
    """A setting for each factor that no response was seen to depend on: mid-range, if allowed.

    Raises ProblemError if that is every factor.
    """
    region, axes = analysis.region, analysis.region.axes
    needed = frozenset[str]().union(*(x.needed_factors for x in analysis.responses.values()))
    free = {name for name, is_held in zip(axes.names, axes.is_held, strict=True) if not is_held}
    if not free & needed:
        raise refusal("aim", "no factor stands out from the noise", "Add runs, or widen ranges.")
    idle = free - needed - {axes.names[k] for k in mixture_components(region)}
    if (spacing := numerics(analysis.problem).any_spacing) is not None and spacing.has_gaps:
        idle -= {axes.names[k] for k in np.flatnonzero(spacing.stretch)}  # No two runs may agree.
    point = centred(region, axes.placed(first_settings(analysis)[None])[0], idle)
    settings = settings_by_name(axes, axes.tidy(point[None])[0])
    return {name: setting for name, setting in settings.items() if name in idle}


def closer_ranges(analysis: Analysis) -> dict[str, tuple[float, float]]:
    """Three quarters of each range, around the best setting. They never pass the stated ends.

    Listed values, candidates and the components of a mixture keep their ranges.
    """
    region, axes, ranges = analysis.region, analysis.region.axes, {}
    if analysis.best is None or region.table is not None:
        return {}
    best = axes.placed(analysis.best.point[None])[0]
    lows = np.clip(best - _NARROWED / 2, 0, 1 - _NARROWED)
    ends = axes.tidy(np.array([lows, lows + _NARROWED]))
    for k, (factor, levels) in enumerate(zip(axes.factors, axes.levels, strict=True)):
        is_listed = factor.values is not None or factor.categories is not None
        if is_listed or axes.is_held[k] or k in mixture_components(region):
            continue
        if levels is None:
            size = ends[0, k] if axes.is_log[k] else axes.span[k]
            short = np.round(ends[:, k], 2 - math.floor(math.log10(size)))
            ends[:, k] = np.where(
                np.isin(ends[:, k], (axes.low[k], axes.high[k])), ends[:, k], short
            )
        elif len(levels) <= _FEWEST_LEVELS:
            continue
        ranges[factor.name] = (
            max(ends[0, k], axes.low[k]).item(),
            min(ends[1, k], axes.high[k]).item(),
        )
    return ranges


def _factors(
    analysis: Analysis,
    hold: Mapping[str, float | str],
    ranges: Mapping[str, Sequence[float]],
    needs_curvature: bool,
    notices: list[str],
) -> list[Factor]:
    axes, faults = analysis.region.axes, Faults()
    for name in hold:
        faults.choice("hold", name, axes.names)
    for name, ends in ranges.items():
        if faults.choice("ranges", name, axes.names):
            is_pair = np.shape(ends) == (2,) and all(faults.number("ranges", x) for x in ends)
            faults.expect(is_pair, f"ranges.{name}", ends, "its low and its high end")
    faults.raise_if_any()
    factors = []
    for factor in analysis.factors:
        if factor.name in ranges:
            factor = _moved(factor, *ranges[factor.name])
            notices.append(f"{factor.name} now runs from {factor.low:g} to {factor.high:g}.")
        if factor.name in hold:
            factor = replace(factor, hold=hold[factor.name])
        elif needs_curvature and factor.levels == 2 and factor.hold is None:
            factor = replace(factor, levels=_FEWEST_LEVELS)
            notices.append(f"{factor.name} gains a level in the middle, to show any curvature.")
        factors.append(factor)
    if hold:
        settings = [
            f"{name} at {x if isinstance(x, str) else f'{x:g}'}" for name, x in hold.items()
        ]
        notices.append(f"The new runs hold {listing(settings)}.")
    return factors


def _moved(factor: Factor, low: float, high: float) -> Factor:
    """With this range, and no longer held. Even levels keep their distance if they can."""
    levels = factor.levels
    if levels is not None:
        steps = np.ptp(Axes([factor]).scaled(np.array([[low], [high]], float))) * (levels - 1)
        levels = round(steps) + 1 if steps > 1 and abs(steps - round(steps)) < 1e-6 else levels
    return replace(factor, low=low, high=high, levels=levels, hold=None)


def _planned(analysis: Analysis) -> list[str]:
    """Every effect that any response has or was offered."""
    texts = [text for found in analysis.responses.values() for text in found.choices]
    return list({spelling(text): text for text in texts}.values())


def _with_terms(analysis: Analysis, terms: Sequence[str]) -> Model:
    """In the problem's coding. For a kind, "coded" leaves a mixture alone, as no coding does."""
    stated = analysis.problem.model or Model("linear")
    is_default = stated.kind is not None and stated.coding == "coded"
    return Model(terms=terms, coding=None if is_default else stated.coding)


def _quadratic_in_free_factors(analysis: Analysis, factors: Sequence[Factor]) -> Model:
    """A held factor keeps only the terms that the earlier runs need: the active ones."""
    region = region_with(analysis.problem, factors)
    held = {x.name for k, x in enumerate(factors) if x.hold is not None}
    held -= {factors[k].name for k in mixture_components(region)}
    texts = [x for x in polynomial_effects("quadratic", region)[0] if not names_in(x) & held]
    for found in analysis.responses.values():
        for effect in found.formula.effects:
            is_active = any(effect is x or effect.is_part_of(x) for x in found.active)
            is_untested = effect.factors & held & found.needed_factors and len(effect.factors) == 1
            if is_active or is_untested:
                texts.append(effect.name)
    return _with_terms(analysis, list({spelling(text): text for text in texts}.values()))


def _larger_model(analysis: Analysis) -> Model:
    """The first kind that has every planned term, and more."""
    planned = set(map(spelling, _planned(analysis)))
    coding = None if analysis.problem.model is None else analysis.problem.model.coding
    for kind in MODEL_KINDS:
        if set(map(spelling, effect_names(Model(kind), analysis.region))) > planned:
            return Model(kind, coding=coding)
    cure = "Give the model, or give the factors more levels."
    raise refusal("aim", "no polynomial up to the cubic holds this model and more", cure)


def aliased_terms(analysis: Analysis) -> list[str]:
    """The interactions of two factors that could pass for an active effect.

    They are outside the model, have an active factor, and show in the alias matrix (Box and
    Wilson, 1951). The mixing is measured on columns of equal length.
    """
    region, found = analysis.region, list[str]()
    planned = set(map(spelling, _planned(analysis)))
    pairs = [set(pair) for pair in itertools.combinations(region.axes.names, 2)]
    for fit in analysis.responses.values():
        active = frozenset[str]().union(*(effect.factors for effect in fit.active))
        texts = [
            "*".join(quote(name) for name in region.axes.names if name in pair)
            for pair in pairs
            if pair & active
        ]
        texts = [text for text in texts if spelling(text) not in planned]
        if not texts or not fit.formula.is_linear:
            continue
        scaled, blocks = fit.runs.scaled, fit.runs.fixed.shape[1]
        others = linear_formula(Model("interactions"), texts, region, scaled, fit.runs.fixed)[0]
        kept, columns = fit.estimate.kept, others.columns(scaled)
        spreads = np.outer(kept.std(axis=0), 1 / np.maximum(columns.std(axis=0), 1e-9))
        aliases = np.zeros((len(fit.estimate.is_kept), columns.shape[1]))
        aliases[fit.estimate.is_kept] = np.abs(np.linalg.lstsq(kept, columns)[0]) * spreads
        into_active = aliases[[blocks + k for effect in fit.active for k in effect.columns]]
        found += [x.name for x in others.effects if into_active[:, x.columns].max() > _ALIASED]
    return list(dict.fromkeys(found))


def _nonlinear_fit(analysis: Analysis) -> ResponseFit | None:
    return next((x for x in analysis.responses.values() if not x.formula.is_linear), None)


def _with_fitted_parameters(analysis: Analysis, as_prior: bool, notices: list[str]) -> Model:
    """Those of the first response that has the problem's model."""
    stated, found = analysis.problem.model, _nonlinear_fit(analysis)
    assert stated is not None
    if found is None or not found.estimate.has_converged or np.isnan(found.estimates).any():
        if as_prior:
            raise refusal("aim", "the fit has not estimated every parameter", 'Use "more".')
        notices.append("The fit has not estimated every parameter, so the guess stays as it was.")
        return stated
    values: list[Any] = [float(f"{x:.8g}") for x in found.estimates]
    if as_prior:
        if not (found.standard_errors > 0).all():
            raise refusal("aim", "the fit has no standard errors to make a prior of", 'Use "more".')
        values = list(map(_prior, values, found.standard_errors.tolist()))
    what = "prior, with each parameter by itself," if as_prior else "guess"
    notices.append(f"The {what} is now the fit of {found.response.name}.")
    return replace(stated, parameters=dict(zip(found.terms, values, strict=True)))


def _prior(estimate: float, error: float) -> dict[str, list[float]]:
    """Normal, unless that would take a parameter that is clearly on one side of 0 across it."""
    error = float(f"{error:.4g}")
    if not error < abs(estimate) <= REACH * error:
        return {"normal": [estimate, error]}
    if estimate > 0:
        return {"lognormal": [estimate, float(f"{error / estimate:.4g}")]}
    reach = min(math.sqrt(3) * error, -0.9 * estimate)
    return {"uniform": [float(f"{estimate + side * reach:.6g}") for side in (-1, 1)]}
