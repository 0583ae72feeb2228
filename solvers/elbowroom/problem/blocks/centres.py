"""Which runs of a design in blocks are its centre runs."""

from __future__ import annotations

from typing import Any

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.blocks.structure import BlockStructure


def centre_rows(
    blocks: BlockStructure, centre: Floats, earlier: Floats, design: Floats | None = None
) -> Ints:
    """A row for each of the scaled `centre` runs; with a `design`, one that is at that point.

    They are shared out evenly in each layer, but go in as few blocks as can hold them if those have
    hard factors. Raises ProblemError if there is no room.
    """
    runs, rows = len(blocks), np.full(len(centre), -1)
    settings = np.full((runs, centre.shape[1]), np.nan)
    settings[: len(earlier)] = earlier
    settings = blocks.tied(settings)
    is_free = np.arange(runs) >= len(earlier)
    is_centre = np.zeros(runs, bool)
    is_centre[: len(earlier)] = are_among(earlier, centre)
    for c in np.lexsort(centre.T):
        fits = is_free & ~(np.abs(settings - centre[c]) > TOLERANCE).any(axis=1)
        if design is not None:
            fits &= are_among(design, centre[[c]])
        if not fits.any():
            message = "the blocks have no room for them at the centre of the hard factors"
            raise refusal("design.centre_runs", message, "Ask for fewer, or use more blocks.")
        keys: list[Any] = []
        for layer in blocks.layers:
            centres, room = (np.bincount(layer.labels, x)[layer.labels] for x in (is_centre, fits))
            keys += [centres == 0, -room] if layer.is_hard.any() else [centres]
        rows[c] = row = np.lexsort([*keys[::-1], ~fits])[0]
        is_free[row], is_centre[row] = False, True
        for layer in blocks.layers:
            is_set = np.ix_(layer.labels == layer.labels[row], layer.is_hard)
            settings[is_set] = centre[c, layer.is_hard]
    return rows


def are_spread(blocks: BlockStructure, centre: Floats, earlier: Floats, design: Floats) -> bool:
    """Whether a design that has the centre runs has them shared out as `centre_rows` would."""
    wanted, found = (centre_rows(blocks, centre, earlier, x) for x in (None, design))
    for layer in blocks.layers:
        best, own = (np.unique(layer.labels[x], return_counts=True)[1] for x in (wanted, found))
        if len(own) > len(best) if layer.is_hard.any() else (own @ own) > (best @ best):
            return False
    return True


def are_among(points: Floats, others: Floats) -> Bools:
    """Which of the scaled `points` are one of the `others`."""
    is_same = [np.abs(points - x).max(axis=1) <= TOLERANCE for x in np.unique(others, axis=0)]
    return np.asarray(np.any(is_same, axis=0)) if is_same else np.zeros(len(points), bool)
