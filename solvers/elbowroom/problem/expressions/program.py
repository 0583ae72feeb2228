"""Expressions flattened to a list of instructions: data that numpy or a kernel can run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.problem.expressions.expressions import OPERATIONS, Node, number

OPCODES = ("number", "name", *OPERATIONS)
AS_WRITTEN = OPCODES.index("as written")
_FUNCTIONS = dict(enumerate(OPERATIONS.values(), 2))
# The most points, and intermediate values, at a time, so that they stay in the cache.
_CHUNK, _NUMBERS = 8192, 500_000


class Program(NamedTuple):
    """Instruction k is (opcode, a, b) and fills register k from registers a and b.

    A number is `constants[k]`, a name is coordinate a of the point, and b is -1 where unused.
    A table is the number that says where it starts in `tables`.
    """

    instructions: Ints
    constants: Floats
    outputs: Ints
    tables: Floats

    def table_of(self, register: int) -> Floats:
        return self.tables[int(self.constants[register]) :]


def assemble(roots: Sequence[Node], names: Sequence[str]) -> Program:
    """One program with an output for each root. A shared part is computed once."""
    registers: dict[tuple[int, int, int, float], int] = {}
    done: dict[Node, int] = {}
    tables = [np.empty(0)]

    def visit(node: Node) -> int:
        if node.table is not None and node not in done:
            done[node] = visit(number(sum(map(len, tables))))
            tables.append(node.table)
        if node not in done:
            named = [names.index(node.name)] if node.operation == "name" else []
            a, b, *_ = [*named, *map(visit, node.operands), -1, -1]
            key = (OPCODES.index(node.operation), a, b, node.value)
            done[node] = registers.setdefault(key, len(registers))
        return done[node]

    outputs = np.array([visit(root) for root in roots], np.int64)
    instructions = np.array([key[:3] for key in registers], np.int64).reshape(-1, 3)
    constants = np.array([key[3] for key in registers], float)
    return Program(instructions, constants, outputs, np.concatenate(tables))


def run(program: Program, points: Floats) -> Floats:
    """The outputs at each of n points, as (n, outputs). Undefined values are NaN or infinite."""
    result = np.empty((len(points), len(program.outputs)))
    size = min(max(_NUMBERS // (len(program.constants) + 1), 512), _CHUNK)
    for start in range(0, len(points), size):
        columns = np.ascontiguousarray(points[start : start + size].T)
        values, rows = registers(program, columns), np.empty((result.shape[1], columns.shape[1]))
        for row, register in zip(rows, program.outputs.tolist(), strict=True):
            row[:] = values[register]
        result[start : start + size] = rows.T
    return result


def registers(program: Program, columns: Sequence[Floats] | Floats) -> list[Any]:
    """The value of each instruction, from an array for each name. Those need only broadcast."""
    values: list[Any] = []
    with np.errstate(all="ignore"):
        steps = zip(program.instructions.tolist(), program.constants, strict=True)
        for (opcode, a, b), constant in steps:
            if opcode < 2:
                values.append(columns[a] if opcode else constant)
            elif opcode == AS_WRITTEN:
                values.append(_FUNCTIONS[opcode](values[a], program.table_of(b)))
            elif b < 0:
                values.append(_FUNCTIONS[opcode](values[a]))
            else:
                values.append(_FUNCTIONS[opcode](values[a], values[b]))
    return values
