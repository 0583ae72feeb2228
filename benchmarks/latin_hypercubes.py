"""Maximin Latin hypercubes: `auto` against scipy and SMT, given the time that each takes."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import qmc, rankdata
from smt.sampling_methods import LHS

from common import cube, timed
from elbowroom import Privacy, Problem, solve
from elbowroom.arrays import Floats


def with_scipy(dimension: int, runs: int, seed: int) -> Floats:
    return qmc.LatinHypercube(dimension, optimization="random-cd", rng=seed).random(runs)


def with_smt(dimension: int, runs: int, seed: int) -> Floats:
    return LHS(xlimits=np.tile([0.0, 1.0], (dimension, 1)), criterion="ese", seed=seed)(runs)


def distance(points: Floats) -> float:
    """As given, or moved to the levels i / (N - 1) that ours have, whichever is kinder."""
    levels = (rankdata(points, axis=0) - 1) / (len(points) - 1)
    return float(max(pdist(points).min(), pdist(levels).min()))


def main() -> None:
    for dimension, runs in ((3, 20), (6, 50), (10, 100)):
        privacy = Privacy("latin-hypercube")
        problem = Problem(cube(dimension), runs=runs, criterion="maximin", privacy=privacy)
        solve(problem, time_limit=0.1)
        for rival in (with_scipy, with_smt):
            rows = []
            for seed in (1, 2, 3):
                seconds, points = timed(lambda r=rival, d=dimension, n=runs, s=seed: r(d, n, s))
                ours = solve(problem, seed=seed, time_limit=seconds)
                rows.append([seconds, distance(points), ours.seconds, ours.value])
            print(
                f"{runs} runs in {dimension}-D, {rival.__name__}: "
                "{:.3f} s, {:.4f}; auto: {:.3f} s, {:.4f}".format(*np.median(rows, axis=0))
            )


if __name__ == "__main__":
    main()
