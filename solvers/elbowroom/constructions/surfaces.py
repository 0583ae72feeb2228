"""Designs for second-order models, on [-1, 1] and without their centre runs.

Those of Box and Wilson (1951), Box and Behnken (1960), and Jones and Nachtsheim (2011).
"""

from __future__ import annotations

import itertools

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.constructions.hadamard import conference

BOX_BEHNKEN_FACTORS = range(3, 8)
_BLOCKS = {
    6: [(0, 1, 3), (1, 2, 4), (2, 3, 5), (0, 3, 4), (1, 4, 5), (0, 2, 5)],
    7: [(k, (k + 1) % 7, (k + 3) % 7) for k in range(7)],
}


def composite(cube: Floats, *, is_rotatable: bool) -> Floats:
    """A two-level fraction, and the axial runs. To be rotatable, the fraction shrinks."""
    runs, factors = cube.shape
    axial = np.kron(np.eye(factors), [[-1], [1]])
    return np.vstack([cube / (runs**0.25 if is_rotatable else 1), axial])


def box_behnken(factors: int) -> Floats:
    rows = []
    for block in _BLOCKS.get(factors) or itertools.combinations(range(factors), 2):
        for signs in itertools.product((-1, 1), repeat=len(block)):
            rows.append(np.zeros(factors))
            rows[-1][list(block)] = signs
    return np.array(rows)


def definitive_screening(factors: int, runs: int) -> Floats | None:
    """A conference matrix and its fold-over: no main effect is aliased with a second-order one."""
    matrix = conference(runs // 2) if runs % 2 == 0 and runs >= 2 * factors else None
    if matrix is None:
        return None
    return np.asarray(np.kron(matrix[:, :factors], [[1], [-1]]) + 0.0)
