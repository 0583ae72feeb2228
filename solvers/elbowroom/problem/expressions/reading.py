"""Expressions as fields of a problem: parsed with their faults recorded, and evaluated safely."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.expressions.algebra import Comparison, parse_comparisons
from elbowroom.problem.expressions.expressions import (
    MAX_LENGTH,
    ExpressionError,
    Node,
    parse,
    quote,
    symbol,
)
from elbowroom.problem.expressions.program import assemble, run
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults
from elbowroom.problem.region.region import Region


def read_expression(
    place: str,
    text: object,
    names: Vocabulary,
    faults: Faults,
    *,
    also: Sequence[str] = (),
    takes_categories: bool = False,
) -> Node | None:
    """`also` lists further names. A caller that `takes_categories` resolves their indicators."""
    if isinstance(text, int | float) and not faults.number(place, text):
        return None
    if not isinstance(text, str | int | float):
        faults.expect(False, place, text, "a number, or an expression in quotes")
        return None
    known = [*names, *also, *names.indicators]
    try:
        # A name that is the whole expression needs no quotes.
        node = symbol(text) if isinstance(text, str) and text in known else parse(text, known)
    except ExpressionError as error:
        faults.add(place, str(error), backticks(str(text), names) or error.cure)
        return None
    if takes_categories:
        return node
    for name in sorted(node.names() & set(names.categories)):
        example = f"{name}={next(iter(names.categories[name]), '')}"
        cure = f"Write `{example}`, which is 1 in that category and 0 in the others."
        faults.add(place, f"{name} has categories, not numbers", cure)
        return None
    return node.substitute(names.indicators)


def backticks(text: str, names: Sequence[str]) -> str:
    """The cure, if `text` has a name that needs backticks and lacks them."""
    bare = re.sub(r"`[^`]*`", "", text)
    found = [name for name in names if quote(name) != name and len(name) > 1 and name in bare]
    if not found:
        return ""
    return f"Put a name with spaces or signs in backticks: {quote(max(found, key=len))}."


def read_comparisons(
    place: str, text: object, names: Vocabulary, faults: Faults
) -> list[Comparison]:
    passed = isinstance(text, str) and len(text) <= MAX_LENGTH
    if not faults.expect(passed, place, text, 'a comparison in quotes, such as "x1 + x2 <= 1"'):
        return []
    try:
        found = parse_comparisons(str(text), names)
    except ExpressionError as error:
        faults.add(place, str(error), backticks(str(text), names) or error.cure)
        return []
    for k, name in enumerate(names):
        if name in names.categories and any(c.coefficients[k] for c in found):
            cure = f'Write the condition as "{name} = {names.categories[name][0]}", by itself.'
            faults.add(place, f"{name} has categories, not numbers", cure)
    return found


class Formula:
    """An expression that the user wrote over natural units, as a function of scaled points.

    One that names other columns of a candidate table looks them up, so no kernel can run it.
    """

    def __init__(self, place: str, node: Node, region: Region, *, must_be: str = "defined") -> None:
        """It `must_be` "positive", "0 or more", or just "defined", and then its columns may hold
        text. Raises ProblemError.
        """
        self.place, self.region, self.must_be = place, region, must_be
        self.axes = axes = region.axes
        self.constant = node.value if node.is_number else None
        self.stated, self.node = node, axes.over_scaled(node)
        columns = sorted(node.names() - set(axes.names))
        self._program = assemble([self.node], [*axes.names, *columns])
        self._natural_program = assemble([node], [*axes.names, *columns])
        self._columns = []
        if region.table is not None:
            self._columns = [
                region.table.column(x, as_labels=must_be == "defined") for x in columns
            ]

    def _with_columns(self, points: Floats, scaled: Floats) -> Floats:
        if self.region.table is None or not self._columns:
            return points
        rows = self.region.table.locate(scaled)
        return np.column_stack([points, *(column[rows] for column in self._columns)])

    def unchecked(self, scaled: Floats) -> Floats:
        """The value at each point, also outside the region, where it may be anything."""
        return run(self._program, self._with_columns(scaled, scaled))[:, 0]

    def _at(self, settings: Floats, scaled: Floats) -> Floats:
        return run(self._natural_program, self._with_columns(settings, scaled))[:, 0]

    def __call__(self, scaled: Floats, settings: Floats | None = None) -> Floats:
        """The value at each point. Raises ProblemError where it is not what it must be.

        The checker also gives the points' `settings`, the very numbers of their run sheet.
        """
        values = self.unchecked(scaled) if settings is None else self._at(settings, scaled)
        wrong = ~np.isfinite(values)
        if self.must_be == "positive":
            wrong |= values <= 0
        elif self.must_be == "0 or more" and (values < 0).any():
            wrong |= values < -self._rounding
            values = np.where(wrong, values, np.maximum(values, 0))
        if wrong.any():
            worst = int(np.argmin(np.where(np.isfinite(values), values, -np.inf)))
            shown = f"{values[worst]:.6g}" if np.isfinite(values[worst]) else "undefined"
            where = f" at {self.axes.describe(scaled[worst])}" * (self.constant is None)
            cure = f"Make it {self.must_be} everywhere in the region."
            raise refusal(self.place, f"it is {shown}{where}", cure)
        return values

    @cached_property
    def _rounding(self) -> float:
        """How far below 0 a value that is truly 0 may come out."""
        values = self.unchecked(self.region.probes)
        return 1e-11 * float(np.abs(values[np.isfinite(values)]).max(initial=0))

    def labels(self, scaled: Floats, settings: Floats | None = None) -> Floats:
        """The value as the name of a stratum: equal for points that differ only by rounding."""
        settings = self.axes.as_run(scaled) if settings is None else settings
        return as_label(self._at(settings, scaled))


def as_label(values: Floats) -> Floats:
    """`values` without their last digits."""
    mantissa, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(mantissa * 2.0**36), exponent - 36) + 0.0)
