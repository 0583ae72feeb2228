"""D, A and I: functions of the information matrix (thesis II.1.2)."""

from __future__ import annotations

import math
import weakref

import numpy as np
from scipy.linalg import lapack

from elbowroom.arrays import Floats
from elbowroom.geometry.cubature import cubature
from elbowroom.job import blocks
from elbowroom.problem.region import Region
from elbowroom.problem.regressors import Regressors

_SINGULAR = 1e-10
_moments: weakref.WeakKeyDictionary[Regressors, tuple[Floats, bool]] = weakref.WeakKeyDictionary()


class Information:
    """A criterion Φ(M) over the working regressors.

    D is det(M)^(1/m) (2.6). A and I are 1 / tr(K M⁻¹ K'), where K is `targets`: the stated
    parameters for A, and a root of the region's moment matrix for I.
    """

    def __init__(self, name: str, regressors: Regressors, region: Region) -> None:
        self.regressors = regressors
        self.targets: Floats | None = None
        self.is_sampled = False
        if name == "A":
            self.targets = regressors.to_working
        elif name == "I":
            if regressors not in _moments:
                _moments[regressors] = _moment_root(regressors, region)
            self.targets, self.is_sampled = _moments[regressors]

    def value(self, points: Floats, weights: Floats) -> float:
        """Φ of the design, or 0 if it is singular."""
        root = _root(self.regressors, points, np.maximum(weights, 0))
        spectrum = np.linalg.svd(root, compute_uv=False)
        if len(root) < len(self.regressors) or spectrum[-1] <= _SINGULAR * spectrum[0]:
            return 0.0
        return self.linearise(root.T)[0]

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


def _root(regressors: Regressors, points: Floats, weights: Floats) -> Floats:
    """The upper triangular R with R'R = M, by QR, which does not square the condition number."""
    root = np.empty((0, len(regressors)))
    for block in blocks(len(points), 16384):
        rows = regressors(points[block]) * np.sqrt(weights[block])[:, None]
        root = np.asarray(np.linalg.qr(np.vstack([root, rows]), mode="r"))
    return root


def _moment_root(regressors: Regressors, region: Region) -> tuple[Floats, bool]:
    """A root of the mean of f f' over the region, and whether it comes from a sample."""
    exponents = regressors.exponents
    if exponents is not None and region.is_box:
        moments = np.ones((len(exponents), len(exponents)))
        for levels, powers in zip(region.axes.levels, exponents.T, strict=True):
            means = [
                (p + 1) % 2 / (p + 1) if levels is None else np.mean((2 * levels - 1) ** p)
                for p in range(2 * powers.max() + 1)
            ]
            moments *= np.array(means)[powers[:, None] + powers]
        whitening = regressors.whitening
        return np.asarray(np.linalg.cholesky(whitening.T @ moments @ whitening).T, float), False
    degree = regressors.degree
    points, weights, is_rule = cubature(region, None if degree is None else 2 * degree)
    return _root(regressors, points, weights), not is_rule
