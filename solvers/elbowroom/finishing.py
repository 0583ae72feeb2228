"""From a method's last snapshot to a checked result with tidy numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from elbowroom.approximate.support import rounded
from elbowroom.arrays import Floats, significant
from elbowroom.checker import spending, violations
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.design import Design, as_scaled
from elbowroom.errors import NoDesignError
from elbowroom.job import Ceiling, Job, Snapshot
from elbowroom.problem.problem import Problem, numerics
from elbowroom.results import Result

_MANY_ROWS = 100_000
_BINDING = 1e-5
_ROUNDING = 1e-8  # A design may pass each limit by the tolerance, and so its ceiling.
_PRICE_OF_TIDINESS = 1e-9


class Bound(NamedTuple):
    """The three fields in which results tell of a bound."""

    efficiency_bound: float | None = None
    bound_basis: str | None = None
    bound_is_proved: bool = False


def bound_from(value: float | None, ceiling: Ceiling | None) -> Bound:
    """What `ceiling` says of a permissible design. One that passes the ceiling disproves it."""
    if value is None or ceiling is None or value > ceiling.value * (1 + _ROUNDING):
        return Bound()
    return Bound(min(value / ceiling.value, 1) * (1 - 1e-12), ceiling.basis, ceiling.is_proved)


def checked_result(problem: Problem, job: Job, last: Snapshot, method: str, reason: str) -> Result:
    """Raises NoDesignError if there is no design, or if it breaks a rule."""
    if last.points is None:
        when = {"stopped": " before it was stopped", "time-limit": " in the time allowed"}
        message = f"the search found no permissible design{when.get(reason, '')}."
        raise NoDesignError(f"{message} {last.shortfall or ''}".strip())
    design, value = _tidiest(problem, job, last.points, last.weights, method)
    if problem.criterion in MODEL_CRITERIA and value == 0:
        raise NoDesignError("the search found no permissible design that estimates the model.")

    known, spent = numerics(problem), spending(problem, design)
    size = len(design) / problem.runs if design.weights is None else design.weights.sum()
    used = {"runs": size} | {b.name: spent[b.name] / b.total for b in known.budgets}
    bound = bound_from(value, last.ceiling)
    if last.ceiling is not None and bound.efficiency_bound is None:
        job.note("The design is better than the search for a bound thought possible: it has none.")
        reason = "finished" if reason == "converged" else reason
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
        notices=(
            *known.notices,
            *job.notices,
            *known.criterion.caveats(as_scaled(problem, design)),
        ),
    )


def _tidiest(
    problem: Problem, job: Job, points: Floats, weights: Floats | None, method: str
) -> tuple[Design, float]:
    """The design and its value, with the roundest numbers that keep the rules and the value."""
    axes, criterion = numerics(problem).axes, numerics(problem).criterion

    earlier = numerics(problem).earlier.natural
    points = points[len(earlier) :]

    def written(natural: Floats) -> Design:
        order = slice(None) if _is_sorted(natural) else np.lexsort(natural.T[::-1])
        shares = None if weights is None else significant(weights[order], 12)
        return Design(axes.names, np.vstack([earlier, natural[order]]), shares)

    def value_of(design: Design) -> float:
        return criterion.value(as_scaled(problem, design), design.weights)

    design = written(axes.tidy(points))
    if len(design) > _MANY_ROWS:  # Stop waits for these, and each takes a tenth of a second.
        checks: list[Callable[[Design], Any]] = [partial(violations, problem), value_of]
        broken, value = job.map(lambda check: check(design), checks)
        if not broken:
            return design, value
    if violations(problem, design):
        design = written(axes.natural(points))
        if broken := violations(problem, design):
            raise NoDesignError(f"the design that {method} found was withheld: {broken[0]}.")
    value, sense = value_of(design), 1 if criterion.maximise else -1
    for nearby in _rounder(problem, points) if weights is None else ():
        rounder = written(axes.tidy(nearby))
        if not violations(problem, rounder):
            found = value_of(rounder)
            if sense * (found - value) >= -_PRICE_OF_TIDINESS * abs(value):
                return rounder, found
    return design, value


def _is_sorted(rows: Floats) -> bool:
    is_tied = np.ones(max(len(rows) - 1, 0), bool)
    for column in rows.T:
        if (is_tied & (column[1:] < column[:-1])).any():
            return False
        is_tied &= column[1:] == column[:-1]
    return True


def _rounder(problem: Problem, points: Floats) -> Iterator[Floats]:
    """The runs with the noise of a continuous descent taken out, boldly and then timidly."""
    region = numerics(problem).region
    if region.axes.is_discrete.all() or problem.criterion in ("minimax", "custom"):
        return
    for tolerance in (3e-5, 1e-10):
        alike = points.copy()
        for column in alike.T:  # Settings that differ by noise become one, so repeats are exact.
            order = np.argsort(column)
            group = np.cumsum(np.diff(column[order], prepend=0) > tolerance)
            sizes = np.maximum(np.bincount(group), 1)
            column[order] = (np.bincount(group, column[order]) / sizes)[group]
        nearby = rounded(region, np.where(region.axes.is_discrete, points, alike), tolerance)
        if np.abs(nearby - points).max() > 1e-15 and region.contains(nearby).all():
            yield nearby
