"""Making an approximate design simpler without making it worse."""

from __future__ import annotations

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import linprog

from elbowroom.approximate.candidates import Candidates
from elbowroom.arrays import Floats
from elbowroom.job import Steps
from elbowroom.problem.region import Region


def merged(region: Region, points: Floats, weights: Floats, radius: float) -> Floats:
    """Each cluster of points within `radius` replaced by its centre of mass. Levels stay apart."""
    if len(points) < 2:
        return points
    apart = points * np.where(region.axes.is_discrete, 1e9, 1)
    cluster = fcluster(linkage(apart, "single", "chebyshev"), radius, "distance") - 1
    sums = np.column_stack([np.bincount(cluster, weights * column) for column in points.T])
    return region.axes.snapped(np.clip(sums / np.bincount(cluster, weights)[:, None], 0, 1))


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
        tidy = np.where(region.contains(trial)[:, None], trial, tidy)
    return tidy


def fewest_points(support: Candidates, weights: Floats) -> Steps[Floats]:
    """Weights with the same information matrix and use of limits, on an independent support.

    This is Carathéodory's construction: follow a direction that changes neither until a weight
    reaches 0 or the cap, and repeat.
    """
    f, rows, cap = support.regressors, support.matrix(), support.limits.cap
    free = np.flatnonzero(weights < cap * (1 - 1e-7))
    gram = (f[:, free].T @ f[:, free]) ** 2 + rows[:, free].T @ rows[:, free]
    size = np.sqrt(gram.diagonal())
    spectrum, vectors = np.linalg.eigh(gram / size / size[:, None])
    null = (vectors[:, spectrum < 1e-13 * spectrum.max(initial=0)] / size[:, None]).T
    part = weights[free]
    while len(null):
        direction = null[0]
        moves = np.abs(direction) > 1e-9 * np.abs(direction).max()
        reach = np.where(direction < 0, part, cap - part) / np.maximum(np.abs(direction), 1e-300)
        if np.isinf(reach[moves].min()):
            direction, reach = -direction, part / np.maximum(direction, 1e-300)
        stop = int(np.where(moves, reach, np.inf).argmin())
        part = np.clip(part + reach[stop] * direction, 0, cap)
        pivot = int(np.abs(null[:, stop]).argmax())
        null = np.delete(null - np.outer(null[:, stop] / null[pivot, stop], null[pivot]), pivot, 0)
        if len(null) % 32 == 31:
            yield None
    weights = weights.copy()
    weights[free] = np.where(part > 1e-11 * weights.max(), part, 0)
    return weights


def cheapest_weights(pool: Candidates, matrix: Floats, row: int) -> Floats | None:
    """The weights that give this information matrix for the least use of limit `row` (II.6.2).

    Unlike the thesis's program, it keeps every limit. None if the solver finds no answer.
    """
    limits, rows = pool.limits, pool.matrix()
    f = np.linalg.solve(np.linalg.cholesky(matrix), pool.regressors)
    a, b = np.triu_indices(len(f))
    equations = limits.dense * limits.equal
    answer = linprog(
        rows[row],
        rows[equations:],
        np.ones(len(rows) - equations),
        np.vstack([f[a] * f[b], rows[:equations]]),
        np.concatenate([a == b, np.ones(equations)]),
        bounds=(0, limits.cap),
    )
    return None if answer.status or answer.x is None else np.maximum(answer.x, 0)
