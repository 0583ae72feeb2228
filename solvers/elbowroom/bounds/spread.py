"""A ceiling on the smallest distance between runs, from the bounds on packings."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import TOLERANCE
from elbowroom.bounds.duality import Proof
from elbowroom.bounds.separation import open_levels
from elbowroom.geometry.packing_bounds import most_points
from elbowroom.geometry.polytope import Flat
from elbowroom.job import Ceiling
from elbowroom.validated.numerics import NumericProblem

_HALVINGS = 28


def maximin_ceilings(numeric: NumericProblem) -> Proof:
    """None with a budget, under which a design may have fewer runs."""
    runs = numeric.runs - len(numeric.fixed)
    if numeric.budgets or runs < 2:
        return
    region, axes, stretch = numeric.region, numeric.axes, numeric.criterion.scope.metric.stretch
    high = math.sqrt(_mean_square(numeric, runs)) * (1 + 4 * TOLERANCE)
    yield Ceiling(high, "proved by the mean squared distance between runs", True)

    # Some combination of categories has this many runs, which only the other factors keep apart.
    runs = numeric.runs - numeric.fixed.strays
    crowd = math.ceil(runs / math.prod(axes.high[axes.is_category] + 1))
    sides = (np.ptp(region.outer_extent, axis=0) * stretch)[~axes.is_category]
    sides = sides[sides > 10 * TOLERANCE]
    if crowd < 2 or not len(sides):
        return
    flat = Flat.box(sides) if axes.is_category.any() else Flat.of(region, stretch)
    low, start = 0.0, high
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if most_points(flat, sides, middle) < crowd:
            high = middle
        else:
            low = middle
        yield 2e-3
    if high < start:
        yield Ceiling(high * (1 + 4 * TOLERANCE), "proved by a bound on packings", True)


def _mean_square(numeric: NumericProblem, runs: int) -> float:
    """The most that the squared distance can be, on average over the pairs of `runs` new runs."""
    axes, pairs, total = numeric.axes, math.comb(runs, 2), 0.0
    ranges = np.ptp(numeric.region.outer_extent, axis=0)
    for k, stretch in enumerate(numeric.criterion.scope.metric.stretch):
        levels = open_levels(numeric, k)
        if levels is not None and levels is not axes.levels[k]:  # Each is used once.
            total += stretch**2 * runs**2 * levels.var()
            continue
        groups = round(axes.high[k]) + 1 if axes.is_category[k] else 2
        size, larger = divmod(runs, groups)
        alike = larger * math.comb(size + 1, 2) + (groups - larger) * math.comb(size, 2)
        total += (stretch * ranges[k]) ** 2 * (pairs - alike)
    return total / pairs
