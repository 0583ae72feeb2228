"""The first points and the first weights of an approximate design."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
from scipy import sparse
from scipy.linalg import qr

from elbowroom.approximate.candidates.candidates import (
    Candidates,
    Stacked,
    best_that_hold,
    distinct,
)
from elbowroom.approximate.candidates.limits import Limits
from elbowroom.approximate.refusals import refuse_too_many_floors
from elbowroom.arrays import Floats, Ints
from elbowroom.job import Steps
from elbowroom.validated.numerics import NumericProblem

_FEW = 300  # A region with no more points than this is taken whole.


def opening_candidates(numeric: NumericProblem) -> Steps[Candidates]:
    """A few points that estimate the model and reach every known stratum, found at once."""
    rng = np.random.default_rng(0)
    model, probes = numeric.regressors, numeric.regressors.probes
    points = numeric.region.listed(_FEW) if len(probes) <= _FEW else None
    is_whole = points is not None
    limits, compound = Limits(numeric, probes[:0]), numeric.compound
    yield None
    if points is None:
        order = rng.permutation(len(probes))

        def usable(index: Ints) -> Floats:
            part = Candidates.at(model, limits, probes[index])
            return part.regressors * (part.caps > 0)

        first = yield from spanning(usable, order, len(model), 4 * len(model) + 20)
        more = order[: min(len(model), 200) + (150 if compound and compound.prior else 20)]
        points = distinct(
            np.vstack([probes[first], probes[more], *(q.members for q in limits.quotas)])
        )
    columns = Stacked(compound.mean.model) if compound and compound.prior else model
    yield None
    opening = Candidates.at(columns, limits.including(points), points)
    refuse_too_many_floors(opening.limits)
    return replace(opening, is_whole=is_whole).with_room()


def spanning(
    regressors: Callable[[Ints], Floats], order: Ints, m: int, at_once: int
) -> Steps[Ints]:
    """Points that span as much of the model as those in `order` do, early ones by preference.

    It takes `at_once` of them at a time by pivoted QR. Over the region each direction has a mean
    square of 1, so the first pass takes only points that are well outside the span so far.
    """
    basis, chosen = np.empty((m, 0)), [order[:0]]
    for least in (0.3, 1e-6):
        start, size = 0, min(at_once, max(256, 20_000_000 // m**2))
        while start < len(order) and basis.shape[1] < m:
            index = order[start : start + size]
            rest = regressors(index)
            rest = rest - basis @ (basis.T @ rest)
            is_new = np.linalg.norm(rest, axis=0) > least
            if is_new.any():
                directions, triangle, pivots = qr(rest[:, is_new], mode="economic", pivoting=True)
                count = min(int((np.abs(triangle.diagonal()) > least).sum()), m - basis.shape[1])
                fresh = directions[:, :count]
                basis = np.hstack([basis, fresh - basis @ (basis.T @ fresh)])
                chosen.append(index[is_new][pivots[:count]])
            start, size = start + size, min(2 * size, max(256, 20_000_000 // m**2), 100_000)
            yield None
    return np.concatenate(chosen)


def first_working_set(candidates: Candidates) -> Steps[Ints]:
    """Points that estimate the model and are likely to meet the limits, the spanning ones first."""
    f, limits, rng = candidates.regressors, candidates.limits, np.random.default_rng(0)
    m, n = len(candidates.model), len(candidates)
    leverage = np.einsum("ij,ij->j", f, f) / candidates.usage.max(axis=0)
    spread = candidates.best_by_place(leverage, 8191)
    pool = np.concatenate([spread, rng.choice(n, min(n, 4 * m), replace=False)])
    order = np.concatenate([pool, np.arange(n)])
    parts = [(yield from spanning(lambda index: f[:m, index], order, m, len(pool)))]
    parts += [spread[: 3 * m], rng.choice(n, min(n, 2 * m, 200), replace=False)]
    parts += [candidates.usage.argmin(axis=1), candidates.usage.argmax(axis=1)]
    if limits.is_capped:
        parts.append(best_that_hold(rng.random(size=(n,)), candidates.caps, 1.5))
    for k, side in enumerate(limits.sides):
        if side.share > 0:
            parts.append(candidates.best_by_stratum(leverage, k)[: int(min(2 / side.share, n)) + 1])
        else:
            parts.append(
                candidates.best_by_stratum(leverage * 1e-9 - candidates.usage.sum(axis=0), k)
            )
    index = np.concatenate(parts)
    return index[np.sort(np.unique(index, return_index=True)[1])]


def even_weights(support: Candidates) -> Floats | None:
    """Weights that are spread as evenly as the limits allow, or None if it cannot meet them."""
    limits, n = support.limits, len(support)
    if limits.is_scalable:
        return np.asarray(np.minimum(1 / n / support.usage.max(axis=0), support.caps))
    # Each weight is the largest share that all can have, and a part of its own.
    rows, even = support.sparse_matrix(), np.minimum(1 / n, support.caps)
    rows = sparse.csr_array(sparse.hstack([rows, (rows @ even)[:, None]]))
    split = limits.dense * limits.equal
    answer = scipy.optimize.linprog(
        np.append(np.zeros(n), -1),
        rows[split:],
        limits.room[split:],
        rows[:split],
        limits.room[:split],
        bounds=np.column_stack([np.zeros(n + 1), np.append(support.caps - even / 2, 0.5)]),
    )
    if answer.status or answer.x is None:
        return None
    return np.asarray(np.maximum(answer.x[:n] + answer.x[n] * even, 0))
