"""The method `auto` for approximate designs: a search, and a proof if the search gave none."""

from __future__ import annotations

from elbowroom.approximate.interior.column_generation import find_optimum
from elbowroom.job import Job, Search
from elbowroom.validated.numerics import NumericProblem


def solve(numeric: NumericProblem, job: Job) -> Search:
    optimum = yield from find_optimum(numeric, job)
    if optimum.best.is_proved or not optimum.best.criterion.has_bound:
        return "converged" if optimum.best.is_done else "finished"
    from elbowroom.bounds.weights_proof import prove  # A listed grid need not wait for its imports.

    return (yield from prove(numeric, job, optimum))
