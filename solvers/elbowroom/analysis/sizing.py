"""How many runs to do: the fewest, a suggestion, and the power at each size."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from elbowroom.analysis.diagnostics import check_test, estimates_of, power_of_test
from elbowroom.arrays import Floats
from elbowroom.criteria.registry import MODEL_CRITERIA, criterion_named
from elbowroom.design import Design, as_scaled
from elbowroom.errors import NoDesignError, ProblemError, refusal
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Solver
from elbowroom.problem.problem import Problem, numerics
from elbowroom.solving import solve

_LEAST_SPARE = 5  # With fewer degrees of freedom for error, a t test has little power.
_RUNS_FOR_EACH_FACTOR = 10
_SIZES = 9
_SECONDS_FOR_EACH, _SECOND_TRY = 0.4, 1.5
# A run should tell about as much as in the design before. If not, the search may have been cut off.
_DOUBTFUL = 0.95


class RunCounts(NamedTuple):
    """Both count the runs that are already done."""

    least: int
    suggested: int


def run_counts(problem: Problem) -> RunCounts:
    """The fewest runs that could do, and a number to begin with. Budgets and rules are left aside.

    For a model, the suggestion has a quarter more runs than parameters and at least 5 more, up to
    a multiple of 4, at which two-level factors balance. Without one it is 10 for each factor.
    """
    known = numerics(problem)
    done = len(known.earlier)
    if problem.criterion not in MODEL_CRITERIA:
        least = max(2, done + 1)
        return RunCounts(least, max(_RUNS_FOR_EACH_FACTOR * len(known.axes), least))
    parameters = len(known.regressors)
    fixed = np.vstack([known.earlier.scaled, known.centre])
    rank = int(np.linalg.matrix_rank(known.regressors(fixed))) if len(fixed) else 0
    idle = max(len(fixed) - rank, problem.min_repeats or 0)  # They add no parameter.
    least = max(parameters + idle, len(fixed) + 1)
    spare = max(_LEAST_SPARE, math.ceil(parameters / 4))
    return RunCounts(least, 4 * math.ceil(max(parameters + spare, least + 2) / 4))


@dataclass(frozen=True, kw_only=True, eq=False)
class PowerCurve:
    """Row k of `standard_errors` is for the design found with `runs[k]` runs, and a noise of 1.

    Its columns are the `terms`. Logistic and Poisson responses bring their own noise.
    """

    runs: tuple[int, ...]
    terms: tuple[str, ...]
    standard_errors: Floats = field(repr=False)
    has_own_noise: bool = False

    def power(self, *, effect: float = 1, noise: float = 1, alpha: float = 0.05) -> Floats:
        """Each term's at each size (sizes, terms), as `diagnose` defines it."""
        check_test(effect, noise, alpha)
        power = np.empty_like(self.standard_errors)
        for k, (runs, errors) in enumerate(zip(self.runs, self.standard_errors, strict=True)):
            if self.has_own_noise:
                power[k] = power_of_test(effect / errors, math.inf, alpha)
            else:
                power[k] = power_of_test(effect / noise / errors, runs - len(self.terms), alpha)
        return power


def power_curve(
    problem: Problem, *, runs: Sequence[int] | None = None, stop: threading.Event | None = None
) -> PowerCurve:
    """Search briefly for a design with each number of `runs`, under all the problem's rules.

    By default they go from just over the fewest to three times the suggested number. A size that
    the budgets or the rules do not allow is left out. Setting `stop` returns the curve so far.
    """
    if problem.model is None:
        raise refusal("model", "power needs a model", 'Add one, such as kind = "quadratic".')
    sizes, faults = _usual_sizes(problem) if runs is None else list(runs), Faults()
    for size in sizes:
        faults.whole("runs", size, 1, 10**6)
    faults.raise_if_any()
    solver = Solver(seed=problem.solver.seed, time_limit=_SECONDS_FOR_EACH)
    cap = problem.max_per_point if problem.kind == "exact" else None
    errors, usual = dict[int, Floats](), math.inf
    for size in sorted(set(sizes)):
        with suppress(ProblemError, NoDesignError):
            case = replace(
                problem, runs=size, kind="exact", limits="at-most", max_per_point=cap, solver=solver
            )
            design = solve(case, stop=stop).design
            if _information(case, design) < _DOUBTFUL * usual:
                design = solve(case, start=design, time_limit=_SECOND_TRY, stop=stop).design
            if stop is not None and stop.is_set():
                break
            usual = _information(case, design)
            if usual > 0 and len(design) not in errors:  # A budget may buy fewer than `size`.
                errors[len(design)] = estimates_of(case, design, 1, 1, 0.05).standard_errors
        if stop is not None and stop.is_set():
            break
    found = sorted(errors)
    return PowerCurve(
        runs=tuple(found),
        terms=problem.terms,
        standard_errors=np.array([errors[n] for n in found]).reshape(-1, len(problem.terms)),
        has_own_noise=problem.model.response != "normal",
    )


def _information(problem: Problem, design: Design) -> float:
    """D for each run that the design has, whatever the problem's own criterion."""
    shares = np.full(len(design), 1 / len(design))
    criterion = criterion_named("D", numerics(problem).criterion.scope)
    return criterion.value(as_scaled(problem, design), shares)


def _usual_sizes(problem: Problem) -> list[int]:
    least, suggested = run_counts(problem)
    first = max(least, len(problem.terms)) + 1
    stated = problem.runs if problem.kind == "exact" else suggested
    last = max(3 * suggested, 2 * stated, first + 2 * _SIZES)
    return [stated, *np.geomspace(first, last, _SIZES).round().astype(int).tolist()]
