"""The barycentric algorithm for D (thesis 2.9), with the deletion rule of its Theorem 1.3."""

from __future__ import annotations

import math
from typing import Protocol, Self

import numpy as np

from elbowroom.approximate.candidates.candidates import information, sensitivities
from elbowroom.arrays import Bools, Floats
from elbowroom.compiler.compiled import kernel
from elbowroom.job import Job


class Polytope(Protocol):
    """A set of designs whose extreme points have a closed form."""

    def usable(self) -> Bools:
        """The points at which some design of the set has weight."""

    def restricted(self, kept: Bools) -> Self:
        """The same set on fewer points."""

    def start(self) -> Floats:
        """A design with every weight positive."""

    def update(self, weights: Floats, variances: Floats, m: int) -> None:
        """Apply (2.9) in place."""

    def largest_mean(self, variances: Floats) -> float:
        """The largest mean variance of an extreme design: m + ε."""

    def reaches(self, variances: Floats, threshold: float) -> Bools:
        """The points in some extreme design whose mean variance is at least `threshold`."""

    def renormalise(self, weights: Floats) -> None:
        """Bring positive `weights` back into the set, in place."""


def deletion_threshold(m: int, excess: float) -> float:
    """h_m(ε) (2.10)."""
    return m * (1 + excess / 2 - math.sqrt(excess * (4 + excess - 4 / m)) / 2)


class Iteration:
    """The algorithm's state: `weights` on the candidates `alive`, and their `variances`.

    `value` is det(M)^(1/m) in the basis of the regressors (m, n) given; 0 if M is singular.
    """

    def __init__(self, regressors: Floats, polytope: Polytope, job: Job, period: int) -> None:
        self.job, self.period, self.steps = job, period, 0
        self.regressors, self.polytope = regressors, polytope
        self.alive = np.arange(regressors.shape[1])
        self._keep(polytope.usable())
        self.weights = self.polytope.start()
        self._measure()

    @property
    def efficiency(self) -> float:
        """The bound of Theorem 1.3 within the polytope."""
        return len(self.regressors) / self.polytope.largest_mean(self.variances)

    def step(self) -> None:
        m = len(self.regressors)
        self.polytope.update(self.weights, self.variances, m)
        self.steps += 1
        self._measure()
        if self.period and self.steps % self.period == 0:
            excess = max(self.polytope.largest_mean(self.variances) - m, 1e-12)
            kept = self.polytope.reaches(self.variances, deletion_threshold(m, excess) - 1e-9)
            if not kept.all():
                self._keep(kept)
                self.weights = self.weights[kept]
                self.polytope.renormalise(self.weights)
                self._measure()

    def _keep(self, kept: Bools) -> None:
        if not kept.all():
            self.regressors = self.regressors.compress(kept, axis=1)
            self.polytope, self.alive = self.polytope.restricted(kept), self.alive[kept]

    def _measure(self) -> None:
        self.value, self.root = _inverse_root(information(self.regressors, self.weights, self.job))
        self.variances = sensitivities(self.regressors, self.root, self.job)


@kernel
def _inverse_root(matrix: Floats) -> tuple[float, Floats]:
    """det^(1/m) and the inverse Cholesky factor. At this size LAPACK's overhead would dominate."""
    m, log_det = len(matrix), 0.0
    left, root = matrix.copy(), np.eye(m)
    for a in range(m):
        pivot = left[a, a]
        if not pivot > 1e-13 * matrix[a, a]:
            return 0.0, root
        log_det += math.log(pivot)
        for b in range(a + 1, m):
            factor = left[b, a] / pivot
            for c in range(m):
                left[b, c] -= factor * left[a, c]
                root[b, c] -= factor * root[a, c]
        for c in range(a + 1):
            root[a, c] /= math.sqrt(pivot)
    return math.exp(log_det / m), root
