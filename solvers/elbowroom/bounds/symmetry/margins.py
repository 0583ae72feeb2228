"""A ceiling for polynomial models and categories, in any number of factors.

Take R with the symmetries of the box. Then the sensitivity is a polynomial in the squares y of the
coded factors, and is the same for all categories. A product of several y is at most a mean of their
powers (the inequality of the means), or is left out if its coefficient is negative. What remains
is a sum of functions of one factor each, and a gap rule holds factor by factor too.

Constraints, budgets and quotas are left out, which only raises the ceiling.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np
from scipy import sparse
from scipy.special import expit

from elbowroom.arrays import Floats
from elbowroom.bounds.duality import Proof, ceiling_from, log_scale
from elbowroom.bounds.symmetry.settings import Settings
from elbowroom.bounds.symmetry.symmetric_terms import SymmetricTerms, symmetric_terms
from elbowroom.geometry.quasi_newton import minimise
from elbowroom.job import Ceiling
from elbowroom.validated.numerics import NumericProblem

BASIS = "proved over the whole range of each factor, by symmetry"

_MOST_TERMS = 500
_SMOOTHINGS = np.geomspace(0.1, 1e-5, 13)
_EVALUATIONS = 25
# In natural units under A, R is nearly singular. The preconditioner raises its singular values to
# this share of a typical one, or else steps in those directions would be too short to matter.
_LEAST_SINGULAR = 0.01
_COARSE, _FINE = 1000, 8000


def margin_ceilings(numeric: NumericProblem, root: Floats | None = None) -> Proof:
    """Falling ceilings; or with a `root` over the working regressors, the one that it gives."""
    terms = symmetric_terms(numeric.regressors) if len(numeric.regressors) <= _MOST_TERMS else None
    if terms is None:
        return
    margins = _Margins(numeric, terms)
    if not all(len(factor) for factor in margins.coarse):
        return
    yield 2e-3 + 5e-5 * len(terms.group)
    if root is not None:
        yield from margins.ceiling(margins.symmetrised(root))
        return
    x = margins.start()
    yield from margins.ceiling(x)
    if is_tight(numeric):
        return
    for number, smoothing in enumerate(_SMOOTHINGS):
        margins.smoothing = smoothing
        polynomials = margins.majorant(x, smoothing)[0]
        for factor, vertices, row in zip(
            margins.coarse, margins.vertices, polynomials, strict=True
        ):
            vertices.append(factor.largest(row)[1])
            yield factor.cost
        x = yield from margins.improved(x)
        if number % 4 == 0 and number:
            yield from margins.ceiling(x)


def first_ceiling(numeric: NumericProblem) -> Ceiling | None:
    """The quickest of them, which an orthogonal array reaches if the problem `is_tight`."""
    return next((step for step in margin_ceilings(numeric) if isinstance(step, Ceiling)), None)


def is_tight(numeric: NumericProblem) -> bool:
    """Whether the full factorial at the ends of the ranges is optimal: no weights bound better."""
    is_limited = (
        numeric.budgets or numeric.quotas or numeric.cap or numeric.spacing or numeric.fixed
    )
    if is_limited or not numeric.region.is_box or not numeric.information.is_determinant:
        return False
    terms = symmetric_terms(numeric.regressors) if len(numeric.regressors) <= _MOST_TERMS else None
    reach_ends = all(x is None or (x[0], x[-1]) == (0, 1) for x in numeric.axes.levels)
    return terms is not None and terms.exponents.max() <= 1 and reach_ends


class _Margins:
    """The variables x are the entries of R between groups of terms that are alike."""

    def __init__(self, numeric: NumericProblem, terms: SymmetricTerms) -> None:
        self._numeric, self._terms, self.smoothing = numeric, terms, 1.0
        self._sizes, m = np.bincount(terms.group), len(terms.group)
        self._from_working = np.linalg.inv(terms.to_working).T
        self._is_linked = terms.alike[np.ix_(terms.group, terms.group)]
        self._is_linked &= terms.rank[:, None] == terms.rank
        self._new_runs = numeric.runs - len(numeric.fixed)
        self._done = np.zeros((m, m))
        if len(numeric.fixed):
            earlier = numeric.regressors(numeric.fixed.informative)
            self._done = earlier.T @ earlier

        # A factor that is only ever at its two ends has y = 1.
        is_flat = [x is not None and np.isin(x, (0, 1)).all() for x in numeric.axes.levels]
        varying = np.flatnonzero(terms.exponents.any(axis=0) & ~np.array(is_flat))
        self.is_constant = not len(varying)
        self._pairs = np.nonzero(terms.alike)
        exponents = terms.exponents[:, varying]
        products = (exponents[self._pairs[0]] + exponents[self._pairs[1]]) // 2
        monomials, self._monomial = np.unique(products, axis=0, return_inverse=True)
        self._monomials, degrees = monomials, monomials.sum(axis=1)
        self._is_mixed, self._is_one = np.count_nonzero(monomials, axis=1) > 1, degrees == 0
        self._shape = len(varying), int(degrees.max()) + 1
        rows, factors = np.nonzero(monomials)
        self._means = sparse.csr_array(
            (
                monomials[rows, factors] / degrees[rows],
                (factors * self._shape[1] + degrees[rows], rows),
            ),
            shape=(math.prod(self._shape), len(monomials)),
        )
        self._varying: list[int] = varying.tolist()
        self.coarse = [self._settings(k, _COARSE) for k in self._varying]
        self.vertices: list[list[Floats]] = []
        self.cost = 2e-4 + (3e-10 if numeric.information.targets is None else 1.5e-9) * m**3

    def start(self) -> Floats:
        """The best R for independent factors, each with the moments of its widest design."""
        degree = self._shape[1] - 1
        self.vertices = [[factor.even_moments(degree)] for factor in self.coarse]
        moments = np.ones(len(self._monomials))
        for factor, vertices, powers in zip(
            self.coarse, self.vertices, self._monomials.T, strict=True
        ):
            vertices += [factor.largest(side * np.eye(degree + 1)[1])[1] for side in (-1, 1)]
            is_linear = powers.max() == 1  # Then the ends of its range estimate all its terms.
            moments *= (vertices[2] if is_linear else np.mean(vertices, axis=0))[powers]
        information = self._expanded(moments[self._monomial])
        working = self._terms.to_working.T @ information @ self._terms.to_working
        cholesky = np.linalg.cholesky(working + 1e-13 * np.trace(working) * np.eye(len(working)))
        return self.symmetrised(self._numeric.information.linearise(cholesky)[1])

    def symmetrised(self, root: Floats) -> Floats:
        """The root of the mean of R'R over the symmetries."""
        root = root @ self._terms.to_working.T
        mean = self._square(self._gathered(root.T @ root)) / self._sizes
        ridge = 1e-14 * np.diag(np.diag(mean))
        return np.asarray(np.linalg.cholesky(mean + ridge).T[self._pairs], float)

    def majorant(self, x: Floats, smoothing: float) -> tuple[Floats, float, Floats]:
        """A polynomial for each factor and a constant, whose sum is the sensitivity at least.

        Last comes the derivative of what is kept of each monomial by its coefficient.
        """
        root = self._square(x)
        entries = (root.T @ root * self._sizes)[self._pairs]
        kept, rates = np.bincount(self._monomial, entries), np.ones(len(self._monomials))
        mixed = kept[self._is_mixed]
        if smoothing:
            rates[self._is_mixed] = expit(mixed / smoothing)
            kept[self._is_mixed] = smoothing * np.logaddexp(0, mixed / smoothing)
        else:
            kept[self._is_mixed] = np.maximum(mixed, 0)
        return (self._means @ kept).reshape(self._shape), float(kept[self._is_one].sum()), rates

    def objective(self, x: Floats) -> tuple[float, Floats]:
        """The smoothed bound, with each factor's design chosen from the `vertices` found so far."""
        polynomials, mean, rates = self.majorant(x, self.smoothing)
        moments = np.zeros(self._shape)
        if not self.is_constant:
            vertices = np.array(self.vertices)
            values = np.einsum("kvp,kp->kv", vertices, polynomials)
            tops = values.max(axis=1, keepdims=True)
            shares = np.exp((values - tops) / self.smoothing)
            mean += tops.sum() + self.smoothing * np.log(shares.sum(axis=1)).sum()
            moments = np.einsum("kv,kvp->kp", shares / shares.sum(axis=1, keepdims=True), vertices)
        by_monomial = (moments.ravel() @ self._means + self._is_one) * rates
        by_entry = self._square(by_monomial[self._monomial]) * self._sizes
        root, scale = self._root(x), 1 / (len(self._done) * self._numeric.runs)
        log_value, by_root = log_scale(self._numeric.information, root)
        pulled = root @ self._done
        gradient = self._gathered((by_root + 2 * scale * pulled) @ self._from_working.T)
        gradient += 2 * scale * self._new_runs * (self._square(x) @ by_entry)[self._pairs]
        return log_value + scale * (self._new_runs * mean + (pulled * root).sum()), gradient

    def improved(self, x: Floats) -> Generator[float, None, Floats]:
        """`x` after a few quasi-Newton steps on the `objective`, made in Z where R = Z S.

        The curvature in R is that of the information matrix M, which is ill-conditioned for a
        cubic: steps in R stall far from the minimum, at a place that depends on rounding. The
        preconditioner S is the fourth root of R'R, which under A is a multiple of M^(-1/2).
        """
        _, spectrum, right = np.linalg.svd(self._square(x))
        typical = np.sqrt(np.mean(spectrum**2))  # So that the entries of Z are of the order of 1.
        scales = np.sqrt(typical * np.maximum(spectrum, _LEAST_SINGULAR * typical))
        preconditioner, inverse = (
            sparse.csr_array((right.T * scales**power) @ right * self._terms.alike)
            for power in (1, -1)
        )
        yield self.cost

        def times(entries: Floats, symmetric: sparse.csr_array) -> Floats:
            return (symmetric @ self._square(entries).T).T[self._pairs]

        def objective(z: Floats) -> tuple[float, Floats]:
            value, gradient = self.objective(times(z, preconditioner))
            return value, times(gradient, preconditioner)

        z = yield from minimise(objective, times(x, inverse), _EVALUATIONS, self.cost)
        return times(z, preconditioner)

    def ceiling(self, x: Floats) -> Proof:
        numeric, root = self._numeric, self._root(x)
        polynomials, constant, _ = self.majorant(x, 0)
        rounding = 1e-15 * len(root) * float(x @ x) * self._sizes.max()
        # A budget allows fewer runs, and under a gap rule fewer can reach further.
        may_be_short = numeric.budgets and numeric.rule.has_gaps and not numeric.rule.fixes_levels
        counts = np.arange(1 if may_be_short else self._new_runs, self._new_runs + 1)
        totals = (constant + rounding) * counts
        for k, polynomial in zip(self._varying, polynomials, strict=True):
            factor = self._settings(k, _FINE)
            totals += factor.largest(polynomial, counts)[0]
            yield factor.cost
        total = totals.max() + (root @ self._done * root).sum()
        # `root` is the intended matrix only as far as the change of basis is exact.
        error = 1e-15 * np.linalg.norm(
            np.abs(self._from_working) @ np.abs(self._terms.to_working.T)
        )
        yield 3 * self.cost
        yield Ceiling(ceiling_from(numeric.information, root, total * (1 + 4 * error)), BASIS, True)

    def _settings(self, k: int, count: int) -> Settings:
        return Settings(self._numeric, k, count, self._terms.exponents[:, k].max() <= 2)

    def _square(self, entries: Floats) -> Floats:
        matrix = np.zeros(self._terms.alike.shape)
        matrix[self._pairs] = entries
        return matrix

    def _expanded(self, entries: Floats) -> Floats:
        group = self._terms.group
        return self._square(entries)[np.ix_(group, group)] * self._is_linked

    def _gathered(self, matrix: Floats) -> Floats:
        """The transpose of `_expanded`."""
        rows, columns = np.nonzero(self._is_linked)
        sums = np.zeros(self._terms.alike.shape)
        np.add.at(
            sums, (self._terms.group[rows], self._terms.group[columns]), matrix[rows, columns]
        )
        return sums[self._pairs]

    def _root(self, x: Floats) -> Floats:
        return self._expanded(x) @ self._from_working
