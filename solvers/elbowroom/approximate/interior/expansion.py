"""The criterion to second order in the weights, as an interior-point step needs it."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lapack

from elbowroom.approximate.interior.blocked import product
from elbowroom.arrays import Bools, Floats
from elbowroom.criteria.information.compound import Compound
from elbowroom.criteria.information.information import Information
from elbowroom.job import Steps, blocks

_LEAST_LEFT = 0.25  # The expansion fails where a step leaves less of M in some direction.


class Expansion:
    """Of m log Φ. `whitened` are the regressors in a basis where M = I. The gradient is the
    `sensitivity`: under A and I, the squared length of `targets` times them.
    """

    def __init__(self, criterion: Information, earlier: Floats, regressors: Floats) -> None:
        self.criterion, self.earlier, self.regressors = criterion, earlier, regressors

    def move_to(self, weights: Floats) -> Steps[bool]:
        """False if M is singular."""
        f, targets = self.regressors, self.criterion.targets
        matrix = yield from product(f * weights, f.T)
        cholesky, failed = lapack.dpotrf(matrix + self.earlier, lower=True)
        if failed:
            return False
        inverse = lapack.dtrtri(cholesky, lower=True)[0]
        self.whitened = self._image = yield from product(inverse, f)
        self.targets = None
        if targets is not None:
            half = targets @ inverse.T
            self.targets = half * math.sqrt(len(f) / (half * half).sum())
            self._image = yield from product(self.targets, self.whitened)
        self.sensitivity: Floats = np.einsum("ij,ij->j", self._image, self._image)
        return True

    def hessian(self) -> Steps[Floats]:
        """Minus the Hessian."""
        (m, n), image = self.whitened.shape, self._image
        hessian = np.empty((n, n))
        for block in blocks(n, max(500_000_000 // (n * (m + 20)), 64)):
            part = np.matmul(self.whitened[:, block].T, self.whitened, out=hessian[block])
            if self.targets is None:
                part *= part
            else:
                part *= 2 * image[:, block].T @ image
                part -= self.sensitivity[block, None] / m * self.sensitivity
            if n > 150:
                yield None
        return hessian

    def trusted(self, step: Floats, length: float) -> Steps[float]:
        """`length`, shortened until so much of `step` leaves enough of M."""
        change = yield from product(self.whitened * step, self.whitened.T)
        floor = (1 - _LEAST_LEFT) * np.eye(len(change))
        while length > 1e-10 and lapack.dpotrf(floor + length * change)[1]:
            length *= 0.7
        return length


class CompoundExpansion:
    """The same for a prior or a focus. Arrays have the node as their first index."""

    def __init__(self, criterion: Compound, earlier: Floats, regressors: Floats) -> None:
        self.criterion, self.earlier = criterion, earlier
        self.regressors = regressors.reshape(len(earlier), -1, regressors.shape[1])
        self._variance = np.zeros(regressors.shape[1])

    def move_to(self, weights: Floats) -> Steps[bool]:
        f, mean, share = self.regressors, self.criterion.mean, self.criterion.nuisance_share
        try:
            inverse = np.linalg.inv(
                np.linalg.cholesky(f * weights @ f.swapaxes(1, 2) + self.earlier)
            )
        except np.linalg.LinAlgError:
            return False
        yield None
        self.whitened = inverse @ f
        self._image = mean.targets_at(inverse)[1] @ self.whitened
        self._own = np.einsum("kij,kij->j", self._image, self._image)
        self._variance = mean.weights @ np.einsum("kij,kij->kj", self.whitened, self.whitened)
        self.sensitivity: Floats = (1 - share) * self._own + share * self._variance
        yield None
        return True

    def hessian(self) -> Steps[Floats]:
        """With P and W the products of the points' whitened regressors and of their images, each
        node adds 2 P∘W. D takes off W∘W, scaled; A and I take off one term for all nodes.
        """
        (nodes, m, n), criterion = self.whitened.shape, self.criterion
        share, weights = criterion.nuisance_share, criterion.mean.weights
        is_d = criterion.is_determinant
        hessian = np.zeros((n, n))
        for rows in blocks(n, max(200_000_000 // (n * (m + 20)), 64)):
            for part in blocks(nodes, max(100_000 // (n * (rows.stop - rows.start)), 1)):
                a, b, own = self.whitened[part], self._image[part], weights[part, None, None]
                p = a[:, :, rows].swapaxes(1, 2) @ a
                if is_d and not share:
                    hessian[rows] += np.einsum("k,kij->ij", weights[part], np.square(p, out=p))
                else:
                    w = b[:, :, rows].swapaxes(1, 2) @ b
                    w *= 2 * p - w * (b.shape[1] / m / own) if is_d else 2 * p
                    hessian[rows] += ((1 - share) * w + share * own * p * p).sum(axis=0)
                yield None
        if not is_d:
            hessian -= np.outer(self._own, (1 - share) / m * self._own)
        return hessian

    def trusted(self, step: Floats, length: float) -> Steps[float]:
        change = self.whitened * step @ self.whitened.swapaxes(1, 2)
        yield None
        loss = -float(np.linalg.eigvalsh(change)[:, 0].min())
        return min(length, (1 - _LEAST_LEFT) / max(loss, 1e-300))

    def are_needed(self, weights: Floats) -> Bools:
        """Under a focus, a tiny weight may be all that keeps the other terms estimable."""
        least = min(0.01, 0.1 * self.regressors.shape[1] / len(weights))
        return (weights * self._variance > least) & (self.criterion.focus is not None)
