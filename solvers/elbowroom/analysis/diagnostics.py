"""What a design will tell: errors, collinearity, aliasing, power and prediction variance."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from elbowroom.analysis.coding import Coding, coding_of
from elbowroom.analysis.error_strata import error_strata
from elbowroom.analysis.evaluation import evaluate
from elbowroom.arrays import Bools, Floats
from elbowroom.criteria.information.model import InformationModel
from elbowroom.criteria.registry import (
    CRITERIA,
    GEOMETRIC_CRITERIA,
    MODEL_CRITERIA,
    criterion_named,
)
from elbowroom.design import Design, as_scaled, block_by_block
from elbowroom.geometry.ascent import climb
from elbowroom.job import complete
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.faults import Faults
from elbowroom.problem.model.left_out import MOST_COLUMNS, LeftOut, estimator, main_effect_count
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.replication import repeats_in
from elbowroom.results import Evaluation
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.problem import Problem, numerics

USUAL_CHANGE = 2
"""The change from low to high that a coefficient of 1 makes in a coded factor."""

_SAMPLE, _CLIMBS = 50_000, 20
_ROWS_AT_ONCE = 4096
_MOST_RUNS = {name: CRITERIA[name].most_runs_compared for name in GEOMETRIC_CRITERIA}


class Freedom(NamedTuple):
    """Degrees of freedom for error. Repeated runs give `pure_error`; the rest is `lack_of_fit`."""

    error: int
    pure_error: int
    lack_of_fit: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimates:
    """How well a design estimates the model, term by term.

    `inflation` is each term's variance inflation factor, and `correlations` are those between the
    terms' columns; both are NaN for a constant. `power` is that of a two-sided t test of one
    coefficient, or NaN if no runs are left to estimate the noise. `space_variances[k]` is the
    prediction variance, over the noise's, that k percent of the region stays within: the
    fraction-of-design-space curve, which ends at the largest found. `freedom` is None for weights.

    `change_errors` are the standard errors of the change in the response that each term makes from
    its low to its high; NaN for a constant. In a mixture, `inflation` and `correlations` are for
    pseudo-components, whose coefficients have the standard errors `pseudo_errors`.

    `left_out` are the main effects, pairs and squares that the model lacks. If `left_out[j]` is
    real, the estimate of `terms[i]` is off by `aliases[i, j]` times its coefficient, with both in
    coded factors. `aliases` is None for a nonlinear model, and beyond 100 main effects.

    `term_freedoms` are the degrees of freedom of each term's test; in blocks, Satterthwaite's.
    There `between_blocks` marks the terms that are tested against an error between blocks,
    `term_layers` names the layers of that error, and `freedom` is that within the blocks of all
    layers. Fixed blocks take the constant's place, so its standard error is NaN.
    """

    terms: tuple[str, ...]
    standard_errors: Floats
    change_errors: Floats = field(repr=False)
    pseudo_errors: Floats | None = field(repr=False)
    left_out: tuple[str, ...] = field(repr=False)
    aliases: Floats | None = field(repr=False)
    inflation: Floats
    correlations: Floats = field(repr=False)
    power: Floats
    space_variances: Floats = field(repr=False)
    freedom: Freedom | None
    term_freedoms: Floats = field(repr=False)
    between_blocks: Bools | None = field(repr=False)
    term_layers: tuple[tuple[str, ...], ...] | None = field(repr=False)
    _problem: Problem = field(repr=False)
    _root: Floats = field(repr=False)

    def variance_at(self, points: ArrayLike) -> Floats:
        """The prediction variance, over the noise's, at points (n, d) in the factors' own units."""
        numeric = numerics(self._problem)
        scaled = as_scaled(self._problem, Design(numeric.axes.names, points))
        return ((numeric.regressors(scaled) @ self._root) ** 2).sum(axis=1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagnostics:
    """`criteria` has each criterion that applies, with D, A and I for each run that the design has.

    `estimates` is None if there is no model, or if the design cannot estimate it. `effect`, `noise`
    and `alpha` are as given to `diagnose`. If `change` is not None, power is for that instead.
    """

    design: Design
    runs: float
    evaluation: Evaluation
    criteria: Mapping[str, float]
    estimates: Estimates | None
    effect: float
    noise: float
    alpha: float
    change: float | None = None


def diagnose(
    problem: Problem,
    design: Design,
    *,
    effect: float | None = None,
    change: float | None = None,
    noise: float = 1,
    alpha: float = 0.05,
) -> Diagnostics:
    """Judge any design, of any number of runs; in blocks, of as many as they hold.

    Power is that to detect a term at the level `alpha`, when a response has the standard deviation
    `noise`. Logistic and Poisson responses bring their own noise. Give the term's size either as
    the `change` that it makes in the response from its low to its high, or as its coefficient,
    `effect`. With neither, `effect` is 1; or in a mixture, `change` is 2.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> ends = er.Design(["x"], [[-1], [-1], [1], [1]])
    >>> er.diagnose(line, ends, noise=2).estimates.standard_errors.round(3).tolist()
    [1.0, 1.0]
    """
    check_test(effect, change, noise, alpha)
    design = block_by_block(problem, design)
    points, numeric = as_scaled(problem, design), numerics(problem)
    runs = _runs_at_each_point(problem, design)

    scope = numeric.criterion.scope
    names = list(MODEL_CRITERIA if numeric.model is not None else ())
    names = [name for name in names if scope.prior is None or CRITERIA[name].takes_prior()]
    if design.weights is None:
        names += [name for name, most in _MOST_RUNS.items() if 2 <= len(points) <= most]
    shares = runs / max(runs.sum(), 1e-300)
    criteria = {name: criterion_named(name, scope).value(points, shares) for name in names}
    estimates = None
    if criteria.get("D", 0) > 0:
        estimates = estimates_of(problem, design, noise)
        if effect is None and change is None and estimates.pseudo_errors is not None:
            change = USUAL_CHANGE
        errors = estimates.standard_errors if change is None else estimates.change_errors
        power = power_of_tests((change or effect or 1) / errors, estimates.term_freedoms, alpha)
        estimates = replace(estimates, power=power)
    evaluation = evaluate(problem, design)
    if scope.prior is not None and estimates is not None:
        notice = "Standard errors, power and prediction variances are for the median of the prior."
        evaluation = replace(evaluation, notices=(*evaluation.notices, notice))
    return Diagnostics(
        design=design,
        runs=float(runs.sum()),
        evaluation=evaluation,
        criteria=criteria,
        estimates=estimates,
        effect=effect or 1,
        change=change,
        noise=noise,
        alpha=alpha,
    )


def term_power(
    problem: Problem, design: Design, change: float, noise: float, alpha: float
) -> dict[str, float] | None:
    """Quickly, `diagnose`'s power for each term that makes a change, if the model is estimable."""
    design = block_by_block(problem, design)
    runs = _runs_at_each_point(problem, design)
    criterion = criterion_named("D", numerics(problem).criterion.scope)
    if not criterion.value(as_scaled(problem, design), runs / max(runs.sum(), 1e-300)) > 0:
        return None
    fit = estimates_of(problem, design, noise, terms_only=True)
    power = power_of_tests(change / fit.change_errors, fit.term_freedoms, alpha)
    return {fit.terms[k]: power[k] for k in np.flatnonzero(np.isfinite(fit.change_errors))}


