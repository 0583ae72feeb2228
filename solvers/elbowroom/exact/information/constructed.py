"""Attempts from algebraic constructions, whose structure annealing does not find."""

from __future__ import annotations

import math
from collections.abc import Generator
from functools import partial

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.constraints.budgets import FULL
from elbowroom.constructions.block_designs import cyclic_blocks
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.record import Record
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.starts import algebraic
from elbowroom.exact.starts.fitting import relabelled, resized
from elbowroom.exact.starts.layout import ArraySpec
from elbowroom.job import Job, Steps

_TIE = 5e-8  # On a tie a construction stays, for it has been chosen to be little aliased.
_MOST_COMPARED = 512  # Runs, for the aliasing of tied designs.
_STARTS_KEPT = 3
_MANY_FACTORS = 5
_BLOCK_STEPS, _BLOCK_STEP_COST = 400, 4e-5
_MOST_TREATMENTS = 100


class Constructed(Strategy):
    """`open` tries every construction once. Attempts then go on from the best, by `local`."""

    plan = "build the design by an algebraic construction, and search on from it"

    def __init__(self, local: Strategy, layout: ArraySpec) -> None:
        super().__init__(local.numeric)
        self.local, self.layout = local, layout
        self._starts: list[tuple[float, Floats]] = []

    def open(self, job: Job, record: Record, runs: int) -> Steps[None]:
        effort = Effort(job, record, -3, math.inf, False, job.rng(3))
        new, leader = runs - len(self.fixed), (math.inf, (math.inf, math.inf))
        for points in algebraic.algebraic_designs(self.layout, new, effort.rng):
            design = yield from self._fitted(points, runs, effort.rng)
            if design is not None and (loss := self._loss(design)) < math.inf:
                is_tied = abs(loss - leader[0]) < 1e-10
                if is_tied or loss < leader[0]:
                    rank = leader[0] if is_tied else loss, self._aberration(design)
                    if rank < leader:
                        # It must rank before the design that it ties with.
                        leader, loss = rank, min(loss, self._lowest - 1e-12)
                        self.offer(effort, design, loss - _TIE)
                        yield record.snapshot("starting")
                self._starts = sorted([*self._starts, (loss, design)], key=lambda x: x[0])
            yield None
        del self._starts[_STARTS_KEPT:]

    def is_promising(self, record: Record) -> bool:
        """Whether it deserves a share of the attempts, after `open` and any trials."""
        is_screening = self.layout.is_additive and len(self.layout.counts) >= _MANY_FACTORS
        is_ahead = record.snapshot("").plan == self.plan
        return bool(self._block_shapes or (self._starts and (is_screening or is_ahead)))

    def attempt(self, effort: Effort, runs: int) -> Work:
        starts = [design for _, design in self._starts]
        if self._block_shapes:
            starts = (yield from self._develop_blocks(effort, runs)) or starts
        if not starts:
            yield from self.local.attempt(effort, runs)
            return
        place = 0 if effort.number < 4 else effort.rng.integers(len(starts))
        resume = partial(self.local.resume, points=starts[place])
        yield from effort.part(max(1 - effort.used, 0.1), resume)

    def resume(self, effort: Effort, points: Floats) -> Work:
        return self.local.resume(effort, points)

    @property
    def _lowest(self) -> float:
        return self._starts[0][0] if self._starts else math.inf

    @property
    def _block_shapes(self) -> list[tuple[int, int, int, int]]:
        if not self.layout.has_blocks:
            return []
        shapes = algebraic.block_shapes(self.layout, self.numeric.runs - len(self.fixed))
        return [shape for shape in shapes if shape[1] <= _MOST_TREATMENTS]

    def _develop_blocks(self, effort: Effort, runs: int) -> Generator[None, None, list[Floats]]:
        """Offer cyclic block designs, and return the best."""
        best, lowest, shapes, rng = [], math.inf, self._block_shapes, effort.rng
        while effort.used < 0.6:
            treatment, treatments, count, size = shapes[rng.integers(len(shapes))]
            blocks = yield from cyclic_blocks(treatments, count, size, _BLOCK_STEPS, rng)
            if blocks is None:
                break
            effort.count(_BLOCK_STEPS, _BLOCK_STEP_COST)
            points = self.layout.points(algebraic.block_array(blocks, treatment))
            design = yield from self._fitted(points, runs, rng)
            if design is not None and (loss := self._loss(design)) < lowest:
                best, lowest = [design], loss
                self.offer(effort, design, loss - _TIE)
            yield
        return best

    def _fitted(
        self, points: Floats, runs: int, rng: np.random.Generator
    ) -> Generator[None, None, Floats | None]:
        copies = max(round((runs - len(self.fixed)) / len(points)), 1)
        points = np.tile(self.numeric.axes.snapped(points), (copies, 1))
        points = yield from relabelled(self.constraints, self.layout, points, rng)
        return (yield from resized(self.numeric, self.layout, points, runs, rng))

    def _loss(self, design: Floats) -> float:
        """Infinite if it is singular or breaks a rule."""
        strata = self.constraints.strata
        if len(strata) and strata.faults(design)[: strata.hard].any():
            return math.inf
        value = self.criterion.value(design) if self.constraints.spent(design) <= FULL else 0
        return self.numeric.information.loss_at(value)

    def _aberration(self, design: Floats) -> tuple[float, float]:
        return algebraic.aberration(self.layout, design[:_MOST_COMPARED])
