"""A row of the table of methods."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from elbowroom.job import Job, Search
from elbowroom.validated.numerics import NumericProblem

Run = Callable[[NumericProblem, Job], Search]


class Route(NamedTuple):
    """`method` solves the problems that it `takes` by calling `run`. The first match counts.

    `needs` puts what it takes in words, unless that is every problem.
    """

    method: str
    takes: Callable[[NumericProblem], bool]
    run: Run
    needs: str = ""
