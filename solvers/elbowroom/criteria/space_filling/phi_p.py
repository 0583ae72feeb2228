"""The Morris-Mitchell sum φ_p: (the sum over pairs of distance^-p)^(1/p) (thesis III.1.1)."""

from __future__ import annotations

import math
from typing import NamedTuple

import scipy

from elbowroom.arrays import Floats
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.criteria.space_filling.pairs import Pairwise
from elbowroom.geometry.metric import Metric, embedded, gap, squares


class PhiConstants(NamedTuple):
    """Squared distances are divided by a `typical` one, which keeps their powers in range."""

    metric: Metric
    typical: float
    power: float


class PhiP(Pairwise):
    name, aim, keeps_a_number = "phi-p", "Far apart, smoothly (φp)", True
    avoids = "repeats"

    @property
    def power(self) -> float:
        return self.scope.p or 50.0

    def constants(self) -> PhiConstants:
        region, metric = self.region, self.scope.metric
        spread = embedded(metric, region.axes, region.probes[-20_000:]).var(axis=0).sum()
        typical = 3 * spread * self.scope.runs ** (-2 / max(region.directions.shape[1], 1))
        return PhiConstants(metric, float(max(typical, 1e-12)), float(self.power))

    def pair_value(self, points: Floats) -> float:
        distances = scipy.spatial.distance.pdist(
            embedded(self.scope.metric, self.region.axes, points)
        )
        if (least := distances.min()) == 0:
            return math.inf
        return float(((least / distances) ** self.power).sum() ** (1 / self.power) / least)


@inner_kernel
def terms(phi: PhiConstants, columns: Floats, point: Floats, squared: Floats, out: Floats) -> None:
    squares(phi.metric, columns, point, squared)
    _raise(squared, phi.typical, phi.power, out)


@inner_kernel
def moved_terms(
    phi: PhiConstants,
    columns: Floats,
    point: Floats,
    i: int,
    k: int,
    before: Floats,
    old_terms: Floats,
    squared: Floats,
    out: Floats,
) -> None:
    column, old, new, weight = columns[k], columns[k, i], point[k], phi.metric.stretch[k] ** 2
    if phi.metric.is_category[k]:
        for run in range(len(out)):
            change = gap(True, column[run] - new) - gap(True, column[run] - old)
            squared[run] = before[run] + weight * change
    else:
        for run in range(len(out)):
            squared[run] = before[run] + weight * (new - old) * (new + old - 2 * column[run])
    _raise(squared, phi.typical, phi.power, out)


@inner_kernel
def _raise(squared: Floats, typical: float, power: float, out: Floats) -> None:
    """(typical / squared)^(p/2)."""
    floor, whole = 1e-4 * typical, int(power)
    if whole != power:
        for run in range(len(out)):
            out[run] = math.pow(typical / max(squared[run], floor), power / 2)
        return
    half = whole // 2
    for run in range(len(out)):  # Squaring without a loop over bits, so that this one vectorises.
        x = typical / max(squared[run], floor)
        x2 = x * x
        x4 = x2 * x2
        x8 = x4 * x4
        x16 = x8 * x8
        low = (x if half & 1 else 1.0) * (x2 if half & 2 else 1.0) * (x4 if half & 4 else 1.0)
        high = (x8 if half & 8 else 1.0) * (x16 if half & 16 else 1.0)
        out[run] = low * high * (x16 * x16 if half & 32 else 1.0)
    if whole & 1:
        for run in range(len(out)):
            out[run] *= math.sqrt(typical / max(squared[run], floor))


@inner_kernel
def slopes(
    phi: PhiConstants,
    columns: Floats,
    point: Floats,
    i: int,
    squared: Floats,
    own_terms: Floats,
    out: Floats,
) -> None:
    for k in range(len(point)):
        total = 0.0
        for run in range(len(own_terms)):
            total -= own_terms[run] * (point[k] - columns[k, run]) / max(squared[run], 1e-12)
        out[k] = phi.power * total * phi.metric.stretch[k] ** 2
