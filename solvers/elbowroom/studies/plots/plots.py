"""The plots of a study, after the thesis's figures 2.4 to 2.6, 3.5, 3.17 and 3.18."""

from __future__ import annotations

import bisect
import itertools
import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.studies.cells import described
from elbowroom.studies.outcome import Outcome
from elbowroom.studies.plots import chart as charts
from elbowroom.studies.plots.chart import NEUTRAL, Axis, Chart, Key, Line, Mark, Point
from elbowroom.studies.plots.slices import Entry, Slice, shape_of
from elbowroom.studies.plots.winners import winners
from elbowroom.studies.results import StudyResults, ratio

KINDS = {
    "curve": "Criterion against a setting",
    "total": "Total information against runs",
    "winner": "Winner's map",
    "trace": "Criterion against time",
    "efficiency": "Time against efficiency",
    "box-value": "Box plot of the criterion",
    "box-seconds": "Box plot of the time",
    "box-iterations": "Box plot of the iterations",
}
_MOST_TRACES, _MOST_RESTARTS, _MOST_DOTS = 10, 12, 12


class Plot(NamedTuple):
    """One of the `KINDS`. `view` tells it from the others of its kind, and `make` works it out."""

    kind: str
    view: str
    make: Callable[[], Chart]


def plots_of(results: StudyResults) -> list[Plot]:
    """Every plot that the study has. The list does not depend on how many cells are done."""
    whole = Slice.whole(results)
    varied = [name for name in whole.entries[0].cell.place if len(whole.values(name)) > 1]

    def across(*names: str) -> Iterator[tuple[Slice, str]]:
        for part in whole.split(name for name in varied if name not in names):
            over = " and ".join(map(whole.label, names))
            yield part, ", ".join(filter(None, [over and f"by {over}", described(part.fixed)]))

    found = []
    for name in varied:
        found += [Plot("curve", view, partial(curve, part, name)) for part, view in across(name)]
    if "runs" in varied and all(x.cell.criterion in MODEL_CRITERIA for x in whole.entries):
        found += [
            Plot("total", view, partial(curve, x, "runs", True)) for x, view in across("runs")
        ]
    groups: list[Sequence[str]] = list(itertools.combinations(whole.methods, 2))
    groups = [whole.methods] * (len(groups) > 1) + groups
    for names in itertools.combinations(reversed(varied), min(len(varied), 2)) if varied else ():
        for (part, view), rivals in itertools.product(across(*names), groups):
            who = " against ".join(rivals) if len(rivals) == 2 else "all methods"
            found.append(Plot("winner", f"{who}, {view}", partial(winners, part, names, rivals)))
    found += [Plot("trace", view, partial(traces, part)) for part, view in across()]
    found.append(Plot("efficiency", "", partial(efficiencies, whole)))
    if len(results.study.seed_list) > 1:
        if varied:
            found += [Plot("efficiency", view, partial(efficiencies, x)) for x, view in across()]
        for measure, name in itertools.product(("value", "seconds", "iterations"), varied or [""]):
            found += [
                Plot(f"box-{measure}", view, partial(boxes, part, name, measure))
                for part, view in across(*filter(None, [name]))
            ]
    return found


def curve(part: Slice, name: str, in_total: bool = False) -> Chart:
    """Each cell's value against a setting, with a line through each method's medians.

    D, A and I are values for each run allowed. `in_total` multiplies them by those runs.
    """

    def height(entry: Entry) -> float:
        return entry.row["value"] * (entry.row["runs"] if in_total else 1)

    (x, places), y = part.axis(name), part.value_axis(map(height, part.done))
    y = y._replace(label="runs × " * in_total + y.label)
    title = f"{'Total information' if in_total else 'Criterion'} against {x.label}"
    chart = Chart(part.titled(title), x, y, legend=part.legend())
    for k, method in enumerate(part.methods):
        values: dict[float, list[float]] = {place: [] for place in sorted(places.values())}
        for entry in part.of_method(method):
            at = places[entry.cell.place[name]], height(entry)
            values[at[0]].append(at[1])
            chart.marks.append(Mark(at, k, shape_of(k), cell=entry.cell))
        # The line breaks where the method found no design.
        for has_design, stretch in itertools.groupby(values.items(), lambda item: bool(item[1])):
            if has_design:
                chart.lines.append(Line([(at, statistics.median(v)) for at, v in stretch], k))
    return chart


