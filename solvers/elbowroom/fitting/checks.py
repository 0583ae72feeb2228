"""Whether a fit can be trusted: residuals, lack of fit, prediction, and a better scale."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.fitting.estimation import Estimate, Runs
from elbowroom.fitting.families import Counts, Transform
from elbowroom.fitting.inference import LEVEL, critical_values
from elbowroom.problem.model.held import independent_columns

_EXACT = 1e-9  # A run whose leverage is this close to 1 is fitted whatever its result.
_PERFECT = 1e-26  # A sum of squares that is this share of the results' own is rounding.
_POWERS = np.linspace(-3, 3, 61)
_ROUND_POWERS: tuple[str | float | None, ...] = (None, "log", "sqrt", -1.0, -0.5, 2.0, -2.0)
_ALIKE = 0.15  # Powers that are this close are alike in practice, however narrow the interval.
_LEAST_EXPECTED = 2  # Chi-squared tests of counts need a typical weight of this size.


class BoxCox(NamedTuple):
    """The likeliest `power`, and its 95% interval as far as that lies between -3 and 3."""

    power: float
    low: float
    high: float

    def better_than(self, transform: Transform) -> Transform | None:
        """A round power in the interval, if the transform's own is not."""
        low, high = min(self.low, self.power - _ALIKE), max(self.high, self.power + _ALIKE)
        if low <= transform.power <= high:
            return None
        choices = [Transform(stated) for stated in _ROUND_POWERS]
        inside = [choice for choice in choices if low <= choice.power <= high]
        return inside[0] if inside else Transform(round(self.power, 2))


def is_perfect(runs: Runs, found: Estimate) -> bool:
    """Whether the residuals of a normal response are no more than rounding."""
    results = runs.family.empirical()
    return runs.family.has_noise and found.solution.loss <= _PERFECT * float(results @ results)


def studentised(runs: Runs, found: Estimate) -> tuple[Floats, float]:
    """Each residual over its standard error, and the size that any passes by chance once in 20.

    For normal noise, that error comes from the other runs. The limit is Bonferroni's.
    """
    room, freedom = 1 - found.solution.leverages, found.freedom - 1.0
    residuals = found.solution.residuals / np.sqrt(np.where(room > _EXACT, room, np.nan))
    if not runs.family.has_noise:
        return residuals, float(critical_values(np.array(np.inf), LEVEL / len(room)))
    if freedom < 1 or is_perfect(runs, found):
        return np.full(len(room), np.nan), math.nan
    others = np.maximum(found.solution.loss - residuals**2, 1e-12 * found.solution.loss)
    limit = critical_values(np.array(freedom), LEVEL / len(room))
    return residuals / np.sqrt(others / freedom), float(limit)


def outliers(runs: Runs, found: Estimate, residuals: Floats, limit: float) -> Bools:
    """Small counts are far from normal, so a rare success among failures is not flagged."""
    is_judged = runs.family.has_noise | (found.weights >= _LEAST_EXPECTED)
    return np.asarray(is_judged & (np.abs(residuals) > limit))


def shares_explained(runs: Runs, found: Estimate) -> tuple[float, float]:
    """R² and predicted R², about the mean even if the model has no constant.

    The blocks count as part of the model. A run is predicted from the others at the same variance
    ratios, and for a nonlinear model from the same linearisation.
    """
    results, solution = runs.family.empirical(), found.solution
    total = float(((results - results.mean()) ** 2).sum())
    if not runs.family.has_noise or total <= _PERFECT * (results @ results):
        return math.nan, math.nan
    room = 1 - solution.leverages
    missed = solution.residuals / np.where(room > _EXACT, room, np.nan)
    left, press = float(solution.residuals @ solution.residuals), float(missed @ missed)
    return 1 - left / total, 1 - press / total


def _repeats(runs: Runs) -> Ints:
    """A label for runs at the same settings in the same blocks."""
    rows = np.hstack([runs.scaled, runs.fixed, *runs.random]).round(9) + 0.0
    labels: dict[bytes, int] = {}
    return np.array([labels.setdefault(row.tobytes(), len(labels)) for row in rows])


def lack_of_fit(runs: Runs, found: Estimate) -> float:
    """The p-value of the model against one with a mean for each setting in each block.

    For normal noise it is the F test against pure error, within blocks. For counts it is the
    likelihood ratio, if they are large enough and have no random blocks.
    """
    family, labels = runs.family, _repeats(runs)
    sizes = np.bincount(labels)
    if isinstance(family, Counts):
        freedom = len(sizes) - int(found.is_kept.sum())
        is_large = np.median(np.bincount(labels, found.weights)) >= _LEAST_EXPECTED
        if runs.random or freedom < 1 or not is_large:
            return math.nan
        counts, trials = (
            np.bincount(labels, x).astype(float) for x in (family.counts, family.trials)
        )
        pooled = family.pooled(counts, trials)
        gain = family.deviance(found.predictor) - family.deviance(pooled[labels])
        return float(special.chdtrc(freedom, max(gain, 0)))
    pure_freedom, residuals = len(labels) - len(sizes), found.solution.residuals
    if not pure_freedom or is_perfect(runs, found):
        return math.nan
    rank = int(found.is_kept.sum())
    if runs.random:
        columns = np.hstack([*runs.random, found.kept])
        columns = columns[:, independent_columns(columns)]
        basis = np.linalg.qr(columns / np.linalg.norm(columns, axis=0))[0]
        residuals, rank = residuals - basis @ (basis.T @ residuals), basis.shape[1]
    means = (np.bincount(labels, residuals) / sizes)[labels]
    pure, freedom = float(((residuals - means) ** 2).sum()), len(sizes) - rank
    if freedom < 1 or pure <= 1e-20 * found.solution.loss:
        return math.nan
    return float(
        special.fdtrc(freedom, pure_freedom, means @ means / freedom * pure_freedom / pure)
    )


def overdispersion(runs: Runs, found: Estimate) -> float:
    """Pearson's statistic for each degree of freedom, if counts scatter more than chance allows."""
    if runs.family.has_noise or found.freedom < 1 or np.median(found.weights) < _LEAST_EXPECTED:
        return math.nan
    is_beyond_chance = special.chdtrc(found.freedom, found.solution.loss) < LEVEL
    return found.solution.loss / found.freedom if is_beyond_chance else math.nan


def box_cox(runs: Runs, found: Estimate) -> BoxCox | None:
    """By the profile likelihood (Box and Cox, 1964), for a linear model of positive results.

    Any variance ratios stay as they were estimated.
    """
    results, solution = runs.family.observed, found.solution
    if not runs.family.has_noise or found.freedom < 2 or results.min() <= 0:
        return None
    has_level = solution.losses_of(np.ones((len(results), 1)))[0] < _EXACT
    if not has_level or is_perfect(runs, found) or results.max() > 1e30 * results.min():
        return None
    relative = results / np.exp(np.log(results).mean())
    losses = solution.losses_of(special.boxcox(relative[:, None], _POWERS))
    fine = np.linspace(_POWERS[0], _POWERS[-1], 6001)
    profile = scipy.interpolate.CubicSpline(_POWERS, losses)(fine)
    # An F test of the power, unlike the chi-squared one, allows for few degrees of freedom.
    margin = critical_values(np.array(found.freedom - 1.0)) ** 2 / (found.freedom - 1)
    inside = fine[profile <= profile.min() + abs(profile.min()) * margin]
    return BoxCox(*(round(float(x), 3) for x in (fine[profile.argmin()], inside[0], inside[-1])))
