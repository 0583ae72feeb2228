"""Linear limits on the numbers of new runs in cells, which every permissible design keeps."""

from __future__ import annotations

from typing import Protocol, Self

import numpy as np
from scipy import sparse

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.bounds import separation
from elbowroom.bounds.impossible.places import earlier_in, membership
from elbowroom.bounds.prices.balls import Balls
from elbowroom.bounds.prices.cells import Cells
from elbowroom.problem.rules.box_strata import UNKNOWN
from elbowroom.validated.numerics import NumericProblem

_DELTAS = 4


class PricedSets(Protocol):
    """Limits ``load(runs) <= room``. `charge` is the transpose of `load`.

    A cell lies in about `overlap` of the sets, and the two calls `cost` about that many seconds.
    """

    room: Floats
    overlap: int
    cost: float

    def load(self, weights: Floats) -> Floats: ...

    def charge(self, prices: Floats) -> Floats: ...

    def inherited(self, coarser: Self, prices: Floats) -> Floats: ...


class Rows:
    """A `PricedSets` that is given as a matrix."""

    def __init__(self, matrix: sparse.csr_array, room: Floats) -> None:
        self.matrix, self._transpose, self.room = matrix, matrix.T.tocsr(), room
        self.overlap = max(round(matrix.nnz / matrix.shape[1]), 1)
        self.cost = 3e-5 + 3e-9 * matrix.nnz

    def load(self, weights: Floats) -> Floats:
        return self.matrix @ weights

    def charge(self, prices: Floats) -> Floats:
        return self._transpose @ prices

    def inherited(self, coarser: Rows, prices: Floats) -> Floats:
        """The same `prices`, unless finer cells have made other rows."""
        return prices if len(coarser.room) == len(self.room) else np.zeros(len(self.room))


class Windows:
    """A `PricedSets` of ranges of one factor, on which the cells `members` keep a `gap`."""

    def __init__(self, low: Floats, high: Floats, members: Ints, gap: float) -> None:
        self._cells, self._members = len(low), members
        ends, self._piece = np.unique(low[members] + 1j * high[members], return_inverse=True)
        starts, reached = ends.real, np.maximum.accumulate(ends.imag)
        self._first = np.arange(len(starts))
        self._beyond = np.maximum(np.searchsorted(reached, starts + gap), self._first + 1)
        self.room = np.floor((reached[self._beyond - 1] - starts) / gap * (1 + 1e-12)) + 1
        self._middles = (starts + reached[self._beyond - 1]) / 2
        self.overlap = round((self._beyond - self._first).mean())
        self.cost = 4e-5 + 8e-9 * len(low)

    def load(self, weights: Floats) -> Floats:
        sums = np.append(0, np.bincount(self._piece, weights[self._members]).cumsum())
        return sums[self._beyond] - sums[self._first]

    def charge(self, prices: Floats) -> Floats:
        ended = np.bincount(self._beyond, prices, len(prices) + 1)[:-1]
        charges = np.zeros(self._cells)
        charges[self._members] = (prices - ended).cumsum()[self._piece]
        return charges

    def inherited(self, coarser: Windows, prices: Floats) -> Floats:
        """The `prices` of `coarser` windows, each moved to the nearest of these."""
        places = np.interp(coarser._middles, self._middles, self._first).round().astype(np.int64)
        return np.bincount(places, prices, len(self.room)).astype(float)


def privacy_sets(numeric: NumericProblem, cells: Cells) -> list[PricedSets]:
    """What the spacing rule asks. The rule "strata" is among the `linear_limits`."""
    spacing = numeric.spacing
    if spacing is None or spacing.by is not None:
        return []
    if cells.are_points and len(cells) <= most_compared(numeric) and not spacing.has_gaps:
        return [_cliques(conflict_matrix(numeric, cells.low))]
    if spacing.delta is None:
        return []
    deltas, sets = separation.least_values(spacing.delta, cells.low, cells.high), list[PricedSets]()
    for delta in np.unique(np.quantile(deltas, np.arange(_DELTAS) / _DELTAS, method="lower")):
        members = np.flatnonzero(deltas >= delta)
        for k, gap in enumerate(separation.gaps(numeric, delta)):
            if gap > 0:
                sets.append(Windows(cells.low[:, k], cells.high[:, k], members, gap))
        if cells.pitch.any():
            sets.append(Balls(numeric, cells.low, cells.high, cells.pitch, members, delta))
    return [family for family in sets if family.overlap]


def most_compared(numeric: NumericProblem) -> int:
    """The most points whose pairs can all be tested in one step. A user's own test may be slow."""
    return 800 if numeric.rule.has_kernel else 200


def conflict_matrix(numeric: NumericProblem, points: Floats) -> Bools:
    """Whether two new runs may not be at each pair of these points, in whichever order."""
    assert numeric.spacing is not None
    if numeric.spacing.by is not None:
        labels = numeric.spacing.by.labels(points)
        return labels[:, None] == labels
    clashes = np.array([numeric.spacing.conflicts(point, points) for point in points])
    return clashes & clashes.T


def _cliques(conflicts: Bools) -> Rows:
    """For each point, two sets that all conflict, grown from the two ends of the list."""
    found = set()
    usable = conflicts & conflicts.diagonal()
    neighbours = [int.from_bytes(np.packbits(row, bitorder="little"), "little") for row in usable]
    for point in np.flatnonzero(conflicts.diagonal()).tolist():
        for from_top in (False, True):
            clique, left = [point], neighbours[point] & ~(1 << point)
            while left:
                clique.append((left if from_top else left & -left).bit_length() - 1)
                left &= neighbours[clique[-1]] & ~(1 << clique[-1])
            found.add(tuple(sorted(clique)))
    matrix = np.zeros((max(len(found), 1), len(conflicts)))
    for row, members in zip(matrix, sorted(found), strict=False):
        row[list(members)] = 1
    return Rows(sparse.csr_array(matrix), np.ones(len(matrix)))


def linear_limits(numeric: NumericProblem, cells: Cells) -> Rows:
    """The budgets and quotas, less what earlier runs have used. Entries are about 1 in size."""
    blocks, rooms = [sparse.csr_array((0, len(cells)))], [np.empty(0)]
    for budget in numeric.budgets:
        costs = separation.least_values(budget.per_run, cells.low, cells.high)
        spent = budget.per_run(numeric.fixed.scaled).sum() if len(numeric.fixed) else 0
        unit = budget.total / numeric.runs
        blocks.append(sparse.csr_array(costs[None] / unit))
        rooms.append(np.array([budget.total * (1 + 2 * TOLERANCE) - spent]) / unit)
    for quota, labels in zip(numeric.all_quotas, cells.labels, strict=True):
        if quota.at_most < numeric.runs:
            strata = np.unique(labels[np.isfinite(labels)])
            most = np.floor(quota.at_most * (1 + 2 * TOLERANCE))
            blocks.append(membership(strata, labels))
            rooms.append(np.maximum(most - earlier_in(numeric, quota, strata), 0))
        if quota.at_least and UNKNOWN not in labels:
            strata = np.intersect1d(quota.known_labels, labels)
            least = np.ceil(quota.at_least * (1 - 2 * TOLERANCE))
            blocks.append(-membership(strata, labels))
            rooms.append(earlier_in(numeric, quota, strata) - least)
    return Rows(sparse.vstack(blocks, format="csr"), np.concatenate(rooms))
