"""Points and weights for averaging over a region."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np
import scipy

from elbowroom.arrays import Floats
from elbowroom.geometry.cover import even_points
from elbowroom.geometry.polytope import Flat
from elbowroom.geometry.uniform import uniform_sample
from elbowroom.problem.region.region import Region

_FEWEST_POINTS = 256
_LEAST_ORDER = 6  # With less room than this, a sample is better than a rule of unknown error.
_PANEL = 16  # Beyond `_MOST_GAUSS` points on an axis, a rule is a row of rules of this order.
_MOST_GAUSS = 64


class Cubature(NamedTuple):
    """Scaled `points`, and `weights` that add up to 1."""

    points: Floats
    weights: Floats
    kind: Literal["exact", "rule", "sample"]


def cubatures(region: Region, degree: int | None, sample: int, most: int) -> Iterator[Cubature]:
    """One that is exact for polynomials of the total `degree`, ever finer rules, or one sample.

    A discrete factor is averaged over its levels. A rule has at `most` so many points, and a sample
    about `sample`.
    """
    axes = region.axes
    discrete = [levels for levels in axes.levels if levels is not None]
    kind: Literal["exact", "rule"] = "rule" if degree is None else "exact"
    orders: list[int] = []
    if len(discrete) == len(axes):
        is_small = region.lattice_size(discrete) <= 2 * most
        if is_small and (grid := region.lattice(discrete, most)) is not None:
            yield Cubature(grid, np.full(len(grid), 1 / len(grid)), "exact")
            return
    elif (combinations := _combinations_of_levels(region, most)) is not None:
        dimension = len(axes) - len(discrete)
        orders = _orders(most, len(combinations), dimension, degree)
        for order in orders:
            cube, weights = product_rule([_gauss(order, 0)] * dimension)
            points = np.repeat(combinations, len(cube), axis=0)
            points[:, ~axes.is_discrete] = np.tile(cube, (len(combinations), 1))
            yield Cubature(points, np.tile(weights / len(combinations), len(combinations)), kind)
    elif (tiling := _tiling(region)) is not None:
        simplices, embed = tiling
        orders = _orders(most, len(simplices), simplices.shape[2], degree)
        for order in orders:
            points, weights = _over_simplices(simplices, order)
            yield Cubature(np.clip(embed(points), 0, 1), weights, kind)
    if orders:
        return
    if region.shape is not None:
        points = even_points(region, sample // 3)
    else:
        points = uniform_sample(region, sample, np.random.default_rng(0))
    yield Cubature(points, np.full(len(points), 1 / len(points)), "sample")


def _combinations_of_levels(region: Region, most: int) -> Floats | None:
    """Those that are permissible, if nothing limits a continuous factor and they are few enough."""
    axes, shape = region.axes, region.shape
    is_limited = region.inequalities.normals.any(axis=0)
    if shape is not None:
        is_limited |= np.isin(axes.names, list(shape.names))
    if (is_limited & ~axes.is_discrete).any():
        return None
    return region.lattice([np.zeros(1) if x is None else x for x in axes.levels], most // 4)


def _orders(most: int, pieces: int, dimension: int, degree: int | None) -> list[int]:
    """Rising numbers of Gauss points on each axis of each piece; none if there is no room."""
    finest = int((most / 4 / pieces) ** (1 / dimension))
    if degree is not None:
        return [degree // 2 + 1] if degree // 2 + 1 <= finest else []
    if finest < _LEAST_ORDER:
        return []
    orders, ratio = [finest], max(4 ** (1 / dimension), 1.3)
    while (order := int(orders[0] / ratio)) >= 4:
        if len(orders) > 1 and pieces * order**dimension < _FEWEST_POINTS:
            break
        orders.insert(0, order)
    return orders


def _gauss(order: int, power: int) -> tuple[Floats, Floats]:
    """About `order` Gauss points on [0, 1] for the weight (1 - t)^power."""
    if order <= _MOST_GAUSS:
        points, weights = scipy.special.roots_jacobi(order, power, 0)
        return (points + 1) / 2, weights
    (points, weights), panels = _gauss(_PANEL, 0), order // _PANEL
    points = (np.arange(panels)[:, None] + points).ravel() / panels
    return points, np.tile(weights, panels) * (1 - points) ** power


def product_rule(rules: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    points = np.stack(np.meshgrid(*(x for x, _ in rules), indexing="ij"), axis=-1)
    weights = np.ones(1)
    for _, factor in rules:
        weights = np.outer(weights, factor).ravel()
    return points.reshape(-1, len(rules)), weights / weights.sum()


def _tiling(region: Region) -> tuple[Floats, Callable[[Floats], Floats]] | None:
    """Simplices (n, k + 1, k) that tile a continuous region, and their map to scaled points."""
    if (field := region.field) is not None:
        return field.triangles[0], lambda points: points[:, np.argsort(field.pair)]
    is_polytope = region.shape is None and not region.axes.is_discrete.any()
    if not (is_polytope and 1 <= region.directions.shape[1] <= 6):
        return None
    flat = Flat.of(region)
    corners = flat.vertices()
    if len(corners) > 150:
        return None
    if len(corners) == flat.dimension + 1:
        return corners[None], flat.embed
    return corners[scipy.spatial.Delaunay(corners).simplices], flat.embed


def _over_simplices(simplices: Floats, order: int) -> tuple[Floats, Floats]:
    """A conical product rule on each simplex."""
    k = simplices.shape[2]
    cube, weights = product_rule([_gauss(order, k - 1 - axis) for axis in range(k)])
    left = np.array(list(itertools.accumulate((1 - cube).T, np.multiply, initial=cube[:, 0] ** 0)))
    barycentric = np.vstack([left[:-1] * cube.T, left[-1]]).T
    volumes = np.abs(np.linalg.det(simplices[:, 1:] - simplices[:, :1]))
    points = (barycentric @ simplices).reshape(-1, k)
    return points, np.outer(volumes / volumes.sum(), weights).ravel()
