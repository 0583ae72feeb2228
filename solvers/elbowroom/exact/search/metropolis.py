"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) for any move, criterion and rules.

The region is a wall. Budgets, quotas and spacing may be broken on the way, at a price.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from elbowroom.arrays import Floats
from elbowroom.compiler.compiled import inner_kernel, lean_kernel
from elbowroom.compiler.random import Rng, below, uniform
from elbowroom.compiler.vectors import copy
from elbowroom.constraints.budgets import accept_costs, enter_cost, overspent, try_costs, wall
from elbowroom.constraints.quotas import (
    HARD,
    SOFT,
    accept_labels,
    enter_labels,
    run_in_full_stratum,
    try_labels,
)
from elbowroom.constraints.region import Polytope, outside
from elbowroom.constraints.rules import Rules
from elbowroom.constraints.shape import Curves, beyond
from elbowroom.constraints.spacing import FREE, PrivacyRule, overlap, place_run, run_in_the_way
from elbowroom.criteria.incremental import State, commit, propose, true_loss
from elbowroom.exact.search.moves.levels import NO_LEVEL_MOVES, LevelMoves, draw_level, take_level
from elbowroom.exact.search.moves.points import NO_POINT_MOVES, PointMoves, draw_swap, take_step
from elbowroom.exact.search.moves.sites import NO_SITE_MOVES, SiteMoves, draw_site

IMBALANCE = 1000.0
"""The loss for each run that is out of balance: more than any criterion can make up for."""

_HARD_WEIGHT = 3  # A move that mends the balance must not pay for a broken quota.


class Moves(NamedTuple):
    """One kind is given. It is told at run time: a kernel for each would be slow to compile."""

    on_levels: LevelMoves = NO_LEVEL_MOVES
    on_points: PointMoves = NO_POINT_MOVES
    on_sites: SiteMoves = NO_SITE_MOVES


class Conditions(NamedTuple):
    """The loss is charged a `penalty` for each fault of a quota, `clash_penalty` for each pair of
    runs that are too close, and `hardness` times their overlap.

    Points step by about `size`, and the share `jumps` of them jump. While `repairing`, the
    criterion is ignored and runs may stray from the region, until every rule holds.
    """

    temperature: float
    penalty: float
    clash_penalty: float
    hardness: float
    size: float
    jumps: float
    repairing: bool


class Outcome(NamedTuple):
    """`best_loss` is the true loss of `best` plus `best_imbalance`. `faults` are at the end."""

    loss: float
    best_loss: float
    best_imbalance: float
    uphill: int
    steps_taken: int
    strays: int
    faults: int
    mean_faults: float


@lean_kernel
def anneal(
    state: State,
    rules: Rules,
    moves: Moves,
    now: Conditions,
    points: Floats,
    new: Floats,
    best: Floats,
    rng: Rng,
    steps: int,
    loss: float,
    best_loss: float,
) -> Outcome:
    """Make `steps` proposals. `best` receives any permissible design that beats `best_loss`."""
    region, curves, budgets, quotas, spacing, fixed = rules
    on_levels, on_points, on_sites = moves
    n, is_spaced, is_cut = len(points), spacing.kind != FREE, len(region.rows) > 0
    is_cut |= len(curves.program.outputs) > 0 or curves.border.side > 0
    has_budgets, has_quotas = len(budgets.shifts) > 0, len(quotas.least) > 0
    strays, clashes, _ = _count_faults(rules, on_sites, points)
    faults = strays + clashes + quotas.faults[0, HARD] + quotas.faults[0, SOFT]
    is_priced = False
    for shift in budgets.shifts:
        is_priced |= shift > 0
    uphill = taken = all_faults = 0
    has_moved, best_imbalance = True, 0.0
    for step in range(steps + 1):
        if has_moved:
            within_budgets = not has_budgets or overspent(budgets.spent[0]) == 0
            if within_budgets and faults == quotas.faults[0, SOFT]:
                if now.repairing:
                    break
                score = true_loss(state) + IMBALANCE * faults
                if score < best_loss - 1e-12:
                    best_loss, best_imbalance = score, IMBALANCE * faults
                    for run in range(n):
                        copy(best[run], points[run])
            is_slack = within_budgets and faults == 0 and not is_priced  # So limits can only add.
        if step == steps:
            break
        has_moved, all_faults = False, all_faults + faults

        i, j, k, place, is_step = fixed + below(rng, n - fixed), -1, -1, -1, False
        if len(on_levels.counts):
            j, k, place = draw_level(on_levels, points, new, fixed, i, rng)
            if place < 0:
                continue
        elif len(on_sites.slots):
            place, makes_way = draw_site(on_sites, fixed, i, rng)
            copy(new[0], on_sites.sites[place])
            if makes_way and has_quotas:
                i = run_in_full_stratum(quotas, place, fixed, i)
            if makes_way and is_spaced:
                i = run_in_the_way(spacing, new[0], fixed, i)
            if place == on_sites.slots[i]:
                continue
        else:
            if len(on_points.swapped):
                j, k = draw_swap(on_points, points, new, fixed, i, rng)
            is_step = j < 0 and uniform(rng) >= now.jumps
            if is_step and not take_step(on_points, region, points[i], new[0], now.size, rng):
                continue
            if j < 0 and not is_step:
                copy(new[0], on_points.pool[below(rng, len(on_points.pool))])

        rise, more_strays, more_clashes = 0.0, 0, 0
        if is_cut and len(on_sites.slots) == 0:
            rise, more_strays = _straying(region, curves, points, new, i, j, strays > 0)
            if more_strays > 0 and not now.repairing:
                continue
            rise += now.temperature * more_strays
        if is_spaced:
            depth, more_clashes = _crowding(spacing, points, new, i, j, clashes > 0)
            rise += now.hardness * depth + now.clash_penalty * more_clashes
            if rise > 3 / n + 8 * now.temperature + 2 * now.penalty * (not is_slack):
                continue  # That is more than a move of one run gains.
        if not now.repairing:
            rise += propose(state, points, new, i, j, k) - loss
        if is_slack and not rise <= 25 * now.temperature:
            continue
        allowed = -now.temperature * math.log(uniform(rng))
        if is_slack and rise > allowed:
            continue
        if has_budgets:
            rise += try_costs(budgets, new, i, j, place)
        if has_quotas:
            try_labels(quotas, new, i, j, place)
            rise += now.penalty * (quotas.faults[1, HARD] + quotas.faults[1, SOFT] / _HARD_WEIGHT)
        if not rise <= allowed or (abs(rise) < 1e-13 and faults == 0 and not now.repairing):
            continue

        if len(on_levels.counts):
            take_level(on_levels, i, j, k, place)
        elif len(on_sites.slots):
            on_sites.slots[i] = place
        for slot in range(1 if j < 0 else 2):
            copy(points[j if slot else i], new[slot])
            if is_spaced:
                place_run(spacing, j if slot else i, new[slot])
        if has_budgets:
            accept_costs(budgets, i, j)
        if has_quotas:
            accept_labels(quotas, i, j)
        if not now.repairing:
            loss = commit(state, points, i, j)
        strays, clashes = strays + more_strays, clashes + more_clashes
        faults = strays + clashes + quotas.faults[0, HARD] + quotas.faults[0, SOFT]
        has_moved, uphill, taken = True, uphill + (rise > 1e-13), taken + is_step
    mean_faults = all_faults / max(steps, 1)
    return Outcome(loss, best_loss, best_imbalance, uphill, taken, strays, faults, mean_faults)


