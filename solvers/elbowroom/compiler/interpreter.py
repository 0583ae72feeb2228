"""Runs an expression's program inside a kernel, so that nothing is compiled for a problem."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.problem.expressions.program import AS_WRITTEN, OPCODES, Program
from elbowroom.problem.expressions.written import (
    COUNT,
    DECIMALS,
    FIRST_KNOWN,
    IS_LOG,
    NOISE,
    POWERS_OF_TEN,
)

NUMBER, NAME, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX = map(
    OPCODES.index, ("number", "name", "+", "-", "*", "/", "^", "min", "max")
)
EXP, LOG, LOG10, SQRT, SIN, COS, TAN, TANH, ABS, FLOOR = map(
    OPCODES.index, ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "tanh", "abs", "floor")
)


_STEP = 1e-6


@inner_kernel
def execute(program: Program, point: Floats, registers: Floats) -> None:
    """Fill `registers`. Output k is then ``registers[program.outputs[k]]``."""
    steps = program.instructions
    for k in range(len(steps)):
        opcode = steps[k, 0]
        if opcode == NUMBER:
            registers[k] = program.constants[k]
        elif opcode == NAME:
            registers[k] = point[steps[k, 1]]
        elif opcode == AS_WRITTEN:
            start = int(registers[steps[k, 2]])
            registers[k] = _as_written(registers[steps[k, 1]], program.tables, start)
        elif steps[k, 2] >= 0:
            registers[k] = _binary(opcode, registers[steps[k, 1]], registers[steps[k, 2]])
        else:
            registers[k] = _unary(opcode, registers[steps[k, 1]])


@inner_kernel
def execute_across(program: Program, varies: Bools, point: Floats, registers: Floats) -> None:
    """`execute` for many values of further names at once: each register is a row.

    Only those that `varies` marks are filled. The others do not depend on the point.
    """
    steps = program.instructions
    for k in range(len(steps)):
        if not varies[k]:
            continue
        opcode, out = steps[k, 0], registers[k]
        if opcode == NAME:
            for c in range(len(out)):
                out[c] = point[steps[k, 1]]
            continue
        a, b = registers[steps[k, 1]], registers[max(steps[k, 2], 0)]
        # The usual operations have loops of their own, which vectorise.
        if opcode in (ADD, SUBTRACT):
            sign = 1.0 if opcode == ADD else -1.0
            for c in range(len(out)):
                out[c] = a[c] + sign * b[c]
        elif opcode == MULTIPLY:
            for c in range(len(out)):
                out[c] = a[c] * b[c]
        elif opcode == DIVIDE:
            for c in range(len(out)):
                out[c] = a[c] / b[c]
        elif opcode == AS_WRITTEN:
            setting = _as_written(a[0], program.tables, int(b[0]))
            for c in range(len(out)):
                out[c] = setting
        elif opcode == EXP:
            for c in range(len(out)):
                out[c] = math.exp(a[c])
        else:
            for c in range(len(out)):
                out[c] = _unary(opcode, a[c]) if steps[k, 2] < 0 else _binary(opcode, a[c], b[c])


@inner_kernel
def _as_written(value: float, tables: Floats, start: int) -> float:
    """`written.as_written` for one value, by the table at `start`."""
    noise, decimals = tables[start + NOISE], tables[start + DECIMALS]
    if tables[start + IS_LOG]:
        noise, decimals = noise * value, decimals - np.floor(math.log10(value))
    low = start + FIRST_KNOWN
    high, below, above = low + int(tables[start + COUNT]), -math.inf, math.inf
    while low < high:
        middle = (low + high) // 2
        if tables[middle] < value:
            low, below = middle + 1, tables[middle]
        else:
            high, above = middle, tables[middle]
    nearest = below if value - below < above - value else above
    if abs(nearest - value) <= noise:
        return nearest
    if 0 <= decimals < len(POWERS_OF_TEN):
        short = np.rint(value * POWERS_OF_TEN[int(decimals)]) / POWERS_OF_TEN[int(decimals)]
        if abs(short - value) <= noise:
            return float(min(max(short, below), above))
    return value


@inner_kernel
def _binary(opcode: int, a: float, b: float) -> float:
    if opcode == ADD:
        return a + b
    if opcode == MULTIPLY:
        return a * b
    if opcode == SUBTRACT:
        return a - b
    if opcode == DIVIDE:
        return a / b
    if opcode == POWER:
        return a * a if b == 2 else math.pow(a, b)
    if opcode == MIN:
        return min(a, b)
    if opcode == MAX:
        return max(a, b)
    return 0.0 if a == 0 or b == 0 else a * b


@inner_kernel
def _unary(opcode: int, a: float) -> float:
    if opcode == EXP:
        return math.exp(a)
    if opcode == LOG:
        return math.log(a)
    if opcode == LOG10:
        return math.log10(a)
    if opcode == SQRT:
        return math.sqrt(a)
    if opcode == SIN:
        return math.sin(a)
    if opcode == COS:
        return math.cos(a)
    if opcode == TAN:
        return math.tan(a)
    if opcode == TANH:
        return math.tanh(a)
    if opcode == ABS:
        return abs(a)
    return float(np.floor(a) if opcode == FLOOR else np.sign(a))


@inner_kernel
def add_gradient(
    program: Program, point: Floats, registers: Floats, weights: Floats, out: Floats
) -> None:
    """Add the gradient of ``weights @ outputs`` to `out`, by differences within the unit cube."""
    for k in range(len(point)):
        here, rise = point[k], 0.0
        high, low = min(here + _STEP, 1.0), max(here - _STEP, 0.0)
        for side in range(2):
            point[k] = low if side else high
            execute(program, point, registers)
            for c in range(len(weights)):
                if weights[c] != 0:
                    rise += (1 - 2 * side) * weights[c] * registers[program.outputs[c]]
        point[k] = here
        out[k] += rise / (high - low)
