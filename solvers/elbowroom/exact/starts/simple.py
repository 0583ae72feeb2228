"""A permissible design in the first moments, with nothing to compile: runs added one at a time."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.constraints.budgets import FULL, shares_of
from elbowroom.constraints.strata import Strata
from elbowroom.exact.starts.levels import fixed_gaps, levels_of, random_design
from elbowroom.job import Steps
from elbowroom.problem.numerics import Numerics

PLAN = "take the first permissible runs that came, since the search had no time"

_MOST_WORK = 3e7  # Runs times points times factors: about a fifth of a second.


def simple_design(known: Numerics, fewest: int, rng: np.random.Generator) -> Steps[Floats | None]:
    """A design of `fewest` or more runs that is likely to be permissible. Check it."""
    gaps = fixed_gaps(known)
    if gaps is not None and gaps.any() and known.region.is_box:
        return random_design(levels_of(known, gaps, 4 * known.runs + 1), known.runs, rng)
    strata, pool = Strata(known), known.region.probes
    if known.region.grid_size > len(pool):  # The last probes are a sample, with few shared levels.
        pool = pool[-3000:] if known.runs <= 2000 else known.region.sample(2 * known.runs, rng)
    needed = [quota.members for quota in strata.stated if quota.at_least]
    pool = np.vstack([rng.permutation(pool)[: max(1000, 3 * known.runs)], *needed])
    earlier, new = known.earlier.scaled, known.runs - len(known.earlier)
    if not (len(strata) or known.budgets or known.spacing):
        return np.vstack([earlier, np.resize(pool, (new, len(known.axes)))])
    if known.runs * pool.size > _MOST_WORK:
        return None
    design = yield from _filled(known, strata, np.vstack([earlier, pool]), fewest)
    return design if len(design) >= fewest else None


def _filled(known: Numerics, strata: Strata, points: Floats, fewest: int) -> Steps[Floats]:
    """The earlier runs, which `points` starts with, and then always the free point most needed."""
    census, costs = strata.census(points, known.runs), shares_of(known.budgets, points)
    most, least = np.append(census.most, math.inf), np.append(census.least, 0)
    counts, left, chosen = np.zeros(len(most)), np.full(costs.shape[1], FULL), list[int]()
    is_free, uses = np.arange(len(points)) >= len(known.earlier), np.zeros(len(points))
    while len(chosen) < known.runs:
        place = len(chosen)
        if place >= len(known.earlier):
            is_full = (counts >= most)[census.strata]
            share = left / max(fewest - len(chosen), 1)  # The runs still to come must be paid too.
            fits = is_free & ~is_full[: strata.hard].any(axis=0) & (costs <= share).all(axis=1)
            if not fits.any():
                break
            need = (counts < least)[census.strata].sum(axis=0) - is_full.sum(axis=0)
            place = int(np.where(fits, need - uses / known.runs, -np.inf).argmax())
        chosen.append(place)
        counts[census.strata[:, place]] += 1
        uses[place] += 1
        left -= costs[place]
        if known.spacing is not None and known.spacing.delta is not None:
            is_free[is_free] = ~known.spacing.conflicts(points[place], points[is_free])
        yield None
    return points[chosen]
