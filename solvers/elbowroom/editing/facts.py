"""Plain facts about a problem and a design, which otherwise take its numeric forms to find."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from elbowroom.arrays import Bools, Ints
from elbowroom.design import Design, as_scaled, sized_for, with_blocks
from elbowroom.errors import ProblemError
from elbowroom.problem.parts import Factor
from elbowroom.validated.problem import Problem, numerics


def notices_of(problem: Problem) -> tuple[str, ...]:
    """What was skipped, assumed or rounded in reading it."""
    return numerics(problem).notices


def done_rows(problem: Problem, design: Design) -> Bools:
    """Which of the design's rows are runs that were already done."""
    earlier = numerics(problem).earlier
    return earlier.among(as_scaled(problem, design)) if earlier else np.zeros(len(design), bool)


def done_numbers(problem: Problem, design: Design) -> Ints:
    """Which row of the problem's `existing` each of the design's rows is, or -1 if it is new."""
    return numerics(problem).earlier.numbers_of(as_scaled(problem, design))


def done_runs(problem: Problem) -> Design:
    """The runs that are already done, of a problem that has some."""
    numeric = numerics(problem)
    return with_blocks(problem, Design(numeric.axes.names, numeric.earlier.natural))


def factors_of(problem: Problem) -> tuple[Factor, ...]:
    """With the ranges and the categories that the candidates or an outline give them."""
    return tuple(numerics(problem).axes.factors)


def value_of(problem: Problem, design: Design) -> float:
    """The criterion alone, without the time that a bound takes."""
    return numerics(problem).criterion.value(as_scaled(problem, design), design.weights)


def constant_gap(problem: Problem) -> float | None:
    """The privacy rule's delta, if it is the same everywhere."""
    spacing = numerics(problem).any_spacing
    return spacing.delta.constant if spacing and spacing.delta else None


def any_run(problem: Problem) -> Design:
    """A design of one point of the region."""
    numeric = numerics(problem)
    return Design(numeric.axes.names, numeric.axes.tidy(numeric.region.probes[:1]))


def levels_of(problem: Problem, most: int) -> dict[str, list[float]]:
    """The levels of each numeric factor that has some: all, or none if there are over `most`."""
    axes, found = numerics(problem).axes, {}
    for k, levels in enumerate(axes.levels):
        if levels is not None and not axes.is_category[k]:
            points = np.outer(levels if len(levels) <= most else [], np.ones(len(axes)))
            found[axes.names[k]] = axes.tidy(points)[:, k].tolist()
    return found


def table_digest(problem: Problem) -> list[float]:
    """It changes if the tables are read otherwise, as percentages are when a factor gets a unit,
    or as runs are seen to have failed when a response is named.
    """
    numeric = numerics(problem)
    parts = [numeric.earlier.natural.sum(axis=0)] if numeric.earlier else []
    parts.append(np.array(numeric.earlier.failed))
    if numeric.region.table is not None:
        parts += [numeric.axes.low, numeric.axes.high, numeric.region.table.rows.sum(axis=0)]
    return [float(x) for part in parts for x in part]


def resized(problem: Problem, design: Design) -> Problem:
    """The exact problem with as many runs as `design`, as far as that is a valid one."""
    runs = max(len(design), len(problem.terms) * numerics(problem).criterion.needs_model)
    cap = problem.max_per_point if problem.kind == "exact" else None
    with suppress(ProblemError):
        if problem.blocks is not None and design.blocks is not None:
            return sized_for(problem, design)
        return replace(problem, kind="exact", limits="at-most", max_per_point=cap, runs=runs)
    return problem
