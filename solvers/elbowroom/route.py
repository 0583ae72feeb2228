"""A row of the table of methods."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from elbowroom.job import Job, Search
from elbowroom.validated.problem import Problem

Run = Callable[[Problem, Job], Search]


class Route(NamedTuple):
    """`method` solves the problems that it `takes` by calling `run`. The first match counts."""

    method: str
    takes: Callable[[Problem], bool]
    run: Run
