"""The size of a problem and what fits in it, before any search."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from elbowroom.bounds.extremes import lowest
from elbowroom.bounds.impossible import distance_capacity, most_runs
from elbowroom.errors import ProblemError
from elbowroom.problem.problem import Problem, numerics

_MOST_COUNTED = 1_100_000


def census(problem: Problem) -> str:
    """One line: parameters, candidates, and the most runs that each limit allows."""
    count = len(problem.terms)
    words = [f"{count} parameter{'s' * (count > 1)}"] * bool(count) + [_candidates(problem)]
    with suppress(ProblemError):  # A cost may be at fault between the points that were probed.
        if problem.costs:
            most = most_runs(problem)
            words.append(
                f"the budget can buy {'all' if most == problem.runs else 'at most'} {most:,} runs"
            )
        if (room := _room(problem)) is not None and room < 10**6:
            words.append(f"room for at most {room:,} run{'s' * (room > 1)}")
    return " · ".join(words)


def _candidates(problem: Problem) -> str:
    region = numerics(problem).region
    size = region.grid_size
    if math.isinf(size):
        return "continuous region"
    if not region.is_box:
        grid = region.lattice([x for x in region.axes.levels if x is not None], _MOST_COUNTED)
        if grid is None:
            return f"up to {size:,.7g} candidates"
        size = len(grid)
    return f"{size:,.0f} candidates" if size < 1e12 else f"{size:.2g} candidates"


def _room(problem: Problem) -> int | None:
    region, spacing = numerics(problem).region, numerics(problem).spacing
    if spacing is None or spacing.delta is None or spacing.rule == "latin-hypercube":
        return None
    if spacing.rule == "min-distance":
        return distance_capacity(problem)
    lengths = (np.ptp(region.extent, axis=0) * spacing.stretch)[spacing.stretch > 0]
    return math.floor(min(lengths.min() / lowest(region, spacing.delta) * (1 + 1e-9), 1e18)) + 1
