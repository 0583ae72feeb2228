"""Affine arithmetic (Comba and Stolfi, 1993): an expression over a box, as a plane and an error.

The distance shrinks with the square of the box's width, where a plain interval's shrinks only with
the width. That is what lets a branch and bound close in on a smooth peak.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.expressions.algebra import derivative
from elbowroom.problem.expressions.expressions import JUMPS, apply, symbol
from elbowroom.problem.expressions.intervals import enclose
from elbowroom.problem.expressions.program import OPCODES, Program, assemble, run
from elbowroom.problem.expressions.written import largest_shift

_ROUNDING = 4e-16
_MOST_POWER = 8


class Planes(NamedTuple):
    """Over n boxes, each output is within `error` of ``centre + Σ slopes[k] t[k]``.

    t runs over [-1, 1] across the box. `centre` and `error` are (outputs, n), and `slopes` is
    (d, outputs, n). The error is infinite where nothing is known.
    """

    centre: Floats
    slopes: Floats
    error: Floats


class _Form(NamedTuple):
    """One value's plane, with slopes only for the factors that it depends on, and its range.

    The range is kept too, since the plane of a square can dip below 0 where the square cannot.
    """

    centre: Floats
    slopes: dict[int, Floats]
    error: Floats
    low: Floats
    high: Floats

    @property
    def radius(self) -> Floats:
        return sum(map(np.abs, self.slopes.values()), self.error)


def planes(program: Program, low: Floats, high: Floats) -> Planes:
    """The outputs over boxes with corners (n, d), wherever they are defined."""
    n, d = low.shape
    ranges = enclose(program._replace(outputs=np.arange(len(program.constants))), low, high)
    lows, highs = (np.ascontiguousarray(ends.T) for ends in ranges)
    forms: list[_Form] = []
    with np.errstate(all="ignore"):
        instructions = program.instructions.tolist()
        for (opcode, a, b), least, most in zip(instructions, lows, highs, strict=True):
            operation, middle, half = OPCODES[opcode], (least + most) / 2, (most - least) / 2
            if operation == "name":
                form = _Form(middle, {a: half}, np.zeros(n), least, most)
            elif operation in ("number", *JUMPS):
                form = _Form(middle, {}, half, least, most)
            elif operation == "as written":
                error = forms[a].error + largest_shift(forms[a].high, program.table_of(b))
                form = _Form(forms[a].centre, forms[a].slopes, error, least, most)
                form = _or_interval(form, middle, half)
            else:
                operands = [forms[k] for k in (a, b) if k >= 0]
                form = _Form(*_apply(operation, operands), least, most)
                form = _or_interval(form, middle, half)
            forms.append(form._replace(error=form.error + _ROUNDING * np.maximum(-least, most)))
    outputs = [forms[register] for register in program.outputs]
    slopes = np.zeros((d, len(outputs), n))
    for row, form in enumerate(outputs):
        for k, slope in form.slopes.items():
            slopes[k, row] = slope
    centre, error = np.array([f.centre for f in outputs]), np.array([f.error for f in outputs])
    is_known = np.isfinite(centre) & np.isfinite(error)
    return Planes(np.where(is_known, centre, 0), slopes, np.where(is_known, error, np.inf))


_Plane = tuple[Floats, dict[int, Floats], Floats]


def _apply(operation: str, operands: list[_Form]) -> _Plane:
    a, b = operands[0], operands[-1]
    if operation in ("+", "-"):
        sign = 1.0 if operation == "+" else -1.0
        return a.centre + sign * b.centre, _slopes([1.0, sign], [a, b]), a.error + b.error
    if operation in ("*", "chain"):
        return _product(a, b)
    power = float(b.low[0])
    if operation == "^" and power in range(1, _MOST_POWER + 1) and _is_always(b, power):
        found = a
        for _ in range(int(power) - 1):
            found = _Form(*_product(found, a), a.low, a.high)
        return found.centre, found.slopes, found.error
    return _by_mean_value(operation, operands)


def _is_always(form: _Form, value: float) -> bool:
    return bool((form.low == value).all() and (form.high == value).all())


def _product(a: _Form, b: _Form) -> _Plane:
    centre, rest = a.centre * b.centre, a.radius * b.radius
    if a is b:  # The square of the deviation is not negative.
        rest = rest / 2
        centre = centre + rest
    error = np.abs(a.centre) * b.error + np.abs(b.centre) * a.error + rest
    return centre, _slopes([b.centre, a.centre], [a, b]), error


def _by_mean_value(operation: str, operands: list[_Form]) -> _Plane:
    """The mean value theorem, about the middle of the operands' ranges."""
    value, partials = _programs(operation, len(operands))
    low = np.column_stack([form.low for form in operands])
    high = np.column_stack([form.high for form in operands])
    middle, half = (low + high) / 2, (high - low) / 2
    least, most = enclose(partials, low, high)
    is_fixed = half == 0  # Then its derivative plays no part, and may be undefined.
    rates = np.where(is_fixed, 0, (least + most) / 2).T
    error = np.where(is_fixed, 0, (most - least) / 2 * half).sum(axis=1)
    centre = run(value, middle)[:, 0]
    for rate, form, about in zip(rates, operands, middle.T, strict=True):
        centre = centre + rate * (form.centre - about)
        error = error + np.abs(rate) * form.error
    return centre, _slopes(list(rates), operands), error


@cache
def _programs(operation: str, arity: int) -> tuple[Program, Program]:
    names = ["a", "b"][:arity]
    node = apply(operation, *map(symbol, names))
    return assemble([node], names), assemble([derivative(node, name) for name in names], names)


def _slopes(rates: list[Floats | float], forms: list[_Form]) -> dict[int, Floats]:
    slopes: dict[int, Floats] = {}
    for rate, form in zip(rates, forms, strict=True):
        for k, slope in form.slopes.items():
            slopes[k] = slopes[k] + rate * slope if k in slopes else rate * slope
    return slopes


def _or_interval(form: _Form, middle: Floats, half: Floats) -> _Form:
    """The plain interval takes the plane's place where that is undefined or no closer."""
    is_plain = ~(form.error <= half) | ~np.isfinite(form.centre + form.error)
    if not is_plain.any():
        return form
    return form._replace(
        centre=np.where(is_plain, middle, form.centre),
        slopes={k: np.where(is_plain, 0, slope) for k, slope in form.slopes.items()},
        error=np.where(is_plain, half, form.error),
    )