def check_test(effect: float | None, change: float | None, noise: float, alpha: float) -> None:
    """Raises ProblemError."""
    faults = Faults()
    for name, size in (("effect", effect), ("change", change)):
        if size is not None:
            faults.positive(name, size)
    if effect is not None and change is not None:
        faults.add("change", "it says what effect says, in another way", "Give only one of them.")
    faults.positive("noise", noise)
    if faults.positive("alpha", alpha):
        faults.expect(alpha < 1, "alpha", alpha, "a level below 1, such as 0.05")
    faults.raise_if_any()


def _runs_at_each_point(problem: Problem, design: Design) -> Floats:
    if design.weights is None:
        return np.ones(len(design))
    return problem.runs * np.maximum(design.weights, 0)


def estimates_of(
    problem: Problem, design: Design, noise: float = 1, *, terms_only: bool = False
) -> Estimates:
    """For a design that can estimate the model. Its `power` is NaN, for the caller to fill in.

    `terms_only` leaves out `space_variances`, which are slow.
    """
    numeric, points = numerics(problem), as_scaled(problem, design)
    runs = _runs_at_each_point(problem, design)
    model, blocks = numeric.regressors, numeric.blocks
    information = InformationModel(numeric.criterion.scope)
    root = information.covariance_root(points, runs)
    assert root is not None
    has_result = numeric.criterion.scope.gives_results(points, runs / problem.runs)
    points, runs = points[has_result], runs[has_result]
    blocks = blocks and blocks.reordered(np.flatnonzero(has_result))
    working = model(points)
    freedoms = np.full(len(model), runs.sum() - len(model))
    layers, spare = None, len(points) - len(model)
    if blocks is not None:
        layers, freedoms, spare = error_strata(blocks, model, points)
    repeats = repeats_in(points, blocks)
    coding = coding_of(numeric, points)
    own_variances, variances, change_variances = (
        ((contrasts @ root) ** 2).sum(axis=1)
        for contrasts in (model.to_working, coding.coefficients, coding.changes)
    )
    left_out, aliases = _aliasing(numeric, coding, points, runs, numeric.blocks)
    if information.absorbed is not None:
        own_variances[information.absorbed] = variances[information.absorbed] = np.nan
        if aliases is not None:
            aliases[information.absorbed] = np.nan

    stated = np.linalg.solve(coding.coefficients.T, working.T).T
    centred = stated - np.average(stated, axis=0, weights=runs)
    spread, size = runs @ centred**2, runs @ stated**2
    is_constant = spread <= 1e-20 * size
    spread = np.where(is_constant, np.nan, spread)
    correlations = (centred.T * runs) @ centred / np.sqrt(np.outer(spread, spread))

    is_normal = problem.model is not None and problem.model.response == "normal"
    noise = noise if is_normal else 1
    freedoms = np.maximum(freedoms, 0) if is_normal else np.full(len(model), math.inf)
    return Estimates(
        terms=model.names,
        standard_errors=np.sqrt(own_variances) * noise,
        change_errors=np.sqrt(change_variances) * noise,
        pseudo_errors=np.sqrt(variances) * noise if coding.is_pseudo else None,
        left_out=left_out,
        aliases=aliases,
        # Without a constant in the model, the factors are the uncentred ones.
        inflation=variances * (spread if is_constant.any() else size),
        correlations=correlations,
        power=np.full(len(model), np.nan),
        space_variances=np.empty(0)
        if terms_only
        else _space_variances(numeric.region, model, root),
        freedom=Freedom(spare, repeats, spare - repeats) if design.weights is None else None,
        term_freedoms=freedoms,
        between_blocks=None if layers is None else np.array([bool(names) for names in layers]),
        term_layers=layers,
        _problem=problem,
        _root=root,
    )


