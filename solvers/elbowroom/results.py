"""What `solve` and `evaluate` hand back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from elbowroom.arrays import Bools, Floats
from elbowroom.design import Design
from elbowroom.disk import FilePath
from elbowroom.files.run_sheet import save_design
from elbowroom.validated.problem import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class Progress:
    """The state of a running search.

    `design` is the best so far, or None until there is one; only a `Result` has been through the
    checker. Methods that delete candidates give `candidates` (n, d) in the factors' own units, and
    mark those `deleted`. `share_done` runs from 0 to 1, or is None while the method cannot tell.
    With `every_step`, `draft` is what a step has left of the design in hand, which may be short.
    """

    stage: str
    design: Design | None
    value: float | None
    efficiency_bound: float | None
    iterations: int
    restarts: int
    seconds: float
    candidates: Floats | None = field(default=None, repr=False)
    deleted: Bools | None = field(default=None, repr=False)
    bound_is_proved: bool = False
    share_done: float | None = None
    draft: Design | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A design that obeys every rule of its problem.

    `efficiency_bound` is a lower bound on value / best possible value, or None if there is none;
    `bound_basis` says what it rests on. Unless `bound_is_proved`, that is a search which could have
    missed a point. `spent` is the use of each budget, and `binding` names the limits that are used
    up: "runs" and the budgets. `stop_reason` is "converged" (the bound reached its target),
    "finished" (the planned work is done), "time-limit" or "stopped". `plan` says how it searched.
    """

    problem: Problem = field(repr=False)
    design: Design
    criterion: str
    value: float
    efficiency_bound: float | None
    bound_basis: str | None
    spent: Mapping[str, float]
    binding: tuple[str, ...]
    method: str
    seed: int
    iterations: int
    seconds: float
    stop_reason: str
    notices: tuple[str, ...]
    bound_is_proved: bool = False
    plan: str = ""

    def _repr_html_(self) -> str:
        from elbowroom.report.notebook import result_html  # Only notebooks need the layers above.

        return result_html(self)

    def to_csv(self, path: FilePath) -> None:
        """Write the run sheet, as `save_design` does with no options. Raises OSError."""
        save_design(self.problem, self.design, path)


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """How good any design is. One with `violations` gets no efficiency bound.

    `notices` say what was skipped, assumed or rounded in reading the problem and the design.
    `bound_without_rule` is a proved lower bound on value / best value with no privacy rule, if
    there is a rule. So the rule costs at most the rest.
    """

    criterion: str
    value: float
    efficiency_bound: float | None
    bound_basis: str | None
    spent: Mapping[str, float]
    violations: tuple[str, ...]
    bound_is_proved: bool = False
    notices: tuple[str, ...] = ()
    bound_without_rule: float | None = None
