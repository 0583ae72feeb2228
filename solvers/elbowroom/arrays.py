"""Array types, and the one tolerance within which rules hold."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

TOLERANCE = 1e-9
"""The relative slack that the checker allows on every limit, distance and constraint."""


def significant(values: Floats, digits: int) -> Floats:
    """Positive `values` rounded to this many significant digits."""
    places = digits - 1 - np.floor(np.log10(np.maximum(values, 1e-280)))
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return np.asarray(np.round(values * up / down) / up * down)