def _aliasing(
    numeric: NumericProblem,
    coding: Coding,
    points: Floats,
    runs: Floats,
    blocks: BlockStructure | None,
) -> tuple[tuple[str, ...], Floats | None]:
    """The terms that are left out, and the alias matrix."""
    model, stated = numeric.regressors, numeric.stated.model
    assert stated is not None
    if stated.parameters is not None or main_effect_count(numeric.region) > MOST_COLUMNS:
        return (), None
    left_out, contrasts = LeftOut(model, numeric.region), coding.coefficients
    if not left_out.names:
        return (), np.empty((len(model), 0))
    if stated.coding == "natural" and not coding.is_pseudo:
        contrasts = coding.changes / USUAL_CHANGE
    roots = np.sqrt(runs)[:, None]
    weights = contrasts @ estimator(roots * model(points), blocks) * roots.T
    parts = [slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(points), _ROWS_AT_ONCE)]
    aliases = np.sum([weights[:, part] @ left_out(points[part]) for part in parts], axis=0)
    return left_out.names, aliases.round(12) + 0.0


def _space_variances(region: Region, model: Regressors, root: Floats) -> Floats:
    """Percentiles over a sample. That misses the corners, so the largest is climbed to."""

    def variances(points: Floats) -> Floats:
        return np.asarray(((model(points) @ root) ** 2).sum(axis=1))

    if region.grid_size <= len(region.probes):
        return np.percentile(variances(region.probes), np.arange(101))
    sample = region.sample(_SAMPLE, np.random.default_rng(0))
    at_sample, at_probes = variances(sample), variances(region.probes)
    found = np.percentile(at_sample, np.arange(101))
    count = max(2, min(_CLIMBS, 100_000 // len(model) ** 2))
    starts = [sample[np.argsort(-at_sample)[:count]], region.probes[np.argsort(-at_probes)[:count]]]
    peaks = complete(climb(region, variances, np.vstack(starts), 1e-4))
    found[-1] = max(found[-1], at_probes.max(), variances(peaks).max())
    return found


def power_of_tests(shifts: Floats, freedoms: Floats, alpha: float) -> Floats:
    """Of two-sided t tests, for coefficients of these many standard errors."""
    from scipy import stats  # Slow to import.

    power, is_known = np.full(shifts.shape, np.nan), np.isinf(freedoms)
    squares = np.minimum(shifts[is_known], 100) ** 2
    power[is_known] = stats.ncx2.sf(stats.chi2.isf(alpha, 1), 1, squares)
    is_estimated = ~is_known & (freedoms >= 0.5)
    own, squares = freedoms[is_estimated], np.clip(shifts[is_estimated], 1e-8, 1e4) ** 2
    power[is_estimated] = stats.ncf.sf(stats.f.isf(alpha, 1, own), 1, own, squares)
    return power
