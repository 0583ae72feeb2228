"""The augmented Lagrangian of a whole design: the criterion, and a penalty for each rule.

A rule g <= 0 adds (stiffness / 2) max(0, g + shift)², where the shift is its multiplier over the
stiffness. Rules are measured as scaled lengths.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elbowroom.arrays import Floats, Ints
from elbowroom.compiled import inner_kernel
from elbowroom.criteria.incremental import State, gradient
from elbowroom.exact.rules import (
    DISTANCE,
    EACH_AXIS,
    Rules,
    add_costs,
    delta_at,
    row_excess,
    total_costs,
)
from elbowroom.kernels.vectors import fill

CRITERION, WIDEST, FEASIBLE = range(3)
"""Goals: the least loss, the largest factor on delta, or only that the rules hold."""

_STEP = 1e-6
_MARGIN = 0.8  # Over the dimension, it is the share of delta within which pairs are listed.


class Lagrangian(NamedTuple):
    """The variables are (runs + 1, d): the runs, and a row that starts with the factor on delta.

    `order[k]` lists the runs along factor k; under EACH_AXIS it is kept, so only neighbours meet.
    Under DISTANCE, `neighbours[i]` lists the `neighbours[i, i]` earlier rows near run i, and
    `columns` holds the stretched runs and their deltas as they were when it was made.
    `worst` receives the largest breach of spacing relative to delta, and that of the other rules.
    """

    pair_shifts: Floats
    row_shifts: Floats
    budget_shifts: Floats
    order: Ints
    neighbours: NDArray[np.uint16]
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
        neighbours=np.zeros((n * (rules.spacing == DISTANCE), n), np.uint16),
        columns=np.zeros((d + 1, n)),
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
                out[i, k] = n * out[i, k] if i >= rules.fixed else 0.0
    fill(terms.worst, 0.0)
    value += _region(rules, terms, x[:n], out, stiffness, learn)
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
        _list_neighbours(rules, terms, x[:n])
        value += _distances(rules, terms, x[:n], out, stiffness, learn)
    else:
        value += _gaps(rules, terms, x[:n], out, stiffness, learn)
    for i in range(n):
        if goal == WIDEST:
            out[n, 0] += pressures[i] * deltas[i] / x[n, 0] - 1
        for k in range(x.shape[1] if varies and pressures[i] > 0 and i >= rules.fixed else 0):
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
    for i in range(rules.fixed, len(x)):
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
    for i in range(rules.fixed, len(x) if value > 0 else 0):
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
def _list_neighbours(rules: Rules, terms: Lagrangian, x: Floats) -> None:
    """List the pairs within a margin of touching, unless the runs are still that close to where
    they were last listed.
    """
    deltas, room, columns, (n, d) = terms.work[0], terms.work[2], terms.columns, x.shape
    margin, furthest, grown = columns[d, n - 1] * _MARGIN / d, 0.0, 0.0
    for i in range(n):
        squared = 0.0
        for k in range(d):
            squared += (x[i, k] * rules.stretch[k] - columns[k, i]) ** 2
        furthest, grown = max(furthest, squared), max(grown, deltas[i] - columns[d, i])
    if 2 * math.sqrt(furthest) + grown < margin:
        return
    for i in range(n):
        for k in range(d + 1):
            columns[k, i] = x[i, k] * rules.stretch[k] if k < d else deltas[i]
    margin = deltas[n - 1] * _MARGIN / d
    for i in range(rules.fixed, n):
        shifts, own, count = terms.pair_shifts[i], deltas[i], 0
        for j in range(i):
            room[j] = -1e300 if shifts[j] > 0 else -((max(own, deltas[j]) + margin) ** 2)
        for k in range(d):
            column, here = columns[k], columns[k, i]
            for j in range(i):
                room[j] += (column[j] - here) ** 2
        for j in range(i):
            terms.neighbours[i, count] = j
            count += room[j] < 0
        terms.neighbours[i, i] = count


@inner_kernel
def _distances(
    rules: Rules, terms: Lagrangian, x: Floats, out: Floats, stiffness: float, learn: bool
) -> float:
    deltas, pressures, stretch = terms.work[0], terms.work[1], rules.stretch
    (n, d), value, worst = x.shape, 0.0, 0.0
    for i in range(rules.fixed, n):
        shifts = terms.pair_shifts[i]
        for place in range(terms.neighbours[i, i]):
            j, squared = terms.neighbours[i, place], 0.0
            for k in range(d):
                squared += ((x[i, k] - x[j, k]) * stretch[k]) ** 2
            distance, larger = math.sqrt(squared), i if deltas[i] >= deltas[j] else int(j)
            push = max(deltas[larger] - distance + shifts[j], 0.0)
            if learn:
                shifts[j] = push
            if push == 0:
                continue
            worst = max(worst, 1 - distance / deltas[larger])
            value += stiffness / 2 * push * push
            pressures[larger] += stiffness * push
            force = stiffness * push / max(distance, 1e-12)
            for k in range(d):
                away = (x[i, k] - x[j, k]) * stretch[k]
                if distance < 1e-12:  # The bounds can press two runs into one corner.
                    away = 1e-12 * (0.5 - x[i, k] + 0.01 * (k + 1)) / math.sqrt(d)
                out[i, k] -= force * away * stretch[k]
                out[j, k] += force * away * stretch[k]
    terms.worst[0] = worst
    return value


@inner_kernel
def _gaps(
    rules: Rules, terms: Lagrangian, x: Floats, out: Floats, stiffness: float, learn: bool
) -> float:
    deltas, pressures, value = terms.work[0], terms.work[1], 0.0
    for k in range(x.shape[1]):
        for place in range(1, len(x) if rules.stretch[k] > 0 else 0):
            low, high = terms.order[k, place - 1], terms.order[k, place]
            if max(low, high) < rules.fixed:
                continue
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
