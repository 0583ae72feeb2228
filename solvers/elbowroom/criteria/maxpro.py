"""MaxPro: (the mean over pairs of 1 / Π (x_k - y_k)²)^(1/d) (thesis III.1.1.1, as a mean)."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import logsumexp

from elbowroom.arrays import Floats
from elbowroom.compiled import inner_kernel
from elbowroom.criteria.vectors import fill

_FLOOR = 1e-40  # Keeps the term of a shared level finite, so that a search can leave it.
_TYPICAL = math.exp(3)  # The geometric mean of 1 / gap² on [0, 1]: it keeps products in range.


def value(points: Floats) -> float:
    n, d = points.shape
    with np.errstate(divide="ignore"):
        logs = [-2 * np.log(np.abs(points[:i] - points[i])).sum(axis=1) for i in range(1, n)]
    every = np.concatenate(logs)
    return math.inf if np.isinf(every).any() else math.exp((logsumexp(every, b=1 / len(every))) / d)


@inner_kernel
def terms(columns: Floats, point: Floats, out: Floats) -> None:
    """The term of `point` with each run."""
    fill(out, 1.0)
    for k in range(len(point)):
        x, column = point[k], columns[k]
        for run in range(len(out)):
            out[run] *= ((column[run] - x) ** 2 + _FLOOR) * _TYPICAL
    for run in range(len(out)):
        out[run] = 1 / max(out[run], 1e-250)


@inner_kernel
def moved_terms(column: Floats, old: float, new: float, before: Floats, out: Floats) -> None:
    """The terms of a run whose coordinate in `column` moves from `old` to `new`."""
    for run in range(len(out)):
        x = column[run]
        out[run] = before[run] * ((x - old) ** 2 + _FLOOR) / ((x - new) ** 2 + _FLOOR)


@inner_kernel
def slopes(columns: Floats, point: Floats, own_terms: Floats, out: Floats) -> None:
    """The gradient of the sum of a run's terms."""
    for k in range(len(point)):
        total = 0.0
        for run in range(len(own_terms)):
            gap = point[k] - columns[k, run]
            total -= 2 * own_terms[run] * gap / (gap * gap + _FLOOR)
        out[k] = total
