"""The optimal weights on a working set, by a primal-dual interior-point method (Mehrotra, 1992).

Equations and floors may leave the working set no design, or none that is strictly inside them. So
with those, every row is elastic: it may be broken at a `penalty`, which bounds its price.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from elbowroom.approximate.candidates.candidates import Candidates
from elbowroom.approximate.incumbent import Incumbent
from elbowroom.approximate.interior.expansion import CompoundExpansion, Expansion
from elbowroom.approximate.interior.newton_step import (
    CURVATURE,
    DX,
    FIRST,
    GIVE,
    SECOND,
    SIZE,
    SURPLUS,
    UNUSED,
    X,
    Z,
    correct,
    follow,
    measure,
)
from elbowroom.approximate.interior.newton_system import (
    Solver,
    dense_solver,
    has_low_rank,
    low_rank_solver,
)
from elbowroom.arrays import Bools, Floats
from elbowroom.criteria.information.compound import Compound
from elbowroom.job import Steps

_MAX_ITERATIONS = 120
_SLOW = 800  # Points from which each iterate is worth offering.


class Solution(NamedTuple):
    """`prices` are the limits' duals. `supported` marks the weights that do not tend to 0.

    `strain` is the most by which a row is broken because its price has reached the penalty.
    """

    weights: Floats
    prices: Floats
    supported: Bools
    strain: float


def optimise(working: Candidates, best: Incumbent, gap: float, penalty: float) -> Steps[Solution]:
    """Maximise m log Φ until the duality gap is below `gap`. The set must estimate the model."""
    point, m, settled = _Iterate(working, best, penalty), len(working.model), 0
    is_slow = len(working) > _SLOW and not point.is_low_rank and working.limits.is_scalable
    for _ in range(_MAX_ITERATIONS):
        if is_slow and best.offer(working, point.weights.copy()):
            yield best.snapshot("weighing")
        elif len(working) > 150:
            yield None
        if not (yield from point.linearise()):
            break
        reached, dual, primal = measure(point.pairs, point.by_point, point.by_row, point.capped)
        is_accurate = dual < max(gap, 1e-12 * m) and primal < max(1e-11, 1e-3 * gap / m)
        settled = settled + 1 if reached < gap else 0  # Rounding may leave a residual for good.
        if (settled and is_accurate) or settled == 10:
            break
        solve = yield from point.factorise()
        if solve is None or not (yield from point.step(solve, gap)):
            break
    return point.solution()


class _Iterate:
    """The weights and prices on the way. Each row is divided by its room, and idle ones dropped."""

    def __init__(self, working: Candidates, best: Incumbent, penalty: float) -> None:
        limits, n, m = working.limits, len(working), len(working.model)
        self.expansion: Expansion | CompoundExpansion
        if isinstance(best.criterion, Compound):
            self.expansion = CompoundExpansion(best.criterion, best.earlier, working.regressors)
        else:
            self.expansion = Expansion(best.criterion, best.earlier, working.regressors)
        self.working = working
        self.is_low_rank = isinstance(self.expansion, Expansion) and has_low_rank(m, n)
        is_used = working.used(np.ones(n)) != 0
        is_used[: limits.dense] |= limits.equal
        self.index = np.flatnonzero((limits.room < 0) | (is_used & (limits.room > 0)))
        self.scale, self.room = np.abs(limits.room[self.index]), np.sign(limits.room[self.index])
        self.rows: Floats | sparse.csr_array
        if self.is_low_rank:
            rows = sparse.diags_array(1 / self.scale) @ working.sparse_matrix()[self.index]
            self.rows = sparse.csr_array(rows)
            size, reach = (x.max(axis=0).toarray() for x in (self.rows, abs(self.rows)))
        else:
            self.rows = working.matrix()[self.index] / self.scale[:, None]
            size, reach = self.rows.max(axis=0), np.abs(self.rows).max(axis=0)

        self.capped = n * limits.is_capped
        self.by_point, self.by_row = np.zeros((4, n)), np.zeros((3, len(self.index)))
        self.by_point[SIZE], self.reach = size, reach
        weights = np.minimum(0.9 / size / (self.rows @ (1 / size)).max(), 0.5 * working.caps)
        parts = [weights, (working.caps - weights)[: self.capped]]
        unused, lowest = self.room - self.rows @ weights, np.zeros(len(self.index))
        if limits.is_scalable:
            parts.append(unused)
            centre = m / sum(map(len, parts))
        else:
            lowest[self.index < limits.dense * limits.equal] = -penalty
            centre = 0.3 * penalty
            parts += _centred_slacks(unused, penalty - lowest, centre)
        self.pairs = np.zeros((5, sum(map(len, parts))))
        self.pairs[X] = np.concatenate(parts)
        self.pairs[Z] = centre / self.pairs[X]
        self.weights = self.pairs[X, :n]
        self.prices = lowest + self.pairs[Z, n + self.capped :][: len(unused)]
        self.penalty = math.inf if limits.is_scalable else penalty

    def linearise(self) -> Steps[bool]:
        """Find the surplus of each point and what is left of each row. False if M is singular."""
        if not (yield from self.expansion.move_to(self.weights)):
            return False
        self.by_point[SURPLUS] = self.expansion.sensitivity - self.prices @ self.rows
        self.by_row[UNUSED] = self.room - self.rows @ self.weights
        return True

    def factorise(self) -> Steps[Solver | None]:
        local, diagonals = self.expansion, (self.by_point[CURVATURE], self.by_row[GIVE])
        if isinstance(self.rows, np.ndarray):
            return (yield from dense_solver((yield from local.hessian()), self.rows, *diagonals))
        assert isinstance(local, Expansion)
        dense = int((self.index < self.working.limits.dense).sum())
        return (
            yield from low_rank_solver(local.whitened, local.targets, self.rows, dense, *diagonals)
        )

    def step(self, solve: Solver, gap: float) -> Steps[bool]:
        """False if it is stuck."""
        pairs, sides = self.pairs, (self.by_point[FIRST], self.by_row[SECOND])
        length = follow(pairs, *solve(*sides), self.capped)
        correct(pairs, self.by_point, self.by_row, self.capped, length, gap)
        step, price_step = solve(*sides)
        length = follow(pairs, step, price_step, self.capped)

        if length * (step / self.weights).min() < -0.75:
            length = yield from self.expansion.trusted(step, length)
        if not length > 1e-10:
            return False
        pairs[:DX] += length * pairs[DX : 2 * DX]
        self.prices += length * price_step
        return True

    def solution(self) -> Solution:
        n, m = len(self.weights), len(self.working.model)
        limits, prices = self.working.limits, np.zeros(self.working.limits.count)
        is_equation = self.index < limits.dense * limits.equal
        own = np.where(is_equation, self.prices, np.maximum(self.prices, 0))
        prices[self.index] = own / self.scale
        supported = self.weights * self.reach > self.pairs[Z, :n] / self.reach / m / n
        if isinstance(self.expansion, CompoundExpansion):
            supported |= self.expansion.are_needed(self.weights)
        broken = (self.rows @ self.weights - self.room) * np.sign(own)
        strain = broken[np.abs(own) > 0.99 * self.penalty].max(initial=0)
        return Solution(self.weights.copy(), prices, supported, float(strain))


def _centred_slacks(unused: Floats, width: Floats, centre: float) -> list[Floats]:
    """A slack and a breach that differ by `unused`, whose duals `centre` / x add up to `width`."""
    half = centre / width
    mean = half + np.hypot(unused / 2, half)
    return [mean + unused / 2, mean - unused / 2]
