"""A large sample of a region, by Gibbs sampling along lines."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.region.region import Region

_CHAINS = 1000
_BURN_IN = 10
_LEVEL_MOVES = 3  # For each discrete factor, in a sweep.


def uniform_sample(region: Region, count: int, rng: np.random.Generator) -> Floats:
    """About `count` scaled points, uniform over the region, with discrete factors at their levels.

    Chains start at the region's own sample. In a sweep each moves to a uniform place on some lines
    through it: the principal axes of the continuous factors, and steps between even levels.
    Discrete factors that no constraint names are drawn afresh.
    """
    if region.is_box or region.table is not None:
        return region.sample(count, rng)
    axes, (normals, offsets) = region.axes, region.halfspaces
    is_tied = np.vstack([region.normals, region.equations]).any(axis=0)
    is_even = np.array(
        [x is None or np.ptp(np.diff(x) if len(x) > 1 else x) < 1e-9 for x in axes.levels]
    )
    steps = region.grid_steps[~region.grid_steps[:, ~(is_tied & is_even)].any(axis=1)]
    # No chain leaves uneven levels, so their shares are those of the starts.
    points = region.sample(_CHAINS if is_even[is_tied].all() else 10 * _CHAINS, rng)
    free = region.free_directions
    lines = np.linalg.svd((points - points.mean(axis=0)) @ free.T, full_matrices=False)[2] @ free
    moves = min(len(steps), _LEVEL_MOVES * int((is_tied & axes.is_discrete).sum()))
    sweeps = []
    for _ in range(_BURN_IN + math.ceil(count / len(points))):
        room = np.maximum(offsets[:, None] - normals @ points.T, 0)
        headings = np.vstack([lines, steps[rng.permutation(len(steps))[:moves]]])
        lengths = np.empty((len(headings), len(points)))
        for k, rates in enumerate(headings @ normals.T):
            lengths[k] = _along(room, rates, k >= len(lines), rng)
            room -= rates[:, None] * lengths[k]
        points = axes.snapped(np.clip(points + lengths.T @ headings, 0, 1))
        for k in np.flatnonzero(axes.is_discrete & ~is_tied).tolist():
            points[:, k] = rng.choice(np.asarray(axes.levels[k]), len(points))
        sweeps.append(points)
    return np.vstack(sweeps[_BURN_IN:])


def _along(room: Floats, rates: Floats, is_whole: bool, rng: np.random.Generator) -> Floats:
    """For each chain (column), a uniform multiple of a heading that stays within its `room`."""
    rising, falling = rates > 1e-12, rates < -1e-12
    ahead = (room[rising] * (1 / rates[rising, None])).min(axis=0)
    behind = (room[falling] * (1 / rates[falling, None])).max(axis=0)
    if is_whole:
        return np.floor(rng.uniform(np.ceil(behind - 1e-7), np.floor(ahead + 1e-7) + 1))
    return np.asarray(behind + (ahead - behind) * rng.random(len(ahead)))
