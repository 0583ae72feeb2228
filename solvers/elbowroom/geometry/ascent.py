"""Local maxima of a function over a region, from many starts at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import null_space

from elbowroom.arrays import Bools, Floats
from elbowroom.job import Steps, blocks
from elbowroom.problem.region.grid import level_steps
from elbowroom.problem.region.region import Region

_MANY_LEVELS = 40


def climb(
    region: Region,
    height: Callable[[Floats], Floats],
    starts: Floats,
    precision: float,
    *,
    one_step: bool = False,
) -> Steps[Floats]:
    """The peaks reached from scaled `starts`, by moving discrete and continuous factors in turn.

    With `one_step` the discrete factors make only their best move, so the points stay varied.
    """
    if region.table is not None:
        return starts.copy()
    basis, starts = region.free_directions.T, (yield from _over_fine_levels(region, height, starts))
    points = yield from _slide(region, basis, height, starts, precision)
    turns, sweeps = (1, 1) if one_step else (3, 100)
    for _ in range(turns if len(region.grid_steps) else 0):
        stepped = yield from _step(region, height, points, sweeps)
        moved = (stepped != points).any(axis=1)
        if not moved.any():
            break
        points[moved] = yield from _slide(region, basis, height, stepped[moved], precision)
    return points


def _over_fine_levels(
    region: Region, height: Callable[[Floats], Floats], starts: Floats
) -> Steps[Floats]:
    """Slide factors with many levels as if they were continuous, and score the nearest levels.

    Unlike steps of one factor, this follows a slanted face.
    """
    axes, steps = region.axes, level_steps(region.axes)
    is_fine = axes.is_discrete & ~axes.is_category & (steps < 1 / _MANY_LEVELS)
    if not is_fine.any():
        return starts

    def on_levels(relaxed: Floats) -> Floats:
        points, found = region.onto_levels(relaxed), np.full(len(relaxed), -np.inf)
        if (inside := region.contains(points)).any():
            found[inside] = height(points[inside])
        return found

    is_held = axes.is_discrete & ~is_fine
    held = np.vstack([region.equations, np.eye(len(axes))[is_held]])
    basis = null_space(held, rcond=1e-10) * ~is_held[:, None] if len(held) else np.eye(len(axes))
    relaxed = yield from _slide(region, basis, on_levels, starts, steps[is_fine].min() / 2)
    return region.onto_levels(relaxed)


def _step(
    region: Region, height: Callable[[Floats], Floats], starts: Floats, sweeps: int
) -> Steps[Floats]:
    """Take the best move to other levels for as long as one gains, up to `sweeps` times."""
    steps, rng = np.vstack([region.grid_steps, -region.grid_steps]), np.random.default_rng(0)
    points, heights, busy = starts.copy(), height(starts), np.arange(len(starts))
    for _ in range(sweeps):
        gains = np.zeros(len(points), bool)
        for block in blocks(len(busy), max(2000 // len(steps), 1)):
            own = busy[block]
            # Uneven levels may lie a little further than the mean step says.
            most = np.floor(region.reach(points[own], steps) + 0.5)[..., None]
            shares = np.append([1, 0.75, 0.5, 0.25], rng.random(2) ** 4)
            multiples = np.sort(np.concatenate([np.minimum(most, 1), np.ceil(most * shares)], 2))
            run, step, place = np.nonzero(np.diff(multiples, prepend=0))
            trials = points[own[run]] + multiples[run, step, place, None] * steps[step]
            trials = region.onto_levels(np.clip(trials, 0, 1))
            inside = region.contains(trials)
            run, trials = own[run[inside]], trials[inside]
            found = height(trials) if len(trials) else np.empty(0)
            better = np.flatnonzero(found > heights[run] + 1e-13 * np.abs(heights[run]))
            better = better[np.argsort(found[better])]  # The last to be assigned is the best.
            points[run[better]], heights[run[better]] = trials[better], found[better]
            gains[run[better]] = True
            yield None
        if not len(busy := np.flatnonzero(gains)):
            break
    return points


def _slide(
    region: Region,
    basis: Floats,
    height: Callable[[Floats], Floats],
    starts: Floats,
    precision: float,
) -> Steps[Floats]:
    """A pattern search along the orthonormal columns of `basis`.

    It needs no derivatives, so kinks and steps do no harm. Its directions generate the cone of the
    constraints that a point lies on, so it slides along slanted faces.
    """
    if not basis.shape[1]:
        return starts.copy()
    normals, offsets = region.halfspaces
    points, heights = starts.copy(), height(starts)
    steps = np.full(len(points), 0.05)
    patterns: dict[bytes, Floats] = {}
    for _ in range(150):
        busy = np.flatnonzero(steps > precision)
        if not len(busy):
            break
        room = np.maximum(offsets - points[busy] @ normals.T, 0)
        if not region.constraints:
            headings = np.vstack([basis.T, -basis.T])[None]
        else:
            for active in room < 1e-11:
                if active.tobytes() not in patterns:
                    patterns[active.tobytes()] = _generators(normals, active, basis)
            headings = np.array([patterns[active.tobytes()] for active in room < 1e-11])
        rates = headings @ normals.T
        reaches = np.where(rates > 1e-12, room[:, None] / np.maximum(rates, 1e-12), np.inf)
        reach = reaches.min(axis=2)
        moves = np.minimum(reach, steps[busy, None])[..., None] * headings
        trials = np.clip(points[busy, None] + moves, 0, 1)
        found = np.full(trials.shape[:2], -np.inf)
        if region.shape is None:
            found[:] = height(trials.reshape(-1, trials.shape[2])).reshape(found.shape)
        else:  # A trial beyond a curved edge is pulled back onto it, and so slides along it.
            trials = region.pulled_in(trials.reshape(-1, trials.shape[2])).reshape(trials.shape)
            inside = region.contains(trials.reshape(-1, trials.shape[2])).reshape(found.shape)
            found[inside] = height(trials[inside]) if inside.any() else []
        best = found.argmax(axis=1)
        gained = found.max(axis=1) > heights[busy] + 1e-14 * np.abs(heights[busy])
        points[busy[gained]] = trials[gained, best[gained]]
        heights[busy[gained]] = found.max(axis=1)[gained]
        steps[busy] = np.minimum(steps[busy] * np.where(gained, 1.2, 0.3), 0.5)
        yield None
    return points


def _generators(normals: Floats, active: Bools, basis: Floats) -> Floats:
    """4k unit directions, padded with zeros, that span the feasible cone at a point."""
    rows = normals[active] @ basis
    rows = rows[np.linalg.norm(rows, axis=1) > 1e-10]
    k = basis.shape[1]
    left, spectrum, right = np.linalg.svd(rows)
    rank = int((spectrum > 1e-10 * spectrum.max(initial=0)).sum())
    along = right[rank:]
    if rank == len(rows):
        away = -left / spectrum @ right[:rank]
    else:  # More constraints meet here than need to: try edges of random choices of them.
        rng = np.random.default_rng(0)
        choices = [rows[rng.permutation(len(rows))[:rank]] for _ in range(24)]
        away = -np.linalg.pinv(np.array(choices)).swapaxes(1, 2).reshape(-1, k)
        away = away[(away @ rows.T <= 1e-12).all(axis=1)]
        away = away[np.unique(away.round(9), axis=0, return_index=True)[1]]
    found = np.vstack([along, -along, away])[: 4 * k] @ basis.T
    found /= np.maximum(np.linalg.norm(found, axis=1, keepdims=True), 1e-300)
    return np.vstack([found, np.zeros((4 * k - len(found), len(basis)))])
