"""Numbers that were rounded for print, and the permissible values that they stand for.

A number moves only if its row breaks a rule as printed, only as far as rounding can account for,
and only if that mends the row.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats
from elbowroom.problem.axes import LEVEL_TOLERANCE, Axes
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.region.region import Region
from elbowroom.problem.tables.table import Table

_COARSEST = 0.025  # Of a factor's range. A number that is coarser, as 0.3 for a third, is exact.
_PASSES = 8
_ROWS_AT_ONCE = 5000


class Printed:
    """A table's settings in the factors' own units, and their rounding `errors` at most."""

    def __init__(self, table: Table, place: str, axes: Axes, natural: Floats) -> None:
        self.table, self.place, self.axes, self.natural = table, place, axes, natural

    @cached_property
    def errors(self) -> Floats:
        axes, natural = self.axes, self.natural
        errors = np.column_stack([self.table.rounding_errors(self.place, f) for f in axes.factors])
        width = axes.scaled(natural + errors) - axes.scaled(natural)
        return np.where(width > _COARSEST * (1 + TOLERANCE), 0, errors)

    def could_be(self, natural: Floats) -> Bools:
        """Whether each row could be these settings, rounded."""
        reach = self.errors * (1 + TOLERANCE) + 1e-13 * np.abs(self.natural)
        return np.asarray((np.abs(natural - self.natural) <= reach).all(axis=1))

    def notices(self, natural: Floats) -> list[str]:
        """What to say if the rows are taken to be `natural`."""
        is_moved = natural != self.natural
        if not is_moved.any():
            return []
        row, k = np.argwhere(is_moved)[0]
        example = self.table.cell_place(self.table.name or self.place, row, self.axes.names[k])
        return [
            rounding_notice(int(is_moved.sum()), example, self.natural[row, k], natural[row, k])
        ]


def rounding_notice(count: int, place: str, printed: float, meant: float) -> str:
    notice = f"{place}: {printed:.12g} was taken as rounded from the permissible {meant:.12g}."
    if count == 1:
        return notice
    return f"{notice} So {'was 1 more number' if count == 2 else f'were {count - 1:,} more'}."


def is_impermissible(
    axes: Axes, constraints: Sequence[Comparison], natural: Floats, slack: float = TOLERANCE
) -> Bools:
    """Whether each row is out of range, off a level, or against a constraint."""
    scaled = axes.scaled(natural)
    is_wrong = (~axes.is_on_levels(scaled) | (np.abs(scaled - 0.5) > 0.5 + slack)).any(axis=1)
    for constraint in constraints:
        excess = natural @ constraint.coefficients - constraint.limit
        room = (slack + 4 * axes.resolution.max()) * np.linalg.norm(
            constraint.coefficients * axes.span
        )
        is_wrong |= (np.abs(excess) if constraint.equal else excess) > room
    return np.asarray(is_wrong)


def onto_rules(
    printed: Printed, axes: Axes, constraints: Sequence[Comparison], slack: float = TOLERANCE
) -> Floats:
    """The rows, moved onto the ranges, levels and constraints where rounding explains the gap."""
    natural = printed.natural
    is_wrong = is_impermissible(axes, constraints, natural, slack)
    if not is_wrong.any():
        return natural
    moved = np.clip(natural, axes.low, axes.high)
    scaled = axes.scaled(moved)
    moved = np.where(axes.is_discrete, axes.tidy(scaled), moved)

    # Whole numbers are seldom rounded, except as levels or as shares of a total: 70 is not 69.8.
    in_equation = np.any([c.coefficients != 0 for c in constraints if c.equal], axis=0)
    is_exact = (natural == natural.round()).all(axis=0) & ~axes.is_discrete & ~in_equation
    moved[:, is_exact] = natural[:, is_exact]
    # A setting at the end of its range is meant to be there, so the others make up the difference.
    is_fixed = is_exact | axes.is_discrete | (moved == axes.low) | (moved == axes.high)
    lower = np.where(is_fixed, moved, np.maximum(natural - printed.errors, axes.low))
    upper = np.where(is_fixed, moved, np.minimum(natural + printed.errors, axes.high))
    is_near = is_wrong.copy()
    for c in constraints:
        is_near &= moved @ c.coefficients - c.limit <= (upper - lower) @ np.abs(c.coefficients)
    rows = np.flatnonzero(is_near)
    for start in range(0, len(rows) if constraints else 0, _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        moved[some] = projected(moved[some], lower[some], upper[some], constraints)
    is_mended = printed.could_be(moved) & ~is_impermissible(axes, constraints, moved, slack)
    return np.where((is_wrong & is_mended)[:, None], moved, natural)


def projected(
    points: Floats, lower: Floats, upper: Floats, constraints: Sequence[Comparison]
) -> Floats:
    """Each row (n, d), moved within its box towards a near point that keeps the constraints.

    Each pass takes the least step, in units of the box's sides, onto the constraints that have
    been broken so far. Coordinates that reach the box's edge then stay there.
    """
    normals = np.array([c.coefficients for c in constraints])
    limits = np.array([c.limit for c in constraints])
    is_held = np.tile([c.equal for c in constraints], (len(points), 1))
    sides = np.maximum(upper - lower, 0)
    for _ in range(_PASSES):
        excess = points @ normals.T - limits
        is_held |= excess > 0
        if (np.abs(excess) * is_held <= 1e-15 * (np.abs(points) @ np.abs(normals.T))).all():
            break
        used = is_held.any(axis=0)
        system = normals[used] * sides[:, None, :] * is_held[:, used, None]
        step = np.linalg.pinv(system, 1e-10) @ (excess * is_held)[:, used, None]
        wanted = points - sides * step[..., 0]
        points = np.clip(wanted, lower, upper)
        sides = np.where(points == wanted, sides, 0)
    return points


def onto_rows(printed: Printed, region: Region) -> Floats:
    """The rows, moved onto the candidates that they round from."""
    axes = region.axes
    scaled = axes.scaled(printed.natural)
    nearest = region.onto_levels(scaled)
    is_off = (np.abs(nearest - scaled) > LEVEL_TOLERANCE).any(axis=1)
    if not is_off.any():
        return printed.natural
    candidates = axes.tidy(nearest)
    return np.where((is_off & printed.could_be(candidates))[:, None], candidates, printed.natural)
