"""The passes over all candidates that every approximate method makes."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import kernel

_TILE = 256  # Candidates at a time: their regressors stay in the nearest cache.


@kernel
def information_matrix(regressors: Floats, weights: Floats, start: int, stop: int) -> Floats:
    """Σ w f f' (2.3) over these candidates. `regressors` is (m, n)."""
    m = len(regressors)
    matrix, weighted = np.zeros((m, m)), np.empty(_TILE)
    for first in range(start, stop, _TILE):
        last = min(first + _TILE, stop)
        share = weights[first:last]
        for a in range(m):
            row = regressors[a, first:last]
            for x in range(len(row)):
                weighted[x] = share[x] * row[x]
            for b in range(a + 1):
                row, total = regressors[b, first:last], 0.0
                for x in range(len(row)):
                    total += weighted[x] * row[x]
                matrix[a, b] += total
                matrix[b, a] = matrix[a, b]
    return matrix


@kernel
def squared_norms(regressors: Floats, root: Floats, start: int, stop: int, out: Floats) -> None:
    """|root @ f|² of these candidates: the variance function (2.7), if root'root is M⁻¹."""
    image = np.empty(_TILE)
    for first in range(start, stop, _TILE):
        last = min(first + _TILE, stop)
        total = out[first:last]
        total[:] = 0.0
        for a in range(len(root)):
            image[: len(total)] = 0.0
            for b in range(len(regressors)):
                entry, row = root[a, b], regressors[b, first:last]
                if entry != 0:
                    for x in range(len(row)):
                        image[x] += entry * row[x]
            for x in range(len(total)):
                total[x] += image[x] * image[x]


@kernel
def cell_numbers(points: Floats, strata: Ints, sides: Ints, count: int) -> Ints:
    """Each point's stratum and cell of a grid with these `sides`, hashed below `count`."""
    cells = np.empty(len(points), np.int64)
    for x in range(len(points)):
        cell = 0
        for k in range(points.shape[1]):
            cell = cell * sides[k] + int(points[x, k] * (sides[k] - 1e-9))
        for k in range(len(strata)):
            cell = cell * 31 + strata[k, x]
        cells[x] = cell % count
    return cells


@kernel
def best_of_cells(scores: Floats, cells: Ints, count: int) -> Ints:
    """The candidate with the highest score in each of `count` cells; -1 for an empty one."""
    best, top = np.full(count, -1), np.full(count, -np.inf)
    for x in range(len(scores)):
        if scores[x] > top[cells[x]]:
            best[cells[x]], top[cells[x]] = x, scores[x]
    return best


@kernel
def best_pair(values: Floats, excess: Floats) -> tuple[float, int, int]:
    """The largest mean of `values` over weights under which `excess` averages 0.

    With d(x) and c(x) - 1 this is m + ε of Theorem 3.2. It is found as the least over h of
    max(values - h * excess) (Theorem 3.1 ii), in a few passes and not over all pairs. Also returns
    the two points that reach it, with excess above and below 0, or one with excess 0 twice.
    """
    slope, bound, above, below, level = 0.0, np.inf, -1, -1, -1
    for _ in range(60):
        top_above = top_below = top_level = -np.inf
        for x in range(len(values)):
            height = values[x] - slope * excess[x]
            if excess[x] > 0:
                if height > top_above:
                    top_above, above = height, x
            elif excess[x] < 0:
                if height > top_below:
                    top_below, below = height, x
            elif height > top_level:
                top_level, level = height, x
        if above < 0 or below < 0:
            return top_level, level, level
        bound = min(bound, max(top_above, top_below))
        slope = (values[above] - values[below]) / (excess[above] - excess[below])
        if bound <= (values[above] - slope * excess[above]) * (1 + 1e-14):
            break
    return (top_level, level, level) if top_level >= bound else (bound, above, below)
