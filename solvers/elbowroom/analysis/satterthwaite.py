"""Generalised least squares in layers of blocks, with Satterthwaite's degrees of freedom.

The responses have the covariance V = σ²I + Σ σⱼ² ZⱼZⱼ'. An estimate's variance v has 2v² / g'I⁻¹g
degrees of freedom, where g is its gradient in those components and I is their expected information
under REML (Satterthwaite, 1946; Giesbrecht and Burns, 1985).

No matrix is n by n. Let Q be an orthonormal basis of the model, and U one of what the blocks add to
it. The residuals U'y have the covariance σ²H, with H = I + G'DG, G = Z'U and the variance ratios in
D. All other residuals are independent noise. The best estimates are (Q - UA)'y, with A = H⁻¹G'DZ'Q.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy

from elbowroom.arrays import Floats, Ints

_ROUNDING = 1e-9


class Precision:
    """The `covariance` of the estimates, and the degrees of freedom of their tests.

    `matrix` (n, p) has the fixed effects, with the indicators of any fixed blocks. If its `rank`
    is below p, `covariance` is a generalised inverse, which is right for estimable contrasts.
    `layers` has each run's block in each random layer, and `variances` has the variance of the
    noise, which is positive, and then that of each layer. A layer whose variance is 0 still counts
    as estimated; leave it out to pool it with the noise. `within` counts the degrees of freedom
    that are left within all the blocks.

    Here are four whole plots of two runs, with one factor between them and one within:

    >>> matrix = np.column_stack([np.ones(8), np.repeat([-1, 1], 4), np.tile([-1, 1], 4)])
    >>> precision = Precision(matrix, [np.arange(8) // 2], [1.0, 2.0])
    >>> precision.freedoms(np.eye(3)).tolist()
    [2.0, 2.0, 3.0]
    """

    def __init__(self, matrix: Floats, layers: Sequence[Ints], variances: Sequence[float]) -> None:
        self._variances = np.array(variances, float)
        lengths = np.linalg.norm(matrix, axis=0)
        self._lengths = np.where(lengths > 0, lengths, 1)
        basis, values, axes = np.linalg.svd(matrix / self._lengths, full_matrices=False)
        self.rank = int((values > _ROUNDING * values.max(initial=0)).sum())
        self._axes = axes[: self.rank]
        self._to_basis = (self._axes / values[: self.rank, None] / self._lengths).T

        z, owners = _indicators(layers, len(matrix))
        sums, meetings = z.T @ basis[:, : self.rank], (z.T @ z).toarray()
        values, vectors = np.linalg.eigh(meetings - sums @ sums.T)
        is_added = values > _ROUNDING * meetings.max(initial=0)
        g = vectors[:, is_added] * np.sqrt(values[is_added])
        weighted = g.T * self._variances[owners] / self._variances[0]
        inverse = np.linalg.inv(np.eye(g.shape[1]) + weighted @ g)
        a = inverse @ weighted @ sums

        # In the basis Q, the covariance is the sum of each component times its slope.
        members = [owners == j for j in range(1, len(layers) + 1)]
        left = sums - g @ a
        slopes = [np.eye(self.rank) + a.T @ a, *(left[own].T @ left[own] for own in members)]
        self._slopes = np.array(slopes)
        in_basis = np.tensordot(self._variances, self._slopes, 1)
        self.covariance: Floats = self._to_basis @ in_basis @ self._to_basis.T

        # A layer that the fixed effects take up whole is left with nothing but rounding error.
        loads = [g[own] * ((g[own] ** 2).sum() > _ROUNDING) for own in members]
        products = np.array([inverse, *(inverse @ x.T @ x for x in loads)])
        information = np.einsum("iab,jba->ij", products, products)
        self.within: int = len(matrix) - self.rank - g.shape[1]
        information[0, 0] += self.within
        self._information = information / (2 * self._variances[0] ** 2)

    def freedoms(self, contrasts: Floats, *, of_new_run: bool = False) -> Floats:
        """For the t test of each row of `contrasts` (k, p), or NaN if that is not estimable.

        It is 0 if the residuals cannot estimate the row's variance, as when the layer that would
        test it has no block to spare. The variance `of_new_run` has each component once more.
        """
        rows = contrasts @ self._to_basis
        gradients = ((rows @ self._slopes) * rows).sum(axis=2).T
        if of_new_run:
            gradients = gradients + 1
        scales = np.sqrt(np.diag(self._information))
        is_known = scales > 0
        scales = np.where(is_known, scales, np.inf)
        values, vectors = np.linalg.eigh(self._information / np.outer(scales, scales))
        parts, is_told = (gradients / scales) @ vectors, values > _ROUNDING
        uncertainty = (parts[:, is_told] ** 2 / values[is_told]).sum(axis=1)
        is_lost = (gradients[:, ~is_known] > _ROUNDING * gradients[:, :1]).any(axis=1)
        is_lost |= (parts[:, ~is_told] ** 2).sum(axis=1) > _ROUNDING * (parts**2).sum(axis=1)
        uncertainty[is_lost | (uncertainty == 0)] = np.inf
        freedoms = (2 * (gradients @ self._variances) ** 2 / uncertainty).round(6)

        scaled = contrasts / self._lengths
        outside = np.linalg.norm(scaled - scaled @ self._axes.T @ self._axes, axis=1)
        return np.where(outside > 1e-6 * np.linalg.norm(scaled, axis=1), np.nan, freedoms)

    def joint_freedom(self, contrasts: Floats) -> float:
        """The denominator's, for the F test that all the rows are 0 (Fai and Cornelius, 1996).

        The statistic is a mean of independent squares of t, and the F distribution is given its
        expectation. If one of them has none, the fewest degrees of freedom stand for all.
        """
        if np.isnan(self.freedoms(contrasts)).any():
            return np.nan
        values, vectors = np.linalg.eigh(contrasts @ self.covariance @ contrasts.T)
        each = self.freedoms(vectors[:, values > 1e-12 * values.max()].T @ contrasts)
        if each.min() <= 2:
            return float(each.min())
        return round(float(2 + 1 / np.mean(1 / (each - 2))), 6)


def _indicators(layers: Sequence[Ints], runs: int) -> tuple[scipy.sparse.csr_array, Ints]:
    """Z, and for each of its columns the number of its layer, from 1."""
    columns, owners = np.zeros((len(layers), runs), np.int64), list[int]()
    for j, labels in enumerate(layers):
        blocks, own = np.unique(labels, return_inverse=True)
        columns[j] = len(owners) + own
        owners += [j + 1] * len(blocks)
    places = np.tile(np.arange(runs), len(layers)), columns.ravel()
    z = scipy.sparse.csr_array((np.ones(columns.size), places), shape=(runs, len(owners)))
    return z, np.array(owners, np.int64)
