"""Algorithms 1 to 3, written once for every rule and criterion."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.thesis.psa.interface import Losses, PrivacySets
from elbowroom.exact.thesis.psa.scores import Allowance, Scores

Building = Generator[None, None, Floats]

_MOST_FILLS_TOLD = 60


class PrivacySetsAlgorithm:
    """One restart. Assumption 2.1 can fail, so a design may be short; more runs then rank first.

    A design is offered only with at least `fewest` runs. `step_cost` is the nominal seconds of one
    augmentation. `tell` is given the name of each step that changes the design, and the design.
    """

    def __init__(
        self,
        sets: PrivacySets,
        scores: Scores,
        allowance: Allowance,
        effort: Effort,
        fewest: int,
        step_cost: float,
        tell: Callable[[str, Floats], None] = lambda stage, design: None,
    ) -> None:
        self.sets, self.scores, self.allowance, self.effort = sets, scores, allowance, effort
        self.runs, self.fewest, self.step_cost = allowance.runs, fewest, step_cost
        self._earlier, self._tell = allowance.numeric.fixed.scaled, tell
        self._forced = self._earlier  # The latest mutant, before its size was mended.

    def start(self) -> Building:
        design = yield from self.fill(self._earlier, self.sets.for_start())
        design = yield from self.fill(design, self.sets)
        if len(design) < self.runs:
            rescued = yield from self.sets.rescue(self.runs, self.effort)
            if rescued is not None:
                self._tell("rescuing", rescued)
                return rescued
        # A fill only adds rows, so the design's beginnings are its steps.
        for count in range(
            len(self._earlier) + 1, len(design), len(design) // _MOST_FILLS_TOLD + 1
        ):
            self._tell("filling", design[:count])
        self._tell("filling", design)
        return design

    def run(self) -> Work:
        """Algorithm 3: keep each mutation that is better, until a whole A(ξ) brings none."""
        design = yield from self.start()
        rank, has_improved = self._report(design), True
        while has_improved:
            has_improved = False
            for _ in range(max(15 * self.runs, 200)):
                point = self.sets.challenger(design[len(self._earlier) :], self.effort.rng)
                mutant = design if point is None else (yield from self.mutate(design, point))
                if len(mutant) >= len(design) and mutant is not design:
                    found = -len(mutant), self.scores.loss(mutant)
                    is_better = found < (rank[0], rank[1] - 1e-10)
                    # While runs are missing, any change may open the gap that the next one needs.
                    if is_better or len(mutant) < self.fewest:
                        has_improved |= is_better
                        design, rank = mutant, self._report(mutant)
                        self._tell("forcing", self._forced)
                        if mutant is not self._forced:
                            self._tell("mending", mutant)
                self.effort.count(1, self.step_cost)
                yield
                if not self.effort.timed and self.effort.used > 1:
                    return

    def fill(self, design: Floats, sets: PrivacySets) -> Building:
        """Algorithm 1: add the best free point, one at a time."""
        while len(design) < self.runs:
            point = sets.best_free(design, self._losses(design), self.effort.rng)
            if point is None:
                break
            design = np.vstack([design, point])
            self.effort.spend(self.step_cost)
            yield
        return design

    def mutate(self, design: Floats, point: Floats) -> Building:
        """Algorithm 2: force `point` in, drop the runs that collide, and mend the size."""
        collides, done = self.sets.conflicts(point, design), len(self._earlier)
        if collides[:done].any():
            return design
        kept = design[~collides]
        while self.allowance.is_limited and not self.allowance.admits(kept, point[None])[0]:
            if len(kept) < max(len(design) - 3, done + 1):
                return design
            kept = np.delete(kept, self.effort.rng.integers(done, len(kept)), axis=0)
        mutant = self._forced = np.vstack([kept, point])
        if len(mutant) <= self.runs:
            return (yield from self.fill(mutant, self.sets))
        weakest = done + int(self.scores.if_removed(mutant)[done:].argmin())
        return design if weakest == len(kept) else np.delete(mutant, weakest, axis=0)

    def _losses(self, design: Floats) -> Losses:
        losses = self.scores.if_added(design)
        if not self.allowance.is_limited:
            return losses
        return lambda x: np.where(self.allowance.admits(design, x), losses(x), math.inf)

    def _report(self, design: Floats) -> tuple[int, float]:
        if len(design) >= self.fewest:
            if self.allowance.is_met_by(design):
                self.effort.offer(design, self.scores.final_loss(design))
        else:
            self.effort.record.miss(
                len(design), f"{len(design)} of the {self.fewest} runs did fit."
            )
        return -len(design), self.scores.loss(design)
