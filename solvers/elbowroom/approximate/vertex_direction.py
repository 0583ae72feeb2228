"""The method `vertex-direction`: step towards the best extreme design (thesis 2.8)."""

from __future__ import annotations

import numpy as np

from elbowroom.approximate.bounds import best_vertex
from elbowroom.approximate.candidates import BASELINE_GRID, bound_basis, build_candidates
from elbowroom.approximate.column_generation import first_working_set
from elbowroom.approximate.incumbent import Incumbent
from elbowroom.job import Job, Search
from elbowroom.problem.problem import Problem

DEFAULT_EFFICIENCY = 0.9999
MAX_ITERATIONS = 200_000


def solve(problem: Problem, job: Job) -> Search:
    candidates = yield from build_candidates(problem, job, BASELINE_GRID)
    best = Incumbent(problem, job, bound_basis(candidates), DEFAULT_EFFICIENCY)

    # The start is a mean of extreme designs, each of which favours one of a spanning set of points.
    spanning, weights = first_working_set(candidates), np.zeros(len(candidates))
    subset = candidates.take(spanning)
    for favoured in np.eye(len(subset))[: 4 * len(candidates.regressors)]:
        vertex = best_vertex(subset, favoured + 1e-3)
        weights[spanning[vertex.support]] += vertex.weights
        best.iterations += 1
        yield None
    weights /= best.iterations

    offset, best.iterations = best.iterations, 0
    while best.iterations < MAX_ITERATIONS and not best.is_done:
        index = np.flatnonzero(weights)
        support = candidates.take(index)
        value, root = best.linearise(support.regressors, weights[index])
        vertex = best_vertex(candidates, best.sensitivities(candidates, root))
        best.bound(value, vertex.bound)
        if value > best.value:
            best.offer(support, weights[index])
        if job.due():
            yield best.snapshot("stepping")
        step = 2 / (best.iterations + offset + 2)
        weights *= 1 - step
        weights[vertex.support] += step * vertex.weights
        best.iterations += 1
    best.thin()
    yield best.snapshot("done")
    return "converged" if best.is_done else "finished"
