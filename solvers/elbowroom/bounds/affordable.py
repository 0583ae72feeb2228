"""The cheapest runs that estimate the model, and the refusal of a budget too small for them."""

from __future__ import annotations

import numpy as np

from elbowroom.approximate.candidates import Candidates
from elbowroom.arrays import Floats, Ints, rounded_up
from elbowroom.errors import Fault, ProblemError
from elbowroom.job import blocks
from elbowroom.problem.faults import listing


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
    """The scaled points of a cheap design that estimates the model, and what budgets it needs.

    Raises ProblemError if some budget provably pays for no such design.
    """
    f, limits = candidates.regressors, candidates.limits
    shares = candidates.usage[1:] / limits.runs
    for independence in (1e-6, 1e-4, 1e-2):
        basis = cheapest_basis(f, shares.sum(axis=0), independence)
        if np.linalg.cond(f[:, basis]) < 1e8:
            break
    needed = shares[:, basis].sum(axis=1)
    amounts = [
        f"{budget.name} = {rounded_up(share * budget.total, 5):g}"
        for budget, share in zip(limits.budgets, needed, strict=True)
        if share > 1 + 1e-11
    ]
    advice = f"A budget of {listing(amounts)} is enough." if amounts else ""
    faults = []
    for k in np.flatnonzero(needed > 1 + 1e-11):
        least = (
            len(f) * shares[k].min() * 0.999
        )  # Between grid points a run may be a little cheaper.
        if candidates.model.axes.is_discrete.all():
            least = shares[k, cheapest_basis(f, shares[k], 1e-12)].sum()
        if least > 1 + 1e-9:
            budget = limits.budgets[k]
            message = (
                f"{budget.total:g} of {budget.name} cannot pay for the {len(f)} runs "
                "that the model needs"
            )
            faults.append(Fault(f"costs[{k + 1}].budget", message, advice))
    if faults:
        raise ProblemError(faults)
    return candidates.points[basis], advice
