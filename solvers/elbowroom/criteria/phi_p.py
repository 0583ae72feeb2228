"""Maximin distance, and the Morris-Mitchell sum φ_p that smooths it (thesis III.1.1)."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from elbowroom.arrays import Floats
from elbowroom.compiled import inner_kernel
from elbowroom.criteria.vectors import fill

DEFAULT_POWER = 50.0


def maximin(points: Floats) -> float:
    """The smallest distance between two runs."""
    return float(np.min(KDTree(points).query(points, [2])[0]))


def value(points: Floats, power: float) -> float:
    """(the sum over pairs of distance^-p)^(1/p)."""
    distances = pdist(points)
    least = distances.min()
    return (
        math.inf
        if least == 0
        else float(((least / distances) ** power).sum() ** (1 / power) / least)
    )


@inner_kernel
def squares(columns: Floats, point: Floats, out: Floats) -> None:
    """The squared distance from `point` to each run."""
    fill(out, 0.0)
    for k in range(len(point)):
        x, column = point[k], columns[k]
        for run in range(len(out)):
            out[run] += (column[run] - x) ** 2


@inner_kernel
def moved_squares(column: Floats, old: float, new: float, before: Floats, out: Floats) -> None:
    for run in range(len(out)):
        out[run] = before[run] + (new - old) * (new + old - 2 * column[run])


@inner_kernel
def terms(squared: Floats, typical: float, power: float, out: Floats) -> None:
    """(typical / squared)^(p/2), for a `typical` squared distance that keeps it in range."""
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
    columns: Floats, point: Floats, own_terms: Floats, squared: Floats, power: float, out: Floats
) -> None:
    """The gradient of the sum of a run's terms."""
    for k in range(len(point)):
        total = 0.0
        for run in range(len(own_terms)):
            total -= own_terms[run] * (point[k] - columns[k, run]) / max(squared[run], 1e-12)
        out[k] = power * total
