"""Random numbers inside kernels. The state is an array that the caller owns."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from elbowroom.compiler.compiled import inner_kernel

Rng = NDArray[np.uint64]


def kernel_rng(generator: np.random.Generator) -> Rng:
    return generator.integers(2**63, size=1, dtype=np.uint64)


@inner_kernel
def uniform(rng: Rng) -> float:
    """A number in (0, 1), by the SplitMix64 generator."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    z = rng[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12))) + 0.5) * 2.0**-52


@inner_kernel
def below(rng: Rng, count: int) -> int:
    return min(int(uniform(rng) * count), count - 1)


@inner_kernel
def bell(rng: Rng) -> float:
    """A symmetric number with variance 1: cheaper than a normal one, and as good for a step."""
    return (uniform(rng) - uniform(rng)) * math.sqrt(6)
