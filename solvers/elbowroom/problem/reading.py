"""Expressions as fields of a problem: parsed with their faults recorded, and evaluated safely."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.algebra import Comparison, parse_comparisons
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions import MAX_LENGTH, ExpressionError, Node, parse
from elbowroom.problem.faults import Faults
from elbowroom.problem.program import assemble, run


def read_expression(place: str, text: object, names: Sequence[str], faults: Faults) -> Node | None:
    if isinstance(text, int | float) and not faults.number(place, text):
        return None
    if not isinstance(text, str | int | float):
        faults.expect(False, place, text, "a number, or an expression in quotes")
        return None
    try:
        return parse(text, names)
    except ExpressionError as error:
        faults.add(place, str(error), error.cure)
        return None


def read_comparisons(
    place: str, text: object, names: Sequence[str], faults: Faults
) -> list[Comparison]:
    passed = isinstance(text, str) and len(text) <= MAX_LENGTH
    if faults.expect(passed, place, text, 'a comparison in quotes, such as "x1 + x2 <= 1"'):
        try:
            return parse_comparisons(str(text), names)
        except ExpressionError as error:
            faults.add(place, str(error), error.cure)
    return []


class Formula:
    """An expression that the user wrote over natural units, as a function of scaled points."""

    def __init__(self, place: str, node: Node, axes: Axes, *, positive: bool = False) -> None:
        self.place, self.axes, self.positive = place, axes, positive
        self.constant = node.value if node.is_number else None
        self.node = axes.over_scaled(node)
        self.program = assemble([self.node], axes.names)
        self._natural_program = assemble([node], axes.names)

    def __call__(self, scaled: Floats) -> Floats:
        """The value at each point. Raises ProblemError where it is undefined, or not positive."""
        values = run(self.program, scaled)[:, 0]
        wrong = ~np.isfinite(values)
        if self.positive:
            wrong |= values <= 0
        if wrong.any():
            worst = int(np.argmin(np.where(np.isfinite(values), values, -np.inf)))
            shown = f"{values[worst]:.6g}" if np.isfinite(values[worst]) else "undefined"
            where = f" at {self.axes.describe(scaled[worst])}" * (self.constant is None)
            wanted = "positive" if self.positive else "defined"
            cure = f"Make it {wanted} everywhere in the region."
            raise refusal(self.place, f"it is {shown}{where}", cure)
        return values

    def labels(self, scaled: Floats) -> Floats:
        """The value as the name of a stratum: equal for points that differ only by rounding."""
        values = run(self._natural_program, self.axes.tidy(scaled))[:, 0]
        mantissa, exponent = np.frexp(values)
        return np.asarray(np.ldexp(np.round(mantissa * 2.0**36), exponent - 36) + 0.0)
