"""Designs for second-order models, on [-1, 1] and without their centre runs.

Those of Box and Wilson (1951), Box and Behnken (1960), and Jones and Nachtsheim (2011).
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.constructions.hadamard import conference

BOX_BEHNKEN_FACTORS = range(3, 8)
_SIGN_STARTS = 8
_BLOCKS = {
    6: [(0, 1, 3), (1, 2, 4), (2, 3, 5), (0, 3, 4), (1, 4, 5), (0, 2, 5)],
    7: [(k, (k + 1) % 7, (k + 3) % 7) for k in range(7)],
}


def composite(cube: Floats, *, is_rotatable: bool) -> Floats:
    """A two-level fraction, and the axial runs. To be rotatable, the fraction shrinks."""
    runs, factors = cube.shape
    axial = np.kron(np.eye(factors), [[-1], [1]])
    return np.vstack([cube / (runs**0.25 if is_rotatable else 1), axial])


def blocking_distance(cube: int, factors: int, cube_centres: int, axial_centres: int) -> float:
    """The axial distance at which squares have one mean in all blocks (Box and Hunter, 1957)."""
    return math.sqrt(cube * (2 * factors + axial_centres) / (2 * (cube + cube_centres)))


def orthogonal_distance(cube: int, runs: int) -> float:
    """The axial distance at which the squares are uncorrelated, in so many runs in all."""
    return math.sqrt((math.sqrt(cube * runs) - cube) / 2)


def box_behnken(factors: int) -> Floats:
    rows = []
    for block in _BLOCKS.get(factors) or itertools.combinations(range(factors), 2):
        for signs in itertools.product((-1, 1), repeat=len(block)):
            rows.append(np.zeros(factors))
            rows[-1][list(block)] = signs
    return np.array(rows)


def box_behnken_blocks(coded: Floats, count: int) -> Ints | None:
    """Each run's block, if there are so many orthogonal ones: 3 for 4 factors, and 2 for more."""
    factors = coded.shape[1]
    if count == 1:
        return np.zeros(len(coded), np.int64)
    if count != {3: 1, 4: 3}.get(factors, 2):
        return None
    if factors > 5:  # Each 2³ is halved by the product of its factors.
        return np.asarray((coded < 0).sum(axis=1) % 2)
    # The pairs of factors fall into sets that have each factor equally often.
    a, b = np.nonzero(coded)[1].reshape(-1, 2).T
    return np.asarray((a ^ b) - 1 if factors == 4 else np.minimum(b - a, 5 - b + a) - 1)


def definitive_screening(factors: int, runs: int) -> Floats | None:
    """A conference matrix and its fold-over: no main effect is aliased with a second-order one."""
    matrix = conference(runs // 2) if runs % 2 == 0 and runs >= 2 * factors else None
    if matrix is None:
        return None
    return np.asarray(np.kron(matrix[:, :factors], [[1], [-1]]) + 0.0)


def with_categories(screening: Floats, is_category: Bools, centre_pairs: int) -> Floats:
    """A definitive screening design with factors of two categories (Jones and Nachtsheim, 2013).

    Centre runs are added in fold-over pairs. Each 0 of such a factor then becomes 1 or -1, and the
    opposite in its pair, changed one at a time for the largest determinant of the main effects.
    """
    half = np.vstack([screening[::2], np.zeros((centre_pairs, len(is_category)))])
    rows, columns = np.nonzero((half == 0) & is_category)
    rng, found = np.random.default_rng(0), []
    for _ in range(_SIGN_STARTS):
        half[rows, columns] = rng.choice([-1, 1], len(rows))
        value, before = np.linalg.slogdet(half.T @ half)[1], -math.inf
        while value > before:
            before = value
            for place in zip(rows, columns, strict=True):
                half[place] *= -1
                if (changed := np.linalg.slogdet(half.T @ half)[1]) > value + 1e-9:
                    value = changed
                else:
                    half[place] *= -1
        found.append((round(value, 9), half.copy()))
    return np.asarray(np.kron(max(found, key=lambda x: x[0])[1], [[1], [-1]]) + 0.0)
