"""Runs that are already done. They stay as they are, whatever rules they break."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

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

    `strays` counts those outside the region. The rows in `failed` gave no result: they count in
    every rule and limit, and add nothing to an information matrix.
    """

    natural: Floats
    scaled: Floats
    strays: int
    failed: tuple[int, ...] = ()

    @classmethod
    def of(cls, natural: Floats, region: Region, failed: Sequence[int] = ()) -> GivenRuns:
        scaled = region.axes.placed(natural)
        return cls(natural, scaled, int((~region.permits(scaled)).sum()), tuple(failed))

    @property
    def informative(self) -> Floats:
        """The scaled runs that have not failed."""
        return np.delete(self.scaled, self.failed, axis=0) if self.failed else self.scaled

    def __len__(self) -> int:
        return len(self.natural)

    def gives_results(
        self, points: Floats, runs: Floats | None = None, cells: Ints | None = None
    ) -> Bools:
        """False for each scaled point that is a failed run, in a design that has every given run.

        `runs` is as in `rows_in`. In blocks, `cells` tells apart runs at the same settings.
        """
        is_informative = np.ones(len(points), bool)
        if not self.failed or len(points) < len(self):
            return is_informative
        has_weights = runs is not None and np.ptp(runs) > TOLERANCE
        rows = np.arange(len(self))
        if has_weights or not np.array_equal(points[: len(self)], self.scaled):
            own = self
            if cells is not None and len(points) <= len(cells):
                own = replace(self, scaled=np.column_stack([self.scaled, cells[: len(self)]]))
                points = np.column_stack([points, cells[: len(points)]])
            rows = own.rows_in(points, runs if has_weights else None)
        if (rows >= 0).all():
            is_informative[rows[list(self.failed)]] = False
        return is_informative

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


def read_earlier(table: Table, region: Region, place: str = PLACE) -> tuple[Floats, list[str]]:
    """The runs' settings, and notices of how they were read. Raises ProblemError."""
    axes = region.axes
    if region.table is not None:
        natural, rounded = region.table.printed_runs(table, place)
    else:
        printed = Printed(table, place, axes, table.settings(place, axes.factors))
        natural = onto_rules(printed, axes, region.constraints)
        rounded = printed.notices(natural)
    return natural, table.notices_for(place, axes.factors) + rounded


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
            needed = len(model) - np.linalg.matrix_rank(model(earlier.informative), tol=1e-8)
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
    if count := len(earlier.failed):
        notices.append(
            f"{count} of the earlier runs gave no result. A failed run counts among the runs and "
            "in every limit, but gives no information."
        )
    runs = earlier.scaled
    if spacing and any(spacing.conflicts(runs[i], runs[:i]).any() for i in range(1, len(runs))):
        notices.append(
            f"The earlier runs break the rule {spacing.name} among themselves. "
            "Only the new runs are held to it."
        )
    return notices
