"""Moving a run."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.design import Design, with_blocks
from elbowroom.figures.views.lens import Lens
from elbowroom.problem.region.region import Region
from elbowroom.problem.tables.table import Table
from elbowroom.validated.problem import Problem, numerics

_MAGNET = 0.02
_MOVE_SIZES, _MOVES_TRIED = (0.5, 0.15, 0.05, 0.015, 0.005, 0.0015), 300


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
    if not len(points) and axes.is_discrete.any():
        points = _nearest_on_levels(region, axes.scaled(origin), point)[None]
    return axes.tidy(points)[0] if len(points) else origin


def _nearest_on_levels(region: Region, start: Floats, target: Floats) -> Floats:
    """A point of the region near `target`, by ever shorter random moves from `start`.

    Factors with levels cannot slide onto an edge. Only those that the target changes are moved.
    """
    best, rng = start, np.random.default_rng(0)
    is_moved = np.abs(target - start) > 1e-9
    for size in _MOVE_SIZES:
        moves = size * rng.normal(size=(_MOVES_TRIED, len(start))) * is_moved
        trials = region.onto_levels(np.clip(best + moves, 0, 1))
        trials = np.vstack([best, trials[region.contains(trials)]])
        best = trials[np.linalg.norm(trials - target, axis=1).argmin()]
    return best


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
    """With these rows at their natural targets.

    A hard factor takes along the new runs of the row's block, in the layer in which it is hard.
    """
    numeric, points = numerics(problem), design.points.copy()
    layers = () if numeric.blocks is None else numeric.blocks.first(len(points)).layers
    columns = [numeric.axes.names.index(name) for name in design.factors]
    is_new = np.arange(len(points)) >= len(numeric.earlier)
    for row, target in targets.items():
        is_changed = target != design.points[row]
        points[row, is_changed] = target[is_changed]
        for layer in layers:
            is_moved = layer.is_hard[columns] & is_changed
            is_taken_along = is_new & (layer.labels == layer.labels[row])
            points[np.ix_(is_taken_along, is_moved)] = target[is_moved]
    return with_blocks(problem, Design(design.factors, points))


def typed(problem: Problem, row: int, k: int, text: str) -> float:
    """The setting of factor k that a run sheet's cell states. Raises ProblemError."""
    factor = numerics(problem).axes.factors[k]
    cell = Table([factor.name], [[text]], lines=[row + 1])
    return float(cell.settings("The run sheet", [factor]).item())
