"""The methods `coordinate-exchange` (thesis III.3.1) and `grid` (III.4.7), restarted at random."""

from __future__ import annotations

from collections.abc import Callable, Generator

from elbowroom.arrays import Floats
from elbowroom.compiler.compiled import lean_kernel
from elbowroom.constraints.region import Polytope, outside
from elbowroom.constraints.rules import Constraints
from elbowroom.criteria.incremental import State, commit, propose, reset, true_loss
from elbowroom.errors import NoDesignError
from elbowroom.exact.feasibility import refuse_impossible
from elbowroom.exact.search.moves.levels import LevelMoves, holder, stage, take_level
from elbowroom.exact.search.multistart import Effort, Work, multistart
from elbowroom.exact.search.record import Record
from elbowroom.exact.starts.levels import (
    Levels,
    fixed_gaps,
    levels_of,
    permissible_design,
    spaced_grid,
)
from elbowroom.exact.thesis.psa.algorithm import PrivacySetsAlgorithm
from elbowroom.exact.thesis.psa.level_sets import LevelSets, runs_at
from elbowroom.exact.thesis.psa.scores import Allowance, Scores
from elbowroom.job import Job, Search
from elbowroom.validated.numerics import NumericProblem

Start = Callable[[State, Effort], Generator[None, None, Floats | None]]

_UNTIMED_PLAN = (0.2,) * 20


def coordinate_exchange(numeric: NumericProblem, job: Job) -> Search:
    """From a random permissible design, move one coordinate at a time to its best free level."""
    refuse_impossible(numeric)
    constraints, gaps = Constraints(numeric), fixed_gaps(numeric)
    assert gaps is not None
    levels = levels_of(numeric, gaps, 41)

    def start(state: State, effort: Effort) -> Generator[None, None, Floats | None]:
        return permissible_design(constraints, levels, state, numeric.runs, effort)

    cap = numeric.runs if gaps.any() else min(constraints.strata.cap, numeric.runs)
    return _exchange(numeric, job, levels, start, int(cap))


def grid(numeric: NumericProblem, job: Job) -> Search:
    """A greedy fill and then coordinate exchange, on the densest square grid with no collisions."""
    refuse_impossible(numeric)
    if (levels := spaced_grid(numeric)) is None:
        raise NoDesignError(
            f"the grid with this gap has fewer than {numeric.runs} points. Use auto."
        )

    def start(state: State, effort: Effort) -> Generator[None, None, Floats | None]:
        allowance = Allowance(numeric, [], numeric.runs)
        parts = LevelSets(numeric, levels, 200), Scores(numeric.criterion), allowance
        design = yield from PrivacySetsAlgorithm(*parts, effort, numeric.runs, 2e-4).start()
        return design if len(design) == numeric.runs else None

    return _exchange(numeric, job, levels, start, 1)


def _exchange(numeric: NumericProblem, job: Job, levels: Levels, start: Start, cap: int) -> Search:
    criterion, runs = numeric.criterion, numeric.runs
    at_once = max(int(0.005 / (criterion.move_cost(runs) * levels.region.counts.sum())), 1)

    def attempt(effort: Effort) -> Work:
        state = criterion.state(runs, seldom_accepts=True)
        points = yield from start(state, effort)
        if points is None:
            return
        arguments = state, levels.region, levels.moves(points), cap, points, points[[0, 0]]
        for _ in range(100):
            before = loss = reset(state, points)
            for first in range(0, runs, at_once):
                loss = _exchange_runs(*arguments, first, min(first + at_once, runs), loss)
                effort.offer(points, true_loss(state))
                yield
            effort.count(points.size, 0)
            if not loss < before - 1e-10:
                return

    record = Record(counts_runs=False)
    return (
        yield from multistart(job, record, attempt, "exchanging", longest=0.2, plan=_UNTIMED_PLAN)
    )


@lean_kernel
def _exchange_runs(
    state: State,
    region: Polytope,
    moves: LevelMoves,
    cap: int,
    points: Floats,
    new: Floats,
    first: int,
    last: int,
    loss: float,
) -> float:
    """Move each coordinate of these runs in turn to its best free level. Returns the loss."""
    for i in range(first, last):
        for k in range(points.shape[1]):
            best_level, best_loss = -1, loss - 1e-11
            for level in range(moves.counts[k]):
                if level == moves.positions[i, k] or holder(moves, points, i, k, level) >= 0:
                    continue
                stage(points, new, i, -1, k, moves.levels[k, level])
                if outside(region, new[0]) == 0:
                    trial = propose(state, points, new, i, -1, k)
                    if trial < best_loss and runs_at(points, new[0]) < cap:
                        best_level, best_loss = level, trial
            if best_level >= 0:
                stage(points, new, i, -1, k, moves.levels[k, best_level])
                propose(state, points, new, i, -1, k)
                take_level(moves, i, -1, k, best_level)
                points[i, k] = new[0, k]
                loss = commit(state, points, i, -1)
    return loss
