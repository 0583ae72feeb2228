"""Making an approximate design simpler without making it worse."""

from __future__ import annotations

import math

import numpy as np
import scipy
from scipy.linalg import blas, lapack, solve_triangular

from elbowroom.approximate.bounds import linear_program
from elbowroom.approximate.candidates.candidates import Candidates
from elbowroom.approximate.interior.blocked import product
from elbowroom.arrays import Floats
from elbowroom.job import Steps
from elbowroom.problem.region.region import Region

_MOST_REDUCED = 2500


def merged(region: Region, points: Floats, weights: Floats, radius: float) -> Floats:
    """Each cluster of points within `radius` replaced by its centre of mass. Levels stay apart."""
    if len(points) < 2:
        return points
    apart = points * np.where(region.axes.is_discrete, 1e9, 1)
    pairs = scipy.spatial.KDTree(apart).query_pairs(radius, np.inf, output_type="ndarray")
    if not len(pairs):
        return points
    links = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points),) * 2)
    cluster = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    sums = np.column_stack([np.bincount(cluster, weights * column) for column in points.T])
    centres = region.axes.snapped(np.clip(sums / np.bincount(cluster, weights)[:, None], 0, 1))
    if region.shape is None:
        return centres
    # Where the region is not convex, a centre may lie outside. A member then stands for it.
    centres, members = region.pulled_in(centres), points[np.unique(cluster, return_index=True)[1]]
    return np.where(region.contains(centres)[:, None], centres, members)


def rounded(region: Region, points: Floats, tolerance: float) -> Floats:
    """Each point moved to round settings, where they are within `tolerance` and in the region.

    The roundest settings, such as a range's middle, may be ten times as far.
    """
    axes = region.axes
    natural, tidy = axes.natural(points), points.copy()
    scale = np.floor(np.log10(axes.high - axes.low))
    for digits in (7, 6, 5, 4, 3, 2):
        unit = 10.0 ** (scale - digits)
        nearby = axes.scaled(np.round(natural / unit) * unit)
        close = (np.abs(nearby - points) <= tolerance * (10 if digits == 2 else 1)) & (
            np.abs(nearby - 0.5) <= 0.5
        )
        trial = np.where(close & ~axes.is_discrete, nearby, tidy)
        tidy = np.where(region.may_round(points, trial)[:, None], trial, tidy)
    return tidy


def fewest_points(support: Candidates, weights: Floats) -> Steps[Floats]:
    """Weights with the same information matrix and use of limits, on an independent support.

    A large support is reduced in parts, of a few times as many points as M has entries.
    """
    size, weights = int(np.clip(2.5 * entries(support), 500, _MOST_REDUCED)), weights.copy()
    order, before = np.lexsort([np.arange(len(support)), *support.strata]), math.inf
    while True:
        free = order[((weights > 0) & (weights < support.caps * (1 - 1e-7)))[order]]
        if not 0 < len(free) < 0.9 * before:
            return weights
        for part in np.array_split(free, math.ceil(len(free) / size)):
            weights[part] = yield from _reduced(support.take(part), weights[part])
        before = len(free) if len(free) > size else 0


def entries(support: Candidates) -> int:
    """The number of distinct entries of the information matrix."""
    return len(support.regressors) * (len(support.model) + 1) // 2


def _reduced(part: Candidates, weights: Floats) -> Steps[Floats]:
    """Carathéodory's construction: follow a direction that changes neither the matrix nor the use
    of limits until a weight reaches 0 or its cap, and repeat.
    """
    gram = part.usage.T @ part.usage
    for f in part.regressors.reshape(-1, len(part.model), len(part)):
        gram += (yield from product(f.T, f)) ** 2
        yield None
    for strata in part.strata:
        gram += (strata[:, None] == strata) * (strata >= 0) * len(part.model) * len(part.regressors)
    size = np.sqrt(gram.diagonal())
    yield None
    factor, order, rank, _ = lapack.dpstrf(gram / size / size[:, None], tol=1e-12)
    free, size = order - 1, size[order - 1]
    yield None
    # Column k of the tableau makes up point `rank + k` from the first `rank`, which are a basis.
    tableau = np.asfortranarray(solve_triangular(factor[:rank, :rank], factor[:rank, rank:]))
    loads, caps, basis = weights[free] * size, part.caps[free] * size, np.arange(rank)
    for k in range(len(free) - rank):
        column, own = tableau[:, k].copy(), rank + k
        room = np.where(column < 0, loads[basis], caps[basis] - loads[basis])
        reach = np.where(np.abs(column) > 1e-7, room / np.maximum(np.abs(column), 1e-7), np.inf)
        stop = int(reach.argmin())
        moved = min(reach[stop], loads[own])
        loads[basis] = np.clip(loads[basis] + moved * column, 0, caps[basis])
        loads[own] -= moved
        if loads[own] > 0 and k + 1 < tableau.shape[1]:
            row = tableau[stop, k + 1 :] / column[stop]
            blas.dger(-1.0, column, row, a=tableau[:, k + 1 :], overwrite_a=True)
            tableau[stop, k + 1 :], basis[stop] = row, own
        if k % 32 == 31:
            yield None
    return np.where(loads / size > 1e-11 * weights.max(), loads / size, 0)[np.argsort(free)]


def cheapest_weights(pool: Candidates, matrix: Floats, earlier: Floats, row: int) -> Floats | None:
    """The weights that give this information matrix for the least use of limit `row` (II.6.2).

    `earlier` is the part of the matrix that is there without them. Unlike the thesis's program, it
    keeps every limit. None if the solver finds no answer.
    """
    inverse = np.linalg.inv(np.linalg.cholesky(matrix))
    f, wanted = inverse @ pool.regressors, np.eye(len(matrix)) - inverse @ earlier @ inverse.T
    a, b = np.triu_indices(len(f))
    answer = linear_program(pool, pool.usage[row], pool.limits.room, (f[a] * f[b], wanted[a, b]))
    return None if answer.status or answer.x is None else np.maximum(answer.x, 0)
