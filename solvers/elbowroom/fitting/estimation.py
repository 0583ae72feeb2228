"""The estimates of any model: each step fits its linearisation by weighted least squares.

A linear model with normal noise needs one step. Counts need Fisher scoring, and a nonlinear mean
Gauss-Newton steps. With random blocks, which shift the predictor, each step also takes their
variances by REML: that is penalised quasi-likelihood (Breslow and Clayton, 1993).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from elbowroom.arrays import Bools, Floats
from elbowroom.fitting.families import Counts, Family
from elbowroom.fitting.formulas import Formula
from elbowroom.fitting.mixed import Solution, column_ratios, least_squares, variance_ratios
from elbowroom.problem.model.held import independent_columns
from elbowroom.problem.model.prior import Distribution

_MOST_STEPS, _MOST_HALVINGS = 100, 30
# The squared length of a last step, in standard errors; and of one that cannot be taken.
_SETTLED, _SETTLED_IN_BLOCKS, _STALLED = 1e-14, 1e-8, 1e-5
_DRAWS, _STARTS, _AGREEING = 200, 12, 3
_START_SPREAD = 2.0  # The standard deviation of the logarithm of a start over its guess.
_VANISHING_WEIGHT = 1e-7


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs with a result. Their `fixed` blocks have indicators that are centred, so that the
    model stands for the average block. Each `random` layer has plain indicators.
    """

    scaled: Floats
    family: Family
    fixed: Floats
    random: Sequence[Floats]


@dataclass(frozen=True, eq=False)
class Estimate:
    """`matrix` has the fixed blocks and then the gradient, and `is_kept` its independent columns.

    `solution` is that of the last step, on those columns. `predictor` includes the blocks' effects.
    """

    parameters: Floats
    predictor: Floats
    weights: Floats
    matrix: Floats
    is_kept: Bools
    ratios: Floats
    solution: Solution
    has_converged: bool

    @property
    def kept(self) -> Floats:
        return self.matrix[:, self.is_kept]

    @property
    def is_mixed_up(self) -> Bools:
        """The kept columns that make up those which are not kept, and so take on their effects."""
        is_mixed = np.zeros(len(self.is_kept), bool)
        if not self.is_kept.all():
            columns = self.matrix / np.maximum(np.linalg.norm(self.matrix, axis=0), 1e-300)
            shares = np.linalg.lstsq(columns[:, self.is_kept], columns[:, ~self.is_kept])[0]
            is_mixed[self.is_kept] = np.abs(shares).max(axis=1) > 1e-6
        return is_mixed

    @property
    def freedom(self) -> int:
        """The degrees of freedom for error, between blocks and within them."""
        return len(self.matrix) - int(self.is_kept.sum())


def starting_values(formula: Formula, runs: Runs) -> Floats:
    """For a nonlinear formula, the best of several least squares fits to the empirical predictor.

    The guess is the first start, and wins a tie. The others are the most promising of many values
    around it, or from the prior. The search ends once a few starts have reached the same best fit.
    """
    target = runs.family.empirical()
    if formula.guesses is None:
        return np.zeros(len(formula.terms))
    roots = np.sqrt(runs.family.working(target)[0])
    blocks = scipy.linalg.orth(runs.fixed * roots[:, None]) if runs.fixed.size else runs.fixed

    def misfits(parameters: Floats) -> Floats:
        with np.errstate(all="ignore"):
            predictor, gradient = formula.linearised(runs.scaled, parameters)
            rows = np.column_stack([predictor - target, gradient]) * roots[:, None]
            rows -= blocks @ (blocks.T @ rows)
            return rows if (np.abs(rows) < 1e60).all() else np.full(rows.shape, np.inf)

    def loss(parameters: Floats) -> float:
        return float((misfits(parameters)[:, 0] ** 2).sum())

    guess, *draws = _draws(formula.guesses)
    best, least, agreeing = guess, np.inf, 0
    for start in [guess, *sorted(draws, key=loss)[: _STARTS - 1]]:
        if np.isinf(loss(start)):
            continue
        with np.errstate(all="ignore"):
            found = scipy.optimize.least_squares(
                lambda x: misfits(x)[:, 0],
                start,
                lambda x: misfits(x)[:, 1:],
                x_scale=np.where(guess == 0, 1, np.abs(guess)),
                ftol=1e-13,
                xtol=1e-13,
                gtol=None,
                max_nfev=200,
            )
        margin = 1e-6 * found.cost + 1e-24 * float(target @ target)
        if found.cost < least - margin:
            best, least, agreeing = found.x, found.cost, 0
        agreeing += found.cost <= least + margin
        if agreeing == _AGREEING and independent_columns(misfits(best)[:, 1:]).all():
            break
    return np.asarray(best, float)


