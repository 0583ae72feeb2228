"""The fields of a problem, before they are validated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from elbowroom.problem.parts import (
    Ard,
    AtMost,
    Blocks,
    Cost,
    Factor,
    Model,
    Objective,
    Outline,
    Part,
    Privacy,
    Quota,
    Response,
    Solver,
)
from elbowroom.problem.tables.table import Cell, Table


@dataclass(frozen=True)
class Statement(Part):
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
    max_per_point: float | str | None = None
    privacy: Privacy | None = None
    ard: Ard | None = None
    p: float | None = None
    objective: Objective | None = None
    solver: Solver = field(default_factory=Solver)
    title: str = ""
    centre_runs: int | None = None
    min_repeats: int | None = None
    forbid: Sequence[str] = ()
    at_most: Sequence[AtMost] = ()
    outline: Outline | None = None
    units: str | None = None
    focus: Sequence[str] | None = None
    blocks: Blocks | None = None
    responses: Sequence[Response] = ()
    notices: Sequence[str] = field(default=(), compare=False, repr=False)
