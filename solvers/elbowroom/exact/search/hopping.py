"""Basin hopping: shake a design, polish it, and keep it if it is no worse by much."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.constraints.fences import RunLimits
from elbowroom.constraints.rules import Constraints, Rules
from elbowroom.constraints.spacing import DISTANCE
from elbowroom.criteria.incremental import State
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.polish import Polish
from elbowroom.exact.tuning import CRUSHED, FIRMNESS, HOP_TEMPERATURE, JAMMED

_FIRMEST = 64 * FIRMNESS


class Landscape(Protocol):
    constraints: Constraints
    patience: int

    def length(self, rules: Rules) -> float: ...

    def new_polish(
        self,
        effort: Effort,
        state: State,
        rules: Rules,
        fences: RunLimits,
        at: Floats,
        firmness: float,
    ) -> Polish: ...

    def judge(self, effort: Effort, state: State, points: Floats) -> float: ...

    def report_miss(self, effort: Effort, points: Floats) -> None: ...

    def shaken(self, points: Floats, length: float, rng: np.random.Generator) -> Floats: ...


def hop(land: Landscape, effort: Effort, state: State, points: Floats) -> Work:
    """A soft optimum bounds the hard one, so most hops end early.

    Each jam makes the spheres firmer, until the search cares only about fitting them in.
    """
    rules, edges, trial = land.constraints.rules(points), land.constraints.edges, points
    length, energy, soft_energy = land.length(rules), math.inf, math.inf
    firmness = softest = FIRMNESS
    hop_share, idle, is_first, has_strayed = 0.0, 0, rules.spacing.kind == DISTANCE, False
    while idle < land.patience * len(points):
        before, idle = effort.used, idle + 1
        fences = edges.fences(trial, all_of_them=has_strayed)
        step = land.new_polish(effort, state, rules, fences, trial, firmness)
        yield from step.relax()
        if is_first and step.overlap > CRUSHED and firmness < _FIRMEST / 4:
            # The criterion presses so hard that the start would be crushed.
            firmness = softest = 3 * firmness
            continue
        is_first, soft = False, step.value
        slack = -HOP_TEMPERATURE * length * math.log(effort.rng.random())
        if soft < (energy + slack if energy < math.inf else soft_energy + 30 * slack):
            if not (yield from step.harden(energy + slack)):
                if energy == math.inf:
                    points, soft_energy = step.points, soft if firmness == _FIRMEST else math.inf
                    land.report_miss(effort, points)
                if energy == math.inf or step.overlap > JAMMED:
                    firmness = min(2 * firmness, _FIRMEST)
            elif (found := land.judge(effort, state, step.points)) < energy + slack:
                idle = 0 if found < energy - 1e-6 else idle
                energy, points = found, step.points
                firmness = max(0.9 * firmness, softest)
            elif found == math.inf and not has_strayed:
                has_strayed = (
                    True  # Runs slid into a stratum that had some room, and overfilled it.
                )
                continue
        hop_share = max(hop_share, effort.used - before)
        if effort.used + hop_share > 1:
            return
        trial = land.shaken(points, length, effort.rng)
