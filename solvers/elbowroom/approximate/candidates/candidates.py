"""The finite design space: candidate points with their regressors and their use of each limit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from elbowroom.approximate.candidates.limits import Limits
from elbowroom.approximate.kernels import (
    best_of_cells,
    cell_numbers,
    information_matrix,
    squared_norms,
)
from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.criteria.information.model import InformationModel
from elbowroom.job import Job, blocks
from elbowroom.problem.model.regressors import Regressors

_CELLS = 8191
_SMALL = 20_000  # Numbers for which sharing out the work would cost more than doing it.
_MANY_TERMS = 48  # From here on BLAS is quicker than the kernels.


class Stacked:
    """A model under a prior, whose `columns` have m rows for each node."""

    def __init__(self, model: InformationModel) -> None:
        self.axes, self.columns = model.regressors.axes, model.columns
        self._terms = len(model.regressors)

    def __len__(self) -> int:
        return self._terms


@dataclass(frozen=True)
class Candidates:
    """Scaled `points` (n, d), working `regressors` (m, n), and `usage`, `strata` and `caps` as in
    `Limits`. It `is_whole` if it has every point of the region at which a new run may stand.

    Under a prior the regressors are `Stacked`, and the first m rows are those of a central node.
    """

    model: Regressors | Stacked
    limits: Limits
    points: Floats
    regressors: Floats
    usage: Floats
    strata: Ints
    caps: Floats
    is_whole: bool = False

    @classmethod
    def at(cls, model: Regressors | Stacked, limits: Limits, points: Floats) -> Candidates:
        regressors = model.columns(points)
        usage, strata = limits.usage(points), limits.strata(points)
        caps = limits.caps(points, usage, strata)
        return cls(model, limits, points, regressors, usage, strata, caps)

    def __len__(self) -> int:
        return len(self.points)

    def moved_to(self, points: Floats) -> Candidates:
        """Other points of the same problem."""
        return Candidates.at(self.model, self.limits, points)

    def under(self, limits: Limits) -> Candidates:
        """The same points, with limits that may know more strata."""
        if limits is self.limits:
            return self
        strata = limits.strata(self.points)
        caps = limits.caps(self.points, self.usage, strata)
        return replace(self, limits=limits, strata=strata, caps=caps)

    def take(self, chosen: Ints | Bools) -> Candidates:
        index = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        regressors, usage = self.regressors.take(index, axis=1), self.usage.take(index, axis=1)
        points, strata, caps = self.points[index], self.strata.take(index, axis=1), self.caps[index]
        return Candidates(self.model, self.limits, points, regressors, usage, strata, caps)

    def with_room(self) -> Candidates:
        """Those at which a new run may stand."""
        if self.caps.all():
            return self
        return replace(self.take(self.caps > 0), is_whole=self.is_whole)

    def matrix(self) -> Floats:
        """Every row of the limits, as (rows, n)."""
        rows, (values, place) = np.zeros((self.limits.count, len(self))), self._memberships()
        rows[: self.limits.dense], rows[self.limits.dense :][place] = self.usage, values
        return rows

    def sparse_matrix(self) -> sparse.csr_array:
        shape = len(self.limits.stratum_shares), len(self)
        parts = [sparse.csr_array(self.usage), sparse.csr_array(self._memberships(), shape=shape)]
        return sparse.csr_array(sparse.vstack(parts))

    def _memberships(self) -> tuple[Floats, tuple[Ints, Ints]]:
        side, point = np.nonzero(self.strata >= 0)
        stratum = self.strata[side, point]
        return 1 / self.limits.stratum_shares[stratum], (stratum, point)

    def used(self, weights: Floats) -> Floats:
        """``matrix() @ weights``."""
        shares = self.limits.stratum_shares
        filled = np.zeros(len(shares) + 1)
        for strata in self.strata:
            filled += np.bincount(strata + 1, weights, len(filled))
        return np.concatenate([self.usage @ weights, filled[1:] / shares])

    def charge(self, prices: Floats) -> Floats:
        """``prices @ matrix()``: what a unit of weight at each point takes from the limits."""
        dense = self.limits.dense
        total = prices[:dense] @ self.usage
        if len(self.strata):
            per_stratum = np.append(prices[dense:] / self.limits.stratum_shares, 0)
            for strata in self.strata:
                total += per_stratum[strata]
        return np.asarray(total)

    def best_by_place(self, scores: Floats, most: int) -> Ints:
        """High scorers that lie apart: the best of each cell of a coarse grid, best first."""
        return _best_first(best_of_cells(scores, self._cells, _CELLS), scores)[:most]

    def best_by_stratum(self, scores: Floats, side: int) -> Ints:
        """The best of each stratum of one side of a quota, and of the other points, best first."""
        count = len(self.limits.stratum_shares) + 1
        return _best_first(best_of_cells(scores, self.strata[side] + 1, count), scores)

    @cached_property
    def _cells(self) -> Ints:
        axes = self.model.axes
        sides = np.where(axes.is_category, axes.high + 1, 1)
        cells = max(150, 6 * len(self.model)) / sides.prod()
        sides[~axes.is_category] = max(3, math.ceil(cells ** (1 / max((sides == 1).sum(), 1))))
        points = np.ascontiguousarray(self.points)
        return cell_numbers(points, self.strata, sides.astype(np.int64), _CELLS)


def _best_first(index: Ints, scores: Floats) -> Ints:
    index = index[index >= 0]
    return index[np.argsort(-scores[index], kind="stable")]


def best_that_hold(scores: Floats, caps: Floats, total: float) -> Ints:
    """The highest scorers, best first, until their `caps` reach `total` or there are no more."""
    count = 1 + int(total / caps.max())
    while True:
        count = min(count, len(scores))
        top = _best_first(np.argpartition(-scores, count - 1)[:count], scores)
        held = caps[top].cumsum()
        if held[-1] >= total or count == len(scores):
            return top[: np.searchsorted(held, total) + 1]
        count *= 3


def information(regressors: Floats, weights: Floats, job: Job) -> Floats:
    if len(regressors) >= _MANY_TERMS:
        columns = regressors * np.sqrt(weights)
        return columns @ columns.T
    if regressors.size <= _SMALL:
        return information_matrix(regressors, weights, 0, len(weights))
    parts = job.map(
        lambda block: information_matrix(regressors, weights, block.start, block.stop),
        _blocks(regressors),
    )
    return sum(parts[1:], parts[0])


def sensitivities(regressors: Floats, root: Floats, job: Job) -> Floats:
    out = np.empty(regressors.shape[1])
    fill_sensitivities(regressors, root, slice(0, len(out)), out, job)
    return out


def fill_sensitivities(
    regressors: Floats, root: Floats, part: slice, out: Floats, job: Job
) -> None:
    def fill(block: slice) -> None:
        start, stop = part.start + block.start, part.start + block.stop
        if root.ndim == 3:
            image = root @ regressors[:, start:stop].reshape(len(root), -1, stop - start)
            out[start:stop] = np.einsum("kij,kij->j", image, image)
        elif len(regressors) < _MANY_TERMS:
            squared_norms(regressors, root, start, stop, out)
        else:
            image = root @ regressors[:, start:stop]
            out[start:stop] = np.einsum("ij,ij->j", image, image)

    if 0 < regressors.size <= _SMALL:
        fill(slice(0, part.stop - part.start))
    else:
        job.map(fill, _blocks(regressors[:, part]))


def _blocks(regressors: Floats) -> list[slice]:
    m, n = regressors.shape
    return blocks(n, 256 * math.ceil(8000 / m**2))


def distinct(points: Floats, decimals: int = 11) -> Floats:
    """The points without repeats, in the order in which they first occur."""
    keys = (points.round(decimals) * _SCRAMBLE[: points.shape[1]]).sum(axis=1)
    return points[np.sort(np.unique(keys, return_index=True)[1])]


_SCRAMBLE = np.random.default_rng(0).random(1000)
