"""Array types, and the one tolerance within which rules hold."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

TOLERANCE = 1e-9
"""The relative slack on every limit, distance and constraint.

The checker allows it, so every list of a grid's points, ceiling and refusal must allow it too.
"""

SLACK = 1e-12
"""What a search allows itself where a setting is continuous, and so can be put on the very edge."""


def significant(values: Floats, digits: int) -> Floats:
    """Positive `values` rounded to this many significant digits."""
    places = digits - 1 - np.floor(np.log10(np.maximum(values, 1e-280)))
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return np.asarray(np.round(values * up / down) / up * down)


def rounded_down(value: float, digits: int = 4) -> float:
    unit = 10.0 ** (np.floor(np.log10(max(value, 1e-300))) - digits + 1)
    return float(f"{np.floor(value / unit * (1 + 1e-10)) * unit:.{digits}g}")


def rounded_up(value: float, digits: int = 4) -> float:
    unit = 10.0 ** (np.floor(np.log10(value)) - digits + 1)
    return float(f"{np.ceil(value / unit * (1 - 1e-12)) * unit:.{digits}g}")


def padded(lists: list[Floats]) -> tuple[Floats, Ints]:
    """Lists of numbers as the rows of one array, and their lengths."""
    counts = np.array([len(values) for values in lists], np.int64)
    table = np.zeros((len(lists), counts.max(initial=0)))
    for row, values in zip(table, lists, strict=True):
        row[: len(values)] = values
    return table, counts
