"""A permissible design in the first moments, with nothing to compile: runs added one at a time."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from elbowroom.arrays import Floats
from elbowroom.constraints.budgets import FULL, shares_of
from elbowroom.constraints.strata import Strata
from elbowroom.exact.starts.levels import Levels, fixed_gaps, levels_of, random_design
from elbowroom.job import Steps
from elbowroom.problem.rules.spacing import spaced_levels
from elbowroom.validated.numerics import NumericProblem

PLAN = "take the first permissible runs that came, since the search had found no others"

_ROUNDS = 8
_MOST_WORK = 3e7  # Runs times points times factors: about a fifth of a second.


def simple_design(
    numeric: NumericProblem, fewest: int, rng: np.random.Generator
) -> Steps[Floats | None]:
    """A design of `fewest` or more runs that is likely to be permissible. Check it."""
    gaps = fixed_gaps(numeric)
    if gaps is not None and gaps.any() and numeric.region.is_box:
        return random_design(levels_of(numeric, gaps, 4 * numeric.runs + 1), numeric.runs, rng)
    is_plain = not (numeric.budgets or numeric.quotas or len(numeric.region.equations))
    if gaps is not None and gaps.any() and is_plain and numeric.region.table is None:
        levels = levels_of(numeric, gaps, 4 * numeric.runs + 1)
        if (design := (yield from _assigned(numeric, levels, rng))) is not None:
            return design
    strata, pool = Strata(numeric), numeric.region.probes
    if numeric.region.grid_size > len(pool):
        # The last probes are a sample, with few shared levels.
        pool = (
            pool[-3000:] if numeric.runs <= 2000 else numeric.region.sample(2 * numeric.runs, rng)
        )
    needed = [quota.members for quota in strata.stated if quota.at_least]
    pool = np.vstack([rng.permutation(pool)[: max(1000, 3 * numeric.runs)], *needed])
    earlier, new = numeric.fixed.scaled, numeric.runs - len(numeric.fixed)
    if not (len(strata) or numeric.budgets or numeric.spacing):
        return np.vstack([earlier, np.resize(pool, (new, len(numeric.axes)))])
    if numeric.runs * pool.size > _MOST_WORK:
        return None
    design = yield from _filled(numeric, strata, np.vstack([earlier, pool]), fewest)
    if len(design) < fewest and numeric.rule.is_distance:
        # Taken row by row from one corner, runs pack far more densely than at random.
        pool = numeric.region.probes[np.lexsort(numeric.region.probes.T)]
        if numeric.runs * pool.size <= _MOST_WORK:
            design = yield from _filled(numeric, strata, np.vstack([earlier, pool]), fewest)
    return design if len(design) >= fewest else None


def _assigned(
    numeric: NumericProblem, levels: Levels, rng: np.random.Generator
) -> Steps[Floats | None]:
    """Runs with gaps in a cut region: each factor's levels in turn go where they break it least."""
    lists = [x[spaced_levels(x, gap)] for x, gap in zip(levels.lists, levels.gaps, strict=True)]
    work = numeric.runs * sum(map(len, lists)) * len(numeric.region.offsets) * _ROUNDS
    if work > _MOST_WORK or (design := random_design(levels, numeric.runs, rng)) is None:
        return None
    new, (normals, offsets) = design[len(numeric.fixed) :], numeric.region.inequalities
    for _ in range(_ROUNDS):
        for k in np.flatnonzero(normals.any(axis=0)):
            shifts = (lists[k] - new[:, k, None])[..., None] * normals[:, k]
            excess = (new @ normals.T - offsets)[:, None] + shifts
            # Ties fall at random, which keeps the runs spread out.
            costs = (np.maximum(excess, 0) ** 2).sum(axis=2) + 1e-12 * rng.random(excess.shape[:2])
            chosen = linear_sum_assignment(costs)[1] if levels.gaps[k] else costs.argmin(axis=1)
            new[:, k] = lists[k][chosen]
            if numeric.region.contains(new).all():
                return design
            yield None
    return None


def _filled(numeric: NumericProblem, strata: Strata, points: Floats, fewest: int) -> Steps[Floats]:
    """The earlier runs, which `points` starts with, and then always the free point most needed."""
    census, costs = strata.census(points, numeric.runs), shares_of(numeric.budgets, points)
    most, least = np.append(census.most, math.inf), np.append(census.least, 0)
    counts, left, chosen = np.zeros(len(most)), np.full(costs.shape[1], FULL), list[int]()
    is_free, uses = np.arange(len(points)) >= len(numeric.fixed), np.zeros(len(points))
    while len(chosen) < numeric.runs:
        place = len(chosen)
        if place >= len(numeric.fixed):
            is_full = (counts >= most)[census.strata]
            share = left / max(fewest - len(chosen), 1)  # The runs still to come must be paid too.
            fits = is_free & ~is_full[: strata.hard].any(axis=0) & (costs <= share).all(axis=1)
            if not fits.any():
                break
            need = (counts < least)[census.strata].sum(axis=0) - is_full.sum(axis=0)
            place = int(np.where(fits, need - uses / numeric.runs, -np.inf).argmax())
        chosen.append(place)
        counts[census.strata[:, place]] += 1
        uses[place] += 1
        left -= costs[place]
        if numeric.spacing is not None and numeric.spacing.delta is not None:
            is_free[is_free] = ~numeric.spacing.conflicts(points[place], points[is_free])
        yield None
    return points[chosen]
