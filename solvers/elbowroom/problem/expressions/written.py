"""A factor's settings as the run sheet has them.

Searches work on [0, 1], and the way back to the factor's units is off in the last digit: hour 14
returns as 13.999999999999998. That is enough to change ``floor(hour/14)``. So a value that is
within rounding of a level, an end of the range or a short decimal is taken for that number.
"""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats

DIGITS = 14
"""A short decimal has this many significant digits, counted at the largest end of the range."""

POWERS_OF_TEN = np.array([float(10**k) for k in range(64)])

COUNT, NOISE, DECIMALS, IS_LOG, FIRST_KNOWN = range(5)
"""The places in a table. It is one flat array, so that kernels can read it."""


def setting_table(known: Floats, noise: float, decimals: int, is_log: bool) -> Floats:
    """`known` are the rising levels or ends, and `noise` is the most that rounding moves a value.

    Short decimals have so many `decimals`; there are none if that is negative. On a log scale,
    `noise` is a share of the value, and `decimals` is for values from 1 to 10.
    """
    return np.concatenate([[len(known), noise, decimals, is_log], known])


def as_written(values: Floats, table: Floats) -> Floats:
    """It never falls as a value rises, which interval arithmetic relies on."""
    known = table[FIRST_KNOWN : FIRST_KNOWN + int(table[COUNT])]
    noise, decimals = table[NOISE], table[DECIMALS]
    with np.errstate(all="ignore"):
        if table[IS_LOG]:
            noise, decimals = noise * values, decimals - np.floor(np.log10(values))
        has_decimals = (decimals >= 0) & (decimals < len(POWERS_OF_TEN))
        power = POWERS_OF_TEN[np.where(has_decimals, decimals, 0).astype(np.int64)]
        short = np.rint(values * power) / power + 0.0  # Adding 0 turns -0 into 0.
        found = np.where(has_decimals & (np.abs(short - values) <= noise), short, values)

        place = np.searchsorted(known, values)
        below = np.where(place > 0, known.take(place - 1, mode="clip"), -np.inf)
        above = np.where(place < len(known), known.take(place, mode="clip"), np.inf)
        nearest = np.where(values - below < above - values, below, above)
        return np.where(np.abs(nearest - values) <= noise, nearest, np.clip(found, below, above))


def largest_shift(values: Floats, table: Floats) -> Floats:
    """The most by which `as_written` moves anything up to these `values`."""
    return table[NOISE] * (np.abs(values) if table[IS_LOG] else np.ones_like(values))
