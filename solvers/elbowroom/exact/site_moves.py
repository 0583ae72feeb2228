"""Annealing of runs over a list of sites, with a fine for each clash and each run too many."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiled import inner_kernel, lean_kernel
from elbowroom.criteria.incremental import State, commit, propose, true_loss
from elbowroom.exact.purse import Purse, pay, surcharge
from elbowroom.exact.rules import DISTANCE, FREE, overspent
from elbowroom.kernels.random import Rng, below, uniform
from elbowroom.kernels.vectors import copy, fill

_STEPS, _OUSTINGS = 0.5, 0.3  # Shares of moves: to a near site, and by a run that blocks a site.


class Sites(NamedTuple):
    """The earlier runs, which are the first `fixed`, and then the points where new ones may stand.

    `stretched` and `deltas` are in the units of the rule, whose `spacing` is as in `Rules`. `costs`
    holds shares of each budget. A site lies in some `strata`, or -1, each with `room` for so many
    new runs. `near` lists the nearest other sites.
    """

    points: Floats
    fixed: int
    spacing: int
    stretched: Floats
    deltas: Floats
    costs: Floats
    strata: Ints
    room: Ints
    near: Ints


class Seating(NamedTuple):
    """Each run's site in `slots`, and that site's `points`, stretched `columns` and `deltas`."""

    slots: Ints
    points: Floats
    columns: Floats
    deltas: Floats
    filled: Ints
    purse: Purse
    new: Floats
    work: Floats


def new_seating(sites: Sites, slots: Ints, purse: Purse) -> Seating:
    purse.costs[: len(slots)] = sites.costs[slots]
    purse.spent[0] = sites.costs[slots].sum(axis=0)
    strata = sites.strata[slots[sites.fixed :]].ravel()
    return Seating(
        slots.copy(),
        sites.points[slots],
        np.ascontiguousarray(sites.stretched[slots].T),
        sites.deltas[slots],
        np.bincount(strata + 1, minlength=len(sites.room) + 1)[1:],
        purse,
        np.zeros((2, sites.points.shape[1])),
        np.zeros(len(slots)),
    )


@inner_kernel
def _clashes(
    spacing: int, columns: Floats, deltas: Floats, here: Floats, delta: float, i: int, work: Floats
) -> int:
    """The number of runs other than i that are too close to a site."""
    if spacing == FREE:
        return 0
    fill(work, 0.0 if spacing == DISTANCE else math.inf)
    for k in range(len(here)):
        for run in range(len(work)):
            squared = (columns[k, run] - here[k]) ** 2
            work[run] = work[run] + squared if spacing == DISTANCE else min(work[run], squared)
    work[i], count = math.inf, 0
    for run in range(len(work)):
        count += work[run] < (1 - 1e-9) * max(deltas[run], delta) ** 2
    return count


@inner_kernel
def _blocker(sites: Sites, seating: Seating, site: int, first: int) -> int:
    """The first new run after `first` that clashes with the site or is in a full stratum of it.

    It is `first` if there is none.
    """
    slots, work, delta = seating.slots, seating.work, sites.deltas[site]
    fill(work, math.inf)
    _clashes(
        sites.spacing, seating.columns, seating.deltas, sites.stretched[site], delta, first, work
    )
    run = first
    for _ in range(sites.fixed, len(slots)):
        run = run + 1 if run + 1 < len(slots) else sites.fixed
        if work[run] < max(seating.deltas[run], delta) ** 2:
            return run
        for q in range(sites.strata.shape[1]):
            s = sites.strata[site, q]
            if s >= 0 and s == sites.strata[slots[run], q] and seating.filled[s] >= sites.room[s]:
                return run
    return first


@lean_kernel
def count_faults(sites: Sites, seating: Seating) -> int:
    """The pairs with a new run that clash, and the runs for which a stratum has no room."""
    faults = 0
    for i in range(sites.fixed, len(seating.slots)):
        site, work = seating.slots[i], seating.work[: i + 1]
        here, delta = sites.stretched[site], sites.deltas[site]
        faults += _clashes(sites.spacing, seating.columns, seating.deltas, here, delta, i, work)
    for s in range(len(sites.room)):
        faults += max(seating.filled[s] - sites.room[s], 0)
    return faults


@lean_kernel
def reseat(
    state: State,
    sites: Sites,
    seating: Seating,
    dice: Rng,
    steps: int,
    temperature: float,
    fine: float,
    loss: float,
    faults: int,
    best_loss: float,
    best: Ints,
) -> tuple[int, float, int, float]:
    """Returns the faults, their mean, the number of uphill moves, and the true loss of `best`."""
    slots, points, purse, filled = seating.slots, seating.points, seating.purse, seating.filled
    columns, deltas, work = seating.columns, seating.deltas, seating.work
    n, fixed, uphill, total = len(slots), sites.fixed, 0, 0
    for _ in range(steps):
        if faults == 0 and overspent(purse.spent[0]) == 0 and true_loss(state) < best_loss - 1e-12:
            best_loss = true_loss(state)
            for run in range(n):
                best[run] = slots[run]
        total += faults
        i = fixed + below(dice, n - fixed)
        site, choice = fixed + below(dice, len(sites.points) - fixed), uniform(dice)
        if choice < _STEPS:
            site = sites.near[slots[i], below(dice, 1 + below(dice, sites.near.shape[1]))]
        elif choice < _STEPS + _OUSTINGS:
            i = _blocker(sites, seating, site, i)
        old = slots[i]
        if site == old:
            continue
        change = 0
        for sign, at in ((1, site), (-1, old)):
            here, delta = sites.stretched[at], sites.deltas[at]
            if sign > 0 or faults > 0:
                change += sign * _clashes(sites.spacing, columns, deltas, here, delta, i, work)
        for q in range(sites.strata.shape[1]):
            left, joined = sites.strata[old, q], sites.strata[site, q]
            if left != joined:
                change += joined >= 0 and filled[joined] >= sites.room[joined]
                change -= left >= 0 and filled[left] > sites.room[left]
        for b in range(len(purse.shifts)):
            purse.costs[n, b] = sites.costs[site, b]
            purse.spent[1, b] = purse.spent[0, b] + sites.costs[site, b] - sites.costs[old, b]
        rise, allowed = fine * change + surcharge(purse), -temperature * math.log(uniform(dice))
        if change > 0 and rise > allowed + 3 / n:  # More than a move of one run gains.
            continue
        copy(seating.new[0], sites.points[site])
        rise += propose(state, points, seating.new, i, -1, -1) - loss
        if not rise < allowed:
            continue
        for q in range(sites.strata.shape[1]):
            for sign, at in ((1, site), (-1, old)):
                if sites.strata[at, q] >= 0:
                    filled[sites.strata[at, q]] += sign
        slots[i], deltas[i] = site, sites.deltas[site]
        for k in range(len(columns)):
            columns[k, i] = sites.stretched[site, k]
        copy(points[i], seating.new[0])
        pay(purse, i, -1)
        loss, faults, uphill = (
            commit(state, points, i, -1),
            faults + change,
            uphill + (rise > 1e-13),
        )
    return faults, total / steps, uphill, best_loss
