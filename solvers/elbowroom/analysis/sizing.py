"""How many runs to do: the fewest, a suggestion, and the power at each size."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from elbowroom.analysis.block_sizing import LEAST_SPARE, BlockSizing
from elbowroom.analysis.derived import whole_cap
from elbowroom.analysis.diagnostics import (
    USUAL_CHANGE,
    Estimates,
    check_test,
    estimates_of,
    power_of_tests,
)
from elbowroom.arrays import Bools, Floats
from elbowroom.criteria.registry import MODEL_CRITERIA, criterion_named
from elbowroom.design import Design, as_scaled
from elbowroom.errors import NoDesignError, ProblemError, refusal
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Solver
from elbowroom.solving.driver import solve_briefly
from elbowroom.validated.problem import Problem, numerics

_RUNS_FOR_EACH_FACTOR = 10
_SIZES = 9
_SECOND_TRY = 0.6  # A share of the usual work of a search.
# A run should tell about as much as in the design before. If not, the search may be too short.
_DOUBTFUL = 0.95


class RunCounts(NamedTuple):
    """Both count the runs that are already done."""

    least: int
    suggested: int


def run_counts(problem: Problem) -> RunCounts:
    """The fewest runs that could do, and a number to begin with. Budgets and rules are left aside.

    For a model, the suggestion has a quarter more runs than parameters and at least 5 more, up to
    a multiple of 4, at which two-level factors balance. Without one it is 10 for each factor.
    In blocks it fills those of every layer equally, and leaves enough to test terms within and
    between them.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> er.run_counts(line)
    RunCounts(least=2, suggested=8)
    """
    plain = _without_blocks(problem)
    if problem.blocks is None:
        return plain
    if problem.blocks.sizes is not None:
        return RunCounts(problem.runs, problem.runs)
    sizing = BlockSizing(problem)
    least = sizing.least(plain.least)
    return RunCounts(least, sizing.suggested(least, plain.suggested))


def _without_blocks(problem: Problem) -> RunCounts:
    numeric = numerics(problem)
    done = len(numeric.earlier)
    if problem.criterion not in MODEL_CRITERIA:
        least = max(2, done + 1)
        return RunCounts(least, max(_RUNS_FOR_EACH_FACTOR * len(numeric.axes), least))
    parameters = len(numeric.regressors)
    fixed, informative = numeric.fixed.scaled, numeric.fixed.informative
    rank = int(np.linalg.matrix_rank(numeric.regressors(informative))) if len(fixed) else 0
    idle = max(len(fixed) - rank, problem.min_repeats or 0)  # They add no parameter.
    least = max(parameters + idle, len(fixed) + 1)
    spare = max(LEAST_SPARE, math.ceil(parameters / 4))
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
    _freedoms: Floats | None = field(default=None, repr=False)
    _change_errors: Floats | None = field(default=None, repr=False)
    _is_mixture: bool = field(default=False, repr=False)

    @property
    def makes_change(self) -> Bools:
        """Which of the terms are no constant."""
        errors = self.standard_errors if self._change_errors is None else self._change_errors
        return np.asarray(np.isfinite(errors).all(axis=0))

    def power(
        self,
        *,
        effect: float | None = None,
        change: float | None = None,
        noise: float = 1,
        alpha: float = 0.05,
    ) -> Floats:
        """Each term's at each size (sizes, terms), as `diagnose` defines it."""
        check_test(effect, change, noise, alpha)
        if effect is None and change is None and self._is_mixture:
            change = USUAL_CHANGE
        errors = self.standard_errors if change is None else self._change_errors
        if errors is None:
            raise refusal("change", "this curve has only coefficients", "Give effect instead.")
        size, freedoms = change or effect or 1, self._freedoms
        if self.has_own_noise:
            return power_of_tests(size / errors, np.full(errors.shape, math.inf), alpha)
        if freedoms is None:
            freedoms = np.zeros_like(errors) + np.array(self.runs)[:, None] - len(self.terms)
        return power_of_tests(size / noise / errors, freedoms, alpha)


def power_curve(
    problem: Problem, *, runs: Sequence[int] | None = None, stop: threading.Event | None = None
) -> PowerCurve:
    """Search briefly for a design with each number of `runs`, under all the problem's rules.

    By default they go from just over the fewest to three times the suggested number. A size that
    the budgets or the rules do not allow is left out. Setting `stop` returns the curve so far.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> er.power_curve(line, runs=[4, 16]).standard_errors.round(2).tolist()
    [[0.5, 0.5], [0.25, 0.25]]
    """
    if problem.model is None:
        raise refusal("model", "power needs a model", 'Add one, such as kind = "quadratic".')
    sizes, faults = _usual_sizes(problem) if runs is None else list(runs), Faults()
    for size in sizes:
        faults.whole("runs", size, 1, 10**6)
    faults.raise_if_any()
    if problem.blocks and problem.blocks.sizes and set(sizes) - {problem.runs}:
        cure = "To vary it, give the most runs in a block, or the number of blocks."
        raise refusal("blocks.sizes", "a list of sizes fixes the number of runs", cure)
    solver = Solver(seed=problem.solver.seed)
    cap = whole_cap(problem)
    fits, usual = dict[int, Estimates](), math.inf
    for size in sorted(set(sizes)):
        with suppress(ProblemError, NoDesignError):
            case = replace(
                problem, runs=size, kind="exact", limits="at-most", max_per_point=cap, solver=solver
            )
            design = solve_briefly(case, stop).design
            if _information(case, design) < _DOUBTFUL * usual:
                design = solve_briefly(case, stop, _SECOND_TRY, start=design).design
            if stop is not None and stop.is_set():
                break
            usual = _information(case, design)
            if usual > 0 and len(design) not in fits:  # A budget may buy fewer than `size`.
                fits[len(design)] = estimates_of(case, design)
        if stop is not None and stop.is_set():
            break
    found, shape = sorted(fits), (len(fits), len(problem.terms))
    return PowerCurve(
        runs=tuple(found),
        terms=problem.terms,
        standard_errors=np.reshape([fits[n].standard_errors for n in found], shape),
        has_own_noise=problem.model.response != "normal",
        _freedoms=np.reshape([fits[n].term_freedoms for n in found], shape),
        _change_errors=np.reshape([fits[n].change_errors for n in found], shape),
        _is_mixture=any(fit.pseudo_errors is not None for fit in fits.values()),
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
    sizes = np.geomspace(first, last, _SIZES).round().astype(int).tolist()
    if problem.blocks is not None and problem.blocks.sizes is None:
        sizing = BlockSizing(problem)
        if sizing.is_split or sizing.step <= stated - sizing.start:
            sizes = [sizing.filled(size) for size in sizes]
    return [stated, *sizes]
