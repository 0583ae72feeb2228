"""The problem as the user states it."""

from __future__ import annotations

from dataclasses import dataclass

from elbowroom.problem.statement import Statement
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.validation import validate


@dataclass(frozen=True)
class Problem(Statement):
    """An experiment to plan. It is immutable, and valid once it exists.

    The arguments mirror the problem file (docs/problem-file.md). `dataclasses.replace` makes a
    changed copy. Raises ProblemError with every fault found.

    The design has exactly `runs` runs, or at most that many if there are `costs`. `p` is the power
    of the criterion "phi-p". The criterion "custom" takes an `objective`.
    Runs are chosen from the rows of `candidates`, if given, and added to the runs in `existing`.
    `max_per_point` is a number, or names a column of `candidates`. Of the runs, `centre_runs` stand
    at the centre, and `min_repeats` or more repeat another run. No run meets a condition in
    `forbid`. With ``units="natural"``, space-filling criteria measure in the factors' own units.
    `focus` confines D or A to these terms or parameters. `notices` say what was assumed in reading
    the problem's file, and every result repeats them. `responses` are what `fit` analyses. A run
    in `existing` that has no number under any of them has failed, if some other run has one.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["_numerics"] = validate(self)

    @property
    def terms(self) -> tuple[str, ...]:
        """The model's terms, or a nonlinear model's parameters; empty without a model."""
        regressors = numerics(self).model
        return () if regressors is None else regressors.names


def numerics(problem: Problem) -> NumericProblem:
    """The numeric forms that validation derived from `problem`. Not part of the public API."""
    found: NumericProblem = vars(problem)["_numerics"]
    return found
