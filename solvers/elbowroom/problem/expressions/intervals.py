"""Interval arithmetic: the range within which an expression stays over a box."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.problem.expressions.expressions import OPERATIONS
from elbowroom.problem.expressions.program import OPCODES, Program
from elbowroom.problem.expressions.written import as_written

Interval = tuple[Floats, Floats]

_RISING = ("exp", "tanh", "floor", "sign", "min", "max", "+")
_RISING_FROM_ZERO = ("log", "log10", "sqrt")


def enclose(program: Program, low: Floats, high: Floats) -> Interval:
    """Lower and upper bounds (n, outputs) on the outputs over n boxes with corners (n, d).

    They hold wherever the expression is defined. Rounding is monotone, so they also hold for the
    values as computed.
    """
    values: list[Interval] = []
    with np.errstate(all="ignore"):
        instructions = program.instructions.tolist()
        for (opcode, a, b), constant in zip(instructions, program.constants, strict=True):
            operation = OPCODES[opcode]
            if operation == "number":
                least = most = np.full(len(low), constant)
            elif operation == "name":
                least, most = low[:, a], high[:, a]
            elif operation == "as written":
                least, most = (as_written(end, program.table_of(b)) for end in values[a])
            elif operation == "*" and a == b:
                least, most = _power(values[a], (np.full(len(low), 2.0),) * 2)
            else:
                least, most = _apply(operation, [values[k] for k in (a, b) if k >= 0])
            values.append(
                (np.where(np.isnan(least), -np.inf, least), np.where(np.isnan(most), np.inf, most))
            )
    lows, highs = zip(*(values[register] for register in program.outputs), strict=True)
    return np.column_stack(lows), np.column_stack(highs)


def _apply(operation: str, operands: list[Interval]) -> Interval:
    (a, b), (c, d), function = operands[0], operands[-1], OPERATIONS[operation]
    if operation in _RISING:
        return function(*(x for x, _ in operands)), function(*(x for _, x in operands))
    if operation in _RISING_FROM_ZERO:
        return function(np.maximum(a, 0)), function(np.maximum(b, 0))
    if operation == "-":
        return a - d, b - c
    if operation in ("*", "chain"):
        return _over_corners(OPERATIONS["chain"], a, b, c, d)
    if operation == "/":
        return _unless((c <= 0) & (d >= 0), _over_corners(np.divide, a, b, c, d))
    if operation == "^":
        return _power((a, b), (c, d))
    if operation == "abs":
        return _magnitude(a, b)
    if operation == "tan":
        return _unless(_passes(a, b, np.pi / 2, np.pi), (np.tan(a), np.tan(b)))
    peak = np.pi / 2 if operation == "sin" else 0.0
    least, most = np.minimum(function(a), function(b)), np.maximum(function(a), function(b))
    return (
        np.where(_passes(a, b, peak + np.pi, 2 * np.pi), -1.0, least),
        np.where(_passes(a, b, peak, 2 * np.pi), 1.0, most),
    )


def _over_corners(
    function: Callable[..., Floats], a: Floats, b: Floats, c: Floats, d: Floats
) -> Interval:
    corners = [function(x, y) for x in (a, b) for y in (c, d)]
    return np.min(corners, axis=0), np.max(corners, axis=0)


def _unless(is_unbounded: Bools, interval: Interval) -> Interval:
    return np.where(is_unbounded, -np.inf, interval[0]), np.where(is_unbounded, np.inf, interval[1])


def _magnitude(a: Floats, b: Floats) -> Interval:
    return np.maximum(np.maximum(a, -b), 0), np.maximum(-a, b)


def _passes(a: Floats, b: Floats, place: float, period: float) -> Bools:
    """Whether [a, b] holds `place` plus a whole number of periods, or comes very close."""
    return np.floor((b - place) / period + 1e-9) >= np.ceil((a - place) / period - 1e-9)


def _power(base: Interval, exponent: Interval) -> Interval:
    (a, b), (c, d) = base, exponent
    is_whole = (c == d) & (c % 1 == 0)
    is_even = is_whole & (c % 2 == 0)
    small, large = _magnitude(a, b)
    # A negative base has only whole powers, and an even one sees only its size.
    start = np.where(is_even, small, np.where(is_whole, a, np.maximum(a, 0)))
    end = np.where(is_even, large, np.where(is_whole, b, np.maximum(b, 0)))
    crosses_pole = is_whole & ~is_even & (c < 0) & (a <= 0) & (b >= 0)
    # numpy has several ways to take a power, which differ in the last place.
    least, most = (
        np.where(x % 1 == 0, x, x + side * 1e-15 * np.abs(x))
        for side, x in zip((-1, 1), _over_corners(np.power, start, end, c, d), strict=True)
    )
    return _unless(crosses_pole | ((a < 0) & (c < d)), (least, most))
