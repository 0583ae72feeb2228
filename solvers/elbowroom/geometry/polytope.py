"""Vertices and faces of a polytope given by inequalities."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from elbowroom.arrays import Floats
from elbowroom.problem.region.region import Region

MAX_DIMENSION = 8
"""Qhull cannot be cancelled, and above this its work grows too fast."""


@dataclass(frozen=True)
class Flat:
    """The polytope ``normals @ t <= offsets`` in coordinates t of ``origin + basis @ t``.

    `basis` (d, k) is orthonormal, and `origin` lies inside the polytope, off its boundary.
    """

    origin: Floats
    basis: Floats
    normals: Floats
    offsets: Floats

    @classmethod
    def of(cls, region: Region, stretch: Floats | None = None) -> Flat:
        """The region's polytope, with each scaled coordinate multiplied by `stretch`."""
        stretch = np.ones(len(region.axes)) if stretch is None else stretch
        normals, offsets = region.halfspaces
        basis = np.diag(stretch) @ region.directions
        basis = np.linalg.qr(basis)[0] if len(region.equations) else np.eye(len(stretch))
        return cls.cut(region.centre * stretch, basis, normals / stretch, offsets)

    @classmethod
    def box(cls, sides: Floats) -> Flat:
        axes = np.eye(len(sides))
        return cls(sides / 2, axes, np.vstack([axes, -axes]), np.tile(sides / 2, 2))

    @classmethod
    def cut(cls, origin: Floats, basis: Floats, normals: Floats, offsets: Floats) -> Flat:
        """The part of a flat in ``normals @ x <= offsets``. Rows parallel to it are dropped."""
        rows = normals @ basis
        lengths = np.linalg.norm(rows, axis=1)
        kept = lengths > 1e-10 * np.linalg.norm(normals, axis=1)
        room = (offsets - normals @ origin)[kept] / lengths[kept]
        return cls(origin, basis, rows[kept] / lengths[kept, None], room)

    @property
    def dimension(self) -> int:
        return int(self.basis.shape[1])

    def local(self, points: Floats) -> Floats:
        """The coordinates of the points' orthogonal projections."""
        return (points - self.origin) @ self.basis

    def embed(self, local: Floats) -> Floats:
        return self.origin + local @ self.basis.T

    def vertices(self) -> Floats:
        """The vertices, in the flat's own coordinates."""
        return self._vertices.copy()

    @cached_property
    def _vertices(self) -> Floats:
        return intersection(self.normals, self.offsets, np.zeros(self.dimension))

    def faces(self) -> list[Flat]:
        """The polytope itself and its faces of every dimension, down to its vertices."""
        corners = self.vertices()
        size = 1e-9 * max(float(np.ptp(corners, axis=0).max(initial=0)), 1e-300)
        touching = np.abs(corners @ self.normals.T - self.offsets) <= size
        facets = {frozenset(np.flatnonzero(column).tolist()) for column in touching.T}
        found = fresh = {frozenset(range(len(corners)))}
        while fresh:
            fresh = {a & b for a, b in itertools.product(fresh, facets) if a & b} - found
            found = found | fresh
        normals = self.normals @ self.basis.T
        offsets = self.offsets + normals @ self.origin
        faces = []
        for members in sorted(map(sorted, found), key=lambda face: (-len(face), face)):
            points = self.embed(corners[members])
            centre = points.mean(axis=0)
            _, spread, directions = np.linalg.svd(points - centre, full_matrices=False)
            faces.append(Flat.cut(centre, directions[spread > size].T, normals, offsets))
        return faces


def intersection(normals: Floats, offsets: Floats, inside: Floats) -> Floats:
    """The vertices of the bounded set ``normals @ x <= offsets``, given a point well inside it."""
    if len(inside) == 0:
        return np.zeros((1, 0))
    if len(inside) == 1:
        slopes = normals[:, 0]
        low = (offsets[slopes < 0] / slopes[slopes < 0]).max()
        return np.array([[low], [(offsets[slopes > 0] / slopes[slopes > 0]).min()]])
    halfspaces = np.column_stack([normals, -offsets])
    options = "Q12" + " Qx" * (len(inside) > 4)
    points = scipy.spatial.HalfspaceIntersection(
        halfspaces, inside, qhull_options=options
    ).intersections
    size = np.abs(points).max()
    return np.asarray(points[np.unique((points / size).round(10), axis=0, return_index=True)[1]])


def corners(region: Region, rng: np.random.Generator, most: int = 512) -> Floats:
    """The scaled vertices of the region's polytope, or a random choice if there are too many."""
    d = len(region.axes)
    if region.is_box and 2**d <= most:
        return np.array(list(itertools.product((0.0, 1.0), repeat=d)))
    k = region.directions.shape[1]
    # So many faces can have too many vertices for Qhull to find in a moment.
    is_simple = math.comb(len(region.normals) + 2 * d, k // 2) <= 100_000
    if not region.is_box and k <= MAX_DIMENSION and is_simple:
        flat = Flat.of(region)
        points = np.clip(flat.embed(flat.vertices()), 0, 1)
        points = np.where(np.abs(points - points.round()) < 1e-13, points.round() + 0.0, points)
        return points if len(points) <= most else rng.choice(points, most, replace=False)
    headings = rng.normal(size=(most if region.is_box else min(most, 64), d))
    if len(region.equations):  # A mixture's vertices lie furthest along the axes.
        headings = np.vstack([np.eye(d), headings])
    return np.unique([region.extreme_point(heading) for heading in headings], axis=0)


def edge_middles(vertices: Floats, most: int, rng: np.random.Generator) -> Floats:
    """The point halfway between each two vertices, or between some random pairs."""
    if len(vertices) ** 2 <= 2 * most:
        first, second = np.triu_indices(len(vertices), 1)
    else:
        first, second = rng.integers(len(vertices), size=(2, most))
    return np.asarray((vertices[first] + vertices[second]) / 2)