def traces(part: Slice) -> Chart:
    """The best value so far against time, with a diamond where a search started again."""
    paths = [
        (k, entry.cell, _steps(part.results.outcomes[entry.cell.key]))
        for k, method in enumerate(part.methods)
        for entry in part.of_method(method)[:_MOST_TRACES]
    ]
    # The first designs can be so poor that they would flatten all that follows.
    y = part.value_axis(v for *_, steps in paths for _, v in steps if ratio(v, steps[-1][1]) > 0.9)
    lines, marks = [], []
    for k, cell, steps in paths:
        corners = [p for a, b in itertools.pairwise(steps) for p in (a, (b[0], a[1]))] + steps[-1:]
        first = next(n for n, (_, value) in enumerate(corners) if y.low <= value <= y.high)
        lines.append(Line(corners[max(first - 1, 0) :], k, cell))
        times, restarted = [time for time, _ in steps], part.results.outcomes[cell.key].restarted
        shown = [t for t in map(_log, restarted) if corners[first][0] <= t < times[-1]]
        for time in _spread(shown):
            at = time, steps[bisect.bisect_right(times, time) - 1][1]
            marks.append(Mark(at, k, "diamond", 3.5, cell, "a restart"))
    x = charts.log_axis("seconds", (point[0] for line in lines for point in line.points))
    title = "Criterion against time"
    if len(part.results.study.seed_list) > _MOST_TRACES:
        title += f" (the first {_MOST_TRACES} seeds)"
    legend = [*part.legend("circle"), *[Key("restart", NEUTRAL, "diamond", 3.5)] * bool(marks)]
    marks += [Mark(steps[-1], k, cell=cell) for k, cell, steps in paths]
    return Chart(part.titled(title), x, y, lines, marks, legend)


def _steps(outcome: Outcome) -> list[Point]:
    end = outcome.found["seconds"], outcome.found["value"]
    return [(_log(t), value) for t, value in (*(x for x in outcome.trace if x[0] < end[0]), end)]


def efficiencies(part: Slice) -> Chart:
    """Each cell's time against its efficiency, by the best design that any cell found."""
    marks = [
        Mark((_log(row["seconds"]), charts.nines(row["relative_efficiency"])), k, shape_of(k), 4, x)
        for k, method in enumerate(part.methods)
        for x, row in part.of_method(method)
    ]
    x = charts.log_axis("seconds", (mark.at[0] for mark in marks))
    y = charts.nines_axis("efficiency against the best found", (mark.at[1] for mark in marks))
    return Chart(part.titled("Time against efficiency"), x, y, [], marks, part.legend())


def boxes(part: Slice, name: str, measure: str) -> Chart:
    """Tukey's boxes over the seeds, for each method and each value of the setting `name`."""

    def position(entry: Entry) -> float:
        found = entry.row[measure]
        return found if measure == "value" else _log(max(found, measure == "iterations"))

    positions = map(position, part.done)
    y = part.value_axis(positions) if measure == "value" else charts.log_axis(measure, positions)
    x: Axis = charts.listed_axis("method", part.methods)
    if name:
        x, places = part.axis(name, evenly=True)
    what = "Criterion" if measure == "value" else measure.capitalize()
    title = f"{what} over {len(part.results.study.seed_list):,} seeds"
    chart, count = Chart(part.titled(title), x, y, legend=part.legend("square")), len(part.methods)
    for k, method in enumerate(part.methods):
        groups: dict[float, list[tuple[float, Entry]]] = {}
        for entry in part.of_method(method):
            middle = places[entry.cell.place[name]] + 0.8 * ((k + 0.5) / count - 0.5) if name else k
            groups.setdefault(middle, []).append((position(entry), entry))
        for middle, group in groups.items():
            group.sort(key=lambda pair: pair[0])
            _box(chart, middle, min(0.32 / count, 0.22) if name else 0.22, k, group)
    return chart


def _box(chart: Chart, x: float, half: float, k: int, group: list[tuple[float, Entry]]) -> None:
    """A click on the box opens its median cell, and one on a whisker the cell at its end."""
    low, middle, high = np.percentile([value for value, _ in group], [25, 50, 75]).tolist()
    reach = 1.5 * (high - low)
    inside = [pair for pair in group if low - reach <= pair[0] <= high + reach]
    typical, left, right = group[len(group) // 2][1].cell, x - half, x + half
    outline = [(left, low), (right, low), (right, high), (left, high), (left, low)]
    chart.lines.append(Line(outline, k, typical, is_filled=True))
    for edge, (end, entry) in ((low, inside[0]), (high, inside[-1])):
        whisker = [(x, edge), (x, end), (x - half / 2, end), (x + half / 2, end)]
        chart.lines.append(Line(whisker, k, entry.cell))
    chart.lines.append(Line([(left, middle), (right, middle)], k, typical))
    chart.marks += [
        Mark((x, value), k, "circle", 2.5, entry.cell)
        for value, entry in group
        if len(group) <= _MOST_DOTS or not inside[0][0] <= value <= inside[-1][0]
    ]


def _spread(times: list[float]) -> list[float]:
    """A few of the sorted log times, which would otherwise crowd at the end."""
    if len(times) <= _MOST_RESTARTS:
        return times
    wanted = np.linspace(times[0], times[-1], _MOST_RESTARTS)[:-1]
    return sorted({times[bisect.bisect_left(times, time)] for time in wanted} | {times[-1]})


def _log(number: float) -> float:
    return math.log10(max(number, 1e-6))
