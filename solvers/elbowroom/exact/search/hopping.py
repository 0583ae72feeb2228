"""Basin hopping (Wales and Doye, 1997): shake a design, polish it, and keep it or go back.

Runs that must stay apart are polished in two stages. First they are *soft* spheres, which may
overlap at a price that rises with their *firmness*. Then they are *hardened* until no overlap is
left. Hardening is the dear stage, and cannot lower the loss. So it is skipped for the many hops
whose soft loss is already too high.
"""

from __future__ import annotations

import math
from collections.abc import Generator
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
_LEAST_GAIN = 1e-6
_WHILE_JAMMED = 30  # A factor on the temperature, for as long as no permissible design is known.


class Landscape(Protocol):
    """What hopping asks of a strategy. It ends after `patience` hops for each run with no gain."""

    constraints: Constraints
    patience: int

    def length(self, rules: Rules) -> float:
        """The scale of distances between runs, and so of changes in the loss."""

    def new_polish(
        self,
        effort: Effort,
        state: State,
        rules: Rules,
        fences: RunLimits,
        at: Floats,
        firmness: float,
    ) -> Polish: ...

    def judge(self, effort: Effort, state: State, points: Floats) -> float:
        """Offer a hardened design. Returns its loss, or infinity if it breaks a rule."""

    def report_miss(self, effort: Effort, points: Floats) -> None:
        """Note how close a design came that could not be hardened."""

    def shaken(self, points: Floats, length: float, rng: np.random.Generator) -> Floats: ...


def hop(land: Landscape, effort: Effort, state: State, points: Floats) -> Work:
    """Hop from `points` until the patience or the effort is used up."""
    walk, trial, longest_hop = _Walk(land, effort, state, points), points, 0.0
    while walk.hops_without_gain < land.patience * len(points):
        before = effort.used
        must_repeat = yield from walk.try_out(trial)
        if must_repeat:
            continue
        longest_hop = max(longest_hop, effort.used - before)
        if effort.used + longest_hop > 1:
            return
        trial = land.shaken(walk.points, walk.length, effort.rng)


class _Walk:
    """The design from which the next hop starts, and the firmness that has been learnt.

    `loss` is infinite until a design has been hardened. Until then the walk goes on from jammed
    designs, whose overlaps could not be removed, and compares their `soft_loss`.
    """

    def __init__(self, land: Landscape, effort: Effort, state: State, points: Floats) -> None:
        self.land, self.effort, self.state, self.points = land, effort, state, points
        self.rules = land.constraints.rules(points)
        self.length = land.length(self.rules)
        self.loss = self.soft_loss = math.inf
        self.firmness = self.least_firmness = FIRMNESS
        self.hops_without_gain = 0
        self._is_calibrating = self.rules.spacing.kind == DISTANCE
        self._holds_every_stratum = False

    def try_out(self, trial: Floats) -> Generator[None, None, bool]:
        """Polish `trial`, and go there if it is accepted. Says whether to polish it again."""
        self.hops_without_gain += 1
        limits = self.land.constraints.edges.fences(trial, all_of_them=self._holds_every_stratum)
        polish = self.land.new_polish(
            self.effort, self.state, self.rules, limits, trial, self.firmness
        )
        yield from polish.relax()
        if self._is_calibrating and polish.overlap > CRUSHED and self.firmness < _FIRMEST / 4:
            # The criterion presses the runs so far into each other that the start would be lost.
            self.firmness = self.least_firmness = 3 * self.firmness
            return True
        self._is_calibrating = False

        # Metropolis's rule: the loss may rise by an exponentially distributed amount.
        rise = -HOP_TEMPERATURE * self.length * math.log(self.effort.rng.random())
        soft_loss, highest = polish.value, self.loss + rise
        highest_soft = highest if self.loss < math.inf else self.soft_loss + _WHILE_JAMMED * rise
        if not soft_loss < highest_soft:
            return False
        if not (yield from polish.harden(highest)):
            self._after_failure(polish, soft_loss)
            return False

        loss = self.land.judge(self.effort, self.state, polish.points)
        if loss < highest:
            self._accept(polish.points, loss)
        elif loss == math.inf and not self._holds_every_stratum:
            # Runs slid into a stratum that had some room, and overfilled it. Hold each in its own.
            self._holds_every_stratum = True
            return True
        return False

    def _accept(self, points: Floats, loss: float) -> None:
        if loss < self.loss - _LEAST_GAIN:
            self.hops_without_gain = 0
        self.points, self.loss = points, loss
        self.firmness = max(0.9 * self.firmness, self.least_firmness)

    def _after_failure(self, polish: Polish, soft_loss: float) -> None:
        """Hardening jammed, or gave up because the loss would be too high.

        After a jam the firmness doubles, so that later hops heed the criterion less and the
        overlaps more. Soft losses can be compared only once it has stopped changing.
        """
        if self.loss == math.inf:
            self.points = polish.points
            self.soft_loss = soft_loss if self.firmness == _FIRMEST else math.inf
            self.land.report_miss(self.effort, self.points)
        if self.loss == math.inf or polish.overlap > JAMMED:
            self.firmness = min(2 * self.firmness, _FIRMEST)
