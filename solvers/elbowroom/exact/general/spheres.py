"""The descent of a hop, for runs that must stay apart.

They are polished in two stages. First they are *soft* spheres, which may overlap at a price that
rises with their *firmness*. Then they are *hardened* until no overlap is left. Hardening is the
dear stage, and cannot lower the loss, so it is skipped where the soft loss is already too high.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from elbowroom.arrays import Floats
from elbowroom.constraints.spacing import DISTANCE
from elbowroom.criteria.incremental import State
from elbowroom.exact.search.hopping import Landing
from elbowroom.exact.search.multistart import Effort
from elbowroom.exact.search.polish import Polish
from elbowroom.exact.tuning import CRUSHED, FIRMNESS, HOP_TEMPERATURE, JAMMED

if TYPE_CHECKING:
    from elbowroom.exact.general.on_points import OnPoints

_FIRMEST = 64 * FIRMNESS
_WHILE_JAMMED = 30  # A factor on the temperature, for as long as no permissible design is known.


class Spheres:
    """What a series of hops learns from one descent to the next.

    Until a design has been hardened, the hops go on from the last `jammed` one, whose overlaps
    could not be removed, and compare their `soft_loss`.
    """

    def __init__(self, strategy: OnPoints, effort: Effort, state: State, points: Floats) -> None:
        self.strategy, self.effort, self.state = strategy, effort, state
        self.rules = strategy.constraints.rules(points)
        self.length = strategy.length(self.rules)
        self.temperature = HOP_TEMPERATURE * self.length
        self.jammed, self.soft_loss = points, math.inf
        self.firmness = self.least_firmness = FIRMNESS
        self._is_calibrating = self.rules.spacing.kind == DISTANCE
        self._holds_every_stratum = False

    def descend(self, trial: Floats, ceiling: float, lowest: float) -> Landing:
        strategy, effort, state = self.strategy, self.effort, self.state
        limits = strategy.constraints.edges.fences(trial, all_of_them=self._holds_every_stratum)
        polish = strategy.new_polish(effort, state, self.rules, limits, trial, self.firmness)
        yield from polish.relax()
        if self._is_calibrating and polish.overlap > CRUSHED and self.firmness < _FIRMEST / 4:
            # The criterion presses the runs so far into each other that the start would be lost.
            self.firmness = self.least_firmness = 3 * self.firmness
            return (yield from self.descend(trial, ceiling, lowest))
        self._is_calibrating = False

        soft_loss, soft_ceiling, is_jammed = polish.value, ceiling, lowest == math.inf
        if is_jammed:
            rise = -_WHILE_JAMMED * self.temperature * math.log(effort.rng.random())
            soft_ceiling = self.soft_loss + rise
        if not soft_loss < soft_ceiling:
            return self.jammed, math.inf
        if not (yield from polish.harden(ceiling)):
            self._after_failure(polish, soft_loss, is_jammed)
            return self.jammed, math.inf

        loss = strategy.judge(effort, state, polish.points)
        if loss == math.inf and not self._holds_every_stratum:
            # Runs slid into a stratum that had some room, and overfilled it. Hold each in its own.
            self._holds_every_stratum = True
            return (yield from self.descend(trial, ceiling, lowest))
        if loss < ceiling:
            self.firmness = max(0.9 * self.firmness, self.least_firmness)
        return polish.points if loss < math.inf else self.jammed, loss

    def _after_failure(self, polish: Polish, soft_loss: float, is_jammed: bool) -> None:
        """Hardening jammed, or gave up because the loss would be too high.

        After a jam the firmness doubles, so that later hops heed the criterion less and the
        overlaps more. Soft losses can be compared only once it has stopped changing.
        """
        if is_jammed:
            self.jammed = polish.points
            self.soft_loss = soft_loss if self.firmness == _FIRMEST else math.inf
            self.strategy.report_miss(self.effort, self.jammed)
        if is_jammed or polish.overlap > JAMMED:
            self.firmness = min(2 * self.firmness, _FIRMEST)
