"""A search's numbers over time, as a figure of marks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from elbowroom import Problem
from elbowroom.arrays import Floats
from elbowroom.criteria.registry import CRITERIA
from elbowroom.figures.marks import Dots, Figure, Key, Panel, Shape, span_of
from elbowroom.figures.scale import Scale
from elbowroom.report.tables import percent
from elbowroom_app.model.frames import Moment

_MOST_NINES = 8
_MOST_RESTARTS = 60


def progress_figure(
    problem: Problem, moments: Sequence[Moment], at: Moment | None, bound_is_proved: bool
) -> Figure:
    """The criterion, the bound and the candidates left. The titles tell of `at`, or of the end."""
    now = at or moments[-1]
    columns = np.array(moments, float).T
    seconds, _, bounds, _, left = columns
    panels = [_criterion(problem, now, columns, bound_is_proved)]
    if np.isfinite(bounds).any():
        panels.append(_bound(now, seconds, bounds, bound_is_proved))
    if np.isfinite(left).any():
        heights = np.log10(np.maximum(left, 1))
        title = "Candidates" if now.left is None else f"{now.left:,} candidates left"
        up = Scale.of_logarithms()
        panels.append(_steps(title, seconds, heights, up, span_of(heights, 0.14), "purple"))
    for k, panel in enumerate(panels):
        panel.cell = 0, k
        if at is not None:
            cursor = np.column_stack([[at.seconds] * 2, panel.limits[:, 1]])
            panel.add(Shape([cursor], ("orange", 1), width=2))
    return Figure(panels)


def _criterion(problem: Problem, now: Moment, columns: Floats, is_proved: bool) -> Panel:
    """The value rises to meet the ceiling, and the first wild guesses may be out of sight."""
    seconds, values, bounds, restarts, _ = columns
    way = "higher" if CRITERIA[problem.criterion].maximise else "lower"
    title = problem.criterion
    if now.value is not None:
        title += f" = {now.value:.6g}"
    if now.restarts:
        title += f" · {now.restarts:,} restart{'s' if now.restarts > 1 else ''}"
    ceilings, shown = values / np.where(bounds > 0, bounds, np.nan), values
    if has_ceiling := bool(np.isfinite(ceilings).any()):
        later = seconds >= min(0.1 * seconds.max(), seconds[np.isfinite(ceilings)].max())
        highest = 2 * np.nanmin(ceilings) - 0.97 * np.nanmin(values[later])
        shown = np.append(values[later], np.minimum(ceilings, highest))
    panel = _steps(title, seconds, values, Scale(), span_of(shown, 0.14), "blue")
    panel.add(key=Key("line", ("blue", 1), "best so far", meaning=f"{way} is better"))
    if has_ceiling:
        meaning = "none can be higher" if is_proved else "probably none is higher"
        key = Key("dash", ("muted", 1), "ceiling", meaning=meaning)
        panel.add(Shape([_staircase(seconds, ceilings)], key.ink, dashed=True), key=key)
    times = seconds[1:][np.diff(restarts) > 0]
    low, high = panel.limits[:, 1]
    rug = [
        np.array([[time, low], [time, low + 0.14 * (high - low)]])
        for time in times[:: len(times) // _MOST_RESTARTS + 1]
    ]
    panel.add(Shape(rug, ("muted", 1)))
    words = f"The criterion, which measures your aim. The {way}, the better."
    if len(times):
        words += "\nStrokes at the foot mark the restarts, when the search began afresh."
    panel.tip = lambda _: words
    return panel


def _bound(now: Moment, seconds: Floats, bounds: Floats, is_proved: bool) -> Panel:
    """Each step of its scale is one more nine, which tells 0.99 from 0.99999."""
    nines = -np.log10(np.maximum(1 - bounds, 10.0**-_MOST_NINES))
    top = max(int(np.ceil(np.nanmax(nines) - 0.05)), 2)
    labels = tuple(
        (k, f"{100 - 10.0 ** (2 - k):.{max(k - 2, 0)}f}%") for k in (top, 0, (top + 1) // 2)
    )
    title = "Efficiency"
    if now.bound is not None:
        title += f" {'≥' if is_proved else 'probably'} {percent(now.bound)}"
    panel = _steps(
        title, seconds, nines, Scale(labels=labels), np.array([-0.1, 1.1]) * top, "green"
    )
    panel.tip = lambda _: "The best so far, as a share of the ceiling."
    return panel


def _steps(
    title: str, seconds: Floats, heights: Floats, up: Scale, span: Floats, colour: str
) -> Panel:
    times = np.array([-0.04, 1.05]) * max(seconds.max(), 1e-3)
    panel = Panel(np.column_stack([times, span]), across=Scale(suffix=" s"), up=up, title=title)
    corners, ink = _staircase(seconds, heights), (colour, 1.0)
    # The dot shows a search that has only one value to tell.
    panel.add(Shape([corners], ink, width=2), Dots(corners[-1:], 6, ink))
    return panel


def _staircase(seconds: Floats, heights: Floats) -> Floats:
    known = np.isfinite(heights)
    return np.column_stack([np.repeat(seconds[known], 2)[1:], np.repeat(heights[known], 2)[:-1]])
