"""The best approximate design that a method has seen, and its ceiling."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from elbowroom.approximate.bounds import permissible
from elbowroom.approximate.candidates.candidates import Candidates, information, sensitivities
from elbowroom.arrays import Floats
from elbowroom.criteria.information.compound import Compound
from elbowroom.criteria.information.information import Information
from elbowroom.job import Ceiling, Job, Snapshot
from elbowroom.validated.numerics import NumericProblem


class Incumbent:
    """`support` and `weights` are those of the new runs. `value` counts the earlier ones too,
    whose information matrix is `earlier`. For a `Compound` criterion, matrices and roots are
    stacks with one for each node.
    """

    def __init__(self, numeric: NumericProblem, job: Job, default_target: float) -> None:
        self.job, self._done = job, numeric.fixed.scaled
        self.criterion: Information | Compound
        self.earlier: Floats
        self.compound = numeric.compound
        if self.compound is not None:
            self.criterion, self._lost = self.compound, self.compound.nuisance_share
            f = self.compound.mean.model.stack(numeric.fixed.informative)
        else:
            self.criterion, self._lost = numeric.information, 0.0
            f = numeric.regressors.columns(numeric.fixed.informative)
        self.earlier = f @ f.swapaxes(-1, -2) / numeric.runs
        self.target = numeric.solver.efficiency or min(default_target, 1 - 4 * self._lost)
        self.support: Candidates | None = None
        self.weights = np.empty(0)
        self.value = 0.0
        self.ceiling, self.basis, self.is_proved = math.inf, "", False
        self.iterations = 0
        self._share_done = 0.0

    @property
    def efficiency(self) -> float:
        return self.value / self.ceiling

    @property
    def identity(self) -> Floats:
        return 0 * self.earlier + np.eye(len(self.criterion.regressors))

    @property
    def is_done(self) -> bool:
        return self.meets_target(self.value)

    def meets_target(self, value: float) -> bool:
        return value / self.ceiling >= self.target + min(1e-10, (1 - self.target) / 100)

    def information(self, regressors: Floats, weights: Floats) -> Floats:
        """The information matrix of the earlier runs and these weights."""
        if self.compound is not None:
            f = regressors.reshape(*self.earlier.shape[:2], len(weights))
            return self.earlier + f * weights @ f.swapaxes(1, 2)
        return self.earlier + information(regressors, weights, self.job)

    def linearise(self, regressors: Floats, weights: Floats) -> tuple[float, Floats]:
        return self.linearise_at(self.information(regressors, weights))

    def linearise_at(self, matrix: Floats) -> tuple[float, Floats]:
        """As `Information.linearise`, with the value 0 for a singular matrix."""
        try:
            cholesky = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            return 0.0, self.identity
        return self.criterion.linearise(np.asarray(cholesky, float))

    def sensitivities(self, candidates: Candidates, root: Floats) -> Floats:
        return sensitivities(candidates.regressors, root, self.job)

    def headroom(self, root: Floats, total_sensitivity: float) -> float:
        """By Theorem 1.3, no design is this many times as good as the one that gave `root`.

        `total_sensitivity` bounds the sum over the new runs, and comes from `bounds`.
        """
        if len(self._done):
            total_sensitivity += float((root @ self.earlier * root).sum())
        return total_sensitivity / len(self.criterion.regressors) / (1 - self._lost)

    def rest_on(self, basis: str, is_proved: bool) -> None:
        """Say what the next ceilings rest on. One that was not proved gives way to them."""
        if not self.is_proved:
            self.ceiling = math.inf
        if self.compound is not None and self.compound.prior is not None:
            # It holds for the rule's nodes, which only stand for the prior.
            basis = basis.replace("proved over", "checked on")
            basis, is_proved = f"{basis}, at {len(self.compound.mean):,} nodes of the prior", False
        self.basis, self.is_proved = basis, is_proved

    def bound(self, ceiling: float) -> None:
        """Lower the ceiling, unless the best design disproves the new one."""
        if ceiling > self.value * (1 - 1e-9):
            self.ceiling = min(self.ceiling, ceiling)

    def offer(self, support: Candidates, weights: Floats, *, simpler: bool = False) -> bool:
        """Keep a nearly permissible design if it is better, or `simpler` and good enough."""
        mended = permissible(support, weights)
        if mended is None:
            return False
        value = self.linearise(support.regressors, mended)[0]
        if not (value > self.value or (simpler and self.meets_target(value))):
            return False
        if (self.value == 0 or self._lost) and not self._is_regular(support, mended):
            return False
        self.support, self.weights, self.value = support, mended, value
        if value * (1 - 1e-9) > self.ceiling:
            self.ceiling = math.inf
        return True

    def _is_regular(self, support: Candidates, weights: Floats) -> bool:
        """Whether it estimates the model without weights that only the tolerance let in."""
        if not support.limits.is_scalable:
            weights = weights * (weights * support.usage.max(axis=0) > 1e-9)
        m = len(support.model)
        matrix = self.information(support.regressors, weights).reshape(-1, m, m)[0]
        try:
            np.linalg.cholesky(
                matrix - (1e-12 if self._lost else 1e-14) * matrix.trace() * np.eye(m)
            )
        except np.linalg.LinAlgError:
            return False
        return True

    def thin(self) -> None:
        """Drop as many tiny weights as the target allows."""
        if self.support is None:
            return
        load = self.weights * self.support.usage.max(axis=0)
        for power in range(2, 14):
            kept = load > load.max() * 10.0**-power
            if kept.all() or self.offer(self.support.take(kept), self.weights[kept], simpler=True):
                return

    def known_ceiling(self) -> Ceiling | None:
        if self.ceiling == math.inf:
            return None
        return Ceiling(self.ceiling, self.basis, self.is_proved)

    def snapshot(self, stage: str) -> Snapshot:
        """The share done is that of the digits of efficiency which the target asks for."""
        digits = math.log(max(1 - self.efficiency, 1e-16)) / math.log(1 - self.target)
        self._share_done = min(max(self._share_done, digits), 1.0)
        news = Snapshot(
            stage,
            ceiling=self.known_ceiling(),
            iterations=self.iterations,
            share_done=self._share_done,
            is_step=True,
        )
        if self.support is None:
            return news
        kept = self.weights > 0
        points, weights = self.with_earlier(self.support.points[kept], self.weights[kept])
        return replace(news, points=points, weights=weights, value=self.value)

    def with_earlier(self, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The rows of a whole design: each earlier run with 1/N, and then these."""
        shares = np.full(len(self._done), 1 / self.criterion.scope.runs)
        return np.vstack([self._done, points]), np.concatenate([shares, weights])
