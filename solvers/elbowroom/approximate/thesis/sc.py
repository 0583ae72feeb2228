"""The method `sc`: a D-optimal design under two positive limits (thesis II.2 to II.6.1)."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.approximate.bounds import two_limit_vertex
from elbowroom.approximate.candidates.candidate_sets import baseline_candidates
from elbowroom.approximate.candidates.candidates import Candidates
from elbowroom.approximate.refusals import cannot_meet
from elbowroom.approximate.thesis.race import Case, race
from elbowroom.approximate.thesis.size_and_cost import SizeAndCost, cost_excess
from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.job import Job, Search
from elbowroom.validated.numerics import NumericProblem


def solve(numeric: NumericProblem, job: Job) -> Search:
    """Run the cases of Proposition 2.1 side by side, until the bound proves one of them."""
    candidates = yield from baseline_candidates(numeric, job)
    (first_name, first), (second_name, second) = _two_limits(numeric, candidates)
    equal, excess = numeric.has_equal_limits, cost_excess(second / first)
    has_cheap, has_dear = excess.min() < 0, excess.max() > 0
    alone = SizeAndCost(np.zeros(len(candidates)))
    cases = []
    if has_cheap and has_dear:
        cases.append(Case(f"{first_name} and {second_name} bind", first, SizeAndCost(excess)))
    if not equal and (has_cheap or not has_dear):
        cases.append(Case(f"{first_name} alone", first, alone))
    if not equal and has_dear:
        cases.append(Case(f"{second_name} alone", second, alone))
    if not excess.all() and (equal or (has_cheap and has_dear)):
        # Lemma 4.3: S&C is sure to converge once it beats the optimum on X0, which is when the
        # race drops this case. If it never does, this case is the answer.
        cases.append(Case("points of average cost alone", first, SizeAndCost(np.abs(excess))))
    if not cases:
        raise cannot_meet(candidates)

    def largest_mean(variances: Floats) -> float:
        return two_limit_vertex(variances, first, second, equal).bound

    return (yield from race(numeric, job, candidates, cases, largest_mean))


def _two_limits(numeric: NumericProblem, candidates: Candidates) -> list[tuple[str, Floats]]:
    names = ["runs", *(cost.name for cost in numeric.budgets)]
    rows = list(zip(names, candidates.usage, strict=True))
    for name, usage in rows:
        if usage.min() <= 1e-12 * usage.max():
            where = candidates.model.axes.describe(candidates.points[usage.argmin()])
            message = f"sc needs every cost to be positive, and {name} is 0 at {where}"
            raise refusal("solver.method", message, "Use auto.")
    if len(rows) < 3:
        return [rows[0], rows[-1]]
    most = two_limit_vertex(rows[0][1], rows[1][1], rows[2][1], equal=False).bound
    if most > 1 or numeric.has_equal_limits:
        raise refusal(
            "solver.method",
            "sc takes two limits, and here the runs and both budgets can all bind",
            f"Use auto, or let the budgets alone limit the design: allow "
            f"{math.ceil(most * numeric.runs)} runs, at most.",
        )
    return rows[1:]
