"""Figures of a fit: which effects matter, and whether the residuals give cause for doubt."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from elbowroom.arrays import Bools, Floats
from elbowroom.figures.charts import chart
from elbowroom.figures.marks import Dots, Figure, Key, Panel, Shape, Words, span_of
from elbowroom.figures.scale import Scale, number_text
from elbowroom.figures.terms import term_words
from elbowroom.fitting.analysis import Analysis
from elbowroom.fitting.inference import LEVEL
from elbowroom.fitting.response_fit import ResponseFit

MOST_EFFECTS = 30
"""A chart of effects shows only so many, the clearest."""

_MOST_LABELLED = 8
_ACTIVE = Key("disc", ("blue", 1), "stands out from the noise", 9)
_IDLE = Key("ring", ("muted", 1), "could be noise", 8)
_UNTESTED = Key("diamond", ("orange", 1), "has no test", 9)
_FLAGGED = Key("diamond", ("red", 1), "flagged", 14)


def response_caption(fit: ResponseFit) -> str:
    name, unit = fit.response.name, fit.response.unit
    if fit.family == "logistic":
        return f"Share of {name}"
    return f"{name} ({unit})" if unit else name


def shown_terms(fit: ResponseFit) -> list[int]:
    """The positions of the estimates beyond the model's base, the clearest first."""
    terms = [k for effect, _ in fit.tested for k in effect.columns]
    terms = [k for k in terms if np.isfinite(fit.estimates[k])]
    clarity = np.where(np.isnan(fit.p_values), 2, fit.p_values)
    return sorted(terms, key=lambda k: (clarity[k], -abs(fit.estimates[k])))


def _short(term: str) -> str:
    return textwrap.shorten(term_words(term), 40, placeholder="…")


def effects_chart(fit: ResponseFit) -> Figure:
    """Each estimate with its 95% interval. Terms of unlike units are given in standard errors."""
    is_own_unit = fit.formula.is_coded or not (fit.standard_errors > 0).any()
    terms = [k for k in shown_terms(fit) if is_own_unit or fit.standard_errors[k] > 0]
    if not terms:
        return Figure(note="The model has no effect that these runs can estimate.")
    count, terms = len(terms), terms[:MOST_EFFECTS]
    units = np.ones(len(terms)) if is_own_unit else fit.standard_errors[terms]
    values, ends = fit.estimates[terms] / units, fit.intervals[terms] / units[:, None]
    heights, p_values = len(terms) - 0.5 - np.arange(len(terms)), fit.p_values[terms]
    names = [_short(fit.terms[k]) for k in terms]
    panel = chart(
        Scale(_effect_caption(fit) if is_own_unit else "Estimate, in standard errors"),
        Scale(labels=tuple(zip(heights.tolist(), names, strict=True))),
        span_of(np.concatenate([values, ends.ravel(), [0]])),
        np.array([0, len(terms)], float),
    )
    panel.add(Shape([np.array([[0, 0], [0, len(terms)]], float)], ("ink", 0.7)))
    for is_own, key in _verdicts(p_values):
        has_ends = is_own & np.isfinite(ends).all(axis=1)
        bars = [np.column_stack([ends[k], [heights[k]] * 2]) for k in np.flatnonzero(has_ends)]
        dots = Dots(np.column_stack([values, heights])[is_own], key.size, key.ink, key.sign)
        panel.add(Shape(bars, key.ink, width=2), dots, key=key)

    def tip(place: Floats) -> str:
        k = terms[int(np.abs(heights - place[1]).argmin())]
        text = f"{term_words(fit.terms[k])}: {number_text(fit.estimates[k], 4)}"
        if np.isnan(fit.p_values[k]):
            return text
        low, high = (number_text(x, 4) for x in fit.intervals[k])
        return f"{text}\n95% interval {low} to {high}\np = {fit.p_values[k]:.2g}"

    panel.tip = tip
    which = "Effects" if count == len(terms) else f"The {len(terms)} clearest of {count} effects"
    return Figure([panel], title=f"{which} on {fit.response.name}, with 95% intervals")


def _effect_caption(fit: ResponseFit) -> str:
    scales = {"logistic": "logit of ", "poisson": "logarithm of "}
    scale = scales.get(fit.family, "" if fit.response.transform is None else "transformed ")
    return f"Coefficient, in {scale}{fit.response.name if scale else response_caption(fit)}"


def _verdicts(p_values: Floats) -> list[tuple[Bools, Key]]:
    kinds = (p_values < LEVEL, _ACTIVE), (p_values >= LEVEL, _IDLE), (np.isnan(p_values), _UNTESTED)
    return [(is_own, key) for is_own, key in kinds if is_own.any()]


