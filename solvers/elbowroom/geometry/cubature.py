"""Points and weights for averaging over a region."""

from __future__ import annotations

import itertools
import math

import numpy as np
import scipy

from elbowroom.arrays import Floats
from elbowroom.geometry.cover import even_points
from elbowroom.geometry.polytope import Flat
from elbowroom.geometry.uniform import uniform_sample
from elbowroom.problem.region import Region
from elbowroom.problem.shaped import field_of, shape_of


def cubature(
    region: Region, degree: int | None, sample: int = 100_000, most: int = 1_100_000
) -> tuple[Floats, Floats, bool]:
    """Scaled points, weights that add up to 1, and whether they are a rule rather than a sample.

    A discrete factor is averaged over its levels. The rule is exact for polynomials of the total
    `degree`; with None it is as fine as its size allows. It has at `most` so many points, and a
    sample about `sample`.
    """
    axes = region.axes
    discrete = [levels for levels in axes.levels if levels is not None]
    if len(discrete) == len(axes):
        is_small = region.lattice_size(discrete) <= 2 * most
        grid = region.lattice(discrete, most) if is_small else None
        if grid is not None:
            return grid, np.full(len(grid), 1 / len(grid)), True
    elif region.is_box:
        room = most / 4 / math.prod(map(len, discrete))
        order = _order(room, len(axes) - len(discrete), degree)
        if order:
            rules = [_gauss(order, 0) if x is None else (x, np.ones(len(x))) for x in axes.levels]
            return *product_rule(rules), True
    elif (field := field_of(region)) is not None:
        corners = field.triangles[0][:, :, np.argsort(field.pair)]
        if (rule := _over_simplices(corners, degree, most)) is not None:
            return *rule, True
    elif not discrete and shape_of(region) is None and 1 <= region.directions.shape[1] <= 6:
        flat = Flat.of(region)
        simplices = _triangulated(flat)
        if simplices is not None and (rule := _over_simplices(simplices, degree, most)) is not None:
            return np.clip(flat.embed(rule[0]), 0, 1), rule[1], True
    if shape_of(region) is not None:
        points = even_points(region, sample // 3)
    else:
        points = uniform_sample(region, sample, np.random.default_rng(0))
    return points, np.full(len(points), 1 / len(points)), False


def _order(room: float, dimension: int, degree: int | None) -> int:
    """The number of Gauss points on each axis, or 0 if there is no room for enough."""
    most = int(room ** (1 / dimension))
    needed = 6 if degree is None else degree // 2 + 1
    return 0 if most < needed else min(most, 200) if degree is None else needed


def _gauss(order: int, power: int) -> tuple[Floats, Floats]:
    """Gauss points on [0, 1] for the weight (1 - t)^power."""
    points, weights = scipy.special.roots_jacobi(order, power, 0)
    return (points + 1) / 2, weights


def product_rule(rules: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    points = np.stack(np.meshgrid(*(x for x, _ in rules), indexing="ij"), axis=-1)
    weights = np.ones(1)
    for _, factor in rules:
        weights = np.outer(weights, factor).ravel()
    return points.reshape(-1, len(rules)), weights / weights.sum()


def _triangulated(flat: Flat) -> Floats | None:
    corners = flat.vertices()
    if len(corners) > 150:
        return None
    if len(corners) == flat.dimension + 1:
        return corners[None]
    return np.asarray(corners[scipy.spatial.Delaunay(corners).simplices])


def _over_simplices(
    simplices: Floats, degree: int | None, most: int
) -> tuple[Floats, Floats] | None:
    """A conical product rule on each simplex (n, k + 1, k)."""
    k = simplices.shape[2]
    order = _order(most / 4 / len(simplices), k, degree)
    if not order:
        return None
    cube, weights = product_rule([_gauss(order, k - 1 - axis) for axis in range(k)])
    left = np.array(list(itertools.accumulate((1 - cube).T, np.multiply, initial=cube[:, 0] ** 0)))
    barycentric = np.vstack([left[:-1] * cube.T, left[-1]]).T
    volumes = np.abs(np.linalg.det(simplices[:, 1:] - simplices[:, :1]))
    points = (barycentric @ simplices).reshape(-1, k)
    return points, np.outer(volumes / volumes.sum(), weights).ravel()
