"""Budgets while annealing: a price on each that is learnt on the way, and a soft wall.

Under a hard budget, a run can move to a dearer place only if money is already left over, so the
runs stay shared out as they first fell. A price lets one run spend what another saves later.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.compiled import inner_kernel
from elbowroom.exact.campaign import between
from elbowroom.exact.rules import Rules, add_costs
from elbowroom.kernels.vectors import copy, fill

_SOFT, _HARD, _RIGID = 2.0, 200.0, 1e12
_LEARNING = 0.5


class Purse(NamedTuple):
    """Shares of each budget: `spent` by the design (row 0) and after the move on trial (row 1), and
    the `costs` of each run, with two more rows for the runs on trial.

    The loss bears (`stiffness[0]` / 2) max(0, spent - 1 + shift)² for each budget.
    """

    spent: Floats
    costs: Floats
    shifts: Floats
    stiffness: Floats


def new_purse(count: int, runs: int) -> Purse:
    """For `count` budgets, with nothing spent yet."""
    return Purse(np.zeros((2, count)), np.zeros((runs + 2, count)), np.zeros(count), np.ones(1))


def reprice(purse: Purse, progress: float, *, is_final: bool) -> None:
    """Raise the price of a budget that is overspent, and stiffen the wall as annealing goes on."""
    if len(purse.shifts):
        stiffness = _RIGID if is_final else between(_SOFT, _HARD, progress)
        shifts = np.maximum(purse.shifts + _LEARNING * (purse.spent[0] - 1), 0)
        purse.shifts[:], purse.stiffness[0] = shifts * purse.stiffness[0] / stiffness, stiffness


@inner_kernel
def recount(purse: Purse, rules: Rules, points: Floats) -> None:
    fill(purse.spent[0], 0.0)
    for i in range(len(points)):
        fill(purse.costs[i], 0.0)
        add_costs(rules, points[i], 1.0, purse.costs[i])
        for b in range(len(purse.shifts)):
            purse.spent[0, b] += purse.costs[i, b]


@inner_kernel
def quote(purse: Purse, rules: Rules, new: Floats, i: int, j: int) -> None:
    """Put on trial run i at `new[0]`, and run j, if any, at `new[1]`."""
    costs, trial = purse.costs, len(purse.costs) - 2
    copy(purse.spent[1], purse.spent[0])
    for slot in range(1 if j < 0 else 2):
        fill(costs[trial + slot], 0.0)
        add_costs(rules, new[slot], 1.0, costs[trial + slot])
        for b in range(len(purse.shifts)):
            purse.spent[1, b] += costs[trial + slot, b] - costs[j if slot else i, b]


@inner_kernel
def surcharge(purse: Purse) -> float:
    """What the move on trial adds to the loss."""
    total = 0.0
    for b in range(len(purse.shifts)):
        before = max(purse.spent[0, b] - 1 + purse.shifts[b], 0.0)
        after = max(purse.spent[1, b] - 1 + purse.shifts[b], 0.0)
        total += (after - before) * (after + before)
    return float(total * purse.stiffness[0] / 2)


@inner_kernel
def pay(purse: Purse, i: int, j: int) -> None:
    """Accept the move on trial."""
    costs, trial = purse.costs, len(purse.costs) - 2
    for b in range(len(purse.shifts)):
        purse.spent[0, b], costs[i, b] = purse.spent[1, b], costs[trial, b]
        if j >= 0:
            costs[j, b] = costs[trial + 1, b]