def half_normal_chart(fit: ResponseFit) -> Figure:
    """Daniel's (1959) plot. Effects that are only noise lie along the line."""
    terms = [k for k in shown_terms(fit) if fit.standard_errors[k] > 0]
    if len(terms) < 2:
        return Figure(note="There are too few effects with a test for a half-normal plot.")
    sizes = np.abs(fit.estimates[terms] / fit.standard_errors[terms])
    terms, sizes = [terms[k] for k in np.argsort(sizes)], np.sort(sizes)
    scores = ndtri(0.5 + (np.arange(len(terms)) + 0.5) / len(terms) / 2)
    places, names = np.column_stack([sizes, scores]), [_short(fit.terms[k]) for k in terms]
    error = "Lenth's pseudo standard" if fit.uncertainty.is_by_lenth.any() else "standard"
    wide, tall = 1.08 * max(sizes[-1], scores[-1]), 1.1 * scores[-1]
    across, up = Scale(f"Size, in {error} errors"), Scale("Half-normal score")
    panel = chart(across, up, wide * np.array([-0.02, 1]), np.array([0, tall]))
    line = Shape([np.array([[0, 0], [tall, tall]])], ("muted", 1), dashed=True)
    panel.add(line, key=Key("dash", ("muted", 1), "noise alone"))
    for is_own, key in _verdicts(fit.p_values[terms]):
        panel.add(Dots(places[is_own], key.size, key.ink, key.sign), key=key)
    for k in np.flatnonzero(fit.p_values[terms] < LEVEL)[-_MOST_LABELLED:]:
        towards = (1, 0) if sizes[k] < wide / 2 else (-1, 0)
        panel.add(Words(places[k], names[k], "ink", towards, 9))
    panel.tip = _nearest_tip(panel, places, names)
    return Figure([panel], title=f"Half-normal plot of the effects on {fit.response.name}")


def _nearest_tip(panel: Panel, places: Floats, texts: Sequence[str]) -> Callable[[Floats], str]:
    def tip(place: Floats) -> str:
        gaps = np.linalg.norm((places - place) / np.ptp(panel.limits, axis=0), axis=1)
        return texts[int(np.nan_to_num(gaps, nan=np.inf).argmin())]

    return tip


def _add_runs(panel: Panel, analysis: Analysis, fit: ResponseFit, places: Floats) -> None:
    """`panel.rows` are the table's, so that a window can tell which run was clicked."""
    is_drawn, is_flagged = np.isfinite(places).all(axis=1), np.isin(fit.rows, fit.flagged)
    names = [analysis.observations.called([row]) for row in fit.rows.tolist()]
    panel.add(Dots(places[is_drawn & ~is_flagged], 7, ("blue", 0.85)))
    if is_flagged.any():
        panel.add(
            Dots(places[is_flagged], _FLAGGED.size, _FLAGGED.ink, _FLAGGED.sign), key=_FLAGGED
        )
    for k in np.flatnonzero(is_flagged)[:_MOST_LABELLED]:
        towards = (1, 0) if places[k, 0] < panel.limits[:, 0].mean() else (-1, 0)
        panel.add(Words(places[k], names[k], "ink", towards, 10))
    tips = [
        f"{name.capitalize()}\nObserved {number_text(seen, 5)}\nPredicted {number_text(made, 5)}"
        for name, seen, made in zip(names, fit.observed, fit.predicted, strict=True)
    ]
    panel.places, panel.rows = places[is_drawn], fit.rows[is_drawn]
    panel.tip = _nearest_tip(panel, places, tips)


def observed_chart(analysis: Analysis, response: str) -> Figure:
    fit = analysis.responses[response]
    places, caption = np.column_stack([fit.predicted, fit.observed]), response_caption(fit)
    span = span_of(places)
    panel = chart(Scale(f"{caption}, predicted"), Scale(f"{caption}, observed"), span, span)
    panel.add(Shape([np.column_stack([span, span])], ("muted", 1), dashed=True))
    _add_runs(panel, analysis, fit, places)
    return Figure([panel], title="Observed against predicted")


def residual_charts(analysis: Analysis, response: str) -> Figure:
    """Studentised residuals against the prediction, and against the order of the runs."""
    fit, runs = analysis.responses[response], analysis.observations
    if np.isnan(fit.residuals).all():
        return Figure(note="Too few runs are left over, or too little noise, to judge residuals.")
    largest = np.nanmax(np.abs(fit.residuals))
    has_limits = fit.residual_limit < 2 * max(largest, 3)  # With few runs they are far away.
    reach = 1.15 * max(largest, fit.residual_limit if has_limits else 2)
    panels = []
    for k, (across, values) in enumerate(
        (
            (Scale(f"{response_caption(fit)}, predicted"), fit.predicted),
            (Scale("Row" if runs.run_numbers is None else "Run", whole=True), runs.order[fit.rows]),
        )
    ):
        span = span_of(values)
        up = Scale("" if k else "Studentised residual")
        panel = chart(across, up, span, np.array([-reach, reach]))
        panel.add(Shape([np.column_stack([span, [0, 0]])], ("ink", 0.7)))
        if has_limits:
            lines = [np.column_stack([span, [side * fit.residual_limit] * 2]) for side in (-1, 1)]
            key = Key("dash", ("red", 1), "seldom passed by chance")
            panel.add(Shape(lines, key.ink, dashed=True), key=key)
        _add_runs(panel, analysis, fit, np.column_stack([values, fit.residuals]))
        panel.cell = 0, k
        panels.append(panel)
    return Figure(panels, title="Residuals")
