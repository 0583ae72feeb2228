"""Whether a column is in its factor's unit, and what its percentages mean."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.parts import Factor
from elbowroom.problem.tables.headings import is_same_unit


class Conversion(NamedTuple):
    """A column's numbers over `divisor` are the settings. `notice` says what that assumes."""

    divisor: float = 1
    notice: str = ""


def conversion(place: str, factor: Factor, unit: str, numbers: Floats) -> Conversion:
    """For a column in `unit`, which may be unknown. Raises ProblemError if the factor's differs."""
    column, is_percent = f"the column {factor.name}", is_same_unit(unit, "%")
    largest = np.abs(numbers).max()
    size = max(abs(x or 0) for x in factor.values or (factor.low, factor.high))
    takes_percent = "%" in factor.unit or is_same_unit(factor.unit, "%")  # Such as "% w/w".
    are_both_given = unit and factor.unit
    if are_both_given and not (is_same_unit(unit, factor.unit) or (is_percent and takes_percent)):
        message = f"{column} is in {unit}, and the factor is in {factor.unit}"
        raise refusal(place, message, "Convert the column, or give both the same unit.")
    if is_percent and not factor.unit:
        if largest > (size if size <= 1 else 10 * size):  # The range is that of a fraction.
            return Conversion(100, f"{column} has percentages, read as fractions: 5% is 0.05.")
        return Conversion(1, f"{column} has percentages, read as shown: 5% is 5.")
    if unit and not factor.unit:
        return Conversion(1, f"{column} is in {unit}, and the factor has no unit to compare.")
    if takes_percent and not unit and size >= 10 and 0 < largest <= 1:
        advice = "If it has fractions, multiply it by 100."
        return Conversion(1, f"{column} was read in %, but is nowhere above 1. {advice}")
    return Conversion()
