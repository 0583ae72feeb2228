"""The problem as the user states it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from elbowroom.problem.parts import (
    Ard,
    Cost,
    Factor,
    Model,
    Objective,
    Part,
    Privacy,
    Quota,
    Solver,
)
from elbowroom.problem.table import Cell, Table
from elbowroom.problem.validation import Numerics, validate


@dataclass(frozen=True)
class Problem(Part):
    """An experiment to plan. It is immutable, and valid once it exists.

    The arguments mirror the problem file (docs/problem-file.md). `dataclasses.replace` makes a
    changed copy. Raises ProblemError with every fault found.

    The design has exactly `runs` runs, or at most that many if there are `costs`. `p` is the power
    of the criterion "phi-p". The criterion "custom" takes an `objective`.
    Runs are chosen from the rows of `candidates`, if given, and added to the runs in `existing`.
    """

    factors: Sequence[Factor]
    _: KW_ONLY
    runs: int
    model: Model | None = None
    constraints: Sequence[str] = ()
    candidates: Table | Mapping[str, Sequence[Cell]] | None = None
    existing: Table | Mapping[str, Sequence[Cell]] | None = None
    kind: str = "exact"
    criterion: str = "D"
    costs: Sequence[Cost] = ()
    limits: str = "at-most"
    quotas: Sequence[Quota] = ()
    max_per_point: float | None = None
    privacy: Privacy | None = None
    ard: Ard | None = None
    p: float | None = None
    objective: Objective | None = None
    solver: Solver = field(default_factory=Solver)
    title: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["_numerics"] = validate(self)

    @property
    def terms(self) -> tuple[str, ...]:
        """The model's terms, or a nonlinear model's parameters; empty without a model."""
        regressors = numerics(self).model
        return () if regressors is None else regressors.names


def numerics(problem: Problem) -> Numerics:
    """The numeric forms that validation derived from `problem`. Not part of the public API."""
    found: Numerics = vars(problem)["_numerics"]
    return found
