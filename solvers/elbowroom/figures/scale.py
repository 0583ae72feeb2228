"""What an axis measures. pyqtgraph and matplotlib choose its ticks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.axes import Axes
from elbowroom.problem.parts import Factor


class Scale(NamedTuple):
    """`low` and `high` are the values at the places 0 and 1 of a panel's plane.

    An axis with `labels` marks those places only, and a `whole` one marks whole numbers only.
    """

    caption: str = ""
    low: float = 0
    high: float = 1
    is_log: bool = False
    labels: tuple[tuple[float, str], ...] = ()
    whole: bool = False
    suffix: str = ""

    @classmethod
    def of(cls, axes: Axes, k: int) -> Scale:
        factor, low, high = axes.factors[k], float(axes.low[k]), float(axes.high[k])
        labels = tuple((n / high, name) for n, name in enumerate(factor.categories or ()))
        return cls(caption_of(factor), low, high, bool(axes.is_log[k]), labels)

    @classmethod
    def of_logarithms(cls, caption: str = "") -> Scale:
        """For places that are the decimal logarithms of the values."""
        return cls(caption, 1, 10, is_log=True)

    def values(self, places: Floats) -> Floats:
        if self.is_log:
            return self.low * (self.high / self.low) ** np.asarray(places, float)
        return self.low + np.asarray(places, float) * (self.high - self.low)

    def text(self, value: float) -> str:
        return number_text(value, 12).replace("-", "−") + self.suffix


def caption_of(factor: Factor, separator: str = " ") -> str:
    return f"{factor.name}{separator}({factor.unit})" if factor.unit else factor.name


def number_text(value: float, digits: int = 6) -> str:
    """As one would write it down: 275,000 and 0.00005, with an exponent only at the extremes."""
    if value != 0 and not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    if abs(value) >= 10_000:
        return f"{value:,.{max(digits, len(str(round(abs(value)))))}g}"
    return np.format_float_positional(value + 0.0, max(digits, 4), fractional=False, trim="-")
