"""Going on from a design that the user has, without ever returning a worse one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from elbowroom.arrays import Ints
from elbowroom.checker import spending, violations
from elbowroom.design import Design, as_scaled, with_blocks
from elbowroom.errors import NoDesignError, refusal
from elbowroom.job import KEPT_START, Job, Search, Snapshot, relayed
from elbowroom.results import Result
from elbowroom.route import Run
from elbowroom.validated.problem import Problem, numerics


def going_on_from(start: Design, problem: Problem, job: Job, run: Run, method: str) -> Search:
    """The method's search, which shows `start` until it has done better. Raises ProblemError."""
    if broken := violations(problem, start):
        raise refusal("start", f"it does not obey the rules: {broken[0]}", "Solve without it.")
    numeric, points = numerics(problem), as_scaled(problem, start)
    weights = start.weights
    order = _earlier_first(problem, start)
    new = numeric.region.onto_levels(np.clip(points[order[len(numeric.earlier) :]], 0, 1))
    points = np.vstack([numeric.earlier.scaled, new])
    weights = None if weights is None else weights[order]
    if method == "auto" and weights is None and numeric.is_compiled:
        job.start = points if len(new) else None
    else:
        job.note("This method begins afresh, so the start is only kept if it stays the best.")
    to_beat = _rank(problem, len(points), numeric.criterion.value(points, weights))

    seen, is_beaten = points, False

    def once_better(news: Snapshot | None) -> Snapshot | None:
        """The method's news, without its design until that has beaten the start."""
        nonlocal seen, is_beaten
        if news is None or news.points is None or is_beaten:
            return news
        if news.points is not seen and news.points is not points:
            seen, value = news.points, numeric.criterion.value(news.points, news.weights)
            is_beaten = _rank(problem, len(seen), value) > to_beat
        return (
            news if is_beaten else replace(news, points=None, weights=None, value=None, plan=None)
        )

    def search() -> Search:
        yield Snapshot("starting", points, weights, plan=KEPT_START)
        try:
            return (yield from relayed(run(numeric, job), once_better))
        except NoDesignError as error:
            job.note(f"The start was kept, because {error}")
            return "finished"

    return search()


def no_worse_than(start: Design, result: Result) -> Result:
    """Tidying the numbers can cost a millionth, so `start` itself may be the better design."""
    problem = result.problem
    value = numerics(problem).criterion.value(as_scaled(problem, start), start.weights)
    if _rank(problem, len(result.design), result.value) >= _rank(problem, len(start), value):
        return result
    columns = [start.factors.index(name) for name in result.design.factors]
    order = _earlier_first(problem, start)
    weights = None if start.weights is None else start.weights[order]
    design = with_blocks(
        problem, Design(result.design.factors, start.points[order][:, columns], weights)
    )
    return replace(
        result, design=design, value=value, spent=spending(problem, design), plan=KEPT_START
    )


def _earlier_first(problem: Problem, design: Design) -> Ints:
    """The rows of a design that has all the earlier runs, in the order of every result."""
    runs = None if design.weights is None else design.weights * problem.runs
    rows = numerics(problem).earlier.rows_in(as_scaled(problem, design), runs)
    return np.append(rows, np.setdiff1d(np.arange(len(design)), rows))


def _rank(problem: Problem, runs: int, value: float) -> tuple[int, float]:
    """Larger is better. More runs come first where the criterion would prefer few."""
    criterion = numerics(problem).criterion
    return 0 if criterion.needs_model else runs, value if criterion.maximise else -value
