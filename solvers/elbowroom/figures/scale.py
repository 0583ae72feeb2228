"""An axis in the user's units, along a coordinate that runs from 0 to 1."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.axes import Axes


class Scale(NamedTuple):
    """With `names`, the values are their positions. A `whole` scale marks whole numbers only."""

    caption: str
    low: float
    high: float
    is_log: bool = False
    names: tuple[str, ...] = ()
    whole: bool = False

    @classmethod
    def of(cls, axes: Axes, k: int) -> Scale:
        factor = axes.factors[k]
        caption = factor.name + f" ({factor.unit})" * bool(factor.unit)
        names = tuple(factor.categories or ())
        return cls(caption, axes.low[k], axes.high[k], bool(axes.is_log[k]), names)

    def ticks(self, start: float = 0, end: float = 1, most: int = 6) -> list[tuple[float, str]]:
        """Places between `start` and `end` that have round values, with their text."""
        start, end, most = max(start, 0), min(end, 1), max(most, 2)
        if start >= end:
            return []
        if self.names:
            named = [(k / self.high, name) for k, name in enumerate(self.names)]
            named = [tick for tick in named if start <= tick[0] <= end]
            return named[:: (len(named) - 1) // most + 1 or 1]
        if self.is_log:
            ratio = self.high / self.low
            values = _round_on_logs(self.low * ratio**start, self.low * ratio**end, most)
            places = np.log(values / self.low) / math.log(ratio)
        else:
            span = self.high - self.low
            values = round_values(self.low + start * span, self.low + end * span, most, self.whole)
            places = (values - self.low) / span
        return [
            (float(u), f"{x:.12g}".replace("-", "−")) for u, x in zip(places, values, strict=True)
        ]


def round_values(low: float, high: float, most: int, whole: bool = False) -> Floats:
    """Multiples of 1, 2 or 5 times a power of ten, in at most about `most` steps."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * k for k in (1, 2, 5, 10) if (high - low) / (power * k) <= most * 1.001)
    step = max(step, 1) if whole else step
    return np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1) * step + 0.0


def _round_on_logs(low: float, high: float, most: int) -> Floats:
    if high < 5 * low:
        return round_values(low, high, most)
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    for leading in ([1, 2, 5], [1]):
        values = np.outer(decades, leading).ravel()
        values = values[(values >= 0.999999 * low) & (values <= 1.000001 * high)]
        if len(values) <= most + 1 or high < 30 * low:
            break
    return values[:: (len(values) - 1) // (most + 1) + 1]
