"""The region for kernels: its linear constraints, and the levels of its discrete factors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import SLACK, Floats, Ints, padded
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.problem.region.region import Region


class Polytope(NamedTuple):
    """`rows @ u <= limits`, of which the first `equations` hold with equality.

    `counts[k]` is the number of `levels[k]`, or 0 for a continuous factor.
    """

    rows: Floats
    limits: Floats
    equations: int
    levels: Floats
    counts: Ints
    tolerance: float


def polytope_of(region: Region) -> Polytope:
    return Polytope(
        np.vstack([region.equations, region.normals]),
        np.concatenate([region.targets, region.offsets]),
        len(region.equations),
        *padded([np.empty(0) if x is None else x for x in region.axes.levels]),
        region.axes.tolerance,
    )


def with_levels(region: Polytope, lists: list[Floats]) -> Polytope:
    levels, counts = padded(lists)
    return region._replace(levels=levels, counts=counts)


@inner_kernel
def row_excess(region: Polytope, r: int, point: Floats) -> float:
    excess = -region.limits[r]
    for k in range(len(point)):
        excess += region.rows[r, k] * point[k]
    return float(excess)


@inner_kernel
def outside(region: Polytope, point: Floats) -> float:
    """How far `point` breaks the constraints in all; 0 if it is inside."""
    total = 0.0
    for r in range(len(region.rows)):
        excess = row_excess(region, r, point)
        excess = abs(excess) if r < region.equations else excess
        if excess > region.tolerance:
            total += excess
    return total


@inner_kernel
def reach(region: Polytope, old: Floats, new: Floats) -> float:
    """The share of the way from `old` to `new` that stays in the cube and the inequalities."""
    share = 1.0
    for k in range(len(old)):
        if new[k] < -SLACK or new[k] > 1 + SLACK:
            share = min(share, ((new[k] > 1) - old[k]) / (new[k] - old[k]))
    for r in range(region.equations, len(region.rows)):
        after = row_excess(region, r, new)
        if after > SLACK / 10:
            before = min(row_excess(region, r, old), 0.0)
            share = min(share, before / (before - after))
    return share


@inner_kernel
def level_above(region: Polytope, k: int, value: float) -> int:
    """The number of levels of factor k that lie below `value`."""
    low, high = 0, region.counts[k]
    while low < high:
        middle = (low + high) // 2
        if region.levels[k, middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@inner_kernel
def snap(region: Polytope, k: int, value: float) -> float:
    """`value` moved into [0, 1], and to the nearest level if factor k has levels."""
    if region.counts[k] == 0:
        return min(max(value, 0.0), 1.0)
    place = min(max(level_above(region, k, value), 1), region.counts[k] - 1)
    low, high = region.levels[k, place - 1], region.levels[k, place]
    return float(low if value - low < high - value else high)


@inner_kernel
def region_penalty(
    region: Polytope, shifts: Floats, x: Floats, out: Floats, stiffness: float, learn: bool
) -> tuple[float, float]:
    """The polish's penalty on the runs `x`, and their worst breach. `out` gains its gradient."""
    value = worst = 0.0
    for i in range(len(x)):
        for r in range(len(region.rows)):
            excess = row_excess(region, r, x[i])
            push = excess + shifts[i, r]
            if r < region.equations:
                excess = abs(excess)
            else:
                push = max(push, 0.0)
            worst = max(worst, excess)
            value += stiffness / 2 * push * push
            for k in range(x.shape[1] if push != 0 else 0):
                out[i, k] += stiffness * push * region.rows[r, k]
            if learn:
                shifts[i, r] = push
    return value, worst
