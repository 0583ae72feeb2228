"""The most that the sensitivity, less what a run pays for its budgets, can be within a box."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.bounds.enclosures.affine import planes
from elbowroom.bounds.enclosures.box_region import cuts
from elbowroom.problem.expressions.program import assemble
from elbowroom.problem.region.region import Region
from elbowroom.validated.numerics import NumericProblem


class Peaks(NamedTuple):
    """For n boxes: the surplus is at most ``top - Σ |slopes[k]| (1 - t[k] sign(slopes[k]))``.

    t runs over [-1, 1] across the box. `slopes` and `bends` are (n, d); a bend says how much of
    the bound's looseness a factor is to blame for. `rough` is the looseness with no known factor.
    """

    top: Floats
    slopes: Floats
    bends: Floats
    rough: Floats


class Surplus:
    """|R f(x)|² less each budget's price times its cost at x."""

    def __init__(self, numeric: NumericProblem, root: Floats, prices: Sequence[float] = ()) -> None:
        model, self._region = numeric.regressors, numeric.region
        self._root = root @ model.whitening.T
        self._lengths = np.linalg.norm(self._root, axis=0)
        # Forming that product, and using it, lose digits where the raw terms nearly cancel.
        self._rounding = 4e-16 * np.linalg.norm(np.abs(root) @ np.abs(model.whitening.T), axis=0)
        self._prices = np.array(prices, float)
        costs = [budget.per_run.node for budget in numeric.budgets[: len(prices)]]
        self._program = assemble([*model.nodes, *costs], numeric.axes.names)
        m, d = len(model), len(numeric.axes)
        steps, shape = len(self._program.constants), numeric.region.shape
        if shape is not None:
            steps += len(shape.program.constants) + 60 * (shape.field is not None)
        self.cost_per_call = 3e-4 + 5e-5 * steps
        self.cost_per_box = 2e-8 * steps + (d + 2) * m * (1e-10 * m + 1e-9 * (d + 2))

    def peaks(self, low: Floats, high: Floats) -> Peaks:
        m, prices = len(self._root), self._prices
        centre, slopes, error = planes(self._program, low, high)
        is_known = np.isfinite(error).all(axis=0)
        error = np.where(is_known, error, 0)

        # With g = R f, |g + e|² = |g|² + 2 g·e + |e|², and e is a plane plus R times the errors.
        middle, rates = self._root @ centre[:m], self._root @ slopes[:, :m]
        pull = 2 * self._root.T @ middle
        bends = np.abs(np.einsum("kan,lan->kln", rates, rates)).sum(axis=1)
        straight = bends.sum(axis=0)
        spread = np.sqrt(straight) + self._lengths @ error[:m]
        rough = (np.abs(pull) * error[:m]).sum(axis=0) + spread**2 - straight
        rough += np.abs(prices) @ error[m:]
        height = (middle * middle).sum(axis=0)
        size = np.abs(centre[:m]) + np.abs(slopes[:, :m]).sum(axis=0) + error[:m]
        rough += 2 * (np.sqrt(height) + spread) * (self._rounding @ size)

        tilt = (np.einsum("an,kan->kn", pull, slopes[:, :m]) - prices @ slopes[:, m:]).T
        level, tilt = _within_region(self._region, low, high, tilt)
        top = height - prices @ centre[m:] + straight + rough + level + np.abs(tilt).sum(axis=1)
        is_known &= np.isfinite(top)
        return Peaks(
            np.where(is_known, top, np.inf),
            np.where(is_known[:, None], tilt, 0),
            np.where(is_known[:, None], bends.T, 0),
            np.where(is_known, rough, np.inf),
        )


def _within_region(
    region: Region, low: Floats, high: Floats, tilt: Floats
) -> tuple[Floats, Floats]:
    """A plane that is nowhere below ``tilt @ t`` in the region, and lower outside it.

    Each constraint adds its slack times a multiplier. The best one makes some slope 0.
    """
    level = np.zeros(len(low))
    for rates, room in cuts(region, low, high):
        cut = np.flatnonzero(room < np.abs(rates).sum(axis=1))
        rates, slopes = rates[cut], tilt[cut]
        trials = np.divide(slopes, rates, out=np.zeros_like(rates), where=np.abs(rates) > 1e-13)
        trials = np.column_stack([np.zeros(len(cut)), np.maximum(trials, 0)])
        tops = np.abs(slopes[:, None] - trials[:, :, None] * rates[:, None]).sum(axis=2)
        best = trials[np.arange(len(cut)), (tops + trials * room[cut, None]).argmin(axis=1)]
        level[cut] += best * room[cut]
        tilt[cut] -= best[:, None] * rates
    return level, tilt
