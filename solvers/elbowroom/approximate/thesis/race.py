"""Runs the barycentric algorithm on several polytopes, one of which holds the optimum."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from elbowroom.approximate.candidates.candidate_sets import bound_basis
from elbowroom.approximate.candidates.candidates import Candidates
from elbowroom.approximate.incumbent import Incumbent
from elbowroom.approximate.refusals import singular_when_met
from elbowroom.approximate.thesis.barycentric import Iteration, Polytope
from elbowroom.arrays import Floats
from elbowroom.job import Job, Search, Snapshot
from elbowroom.validated.numerics import NumericProblem

DEFAULT_EFFICIENCY = 0.99999
MAX_ITERATIONS = 3_000_000
_MOST_IN_QUICK_ROUND = 200_000  # With more candidates, the clock already tells of each round.


class Case(NamedTuple):
    """A polytope, with the limit that takes the role of the size in it (II.6.1)."""

    name: str
    size: Floats
    polytope: Polytope


def race(
    numeric: NumericProblem,
    job: Job,
    candidates: Candidates,
    cases: list[Case],
    largest_mean: Callable[[Floats], float],
) -> Search:
    """`largest_mean` bounds the mean of a function of the candidates over permissible designs.

    A case drops out when its value passes the ceiling, for then its optimum breaks a limit, or when
    its own bound shows that it cannot beat the best design. Verdicts fall at fixed iterations, so
    the clock cannot change the result.
    """
    best = Incumbent(numeric, job, DEFAULT_EFFICIENCY)
    best.rest_on(bound_basis(candidates), candidates.is_whole)
    unit = math.exp(numeric.regressors.log_det_offset / len(candidates.model))
    running = []
    for case in cases:
        f = candidates.regressors
        f = f if (case.size == 1).all() else f / np.sqrt(case.size)
        state = Iteration(f, case.polytope, job, numeric.solver.deletion_period)
        if state.value > 0:
            running.append((case, state))
        yield None
    if not running:
        raise singular_when_met(candidates)

    def snapshot(case: Case, state: Iteration) -> Snapshot:
        deleted = np.ones(len(candidates), bool)
        deleted[state.alive] = False
        return replace(best.snapshot(case.name), candidates=candidates.points, deleted=deleted)

    leader = running[0]
    while running and best.iterations < MAX_ITERATIONS:
        for case, state in running:
            largest = largest_mean(best.sensitivities(candidates, state.root))
            best.bound(state.value * unit * best.headroom(state.root, largest))
            kept = state.weights > 1e-13 * state.weights.max()
            index = state.alive[kept]
            if best.offer(candidates.take(index), state.weights[kept] / case.size[index]):
                leader = case, state
            if job.due():
                yield replace(snapshot(*leader), is_step=False)
        if job.every_step and len(candidates) <= _MOST_IN_QUICK_ROUND:
            yield snapshot(*leader)
        if best.is_done:
            break
        running = [
            (case, state)
            for case, state in running
            if 0 < state.value * unit <= best.ceiling * (1 + 1e-12)
            and state.value * unit / state.efficiency > best.value
            and 1 - state.efficiency > (1 - best.target) / 100
        ]
        for _, state in running:
            for _ in range(max(2, state.steps // 16)):
                state.step()
                best.iterations += 1
                if (state.steps % 64 == 0 or len(state.alive) > 2000) and job.due():
                    yield Snapshot(iterations=best.iterations)
    best.thin()
    yield snapshot(*leader)
    return "converged" if best.is_done else "finished"
