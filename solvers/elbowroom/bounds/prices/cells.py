"""Boxes that between them hold every place where a new run may be."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from elbowroom.arrays import TOLERANCE, Floats, Ints
from elbowroom.bounds import separation
from elbowroom.bounds.prices.balls import pitches
from elbowroom.problem.region.boxes import trimmed
from elbowroom.problem.rules.box_strata import possible_strata
from elbowroom.validated.numerics import NumericProblem

_FEWEST_PIECES = 5


@dataclass(frozen=True)
class Cells:
    """Corners (n, d), and each cell's label under each quota, as (quotas, n).

    A box that meets several strata is listed once for each. `pitch` is the spacing of the lattice
    on which a minimum distance is priced, for each factor. If `are_points`, cells have no width.
    """

    low: Floats
    high: Floats
    labels: Floats
    pitch: Floats

    def __len__(self) -> int:
        return len(self.low)

    @property
    def are_points(self) -> bool:
        return bool((self.low == self.high).all())


def cells_of(numeric: NumericProblem, count: int) -> Cells | None:
    """About `count` cells, or None if that is too few to tell the factors' settings apart."""
    region, d = numeric.region, len(numeric.axes)
    levels = [separation.open_levels(numeric, k) for k in range(d)]
    sides = _sides(numeric, levels, count)
    pitch = pitches(numeric, sides, count)
    if region.table is not None:
        if len(region.table.rows) > count:
            return None
        low = high = region.table.rows
    else:
        sizes = np.array([math.inf if x is None else len(x) for x in levels])
        fewest = np.where(numeric.axes.is_category, sizes, np.minimum(sizes, _FEWEST_PIECES))
        if (sides < fewest).any():
            return None
        gaps, ends = separation.gaps(numeric, separation.least_delta(numeric)), []
        for k in range(d):
            edges = np.linspace(0, 1, sides[k] + 1)
            if sizes[k] > sides[k] and pitch[k]:
                edges = np.linspace(0, 1, round(1 / pitch[k]) + 1)
            elif sizes[k] > sides[k] and gaps[k]:
                rising = separation.gap_edges(gaps[k], sides[k])
                edges = np.union1d(rising[rising < 0.5], 1 - rising[rising < 0.5])
            ends.append(separation.pieces(edges, levels[k]))
        low, high = (
            np.stack(np.meshgrid(*side, indexing="ij"), axis=-1).reshape(-1, d)
            for side in zip(*ends, strict=True)
        )
        if not region.is_box:
            low, high, is_left = trimmed(region, low, high)
            low, high = low[is_left], high[is_left]
    kept = np.flatnonzero(~separation.is_taken(numeric, low, high))
    labels = np.empty((0, len(kept)))
    for quota in numeric.all_quotas:
        rows, found = possible_strata(quota, low[kept], high[kept], 4 * TOLERANCE)
        kept, labels = kept[rows], np.vstack([labels[:, rows], found])
        if len(kept) > 8 * count:
            return None
    return Cells(low[kept], high[kept], labels, pitch) if len(kept) else None


def _sides(numeric: NumericProblem, levels: list[Floats | None], count: int) -> Ints:
    """The number of pieces of each factor. Those with few levels leave room for the others."""
    sizes = np.array([math.inf if x is None else len(x) for x in levels])
    sides, room = np.ones(len(sizes), np.int64), float(count)
    order = np.lexsort((sizes, ~numeric.axes.is_category))
    for done, k in enumerate(order):
        share = room if numeric.axes.is_category[k] else room ** (1 / (len(sizes) - done))
        sides[k] = max(min(sizes[k], share + 1e-9), 1)
        room /= sides[k]
    return sides
