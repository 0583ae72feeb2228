"""The problem's criterion as one object."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.criteria import ard, information_updates, maxpro, minimax, pairs, phi_p
from elbowroom.criteria.information import Information
from elbowroom.criteria.moves import State
from elbowroom.design import shares
from elbowroom.geometry.cover import witnesses
from elbowroom.problem.parts import MODEL_CRITERIA, Ard
from elbowroom.problem.problem import Problem, numerics


def is_maximised(problem: Problem) -> bool:
    if problem.objective is not None:
        return problem.objective.maximise
    return problem.criterion in (*MODEL_CRITERIA, "maximin")


def forbids_shared_levels(problem: Problem) -> bool:
    """Whether the criterion is infinite if two runs agree on any one factor."""
    dimensions = (problem.ard or Ard()).dimensions or (1,)
    return problem.criterion == "maxpro" or (problem.criterion == "ard" and 1 in dimensions)


class Criterion:
    def __init__(self, problem: Problem, name: str | None = None) -> None:
        """`name` asks for the plain value of a criterion other than the problem's own."""
        self.problem = problem
        self.name = name or problem.criterion
        self.region = numerics(problem).region
        self.maximise = is_maximised(problem)

    @cached_property
    def information(self) -> Information:
        return Information(self.name, numerics(self.problem).regressors, self.region)

    def value(self, points: Floats, weights: Floats | None = None) -> float:
        """The plain value at scaled `points`, as the problem format defines it."""
        problem = self.problem
        if self.name == "custom" and problem.objective is not None:
            return float(problem.objective.value(self.region.axes.tidy(points)))
        if self.name in MODEL_CRITERIA:
            return self.information.value(points, shares(problem, len(points), weights))
        if self.name == "minimax":
            return minimax.value(points, self.region)
        if len(points) < 2:
            return math.nan
        if self.name == "maximin":
            return phi_p.maximin(points)
        if self.name == "maxpro":
            return maxpro.value(points)
        if self.name == "ard":
            return ard.value(points, problem.ard or Ard())
        return phi_p.value(points, problem.p or phi_p.DEFAULT_POWER)

    def state(self, runs: int, *, seldom_accepts: bool = False) -> State:
        """Work arrays for `moves`, for a design of `runs` runs. Call `reset` on them first."""
        d = len(self.region.axes)
        if self.name in MODEL_CRITERIA:
            return information_updates.new_state(
                self._basis, runs, d, seldom_accepts and runs < 3 * len(self.problem.terms)
            )
        if self.name == "minimax":
            return minimax.new_state(self._witnesses, runs)
        return pairs.new_state(
            *self._pair_settings, self._subspaces, runs, d, len(numerics(self.problem).earlier)
        )

    def move_cost(self, runs: int) -> float:
        """A rough number of seconds for one proposal. It sizes work without a look at the clock."""
        if self.name in MODEL_CRITERIA:
            m, steps = len(self._basis.whitening), len(self._basis.program.constants)
            is_sparse = len(self._basis.factors) > 0 and self.name == "D"
            return 1.5e-7 + (
                1e-8 * m + 4e-10 * m * m if is_sparse else 6e-10 * m * m + 6e-9 * steps
            )
        if self.name == "minimax":
            return 1e-9 * len(self._witnesses) * (1 + len(self.region.axes) / 2)
        return 1e-7 + 2e-9 * runs * max(1, self._subspaces[:, 0].sum() / len(self.region.axes))

    def gradient_cost(self, runs: int) -> float:
        """The same for the loss and its gradient."""
        if self.name in MODEL_CRITERIA and len(self._basis.factors):
            m = len(self._basis.whitening)
            return 2e-6 + (runs + m) * (2e-8 + 3e-10 * m * m * (1 if self.name == "D" else 2))
        return 2e-6 + runs * self.move_cost(runs) * len(self.region.axes)

    @cached_property
    def _basis(self) -> information_updates.Basis:
        return information_updates.basis_of(self.information, self.region.is_box)

    @cached_property
    def _witnesses(self) -> Floats:
        count = min(max(120 * self.problem.runs, 2000), 8000)
        return witnesses(self.region, count, np.random.default_rng(0))

    @cached_property
    def _subspaces(self) -> Ints:
        dimension = len(self.region.axes) if self.name == "ard" else 1
        return ard.subspaces((self.name == "ard" and self.problem.ard) or Ard(), dimension)

    @cached_property
    def _pair_settings(self) -> tuple[int, float, float]:
        if self.name == "maxpro":
            return pairs.MAXPRO, len(self.region.axes), 0
        if self.name == "ard":
            settings = self.problem.ard or Ard()
            return pairs.ARD, settings.power, settings.z
        k = max(self.region.directions.shape[1], 1)
        typical = 3 * self.region.probes.var(axis=0).sum() * self.problem.runs ** (-2 / k)
        if self.name == "maximin":  # Distances differ less in more dimensions, so p must grow.
            return pairs.MAXIMIN, min(12 + 4 * k, 60), max(typical, 1e-12)
        return pairs.PHI_P, self.problem.p or phi_p.DEFAULT_POWER, max(typical, 1e-12)
