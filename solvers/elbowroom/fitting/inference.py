"""How sure the estimates are: standard errors, tests and intervals."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from elbowroom.analysis.satterthwaite import Precision
from elbowroom.arrays import Bools, Floats
from elbowroom.fitting.estimation import Estimate, Runs
from elbowroom.fitting.formulas import Effect, Formula

LEVEL = 0.05
"""An effect is active if its p-value is below this. Intervals leave out the same share."""

_FEWEST_FOR_LENTH = 5
_BETWEEN_BLOCKS = (
    1.5  # An estimate that takes this much more of a block's variance than of a run's.
)


class EffectTest(NamedTuple):
    """The F test that all of an effect's columns are 0, given every other term.

    `freedoms` are the numerator's and the denominator's. `p` is NaN if there is no test.
    """

    name: str
    f: float
    freedoms: tuple[int, float]
    p: float


def critical_values(freedoms: Floats, share: float = LEVEL) -> Floats:
    """Of a two-sided t test. They are NaN with no degrees of freedom."""
    return special.stdtrit(np.where(freedoms > 0, freedoms, np.nan), 1 - share / 2)


def pseudo_standard_error(contrasts: Floats) -> float:
    """Lenth's (1989), for estimates of one variance of which most are only noise."""
    sizes = np.abs(contrasts)
    small = sizes[sizes < 2.5 * 1.5 * np.median(sizes)]
    return 1.5 * float(np.median(small)) if len(small) else 0.0


class Uncertainty:
    """The covariance of a formula's parameters, and the degrees of freedom behind it.

    With random blocks those are Satterthwaite's. For counts in random blocks they are those of a
    normal response in the same blocks. Terms that have none are judged by Lenth's method, if there
    are enough of them. `variance` is that of the noise, and NaN if it is unknown.
    """

    def __init__(self, formula: Formula, runs: Runs, found: Estimate) -> None:
        self._found, blocks = found, runs.fixed.shape[1]
        self.is_estimable: Bools = found.is_kept[blocks:]
        self._selection = np.eye(len(found.is_kept))[blocks:, found.is_kept]
        self._root = self._selection @ found.solution.root
        self.variance, self._freedom = 1.0, math.inf
        self._has_noise = runs.family.has_noise
        if self._has_noise:
            self._freedom = float(found.freedom)
            self.variance = found.solution.loss / found.freedom if found.freedom else math.nan
        self._precision: Precision | None = None
        self._to_basis = self._selection
        if runs.random:
            self._in_blocks(runs)

        self._unit_errors = np.where(self.is_estimable, np.linalg.norm(self._root, axis=1), np.nan)
        self.freedoms = np.where(self.is_estimable, self._freedoms_of(np.eye(len(self._root))), 0)
        self.errors = np.where(self.freedoms > 0, self._unit_errors, np.nan) * self.variance**0.5
        self.pseudo_standard_error, self.is_by_lenth = math.nan, np.zeros(len(self._root), bool)
        if formula.is_linear and runs.family.has_noise:
            self._by_lenth(formula, runs)

    def _in_blocks(self, runs: Runs) -> None:
        """`Precision` is given an orthonormal basis, which spares it any ill conditioning."""
        found = self._found
        lengths = np.linalg.norm(found.kept, axis=0)
        basis, triangle = np.linalg.qr(found.kept / lengths)
        inverse = scipy.linalg.solve_triangular(triangle, np.eye(len(triangle)))
        self._to_basis = self._selection / lengths @ inverse
        variances = [1 / found.weights.mean(), *np.nan_to_num(found.ratios)]
        self._precision = Precision(basis, [x.argmax(axis=1) for x in runs.random], variances)

    def _freedoms_of(self, rows: Floats, of_new_run: bool = False) -> Floats:
        if self._precision is None:
            return np.full(len(rows), self._freedom)
        contrasts = np.nan_to_num(rows, posinf=0, neginf=0) @ self._to_basis
        return self._precision.freedoms(contrasts, of_new_run=of_new_run)

    def _by_lenth(self, formula: Formula, runs: Runs) -> None:
        """Terms that are estimated between blocks are set only against each other."""
        is_wanted = self.is_estimable & (self.freedoms == 0)
        for effect in formula.effects:
            is_wanted[list(effect.columns)] &= not effect.is_base
        if is_wanted.sum() < _FEWEST_FOR_LENTH:
            return
        # Each estimate is this combination of the results.
        shares = self._selection @ np.linalg.pinv(self._found.kept)
        strata = np.zeros(len(shares), np.int64)
        for layer in runs.random:
            loads = ((shares @ layer) ** 2).sum(axis=1)
            strata = 2 * strata + (loads > _BETWEEN_BLOCKS * (shares**2).sum(axis=1))
        for stratum in np.unique(strata[is_wanted])[::-1]:
            own = is_wanted & (strata == stratum)
            units = self._unit_errors[own]
            scale = pseudo_standard_error(self._found.parameters[own] / units)
            if (
                own.sum() < _FEWEST_FOR_LENTH
                or scale <= 1e-12 * np.abs(self._found.predictor).max()
            ):
                continue
            self.pseudo_standard_error = scale * float(np.median(units))
            if not runs.random:  # It then stands for the noise, in the constant and in predictions.
                self.variance, self._freedom = scale**2, own.sum() / 3
            judged = own if runs.random else self.is_estimable
            self.errors[judged] = scale * self._unit_errors[judged]
            self.freedoms[judged] = own.sum() / 3
            self.is_by_lenth |= own

    def correlations(self, columns: list[int]) -> Floats:
        rows = self._root[columns] / self._unit_errors[columns, None]
        return rows @ rows.T

    def test(self, effect: Effect, ratios: Floats) -> EffectTest:
        """Wald's, from the t `ratios` of all parameters. Columns with no estimate take no part."""
        columns = [k for k in effect.columns if self.is_estimable[k]]
        if not columns or np.isnan(ratios[columns]).any():
            return EffectTest(effect.name, math.nan, (len(columns), math.nan), math.nan)
        count, own, freedom = len(columns), ratios[columns], float(self.freedoms[columns].min())
        if count == 1 or np.isinf(own).any():
            f = float((own**2).max())
        else:
            f = (
                float(own @ np.linalg.pinv(self.correlations(columns), hermitian=True) @ own)
                / count
            )
            if self._precision is not None and not self.is_by_lenth[columns].any():
                freedom = self._precision.joint_freedom(self._to_basis[columns])
        if math.isinf(freedom):
            return EffectTest(effect.name, f, (count, freedom), special.chdtrc(count, count * f))
        return EffectTest(effect.name, f, (count, freedom), special.fdtrc(count, freedom, f))

    def of_predictor(self, gradient: Floats, of_new_run: bool) -> tuple[Floats, Floats]:
        """Its standard errors and their degrees of freedom. A new run is in a new random block."""
        with np.errstate(invalid="ignore", over="ignore"):
            variances = ((gradient @ self._root) ** 2).sum(axis=1)
        if of_new_run:
            variances += np.nansum(self._found.ratios) + (1 if self._has_noise else 0)
        return np.sqrt(variances * self.variance), self._freedoms_of(gradient, of_new_run)
