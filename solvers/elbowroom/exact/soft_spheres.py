"""Annealing of runs that may overlap, at a price that rises as they cool."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiled import inner_kernel, kernel, lean_kernel
from elbowroom.criteria.incremental import State, commit, propose
from elbowroom.exact.purse import Purse, new_purse, pay, quote, recount, surcharge
from elbowroom.exact.rules import (
    DISTANCE,
    EACH_AXIS,
    Rules,
    delta_at,
    outside,
    row_excess,
    snap,
)
from elbowroom.kernels.random import Rng, bell, below, uniform
from elbowroom.kernels.vectors import copy, fill


class Cloud(NamedTuple):
    """The runs, with their stretched `columns` and `deltas`.

    `pool` holds the points that a run may jump to, and `directions` (k, d) those along which it may
    step if there are equations. `new` is as in `Board`.
    """

    points: Floats
    columns: Floats
    deltas: Floats
    pool: Floats
    directions: Floats
    new: Floats
    purse: Purse
    work: Floats


def new_cloud(rules: Rules, points: Floats, pool: Floats, directions: Floats) -> Cloud:
    n, d = points.shape
    columns, purse = np.zeros((d, n)), new_purse(len(rules.costs.outputs), n)
    cloud = Cloud(
        points.copy(), columns, np.zeros(n), pool, directions, np.zeros((2, d)), purse, np.zeros(n)
    )
    _refresh(cloud, rules)
    return cloud


@inner_kernel
def _place(cloud: Cloud, rules: Rules, i: int, point: Floats) -> None:
    for k in range(len(point)):
        cloud.points[i, k], cloud.columns[k, i] = point[k], point[k] * rules.stretch[k]
    cloud.deltas[i] = delta_at(rules, point)


@lean_kernel
def _refresh(cloud: Cloud, rules: Rules) -> None:
    for i in range(len(cloud.points)):
        _place(cloud, rules, i, cloud.points[i])
    recount(cloud.purse, rules, cloud.points)


@inner_kernel
def overlap(cloud: Cloud, rules: Rules, point: Floats, delta: float, skip: int) -> float:
    """How deep `point` lies in the privacy sets of the runs other than `skip`: 0 if it is free."""
    work, deltas, total = cloud.work, cloud.deltas, 0.0
    if rules.spacing == DISTANCE:
        fill(work, 0.0)
        for k in range(len(point)):
            column, here = cloud.columns[k], point[k] * rules.stretch[k]
            for run in range(len(work)):
                work[run] += (column[run] - here) ** 2
        if skip >= 0:
            work[skip] = 1e30
        for run in range(len(work)):
            total += max(1 - 1e-10 - work[run] / max(deltas[run], delta) ** 2, 0.0) ** 2
        return total / 4
    for k in range(len(point) if rules.spacing == EACH_AXIS else 0):
        column, here = cloud.columns[k], point[k] * rules.stretch[k]
        for run in range(len(work) if rules.stretch[k] > 0 else 0):
            depth = max(1 - 1e-10 - abs(column[run] - here) / max(deltas[run], delta), 0.0)
            total += depth * depth * (run != skip)
    return total


def overlaps(cloud: Cloud, rules: Rules, points: Floats, are_runs: bool) -> Floats:
    """`overlap` of each of `points`. If they are the runs themselves, fixed ones have none."""
    found = np.zeros(len(points))
    _find_overlaps(cloud, rules, points, are_runs, found)
    return found


@lean_kernel
def _find_overlaps(
    cloud: Cloud, rules: Rules, points: Floats, are_runs: bool, found: Floats
) -> None:
    for c in range(rules.fixed * are_runs, len(points)):
        found[c] = overlap(
            cloud, rules, points[c], delta_at(rules, points[c]), c if are_runs else -1
        )


@inner_kernel
def take_step(cloud: Cloud, rules: Rules, dice: Rng, old: Floats, size: float) -> bool:
    """Put a point near `old` in `new[0]`. A step out of the region stops at its boundary."""
    new, reach = cloud.new[0], 1.0
    copy(new, old)
    for a in range(len(cloud.directions) if rules.equations else 0):
        amount = size * bell(dice)
        for k in range(len(old)):
            new[k] += amount * cloud.directions[a, k]
    has_levels = False
    for k in range(len(old)):
        if rules.equations == 0:
            spread = max(size, 0.6 / rules.counts[k]) if rules.counts[k] else size
            new[k] = snap(rules, k, old[k] + spread * bell(dice))
            has_levels |= rules.counts[k] > 0 and new[k] != old[k]
        elif new[k] < 0 or new[k] > 1:
            reach = min(reach, ((new[k] > 1) - old[k]) / (new[k] - old[k]))
    for r in range(rules.equations, len(rules.rows)):
        after = row_excess(rules, r, new)
        if after > 1e-13:
            before = min(row_excess(rules, r, old), 0.0)
            reach = min(reach, before / (before - after))
    if reach < 1:
        for k in range(len(old)):
            new[k] = min(max(old[k] + reach * (new[k] - old[k]), 0.0), 1.0)
    return reach == 1 or (reach > 1e-9 and not has_levels and outside(rules, new) == 0)


@lean_kernel
def jostle(
    state: State,
    cloud: Cloud,
    rules: Rules,
    dice: Rng,
    steps: int,
    temperature: float,
    hardness: float,
    size: float,
    jumps: float,
    loss: float,
) -> tuple[float, float]:
    """Returns the loss, and the share of the steps of this `size` that were taken.

    The share `jumps` of moves go to any point of the pool. The energy is runs * loss
    + hardness * overlap, where the loss bears the purse's charges.
    """
    points, new, purse, n = cloud.points, cloud.new[0], cloud.purse, len(cloud.points)
    varies, taken = len(rules.delta.constants) > 1, 0
    for _ in range(steps):
        i, is_jump = rules.fixed + below(dice, n - rules.fixed), uniform(dice) < jumps
        if is_jump:
            copy(new, cloud.pool[below(dice, len(cloud.pool))])
        elif not take_step(cloud, rules, dice, points[i], size):
            continue
        delta = delta_at(rules, new) if varies else cloud.deltas[i]
        allowed = -temperature * math.log(uniform(dice))
        strain = overlap(cloud, rules, new, delta, i)
        strain -= overlap(cloud, rules, points[i], cloud.deltas[i], i)
        if len(purse.shifts):
            quote(purse, rules, cloud.new, i, -1)
            allowed -= n * surcharge(purse)
        if hardness * strain > allowed + 3:  # More than a move of one run gains.
            continue
        if n * (propose(state, points, cloud.new, i, -1, -1) - loss) + hardness * strain < allowed:
            _place(cloud, rules, i, new)
            pay(purse, i, -1)
            loss = commit(state, points, i, -1)
            taken += not is_jump
    return loss, taken / max(steps * (1 - jumps), 1.0)


@kernel
def farthest_first(pool: Floats, count: int, given: int) -> Ints:
    """Positions of `count` points of `pool` (d, n), each furthest from those before it.

    They start with the first `given`, or the first one.
    """
    chosen, nearest, squared = (
        np.empty(count, np.int64),
        np.full(pool.shape[1], np.inf),
        np.empty(pool.shape[1]),
    )
    place = 0
    for c in range(count):
        chosen[c] = place
        fill(squared, 0.0)
        for k in range(len(pool)):
            column, here = pool[k], pool[k, place]
            for p in range(len(column)):
                squared[p] += (column[p] - here) ** 2
        for p in range(len(nearest)):
            nearest[p] = min(nearest[p], squared[p])
        place = c + 1 if c + 1 < given else int(np.argmax(nearest))
    return chosen
