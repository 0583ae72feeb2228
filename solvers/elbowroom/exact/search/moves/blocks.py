"""Moves of whole blocks, and of runs between blocks. Each is judged afresh."""

from __future__ import annotations

import math
from typing import NamedTuple

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, lean_kernel
from elbowroom.compiler.random import Rng, below, uniform
from elbowroom.compiler.vectors import copy
from elbowroom.constraints.region import Polytope, snap
from elbowroom.constraints.rules import Rules
from elbowroom.criteria.incremental import State, reset
from elbowroom.exact.search.metropolis import Conditions, charges
from elbowroom.exact.search.moves.points import PointMoves, take_step
from elbowroom.exact.search.moves.sites import SiteMoves, nearest_site

# A move of blocks is a new setting for one, or else two trade their settings: of all hard factors,
# or of one. These are the first two shares.
_NEW_SETTINGS, _WHOLE_TRADES = 0.8, 0.1


class BlockMoves(NamedTuple):
    """The moves in one layer. Its block b, if free to move, has `rows[starts[b] : starts[b + 1]]`.

    The factors that are hard to change in this layer take `steps` within `region`. Those that are
    so in no layer are traded between two runs, in the share `run_trades` of the moves.
    """

    rows: Ints
    starts: Ints
    is_hard: Bools
    is_easy: Bools
    steps: PointMoves
    region: Polytope
    run_trades: float


@lean_kernel
def anneal_blocks(
    state: State,
    rules: Rules,
    moves: BlockMoves,
    on_sites: SiteMoves,
    now: Conditions,
    points: Floats,
    kept: Floats,
    kept_slots: Ints,
    rng: Rng,
    steps: int,
) -> None:
    """The state then needs a `reset`. `kept` and `kept_slots` are work space."""
    energy, slots = math.inf, on_sites.slots
    for step in range(steps + 1):
        is_possible = True
        if step and uniform(rng) < moves.run_trades:
            _trade_runs(moves, slots, points, kept, rules.fixed, rng)
        elif step:
            is_possible = _move_block(moves, on_sites, points, kept, rules.fixed, rng)
        if step and len(slots):
            is_possible &= _onto_sites(on_sites, moves.is_easy, points, rules.fixed)
        trial = charges(rules, on_sites, now, points) if is_possible else math.inf
        if trial < math.inf:
            trial += reset(state, points)
        if step == 0 or trial - energy < -now.temperature * math.log(uniform(rng)):
            energy = trial
            _copy_design(kept, kept_slots, points, slots)
        else:
            _copy_design(points, slots, kept, kept_slots)
    charges(rules, on_sites, now, points)


@inner_kernel
def _copy_design(points: Floats, slots: Ints, source: Floats, source_slots: Ints) -> None:
    for run in range(len(points)):
        copy(points[run], source[run])
    for run in range(len(slots)):
        slots[run] = source_slots[run]


@inner_kernel
def _trade_runs(
    moves: BlockMoves, slots: Ints, points: Floats, kept: Floats, fixed: int, rng: Rng
) -> None:
    i, j = fixed + below(rng, len(points) - fixed), fixed + below(rng, len(points) - fixed)
    for k in range(points.shape[1]):
        if moves.is_easy[k]:
            points[i, k], points[j, k] = kept[j, k], kept[i, k]
    if len(slots):
        slots[i], slots[j] = slots[j], slots[i]


@inner_kernel
def _move_block(
    moves: BlockMoves, on_sites: SiteMoves, points: Floats, kept: Floats, fixed: int, rng: Rng
) -> bool:
    """Change `points`, which `kept` copies. Says whether they stay in the unit cube."""
    rows, starts, d = moves.rows, moves.starts, points.shape[1]
    one, other = below(rng, len(starts) - 1), below(rng, len(starts) - 1)
    own, theirs = rows[starts[one] : starts[one + 1]], rows[starts[other] : starts[other + 1]]
    choice = uniform(rng)
    if choice >= _NEW_SETTINGS:
        is_whole = choice < _NEW_SETTINGS + _WHOLE_TRADES or moves.region.equations > 0
        chosen = -1 if is_whole else below(rng, d)
        for k in range(d):
            if moves.is_hard[k] and (is_whole or chosen == k):
                _set(points, own, k, kept[theirs[0], k])
                _set(points, theirs, k, kept[own[0], k])
        return True
    if len(on_sites.slots):
        site = on_sites.sites[fixed + below(rng, len(on_sites.sites) - fixed)]
        for k in range(d):
            if moves.is_hard[k]:
                _set(points, own, k, site[k])
        return True
    first = own[0]
    take_step(moves.steps, moves.region, kept[first], points[first], 0.5 * uniform(rng), rng)
    for k in range(d):
        change = points[first, k] - kept[first, k]
        if moves.is_hard[k]:
            _set(points, own, k, points[first, k])
        elif change != 0:  # An equation ties this factor to the hard ones.
            for run in own:
                if abs(kept[run, k] + change - 0.5) > 0.5 + 1e-12:
                    return False
                points[run, k] = snap(moves.region, k, kept[run, k] + change)
    return True


@inner_kernel
def _set(points: Floats, rows: Ints, k: int, setting: float) -> None:
    for run in rows:
        points[run, k] = setting


@inner_kernel
def _onto_sites(on_sites: SiteMoves, is_easy: Bools, points: Floats, fixed: int) -> bool:
    """Put each run that has left its site on the nearest with its hard settings, if any has."""
    for run in range(fixed, len(points)):
        site, moved = on_sites.slots[run], 0.0
        for k in range(points.shape[1]):
            moved += abs(points[run, k] - on_sites.sites[site, k])
        if moved > TOLERANCE:
            site = nearest_site(on_sites, is_easy, fixed, points[run])
            if site < 0:
                return False
            on_sites.slots[run] = site
            copy(points[run], on_sites.sites[site])
    return True
