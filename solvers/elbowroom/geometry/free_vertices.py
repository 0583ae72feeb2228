"""The points of a polytope that are furthest outside all privacy balls (thesis III.4.3, III.4.6).

Power is convex, so over a cell clipped to the polytope it peaks at a vertex: if any point is free,
such a vertex is. Those on a face are the vertices of that face's own power diagram (Lemma 4.7).
"""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.geometry.polytope import Flat
from elbowroom.geometry.triangulation import Triangulation


def project(face: Flat, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The points in the face's coordinates, with weights less their squared heights (3.15)."""
    local = face.local(points)
    return local, weights - ((points - face.embed(local)) ** 2).sum(axis=1)


class FaceDiagrams:
    """A triangulation on each face of a polytope, kept in step with a changing set of balls."""

    def __init__(self, faces: list[Flat], largest_radius: float) -> None:
        self.corners = np.array([face.origin for face in faces if face.dimension == 0])
        reach = 1.01 * max(float(np.linalg.norm(np.ptp(self.corners, axis=0))), largest_radius)
        self._faces = [(f, Triangulation(f.dimension, reach)) for f in faces if f.dimension > 0]
        self._slack = 1e-12 * reach
        self._sites: dict[bytes, list[int]] = {}

    def free_vertices(self, centres: Floats, radii: Floats) -> Floats:
        """The vertices that no ball holds in its interior, up to rounding."""
        self._follow(centres, radii)
        gaps = np.linalg.norm(self.corners[:, None] - centres, axis=2) - radii
        found = [self.corners[(gaps >= -self._slack).all(axis=1)]]
        for face, triangulation in self._faces:
            local, powers = triangulation.vertices()
            local = local[powers >= -self._slack]
            inside = (local @ face.normals.T <= face.offsets + self._slack).all(axis=1)
            found.append(face.embed(local[inside]))
        return np.vstack(found)

    def _follow(self, centres: Floats, radii: Floats) -> None:
        """Remove the balls that have gone and insert those that are new."""
        wanted = {centre.tobytes(): k for k, centre in enumerate(centres)}
        for key in [key for key in self._sites if key not in wanted]:
            for (_, triangulation), site in zip(self._faces, self._sites.pop(key), strict=True):
                triangulation.remove(site)
        fresh = [k for key, k in wanted.items() if key not in self._sites]
        for face, triangulation in self._faces if fresh else ():
            local, weights = project(face, centres[fresh], radii[fresh] ** 2)
            for k, point, weight in zip(fresh, local, weights, strict=True):
                site = triangulation.insert(point, weight)
                self._sites.setdefault(centres[k].tobytes(), []).append(site)
