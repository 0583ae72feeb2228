"""The fields of a study, before they are validated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from elbowroom.problem.parts import Part
from elbowroom.validated.problem import Problem


@dataclass(frozen=True)
class StudyStatement(Part):
    """What `Study` documents. Its cells are made from this alone."""

    problem: Problem | None = None
    _: KW_ONLY
    random: Mapping[str, float] | None = None
    vary: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    cases: Sequence[Mapping[str, Any]] = ()
    methods: Sequence[str | Mapping[str, Any]] = ("auto",)
    seeds: int | Sequence[int] = 1
    time_limit: float | None = None
    title: str = ""
    notes: str = ""
    notices: Sequence[str] = field(default=(), compare=False, repr=False)
