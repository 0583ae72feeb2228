"""Runs as far apart as they can be: the maximin criterion, and the largest delta that fits."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.incremental import State
from elbowroom.exact.campaign import Effort, Work
from elbowroom.exact.joint_step import JointStep
from elbowroom.exact.point_search import PointSearch
from elbowroom.exact.rules import Rules, private, rules_of
from elbowroom.exact.shortfall import report_miss, spacing_reached
from elbowroom.problem.parts import Privacy
from elbowroom.problem.problem import Problem, numerics


def is_packing(problem: Problem) -> bool:
    """Whether the best design is the one that obeys the largest multiple of the rule's delta."""
    known, spacing = numerics(problem), numerics(problem).spacing
    if problem.criterion != "maximin" or known.axes.is_discrete.all():
        return False
    if spacing is None or spacing.rule == "replication-free":
        return True
    is_even = spacing.delta is not None and spacing.delta.constant is not None
    return spacing.rule == "min-distance" and is_even and np.ptp(spacing.stretch) == 0


class PackingSearch(PointSearch):
    """Anneals φ_p, and then widens delta in the joint step. The loss is -log of the factor on it.

    A design is offered only if that factor reaches `needed`, and ends the search at `enough`.
    """

    annealing_share = 0.1
    patience = 2

    def __init__(self, problem: Problem, needed: float = 1, enough: float = math.inf) -> None:
        spread = replace(problem, criterion="maximin", privacy=None, objective=None)
        super().__init__(spread)
        if problem.privacy is None or problem.privacy.rule != "min-distance":
            problem, needed = replace(spread, privacy=Privacy("min-distance", 1)), 0
        spacing = numerics(problem).spacing
        assert spacing is not None and spacing.delta is not None
        self._stated, self._spacing, self._needed = problem, spacing, needed
        self._enough = enough
        # In this unit the factor on delta is a length like the other variables.
        self._unit = float(spacing.delta(self.pool).mean() / spacing.stretch.max())
        self._widening = rules_of(problem, self._unit)
        self.stretch = self._widening.stretch

    def attempt(self, effort: Effort, runs: int) -> Work:
        """The best packings are often irregular, so many short series of hops start at random."""
        yield from super().attempt(effort, runs)
        rules, state = private(self.rules), self.criterion.state(runs)
        while effort.used < 0.9 and len(self.directions) and not effort.is_needless:
            points = self._with_earlier(self.pool[effort.rng.integers(len(self.pool), size=runs)])
            yield from self._hop(effort, state, points, rules)

    def _joint_step(
        self, effort: Effort, state: State, rules: Rules, at: Floats, firmness: float, length: float
    ) -> JointStep:
        widening = private(self._widening)
        start = length * math.prod(widening.stretch) ** (1 / len(widening.stretch))
        return JointStep(
            self.criterion,
            state,
            widening,
            at,
            effort,
            firmness * effort.rng.uniform(0.1, 1),
            start,
        )

    def _judge(self, effort: Effort, state: State, points: Floats) -> float:
        factor = spacing_reached(self._spacing, points, self.rules.fixed)
        if factor >= self._enough * (1 - 3e-10):
            effort.record.offer_unbeatable(points, effort.number)
        elif factor > 0 and factor >= self._needed * (1 - 3e-10):
            effort.offer(points, -math.log(factor))
        else:
            report_miss(self._stated, points, effort.record)
        return -len(points) * factor * self._unit
