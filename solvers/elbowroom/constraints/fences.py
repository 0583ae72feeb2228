"""For the polish: limits on smooth expressions that keep each run in its strata and the region."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.interpreter import add_gradient, execute
from elbowroom.constraints.strata import Strata, weighted_sum
from elbowroom.problem.expressions.expressions import Node, symbol
from elbowroom.problem.expressions.program import Program, assemble, run

_BEYOND = 1e-7  # How far a run stays from an edge that belongs to another stratum.
_WITHIN = 1e-10  # And from one of its own, which rounding could put on the wrong side.


class RunLimits(NamedTuple):
    """Output f of `program` at run i stays from `low[i, f]` to `high[i, f]`."""

    program: Program
    registers: Floats
    low: Floats
    high: Floats
    forces: Floats


class Edges:
    """Where strata end: the conditions of quotas, and the steps of `floor` and `sign` in `by`."""

    def __init__(self, strata: Strata) -> None:
        self.strata, region, axes = strata, strata.numeric.region, strata.numeric.axes
        settings = [axes.over_scaled(symbol(name)) for name in axes.names]
        found = []
        for q, quota in enumerate(strata.stated if len(region.free_directions) else ()):
            if not axes.is_discrete[quota.factors].all():
                for x in quota.where:
                    excess = weighted_sum(x.coefficients, settings) - float(x.limit)
                    found.append((q, "=" if x.equal else "<=", excess))
                found += [(q, *step) for step in (_steps(quota.by.node) if quota.by else ())]
        self.quotas, self.kinds = [q for q, _, _ in found], [kind for _, kind, _ in found]
        nodes = [node for _, _, node in found]
        # Dividing by its range makes each expression a scaled length, like the other rules.
        self.ranges = np.ptp(run(assemble(nodes, axes.names), region.probes), axis=0) + 1e-300
        scaled = [node / float(size) for node, size in zip(nodes, self.ranges, strict=True)]
        shape = region.shape
        curved = [] if shape is None else [condition.excess for condition in shape.smooth]
        self.program = assemble([*scaled, *curved], axes.names)

    def __len__(self) -> int:
        return len(self.kinds)

    def fences(self, design: Floats, *, all_of_them: bool) -> RunLimits:
        """Around the runs as they stand. Otherwise only for quotas with a stratum at a limit."""
        values = run(self.program, design)
        low, high = np.full(values.shape, -np.inf), np.full(values.shape, np.inf)
        if len(self):
            full, bare = self.strata.at_limits(design)
            for q in set(self.quotas):
                own = np.flatnonzero(np.equal(self.quotas, q)).astype(np.int64)
                quota = self.strata.stated[q]
                keeps_out = all_of_them or full[q] or (quota.by is not None and bare[q])
                keeps_in = all_of_them or bare[q] or (quota.by is not None and full[q])
                is_in = ~np.isnan(quota.labels(design))
                found = self._around(values[:, own], own, is_in & keeps_in, ~is_in & keeps_out)
                low[:, own], high[:, own] = found
        registers, forces = np.zeros(len(self.program.constants)), np.zeros(values.shape[1])
        low, high = np.fmin(low, values), np.fmax(high, values)
        low[:, len(self) :], high[:, len(self) :] = -np.inf, 0
        return RunLimits(self.program, registers, low, high, forces)

    def _around(self, values: Floats, own: Ints, stays_in: Bools, stays_out: Bools) -> Floats:
        """A run that stays out goes on breaking the condition that it breaks most."""
        low, high = limits = np.array([np.full(values.shape, x) for x in (-np.inf, np.inf)])
        kinds = np.array(self.kinds)[own]
        breaches = np.select([kinds == "<=", kinds == "="], [values, np.abs(values)], -np.inf)
        fences = zip(kinds, self.ranges[own], values.T, strict=True)
        for f, (kind, size, value) in enumerate(fences):
            is_held = stays_in | (stays_out & (breaches.argmax(axis=1) == f))
            if kind == "floor":
                step = np.floor(value * size + 1e-12)
                ends = step / size + _WITHIN, (step + 1) / size - _BEYOND
            else:
                side = np.where(stays_in & (kind != "sign"), -1.0 * (kind == "<="), np.sign(value))
                top = np.where(stays_in & (kind == "<="), 0, -_BEYOND)
                ends = (
                    np.where(side < 0, -np.inf, side * _BEYOND),
                    np.where(side > 0, np.inf, -side * top),
                )
            low[is_held, f], high[is_held, f] = ends[0][is_held], ends[1][is_held]
        return limits


def _steps(node: Node) -> Iterator[tuple[str, Node]]:
    """The innermost operands of `floor` and `sign`: if those keep their steps, so do the rest."""
    inner = [step for operand in node.operands for step in _steps(operand)]
    if node.operation in ("floor", "sign") and not inner:
        yield node.operation, node.operands[0]
    yield from inner


@inner_kernel
def fence_penalty(
    fences: RunLimits, shifts: Floats, x: Floats, out: Floats, stiffness: float, learn: bool
) -> tuple[float, float]:
    """The polish's penalty on the runs `x`, and their worst breach. `out` gains its gradient."""
    value = worst = 0.0
    for i in range(len(x)):
        execute(fences.program, x[i], fences.registers)
        is_pushed = False
        for f in range(len(fences.forces)):
            here = fences.registers[fences.program.outputs[f]]
            low = fences.low[i, f]
            high = fences.high[i, f]
            if math.isnan(here):
                return math.inf, 1.0
            push = here + shifts[i, f] - min(max(here + shifts[i, f], low), high)
            value, worst = value + stiffness / 2 * push * push, max(worst, low - here, here - high)
            fences.forces[f], is_pushed = stiffness * push, is_pushed or push != 0
            if learn:
                shifts[i, f] = push
        if is_pushed:
            add_gradient(fences.program, x[i], fences.registers, fences.forces, out[i])
    return value, worst
