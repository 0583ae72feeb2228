"""Periodic Latin hypercubes. In few factors they are wider spaced than annealing can find."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.compiled import kernel
from elbowroom.kernels.random import Rng, below

MAX_FACTORS = 5


@kernel
def widest_periodic(runs: int, dimension: int, trials: int, rng: Rng) -> Floats:
    """Of some random periodic designs, the one whose closest runs are furthest apart."""
    levels, best = np.zeros((dimension, runs), np.int64), np.zeros((runs, dimension))
    widest = 0
    for i in range(runs):
        levels[0, i] = i
    for _ in range(trials):
        for k in range(1, dimension):
            step, level, turn = 1 + below(rng, runs - 1), below(rng, runs), 1 - 2 * below(rng, 2)
            wraps_late = below(rng, 2) == 0 and math.gcd(step, runs + 1) == 1
            cycle = runs // math.gcd(step, runs)
            for i in range(runs):
                if wraps_late:
                    levels[k, i] = (i + 1) * step % (runs + 1) - 1
                else:  # A step that comes round early moves on by one level each time.
                    levels[k, i] = (level + i * step + turn * (i // cycle)) % runs
        least = 1 << 60
        for lag in range(1, runs):
            if least <= widest or lag * lag >= least:
                break
            for i in range(runs - lag):
                squared = 0
                for k in range(dimension):
                    squared += (levels[k, i + lag] - levels[k, i]) ** 2
                least = min(least, squared)
        if least > widest:
            widest = least
            for i in range(runs):
                for k in range(dimension):
                    best[i, k] = levels[k, i] / (runs - 1)
    return best
