"""Sets of diameter below delta, which hold one run at most: one shape, at every place of a lattice.

Sums over them are convolutions, so their cost does not grow with the shape's size.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import fft

from elbowroom.arrays import Floats, Ints
from elbowroom.bounds import separation
from elbowroom.validated.numerics import NumericProblem

MOST_DIMENSIONS = 5


def pitches(numeric: NumericProblem, sides: Ints, count: int) -> Floats:
    """The lattice's scaled spacing on each factor, or 0 if distance is not priced on it.

    Among lattices of about `count` bins, it takes that whose bins fill a ball best.
    """
    spacing, pitch = numeric.spacing, np.zeros(len(sides))
    if spacing is None or not spacing.is_distance or spacing.delta is None:
        return pitch
    measured = np.flatnonzero(spacing.stretch)
    if len(measured) > MOST_DIMENSIONS:
        return pitch
    stretch, free = spacing.stretch, []
    for k in measured:
        levels = numeric.axes.levels[k]
        if levels is not None and len(levels) <= sides[k] and _is_even(levels):
            pitch[k] = 1 / (len(levels) - 1)
            count //= len(levels)
        else:
            free.append(k)
    if not free:
        return pitch
    is_cut = [k not in measured and numeric.axes.levels[k] is None for k in range(len(sides))]
    room = max(count / math.prod(sides[is_cut].tolist()), 1)
    if not numeric.axes.is_discrete[free].any():
        room = math.prod(sides[free].tolist())
    size = (np.prod(stretch[free]) / room) ** (1 / len(free))
    reach = float(separation.distance(spacing, np.median(spacing.delta(numeric.region.probes))))
    best, chosen = -1.0, pitch
    tried = {tuple(np.ceil(stretch[free] / (size * x))) for x in np.linspace(0.97, 1.15, 10)}
    for bins in sorted(tried):
        pitch = pitch.copy()
        pitch[free] = 1 / np.array(bins)
        steps = (pitch * stretch)[measured]
        filled = len(ball(steps, steps * np.isin(measured, free), reach)) * np.prod(steps)
        if filled > best:
            best, chosen = filled, pitch
    return chosen


def _is_even(levels: Floats) -> bool:
    return len(levels) > 1 and np.abs(levels - np.linspace(0, 1, len(levels))).max() < 1e-13


def ball(steps: Floats, widths: Floats, diameter: float) -> Ints:
    """The offsets (n, k) of bins that lie in an open ball, for the centre that takes most.

    Bins are `steps` apart, and `widths` wide.
    """
    ends = np.minimum(diameter / 2 / steps + 1, (4e5 ** (1 / len(steps)) - 1) / 2).astype(np.int64)
    best = np.zeros((0, len(steps)), np.int64)
    for centre in itertools.product((0, 0.5), repeat=len(steps)):
        parts = [
            (np.abs(np.arange(-end, end + 1) - middle) * step + width / 2) ** 2
            for end, middle, step, width in zip(ends, centre, steps, widths, strict=True)
        ]
        inside = sum(np.ix_(*parts)) < (max(diameter, 0) / 2) ** 2
        if np.count_nonzero(inside) > len(best):
            best = np.argwhere(inside) - ends
    return best


class Balls:
    """A `PricedSets` for the cells `members`, whose deltas are all `delta` or more."""

    def __init__(
        self,
        numeric: NumericProblem,
        low: Floats,
        high: Floats,
        pitch: Floats,
        members: Ints,
        delta: float,
    ) -> None:
        assert numeric.spacing is not None
        measured = np.flatnonzero(pitch)
        self._cells, self._members = len(low), members
        low, high, pitch = low[members][:, measured], high[members][:, measured], pitch[measured]
        spans = np.round(1 / pitch).astype(np.int64)
        on_nodes = (np.abs(low / pitch - np.round(low / pitch)) < 1e-11).all(axis=0)
        on_nodes &= (low == high).all(axis=0)
        self._shape = tuple(spans + on_nodes)
        bins = np.minimum((low + high) / 2 / pitch + on_nodes / 2, spans + on_nodes - 1)
        bins = bins.astype(np.int64)
        # Widths are measured, not assumed, so the proof does not depend on how cells were cut.
        widths = (high - bins * pitch).max(axis=0) - (low - bins * pitch).min(axis=0) + 1e-14
        stretch = numeric.spacing.stretch[measured]
        reach = float(separation.distance(numeric.spacing, delta))
        offsets = ball(pitch * stretch, widths * stretch, reach)
        offsets = offsets[(np.abs(offsets) < self._shape).all(axis=1)]
        self.overlap = len(offsets)
        padding = np.abs(offsets).max(axis=0, initial=0)
        self._padded = [fft.next_fast_len(int(n), real=True) for n in self._shape + padding]
        stencil = np.zeros(self._padded)
        stencil[tuple(offsets.T)] = 1
        self._spectrum = fft.rfftn(stencil)
        self._bins = np.ravel_multi_index(tuple(bins.T), self._shape)
        self.room = np.ones(math.prod(self._shape))
        self.cost = 1e-4 + 4e-8 * stencil.size

    def load(self, weights: Floats) -> Floats:
        filled = np.bincount(self._bins, weights[self._members], len(self.room)).astype(float)
        return self._convolved(filled, self._spectrum.conj())

    def charge(self, prices: Floats) -> Floats:
        charges = np.zeros(self._cells)
        charges[self._members] = self._convolved(prices, self._spectrum)[self._bins]
        return charges

    def inherited(self, coarser: Balls, prices: Floats) -> Floats:
        """The `prices` of a `coarser` lattice, spread over this one."""
        nearest = [
            ((np.arange(new) + 0.5) * old / new).astype(np.int64)
            for new, old in zip(self._shape, coarser._shape, strict=True)
        ]
        spread = prices.reshape(coarser._shape)[np.ix_(*nearest)].ravel()
        return spread * (prices.sum() / max(spread.sum(), 1e-300))

    def _convolved(self, values: Floats, spectrum: Floats) -> Floats:
        product = fft.rfftn(values.reshape(self._shape), self._padded) * spectrum
        return fft.irfftn(product, self._padded)[tuple(map(slice, self._shape))].ravel()
