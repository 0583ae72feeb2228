"""What every criterion is given, and what it provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.criteria.incremental import State
from elbowroom.geometry.metric import Metric
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.model.focus import Focus
from elbowroom.problem.model.prior import Prior
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.parts import Ard, Objective
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.earlier import GivenRuns


@dataclass(frozen=True)
class Scope:
    """The parts of a problem that define a criterion. The first `fixed` runs cannot move."""

    region: Region
    metric: Metric
    model: Regressors | None
    runs: int
    fixed: int
    p: float | None
    ard: Ard | None
    objective: Objective | None
    prior: Prior | None = None
    focus: Focus | None = None
    blocks: BlockStructure | None = None
    earlier: GivenRuns | None = None

    @property
    def failed(self) -> Ints:
        """The rows of a search's design that gave no result."""
        return np.array(() if self.earlier is None else self.earlier.failed, np.int64)

    def gives_results(self, points: Floats, weights: Floats) -> Bools:
        """Which rows of any design add to its information: all but the failed runs."""
        if self.earlier is None:
            return np.ones(len(points), bool)
        cells = None if self.blocks is None else self.blocks.cells
        return self.earlier.gives_results(points, self.runs * weights, cells)


class Criterion(ABC):
    """A measure of a design's scaled points. `aim` says in a user's words what it is after."""

    name: ClassVar[str]
    aim: ClassVar[str]
    maximise = False
    needs_model: ClassVar[bool] = False
    has_bound: ClassVar[bool] = False
    """Whether it is a function of one information matrix, as the proofs in `bounds` need."""
    has_kernel: ClassVar[bool] = True
    """Whether it has a `state`, which compiled searches need."""
    is_smooth: ClassVar[bool] = True
    judges_parameters: ClassVar[bool] = False
    """It is about the stated parameters, a target for each. So it takes a focus and a prior."""
    averages_over_region: ClassVar[bool] = False
    """Its targets are a root of the mean of f f' over the region. So it takes a prior."""
    avoids: ClassVar[str | None] = None
    """What makes it as bad as can be: "repeats", or any "shared settings" at all."""
    most_runs_compared: ClassVar[int] = 2000
    """Diagnostics leave it out for larger designs, unless it is the problem's own criterion."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.region = scope, scope.region

    @classmethod
    def takes_prior(cls) -> bool:
        return cls.judges_parameters or cls.averages_over_region

    def within(self, scope: Scope) -> Criterion:
        """The same criterion for another scope."""
        return type(self)(scope)

    @abstractmethod
    def value(self, points: Floats, weights: Floats | None = None) -> float:
        """The plain value, as the problem format defines it."""

    @abstractmethod
    def state(self, runs: int, *, seldom_accepts: bool = False) -> State:
        """Work arrays for `incremental`, for a design of `runs` runs. `reset` them first."""

    @abstractmethod
    def move_cost(self, runs: int) -> float:
        """A rough number of seconds for one proposal. It sizes work without a look at the clock."""

    def reset_cost(self, runs: int) -> float:
        """The same for the loss, computed afresh."""
        return 2e-6 + runs * self.move_cost(runs)

    def gradient_cost(self, runs: int) -> float:
        """The same for the loss and its gradient."""
        return 2e-6 + runs * self.move_cost(runs) * len(self.region.axes)

    @property
    def forbids_shared_levels(self) -> bool:
        """Whether it is infinite if two runs agree on a continuous factor."""
        return False

    @property
    def is_estimated(self) -> bool:
        """Whether it holds a mean that no finer one has confirmed. Then no bound is a proof."""
        return False

    def caveats(self, points: Floats, weights: Floats | None = None) -> Iterator[str]:
        """What a user should know about the value at these points."""
        yield from ()
