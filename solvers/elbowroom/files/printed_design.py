"""A design from a table, whose numbers may have been rounded for print."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from elbowroom.arrays import TOLERANCE, Floats
from elbowroom.design import Design, block_by_block, with_blocks
from elbowroom.problem.axes import Axes
from elbowroom.problem.blocks.columns import blocks_of_table
from elbowroom.problem.blocks.reading import layer_names
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.faults import listing
from elbowroom.problem.tables.located import located
from elbowroom.problem.tables.numerals import is_percentage, rounding_errors
from elbowroom.problem.tables.rounded import (
    Printed,
    onto_rows,
    onto_rules,
    projected,
    rounding_notice,
)
from elbowroom.problem.tables.table import Table
from elbowroom.validated.problem import Problem, numerics


def design_from_table(problem: Problem, table: Table, place: str) -> Design:
    """Raises ProblemError. The design's notices say what was skipped, assumed or rounded."""
    numeric = numerics(problem)
    axes, table = numeric.axes, located(table, place, numeric.ground, numeric.region)
    printed = Printed(table, place, axes, table.settings(place, axes.factors))
    points, weights = _settings_meant(problem, printed), None
    notices = [*table.notices_for(place, axes.factors), *printed.notices(points)]
    if problem.kind == "approximate":
        weights, said = _weights_meant(problem, table, place, axes.placed(points))
        notices += said
    if (blocks := numerics(problem).blocks) is not None:
        names = layer_names(problem.blocks)
        numbers, said = blocks_of_table(table, place, axes.names, names[1:])
        if numbers:
            points = points[blocks.rows_in_order(numbers, place)]
            notices += said
        if missing := [name for name in names if name not in numbers]:
            what = listing(missing, "or")
            notices.append(f"It has no column {what}, so its rows are taken block by block.")
    design = Design(axes.names, points, weights, notices=notices)
    return block_by_block(problem, with_blocks(problem, design))


def _settings_meant(problem: Problem, printed: Printed) -> Floats:
    numeric = numerics(problem)
    region, axes = numeric.region, numeric.axes
    if region.table is not None:
        points = onto_rows(printed, region)
    else:
        if numeric.spacing is not None and numeric.spacing.fixes_levels:
            axes = Axes(
                [
                    factor if is_discrete else replace(factor, levels=problem.runs)
                    for factor, is_discrete in zip(axes.factors, axes.is_discrete, strict=True)
                ]
            )
        points = onto_rules(printed, axes, region.constraints)
        if (shape := region.shape) is not None:  # A run on a curved edge may round past it.
            pulled = numeric.axes.tidy(region.pulled_in(numeric.axes.scaled(points)))
            is_mended = ~shape.is_kept(points) & shape.is_kept(pulled) & printed.could_be(pulled)
            points = np.where(is_mended[:, None], pulled, points)
    # The checker takes 0.6666667 for the level 2/3, so the design and its sheet should say 2/3.
    placed = axes.placed(points)
    is_moved = np.abs(placed - axes.scaled(points)) > axes.slack_on(())
    points = np.where(is_moved & axes.is_discrete, axes.as_run(placed), points)

    # Runs that are done are held to no rule, but each must be there.
    rows = numeric.earlier.rows_in(numeric.axes.placed(printed.natural))
    is_taken = np.isin(np.arange(len(points)), rows)
    points = np.where(is_taken[:, None], printed.natural, points)
    for run in numeric.earlier.natural[rows < 0]:
        for row in np.flatnonzero(printed.could_be(run) & ~is_taken)[:1]:
            points[row], is_taken[row] = run, True
    return points


def _weights_meant(
    problem: Problem, table: Table, place: str, scaled: Floats
) -> tuple[Floats, list[str]]:
    """The weights, moved onto the size, the budgets, the quotas and the cap if they round so."""
    cells, weights = table.cells(place, "weight"), table.numbers(place, "weight")
    numeric, is_equal, runs = numerics(problem), problem.limits == "equal", problem.runs
    unit = 0.01 if any(map(is_percentage, cells)) else 1.0
    printed, weights = weights, weights * unit
    errors = unit * rounding_errors(cells, printed, table.decimal)
    if not errors.any() and (least := weights[weights > 0].min(initial=1)) < 0.1:
        # Many small weights may be rounded though none has two digits, as 0.08 for a twelfth.
        errors = np.where(weights > 0, 0.5 * 10 ** np.floor(np.log10(least) + 1e-9), 0)
    could_be_one_run = np.abs(weights - 1 / runs) <= errors + TOLERANCE / runs
    is_done = numeric.earlier.among(scaled, could_be_one_run.astype(float))
    read, weights, errors = weights, np.where(is_done, 1 / runs, weights), errors * ~is_done
    uses_all_runs = is_equal or bool(read.sum() > 1 - TOLERANCE)
    limits = [Comparison(np.ones(len(weights)), 1.0, uses_all_runs, "")]
    for budget in numeric.budgets:
        limits.append(Comparison(budget.per_run(scaled) * runs / budget.total, 1.0, is_equal, ""))
    for quota in numeric.quotas:
        strata = quota.strata(scaled)
        filled, room = (runs * np.bincount(strata + 1, x)[1:] for x in (weights, errors))
        is_open = np.bincount(strata + 1, ~is_done)[1:] > 0
        for stratum in np.flatnonzero(is_open & (filled + room > quota.at_most)):
            limits.append(Comparison((strata == stratum) * runs / quota.at_most, 1.0, False, ""))
        for stratum in np.flatnonzero(is_open & (filled - room < quota.at_least)):
            limits.append(Comparison((strata == stratum) * -runs / quota.at_least, -1.0, False, ""))
    cap = np.where(is_done, np.inf, np.inf if numeric.cap is None else numeric.cap(scaled) / runs)

    def are_permissible(shares: Floats) -> bool:
        excess = [(x.coefficients @ shares - x.limit, x.equal) for x in limits]
        is_kept = all((abs(x) if equal else x) <= TOLERANCE for x, equal in excess)
        return is_kept and bool((shares <= cap * (1 + TOLERANCE)).all())

    meant = weights
    if not are_permissible(weights):
        lower, upper = weights - errors, np.minimum(weights + errors, cap)
        nearest = projected(np.minimum(weights, cap)[None], lower[None], upper[None], limits)[0]
        if (upper >= lower - 1e-15).all() and are_permissible(nearest):
            meant = nearest
    # Weights may leave runs unused. But 0.333 three times is meant to use all, if the limits allow.
    room = np.maximum(np.minimum(weights + errors, cap) - meant, 0)
    if TOLERANCE < (unused := 1 - meant.sum()) <= room.sum():
        whole = meant + room * unused / room.sum()
        meant = whole if are_permissible(whole) else meant
    moved = np.flatnonzero(np.abs(meant - read) > 1e-11 * read)
    if not len(moved):
        return meant, []
    where = table.cell_place(table.name or place, moved[0], "weight")
    return meant, [rounding_notice(len(moved), where, read[moved[0]], meant[moved[0]])]