def _draws(guesses: Sequence[float | Distribution]) -> Floats:
    """The guess, and then values around it. A few have the other sign."""
    rng, columns = np.random.default_rng(0), []
    for guess in guesses:
        scores = np.append(0, rng.normal(size=_DRAWS))
        middle = guess.median if isinstance(guess, Distribution) else guess
        column = middle * np.exp(_START_SPREAD * scores) if middle else scores
        column[1:] *= rng.choice([1, -1], _DRAWS, p=[0.9, 0.1])
        if isinstance(guess, Distribution):
            column[::2] = guess.at_scores(scores[::2])
        columns.append(column)
    return np.column_stack(columns)


def estimate(formula: Formula, runs: Runs, start: Floats) -> Estimate:
    """The formula must be defined at every run for the `start`."""
    family, count = runs.family, runs.fixed.shape[1]
    z = np.hstack([np.empty((len(runs.scaled), 0)), *runs.random])
    fixed, random = np.append(np.zeros(count), start), np.zeros(z.shape[1])
    is_one_step = formula.is_linear and family.has_noise

    def linearised(fixed: Floats, random: Floats) -> tuple[Floats, Floats]:
        own, gradient = formula.linearised(runs.scaled, fixed[count:])
        return own + runs.fixed @ fixed[:count] + z @ random, np.hstack([runs.fixed, gradient])

    predictor, matrix = linearised(fixed, random)
    is_kept = independent_columns(matrix)
    if formula.is_linear and not family.has_noise:
        first = least_squares(matrix[:, is_kept], family.empirical(), [], np.empty(0))
        fixed[is_kept] = first.coefficients
        predictor = matrix @ fixed
    for _ in range(_MOST_STEPS):
        is_kept = is_kept if formula.is_linear else independent_columns(matrix)
        weights, residuals = family.working(predictor)
        roots = np.sqrt(weights)[:, None]
        weighted, layers = matrix[:, is_kept] * roots, [x * roots for x in runs.random]
        response = (residuals + z @ random) * roots[:, 0]
        ratios = variance_ratios(weighted, response, layers, family.has_noise)
        solution = least_squares(weighted, response, layers, np.nan_to_num(ratios))
        step = np.zeros(len(fixed))
        step[is_kept] = solution.coefficients
        change = residuals * roots[:, 0] - solution.residuals
        length = change @ change / _unit(family, solution, len(matrix) - int(is_kept.sum()))
        if is_one_step or length < (_SETTLED_IN_BLOCKS if runs.random else _SETTLED):
            if formula.is_linear:
                fixed, predictor = fixed + step, predictor + change / roots[:, 0]
            has_converged = True
            break

        # The step is halved until it lowers the penalised deviance.
        penalties = 1 / np.maximum(column_ratios(layers, np.nan_to_num(ratios)), 1e-30)
        before, has_converged = family.deviance(predictor) + penalties @ random**2, False
        for share in 0.5 ** np.arange(_MOST_HALVINGS):
            trial = fixed + share * step, random + share * (solution.block_effects - random)
            moved, gradient = linearised(*trial)
            is_defined = np.isfinite(moved).all() and (np.abs(gradient) < 1e100).all()
            if is_defined and family.deviance(moved) + penalties @ trial[1] ** 2 < before:
                (fixed, random), predictor, matrix = trial, moved, gradient
                break
        else:
            has_converged = bool(length < _STALLED)
            break
    parameters = fixed[count:]
    return Estimate(
        parameters, predictor, weights, matrix, is_kept, ratios, solution, has_converged
    )


def _unit(family: Family, solution: Solution, freedom: int) -> float:
    """The variance by which a step is measured. For a perfect fit it is that of rounding."""
    if not family.has_noise:
        return 1.0
    floor = 1e-14 * float((family.empirical() ** 2).mean()) + 1e-300
    return solution.loss / max(freedom, 1) + floor


def separation(family: Family, found: Estimate) -> tuple[Bools, Bools]:
    """The runs that are fitted ever better as some parameters grow without end, and the columns
    of `matrix` that have those parameters (Albert and Anderson, 1984).

    A linear program looks for a direction that moves only counts which are at an end of their
    range, and each of them towards it.
    """
    runs, columns = np.zeros(len(found.matrix), bool), np.zeros(len(found.is_kept), bool)
    if not isinstance(family, Counts):
        return runs, columns
    is_extreme = (family.sides != 0) & (found.weights < _VANISHING_WEIGHT * family.trials)
    if not is_extreme.any():
        return runs, columns
    scaled = found.kept / np.linalg.norm(found.kept, axis=0)
    basis, at_an_end = np.linalg.qr(scaled)[0], family.sides != 0
    towards, others = (basis * family.sides[:, None])[at_an_end], basis[~at_an_end]
    answer = scipy.optimize.linprog(
        -towards.sum(axis=0),
        -towards,
        np.zeros(len(towards)),
        others,
        np.zeros(len(others)),
        bounds=(-1, 1),
    )
    if answer.status or -answer.fun < 1e-5:
        return runs, columns
    rest = np.vstack([scaled[~is_extreme], np.zeros(scaled.shape[1])])
    unseen = scipy.linalg.null_space(np.linalg.qr(rest, mode="r"), rcond=1e-9)
    columns[found.is_kept] = np.abs(unseen).max(axis=1, initial=0) > 1e-6
    return is_extreme, columns
