"""MaxPro: (the mean over pairs of 1 / Π (x_k - y_k)²)^(1/d) (thesis III.1.1.1, as a mean).

Runs must share the levels of a factor that has only L of them, so 1/L is added to its gaps (Joseph,
Gul and Ba, 2020).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.compiler.compiled import inlined, inner_kernel
from elbowroom.compiler.vectors import fill
from elbowroom.criteria.base import Scope
from elbowroom.criteria.space_filling.pairs import Pairwise
from elbowroom.geometry.metric import gap, pair_gaps

_FLOOR = 1e-40  # Keeps the term of a shared level finite, so that a search can leave it.
_TYPICAL = math.exp(3)  # The geometric mean of 1 / gap² on [0, 1]: it keeps products in range.


def level_offsets(scope: Scope) -> Floats:
    """1/L for a factor with L categories, or with L levels that are fewer than the runs; else 0."""
    axes = scope.region.axes
    counts = np.array([math.inf if x is None else len(x) for x in axes.levels])
    return np.where(axes.is_category | (counts < scope.runs), 1 / counts, 0)


class MaxProConstants(NamedTuple):
    is_category: Bools
    offsets: Floats


class MaxPro(Pairwise):
    name, aim = "maxpro", "Even in every view (MaxPro)"
    avoids = "shared settings"

    @property
    def power(self) -> float:
        return len(self.region.axes)

    @property
    def forbids_shared_levels(self) -> bool:
        return True

    def constants(self) -> MaxProConstants:
        return MaxProConstants(self.scope.metric.is_category, level_offsets(self.scope))

    def pair_value(self, points: Floats) -> float:
        metric, log_sum = self.scope.metric, -math.inf
        offsets = (level_offsets(self.scope) * metric.stretch)[:, None]
        for gaps in pair_gaps(metric, points):
            gaps += offsets
            if not gaps.all():
                return math.inf
            # A product of a few gaps cannot underflow, and saves their logarithms.
            logs = -2 * sum(np.log(gaps[k : k + 8].prod(axis=0)) for k in range(0, len(gaps), 8))
            if gaps.size:
                top = np.max(logs)
                log_sum = np.logaddexp(log_sum, top + np.log(np.exp(logs - top).sum()))
        return math.exp((log_sum - math.log(math.comb(len(points), 2))) / self.power)


@inlined
def _factor(is_category: bool, offset: float, difference: float) -> float:
    return (gap(is_category, difference) + offset) ** 2 + _FLOOR


@inner_kernel
def terms(own: MaxProConstants, columns: Floats, point: Floats, kept: Floats, out: Floats) -> None:
    fill(out, 1.0)
    for k in range(len(point)):
        x, column, is_category, offset = point[k], columns[k], own.is_category[k], own.offsets[k]
        for run in range(len(out)):
            out[run] *= _factor(is_category, offset, column[run] - x) * _TYPICAL
    for run in range(len(out)):
        out[run] = 1 / max(out[run], 1e-250)


@inner_kernel
def moved_terms(
    own: MaxProConstants,
    columns: Floats,
    point: Floats,
    i: int,
    k: int,
    old_kept: Floats,
    before: Floats,
    kept: Floats,
    out: Floats,
) -> None:
    column, old, new = columns[k], columns[k, i], point[k]
    is_category, offset = own.is_category[k], own.offsets[k]
    for run in range(len(out)):
        x = column[run]
        ratio = _factor(is_category, offset, x - old) / _factor(is_category, offset, x - new)
        out[run] = before[run] * ratio


@inner_kernel
def slopes(
    own: MaxProConstants,
    columns: Floats,
    point: Floats,
    i: int,
    kept: Floats,
    own_terms: Floats,
    out: Floats,
) -> None:
    """Only those of continuous factors count, and they have no offset."""
    for k in range(len(point)):
        total = 0.0
        for run in range(len(own_terms)):
            difference = point[k] - columns[k, run]
            total -= 2 * own_terms[run] * difference / (difference * difference + _FLOOR)
        out[k] = total
