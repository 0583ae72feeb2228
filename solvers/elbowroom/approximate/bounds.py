"""How large the mean sensitivity of a permissible design can be.

Φ is concave and homogeneous, so for any design w with sensitivity s(x), and any permissible v,
Φ(v) <= Φ(w) Σ v(x) s(x) / m (Theorem 1.3). Any upper bound on that sum gives a ceiling.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse

from elbowroom.approximate.candidates.candidates import Candidates, best_that_hold
from elbowroom.approximate.candidates.limits import Limits
from elbowroom.approximate.kernels import best_pair
from elbowroom.approximate.refusals import cannot_meet, not_found
from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints

COST_TOLERANCE = 1e-11
"""Costs this close are equal. 0.1 + 6*0.15 is not exactly 1 in floating point."""

_INFEASIBLE = 2


class Vertex(NamedTuple):
    """The permissible design that maximises a linear function, and a bound on that maximum."""

    support: Ints
    weights: Floats
    bound: float


def priced_bound(
    limits: Limits, sensitivity: Floats, charge: Floats, caps: Floats, prices: Floats
) -> float:
    """Weak duality. It holds for any `prices` that are not negative on inequalities."""
    surplus, size = sensitivity - charge + prices[0], limits.room[0]
    if limits.is_capped:
        top = best_that_hold(surplus, caps, size)
        shares = np.diff(np.minimum(caps[top].cumsum(), size), prepend=0)
        if limits.equal and shares.sum() < size * (1 - TOLERANCE):
            return -math.inf
    else:
        top, shares = surplus.argmax(keepdims=True), np.array([size])
    gains = surplus[top] if limits.equal else np.maximum(surplus[top], 0)
    bound = prices[1:] @ limits.room[1:] + shares @ gains
    if not limits.equal and prices[0] < 1e-3 * prices.sum() and charge.min() > 0:
        # Scaling the prices up is sharper if runs are slack.
        bound = min(bound, prices @ limits.room * (sensitivity / charge).max())
    return float(bound)


def best_vertex(candidates: Candidates, values: Floats) -> Vertex:
    """Solve the linear program (2.8). Raises an error of `refusals` if it has no solution."""
    limits, room = candidates.limits, candidates.limits.room
    if limits.count == limits.dense <= 2 and not limits.is_capped and room.all():
        first, second = candidates.usage[0] / room[0], candidates.usage[-1] / room[-1]
        vertex = two_limit_vertex(values, first, second, limits.equal)
        if vertex.bound == -math.inf:
            raise cannot_meet(candidates)
        return vertex
    weights, prices = linear_optimum(candidates, values, room)
    index = np.flatnonzero(weights > 0)
    bound = priced_bound(limits, values, candidates.charge(prices), candidates.caps, prices)
    return Vertex(index, weights[index], bound)


def linear_optimum(candidates: Candidates, values: Floats, room: Floats) -> tuple[Floats, Floats]:
    """The weights with the largest sum of `values` in this `room`, and the limits' prices."""
    answer = linear_program(candidates, -values, room)
    if answer.status == _INFEASIBLE:
        raise cannot_meet(candidates)
    if answer.status or answer.x is None:
        raise not_found(candidates.limits)
    prices = np.concatenate([-answer.eqlin.marginals, np.maximum(-answer.ineqlin.marginals, 0)])
    return answer.x, prices


def linear_program(
    candidates: Candidates,
    costs: Floats,
    room: Floats,
    equations: tuple[Floats, Floats] | None = None,
) -> scipy.optimize.OptimizeResult:
    """Minimise `costs` over the weights that keep the limits, and any further `equations`."""
    rows, split = candidates.sparse_matrix(), candidates.limits.dense * candidates.limits.equal
    more, targets = equations or (np.empty((0, len(costs))), np.empty(0))
    return scipy.optimize.linprog(
        costs,
        rows[split:],
        room[split:],
        sparse.vstack([rows[:split], sparse.csr_array(more)]),
        np.concatenate([room[:split], targets]),
        bounds=np.column_stack([np.zeros(len(costs)), candidates.caps]),
    )


def two_limit_vertex(values: Floats, first: Floats, second: Floats, equal: bool) -> Vertex:
    """`best_vertex` for two rows, of which one is positive. Its bound is -inf if there is none.

    A slack is one more point, of no value.
    """
    mean = (first + second) / 2
    excess = (second - first) / (2 * mean)
    excess[np.abs(excess) <= COST_TOLERANCE / 2] = 0
    slack = [] if equal else [1.0, -1.0]
    excess = np.append(excess, slack)
    bound, above, below = best_pair(np.append(values / mean, np.zeros(len(slack))), excess)
    if above < 0:
        return Vertex(np.empty(0, np.int64), np.empty(0), -math.inf)
    index, shares = np.array([above]), np.ones(1)
    if above != below:
        index = np.array([above, below])
        shares = np.abs(excess[index[::-1]]) / (excess[above] - excess[below])
    real = index < len(values)
    return Vertex(index[real], shares[real] / mean[index[real]], bound)


def permissible(support: Candidates, weights: Floats, *, grow: bool = True) -> Floats | None:
    """Nearly permissible `weights`, corrected to be so; None if a small change is not enough.

    If `grow`, and the limits allow scaling, they are also scaled up until one binds.
    """
    limits, caps = support.limits, support.caps
    weights = np.minimum(weights, caps)
    if not weights.any():
        return None
    if limits.is_scalable:
        loads = support.used(weights) / np.where(limits.room > 0, limits.room, np.inf)
        load = max(loads.max(), (weights / np.maximum(caps, 1e-300)).max())
        return np.asarray(weights / (load if grow else max(load, 1)))
    is_equation = np.arange(limits.count) < limits.dense * limits.equal
    for _ in range(8):
        excess = support.used(weights) - limits.room
        if np.where(is_equation, np.abs(excess), excess).max() < 1e-10:
            return weights
        free = weights * (weights < caps * (1 - 1e-9))
        change = _least_change(support, is_equation | (excess > -1e-9), free, excess)
        weights = np.clip(weights + change, 0, caps)
    return None


def _least_change(support: Candidates, held: Bools, free: Floats, excess: Floats) -> Floats:
    """The change of the weights, least in proportion to `free`, that puts the `held` rows right."""
    if support.limits.count <= 100:
        rows = support.matrix()[held]
        return np.asarray(
            free * (np.linalg.lstsq(rows * free @ rows.T, -excess[held], rcond=1e-13)[0] @ rows)
        )
    thin = support.sparse_matrix()[np.flatnonzero(held)]
    gram = thin * free @ thin.T
    ridge = sparse.diags_array(np.where(gram.diagonal() > 0, 1e-12 * gram.diagonal(), 1))
    factors = sparse.linalg.splu(sparse.csc_array(gram + ridge))
    return np.asarray(free * (factors.solve(-excess[held]) @ thin))
