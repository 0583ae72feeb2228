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
from elbowroom.problem.faults import Faults
from elbowroom.solving.driver import solve_briefly
from elbowroom.validated.problem import Problem, numerics

_POINTS = 13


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

    By default they run from a quarter of the budget, or of what earlier runs have left of it, to
    just past where it stops binding. An exact problem gets a short search of fixed work at each.
    Setting `stop` returns the curve so far.

    >>> x, model = [er.Factor("x", -1, 1, levels=3)], er.Model("linear")
    >>> priced = er.Problem(x, runs=8, model=model, costs=[er.Cost("money", 1, budget=6)])
    >>> [round(value, 3) for value in er.trade_off(priced, budgets=[4, 8]).values]
    [0.5, 1.0]
    """
    k = cost_number(problem, cost)
    if problem.criterion not in MODEL_CRITERIA:
        raise refusal("design.criterion", "a trade-off curve needs the criterion D, A or I")

    def with_budget(budget: float) -> Problem:
        costs = [replace(c, budget=budget) if j == k else c for j, c in enumerate(problem.costs)]
        return replace(problem, costs=costs)

    name, stated = problem.costs[k].name, problem.costs[k].budget
    numeric = numerics(problem)
    spent = float(numeric.budgets[k].per_run(numeric.earlier.scaled).sum())
    if budgets is None:
        ample = replace(with_budget(1e6 * stated), limits="at-most")
        try:
            free = solve_briefly(ample, stop).spent[name]
        except NoDesignError:
            if stop is not None and stop.is_set():
                return TradeOff(cost=name, budgets=(), values=())
            raise
        least = (min(stated, free) if free > spent else stated) - spent
        even = np.linspace(spent + least / 4, 1.1 * max(stated, free), _POINTS - 1)
        budgets = list({stated, *(float(f"{budget:.3g}") for budget in even)})
    faults = Faults()
    for budget in budgets:
        faults.positive(f"costs[{k + 1}].budget", budget)
    faults.raise_if_any()
    budgets, values = sorted(map(float, budgets)), [math.nan]
    for budget in budgets:
        try:
            value = solve_briefly(with_budget(budget), stop).value
        except (ProblemError, NoDesignError):
            value = math.nan
        if stop is not None and stop.is_set():
            break
        # A design that fits a smaller budget fits this one too.
        values.append(value if problem.limits == "equal" else float(np.fmax(value, values[-1])))
    return TradeOff(cost=name, budgets=tuple(budgets[: len(values) - 1]), values=tuple(values[1:]))
