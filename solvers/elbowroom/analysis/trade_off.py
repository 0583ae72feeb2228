"""The trade-off curve: the best criterion value at each size of one budget."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from elbowroom.analysis.derived import cost_number
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.errors import NoDesignError, ProblemError, refusal
from elbowroom.problem.parts import Solver
from elbowroom.problem.problem import Problem
from elbowroom.solving import solve

_POINTS = 13
_SECONDS_FOR_EXACT = 0.4


@dataclass(frozen=True, kw_only=True)
class TradeOff:
    """`values[k]` is the best value found with `budgets[k]` of `cost`, or NaN if none was."""

    cost: str
    budgets: tuple[float, ...]
    values: tuple[float, ...]


def trade_off(
    problem: Problem,
    *,
    cost: str | None = None,
    budgets: Sequence[float] | None = None,
    stop: threading.Event | None = None,
) -> TradeOff:
    """Solve `problem` for rising `budgets` of one `cost`, by default the first.

    By default they run from a quarter of the budget to just past where it stops binding. An exact
    problem gets a short search at each. Setting `stop` returns the curve so far.
    """
    k = cost_number(problem, cost)
    if problem.criterion not in MODEL_CRITERIA:
        raise refusal("design.criterion", "a trade-off curve needs the criterion D, A or I")
    limit = _SECONDS_FOR_EXACT if problem.kind == "exact" else None
    plain = replace(problem, solver=Solver(seed=problem.solver.seed, time_limit=limit))

    def with_budget(budget: float) -> Problem:
        costs = [replace(c, budget=budget) if j == k else c for j, c in enumerate(problem.costs)]
        return replace(plain, costs=costs)

    name, stated = problem.costs[k].name, problem.costs[k].budget
    if budgets is None:
        free = solve(replace(with_budget(1e6 * stated), limits="at-most")).spent[name]
        even = np.linspace(min(stated, free) / 4, 1.1 * max(stated, free), _POINTS - 1)
        budgets = list({stated, *(float(f"{budget:.3g}") for budget in even)})
    cases, values = [with_budget(budget) for budget in budgets], [math.nan]
    cases.sort(key=lambda case: case.costs[k].budget)
    for case in cases:
        try:
            value = solve(case, stop=stop).value
        except (ProblemError, NoDesignError):
            value = math.nan
        if stop is not None and stop.is_set():
            break
        # A design that fits a smaller budget fits this one too.
        values.append(value if problem.limits == "equal" else float(np.fmax(value, values[-1])))
    solved = tuple(float(case.costs[k].budget) for case in cases[: len(values) - 1])
    return TradeOff(cost=name, budgets=solved, values=tuple(values[1:]))
