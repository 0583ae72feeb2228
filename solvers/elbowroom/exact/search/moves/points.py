"""Moves of points: a step in any direction or along the grid, a jump, or a swap of one setting."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
import scipy

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.random import Rng, bell, below, uniform
from elbowroom.compiler.vectors import add, copy, dot
from elbowroom.constraints.region import Polytope, reach, snap
from elbowroom.exact.search.moves.levels import stage
from elbowroom.problem.region.region import Region

_SWAPS = 0.15
_GRID_STEPS = 0.3  # Their share of steps, if there are continuous factors too.


class PointMoves(NamedTuple):
    """A run may jump to the `pool`, or step along `directions` or by whole `grid_steps` (k, d).

    Two runs may trade their settings of a factor in `swapped`.
    """

    pool: Floats
    directions: Floats
    one_at_a_time: bool
    grid_steps: Floats
    swapped: Ints


def point_moves(region: Region, pool: Floats, swapped: Ints) -> PointMoves:
    directions, shape = region.free_directions, region.shape
    if is_sparse := shape is not None and bool(shape.sparsities) and len(directions) > 0:
        directions = _sparse_directions(region)
    return PointMoves(np.ascontiguousarray(pool), directions, is_sparse, region.grid_steps, swapped)


def moving_only(region: Region, moves: PointMoves, factors: Bools) -> PointMoves:
    """The steps of `moves` that leave all other factors as they are."""

    def among(steps: Floats) -> Floats:
        return np.ascontiguousarray(
            steps[np.abs(steps[:, ~factors]).max(axis=1, initial=0) < 1e-12] * factors
        )

    directions = among(moves.directions)
    if len(region.equations) and not moves.one_at_a_time:
        is_held = region.axes.is_discrete | ~factors
        held = np.vstack([region.equations, np.eye(len(factors))[is_held]])
        directions = np.ascontiguousarray(scipy.linalg.null_space(held, rcond=1e-10).T * ~is_held)
    return moves._replace(directions=directions, grid_steps=among(moves.grid_steps))


def _sparse_directions(region: Region) -> Floats:
    """Moves of as few continuous factors as the equations allow, which leave other zeros alone."""
    free, rng = np.flatnonzero(~region.axes.is_discrete), np.random.default_rng(0)
    size = len(free) - len(region.free_directions) + 1
    groups = [list(x) for x in itertools.islice(itertools.combinations(free, size), 301)]
    if len(groups) > 300:
        groups = [list(rng.choice(free, size, replace=False)) for _ in range(300)]
    directions = np.zeros((len(groups), len(region.axes)))
    for direction, group in zip(directions, groups, strict=True):
        direction[group] = np.linalg.svd(region.equations[:, group])[2][-1] if size > 1 else 1
    return np.where(np.abs(directions) < 1e-14, 0, directions)


NO_POINT_MOVES = PointMoves(
    np.zeros((0, 0)), np.zeros((0, 0)), False, np.zeros((0, 0)), np.zeros(0, np.int64)
)


@inner_kernel
def take_step(
    moves: PointMoves, region: Polytope, old: Floats, new: Floats, size: float, rng: Rng
) -> bool:
    """Put a point near `old` in `new`, and say if it moved. A step stops at the region's boundary.

    With unevenly spaced levels it may still end outside.
    """
    copy(new, old)
    if len(moves.directions) + len(moves.grid_steps) == 0:
        return False
    if len(moves.grid_steps) and (len(moves.directions) == 0 or uniform(rng) < _GRID_STEPS):
        step = moves.grid_steps[below(rng, len(moves.grid_steps))]
        length = (size if uniform(rng) < 0.8 else 0.5) * bell(rng)
        count = np.ceil(abs(length) / np.sqrt(dot(step, step)))
        add(new, np.sign(length) * count, step)
        share = np.floor(reach(region, old, new) * count + 1e-9) / count
    elif moves.one_at_a_time:
        length = (size if uniform(rng) < 0.7 else 1.0) * bell(rng)
        add(new, length, moves.directions[below(rng, len(moves.directions))])
        share = reach(region, old, new)
    else:
        for a in range(len(moves.directions)):
            add(new, size * bell(rng), moves.directions[a])
        for k in range(len(new) if region.equations == 0 else 0):
            new[k] = min(max(new[k], 0.0), 1.0)  # So it slides along a face of the cube.
        share = reach(region, old, new)
    for k in range(len(new)):
        if new[k] != old[k]:
            new[k] = snap(region, k, old[k] + share * (new[k] - old[k]))
    return bool(share > 1e-9)


@inner_kernel
def draw_swap(
    moves: PointMoves, points: Floats, new: Floats, fixed: int, i: int, rng: Rng
) -> tuple[int, int]:
    """Now and then, stage a swap by run i: (j, k), with j = -1 if there is none."""
    if uniform(rng) < _SWAPS:
        j = fixed + below(rng, len(points) - fixed)
        k = moves.swapped[below(rng, len(moves.swapped))]
        if points[j, k] != points[i, k]:
            stage(points, new, i, j, k, points[j, k])
            return j, int(k)
    return -1, -1


def nearby(region: Region, point: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Up to `count` points of the region at random distances, small and large, from `point`."""
    steps = (
        rng.normal(size=(count, region.directions.shape[1])) * 0.3 * 0.01 ** rng.random((count, 1))
    )
    if not len(region.equations):
        steps *= rng.random(steps.shape) < 0.6
    points = region.pulled_in(
        region.onto_levels(np.clip(point + steps @ region.directions.T, 0, 1))
    )
    return points[region.contains(points)]
