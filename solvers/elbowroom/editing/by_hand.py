"""Moving a run, and the problem that is left when some runs are pinned."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from elbowroom.analysis.evaluation import evaluate
from elbowroom.arrays import Floats
from elbowroom.checker import violations
from elbowroom.design import Design, as_scaled
from elbowroom.editing.facts import done_rows
from elbowroom.errors import NoDesignError, refusal
from elbowroom.figures.views.lens import Lens
from elbowroom.files.run_sheet import run_sheet
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.spacing import free_levels
from elbowroom.problem.tables.table import Table
from elbowroom.results import Result
from elbowroom.validated.problem import Problem, numerics

_MAGNET = 0.02


def dragged(problem: Problem, origin: Floats, lens: Lens, place: Floats) -> Floats:
    """Where a run from the natural `origin` lands if it is dropped at a `place` in a plot."""
    region = numerics(problem).region
    return _settled(problem, origin, lens.lifted(region, region.axes.scaled(origin), place))


def _settled(problem: Problem, origin: Floats, scaled: Floats) -> Floats:
    """Where a run from the natural `origin` lands, in natural units, if it is dropped at `scaled`.

    That is within the ranges, on the levels, and on a constraint that it has only just crossed.
    It never leaves an outline, or passes a curved limit or a ban.
    """
    region = numerics(problem).region
    axes, is_flat = region.axes, bool(len(region.equations))
    point = scaled if is_flat else np.clip(scaled, 0, 1)
    if not is_flat:
        stays = np.abs(point - axes.scaled(origin)) < 1e-12
        digits = 3 - np.floor(np.log10(np.where(axes.is_log, 1, axes.span))).astype(int)
        natural = axes.natural(point)
        round_ones = [round(float(x), int(n)) for x, n in zip(natural, digits, strict=True)]
        point = np.where(
            axes.is_log | (point % 1 == 0) | stays, point, axes.scaled(np.array(round_ones))
        )
    if region.directions.shape[1] <= 2 or is_flat:
        pulled = _pulled_in(region, point)
        if np.linalg.norm(pulled - point) < _MAGNET or np.abs(point - 0.5).max() > 0.5:
            point = pulled
    points, shape = region.onto_levels(point[None]), region.shape
    if shape is not None and shape.breaches(points).any():
        points = region.rounded(points)
    return axes.tidy(points)[0] if len(points) else origin


def _pulled_in(region: Region, point: Floats) -> Floats:
    normals, offsets = region.halfspaces
    rate, room = normals @ (point - region.centre), offsets - normals @ region.centre
    share = (room[rate > 1e-12] / rate[rate > 1e-12]).min(initial=1)
    return region.centre + share * (point - region.centre)


def stepped(problem: Problem, origin: Floats, k: int, way: int) -> Floats:
    """Where a run lands one level, or a hundredth of the range, further along factor k."""
    region = numerics(problem).region
    point, levels, step = region.axes.scaled(origin), region.axes.levels[k], 0.01 * way
    if levels is not None:
        nearest = int(np.abs(levels - point[k]).argmin())
        step = levels[np.clip(nearest + way, 0, len(levels) - 1)] - point[k]
    heading = region.directions @ region.directions[k]
    return _settled(problem, origin, point + step * heading / max(heading[k], 1e-9))


def moved(problem: Problem, design: Design, targets: Mapping[int, Floats]) -> Design:
    """With these rows at their natural targets. A hard factor takes its whole block along."""
    points, blocks = design.points.copy(), numerics(problem).blocks
    for row, target in targets.items():
        points[row] = target
        if problem.blocks is not None and blocks is not None:
            labels = blocks.first(len(points)).layers[0].labels
            is_hard = np.isin(
                design.factors, np.array(numerics(problem).axes.names)[blocks.is_hard]
            )
            is_moved = is_hard & (target != design.points[row])
            points[np.ix_(labels == labels[row], is_moved)] = target[is_moved]
    return Design(design.factors, points)


def typed(problem: Problem, row: int, k: int, text: str) -> float:
    """The setting of factor k that a run sheet's cell states. Raises ProblemError."""
    factor = numerics(problem).axes.factors[k]
    cell = Table([factor.name], [[text]], lines=[row + 1])
    return float(cell.settings("The run sheet", [factor]).item())


def around_pins(problem: Problem, design: Design, rows: Collection[int]) -> Problem:
    """`problem`, with these rows of the design as the runs that are done. Raises ProblemError."""
    pinned = Design(design.factors, design.points[sorted(rows)])
    if problem.blocks is not None:
        raise refusal("", "pinned runs would count as a block of their own", "Unpin them.")
    if len(rows) >= problem.runs:
        raise refusal("", "every run is pinned, so nothing is left to search", "Unpin some runs.")
    if broken := _broken_by_part(problem, pinned):
        message = f"among the pinned runs, {broken[0]}"
        raise refusal("", message, "Move or unpin them.")
    sheet = run_sheet(problem, pinned)
    return replace(problem, existing={name: sheet[name] for name in pinned.factors})


def _broken_by_part(problem: Problem, part: Design) -> list[str]:
    """The rules that no further runs could mend. They could still fill any least number."""
    numeric, privacy = numerics(problem), problem.privacy
    if numeric.spacing is not None and numeric.rule.fixes_levels:
        new = as_scaled(problem, part)[~done_rows(problem, part)]
        for k in np.flatnonzero(numeric.spacing.stretch > 0):
            levels = free_levels(numeric.earlier.scaled[:, k], problem.runs)
            takers = np.abs(new[:, k, None] - levels) < 1e-7
            if not takers.any(axis=1).all() or (takers.sum(axis=0) > 1).any():
                return [f"{numeric.axes.names[k]} is off the Latin hypercube's levels"]
        privacy = None
    ceilings = [replace(x, at_least=None) for x in problem.quotas if x.at_most is not None]
    relaxed = replace(problem, privacy=privacy, quotas=ceilings, centre_runs=None, min_repeats=None)
    return violations(relaxed, part, any_size=True)


def unpinned(problem: Problem, result: Result) -> Result:
    """A result for `around_pins`, checked and bounded as one for `problem` itself."""
    if broken := violations(problem, result.design):
        raise NoDesignError(f"no design was found around the pins: {broken[0]}.")
    found = result if result.efficiency_bound is None else evaluate(problem, result.design)
    return replace(
        result,
        problem=problem,
        efficiency_bound=found.efficiency_bound,
        bound_basis=found.bound_basis,
        bound_is_proved=found.bound_is_proved,
    )
