"""How large the mean sensitivity of a permissible design can be.

Φ is concave and homogeneous, so for any design w with sensitivity s(x), and any permissible v,
Φ(v) <= Φ(w) Σ v(x) s(x) / m (Theorem 1.3). Any upper bound on that sum gives a ceiling.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from elbowroom.approximate.candidates import Candidates
from elbowroom.approximate.kernels import best_pair
from elbowroom.approximate.limits import Limits
from elbowroom.arrays import Floats, Ints
from elbowroom.errors import ProblemError, refusal

COST_TOLERANCE = 1e-11
"""Costs this close are equal. 0.1 + 6*0.15 is not exactly 1 in floating point."""


class Vertex(NamedTuple):
    """The permissible design that maximises a linear function, and a bound on that maximum."""

    support: Ints
    weights: Floats
    bound: float


def priced_bound(limits: Limits, sensitivity: Floats, charge: Floats, prices: Floats) -> float:
    """Weak duality. It holds for any `prices` that are not negative on inequalities."""
    surplus = sensitivity - charge + prices[0]
    if math.isinf(limits.cap):
        top, shares = surplus.max(keepdims=True), np.ones(1)
    else:
        count = min(math.ceil(1 / limits.cap), len(surplus))
        top = np.sort(np.partition(surplus, -count)[-count:])[::-1]
        shares = np.minimum(limits.cap, 1 - limits.cap * np.arange(count))
    bound = prices[1:].sum() + shares @ (top if limits.equal else np.maximum(top, 0))
    if not limits.equal and prices[0] < 1e-3 * prices.sum() and charge.min() > 0:
        bound = min(
            bound, prices.sum() * (sensitivity / charge).max()
        )  # Sharper if runs are slack.
    return float(bound)


def best_vertex(candidates: Candidates, values: Floats) -> Vertex:
    """Solve the linear program (2.8). Raises ProblemError if the limits cannot be met."""
    limits = candidates.limits
    if limits.count <= 2 and limits.count == limits.dense and math.isinf(limits.cap):
        return two_limit_vertex(values, candidates.usage[0], candidates.usage[-1], limits.equal)
    rows = sparse.csr_array(candidates.usage)
    quotas = [
        sparse.csr_array(
            (1 / limits.stratum_shares[s[s >= 0]], (s[s >= 0], np.flatnonzero(s >= 0))),
            shape=(len(limits.stratum_shares), len(candidates)),
        )
        for s in candidates.strata
    ]
    every = sparse.vstack([rows, sum(quotas[1:], quotas[0])] if quotas else [rows], format="csr")
    split, ones = limits.dense * limits.equal, np.ones(limits.count)
    answer = linprog(
        -values, every[split:], ones[split:], every[:split], ones[:split], bounds=(0, limits.cap)
    )
    if answer.status or answer.x is None:
        raise cannot_meet()
    prices = np.concatenate([-answer.eqlin.marginals, np.maximum(-answer.ineqlin.marginals, 0)])
    index = np.flatnonzero(answer.x > 0)
    bound = priced_bound(limits, values, candidates.charge(prices), prices)
    return Vertex(index, answer.x[index], bound)


def two_limit_vertex(values: Floats, first: Floats, second: Floats, equal: bool) -> Vertex:
    """`best_vertex` for two positive rows. A slack is one more point, of no value."""
    mean = (first + second) / 2
    excess = (second - first) / (2 * mean)
    excess[np.abs(excess) <= COST_TOLERANCE / 2] = 0
    slack = [] if equal else [1.0, -1.0]
    excess = np.append(excess, slack)
    bound, above, below = best_pair(np.append(values / mean, np.zeros(len(slack))), excess)
    if above < 0:
        raise cannot_meet()
    index, shares = np.array([above]), np.ones(1)
    if above != below:
        index = np.array([above, below])
        shares = np.abs(excess[index[::-1]]) / (excess[above] - excess[below])
    real = index < len(values)
    return Vertex(index[real], shares[real] / mean[index[real]], bound)


def cannot_meet() -> ProblemError:
    return refusal(
        "design.limits",
        "no design uses exactly all the runs and exactly each budget",
        'Use limits = "at-most", or a budget between the cheapest and the dearest design.',
    )


def singular_when_met() -> ProblemError:
    message = "the points at which the limits can be met exactly cannot estimate the model"
    return refusal("design.limits", message, 'Use limits = "at-most".')


def permissible(support: Candidates, weights: Floats, *, grow: bool = True) -> Floats | None:
    """Nearly permissible `weights`, corrected to be so; None if a small change is not enough.

    If `grow`, they are also scaled up until a limit binds.
    """
    limits = support.limits
    weights = np.minimum(weights, limits.cap)
    if not limits.equal:
        load = max(support.used(weights).max(), weights.max() / limits.cap)
        return np.asarray(weights / (load if grow else max(load, 1)))
    for _ in range(8):
        used = support.used(weights)
        held = (np.arange(limits.count) < limits.dense) | (used > 1 - 1e-9)
        if np.abs(used[: limits.dense] - 1).max() < 1e-10 and used.max() < 1 + 1e-10:
            return weights
        rows = support.matrix()[held]
        free = weights * (weights < limits.cap * (1 - 1e-9))
        push = np.linalg.lstsq(rows * free @ rows.T, 1 - used[held], rcond=1e-13)[0]
        weights = np.clip(weights + free * (push @ rows), 0, limits.cap)
    return None
