"""Least squares beside random blocks, and the variances of those by REML.

The responses have the covariance σ²(I + Σ ratio ZZ'), with the indicators Z of each layer.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from elbowroom.arrays import Floats

_ROUNDING = 1e-9
_LARGEST_RATIO = 1e10
_STARTING_RATIOS = (0.1, 3.0, 100.0)


class Solution(NamedTuple):
    """`root` times its transpose is the covariance of the `coefficients`, over σ².

    `block_effects` are the best predictions of the random ones, and the `residuals` are net of
    them. `basis` is orthonormal, and its first rows give the leverages. `loss` is the sum of
    squares that estimates σ².
    """

    coefficients: Floats
    root: Floats
    block_effects: Floats
    residuals: Floats
    basis: Floats
    loss: float

    @property
    def leverages(self) -> Floats:
        return (self.basis[: len(self.residuals)] ** 2).sum(axis=1)

    def losses_of(self, responses: Floats) -> Floats:
        """The `loss` that other responses (n, k) would have, at the same variance ratios."""
        padded = np.pad(responses, ((0, len(self.block_effects)), (0, 0)))
        return ((padded - self.basis @ (self.basis.T @ padded)) ** 2).sum(axis=0)


def column_ratios(layers: Sequence[Floats], ratios: Floats) -> Floats:
    """The variance ratio of each block."""
    return np.repeat(ratios, [layer.shape[1] for layer in layers]) if len(layers) else np.empty(0)


def least_squares(
    matrix: Floats, response: Floats, layers: Sequence[Floats], ratios: Floats
) -> Solution:
    """Henderson's mixed model equations as one QR factorisation (Bates and others, 2015).

    The columns of `matrix` must be independent. They are scaled to length 1 first, so that a
    polynomial in natural units keeps its digits.
    """
    deviations, lengths = np.sqrt(column_ratios(layers, ratios)), np.linalg.norm(matrix, axis=0)
    (runs, terms), blocks = matrix.shape, len(deviations)
    rows = np.zeros((runs + blocks, blocks + terms))
    rows[:runs] = np.hstack([*layers, matrix]) * np.append(deviations, 1 / lengths)
    rows[runs:, :blocks] = np.eye(blocks)
    basis, triangle = np.linalg.qr(rows)
    projection = response @ basis[:runs]
    solved = scipy.linalg.solve_triangular(triangle, projection, check_finite=False)
    left = np.append(response, np.zeros(blocks)) - basis @ projection
    inverse = scipy.linalg.solve_triangular(triangle[blocks:, blocks:], np.eye(terms))
    return Solution(
        coefficients=solved[blocks:] / lengths,
        root=inverse / lengths[:, None],
        block_effects=solved[:blocks] * deviations,
        residuals=left[:runs],
        basis=basis,
        loss=float(left @ left),
    )


def variance_ratios(
    matrix: Floats, response: Floats, layers: Sequence[Floats], has_noise: bool
) -> Floats:
    """The REML estimate for each layer (Patterson and Thompson, 1971). Without noise, σ² is 1.

    It is NaN for a layer of which the model leaves no contrast.
    """
    ratios = np.full(len(layers), np.nan)
    if not len(layers):
        return ratios
    basis = np.linalg.qr(matrix / np.linalg.norm(matrix, axis=0))[0]
    left = [layer - basis @ (basis.T @ layer) for layer in layers]
    sizes = np.array([(layer**2).sum() for layer in layers])
    is_seen = np.array([(x**2).sum() for x in left]) > _ROUNDING * sizes
    residuals = response - basis @ (basis.T @ response)
    if not is_seen.any() or (has_noise and not residuals.any()):
        return np.where(is_seen, 0.0, np.nan)
    seen = list(itertools.compress(left, is_seen))
    freedom = len(matrix) - matrix.shape[1] if has_noise else None
    # A ratio is searched for as log(1 + ratio * the mean weight of a run), which reaches 0.
    unit = len(matrix) / sizes[is_seen]
    deviance = _Deviance(seen, residuals, freedom, unit)
    starts = [np.log1p(np.full(len(seen), ratio)) for ratio in _STARTING_RATIOS]
    found = scipy.optimize.minimize(
        deviance,
        min(starts, key=lambda start: deviance(start)[0]),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, np.log1p(_LARGEST_RATIO))] * len(seen),
        options={"ftol": 1e-14, "gtol": 1e-8},
    )
    ratios[is_seen] = np.where(found.x < _ROUNDING, 0, np.expm1(found.x) * unit)
    return ratios


class _Deviance:
    """Minus twice the restricted log likelihood, and its gradient.

    It needs only the residuals' coordinates in the space that the blocks add to the model, and the
    sum of squares of the rest. σ² is profiled out, unless `freedom` is None.
    """

    def __init__(
        self, layers: Sequence[Floats], residuals: Floats, freedom: int | None, unit: Floats
    ) -> None:
        basis, values, _ = np.linalg.svd(np.hstack(layers), full_matrices=False)
        basis = basis[:, values > 1e-7 * values[0]]
        self._between = residuals @ basis
        self._within = float(((residuals - basis @ self._between) ** 2).sum())
        loads = [basis.T @ layer for layer in layers]
        self._grams = np.array([load @ load.T for load in loads]) * unit[:, None, None]
        self._freedom = freedom

    def __call__(self, logarithms: Floats) -> tuple[float, Floats]:
        covariance = np.eye(len(self._between)) + np.tensordot(np.expm1(logarithms), self._grams, 1)
        inverse = np.linalg.inv(covariance)
        solved = inverse @ self._between
        loss = self._within + solved @ self._between
        gains = self._grams @ solved @ solved
        if self._freedom is not None:
            loss, gains = self._freedom * np.log(loss), gains * self._freedom / loss
        slopes = (self._grams * inverse).sum(axis=(1, 2)) - gains
        return np.linalg.slogdet(covariance)[1] + loss, slopes * np.exp(logarithms)
