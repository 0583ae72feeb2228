"""How good a design is, whoever made it, and the proof."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from elbowroom.approximate.bounds import linear_optimum
from elbowroom.approximate.interior.column_generation import (
    DEFAULT_EFFICIENCY,
    Optimum,
    find_optimum,
)
from elbowroom.arrays import Floats
from elbowroom.bounds import weights as proved_weights
from elbowroom.bounds.prover import Prover, has_bound
from elbowroom.bounds.relaxation import ceiling_of, promising, relaxed_optimum
from elbowroom.checker import spending, violations
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.design import Design, as_scaled, block_by_block, shares
from elbowroom.errors import NoDesignError, ProblemError, refusal
from elbowroom.job import Ceiling, Job, complete
from elbowroom.results import Evaluation
from elbowroom.solving.driver import working
from elbowroom.solving.finishing import bound_from
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.problem import Problem, numerics


@dataclass(frozen=True, kw_only=True, eq=False)
class Certificate:
    """The equivalence theorem (thesis Theorem 3.1), laid out point by point.

    A design is optimal just when its `sensitivity` (for D, the variance d(x)) is nowhere above
    `threshold`, except at points that have reached their cap. With one budget that binds, the
    threshold is m + h (c(x) - 1). `points` (n, d) are in the factors' own units, and start with the
    design's own, less any earlier runs. `gains` is what one more run, or one more unit of each
    budget, would add to the information of the optimal design, as a share of it.
    """

    points: Floats = field(repr=False)
    sensitivity: Floats = field(repr=False)
    threshold: Floats = field(repr=False)
    gains: Mapping[str, float]
    efficiency_bound: float
    bound_basis: str
    bound_is_proved: bool = False


def evaluate(problem: Problem, design: Design) -> Evaluation:
    """The value of `design`, the rules that it breaks, and a bound on its efficiency.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> halfway = er.Design(["x"], [[-0.5], [-0.5], [0.5], [0.5]])
    >>> round(er.evaluate(line, halfway).efficiency_bound, 3)
    0.5
    """
    design = block_by_block(problem, design)
    found = evaluation_of(problem, design, violations(problem, design), None)
    if found.violations or not has_bound(numerics(problem)):
        return found
    with working() as job:
        try:
            ceiling = _ceiling(numerics(problem), job, found.value)
        except (ProblemError, NoDesignError) as error:
            # The value and the rules are still worth having.
            ceiling = None
            job.note(f"There is no bound: {error}")
    return replace(
        found,
        **bound_from(problem, found.value, ceiling)._asdict(),
        notices=(*found.notices, *job.notices),
        bound_without_rule=_bound_without_rule(problem, found.value),
    )


def _bound_without_rule(problem: Problem, value: float) -> float | None:
    if problem.privacy is None or problem.criterion not in MODEL_CRITERIA:
        return None
    with working() as job:
        prover = Prover(
            replace(numerics(problem), spacing=None, block_spacing=None), job, lambda: value
        )
        complete(prover.steps())
    return bound_from(problem, value, prover.ceilings.proved).efficiency_bound


def _ceiling(numeric: NumericProblem, job: Job, value: float) -> Ceiling | None:
    if not numeric.is_exact:
        ceilings = [
            news.ceiling for news in proved_weights.solve(numeric, job) if news and news.ceiling
        ]
        return ceilings[-1] if ceilings else None
    prover = Prover(numeric, job, lambda: value)
    complete(prover.steps())
    return prover.ceilings.best(value)


def evaluation_of(
    problem: Problem, design: Design, broken: list[str], ceiling: Ceiling | None
) -> Evaluation:
    """For a caller that knows the broken rules and the ceiling already."""
    value = numerics(problem).criterion.value(as_scaled(problem, design), design.weights)
    return Evaluation(
        criterion=problem.criterion,
        value=value,
        **bound_from(problem, value, ceiling)._asdict(),
        spent=spending(problem, design),
        violations=tuple(broken),
        notices=(*numerics(problem).notices, *design.notices),
    )


def certify(problem: Problem, design: Design) -> Certificate:
    """The certificate of a permissible design under D, A or I. Raises ProblemError otherwise.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> ends = er.Design(["x"], [[-1], [-1], [1], [1]])
    >>> round(er.certify(line, ends).efficiency_bound, 3)
    1.0
    """
    if problem.blocks is not None:
        message = (
            "a certificate adds up the information of single runs, and in a block "
            "that of a run depends on the others"
        )
        raise refusal("blocks", message, "Evaluate the design for a bound on its efficiency.")
    require_permissible(problem, design, "a certificate")
    points, weights = new_rows(problem, design)
    m = len(problem.terms)
    with working() as job:
        optimum = optimum_of(problem, job)
        own = optimum.candidates.moved_to(points)
        value, root = optimum.best.linearise(own.regressors, weights)
        parts = [own, optimum.candidates]
        sensitivity = np.concatenate([optimum.best.sensitivities(part, root) for part in parts])
        marginal = _marginal_prices(optimum)
    totals = {"runs": problem.runs} | {cost.name: cost.budget for cost in problem.costs}
    prices = np.where(np.abs(marginal) < 1e-7 * m, 0, marginal)
    bound = bound_from(problem, value, ceiling_of(optimum))
    return Certificate(
        points=numerics(problem).axes.natural(np.vstack([part.points for part in parts])),
        sensitivity=sensitivity,
        threshold=np.concatenate([part.charge(optimum.prices) for part in parts]),
        gains={
            name: float(y / m / total)
            for (name, total), y in zip(totals.items(), prices, strict=False)
        },
        efficiency_bound=bound.efficiency_bound or 0.0,
        bound_basis=bound.bound_basis or optimum.best.basis,
        bound_is_proved=bound.bound_is_proved,
    )


def _marginal_prices(optimum: Optimum) -> Floats:
    """The prices of a little more of each dense limit.

    Floors that use up a limit leave its price open upwards, and the gain is then the least one.
    """
    limits = optimum.candidates.limits
    if limits.equal or limits.is_scalable:
        return optimum.prices
    pool = promising(optimum, 2000, optimum.support.points)
    sensitivity = optimum.best.sensitivities(pool, optimum.root)
    more = 1e-5 * np.eye(limits.dense, limits.count)
    return np.array(
        [linear_optimum(pool, sensitivity, limits.room + x)[1] @ x / 1e-5 for x in more]
    )


def optimum_of(problem: Problem, job: Job) -> Optimum:
    if problem.kind == "exact":
        return complete(relaxed_optimum(numerics(problem), job, DEFAULT_EFFICIENCY))
    return complete(find_optimum(numerics(problem), job))


def new_rows(problem: Problem, design: Design) -> tuple[Floats, Floats]:
    """The scaled points and the weights of the rows that are not earlier runs."""
    points = as_scaled(problem, design)
    weights = shares(problem, len(points), design.weights)
    is_new = ~numerics(problem).earlier.among(points, weights * problem.runs)
    return points[is_new], weights[is_new]


def require_permissible(problem: Problem, design: Design, purpose: str) -> None:
    if problem.criterion not in MODEL_CRITERIA:
        raise refusal("design.criterion", f"{purpose} needs the criterion D, A or I")
    if broken := violations(problem, design):
        raise refusal("design", f"{purpose} needs a design that obeys the rules, but {broken[0]}")
    if numerics(problem).criterion.value(as_scaled(problem, design), design.weights) == 0:
        raise refusal("design", f"{purpose} needs a design that estimates the model")
