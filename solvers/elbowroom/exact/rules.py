"""The region, the budgets and the spacing rule as data for kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiled import inner_kernel
from elbowroom.kernels.interpreter import execute
from elbowroom.kernels.vectors import fill
from elbowroom.problem.expressions import number
from elbowroom.problem.problem import Problem, numerics
from elbowroom.problem.program import Program, assemble
from elbowroom.problem.region import SLACK

FREE, DISTANCE, EACH_AXIS = range(3)


class Rules(NamedTuple):
    """`rows @ u <= limits`, of which the first `equations` hold with equality.

    `costs` gives a run's share of each budget. `spacing` is FREE, DISTANCE or EACH_AXIS, with
    `stretch` and `delta` as in `Spacing`, scaled so that the largest stretch is 1. `counts[k]` is
    the number of `levels[k]`, or 0 for a continuous factor. The first `fixed` runs of a design are
    already done: they never move, and bind only the others. `registers` is work space, so each
    thread needs its own Rules.
    """

    rows: Floats
    limits: Floats
    equations: int
    costs: Program
    spacing: int
    stretch: Floats
    delta: Program
    levels: Floats
    counts: Ints
    fixed: int
    registers: Floats


def rules_of(problem: Problem, delta_unit: float = 1) -> Rules:
    """Delta is divided by `delta_unit`."""
    known = numerics(problem)
    region, names, spacing = known.region, known.axes.names, known.spacing
    costs = assemble([budget.per_run.node / budget.total for budget in known.budgets], names)
    kind, stretch, delta = FREE, np.ones(len(names)), number(1)
    if spacing is not None and spacing.delta is not None:
        kind = DISTANCE if spacing.rule == "min-distance" else EACH_AXIS
        stretch = spacing.stretch / spacing.stretch.max()
        delta = spacing.delta.node / (spacing.stretch.max() * delta_unit)
    program = assemble([delta], names)
    return Rules(
        np.vstack([region.equations, region.normals]),
        np.concatenate([region.targets, region.offsets]),
        len(region.equations),
        costs,
        kind,
        stretch,
        program,
        *padded([np.empty(0) if x is None else x for x in known.axes.levels]),
        fixed=len(known.earlier),
        registers=np.zeros(max(len(costs.constants), len(program.constants))),
    )


def private(rules: Rules) -> Rules:
    """A copy for one thread."""
    return rules._replace(registers=rules.registers.copy())


def padded(levels: list[Floats]) -> tuple[Floats, Ints]:
    """Lists of levels as the rows of one array, and their lengths."""
    counts = np.array([len(values) for values in levels], np.int64)
    table = np.zeros((len(levels), counts.max()))
    for row, values in zip(table, levels, strict=True):
        row[: len(values)] = values
    return table, counts


@inner_kernel
def row_excess(rules: Rules, r: int, point: Floats) -> float:
    excess = -rules.limits[r]
    for k in range(len(point)):
        excess += rules.rows[r, k] * point[k]
    return float(excess)


@inner_kernel
def outside(rules: Rules, point: Floats) -> float:
    """How far `point` breaks the region's constraints in all; 0 if it is inside."""
    total = 0.0
    for r in range(len(rules.rows)):
        excess = row_excess(rules, r, point)
        excess = abs(excess) if r < rules.equations else excess
        if excess > SLACK:
            total += excess
    return total


@inner_kernel
def delta_at(rules: Rules, point: Floats) -> float:
    execute(rules.delta, point, rules.registers)
    return float(rules.registers[rules.delta.outputs[0]])


@inner_kernel
def add_costs(rules: Rules, point: Floats, factor: float, spent: Floats) -> None:
    """Add `factor` times the run's share of each budget to `spent`."""
    if len(spent):
        execute(rules.costs, point, rules.registers)
        for b in range(len(spent)):
            spent[b] += factor * rules.registers[rules.costs.outputs[b]]


@inner_kernel
def total_costs(rules: Rules, points: Floats, spent: Floats) -> None:
    fill(spent, 0.0)
    for i in range(len(points)):
        add_costs(rules, points[i], 1.0, spent)


@inner_kernel
def overspent(spent: Floats) -> float:
    total = 0.0
    for share in spent:
        if not share <= 1 + 1e-11:
            total += share - 1
    return total


@inner_kernel
def level_above(rules: Rules, k: int, value: float) -> int:
    """The number of levels of factor k that lie below `value`."""
    low, high = 0, rules.counts[k]
    while low < high:
        middle = (low + high) // 2
        if rules.levels[k, middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@inner_kernel
def snap(rules: Rules, k: int, value: float) -> float:
    """`value` moved into [0, 1], and to the nearest level if factor k has levels."""
    if rules.counts[k] == 0:
        return min(max(value, 0.0), 1.0)
    place = min(max(level_above(rules, k, value), 1), rules.counts[k] - 1)
    low, high = rules.levels[k, place - 1], rules.levels[k, place]
    return float(low if value - low < high - value else high)
