"""Figures of what a design will tell: correlations, prediction, proof, budgets and priors."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np

from elbowroom.analysis.diagnostics import Estimates
from elbowroom.analysis.evaluation import Certificate
from elbowroom.analysis.robustness import Profile
from elbowroom.analysis.trade_off import TradeOff
from elbowroom.arrays import Floats
from elbowroom.figures.marks import Dots, Figure, Key, Panel, Raster, Shape, span_of
from elbowroom.figures.palette import series_colour
from elbowroom.figures.scale import Scale, caption_of, number_text
from elbowroom.figures.terms import term_words
from elbowroom.validated.problem import Problem

USUAL_POWER = 0.8
_MOST_NAMED_TERMS = 45
_MOST_DOTS = 2000


def chart(across: Scale, up: Scale, x_span: Floats, y_span: Floats) -> Panel:
    """An empty panel with a grid, whose plane is in the units of the data."""
    return Panel(np.column_stack([x_span, y_span]), across=across, up=up, has_grid=True)


def add_signed_cells(panel: Panel, values: Floats, corners: Floats) -> None:
    """A matrix in two colours, which are full at +1 and at -1."""
    grid = np.clip(values[::-1].T, -1, 1)  # The first term is at the top.
    panel.add(Raster(np.ones((1, 1), bool), corners, ("ground", 1)))
    for sign, colour, words in ((1, "blue", "0 to +1"), (-1, "red", "0 to −1")):
        cells = Raster(np.maximum(sign * grid, 0), corners, (colour, 1))
        panel.add(cells, key=Key("ramp", (colour, 1), words))


def correlation_map(estimates: Estimates, *, with_names: bool = True) -> Figure:
    """A colour map of the correlations between the terms. They are numbered as in the model."""
    varying = np.flatnonzero(np.isfinite(np.diag(estimates.correlations)))
    if not len(varying):
        return Figure(note="The model has only a constant.")
    values, count = estimates.correlations[np.ix_(varying, varying)], len(varying)
    names = [term_words(estimates.terms[k]) for k in varying]
    numbers = [str(k + 1) for k in varying]
    rows = numbers
    if with_names and count <= _MOST_NAMED_TERMS:
        short = (textwrap.shorten(x, 48, placeholder="…") for x in names)
        rows = [f"{name}  {number}" for name, number in zip(short, numbers, strict=True)]

    def tip(place: Floats) -> str:
        a, b = np.clip([count - place[1], place[0]], 0, count - 1).astype(int)
        return f"{names[a]}\n{names[b]}\nCorrelation {values[a, b]:z.2f}"

    corners, step = np.array([[0.0, 0], [count, count]]), (count - 1) // _MOST_NAMED_TERMS + 1
    panel = Panel(
        corners,
        across=Scale(labels=tuple((k + 0.5, text) for k, text in enumerate(numbers))[::step]),
        up=Scale(labels=tuple((count - k - 0.5, text) for k, text in enumerate(rows))[::step]),
        aspect=1,
        tip=tip,
    )
    add_signed_cells(panel, values, corners)
    return Figure([panel], title="Correlations between terms")


def design_space_curves(designs: Mapping[str, Estimates]) -> Figure:
    """The fraction-of-design-space plot: the variance that each share stays within."""
    curves = [found.space_variances for found in designs.values()]
    panel = chart(
        Scale("Share of the region", 0, 100, suffix="%"),
        Scale("Prediction variance"),
        np.array([0, 1.02]),
        np.array([0, 1.06 * np.max(curves)]),
    )
    for k, (name, curve) in enumerate(zip(designs, curves, strict=True)):
        ink, is_dashed = (series_colour(k), 1), k % 2 == 1
        line = Shape([np.column_stack([np.linspace(0, 1, 101), curve])], ink, None, 2, is_dashed)
        key = Key("dash" if is_dashed else "line", ink, name) if len(designs) > 1 else None
        panel.add(line, key=key)

    def tip(place: Floats) -> str:
        percent = int(np.clip(round(100 * place[0]), 0, 100))
        heights = ", ".join(f"{curve[percent]:.3g}" for curve in curves)
        return f"In {percent}% of the region, the variance is up to {heights}"

    panel.tip = tip
    return Figure([panel], title="Fraction of design space")


def power_chart(runs: Sequence[int], power: Floats, stated: int | None) -> Figure:
    """`power` (sizes, terms) against the `runs`, with a line at the number that is `stated`."""
    sizes, marked = np.array(runs, float), [] if stated is None else [float(stated)]
    across = span_of(np.append(sizes, marked))
    up = Scale("Power", 0, 100, suffix="%")
    panel = chart(Scale("Runs", whole=True), up, across, np.array([0, 1.04]))
    usual = Shape([np.column_stack([across, [USUAL_POWER] * 2])], ("muted", 1), dashed=True)
    panel.add(usual, key=Key("dash", ("muted", 1), f"{USUAL_POWER:.0%}"))
    for place in marked:
        rule = Shape([np.array([[place, 0], [place, 1.04]])], ("red", 1), dashed=True)
        panel.add(rule, key=Key("dash", ("red", 1), f"your {stated:,} runs"))
    median, weakest = np.median(power, axis=1), power.min(axis=1)
    for heights, key in (
        (median, Key("square", ("green", 1), "the median term", 8)),
        (weakest, Key("disc", ("blue", 1), "the weakest term", 9)),
    ):
        points = np.column_stack([sizes, heights])
        line, dots = Shape([points], key.ink, width=2), Dots(points, key.size, key.ink, key.sign)
        panel.add(line, dots, key=key)

    def tip(place: Floats) -> str:
        k = int(np.abs(sizes - place[0]).argmin())
        return f"{runs[k]:,} runs\nWeakest term: {weakest[k]:.0%}\nMedian term: {median[k]:.0%}"

    panel.tip = tip
    return Figure([panel], title="Power against the number of runs")


def certificate_chart(problem: Problem, own: int, certificate: Certificate) -> Figure:
    """Each point's sensitivity against its threshold. The first `own` points are the design's."""
    sensitivity, threshold = certificate.sensitivity, certificate.threshold
    if np.ptp(threshold) > 1e-6 * threshold.max():
        is_classic = len(problem.costs) == 1 and not problem.quotas
        formula = ", m + h (c(x) − 1)" if is_classic else ""
        across, caption = threshold, f"Threshold: the price of a run at x{formula}"
        line = np.array([[threshold.min()] * 2, [threshold.max()] * 2])
    else:
        across, caption = certificate.points[:, 0], caption_of(problem.factors[0])
        line = np.array([[across.min(), threshold[0]], [across.max(), threshold[0]]])
    up = Scale("Variance d(x)" if problem.criterion == "D" else "Sensitivity")
    panel = chart(Scale(caption), up, span_of(across), span_of(np.append(sensitivity, line[:, 1])))
    # Thinning must not hide a point above the line, so the highest are always shown.
    highest = np.argpartition(threshold - sensitivity, min(500, len(threshold) - 1))[:500]
    shown = np.union1d(highest, np.arange(len(threshold))[:: len(threshold) // _MOST_DOTS | 1])
    places = np.column_stack([across, sensitivity])
    key = Key("disc", ("muted", 0.6), "candidates", 5, "what a run there would add")
    panel.add(Dots(places[shown], 4, ("muted", 0.35)), key=key)
    key = Key("line", ("red", 1), "threshold", meaning="what it must add to pay its way")
    panel.add(Shape([line], key.ink, width=2), key=key)
    design = Dots(places[: min(own, _MOST_DOTS)], 10, ("blue", 1))
    panel.add(design, key=Key("disc", ("blue", 1), "the design"))
    return Figure([panel])


def trade_off_chart(problem: Problem, curve: TradeOff) -> Figure:
    stated = next(cost.budget for cost in problem.costs if cost.name == curve.cost)
    points = np.column_stack([curve.budgets, curve.values])
    points = points[np.isfinite(points[:, 1])]
    panel = chart(
        Scale(f"Budget of {curve.cost}"),
        Scale(f"Best {problem.criterion}"),
        span_of(np.append(points[:, 0], stated)),
        span_of(points[:, 1]),
    )
    found = Shape([points], ("blue", 1), width=2), Dots(points, 8, ("blue", 1))
    panel.add(*found, key=Key("disc", ("blue", 1), "the best value found"))
    rule = Shape([np.column_stack([[stated] * 2, panel.limits[:, 1]])], ("red", 1), dashed=True)
    panel.add(rule, key=Key("dash", ("red", 1), f"your budget, {number_text(stated)}"))
    return Figure([panel])


def robustness_chart(profiles: Sequence[Profile]) -> Figure:
    if not profiles:
        return Figure(note="No value of a parameter has been tried.")
    return Figure([*map(_profile_panel, profiles)], title="Efficiency over the prior")


def _profile_panel(profile: Profile) -> Panel:
    name, values, own, one_guess = profile
    is_log = values[0] > 0 and values[1] - values[0] < (values[-1] - values[-2]) / 10
    across = np.log10(values) if is_log else values
    panel = chart(
        Scale.of_logarithms(name) if is_log else Scale(name),
        Scale("Efficiency", 0, 100, suffix="%"),
        span_of(across),
        np.array([0, 1.04]),
    )
    for heights, key in (
        (one_guess, Key("square", ("red", 1), "the best weights for one guess, the medians", 7)),
        (own, Key("disc", ("blue", 1), "this design", 8)),
    ):
        points = np.column_stack([across, heights])
        line = Shape([points], key.ink, width=2, dashed=heights is one_guess)
        panel.add(line, Dots(points[np.isfinite(heights)], key.size, key.ink, key.sign), key=key)

    def tip(place: Floats) -> str:
        k = int(np.where(np.isfinite(own), np.abs(across - place[0]), np.inf).argmin())
        at = f"{name} = {number_text(values[k], 4)}"
        return f"{at}\nThis design: {own[k]:.0%}\nFor one guess: {one_guess[k]:.0%}"

    panel.tip = tip
    return panel
