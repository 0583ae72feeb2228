"""Array types, and the one tolerance within which rules hold."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

TOLERANCE = 1e-9
"""The relative slack that the checker allows on every limit, distance and constraint."""
