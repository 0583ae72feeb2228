"""The size of a problem and what fits in it, before any search."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from elbowroom.bounds.impossible.affordable import unspent
from elbowroom.bounds.impossible.impossible import (
    affordable_runs,
    distance_capacity,
    fewest_runs,
    gap_capacity,
)
from elbowroom.errors import ProblemError
from elbowroom.report.blocks import sizes_words
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.problem import Problem, numerics

_MOST_COUNTED = 1_100_000
_TOO_MANY_TO_NAME = 1e12


def census(problem: Problem) -> str:
    """One line: parameters, candidates, and the most runs that each limit allows."""
    numeric, count = numerics(problem), len(problem.terms)
    words = [f"{count} parameter{'s' * (count > 1)}"] * bool(count) + [_candidates(numeric)]
    if (blocks := numeric.blocks) is not None:
        words.append(sizes_words(blocks))
    with suppress(ProblemError):  # A cost may be at fault between the points that were probed.
        if problem.costs and (most := affordable_runs(numeric)) < problem.runs:
            words.append(f"the budget can buy at most {most:,} run{'' if most == 1 else 's'}")
            if most < (fewest := fewest_runs(numeric)):
                words[-1] += f", and {fewest:,} are needed"
        elif problem.costs and _buys_all(numeric):
            words.append(f"the budget can buy all {problem.runs:,} runs")
        if (room := _room(numeric)) is not None and room < 10**6:
            new = "new " * (len(numeric.fixed) > 0)
            words.append(f"room for at most {room:,} {new}run{'s' * (room > 1)}")
    return " · ".join(words)


def _buys_all(numeric: NumericProblem) -> bool:
    """Whether some point of the region is cheap enough, under every budget, for all new runs."""
    runs, probes = numeric.runs - len(numeric.fixed), numeric.region.probes
    is_cheap = [
        runs * budget.per_run(probes) <= unspent(numeric, budget) for budget in numeric.budgets
    ]
    return bool(np.all(is_cheap, axis=0).any())


def _candidates(numeric: NumericProblem) -> str:
    region = numeric.region
    size = region.grid_size
    if math.isinf(size):
        return "continuous region"
    if not region.is_box:
        grid = region.lattice([x for x in region.axes.levels if x is not None], _MOST_COUNTED)
        if grid is None and size < _TOO_MANY_TO_NAME:
            return f"up to {size:,.0f} candidates"
        size = size if grid is None else len(grid)
    return f"{size:,.0f} candidates" if size < _TOO_MANY_TO_NAME else "a large grid of settings"


def _room(numeric: NumericProblem) -> int | None:
    rule = numeric.rule
    if rule.is_distance:
        return distance_capacity(numeric)
    return gap_capacity(numeric) if rule.has_gaps and not rule.fixes_levels else None
