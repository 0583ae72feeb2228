"""The average reciprocal distance over coordinate subspaces (thesis 3.5).

Gaps between categories get MaxPro's offset. So do those of a factor with few levels, if single
factors are among the subspaces: the criterion would otherwise be infinite.
"""

from __future__ import annotations

import itertools
import math
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inlined, inner_kernel
from elbowroom.compiler.vectors import copy, fill
from elbowroom.criteria.space_filling.maxpro import level_offsets
from elbowroom.criteria.space_filling.pairs import Pairwise
from elbowroom.geometry.metric import Metric, gap, pair_gaps
from elbowroom.problem.parts import Ard


class ArdConstants(NamedTuple):
    """`spaces` has a row for each subspace: its size, and then its factors."""

    metric: Metric
    offsets: Floats
    spaces: Ints
    z: float
    power: float


class AverageReciprocalDistance(Pairwise):
    name, aim = "ard", "Even in chosen views (ARD)"
    avoids = "shared settings"

    @property
    def power(self) -> float:
        return (self.scope.ard or Ard()).power

    @cached_property
    def _sizes(self) -> tuple[int, ...]:
        stated = (self.scope.ard or Ard()).dimensions
        return tuple(stated or range(1, min(len(self.region.axes), 2) + 1))

    @property
    def forbids_shared_levels(self) -> bool:
        return 1 in self._sizes

    def constants(self) -> ArdConstants:
        spaces = [
            [size, *factors, *[0] * (max(self._sizes) - size)]
            for size in self._sizes
            for factors in itertools.combinations(range(len(self.region.axes)), size)
        ]
        metric, z = self.scope.metric, (self.scope.ard or Ard()).z
        offsets = level_offsets(self.scope) * (metric.is_category | self.forbids_shared_levels)
        return ArdConstants(
            metric, offsets, np.array(spaces, np.int64), float(z), float(self.power)
        )

    def pair_value(self, points: Floats) -> float:
        (metric, offsets, spaces, z, power), total = self._constants, 0.0
        subspaces = [factors[:size] for size, *factors in spaces.tolist()]
        with np.errstate(divide="ignore", over="ignore"):
            for gaps in pair_gaps(metric, points):
                powers = (gaps + (offsets * metric.stretch)[:, None]) ** z
                for factors in subspaces:
                    terms = len(factors) / reduce(np.add, (powers[k] for k in factors))
                    total += (terms if power == z else terms ** (power / z)).sum()
        return float((total / len(spaces) / math.comb(len(points), 2)) ** (1 / power))

    def move_cost(self, runs: int) -> float:
        gaps_per_factor = self._constants[2][:, 0].sum() / len(self.region.axes)
        return float(1e-7 + 2e-9 * runs * max(1, gaps_per_factor))


@inlined
def _gap(is_category: bool, offset: float, stretch: float, difference: float) -> float:
    return (gap(is_category, difference) + offset) * stretch


@inner_kernel
def _floor(z: float, power: float) -> float:
    """Added to each sum of gaps, so that a shared level has a finite term."""
    return math.pow(10.0, -min(12 * z, 200 * z / power, 280))


@inlined
def _sum_gaps(
    ard: ArdConstants, columns: Floats, point: Floats, s: int, skip: int, out: Floats
) -> None:
    fill(out, 0.0)
    for place in range(ard.spaces[s, 0]):
        k = ard.spaces[s, 1 + place]
        if k != skip:
            x, column = point[k], columns[k]
            is_category = ard.metric.is_category[k]
            offset = ard.offsets[k]
            stretch = ard.metric.stretch[k]
            if ard.z == 1:
                for run in range(len(out)):
                    out[run] += _gap(is_category, offset, stretch, column[run] - x)
            else:
                for run in range(len(out)):
                    out[run] += _raised(_gap(is_category, offset, stretch, column[run] - x), ard.z)


@inner_kernel
def _raised(x: float, exponent: float) -> float:
    if exponent == 1:
        return x
    if exponent == 2:
        return x * x
    return math.sqrt(x) if exponent == 0.5 else math.pow(x, exponent)


@inner_kernel
def terms(ard: ArdConstants, columns: Floats, point: Floats, sums: Floats, out: Floats) -> None:
    z, power, floor = ard.z, ard.power, _floor(ard.z, ard.power)
    fill(out, 0.0)
    for s in range(len(ard.spaces)):
        _sum_gaps(ard, columns, point, s, -1, sums)
        size = float(ard.spaces[s, 0])
        if z == power:
            for run in range(len(out)):
                out[run] += size / (sums[run] + floor)
        else:
            for run in range(len(out)):
                out[run] += _raised(size / (sums[run] + floor), power / z)


@inner_kernel
def moved_terms(
    ard: ArdConstants,
    columns: Floats,
    point: Floats,
    i: int,
    k: int,
    old_kept: Floats,
    old_terms: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    z, power, column, old, new = ard.z, ard.power, columns[k], columns[k, i], point[k]
    is_category, offset, stretch = ard.metric.is_category[k], ard.offsets[k], ard.metric.stretch[k]
    is_plain = z == 1 and power == 1
    floor = 1e-12 if is_plain else _floor(z, power)
    copy(out, old_terms)
    for s in range(len(ard.spaces)):
        size, has_factor = ard.spaces[s, 0], False
        for place in range(size):
            has_factor |= ard.spaces[s, 1 + place] == k
        if not has_factor:
            continue
        _sum_gaps(ard, columns, point, s, k, sums)
        if is_plain:
            for run in range(len(out)):
                after = sums[run] + floor + _gap(is_category, offset, stretch, column[run] - new)
                before = sums[run] + floor + _gap(is_category, offset, stretch, column[run] - old)
                out[run] += size * (before - after) / (before * after)
        else:
            for run in range(len(out)):
                after = _raised(_gap(is_category, offset, stretch, column[run] - new), z)
                before = _raised(_gap(is_category, offset, stretch, column[run] - old), z)
                out[run] += _raised(size / (sums[run] + floor + after), power / z)
                out[run] -= _raised(size / (sums[run] + floor + before), power / z)


@inner_kernel
def slopes(
    ard: ArdConstants,
    columns: Floats,
    point: Floats,
    i: int,
    sums: Floats,
    own_terms: Floats,
    out: Floats,
) -> None:
    z, power, floor = ard.z, ard.power, _floor(ard.z, ard.power)
    fill(out, 0.0)
    for s in range(len(ard.spaces)):
        size = ard.spaces[s, 0]
        _sum_gaps(ard, columns, point, s, -1, sums)
        for run in range(len(sums)):
            total = sums[run] + floor
            sums[run] = -power * _raised(size / total, power / z) / total
        sums[i] = 0.0
        for place in range(size):
            k = ard.spaces[s, 1 + place]
            for run in range(len(sums)):
                difference = point[k] - columns[k, run]
                if difference != 0:
                    raised = _raised(abs(difference) * ard.metric.stretch[k], z)
                    out[k] += sums[run] * raised / difference