@inner_kernel
def _count_faults(rules: Rules, on_sites: SiteMoves, points: Floats) -> tuple[int, int, float]:
    """Count afresh. Returns the runs outside the region, the close pairs, and their overlap."""
    strays, clashes, depth = 0, 0, 0.0
    for i in range(len(points)):
        site, is_new = on_sites.slots[i] if len(on_sites.slots) else -1, i >= rules.fixed
        enter_cost(rules.budgets, i, points[i], site)
        enter_labels(rules.quotas, i, points[i], site, is_new)
        strays += is_new and site < 0 and _outside(rules.region, rules.curves, points[i]) > 0
        if is_new and rules.spacing.kind != FREE:
            place_run(rules.spacing, i, points[i])
            deep, pairs = overlap(rules.spacing, points[i], i, i, -1)
            depth, clashes = depth + deep, clashes + pairs
    return strays, clashes, depth


@inner_kernel
def charges(rules: Rules, on_sites: SiteMoves, now: Conditions, points: Floats) -> float:
    """All that `anneal` adds to the loss, counted afresh. It is infinite outside the region."""
    strays, clashes, depth = _count_faults(rules, on_sites, points)
    total = now.hardness * depth + now.clash_penalty * clashes + wall(rules.budgets, 0)
    total += now.penalty * (
        rules.quotas.faults[0, HARD] + rules.quotas.faults[0, SOFT] / _HARD_WEIGHT
    )
    return math.inf if strays else float(total)


@inner_kernel
def _outside(region: Polytope, curves: Curves, point: Floats) -> float:
    return outside(region, point) + beyond(curves, point)


@inner_kernel
def _straying(
    region: Polytope, curves: Curves, points: Floats, new: Floats, i: int, j: int, has_strays: bool
) -> tuple[float, int]:
    """How much further from the region the move takes its runs, and how many more lie outside."""
    distance, count = 0.0, 0
    for slot in range(1 if j < 0 else 2):
        after = _outside(region, curves, new[slot])
        before = _outside(region, curves, points[j if slot else i]) if has_strays else 0.0
        distance, count = distance + after - before, count + int(after > 0) - int(before > 0)
    return distance, count


@inner_kernel
def _crowding(
    spacing: PrivacyRule, points: Floats, new: Floats, i: int, j: int, has_clashes: bool
) -> tuple[float, int]:
    """The change in overlap, and in close pairs. A swap keeps the gaps of its own two runs."""
    depth, count = 0.0, 0
    for slot in range(1 if j < 0 else 2):
        own, other = (j, i) if slot else (i, j)
        for side in range(2 if has_clashes else 1):
            point = points[own] if side else new[slot]
            deep, pairs = overlap(spacing, point, len(points), own, other)
            depth, count = depth + (1 - 2 * side) * deep, count + (1 - 2 * side) * pairs
    return depth, count
