"""The method `vertex-direction`: step towards the best extreme design (thesis 2.8)."""

from __future__ import annotations

import numpy as np

from elbowroom.approximate.bounds import best_vertex
from elbowroom.approximate.candidates.candidate_sets import baseline_candidates, bound_basis
from elbowroom.approximate.candidates.start import even_weights, first_working_set
from elbowroom.approximate.incumbent import Incumbent
from elbowroom.approximate.refusals import not_found
from elbowroom.job import Job, Search
from elbowroom.validated.numerics import NumericProblem

DEFAULT_EFFICIENCY = 0.9999
MAX_ITERATIONS = 200_000


def solve(numeric: NumericProblem, job: Job) -> Search:
    candidates = yield from baseline_candidates(numeric, job)
    best = Incumbent(numeric, job, DEFAULT_EFFICIENCY)
    best.rest_on(bound_basis(candidates), candidates.is_whole)

    # The start is a mean of extreme designs, each of which favours one of a spanning set of points.
    spanning, weights = (yield from first_working_set(candidates)), np.zeros(len(candidates))
    subset, favourites = candidates.take(spanning), spanning[: 4 * len(candidates.model)]
    even = even_weights(subset)
    if even is None or best.linearise(subset.regressors, even)[0] == 0:
        subset, spanning = candidates, np.arange(len(candidates))
    for favoured in favourites:
        vertex = best_vertex(subset, (spanning == favoured) + 1e-3)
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
        best.bound(value * best.headroom(root, vertex.bound))
        if value == 0 and best.iterations > 10 * len(candidates.model):
            raise not_found(candidates.limits)
        if value > best.value:
            best.offer(support, weights[index])
        # Its steps are many and small, so the rounds that are shown double in length.
        if job.due() or (job.every_step and best.iterations.bit_count() <= 1):
            yield best.snapshot("stepping")
        step = 2 / (best.iterations + offset + 2)
        weights *= 1 - step
        weights[vertex.support] += step * vertex.weights
        best.iterations += 1
    best.thin()
    yield best.snapshot("done")
    return "converged" if best.is_done else "finished"
