"""The cheapest runs that estimate the model, and the refusal of a budget too small for them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from elbowroom.approximate.candidates.candidates import Candidates
from elbowroom.arrays import TOLERANCE, Floats, Ints, rounded_down, rounded_up
from elbowroom.bounds.enclosures.extremes import MOST_LISTED, lowest
from elbowroom.errors import refusal
from elbowroom.job import blocks
from elbowroom.problem.faults import listing
from elbowroom.problem.rules.limits import Budget
from elbowroom.validated.numerics import NumericProblem

_MOST_WORK = 2e8  # Points times terms squared.


def cheapest_basis(regressors: Floats, costs: Floats, independence: float) -> Ints:
    """m candidates that span the model. Taking the cheapest that adds a direction is optimal.

    A candidate counts as new if its regressors leave the span by this share of their length.
    """
    order, chosen = np.argsort(costs, kind="stable"), list[int]()
    basis = np.empty((0, len(regressors)))
    for block in blocks(len(order), 4096):
        rest = regressors[:, order[block]]
        lengths = np.linalg.norm(rest, axis=0)
        rest = rest - basis.T @ (basis @ rest)
        while len(chosen) < len(regressors):
            fresh = np.flatnonzero(np.linalg.norm(rest, axis=0) > independence * lengths + 1e-13)
            if not len(fresh):
                break
            chosen.append(order[block][fresh[0]])
            direction = rest[:, fresh[0]] - basis.T @ (basis @ rest[:, fresh[0]])
            basis = np.vstack([basis, direction / np.linalg.norm(direction)])
            rest = rest - np.outer(basis[-1], basis[-1] @ rest)
        else:
            break
    return np.array(chosen, np.int64)


def cheapest_design(candidates: Candidates) -> tuple[Floats, str]:
    """The scaled points of a cheap design that estimates the model, and what budgets it needs."""
    budgets = candidates.limits.budgets
    costs = np.array([b.per_run(candidates.points) for b in budgets]).reshape(-1, len(candidates))
    basis = _sturdy_basis(candidates.regressors, costs, budgets)
    return candidates.points[basis], _advice(costs[:, basis].sum(axis=1), budgets)


def unspent(numeric: NumericProblem, budget: Budget) -> float:
    """What the earlier runs have left of a budget, with the checker's tolerance."""
    return budget.total * (1 + TOLERANCE) - float(budget.per_run(numeric.fixed.scaled).sum())


def check_budgets(numeric: NumericProblem, fewest: int) -> None:
    """Raises ProblemError if a budget provably cannot pay for `fewest` new runs, or the model."""
    for k, budget in enumerate(numeric.budgets, 1):
        place, left = f"costs[{k}].budget", unspent(numeric, budget)
        # Probes are points of the region, so the bound is needed only if they cost too much.
        probes = (
            numeric.regressors.probes if numeric.criterion.needs_model else numeric.region.probes
        )
        costs = budget.per_run(probes)
        least = (
            fewest * lowest(numeric.region, budget.per_run) if fewest * costs.min() > left else 0
        )
        terms = len(numeric.regressors) if numeric.criterion.needs_model else 0
        if least > left and fewest > terms - len(numeric.fixed):
            shown = rounded_down(least * (1 + 100 * TOLERANCE))  # 4, and not 3.999.
            message = f"{fewest} runs cost at least {shown:g} of {budget.name}"
            raise refusal(place, message, "Raise the budget well above that.")
        may_be_too_dear = terms * costs.max() > left
        if least > left or (may_be_too_dear and _least_for_model(numeric, budget) > left):
            message = (
                f"{budget.total:g} of {budget.name} cannot pay for the {terms} runs "
                "that the model needs"
            )
            raise refusal(place, message, advised_design(numeric)[1])


def _least_for_model(numeric: NumericProblem, budget: Budget) -> float:
    """The least that new runs cost if they complete the model; 0 if there are too many to try."""
    if (points := _every_point(numeric)) is None:
        return 0
    regressors = numeric.regressors(np.vstack([numeric.fixed.scaled, points])).T
    costs = np.append(np.zeros(len(numeric.fixed)), budget.per_run(points))
    return float(costs[cheapest_basis(regressors, costs, 1e-12)].sum())


def _every_point(numeric: NumericProblem) -> Floats | None:
    points = numeric.region.every_point(MOST_LISTED)
    is_quick = points is not None and len(points) * len(numeric.regressors) ** 2 <= _MOST_WORK
    return points if is_quick else None


def advised_design(numeric: NumericProblem) -> tuple[Floats, str]:
    """As `cheapest_design`, from the region's own points, and with the earlier runs first."""
    points, earlier = _every_point(numeric), numeric.fixed.scaled
    points = np.vstack([earlier, numeric.regressors.probes if points is None else points])
    costs = np.array([budget.per_run(points) for budget in numeric.budgets])
    spent = costs[:, : len(earlier)].sum(axis=1)
    costs[:, : len(earlier)] = 0
    basis = _sturdy_basis(numeric.regressors(points).T, costs, numeric.budgets)
    design = np.vstack([earlier, points[basis[basis >= len(earlier)]]])
    return design, _advice(spent + costs[:, basis].sum(axis=1), numeric.budgets)


def _sturdy_basis(regressors: Floats, costs: Floats, budgets: Sequence[Budget]) -> Ints:
    """A basis that takes a small share of the budgets, and is not singular to the eye."""
    shares = np.zeros(regressors.shape[1])
    for row, budget in zip(costs, budgets, strict=True):
        shares += row / budget.total
    for independence in (1e-6, 1e-4, 1e-2):
        basis = cheapest_basis(regressors, shares, independence)
        if np.linalg.cond(regressors[:, basis]) < 1e8:
            break
    return basis


def _advice(needed: Floats, budgets: Sequence[Budget]) -> str:
    amounts = [
        f"{budget.name} = {rounded_up(amount, 5):g}"
        for budget, amount in zip(budgets, needed, strict=True)
        if amount > budget.total * (1 + 1e-11)
    ]
    return f"A budget of {listing(amounts)} is enough for the model alone." if amounts else ""
