"""How far apart two runs are, when some factors have categories."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.compiler.compiled import inlined, inner_kernel
from elbowroom.compiler.vectors import fill
from elbowroom.problem.axes import Axes

_BLOCK = 100_000


class Metric(NamedTuple):
    """The gap between two scaled settings of factor k is their difference times `stretch[k]`.

    Any two categories differ by 1.
    """

    stretch: Floats
    is_category: Bools


def unit_metric(axes: Axes) -> Metric:
    return Metric(np.ones(len(axes)), axes.is_category.copy())


def pair_gaps(metric: Metric, points: Floats) -> Iterator[Floats]:
    """The gaps (d, pairs) of all pairs of points, in blocks small enough for the cache."""
    columns = np.ascontiguousarray(points.T)[:, :, None]
    step = max(_BLOCK // points.size, 1)
    for start in range(0, len(points), step):
        block = columns[:, start : start + step]
        first, second = np.triu_indices(block.shape[1], 1)
        across = (block - columns[:, None, :start, 0]).reshape(len(columns), -1)
        sizes = np.abs(np.hstack([across, block[:, first, 0] - block[:, second, 0]]))
        sizes[metric.is_category] = sizes[metric.is_category] > 1e-9
        sizes *= metric.stretch[:, None]
        yield sizes


def embedded(metric: Metric, axes: Axes, scaled: Floats) -> Floats:
    """The points in a space where the metric is Euclidean: a category is a simplex's corner."""
    columns = [(scaled * metric.stretch)[:, ~metric.is_category]]
    for k in np.flatnonzero(metric.is_category):
        positions = np.round(scaled[:, k : k + 1] * axes.high[k])
        columns.append((positions == np.arange(axes.high[k] + 1)) * metric.stretch[k] / np.sqrt(2))
    return np.hstack(columns)


@inlined
def gap(is_category: bool, difference: float) -> float:
    """The gap on one factor, before its stretch."""
    size = abs(difference)
    return (1.0 if size > 1e-9 else 0.0) if is_category else size


@inner_kernel
def squares(metric: Metric, columns: Floats, point: Floats, out: Floats) -> None:
    """The squared distance from `point` to each of the points in `columns` (d, n)."""
    fill(out, 0.0)
    for k in range(len(point)):
        x, column, weight = point[k], columns[k], metric.stretch[k] ** 2
        if metric.is_category[k]:
            for run in range(len(out)):
                out[run] += weight * gap(True, column[run] - x)
        else:
            for run in range(len(out)):
                out[run] += weight * (column[run] - x) ** 2
