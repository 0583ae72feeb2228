"""Moves of whole blocks, and of whole runs between blocks. Each is judged afresh."""

from __future__ import annotations

import math
from typing import NamedTuple

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, lean_kernel
from elbowroom.compiler.random import Rng, below, uniform
from elbowroom.compiler.vectors import copy
from elbowroom.constraints.region import Polytope
from elbowroom.constraints.rules import Rules
from elbowroom.criteria.incremental import State, reset
from elbowroom.exact.search.metropolis import Conditions, charges
from elbowroom.exact.search.moves.points import PointMoves, take_step
from elbowroom.exact.search.moves.sites import SiteMoves


class BlockMoves(NamedTuple):
    """Block b has the rows from `starts[b]`. Its hard factors take `steps` within `region`."""

    starts: Ints
    is_hard: Bools
    steps: PointMoves
    region: Polytope


@lean_kernel
def anneal_blocks(
    state: State,
    rules: Rules,
    moves: BlockMoves,
    on_sites: SiteMoves,
    now: Conditions,
    points: Floats,
    kept: Floats,
    rng: Rng,
    steps: int,
) -> None:
    """The state then needs a `reset`."""
    energy, slots = math.inf, on_sites.slots
    for step in range(steps + 1):
        i, j = _draw(moves, points, kept, rng) if step else (-1, -1)
        if len(slots) and i >= 0:
            slots[i], slots[j] = slots[j], slots[i]
        trial = charges(rules, on_sites, now, points)
        if trial < math.inf:
            trial += reset(state, points)
        if step == 0 or trial - energy < -now.temperature * math.log(uniform(rng)):
            energy = trial
            for run in range(len(points)):
                copy(kept[run], points[run])
            continue
        for run in range(len(points)):
            copy(points[run], kept[run])
        if len(slots) and i >= 0:
            slots[i], slots[j] = slots[j], slots[i]
    charges(rules, on_sites, now, points)


@inner_kernel
def _draw(moves: BlockMoves, points: Floats, kept: Floats, rng: Rng) -> tuple[int, int]:
    """Change `points`, which `kept` copies. Returns the two runs that traded places, if any did."""
    starts, is_hard, d = moves.starts, moves.is_hard, points.shape[1]
    one, other = below(rng, len(starts) - 1), below(rng, len(starts) - 1)
    choice = uniform(rng) if len(moves.steps.directions) + len(moves.steps.grid_steps) else 1.0
    if choice > 0.7:
        i = starts[one] + below(rng, starts[one + 1] - starts[one])
        j = starts[other] + below(rng, starts[other + 1] - starts[other])
        for k in range(d):
            if not is_hard[k]:
                points[i, k], points[j, k] = kept[j, k], kept[i, k]
        return i, j
    first, second = starts[one], starts[other]
    if choice < 0.55:
        take_step(moves.steps, moves.region, kept[first], points[first], 0.5 * uniform(rng), rng)
    chosen = below(rng, d) if moves.region.equations == 0 and choice > 0.62 else -1
    for k in range(d):
        is_traded = choice >= 0.55 and (chosen < 0 or chosen == k)
        if is_hard[k]:
            setting = kept[second, k] if is_traded else points[first, k]
            for run in range(first, starts[one + 1]):
                points[run, k] = setting
            for run in range(second, starts[other + 1] if is_traded else 0):
                points[run, k] = kept[first, k]
    return -1, -1
