"""The heat bath: annealing by Gibbs steps (Geman and Geman, 1984) over a pool, for D, A and I.

A step lifts one run and draws its new place from all candidates at once, or leaves it out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, lean_kernel
from elbowroom.compiler.random import Rng, below, uniform
from elbowroom.compiler.vectors import combine, fill
from elbowroom.constraints.budgets import FULL


class Pool(NamedTuple):
    """The candidates' `regressors`, their `shares` of each budget and their `strata`, by columns.

    The last candidate is the absent run, which has no information and no cost. `most`, `least` and
    `caps` count new runs, in a stratum and at a candidate. `prior` and `spent` are the information
    and the shares of the earlier runs. `weighting` is K'K for A and I, and empty for D.
    """

    regressors: Floats
    shares: Floats
    strata: Ints
    most: Floats
    least: Floats
    caps: Floats
    prior: Floats
    spent: Floats
    may_be_absent: bool
    weighting: Floats


class Plan(NamedTuple):
    """`slots` holds each run's candidate, `inverse` is M⁻¹, and `scalars` the energy and the trace.

    `forms` holds f'M⁻¹f and f'M⁻¹K'KM⁻¹f of every candidate. The energy is -m log Φ.
    """

    slots: Ints
    counts: Ints
    spent: Floats
    filled: Ints
    inverse: Floats
    forms: Floats
    work: Floats
    vectors: Floats
    scalars: Floats


def new_plan(pool: Pool, slots: Ints) -> Plan:
    """Everything is computed afresh, so this also clears rounding errors."""
    f = pool.regressors
    m, n = f.shape
    counts = np.bincount(slots, minlength=n)
    matrix = f[:, slots] @ f[:, slots].T + pool.prior + 1e-7 * np.eye(m)
    inverse = np.linalg.inv(matrix)
    inverse = (inverse + inverse.T) / 2
    solved = inverse @ f
    forms = np.array([(solved * f).sum(axis=0), np.zeros(n)])
    energy, trace = -np.linalg.slogdet(matrix)[1], 0.0
    if len(pool.weighting):
        forms[1] = (solved * (pool.weighting @ solved)).sum(axis=0)
        trace = float((pool.weighting * inverse).sum())
        energy = m * math.log(trace)
    filled = np.bincount(pool.strata[:, slots].ravel() + 1, minlength=len(pool.most) + 1)[1:]
    work, vectors, scalars = np.zeros((4, n)), np.zeros((3, m)), np.array([energy, trace])
    spent = pool.spent + pool.shares @ counts
    return Plan(slots.copy(), counts, spent, filled, inverse, forms, work, vectors, scalars)


@inner_kernel
def _cross(pool: Pool, plan: Plan, c: int) -> None:
    """Put the two forms between c and every candidate in `work`, and M⁻¹f in `vectors`."""
    solved, first, second = plan.vectors[0], plan.vectors[1], plan.vectors[2]
    for a in range(len(first)):
        first[a] = pool.regressors[a, c]
    combine(plan.inverse, first, solved)
    combine(pool.regressors, solved, plan.work[0])
    if len(pool.weighting):
        combine(pool.weighting, solved, first)
        combine(plan.inverse, first, second)
        combine(pool.regressors, second, plan.work[1])


@inner_kernel
def _book(pool: Pool, plan: Plan, c: int, sign: int) -> None:
    plan.counts[c] += sign
    for b in range(len(plan.spent)):
        plan.spent[b] += sign * pool.shares[b, c]
    for q in range(len(pool.strata)):
        if pool.strata[q, c] >= 0:
            plan.filled[pool.strata[q, c]] += sign


@inner_kernel
def _update(pool: Pool, plan: Plan, c: int, sign: int) -> None:
    """Add or remove the information of one run at candidate c."""
    _cross(pool, plan, c)
    cross, weighted, solved = plan.work[0], plan.work[1], plan.vectors[0]
    ratio, own = 1 + sign * cross[c], weighted[c]
    scale, variances, gains = sign / ratio, plan.forms[0], plan.forms[1]
    for x in range(len(cross)):
        variances[x] -= scale * cross[x] * cross[x]
    for a in range(len(solved)):
        for b in range(len(solved)):
            plan.inverse[a, b] -= scale * solved[a] * solved[b]
    if len(pool.weighting):
        for x in range(len(cross)):
            gains[x] -= scale * cross[x] * (2 * weighted[x] - scale * cross[x] * own)
        plan.scalars[1] -= scale * own
        plan.scalars[0] = len(solved) * math.log(plan.scalars[1])
    else:
        plan.scalars[0] -= math.log(ratio)


@inner_kernel
def _fines(pool: Pool, plan: Plan, prices: Floats, out: Floats) -> None:
    """The penalty for the limits broken if one more run stood at each candidate."""
    fill(out, 0.0)
    for b in range(len(plan.spent)):
        shares, over, price = pool.shares[b], plan.spent[b] - 1, prices[b]
        for x in range(len(out)):
            out[x] += price * max(over + shares[x], 0.0)
    for q in range(len(pool.strata)):
        for x in range(len(out) - 1):
            s = pool.strata[q, x]
            if s >= 0:
                change = int(plan.filled[s] >= pool.most[s]) - int(plan.filled[s] < pool.least[s])
                out[x] += prices[-1] * change


@inner_kernel
def _keeps(pool: Pool, plan: Plan) -> tuple[bool, bool]:
    """Whether the plan keeps the budgets, and whether it keeps the quotas."""
    within_budgets, is_shared_out = True, pool.may_be_absent or plan.counts[-1] == 0
    for b in range(len(plan.spent)):
        within_budgets &= plan.spent[b] <= FULL
    for s in range(len(plan.filled)):
        is_shared_out &= pool.least[s] <= plan.filled[s] <= pool.most[s]
    return bool(within_budgets), bool(is_shared_out)


@lean_kernel
def anneal_counts(
    pool: Pool,
    plan: Plan,
    rng: Rng,
    steps: int,
    temperature: float,
    prices: Floats,
    best_energy: float,
    best: Ints,
) -> tuple[float, int, int]:
    """Returns the energy of `best`, and the steps that kept the budgets and that kept the quotas.

    `prices` are the penalties for each whole budget overspent, and then for one fault of a quota.
    """
    m, n = pool.regressors.shape
    variances, gains = plan.forms[0], plan.forms[1]
    cross, weighted, ratios, fines = plan.work[0], plan.work[1], plan.work[2], plan.work[3]
    paid, shared_out, power = 0, 0, m if len(pool.weighting) else 1
    for step in range(steps + 1):
        within_budgets, is_shared_out = _keeps(pool, plan)
        paid, shared_out = paid + within_budgets, shared_out + is_shared_out
        if within_budgets and is_shared_out and plan.scalars[0] < best_energy - 1e-10:
            best_energy = plan.scalars[0]
            for run in range(len(best)):
                best[run] = plan.slots[run]
        if step == steps:
            break
        i = below(rng, len(plan.slots))
        c = plan.slots[i]
        _book(pool, plan, c, -1)
        _fines(pool, plan, prices, fines)
        _cross(pool, plan, c)
        rest, own, trace = 1 - cross[c], weighted[c], plan.scalars[1]
        for x in range(n):
            ratios[x] = rest * (1 + variances[x]) + cross[x] * cross[x]
        for x in range(n if len(pool.weighting) else 0):
            saved = rest * gains[x] + 2 * cross[x] * weighted[x] - (1 + variances[x]) * own
            ratios[x] = trace / (trace - saved / ratios[x]) if ratios[x] > 1e-9 else 0.0

        # The Gumbel-max rule, sparing the logarithms where 1 - r, a bound on -log r, is too high.
        chosen, lowest = c, fines[c] + temperature * math.log(-math.log(uniform(rng)))
        if plan.counts[c] >= pool.caps[c]:
            lowest = math.inf
        for x in range(n):
            if power * (1 - ratios[x]) + fines[x] > lowest + 7 * temperature:
                continue
            if x != c and ratios[x] > 1e-6 and plan.counts[x] < pool.caps[x]:
                noise = temperature * math.log(-math.log(uniform(rng)))
                energy = fines[x] - power * math.log(ratios[x]) + noise
                if energy < lowest:
                    chosen, lowest = x, energy
        _book(pool, plan, chosen, 1)
        if chosen != c:
            plan.slots[i] = chosen
            _update(pool, plan, chosen, 1)
            _update(pool, plan, c, -1)
    return best_energy, paid, shared_out
