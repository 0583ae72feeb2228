"""From weights to whole runs: the methods `floor` and `efficient-rounding` (thesis II.2)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from elbowroom.approximate.candidates.candidates import Candidates
from elbowroom.approximate.candidates.limits import runs_per_point
from elbowroom.arrays import Floats, Ints
from elbowroom.bounds.impossible.affordable import cheapest_design
from elbowroom.bounds.impossible.impossible import refuse_impossible
from elbowroom.bounds.relaxation import promising, relax
from elbowroom.errors import NoDesignError
from elbowroom.job import Job, Search, Snapshot, Steps
from elbowroom.validated.numerics import NumericProblem

Weighted = tuple[Floats, Floats]
"""The scaled points and the weights of an approximate design."""


def round_down(weights: Floats, runs: int, cap: float = math.inf) -> Ints:
    return np.asarray(np.minimum(np.floor(weights * runs + 1e-7), cap), np.int64)


def apportion(weights: Floats, runs: int) -> Ints:
    """Efficient rounding (Pukelsheim and Rieder): counts with the largest least count / weight."""
    shares = weights / weights.sum()
    counts = np.maximum(np.ceil((runs - len(shares) / 2) * shares), 0).astype(np.int64)
    while counts.sum() < runs:
        counts[np.lexsort((-shares, counts / shares))[0]] += 1
    while counts.sum() > runs:
        counts[np.lexsort((-shares, (counts - 1) / shares))[-1]] -= 1
    return counts


def fits(numeric: NumericProblem, pool: Candidates, counts: Ints) -> bool:
    is_within = pool.used(counts / numeric.runs).max() <= 1 + 1e-11
    return bool(is_within and counts.max() <= runs_per_point(numeric))


def floor(numeric: NumericProblem, job: Job, start: Weighted | None = None) -> Search:
    cap = runs_per_point(numeric)
    return _solve(numeric, job, start, lambda _, weights: round_down(weights, numeric.runs, cap))


def efficient(numeric: NumericProblem, job: Job, start: Weighted | None = None) -> Search:
    """Efficient rounding to the largest number of runs for which it obeys the limits."""

    def largest_that_fits(support: Candidates, weights: Floats) -> Ints:
        most = min(numeric.runs, int(weights.sum() * numeric.runs) + len(weights))
        options = (apportion(weights, runs) for runs in range(most, -1, -1))
        return next(counts for counts in options if fits(numeric, support, counts))

    return _solve(numeric, job, start, largest_that_fits)


def _solve(
    numeric: NumericProblem,
    job: Job,
    start: Weighted | None,
    rounding: Callable[[Candidates, Floats], Ints],
) -> Search:
    refuse_impossible(numeric)
    optimum = yield from relax(numeric, job)
    advice = cheapest_design(optimum.candidates)[1] if numeric.budgets else ""
    points, weights = start or (optimum.support.points, optimum.best.weights)
    pool = promising(optimum, max(2000, 2 * numeric.runs), points)
    counts = np.zeros(len(pool), np.int64)
    counts[: len(points)] = rounding(pool.take(np.arange(len(points))), weights)
    yield from _top_up(numeric, pool, counts)
    runs = np.repeat(pool.points, counts, axis=0)
    is_short = len(runs) < (1 if numeric.budgets else numeric.runs)
    if is_short or numeric.criterion.value(runs) == 0:
        raise NoDesignError(f"rounding left no permissible design. Use auto. {advice}".strip())
    yield Snapshot("done", runs, iterations=1)
    return "finished"


def _top_up(numeric: NumericProblem, pool: Candidates, counts: Ints) -> Steps[None]:
    """Add the runs that rounding left unused, each where it fits and is most sensitive."""
    criterion, f, rows = numeric.information, pool.regressors, pool.matrix()
    while True:
        left = numeric.runs * (1 + 1e-11) - rows @ counts
        can_take = (rows <= left[:, None]).all(axis=0) & (counts < runs_per_point(numeric))
        if not can_take.any():
            return
        cholesky = np.linalg.cholesky((f * counts) @ f.T + 1e-8 * np.eye(len(f)))
        gain = ((criterion.linearise(np.asarray(cholesky, float))[1] @ f) ** 2).sum(axis=0)
        counts[np.where(can_take, gain / (rows / left[:, None]).max(axis=0), -1).argmax()] += 1
        yield None
