"""The functionals D, A and I (thesis II.1.2).

Each is a criterion by itself for independent runs, one guess of the parameters, and all terms.
`Compound` applies it to any other information model.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar, final

import numpy as np
from scipy.linalg import lapack

from elbowroom.arrays import Floats
from elbowroom.criteria.base import Criterion, Scope
from elbowroom.criteria.incremental import State
from elbowroom.criteria.information.information_updates import Basis, basis_of, new_state
from elbowroom.criteria.information.model import InformationModel
from elbowroom.criteria.information.moments import SETTLED, Moments, rank_of, refined, root_of
from elbowroom.geometry.cubature import Cubature, cubatures
from elbowroom.job import blocks
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.region.region import Region

_SINGULAR = 1e-10
_MOST_POINTS = 1_100_000


class Information(Criterion):
    """A criterion Φ(M) over the working regressors.

    It is det(M)^(1/m) (2.6), or else 1 / tr(K M⁻¹ K') with K = `targets`. Its value, kernels and
    ceilings all follow from `targets`, which is the one thing that a subclass defines.
    """

    maximise = needs_model = has_bound = True
    is_determinant: ClassVar[bool] = False

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self.model = InformationModel(scope)
        self.regressors = self.model.regressors

    @property
    @abstractmethod
    def targets(self) -> Floats | None:
        """K, which is m by m and regular; None for the determinant."""

    @final
    def value(self, points: Floats, weights: Floats | None = None) -> float:
        """Φ of the design, or 0 if it is singular. Without `weights`, each run has 1/N."""
        weights = np.full(len(points), 1 / self.scope.runs) if weights is None else weights
        weights = np.maximum(weights, 0) * self.scope.gives_results(points, weights)
        root = _root(self.regressors, points, weights)
        if len(root) < len(self.regressors):
            return 0.0
        if lapack.dtrcon(root)[0] <= 1e4 * _SINGULAR:  # A quick estimate settles most designs.
            spectrum = np.linalg.svd(root, compute_uv=False)
            if spectrum[-1] <= _SINGULAR * spectrum[0]:
                return 0.0
        return self.linearise(root.T)[0]

    def loss_at(self, value: float) -> float:
        """The loss that a state has for a design of this value."""
        if not value:
            return math.inf
        loss, m = -math.log(value * self.scope.runs), len(self.regressors)
        if self.targets is not None:
            return loss
        whitening = np.abs(np.diag(self.regressors.whitening)) if len(self._basis.factors) else 1
        return loss + (self.regressors.log_det_offset + 2 * np.log(whitening).sum()) / m

    def state(self, runs: int, *, seldom_accepts: bool = False) -> State:
        return new_state(self._basis, self.model, runs, seldom_accepts)

    def move_cost(self, runs: int) -> float:
        m, steps = len(self.regressors), len(self._basis.program.constants)
        if len(self._basis.factors) and self.targets is None:
            return 1.5e-7 + 1e-8 * m + 4e-10 * m * m
        return 1.5e-7 + 6e-10 * m * m + 6e-9 * steps

    def gradient_cost(self, runs: int) -> float:
        if not len(self._basis.factors):
            return super().gradient_cost(runs)
        m = len(self.regressors)
        return 2e-6 + (runs + m) * (2e-8 + 3e-10 * m * m * (1 if self.targets is None else 2))

    @cached_property
    def _basis(self) -> Basis:
        return basis_of(self.regressors, self.targets, self.region.is_box)

    def linearise(self, cholesky: Floats) -> tuple[float, Floats]:
        """Φ at M = cholesky @ cholesky', and R such that |R f(x)|² is the sensitivity at x.

        The sensitivity is m times the derivative of log Φ by the weight at x, so that it averages
        m over the design. For D it is the variance function d(x) (2.7).
        """
        m = len(cholesky)
        inverse = lapack.dtrtri(cholesky, lower=True)[0]
        if self.targets is None:
            log_det = 2 * np.log(np.abs(np.diag(cholesky))).sum() + self.regressors.log_det_offset
            return math.exp(log_det / m), np.ascontiguousarray(inverse)
        half = self.targets @ inverse.T
        trace = float((half * half).sum())
        return 1 / trace, half @ inverse * math.sqrt(m / trace)


class D(Information):
    name, aim = "D", "Precise parameters (D)"
    is_determinant = judges_parameters = True

    @property
    def targets(self) -> None:
        return None


class A(Information):
    name, aim = "A", "Small errors on average (A)"
    judges_parameters = True

    @property
    def targets(self) -> Floats:
        """The stated parameters."""
        return self.regressors.to_working


class I(Information):  # noqa: E742
    name, aim = "I", "Precise predictions (I)"
    averages_over_region = True

    @property
    def targets(self) -> Floats:
        """A root of the region's moment matrix."""
        return self._moments.roots[0]

    @property
    def is_estimated(self) -> bool:
        return self._moments.error > SETTLED

    def caveats(self, points: Floats, weights: Floats | None = None) -> Iterator[str]:
        return self._moments.caveats()

    @cached_property
    def _moments(self) -> Moments:
        model, found = self.regressors, _moments(self.regressors, self.region)
        if (rank := rank_of(found.roots[0])) == len(model):
            return found
        everywhere = _root(model, model.probes, np.full(len(model.probes), 1 / len(model.probes)))
        if rank >= rank_of(everywhere):
            return found
        # Some terms vary only on a part with no width. Unless they count a little, a search would
        # not keep them estimable.
        rows = np.vstack([found.roots[0], 1e-3 * everywhere])
        return found._replace(roots=root_of(rows.T @ rows)[None], misses_a_part=True)


def _root(regressors: Regressors, points: Floats, weights: Floats) -> Floats:
    """The upper triangular R with R'R = M, by QR, which does not square the condition number.

    Cholesky's method is several times quicker, and is used for a large, well conditioned design.
    """
    if len(points) * len(regressors) ** 2 > 1e8:
        matrix = np.zeros((len(regressors), len(regressors)))
        for block in blocks(len(points), 8192):
            rows = regressors.raw(points[block]) * np.sqrt(weights[block])[:, None]
            matrix += rows.T @ rows
        raw_root, failed = lapack.dpotrf(matrix)
        if not failed and lapack.dtrcon(raw_root / np.sqrt(matrix.diagonal()))[0] > 1e-4:
            return np.asarray(raw_root @ regressors.whitening)
    root = np.empty((0, len(regressors)))
    for block in blocks(len(points), 16384):
        rows = regressors(points[block]) * np.sqrt(weights[block])[:, None]
        root = np.asarray(np.linalg.qr(np.vstack([root, rows]), mode="r"))
    return root


def _moments(regressors: Regressors, region: Region) -> Moments:
    """In closed form for a polynomial on a box."""
    exponents = regressors.exponents
    if exponents is not None and region.is_box:
        moments = np.ones((len(exponents), len(exponents)))
        for levels, powers in zip(region.axes.levels, exponents.T, strict=True):
            means = [
                (p + 1) % 2 / (p + 1) if levels is None else np.mean((2 * levels - 1) ** p)
                for p in range(2 * powers.max() + 1)
            ]
            used = powers > 0
            moments[used] *= np.array(means)[powers[used, None] + powers]
            moments[np.ix_(~used, used)] *= np.array(means)[powers[used]]
        return Moments(root_of(regressors.whitening.T @ moments @ regressors.whitening)[None])

    def roots_by(rule: Cubature) -> Floats:
        root = _root(regressors, rule.points, rule.weights)
        return np.pad(root, ((0, len(regressors) - len(root)), (0, 0)))[None]

    degree = None if regressors.degree is None else 2 * regressors.degree
    sample = int(np.clip(5e9 / len(regressors) ** 2, 10_000, 100_000))
    return refined(cubatures(region, degree, sample, _MOST_POINTS), roots_by, np.ones(1))
