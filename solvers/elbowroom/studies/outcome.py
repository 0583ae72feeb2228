"""Solving one cell, wherever the executor puts it, and what is kept of that."""

from __future__ import annotations

import importlib.util
import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from elbowroom.checker import violations
from elbowroom.design import Design, as_scaled, with_blocks
from elbowroom.errors import NoDesignError, ProblemError, refusal
from elbowroom.results import Progress, Result
from elbowroom.solving.driver import solve
from elbowroom.studies.cells import Cell
from elbowroom.validated.problem import numerics
from elbowroom.version import VERSION

Item = TypeVar("Item")

DONE, NO_DESIGN, REFUSED, FAILED = "done", "no-design", "refused", "failed"

_MOST_SAMPLES = 200
_COPIED = [x.name for x in fields(Result) if x.name not in ("problem", "design")]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How a cell ended, in plain values.

    `status` is "done"; "no-design" if the search found none; "refused" if the problem is provably
    impossible or not one for the method; or "failed" after an error or a crash. `message` says why.
    `trace` has the seconds and the value at each gain, and `restarted` the seconds of restarts;
    both are thinned when long. `found` has the design and the other fields of its `Result`.
    """

    status: str
    message: str = ""
    found: Mapping[str, Any] = field(default_factory=dict, repr=False)
    trace: Sequence[Sequence[float]] = field(default=(), repr=False)
    restarted: Sequence[float] = field(default=(), repr=False)
    restarts: int = 0
    version: str = VERSION


def run_cell(cell: Cell, stop: threading.Event | None = None) -> Outcome:
    """Solve on one thread, so that all methods get the same. Errors become outcomes."""
    watch = _Watch()
    try:
        result = solve(cell.problem(), threads=1, on_progress=watch, stop=stop)
    except NoDesignError as error:
        return Outcome(status=NO_DESIGN, message=str(error))
    except ProblemError as error:
        # A missing package says nothing of the problem, and is worth another try.
        lacks = cell.algorithm == "sdp" and importlib.util.find_spec("cvxpy") is None
        return Outcome(status=FAILED if lacks else REFUSED, message=" ".join(str(error).split()))
    except Exception as error:
        return failure(error)
    weights = result.design.weights
    design = {
        "points": result.design.points.tolist(),
        "weights": None if weights is None else weights.tolist(),
    }
    return Outcome(
        status=DONE,
        found=design | {name: getattr(result, name) for name in _COPIED},
        trace=_thinned(watch.trace, _MOST_SAMPLES),
        restarted=_thinned(watch.restarted, _MOST_SAMPLES),
        restarts=watch.restarts,
    )


def failure(error: BaseException) -> Outcome:
    return Outcome(status=FAILED, message=f"{type(error).__name__}: {' '.join(str(error).split())}")


def result_of(cell: Cell, outcome: Outcome) -> Result:
    """The cell's design, checked afresh. Raises NoDesignError if it has none, or ProblemError."""
    if outcome.status != DONE:
        raise NoDesignError(f"{cell.label}: {outcome.message}")
    problem, found = cell.problem(), dict(outcome.found)
    design = Design([x.name for x in problem.factors], found.pop("points"), found.pop("weights"))
    design = with_blocks(problem, design)
    wrong = violations(problem, design)
    value = numerics(problem).criterion.value(as_scaled(problem, design), design.weights)
    if not math.isclose(value, found["value"], rel_tol=1e-7):
        wrong.append(f"its value is {value:.9g}, not {found['value']:.9g}")
    if wrong:
        cure = f"Delete cells/{cell.key}.json, and run the study again."
        raise refusal(cell.label, f"the saved design does not fit its problem: {wrong[0]}", cure)
    found |= {name: tuple(found[name]) for name in ("binding", "notices")}
    return Result(problem=problem, design=design, **found)


def _thinned(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly spread, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[k * (len(items) - 1) // (most - 1)] for k in range(most)]


class _Watch:
    def __init__(self) -> None:
        self.trace: list[list[float]] = []
        self.restarted: list[float] = []
        self.restarts = 0

    def __call__(self, progress: Progress) -> None:
        value = progress.value
        if value and math.isfinite(value) and (not self.trace or value != self.trace[-1][1]):
            self.trace.append([progress.seconds, float(value)])
        if progress.restarts > self.restarts:
            self.restarts = progress.restarts
            self.restarted.append(progress.seconds)
