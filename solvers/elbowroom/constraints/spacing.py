"""Gaps and minimum distances for kernels: how deep a point lies in the runs' privacy sets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, lean_kernel
from elbowroom.compiler.interpreter import execute
from elbowroom.compiler.vectors import fill
from elbowroom.geometry.metric import Metric, squares
from elbowroom.problem.expressions.expressions import number
from elbowroom.problem.expressions.program import Program, assemble
from elbowroom.problem.rules.spacing import SNUG, Spacing

FREE, DISTANCE, EACH_AXIS = range(3)


class PrivacyRule(NamedTuple):
    """`Spacing`, in units in which the largest stretch is 1, and the runs that it holds apart.

    `columns` is the design transposed, and `deltas` has each run's. If there are `groups`, the
    rule holds only between runs with the same number there.
    """

    kind: int
    metric: Metric
    delta: Program
    registers: Floats
    columns: Floats
    deltas: Floats
    work: Floats
    groups: Ints

    def around(self, design: Floats) -> PrivacyRule:
        """The rule with these runs, and work space of its own."""
        deltas, work = np.zeros(len(design)), np.zeros(len(design))
        own = self._replace(
            registers=self.registers.copy(), columns=design.T.copy(), deltas=deltas, work=work
        )
        if self.kind != FREE:
            _find_deltas(own, design)
        return own


def privacy_rule(spacing: Spacing | None, names: tuple[str, ...], unit: float = 1) -> PrivacyRule:
    """With no runs yet. Delta is divided by `unit`."""
    kind, stretch, delta = FREE, np.ones(len(names)), number(1)
    if spacing and spacing.has_kernel and spacing.delta is not None and spacing.stretch.any():
        kind = DISTANCE if spacing.is_distance else EACH_AXIS
        stretch = spacing.stretch / spacing.stretch.max()
        delta = spacing.delta.node / (spacing.stretch.max() * unit)
    metric, program = Metric(stretch, np.zeros(len(names), bool)), assemble([delta], names)
    registers, nothing = np.zeros(len(program.constants)), np.zeros(0)
    columns, groups = np.zeros((len(names), 0)), np.zeros(0, np.int64)
    return PrivacyRule(kind, metric, program, registers, columns, nothing, nothing, groups)


@inner_kernel
def binds(rule: PrivacyRule, i: int, j: int) -> bool:
    return len(rule.groups) == 0 or rule.groups[i] == rule.groups[j]


@inner_kernel
def delta_varies(rule: PrivacyRule) -> bool:
    return len(rule.delta.constants) > 1


@inner_kernel
def delta_at(rule: PrivacyRule, point: Floats) -> float:
    if not delta_varies(rule) and rule.delta.constants[0] > 0:
        return float(rule.delta.constants[0])
    execute(rule.delta, point, rule.registers)
    return float(rule.registers[rule.delta.outputs[0]])


@lean_kernel
def _find_deltas(rule: PrivacyRule, design: Floats) -> None:
    for i in range(len(design)):
        rule.deltas[i] = delta_at(rule, design[i])


@inner_kernel
def place_run(rule: PrivacyRule, i: int, point: Floats) -> None:
    for k in range(len(point)):
        rule.columns[k, i] = point[k]
    rule.deltas[i] = delta_at(rule, point)


@inner_kernel
def overlap(rule: PrivacyRule, point: Floats, runs: int, own: int, other: int) -> tuple[float, int]:
    """How deep `point` lies in the privacy sets of the first `runs` runs, and in how many.

    The point is meant for run `own`, which is left out, as is run `other`. Either may be -1.
    It leaves each run's depth in `work`.
    """
    work, deltas, delta = rule.work[:runs], rule.deltas, delta_at(rule, point)
    if rule.kind == DISTANCE:
        squares(rule.metric, rule.columns, point, work)
        for run in range(runs):
            work[run] = max(SNUG**2 - work[run] / max(deltas[run], delta) ** 2, 0.0) ** 2 / 4
    else:
        fill(work, 0.0)
        for k in range(len(point)):
            column, here, stretch = rule.columns[k], point[k], rule.metric.stretch[k]
            for run in range(runs if stretch > 0 else 0):
                gap = abs(column[run] - here) * stretch
                work[run] += max(SNUG - gap / max(deltas[run], delta), 0.0) ** 2
    for moved in (own, other):
        if 0 <= moved < runs:
            work[moved] = 0.0
    if own >= 0 and len(rule.groups):
        for run in range(runs):
            work[run] *= binds(rule, own, run)
    depth, count = 0.0, 0
    for run in range(runs):
        depth, count = depth + work[run], count + (work[run] > 0)
    return depth, count


@inner_kernel
def run_in_the_way(rule: PrivacyRule, point: Floats, fixed: int, first: int) -> int:
    """A new run that is too close to `point`: the next from `first`, or else `first`."""
    runs = len(rule.deltas)
    for turn in range(runs - fixed if overlap(rule, point, runs, -1, -1)[1] else 0):
        run = fixed + (first - fixed + turn) % (runs - fixed)
        if rule.work[run] > 0:
            return run
    return first


def depths(rule: PrivacyRule, points: Floats, *, are_runs: bool = False) -> Floats:
    """The `overlap` of each point. If they are the rule's own runs, each leaves itself out."""
    found = np.zeros(len(points))
    if rule.kind != FREE:
        _find_depths(rule, points, are_runs, found)
    return found


@lean_kernel
def _find_depths(rule: PrivacyRule, points: Floats, are_runs: bool, found: Floats) -> None:
    for c in range(len(points)):
        found[c] = overlap(rule, points[c], len(rule.deltas), c if are_runs else -1, -1)[0]
