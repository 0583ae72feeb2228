"""Single restarts of coordinate exchange on the Bridge designs of thesis III.3.1.1, against `psa`.

The exchange is plain numpy. It starts on distinct levels, delta apart, and moves a coordinate to a
level that is at least delta from the other runs, or, with a strict gap, more than delta.
"""

from __future__ import annotations

import itertools

import numpy as np

from common import cube
from elbowroom import Model, Privacy, Problem, solve
from elbowroom.arrays import Floats

RUNS, RESTARTS = 21, 20


def regressors(points: Floats, model: str) -> Floats:
    x, y = points.T
    second_order = [x * x, y * y, x * y] if model == "quadratic" else []
    return np.column_stack([np.ones(len(points)), x, y, *second_order])


def d_value(f: Floats) -> float:
    return float(np.linalg.det(f.T @ f / len(f)) ** (1 / f.shape[1]))


def exchange(model: str, delta: float, is_strict: bool, seed: int) -> float:
    """The D at which one restart ends."""
    rng, levels = np.random.default_rng(seed), np.linspace(-1, 1, round(2 / delta) + 1)
    gap = delta + 1e-9 if is_strict else delta - 1e-9
    points = np.column_stack([rng.choice(levels, RUNS, replace=False) for _ in range(2)])
    before = 0.0
    while (value := d_value(regressors(points, model))) > before + 1e-10:
        before = value
        for run, factor in itertools.product(range(RUNS), range(2)):
            others = np.delete(points, run, axis=0)
            is_free = (np.abs(levels[:, None] - others[:, factor]) > gap).all(axis=1)
            moves = np.tile(points[run], (1 + is_free.sum(), 1))
            moves[1:, factor] = levels[is_free]
            kept, new = regressors(others, model), regressors(moves, model)
            variances = ((new @ np.linalg.inv(kept.T @ kept)) * new).sum(axis=1)
            points[run] = moves[variances.argmax()]
    return value


def main() -> None:
    print(f"Shares of the D of psa: the median and the best of {RESTARTS} restarts")
    for model, delta in itertools.product(("linear", "quadratic"), (0.05, 0.025)):
        privacy = Privacy("bridge", delta, units="natural")
        problem = Problem(cube(2, low=-1), runs=RUNS, model=Model(model), privacy=privacy)
        psa = solve(problem, method="psa").value
        for rule, is_strict in ((">=", False), (">", True)):
            shares = [exchange(model, delta, is_strict, seed) / psa for seed in range(RESTARTS)]
            print(f"{model:10}gap {rule:2} {delta:<6}{np.median(shares):7.3f}{max(shares):7.3f}")


if __name__ == "__main__":
    main()
