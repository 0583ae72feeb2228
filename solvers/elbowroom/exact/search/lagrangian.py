"""The augmented Lagrangian (Rockafellar, 1973): the criterion, and a penalty for each rule.

A rule g <= 0 adds (stiffness / 2) max(0, g + shift)², where the shift is its multiplier over the
stiffness. Rules are measured as scaled lengths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.vectors import fill
from elbowroom.constraints.budgets import budget_penalty
from elbowroom.constraints.contacts import Contacts, new_contacts, spacing_penalty
from elbowroom.constraints.fences import RunLimits, fence_penalty
from elbowroom.constraints.region import region_penalty
from elbowroom.constraints.rules import Rules
from elbowroom.constraints.shape import outline_penalty
from elbowroom.constraints.spacing import FREE
from elbowroom.criteria.incremental import State, gradient
from elbowroom.problem.blocks.structure import BlockStructure

CRITERION, WIDEST, FEASIBLE = range(3)
"""Goals: the least loss, the largest factor on delta, or only that the rules hold."""


class Lagrangian(NamedTuple):
    """The variables are (runs + 1, d): the runs, and a row that starts with the factor on delta.

    `worst` receives the largest breach of spacing relative to delta, and that of the other rules.
    In the factor `tied[t]`, run i moves as one with run `leaders[t, i]`, the first of its block,
    which leads `followers[t, i]` runs.
    """

    contacts: Contacts
    fences: RunLimits
    row_shifts: Floats
    budget_shifts: Floats
    fence_shifts: Floats
    outline_shifts: Floats
    worst: Floats
    tied: Ints
    leaders: Ints
    followers: Ints

    @property
    def shifts(self) -> tuple[Floats, ...]:
        of_the_region = self.fence_shifts, self.outline_shifts
        return self.contacts.shifts, self.row_shifts, self.budget_shifts, *of_the_region


def new_lagrangian(
    rules: Rules, fences: RunLimits, points: Floats, blocks: BlockStructure | None
) -> Lagrangian:
    tied = np.empty(0, np.int64) if blocks is None else np.flatnonzero(blocks.is_hard)
    leaders, followers = np.zeros((2, len(tied), len(points)), np.int64)
    for t, k in enumerate(tied):
        assert blocks is not None
        leaders[t] = blocks.leaders[:, k]
        followers[t] = np.bincount(leaders[t])[leaders[t]]
    new = slice(rules.fixed, None)
    return Lagrangian(
        new_contacts(rules.spacing, points),
        fences._replace(low=fences.low[new], high=fences.high[new]),
        row_shifts=np.zeros((len(points[new]), len(rules.region.rows))),
        budget_shifts=np.zeros(len(rules.budgets.shifts)),
        fence_shifts=np.zeros(fences.low[new].shape),
        outline_shifts=np.zeros((len(points[new]), len(rules.curves.border.pair))),
        worst=np.zeros(2),
        tied=tied,
        leaders=leaders,
        followers=followers,
    )


@inner_kernel
def evaluate(
    state: State,
    rules: Rules,
    terms: Lagrangian,
    x: Floats,
    out: Floats,
    goal: int,
    stiffness: float,
    learn: bool,
) -> float:
    """The value, with the gradient in `out`. If `learn`, the multipliers take their next values."""
    n, fixed, value = len(x) - 1, rules.fixed, 0.0
    for i in range(len(out)):
        fill(out[i], 0.0)
    if goal == CRITERION:
        value = n * gradient(state, x[:n], out[:n])
        for i in range(n):
            for k in range(x.shape[1]):
                out[i, k] *= n
    new, slopes = x[fixed:n], out[fixed:n]
    penalty, worst = region_penalty(rules.region, terms.row_shifts, new, slopes, stiffness, learn)
    value += penalty
    if len(terms.budget_shifts):
        penalty, breach = budget_penalty(
            rules.budgets, terms.budget_shifts, x[:n], out, stiffness, learn
        )
        value, worst = value + penalty, max(worst, breach)
    if terms.fence_shifts.size:
        penalty, breach = fence_penalty(
            terms.fences, terms.fence_shifts, new, slopes, stiffness, learn
        )
        value, worst = value + penalty, max(worst, breach)
    if terms.outline_shifts.size:
        penalty, breach = outline_penalty(
            rules.curves.border, terms.outline_shifts, new, slopes, stiffness, learn
        )
        value, worst = value + penalty, max(worst, breach)
    terms.worst[0], terms.worst[1] = 0.0, worst
    if rules.spacing.kind != FREE:
        factor = x[n, 0] if goal == WIDEST else 1.0
        penalty, terms.worst[0], slope = spacing_penalty(
            rules.spacing, terms.contacts, fixed, factor, x[:n], out, stiffness, learn
        )
        value += penalty
        if goal == WIDEST:
            value, out[n, 0] = value - n * factor, slope - n
    for t in range(len(terms.tied)):
        k, leaders = terms.tied[t], terms.leaders[t]
        for i in range(n):
            if leaders[i] != i:
                out[leaders[i], k] += out[i, k]
        for i in range(n - 1, -1, -1):  # A leader comes last, since it holds its block's sum.
            out[i, k] = out[leaders[i], k] / terms.followers[t, i] if leaders[i] >= fixed else 0.0
    for i in range(fixed):
        fill(out[i], 0.0)
    return value
