"""Gaps and minimum distances for the polish: a penalty on each pair of runs that press together."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.interpreter import add_gradient
from elbowroom.constraints.spacing import DISTANCE, PrivacyRule, binds, delta_at, delta_varies
from elbowroom.geometry.metric import gap

_MARGIN = 0.8  # Over the dimension, it is the share of delta within which pairs are listed.


class Contacts(NamedTuple):
    """The pairs that may touch, and their multipliers' `shifts`.

    `order[k]` lists the runs along factor k, group by group. Under EACH_AXIS it is kept, so only
    neighbours meet.
    Under DISTANCE, `neighbours[i]` lists the `neighbours[i, i]` earlier rows near run i, and
    `listed` holds the stretched runs and their deltas as they were when it was made.
    """

    shifts: Floats
    order: Ints
    neighbours: NDArray[np.uint16]
    listed: Floats
    pressures: Floats


def new_contacts(rule: PrivacyRule, points: Floats) -> Contacts:
    n, d = points.shape
    order = np.argsort(points, axis=0).T
    if len(rule.groups):
        order = np.array([np.lexsort([column, rule.groups]) for column in points.T])
    return Contacts(
        shifts=np.zeros((n if rule.kind == DISTANCE else d, n)),
        order=np.ascontiguousarray(order),
        neighbours=np.zeros((n * (rule.kind == DISTANCE), n), np.uint16),
        listed=np.zeros((d + 1, n)),
        pressures=np.zeros(n),
    )


@inner_kernel
def spacing_penalty(
    rule: PrivacyRule,
    contacts: Contacts,
    fixed: int,
    factor: float,
    x: Floats,
    out: Floats,
    stiffness: float,
    learn: bool,
) -> tuple[float, float, float]:
    """The polish's penalty on the runs `x` with delta times `factor`. `out` gains its gradient.

    Also returns the worst breach as a share of delta, and the penalty's slope by `factor`.
    """
    deltas, pressures, varies, slope = rule.deltas, contacts.pressures, delta_varies(rule), 0.0
    for i in range(len(x)):
        deltas[i] = factor * delta_at(rule, x[i]) if varies or i == 0 else deltas[0]
        pressures[i] = 0.0
    if rule.kind == DISTANCE:
        _list_neighbours(rule, contacts, fixed, x)
        value, worst = _distances(rule, contacts, fixed, x, out, stiffness, learn)
    else:
        value, worst = _gaps(rule, contacts, fixed, x, out, stiffness, learn)
    for i in range(len(x)):
        slope += pressures[i] * deltas[i] / factor
        if varies and pressures[i] > 0:
            pressures[i] *= factor
            add_gradient(rule.delta, x[i], rule.registers, pressures[i : i + 1], out[i])
    return value, worst, slope


@inner_kernel
def _list_neighbours(rule: PrivacyRule, contacts: Contacts, fixed: int, x: Floats) -> None:
    """List the pairs within a margin of touching, unless the runs are still that close to where
    they were last listed.
    """
    deltas, room, stretch = rule.deltas, rule.work, rule.metric.stretch
    listed, (n, d) = contacts.listed, x.shape
    margin, furthest, grown = listed[d, n - 1] * _MARGIN / d, 0.0, 0.0
    for i in range(n):
        squared = 0.0
        for k in range(d):
            squared += (x[i, k] * stretch[k] - listed[k, i]) ** 2
        furthest, grown = max(furthest, squared), max(grown, deltas[i] - listed[d, i])
    if 2 * math.sqrt(furthest) + grown < margin:
        return
    for i in range(n):
        for k in range(d + 1):
            listed[k, i] = x[i, k] * stretch[k] if k < d else deltas[i]
    margin = deltas[n - 1] * _MARGIN / d
    for i in range(fixed, n):
        shifts, own, count = contacts.shifts[i], deltas[i], 0
        for j in range(i):
            room[j] = -1e300 if shifts[j] > 0 else -((max(own, deltas[j]) + margin) ** 2)
        for k in range(d):
            column, here = listed[k], listed[k, i]
            for j in range(i):
                room[j] += (column[j] - here) ** 2
        for j in range(i):
            contacts.neighbours[i, count] = j
            count += room[j] < 0 and binds(rule, i, j)
        contacts.neighbours[i, i] = count


@inner_kernel
def _distances(
    rule: PrivacyRule,
    contacts: Contacts,
    fixed: int,
    x: Floats,
    out: Floats,
    stiffness: float,
    learn: bool,
) -> tuple[float, float]:
    deltas, (stretch, is_category) = rule.deltas, rule.metric
    (n, d), value, worst = x.shape, 0.0, 0.0
    for i in range(fixed, n):
        shifts = contacts.shifts[i]
        for place in range(contacts.neighbours[i, i]):
            j, squared = contacts.neighbours[i, place], 0.0
            for k in range(d):
                squared += (gap(is_category[k], x[i, k] - x[j, k]) * stretch[k]) ** 2
            distance, larger = math.sqrt(squared), i if deltas[i] >= deltas[j] else int(j)
            push = max(deltas[larger] - distance + shifts[j], 0.0)
            if learn:
                shifts[j] = push
            if push == 0:
                continue
            worst = max(worst, 1 - distance / deltas[larger])
            value += stiffness / 2 * push * push
            contacts.pressures[larger] += stiffness * push
            force = stiffness * push / max(distance, 1e-12)
            for k in range(d):
                away = (x[i, k] - x[j, k]) * stretch[k]
                if distance < 1e-12:  # The bounds can press two runs into one corner.
                    away = 1e-12 * (0.5 - x[i, k] + 0.01 * (k + 1)) / math.sqrt(d)
                out[i, k] -= force * away * stretch[k]
                out[j, k] += force * away * stretch[k]
    return value, worst


@inner_kernel
def _gaps(
    rule: PrivacyRule,
    contacts: Contacts,
    fixed: int,
    x: Floats,
    out: Floats,
    stiffness: float,
    learn: bool,
) -> tuple[float, float]:
    deltas, stretch, value, worst = rule.deltas, rule.metric.stretch, 0.0, 0.0
    for k in range(x.shape[1]):
        for place in range(1, len(x) if stretch[k] > 0 else 0):
            low, high = contacts.order[k, place - 1], contacts.order[k, place]
            if max(low, high) < fixed or not binds(rule, low, high):
                continue
            larger = low if deltas[low] >= deltas[high] else high
            needed = deltas[larger] / stretch[k]
            excess = needed - (x[high, k] - x[low, k])
            push = max(excess + contacts.shifts[k, place], 0.0)
            value, worst = value + stiffness / 2 * push * push, max(worst, excess / needed)
            contacts.pressures[larger] += stiffness * push / stretch[k]
            out[low, k] += stiffness * push
            out[high, k] -= stiffness * push
            if learn:
                contacts.shifts[k, place] = push
    return value, worst
