"""The finite design space: candidate points with their regressors and their use of each limit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elbowroom.approximate.kernels import best_of_cells, information_matrix, squared_norms
from elbowroom.approximate.limits import Limits
from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.geometry.polytope import corners
from elbowroom.job import Job, Steps, blocks
from elbowroom.problem.problem import Problem, numerics
from elbowroom.problem.region import Region
from elbowroom.problem.regressors import Regressors

MAX_CANDIDATES = 12_000_000
MAX_NUMBERS = 500_000_000
"""Candidates times (terms + factors): 4 GB."""

BASELINE_GRID = 10_500
"""Candidates that stand for a continuous region in the methods that cannot refine it."""

_CELLS = 8191
_SMALL = 20_000  # Numbers for which sharing out the work would cost more than doing it.


@dataclass(frozen=True)
class Candidates:
    """Scaled `points` (n, d), working `regressors` (m, n), `usage` and `strata` as in `Limits`."""

    model: Regressors
    limits: Limits
    points: Floats
    regressors: Floats
    usage: Floats
    strata: Ints

    @classmethod
    def at(cls, model: Regressors, limits: Limits, points: Floats) -> Candidates:
        regressors = model.whitening.T @ model.raw(points).T
        return cls(model, limits, points, regressors, limits.usage(points), limits.strata(points))

    def __len__(self) -> int:
        return len(self.points)

    def moved_to(self, points: Floats) -> Candidates:
        """Other points of the same problem."""
        return Candidates.at(self.model, self.limits, points)

    def take(self, chosen: Ints | Bools) -> Candidates:
        index = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        regressors, usage = self.regressors.take(index, axis=1), self.usage.take(index, axis=1)
        strata = self.strata.take(index, axis=1)
        return Candidates(self.model, self.limits, self.points[index], regressors, usage, strata)

    def matrix(self) -> Floats:
        """Every row of the limits, as (rows, n)."""
        member = (self.strata[:, None] == np.arange(len(self.limits.stratum_shares))[:, None]).any(
            0
        )
        return np.vstack([self.usage, member / self.limits.stratum_shares[:, None]])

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
        per_stratum = np.append(prices[dense:] / self.limits.stratum_shares, 0)
        for strata in self.strata:
            total += per_stratum[strata]
        return np.asarray(total)

    def best_by_place(self, scores: Floats, most: int) -> Ints:
        """High scorers that lie apart: the best of each cell of a coarse grid, best first."""
        best = best_of_cells(scores, self._cells, _CELLS)
        best = best[best >= 0]
        return best[np.argsort(-scores[best], kind="stable")[:most]]

    @cached_property
    def _cells(self) -> Ints:
        d = self.points.shape[1]
        side = max(3, math.ceil(max(150, 6 * len(self.regressors)) ** (1 / d)))
        cells = np.zeros(len(self), np.int64)
        for column in self.points.T:
            cells = cells * side + (column * (side - 1e-9)).astype(np.int64)
        for strata in self.strata:
            cells = cells * 31 + strata
        return cells % _CELLS


def information(regressors: Floats, weights: Floats, job: Job) -> Floats:
    if regressors.size <= _SMALL:
        return information_matrix(regressors, weights, 0, len(weights))
    parts = job.map(
        lambda block: information_matrix(regressors, weights, block.start, block.stop),
        _blocks(regressors),
    )
    return sum(parts[1:], parts[0])


def sensitivities(regressors: Floats, root: Floats, job: Job) -> Floats:
    out = np.empty(regressors.shape[1])
    if regressors.size <= _SMALL:
        squared_norms(regressors, root, 0, len(out), out)
    else:
        job.map(
            lambda b: squared_norms(regressors, root, b.start, b.stop, out), _blocks(regressors)
        )
    return out


def _blocks(regressors: Floats) -> list[slice]:
    m, n = regressors.shape
    return blocks(n, 256 * math.ceil(8000 / m**2))


def build_candidates(problem: Problem, job: Job, grid: int = 20_000) -> Steps[Candidates]:
    """Every point of a discrete region. With continuous factors, a `grid` of about this size."""
    known = numerics(problem)
    points = candidate_points(known.region, len(known.regressors), grid)
    yield None
    limits, n = Limits(problem, points), len(points)
    whole = Candidates(
        known.regressors,
        limits,
        points,
        regressors=np.empty((len(known.regressors), n)),
        usage=np.empty((limits.dense, n)),
        strata=np.empty((len(limits.quotas), n), np.int64),
    )

    def fill(block: slice) -> None:
        part = whole.moved_to(points[block])
        whole.regressors[:, block] = part.regressors
        whole.usage[:, block], whole.strata[:, block] = part.usage, part.strata

    parts = blocks(n, 16384)
    for batch in blocks(len(parts), 4 * job.threads):
        job.map(fill, parts[batch])
        yield None
    return whole


def candidate_points(region: Region, terms: int, grid: int) -> Floats:
    axes = region.axes
    discrete = [levels for levels in axes.levels if levels is not None]
    if len(discrete) == len(axes):
        most = min(MAX_CANDIDATES, MAX_NUMBERS // (terms + len(axes)))
        points = region.lattice(discrete, most)
        if points is None:
            raise refusal(
                "factors",
                f"their levels make {region.grid_size:,.0f} candidates, "
                f"and the limit for this model is {most:,}",
                "Use fewer levels, or leave levels out to make a factor continuous.",
            )
        return points

    room = (grid / math.prod(map(len, discrete))) ** (1 / (len(axes) - len(discrete)))
    side = max(int(room + 1) // 2 * 2 - 1, 3)
    if side > 10:  # Round steps: a tenth, a twentieth, and so on.
        side = (side - 1) // 10 * 10 + 1
    even = np.arange(side) / (side - 1)
    lattice = region.lattice([even if x is None else x for x in axes.levels], 12 * grid)
    if lattice is not None and region.is_box and side > 10:
        return lattice
    rng = np.random.default_rng(0)
    sample = region.sample(grid // 4 + 4 * terms, rng)
    vertices = corners(region, rng)
    ends = rng.integers(len(vertices), size=(2, min(grid // 8, 2 * len(vertices) ** 2)))
    parts = [sample, vertices, (vertices[ends[0]] + vertices[ends[1]]) / 2]
    parts.append(rng.integers(3, size=(grid, len(axes))) / 2 if lattice is None else lattice)
    points = region.onto_levels(np.vstack(parts))
    return distinct(points[region.contains(points)])


def distinct(points: Floats, decimals: int = 11) -> Floats:
    """The points without repeats, in the order in which they first occur."""
    keys = points.round(decimals) @ np.random.default_rng(0).random(points.shape[1])
    return points[np.sort(np.unique(keys.round(15), return_index=True)[1])]


def bound_basis(candidates: Candidates, *, climbed: bool = False) -> str:
    """In words, what a bound from these candidates rests on."""
    n = len(candidates)
    if candidates.model.axes.is_discrete.all():
        return f"proved over all {n:,} candidates"
    if climbed:
        return f"checked on {n:,} points of the region and at the peaks climbed from them"
    return f"proved over {n:,} points of the region, not between them"
