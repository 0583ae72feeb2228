"""The method `sdp`: the whole problem handed to a conic solver through cvxpy (thesis II.5)."""

from __future__ import annotations

import importlib
import warnings

import numpy as np

from elbowroom.approximate.bounds import best_vertex
from elbowroom.approximate.candidates.candidate_sets import baseline_candidates, bound_basis
from elbowroom.approximate.candidates.candidates import Candidates
from elbowroom.approximate.incumbent import Incumbent
from elbowroom.arrays import Floats
from elbowroom.errors import NoDesignError, refusal
from elbowroom.job import Job, Search
from elbowroom.validated.numerics import NumericProblem

DEFAULT_EFFICIENCY = 0.9999
MAX_ENTRIES = 20_000_000


def solve(numeric: NumericProblem, job: Job) -> Search:
    """The solver cannot be stopped, but it is told the time limit. The bound is our own."""
    try:
        with job.paused():
            importlib.import_module("cvxpy")
    except ImportError:
        cure = "Install Elbowroom with its extra [sdp], or use auto."
        raise refusal("solver.method", "sdp needs the package cvxpy", cure) from None
    candidates = yield from baseline_candidates(numeric, job)
    if len(candidates) * len(candidates.regressors) ** 2 > MAX_ENTRIES:
        raise refusal(
            "solver.method", f"{len(candidates):,} candidates are too many for sdp", "Use auto."
        )
    best = Incumbent(numeric, job, DEFAULT_EFFICIENCY)
    best.rest_on(bound_basis(candidates), candidates.is_whole)
    best_vertex(candidates, candidates.usage[0])  # Refuses limits that cannot be met.
    yield best.snapshot("the conic solver runs")

    targets = numeric.information.targets
    weights, best.iterations = _optimise(candidates, targets, best.earlier, job.remaining)
    value, root = best.linearise(candidates.regressors, weights)
    largest = best_vertex(candidates, best.sensitivities(candidates, root)).bound
    best.bound(value * best.headroom(root, largest))
    for least in (0, 1e-9, 1e-7, 1e-5):
        kept = weights > least * weights.max()
        best.offer(candidates.take(kept), weights[kept], simpler=True)
    best.thin()
    yield best.snapshot("done")
    return "converged" if best.is_done else "finished"


def _optimise(
    candidates: Candidates, targets: Floats | None, earlier: Floats, seconds: float
) -> tuple[Floats, int]:
    cp = importlib.import_module("cvxpy")
    limits, f = candidates.limits, candidates.regressors
    m, n = f.shape
    weights = cp.Variable(n, nonneg=True)
    matrix = cp.reshape((f[:, None] * f).reshape(m * m, n) @ weights, (m, m), order="C")
    matrix = matrix + earlier
    rows, split = candidates.sparse_matrix(), limits.dense * limits.equal
    rules = [rows[:split] @ weights == limits.room[:split]] if split else []
    if limits.count > split:
        rules.append(rows[split:] @ weights <= limits.room[split:])
    if limits.is_capped:
        rules.append(weights <= candidates.caps)
    if targets is None:
        goal = cp.Maximize(cp.log_det(matrix))
    else:
        goal = cp.Minimize(cp.matrix_frac(targets.T / np.linalg.norm(targets), matrix))
    program = cp.Problem(goal, rules)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Our bound says how inaccurate the answer is.
            program.solve(solver="CLARABEL", time_limit=max(seconds, 0.01))
    except cp.SolverError as error:
        raise NoDesignError(f"the conic solver failed: {error}") from None
    if weights.value is None:
        raise NoDesignError(f"the conic solver ended without a design ({program.status}).")
    return np.maximum(weights.value, 0), int(program.solver_stats.num_iters)
