"""Attempts within a cyclic symmetry, for main effects of two-level factors in few runs."""

from __future__ import annotations

import math
from collections.abc import Generator
from functools import partial

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.exact import tuning
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.starts.circulant import CirculantForm, Circulants, shapes_for
from elbowroom.exact.starts.layout import ArraySpec

_FEWEST_RUNS = 14


def symmetric_shapes(layout: ArraySpec, runs: int) -> list[CirculantForm]:
    terms = len(layout.counts) + 1
    is_screening = layout.is_additive and set(layout.counts) == {2}
    return shapes_for(runs, terms) if is_screening and _FEWEST_RUNS <= runs <= 2 * terms else []


class Symmetric(Strategy):
    """The best few designs of circulant blocks lose their symmetry in a search by `local`."""

    plan = "search among designs made of circulant blocks"

    def __init__(self, local: Strategy, layout: ArraySpec, shapes: list[CirculantForm]) -> None:
        super().__init__(local.numeric)
        self.local, self.layout, self.shapes = local, layout, shapes

    def attempt(self, effort: Effort, runs: int) -> Work:
        """Each shape has a turn. Then the better ones have more, until they repeat themselves."""
        order = np.argsort([effort.rng.random() - shape.is_paired for shape in self.shapes])
        losses, best, turn = np.full(len(order), math.inf), None, 0
        repeats = np.zeros(len(order))
        while effort.used < 0.9:
            place = order[turn % len(order)]
            if turn >= len(order):
                ranking = np.argsort(losses + tuning.REPEAT_FINE * repeats)
                place = ranking[min(effort.rng.geometric(0.4), len(order)) - 1]
            design = yield from self._search(effort, self.shapes[place])
            value, turn = self.criterion.value(design), turn + 1
            loss = self.numeric.information.loss_at(value)
            repeats[place] += math.isclose(loss, losses[place])
            if loss < losses[place]:
                if loss < losses.min() and self.offer(effort, design, loss):
                    best = design
                losses[place] = loss
        if best is not None:
            yield from effort.part(0.08, partial(self.local.resume, points=best))

    def resume(self, effort: Effort, points: Floats) -> Work:
        return self.local.resume(effort, points)

    def _search(self, effort: Effort, shape: CirculantForm) -> Generator[None, None, Floats]:
        signs = shape.order * shape.rows * shape.columns
        walks = Circulants(shape, max(tuning.SIGNS_AT_ONCE // signs, 1), effort.rng)
        for _ in range(min(2 * signs, tuning.CIRCULANT_STEPS)):
            walks.step()
            effort.count(len(walks.signs), walks.step_cost / len(walks.signs))
            yield
            if effort.used > 0.9:
                break
        # Turning a run's signs keeps the determinant, and makes the first column the constant.
        matrix = walks.matrix()[:, : len(self.layout.counts) + 1]
        return self.layout.points((matrix[:, 1:] == matrix[:, :1]).astype(np.int64))
