"""Runs that are already done. They stay as they are, whatever rules they break."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.problem.faults import Faults
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.limits import Budget
from elbowroom.problem.rules.spacing import Spacing
from elbowroom.problem.tables.rounded import Printed, onto_rules
from elbowroom.problem.tables.table import Table

PLACE = "design.existing"


@dataclass(frozen=True)
class GivenRuns:
    """Runs that no search moves, `natural` as they were given and `scaled`.

    `strays` counts those outside the region.
    """

    natural: Floats
    scaled: Floats
    strays: int

    @classmethod
    def of(cls, natural: Floats, region: Region) -> GivenRuns:
        scaled = region.axes.placed(natural)
        return cls(natural, scaled, int((~region.permits(scaled)).sum()))

    def __len__(self) -> int:
        return len(self.natural)

    def rows_in(self, points: Floats, runs: Floats | None = None) -> Ints:
        """For each earlier run, the first of these scaled points that matches it, or -1.

        With weights, `runs` is N times each, and only a row of just one run can be an earlier one.
        """
        rows = np.full(len(self), -1)
        is_taken = np.zeros(len(points), bool) if runs is None else np.abs(runs - 1) > TOLERANCE
        for k, run in enumerate(self.scaled):
            is_same = np.abs(points - run).max(axis=1) <= TOLERANCE
            for row in np.flatnonzero(is_same & ~is_taken)[:1]:
                rows[k], is_taken[row] = row, True
        return rows

    def numbers_of(self, points: Floats) -> Ints:
        """Which earlier run each of these scaled points is, or -1 if it is new."""
        rows, numbers = self.rows_in(points), np.full(len(points), -1)
        numbers[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
        return numbers

    def among(self, points: Floats, runs: Floats | None = None) -> Bools:
        """Which of these scaled points are the earlier runs. `runs` is as in `rows_in`."""
        rows, is_earlier = self.rows_in(points, runs), np.zeros(len(points), bool)
        is_earlier[rows[rows >= 0]] = True
        return is_earlier


def read_earlier(table: Table, region: Region) -> tuple[Floats, list[str]]:
    """The runs' settings, and notices of how they were read. Raises ProblemError."""
    axes = region.axes
    if region.table is not None:
        natural, rounded = region.table.printed_runs(table, PLACE)
    else:
        printed = Printed(table, PLACE, axes, table.settings(PLACE, axes.factors))
        natural = onto_rules(printed, axes, region.constraints)
        rounded = printed.notices(natural)
    return natural, table.notices_for(PLACE, axes.factors) + rounded


def check_earlier(
    earlier: GivenRuns,
    which: str,
    runs: int,
    model: Regressors | None,
    budgets: Sequence[Budget],
    faults: Faults,
    is_exact: bool,
) -> None:
    """That they leave runs and money enough for a design."""
    if len(earlier) >= runs:
        message = f"{runs} runs leave none to add to the {len(earlier)} {which}"
        faults.add("design.runs", message, "Count the earlier runs too.")
    elif model is not None and is_exact:
        with faults.catching():
            needed = len(model) - np.linalg.matrix_rank(model(earlier.scaled), tol=1e-8)
            if runs >= len(model) and runs - len(earlier) < needed:
                message = f"the model needs {needed} new runs beside the {len(earlier)} {which}"
                faults.add("design.runs", message, f"Use at least {len(earlier) + needed} runs.")
    for k, budget in enumerate(budgets, 1):
        with faults.catching():
            spent = sum(budget.per_run(earlier.scaled).tolist())  # It may overflow.
            one_more = (budget.per_run.constant or 0) * (1 if is_exact else 1e-6)
            if spent + one_more > budget.total * (1 + TOLERANCE):
                message = f"the runs {which} have spent {spent:g} of {budget.total:g}"
                faults.add(f"costs[{k}].budget", message, "Give the whole budget, theirs included.")


def warnings_about(earlier: GivenRuns, spacing: Spacing | None) -> list[str]:
    notices = []
    if earlier.strays:
        notices.append(
            f"{earlier.strays} of the earlier runs lie outside the region or off its levels."
        )
    runs = earlier.scaled
    if spacing and any(spacing.conflicts(runs[i], runs[:i]).any() for i in range(1, len(runs))):
        notices.append(
            f"The earlier runs break the rule {spacing.name} among themselves. "
            "Only the new runs are held to it."
        )
    return notices
