"""The average reciprocal distance over coordinate subspaces (thesis 3.5)."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.spatial.distance import pdist

from elbowroom.arrays import Floats, Ints
from elbowroom.compiled import inner_kernel
from elbowroom.criteria.vectors import fill
from elbowroom.problem.parts import Ard


def subspaces(settings: Ard, dimension: int) -> Ints:
    """One row for each subspace: its size, and then its factors."""
    sizes = settings.dimensions or range(1, min(dimension, 2) + 1)
    rows = [
        [size, *factors, *[0] * (max(sizes) - size)]
        for size in sizes
        for factors in itertools.combinations(range(dimension), size)
    ]
    return np.array(rows, np.int64)


def value(points: Floats, settings: Ard) -> float:
    z, power, means = settings.z, settings.power, []
    for size, *factors in subspaces(settings, points.shape[1]):
        distances = pdist(points[:, factors[:size]], "minkowski", p=z)
        with np.errstate(divide="ignore", over="ignore"):
            means.append(np.mean((size ** (1 / z) / distances) ** power))
    return float(np.mean(means) ** (1 / power))


@inner_kernel
def _floor(z: float, power: float) -> float:
    """Added to each sum of gaps, so that a shared level has a finite term."""
    return math.pow(10.0, -min(12 * z, 200 * z / power, 280))


@inner_kernel
def _sum_gaps(
    columns: Floats, point: Floats, space: Ints, skip: int, z: float, out: Floats
) -> None:
    fill(out, 0.0)
    for place in range(space[0]):
        k = space[1 + place]
        if k != skip:
            x, column = point[k], columns[k]
            if z == 1:
                for run in range(len(out)):
                    out[run] += abs(column[run] - x)
            else:
                for run in range(len(out)):
                    out[run] += _raised(abs(column[run] - x), z)


@inner_kernel
def _raised(x: float, exponent: float) -> float:
    if exponent == 1:
        return x
    if exponent == 2:
        return x * x
    return math.sqrt(x) if exponent == 0.5 else math.pow(x, exponent)


@inner_kernel
def terms(
    columns: Floats, point: Floats, spaces: Ints, z: float, power: float, sums: Floats, out: Floats
) -> None:
    """The term of `point` with each run, summed over the subspaces. `sums` is work space."""
    floor = _floor(z, power)
    fill(out, 0.0)
    for s in range(len(spaces)):
        space = spaces[s]
        _sum_gaps(columns, point, space, -1, z, sums)
        size = float(space[0])
        if z == power:
            for run in range(len(out)):
                out[run] += size / (sums[run] + floor)
        else:
            for run in range(len(out)):
                out[run] += _raised(size / (sums[run] + floor), power / z)


@inner_kernel
def add_change(
    columns: Floats,
    point: Floats,
    k: int,
    old: float,
    spaces: Ints,
    z: float,
    power: float,
    sums: Floats,
    out: Floats,
) -> None:
    """Add to a run's terms what changed when its coordinate k moved from `old` to `point[k]`."""
    is_plain = z == 1 and power == 1
    floor, new, column = 1e-12 if is_plain else _floor(z, power), point[k], columns[k]
    for s in range(len(spaces)):
        space = spaces[s]
        has_factor = False
        for place in range(space[0]):
            has_factor |= space[1 + place] == k
        if not has_factor:
            continue
        _sum_gaps(columns, point, space, k, z, sums)
        size = float(space[0])
        if is_plain:
            for run in range(len(out)):
                after = sums[run] + floor + abs(column[run] - new)
                before = sums[run] + floor + abs(column[run] - old)
                out[run] += size * (before - after) / (before * after)
        else:
            for run in range(len(out)):
                after = sums[run] + floor + _raised(abs(column[run] - new), z)
                before = sums[run] + floor + _raised(abs(column[run] - old), z)
                out[run] += _raised(size / after, power / z) - _raised(size / before, power / z)


@inner_kernel
def slopes(
    columns: Floats,
    point: Floats,
    i: int,
    spaces: Ints,
    z: float,
    power: float,
    sums: Floats,
    out: Floats,
) -> None:
    """The gradient of the sum of the terms of run i, which stands at `point`."""
    floor = _floor(z, power)
    fill(out, 0.0)
    for s in range(len(spaces)):
        space = spaces[s]
        _sum_gaps(columns, point, space, -1, z, sums)
        for run in range(len(sums)):
            total = sums[run] + floor
            sums[run] = -power * _raised(space[0] / total, power / z) / total
        sums[i] = 0.0
        for place in range(space[0]):
            k = space[1 + place]
            for run in range(len(sums)):
                gap = point[k] - columns[k, run]
                if gap != 0:
                    out[k] += sums[run] * _raised(abs(gap), z) / gap
