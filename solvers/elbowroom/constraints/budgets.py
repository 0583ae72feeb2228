"""Budgets for kernels: a price on each that is learnt while annealing, and a soft wall.

Under a hard budget, a run can move to a dearer place only if money is already left over, so the
runs stay shared out as they first fell. A price lets one run spend what another saves later.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import TOLERANCE, Floats
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.interpreter import add_gradient, execute
from elbowroom.compiler.vectors import copy, fill
from elbowroom.problem.expressions.program import Program
from elbowroom.problem.rules.limits import Budget

FULL = 1 + TOLERANCE
"""The largest share of a budget that may be spent."""

_LEARNING = 0.5


class Budgets(NamedTuple):
    """All amounts are shares of each budget. A run's come from `table[site]`, or else `program`.

    `costs` has a row for each run, and two for the runs on trial. `spent` has the design's total,
    and that after the move on trial. The loss bears stiffness / 2 * max(0, spent - 1 + shift)².
    """

    program: Program
    registers: Floats
    table: Floats
    costs: Floats
    spent: Floats
    shifts: Floats
    stiffness: Floats


def shares_of(budgets: Sequence[Budget], points: Floats) -> Floats:
    """The share (n, budgets) that a run at each point takes."""
    shares = np.empty((len(points), len(budgets)))
    for column, budget in zip(shares.T, budgets, strict=True):
        column[:] = budget.per_run(points) / budget.total
    return shares


def new_budgets(program: Program, table: Floats, runs: int) -> Budgets:
    count = table.shape[1]
    work = np.zeros((runs + 2, count)), np.zeros((2, count)), np.zeros(count), np.ones(1)
    return Budgets(program, np.zeros(len(program.constants)), table, *work)


def reprice(budgets: Budgets, stiffness: float) -> None:
    """Raise the price of a budget that is overspent, and set the wall's stiffness."""
    shifts = np.maximum(budgets.shifts + _LEARNING * (budgets.spent[0] - 1), 0)
    budgets.shifts[:], budgets.stiffness[0] = shifts * budgets.stiffness[0] / stiffness, stiffness


@inner_kernel
def _cost(budgets: Budgets, point: Floats, site: int, out: Floats) -> None:
    if len(budgets.table):
        copy(out, budgets.table[site])
        return
    execute(budgets.program, point, budgets.registers)
    for b in range(len(out)):
        out[b] = budgets.registers[budgets.program.outputs[b]]


@inner_kernel
def overspent(spent: Floats) -> float:
    total = 0.0
    for share in spent:
        if not share <= FULL:
            total += share - 1
    return total


@inner_kernel
def enter_cost(budgets: Budgets, i: int, point: Floats, site: int) -> None:
    """Add run i to the count, which run 0 starts afresh."""
    if i == 0:
        fill(budgets.spent[0], 0.0)
    _cost(budgets, point, site, budgets.costs[i])
    for b in range(len(budgets.shifts)):
        budgets.spent[0, b] += budgets.costs[i, b]


@inner_kernel
def try_costs(budgets: Budgets, new: Floats, i: int, j: int, site: int) -> float:
    """Put on trial run i at `new[0]`, and run j, if any, at `new[1]`. Returns the loss's rise."""
    costs, spent, trial = budgets.costs, budgets.spent, len(budgets.costs) - 2
    copy(spent[1], spent[0])
    for slot in range(1 if j < 0 else 2):
        _cost(budgets, new[slot], site, costs[trial + slot])
        for b in range(len(budgets.shifts)):
            spent[1, b] += costs[trial + slot, b] - costs[j if slot else i, b]
    return wall(budgets, 1) - wall(budgets, 0)


@inner_kernel
def wall(budgets: Budgets, row: int) -> float:
    """What the loss bears for this row of `spent`."""
    total = 0.0
    for b in range(len(budgets.shifts)):
        total += max(budgets.spent[row, b] - 1 + budgets.shifts[b], 0.0) ** 2
    return float(total * budgets.stiffness[0] / 2)


@inner_kernel
def accept_costs(budgets: Budgets, i: int, j: int) -> None:
    costs, trial = budgets.costs, len(budgets.costs) - 2
    for b in range(len(budgets.shifts)):
        budgets.spent[0, b], costs[i, b] = budgets.spent[1, b], costs[trial, b]
        if j >= 0:
            costs[j, b] = costs[trial + 1, b]


@inner_kernel
def budget_penalty(
    budgets: Budgets, shifts: Floats, x: Floats, out: Floats, stiffness: float, learn: bool
) -> tuple[float, float]:
    """The polish's penalty on the runs `x`, and the worst breach. `out` gains its gradient."""
    forces, scale, value, worst = budgets.spent[1], math.sqrt(len(x)) / 2, 0.0, 0.0
    for i in range(len(x)):
        enter_cost(budgets, i, x[i], -1)
    for b in range(len(shifts)):
        excess = budgets.spent[0, b] - 1
        push = max(excess * scale + shifts[b], 0.0)
        value, worst = value + stiffness / 2 * push * push, max(worst, excess / 10)
        forces[b] = stiffness * push * scale
        if learn:
            shifts[b] = push
    for i in range(len(x) if value > 0 else 0):
        add_gradient(budgets.program, x[i], budgets.registers, forces, out[i])
    return value, worst
