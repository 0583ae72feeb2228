"""Bridge designs of thesis III.3.1: `auto` in 3 s against `coordinate-exchange` in 60 s."""

from __future__ import annotations

from common import cube, race
from elbowroom import Model, Privacy, Problem

CASES = [(2, 21, kind, delta) for kind in ("linear", "quadratic") for delta in (0.05, 0.025)]
CASES += [(d, 10 * d + 1, "quadratic", 1 / (10 * d)) for d in (4, 6, 8)]

if __name__ == "__main__":
    for dimension, runs, kind, delta in CASES:
        privacy = Privacy("bridge", delta, units="natural")
        problem = Problem(cube(dimension, -1), runs=runs, model=Model(kind), privacy=privacy)
        race(f"{dimension}-D {kind} {delta:.4g}", problem, "coordinate-exchange", 60, 3)
