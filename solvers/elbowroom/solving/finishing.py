"""From a method's last snapshot to a checked result with tidy numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.bounds.ceilings import ROUNDING
from elbowroom.checker import spending, violations
from elbowroom.constraints.strata import Strata
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.design import Design, as_scaled
from elbowroom.errors import NoDesignError
from elbowroom.geometry.metric import embedded
from elbowroom.geometry.slicing import sliced
from elbowroom.job import Ceiling, Job, Snapshot
from elbowroom.problem.blocks.centres import centre_rows
from elbowroom.problem.blocks.structure import BlockStructure, labels_within
from elbowroom.results import Result
from elbowroom.solving.tidying import PRICE, Tidying, as_design
from elbowroom.solving.ties import less_aliased
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.problem import Problem, numerics

_MANY_ROWS = 100_000
_BINDING = 1e-5


class Bound(NamedTuple):
    """The three fields in which results tell of a bound."""

    efficiency_bound: float | None = None
    bound_basis: str | None = None
    bound_is_proved: bool = False


def bound_from(problem: Problem, value: float | None, ceiling: Ceiling | None) -> Bound:
    """What `ceiling` says of a permissible design. One that passes the ceiling disproves it."""
    if value is None or ceiling is None or value > ceiling.value * (1 + ROUNDING):
        return Bound()
    share = float(min(value / ceiling.value, 1)) * (1 - 1e-12)
    if ceiling.is_proved and numerics(problem).criterion.is_estimated:
        basis = ceiling.basis.replace("proved", "checked", 1)
        return Bound(share, f"{basis}, for an estimate of the mean that defines I", False)
    return Bound(share, ceiling.basis, ceiling.is_proved)


def checked_result(problem: Problem, job: Job, last: Snapshot, method: str, reason: str) -> Result:
    """Raises NoDesignError if there is no design, or if it breaks a rule."""
    if last.points is None:
        when = {"stopped": " before it was stopped", "time-limit": " in the time allowed"}
        message = f"the search found no permissible design{when.get(reason, '')}."
        raise NoDesignError(f"{message} {last.shortfall or ''}".strip())
    if method == "auto" and last.weights is None and reason != "stopped":
        last = replace(last, points=less_aliased(problem, job, last.points))
    design, value = _tidiest(problem, job, last, method, reason)
    if problem.criterion in MODEL_CRITERIA and value == 0:
        raise NoDesignError("the search found no permissible design that estimates the model.")

    numeric, spent = numerics(problem), spending(problem, design)
    size = len(design) / problem.runs if design.weights is None else design.weights.sum()
    used = {"runs": size} | {b.name: spent[b.name] / b.total for b in numeric.budgets}
    bound = bound_from(problem, value, last.ceiling)
    if problem.solver.grid is not None and method != "rc":
        job.note(f"solver.grid is a setting of the method rc, and {method} did not use it.")
    if last.ceiling is not None and bound.efficiency_bound is None:
        job.note("The design is better than the search for a bound thought possible: it has none.")
        reason = "finished" if reason == "converged" else reason
    is_timed_out = job.time_limit is not None and job.remaining < 0.1 * job.time_limit
    if last.ceiling is None and numeric.criterion.needs_model and is_timed_out:
        job.note("No efficiency bound was found in the time allowed.")
    return Result(
        problem=problem,
        design=design,
        criterion=problem.criterion,
        value=value,
        **bound._asdict(),
        spent=spent,
        binding=tuple(name for name, share in used.items() if share >= 1 - _BINDING),
        method=method,
        seed=job.seed,
        iterations=last.iterations or 0,
        seconds=job.elapsed,
        stop_reason=reason,
        plan=last.plan or "",
        notices=(
            *numeric.notices,
            *job.notices,
            *numeric.criterion.caveats(as_scaled(problem, design), design.weights),
            *_about_balance(problem, design),
            *_about_the_value(problem, value, design.points),
        ),
    )


def _tidiest(
    problem: Problem, job: Job, last: Snapshot, method: str, reason: str
) -> tuple[Design, float]:
    """The design and its value, with the roundest numbers that keep the rules and the value."""
    numeric, weights = numerics(problem), last.weights
    assert last.points is not None
    points = last.points[len(numeric.earlier) :]
    weights = None if weights is None else weights[len(numeric.earlier) :]
    if numeric.blocks is not None and not numeric.blocks_steer_search:
        points = _shared_out(numeric, numeric.blocks, last.points)[len(numeric.earlier) :]
    # The levels of a Latin hypercube keep every digit, as those of a factor do.
    is_latin = numeric.rule.fixes_levels or numeric.has_latin_blocks
    natural = numeric.axes.as_run(points) if is_latin else numeric.axes.tidy(points)
    design = as_design(problem, natural, weights)
    if len(design) > _MANY_ROWS:  # Stop waits for these, and each takes a tenth of a second.
        checks: list[Callable[[], Any]] = [
            lambda: violations(problem, design),
            lambda: numeric.criterion.value(as_scaled(problem, design), design.weights),
        ]
        broken, value = job.map(lambda check: check(), checks)
        if not broken:
            return design, value
    if violations(problem, design):
        natural = numeric.axes.as_run(points)  # With every digit, as the search saw them.
        if broken := violations(problem, as_design(problem, natural, weights)):
            raise NoDesignError(f"the design that {method} found was withheld: {broken[0]}.")
    is_hurried = job.time_limit is not None or reason == "stopped"
    tidying = Tidying(problem, job, natural, weights, is_hurried)
    tidying.round(_price(problem, tidying.value, last.ceiling))
    return tidying.design, tidying.value


def _shared_out(numeric: NumericProblem, blocks: BlockStructure, design: Floats) -> Floats:
    """A space-filling design in an order that spreads out each block of each layer too."""
    given = centre_rows(blocks, numeric.centre, numeric.earlier.scaled, design)
    free = np.setdiff1d(np.arange(blocks.fixed, len(design)), given)
    design, metric = design.copy(), numeric.criterion.scope.metric
    outer = np.zeros(len(design), np.int64)
    for layer in blocks.layers:
        for rows in (free[outer[free] == block] for block in np.unique(outer[free])):
            labels = np.unique(layer.labels[rows], return_inverse=True)[1]
            if labels.any():
                order = sliced(embedded(metric, numeric.axes, design[rows]), labels)
                design[rows[np.argsort(labels, kind="stable")]] = design[rows[order]]
        outer = labels_within(outer, layer.labels)
    return design


def _price(problem: Problem, value: float, ceiling: Ceiling | None) -> float:
    """The share of the value that rounding may cost. A bound keeps its nines, and its target."""
    if ceiling is None or not 0 < value <= ceiling.value * (1 + ROUNDING):
        return PRICE
    gap = max(1 - value / ceiling.value, 0)
    finest = 1e-8 if problem.kind == "approximate" else 1e-6
    limits = [10.0 ** math.ceil(math.log10(max(gap, finest))), 1 - (problem.solver.efficiency or 0)]
    return min([PRICE, *((limit - gap) / 2 for limit in limits if limit >= gap)])


def _about_balance(problem: Problem, design: Design) -> list[str]:
    if not problem.costs or design.weights is not None:
        return []
    return Strata(numerics(problem)).notices(as_scaled(problem, design))


def _about_the_value(problem: Problem, value: float, points: Floats) -> Iterator[str]:
    """A value of 0 or infinity needs its cause beside it."""
    numeric, name = numerics(problem), problem.criterion
    if 0 < abs(value) < math.inf or (value == 0 and name == "custom"):
        return
    shown = "0" if value == 0 else "undefined" if math.isnan(value) else "infinite"
    fixed = numeric.earlier.scaled
    if name == "custom":
        yield f"The criterion is {shown} for this design, so the search had nothing to go by."
    elif value == 0 and not numeric.criterion.maximise:
        yield f"The criterion {name} is 0, because every point of the region has a run."
    else:
        is_theirs = len(fixed) > 1 and numeric.criterion.value(fixed) == value
        runs = "two of the earlier runs" if is_theirs else "two runs"
        is_repeated = len(np.unique(points, axis=0)) < len(points)
        cause = "are the same" if is_repeated else "share a setting"
        advice = (
            "The new runs were placed without regard to that pair."
            if is_theirs
            else "Use fewer runs, or give the factors more levels or more room."
        )
        yield f"The criterion {name} is {shown}, because {runs} {cause}. {advice}"
