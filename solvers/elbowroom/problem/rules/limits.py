"""Linear limits on a design besides its size and quotas: budgets and caps (thesis II.1.1)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.expressions.algebra import linear_form
from elbowroom.problem.expressions.reading import Formula, read_expression
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Cost
from elbowroom.problem.region.listed import PLACE
from elbowroom.problem.region.region import Region


@dataclass(frozen=True)
class Budget:
    """The sum of `per_run` over the runs is at most `total`."""

    name: str
    per_run: Formula
    total: float


class Cap:
    """The most runs at one point: one number, or a column of the candidate table."""

    def __init__(self, stated: float | str, region: Region) -> None:
        """Raises ProblemError."""
        self._region, self._stated = region, stated
        if not isinstance(stated, str):
            self._caps = np.array([float(stated)])
            return
        if region.table is None:
            message = f'"{stated}" would name a column, and there is no candidate table'
            raise refusal("design.max_per_point", message, "Give a number.")
        self._caps = np.nan_to_num(region.table.column(stated, as_labels=False))
        if self._caps.min() < 0:
            message = f"{stated} is {self._caps.min():g} in one row, and a cap cannot be negative"
            raise refusal(PLACE, message, "Give 0 for a row that may not be used.")

    @property
    def largest(self) -> float:
        return float(self._caps.max())

    @property
    def varies(self) -> bool:
        return isinstance(self._stated, str)

    def __call__(self, scaled: Floats) -> Floats:
        if isinstance(self._stated, str) and self._region.table is not None:
            return np.asarray(self._caps[self._region.table.locate(scaled)])
        return np.full(len(scaled), self._caps[0])


def read_budgets(
    costs: Sequence[Cost],
    names: Vocabulary,
    region: Region | None,
    taken: Sequence[str],
    faults: Faults,
) -> tuple[Budget, ...]:
    """`taken` are further columns of the run sheet."""
    budgets, seen = [], {*names, *taken, "run", "runs", "weight"}
    for k, cost in enumerate(costs, 1):
        place, before = f"costs[{k}]", len(faults)
        if faults.name(f"{place}.name", cost.name):
            if cost.name in seen:
                message = f'"{cost.name}" is taken by a factor, a cost or the run sheet'
                faults.add(f"{place}.name", message, "Rename this cost.")
            seen.add(cost.name)
        faults.positive(f"{place}.budget", cost.budget)
        node = read_expression(f"{place}.per_run", cost.per_run, names, faults, also=names.columns)
        if node is None or region is None:
            continue
        with faults.catching():
            per_run = Formula(f"{place}.per_run", node, region, must_be="0 or more")
            per_run(region.probes)
            slopes = None if region.axes.is_discrete.any() else linear_form(per_run.node, names)
            if slopes is not None:
                per_run(region.rounded(region.extreme_point(-slopes[:-1])[None]))
        if len(faults) == before:
            budgets.append(Budget(cost.name, per_run, float(cost.budget)))
    return tuple(budgets)
