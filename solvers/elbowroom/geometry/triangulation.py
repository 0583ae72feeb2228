"""An incremental regular triangulation, and its dual power diagram, in any dimension (III.4.5)."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.geometry import bowyer_watson as kernels
from elbowroom.geometry.bowyer_watson import DONE, FULL, TOP, Sites, new_mesh

_NUDGE = 1e-9
_INRADIUS = 8


class Triangulation:
    """Sites must lie within `radius` of the origin, with weights of size at most radius².

    The super-simplex is then far enough (3.17) to leave the diagram in that ball as it is. With
    equal weights this is the Delaunay triangulation, and the diagram is Voronoi's.

    Grids and repeated points break Assumption 4.1. Ties are settled by a tiny random change to each
    weight, which moves no site, and which `vertices` leaves out again.
    """

    def __init__(self, dimension: int, radius: float) -> None:
        self.dimension, self.radius = dimension, radius
        self._rng = np.random.default_rng(0)
        # The corners of a regular simplex: the unit vectors of one more dimension, in their plane.
        plane = np.linalg.svd(np.ones((1, dimension + 1)))[2][1:].T
        corners = plane / np.linalg.norm(plane[0]) * _INRADIUS * dimension
        self._weights = np.full(dimension + 1, -1.0)
        self._sites = Sites(corners, self._weights.copy(), np.zeros(dimension + 1, np.int64))
        self._unused: list[int] = []
        self._present: set[int] = set()
        self._capacity = 64 * 3**dimension
        self._grow_sites()

    def insert(self, point: Floats, weight: float = 0.0) -> int:
        """Add a site, and return its number."""
        if not self._unused:
            self._grow_sites()
        site = self._unused.pop()
        self._present.add(site)
        self._sites.points[site] = point / self.radius
        self._weights[site] = weight / self.radius**2
        self._sites.weights[site] = self._weights[site] + _NUDGE * self._rng.random()
        self._recover(kernels.insert(self._mesh, self._sites, site))
        return site

    def remove(self, site: int) -> None:
        self._present.remove(site)
        self._unused.append(site)
        self._recover(kernels.remove(self._mesh, self._scratch, self._sites, site))

    def simplices(self) -> Ints:
        """The site numbers (simplices, d + 1), without the simplices at the super-simplex."""
        cells = self._mesh.cells[: self._mesh.counters[TOP]]
        return cells[cells.min(axis=1) > self.dimension]

    def vertices(self) -> tuple[Floats, Floats]:
        """The power vertex dual to each of `simplices`, and its power to the nearest sites."""
        cells = self.simplices()
        centres = self._centres(cells)
        offsets = centres - self._sites.points[cells[:, 0]]
        powers = (offsets**2).sum(axis=1) - self._weights[cells[:, 0]]
        return centres * self.radius, powers * self.radius**2

    def cell(self, site: int) -> Floats:
        """The vertices, if any, of a site's power cell, which the super-simplex bounds."""
        cells = self._mesh.cells[: self._mesh.counters[TOP]]
        return self._centres(cells[(cells[:, 0] >= 0) & (cells == site).any(axis=1)]) * self.radius

    def _centres(self, cells: Ints) -> Floats:
        centres = np.zeros((len(cells), self.dimension))
        kernels.exact_centres(self._sites.points, self._weights, cells, self._mesh.system, centres)
        return centres

    def _grow_sites(self) -> None:
        old = len(self._weights)
        extra = max(old, 32)
        self._weights = np.pad(self._weights, (0, extra))
        points = np.pad(self._sites.points, ((0, extra), (0, 0)))
        keys = self._rng.integers(1, 2**58, size=old + extra)
        self._sites = Sites(
            np.ascontiguousarray(points), np.pad(self._sites.weights, (0, extra)), keys
        )
        self._unused = list(range(old + extra - 1, old - 1, -1))
        self._recover(self._rebuild())

    def _recover(self, status: int) -> None:
        """Build afresh with more room, or, if rounding misjudged a tie, with other tie-breaks."""
        nudge = _NUDGE
        while status != DONE:
            if status == FULL:
                self._capacity *= 2
            elif nudge > 1e-4:
                raise ArithmeticError("the triangulation's ties could not be settled")
            else:
                nudge *= 3
                noise = nudge * self._rng.random(len(self._weights))
                self._sites.weights[:] = self._weights + noise
            status = self._rebuild()

    def _rebuild(self) -> int:
        shape = self.dimension, len(self._weights), self._capacity
        self._mesh, self._scratch = new_mesh(*shape), new_mesh(*shape)
        kernels.clear(self._mesh, self._sites)
        for site in sorted(self._present):
            if (status := kernels.insert(self._mesh, self._sites, site)) != DONE:
                return status
        return DONE
