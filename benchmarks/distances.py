"""Minimum distances: `auto` in 1.2 s against `psa` in 60 s, and an insertion against Qhull."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

from common import QUADRATIC, apart, race, timed
from elbowroom import Model
from elbowroom.geometry.triangulation import Triangulation

CUBES = Model(
    terms=["1", "x1*x2", "x1*x3", "x2*x3", *(f"x{k}^{p}" for k in "123" for p in "123")],
    coding="natural",
)
CASES = {
    **{f"2-D, 21 runs, {delta}": apart(2, 21, delta) for delta in (0.1, 0.15, 0.2)},
    "3-D, 16 runs, 0.2": apart(3, 16, 0.2, CUBES),
    "3-D, 35 runs, 0.34": apart(3, 35, 0.34, CUBES),
    "3-D, 100 runs, 0.2": apart(3, 100, 0.2),
    "4-D, 60 runs, 0.4": apart(4, 60, 0.4),
    "polygon, 30 runs, 0.15": apart(
        2, 30, 0.15, QUADRATIC, constraints=["x1 + x2 <= 1.5", "x1 - 2*x2 <= 0.5"]
    ),
    "2-D, 25 runs, varying": apart(2, 25, "0.08 + 0.17*x1", QUADRATIC),
}


def insertion() -> None:
    rng, mesh = np.random.default_rng(0), Triangulation(3, 2)
    points, weights = rng.random((700, 3)), rng.random(700) / 100
    for k in range(200):
        mesh.insert(points[k], weights[k])
    lifted, rows = np.column_stack([points, (points**2).sum(axis=1) - weights]), []
    for k in range(200, 700):
        ours, site = timed(lambda k=k: mesh.insert(points[k], weights[k]))
        rows.append([ours, timed(lambda k=k: ConvexHull(lifted[[*range(200), k]]))[0]])
        mesh.remove(site)
    ours, theirs = np.median(rows, axis=0)
    print(f"insertion {1e6 * ours:.0f} µs, Qhull {1e6 * theirs:.0f} µs: {theirs / ours:.0f} times")


if __name__ == "__main__":
    insertion()
    for name, problem in CASES.items():
        race(name, problem, "psa", 60, 1.2)
