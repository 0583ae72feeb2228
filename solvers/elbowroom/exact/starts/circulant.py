"""Matrices of 1 and -1 made of circulant blocks and a border, searched for a large det X'X.

The Fourier transform splits such a matrix into a small one for each frequency, with an entry for
each block. A change of sign is then a change of one entry in each, whose effect has a closed form.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints

_RIDGE = 1e-3
_WIDEST_BORDER = 4


class CirculantForm(NamedTuple):
    """Blocks of this `order`, in `rows` and `columns`, and then those of a border.

    If it `is_paired`, the two blocks A and B of its one column make [[A, -B'], [B, A']], whose
    halves are orthogonal. Most largest determinants of an order 4k + 2 have that form.
    """

    order: int
    rows: int
    columns: int
    border_rows: int
    border_columns: int
    is_paired: bool = False


def shapes_for(runs: int, terms: int) -> list[CirculantForm]:
    """Those in which no frequency has more columns than rows."""
    found = [CirculantForm(runs // 2, 2, 1, 0, 0, is_paired=True)] if runs % 4 == 2 else []
    for order in range(3, runs + 1):
        (rows, spare_rows), (columns, spare) = divmod(runs, order), divmod(terms, order)
        if spare > _WIDEST_BORDER:  # Make whole blocks, and drop some columns afterwards.
            columns, spare = columns + 1, 0
        is_regular = 0 < columns <= rows and columns + spare <= rows + spare_rows
        if is_regular and spare_rows <= min(rows, _WIDEST_BORDER) and rows <= 12:
            found.append(CirculantForm(order, rows, columns, spare_rows, spare))
    return found


class Circulants:
    """So many tabu `walks`, side by side. `signs` holds the first row of each block.

    A block of the border is constant, so only its first sign counts.
    """

    def __init__(self, shape: CirculantForm, walks: int, rng: np.random.Generator) -> None:
        self.shape, self.rng, self._step = shape, rng, 0
        order, rows, columns = shape[:3]
        size = (walks, rows + shape.border_rows, columns + shape.border_columns, order)
        self.signs = rng.choice([-1.0, 1.0], size)
        self._weights = np.zeros(size[1:])  # Of each sign, in its block's entry at frequency 0.
        self._weights[..., 0] = 1
        self._weights[:rows, :, 0] = self._weights[:, :columns, 0] = np.sqrt(order)
        self._weights[:rows, :columns] = 1
        frequencies = np.arange(1, order // 2 + 1)
        self._waves = np.exp(2j * np.pi * np.outer(frequencies, np.arange(order)) / order)
        self._twins = np.where(2 * frequencies == order, 1.0, 2.0)
        self._barred = np.where(np.broadcast_to(self._weights, size) > 0, 0, np.inf)
        self._tenure = 2 + int(np.sqrt(np.count_nonzero(self._weights)) / 2)
        self.best, self.highest = self.signs[0].copy(), -np.inf

    @property
    def step_cost(self) -> float:
        return 1.5e-4 + (2e-8 + 8e-9 * len(self._waves)) * self.signs.size

    def step(self) -> None:
        """Each walk makes its best change of sign that undoes no recent one."""
        (rows, columns), signs = self.shape[1:3], self.signs
        heights, slopes, curvatures = _sensitivities((signs * self._weights).sum(axis=-1))
        changes = -2 * signs * self._weights
        ratios = (1 + changes * slopes[..., None]) ** 2 + changes**2 * curvatures[..., None]

        core = signs[:, :rows, :columns]
        logs, slopes, curvatures = _sensitivities(np.moveaxis(core @ self._waves.T, -1, 0))
        heights += self._twins @ logs
        level = 1 + 4 * (slopes.real**2 + slopes.imag**2 + curvatures)
        for k, wave in enumerate(self._waves):
            ratio = level[k, ..., None] - 4 * core * (slopes[k, ..., None] * wave).real
            ratios[:, :rows, :columns] *= ratio ** self._twins[k]

        if heights.max() > self.highest + 1e-9:
            self.best, self.highest = signs[heights.argmax()].copy(), heights.max()
        ratios[self._barred > self._step] = -1
        walks = np.arange(len(signs))
        chosen = ratios.reshape(len(signs), -1).argmax(axis=1)
        signs.reshape(len(signs), -1)[walks, chosen] *= -1
        self._step += 1
        rests = self.rng.integers(1, 2 * self._tenure, len(signs))
        self._barred.reshape(len(signs), -1)[walks, chosen] = self._step + rests

    def matrix(self) -> Floats:
        """The best one met."""

        def places(blocks: int, border: int) -> tuple[Ints, Ints]:
            block, shift = divmod(np.arange(blocks * order), order)
            return np.append(block, blocks + np.arange(border)), np.pad(shift, (0, border))

        order, rows, columns, border_rows, border_columns, is_paired = self.shape
        (down, i), (across, j) = places(rows, border_rows), places(columns, border_columns)
        shifts = (j - i[:, None]) % order * np.outer(down < rows, across < columns)
        matrix = self.best[down[:, None], across, shifts]
        if is_paired:
            return np.hstack([matrix, np.vstack([-matrix[order:].T, matrix[:order].T])])
        return matrix


def _sensitivities(matrices: Any) -> tuple[Floats, Any, Floats]:
    """log det X*X of real or complex matrices, and two numbers s and c for each entry.

    Adding z to the entry multiplies the determinant by |1 + z s|² + |z|² c.
    """
    adjoint = matrices.conj().swapaxes(-1, -2)
    gram = adjoint @ matrices + _RIDGE * np.eye(matrices.shape[-1])
    inverse = np.linalg.inv(gram)
    slopes = (inverse @ adjoint).swapaxes(-1, -2)
    slack = 1 - (slopes * matrices).real.sum(axis=-1)
    variances = np.einsum("...kk->...k", inverse).real
    return np.linalg.slogdet(gram)[1], slopes, slack[..., None] * variances[..., None, :]
