"""The augmented Lagrangian of a whole design: the criterion, and a penalty for each rule.

A rule g <= 0 adds (stiffness / 2) max(0, g + shift)², where the shift is its multiplier over the
stiffness. Rules are measured as scaled lengths.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiled import inner_kernel
from elbowroom.criteria.moves import State, gradient
from elbowroom.criteria.vectors import fill
from elbowroom.exact.rules import (
    DISTANCE,
    EACH_AXIS,
    Rules,
    add_costs,
    delta_at,
    row_excess,
    total_costs,
)

CRITERION, WIDEST, FEASIBLE = range(3)
"""Goals: the least loss, the largest factor on delta, or only that the rules hold."""

_STEP = 1e-6


class Lagrangian(NamedTuple):
    """The variables are (runs + 1, d): the runs, and a row that starts with the factor on delta.

    `order[k]` lists the runs along factor k; under EACH_AXIS it is kept, so only neighbours meet.
    `worst` receives the largest breach of spacing relative to delta, and that of the other rules.
    """

    pair_shifts: Floats
    row_shifts: Floats
    budget_shifts: Floats
    order: Ints
    columns: Floats
    work: Floats
    spent: Floats
    worst: Floats


def new_lagrangian(rules: Rules, points: Floats) -> Lagrangian:
    n, d = points.shape
    return Lagrangian(
        pair_shifts=np.zeros((n if rules.spacing == DISTANCE else d, n)),
        row_shifts=np.zeros((n, len(rules.rows))),
        budget_shifts=np.zeros(len(rules.costs.outputs)),
        order=np.ascontiguousarray(np.argsort(points, axis=0).T),
        columns=np.zeros((d, n)),
        work=np.zeros((3, n)),
        spent=np.zeros((2, len(rules.costs.outputs))),
        worst=np.zeros(2),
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
    n, value = len(x) - 1, 0.0
    for i in range(len(out)):
        fill(out[i], 0.0)
    if goal == CRITERION:
        value = n * gradient(state, x[:n], out[:n])
        for i in range(n):
            for k in range(x.shape[1]):
                out[i, k] *= n
    return value + penalties(rules, terms, x, out, goal, stiffness, learn)


@inner_kernel
def penalties(
    rules: Rules,
    terms: Lagrangian,
    x: Floats,
    out: Floats,
    goal: int,
    stiffness: float,
    learn: bool,
) -> float:
    n = len(x) - 1
    fill(terms.worst, 0.0)
    value = _region(rules, terms, x[:n], out, stiffness, learn)
    if len(terms.budget_shifts):
        value += _budgets(rules, terms, x[:n], out, stiffness, learn)
    if rules.spacing != DISTANCE and rules.spacing != EACH_AXIS:
        return value

    deltas, pressures, varies = terms.work[0], terms.work[1], len(rules.delta.constants) > 1
    unit = x[n, 0] if goal == WIDEST else 1.0
    for i in range(n):
        deltas[i] = unit * delta_at(rules, x[i]) if varies or i == 0 else deltas[0]
        pressures[i] = 0.0
    if rules.spacing == DISTANCE:
        value += _distances(rules, terms, x[:n], out, stiffness, learn)
    else:
        value += _gaps(rules, terms, x[:n], out, stiffness, learn)
    for i in range(n):
        if goal == WIDEST:
            out[n, 0] += pressures[i] * deltas[i] / x[n, 0] - 1
        for k in range(x.shape[1] if varies and pressures[i] > 0 else 0):
            here = x[i, k]
            x[i, k] = high = min(here + _STEP, 1.0)
            rise = delta_at(rules, x[i])
            x[i, k] = low = max(here - _STEP, 0.0)
            rise -= delta_at(rules, x[i])
            x[i, k] = here
            out[i, k] += pressures[i] * unit * rise / (high - low)
    return value - (n * x[n, 0] if goal == WIDEST else 0.0)


@inner_kernel
def _region(
    rules: Rules, terms: Lagrangian, x: Floats, out: Floats, stiffness: float, learn: bool
) -> float:
    value = 0.0
    for i in range(len(x)):
        for r in range(len(rules.rows)):
            excess = row_excess(rules, r, x[i])
            push = excess + terms.row_shifts[i, r]
            if r < rules.equations:
                excess = abs(excess)
            else:
                push = max(push, 0.0)
            terms.worst[1] = max(terms.worst[1], excess)
            value += stiffness / 2 * push * push
            for k in range(x.shape[1]):
                out[i, k] += stiffness * push * rules.rows[r, k]
            if learn:
                terms.row_shifts[i, r] = push
    return value


@inner_kernel
def _budgets(
    rules: Rules, terms: Lagrangian, x: Floats, out: Floats, stiffness: float, learn: bool
) -> float:
    pushes, rises, scale, value = terms.spent[0], terms.spent[1], math.sqrt(len(x)) / 2, 0.0
    total_costs(rules, x, pushes)
    for b in range(len(pushes)):
        terms.worst[1] = max(terms.worst[1], (pushes[b] - 1) / 10)
        pushes[b] = max((pushes[b] - 1) * scale + terms.budget_shifts[b], 0.0)
        value += stiffness / 2 * pushes[b] ** 2
        if learn:
            terms.budget_shifts[b] = pushes[b]
    for i in range(len(x) if value > 0 else 0):
        for k in range(x.shape[1]):
            here = x[i, k]
            fill(rises, 0.0)
            x[i, k] = high = min(here + _STEP, 1.0)
            add_costs(rules, x[i], 1.0, rises)
            x[i, k] = low = max(here - _STEP, 0.0)
            add_costs(rules, x[i], -1.0, rises)
            x[i, k] = here
            for b in range(len(pushes)):
                out[i, k] += stiffness * pushes[b] * scale * rises[b] / (high - low)
    return value


@inner_kernel
def _distances(
    rules: Rules, terms: Lagrangian, x: Floats, out: Floats, stiffness: float, learn: bool
) -> float:
    deltas, pressures, room = terms.work[0], terms.work[1], terms.work[2]
    columns, stretch, value = terms.columns, rules.stretch, 0.0
    n, d = x.shape
    for i in range(n):
        for k in range(d):
            columns[k, i] = x[i, k] * stretch[k]
    for i in range(1, n):
        shifts, own = terms.pair_shifts[i], deltas[i]
        for j in range(i):
            room[j] = -((max(own, deltas[j]) + shifts[j]) ** 2)
        for k in range(d):
            column, here = columns[k], columns[k, i]
            for j in range(i):
                room[j] += (column[j] - here) ** 2
        for j in range(i):
            if room[j] >= 0:
                if learn:
                    shifts[j] = 0.0
                continue
            squared = 0.0
            for k in range(d):
                squared += (columns[k, i] - columns[k, j]) ** 2
            distance, larger = math.sqrt(squared), i if own >= deltas[j] else j
            push = deltas[larger] - distance + shifts[j]
            terms.worst[0] = max(terms.worst[0], 1 - distance / deltas[larger])
            value += stiffness / 2 * push * push
            pressures[larger] += stiffness * push
            for k in range(d):
                away = (columns[k, i] - columns[k, j]) / distance
                if distance < 1e-12:  # The bounds can press two runs into one corner.
                    away = (0.5 - x[i, k] + 0.01 * (k + 1)) / math.sqrt(d)
                part = stiffness * push * away * stretch[k]
                out[i, k] -= part
                out[j, k] += part
            if learn:
                shifts[j] = push
    return value


@inner_kernel
def _gaps(
    rules: Rules, terms: Lagrangian, x: Floats, out: Floats, stiffness: float, learn: bool
) -> float:
    deltas, pressures, value = terms.work[0], terms.work[1], 0.0
    for k in range(x.shape[1]):
        for place in range(1, len(x) if rules.stretch[k] > 0 else 0):
            low, high = terms.order[k, place - 1], terms.order[k, place]
            larger = low if deltas[low] >= deltas[high] else high
            gap = deltas[larger] / rules.stretch[k]
            excess = gap - (x[high, k] - x[low, k])
            push = max(excess + terms.pair_shifts[k, place], 0.0)
            terms.worst[0] = max(terms.worst[0], excess / gap)
            value += stiffness / 2 * push * push
            pressures[larger] += stiffness * push / rules.stretch[k]
            out[low, k] += stiffness * push
            out[high, k] -= stiffness * push
            if learn:
                terms.pair_shifts[k, place] = push
    return value
