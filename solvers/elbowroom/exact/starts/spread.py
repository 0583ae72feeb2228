"""Starts that spread over the region: each run is the furthest from those before it."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import kernel
from elbowroom.compiler.vectors import fill


def spread_out(
    given: Floats, pool: Floats, runs: int, stretch: Floats, rng: np.random.Generator
) -> Ints:
    """Positions in `pool` of the points that bring those `given` up to so many runs."""
    some = rng.permutation(len(pool))[: max(2000, 4 * runs)]
    columns = np.ascontiguousarray((np.vstack([given, pool[some]]) * stretch).T)
    return np.asarray(some[_farthest_first(columns, runs, len(given))[len(given) :] - len(given)])


@kernel
def _farthest_first(columns: Floats, count: int, given: int) -> Ints:
    """Positions of `count` of the points in `columns` (d, n), starting with the first `given`."""
    chosen, place = np.empty(count, np.int64), 0
    nearest, squared = np.full(columns.shape[1], np.inf), np.empty(columns.shape[1])
    for c in range(count):
        chosen[c] = place
        fill(squared, 0.0)
        for k in range(len(columns)):
            column, here = columns[k], columns[k, place]
            for p in range(len(column)):
                squared[p] += (column[p] - here) ** 2
        place, furthest = c + 1, -1.0
        for p in range(given, len(nearest)):
            nearest[p] = min(nearest[p], squared[p])
            if nearest[p] > furthest and c + 1 >= given:
                place, furthest = p, nearest[p]
    return chosen
