"""A user's table of candidates or runs, and the reading of its columns as factors."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.faults import Faults, listing, nearest
from elbowroom.problem.parts import Factor

MAX_ROWS = 2_000_000
FORMULA_STARTS = ("=", "+", "-", "@")
"""A spreadsheet runs text that starts so, unless an apostrophe stands before it."""

_MOST_FAULTS = 10
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED_WITH_DECIMALS = re.compile(r"-?[1-9]\d{0,2}([., ])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")

Cell = str | float


def plain(text: str) -> str:
    """Text as it is compared when no exact match exists: without case or stray spaces."""
    words = unicodedata.normalize("NFKC", text).strip().removeprefix("'").casefold().split()
    return " ".join(words)


def matches(name: str, among: Sequence[str]) -> list[int]:
    """The positions in `among` that spell `name` exactly, or else loosely."""
    exact = [k for k, text in enumerate(among) if text.strip() in (name, "'" + name)]
    return exact or [k for k, text in enumerate(among) if plain(text) == plain(name)]


class Table:
    """Named columns of cells, as `load_table` reads them. A dict of columns serves as well.

    `decimal` is the decimal mark of cells that are text, or "" if a comma could also group
    thousands. `lines` numbers the rows as the user sees them. `notices` say what was skipped or
    assumed when the table was read.
    """

    def __init__(
        self,
        header: Sequence[str],
        columns: Iterable[Sequence[Cell]],
        *,
        lines: Sequence[int] | None = None,
        decimal: str = ".",
        path: Path | None = None,
        notices: Sequence[str] = (),
    ) -> None:
        self.header, self.columns = tuple(header), tuple(map(tuple, columns))
        self.decimal, self.path, self._lines = decimal, path, lines
        self.notices = tuple(notices)

    @classmethod
    def of(cls, place: str, given: Any) -> Table:
        """Raises ProblemError unless `given` is a table, or a mapping of equally long lists."""
        if isinstance(given, Table):
            return given
        columns = list(given.values()) if isinstance(given, Mapping) else []
        are_lists = all(isinstance(column, tuple | list) for column in columns)
        if are_lists and len(set(map(len, columns))) == 1:
            return cls([str(name) for name in given], columns)
        raise refusal(place, "it is not a table", "Give a file, or columns of equal length.")

    def __len__(self) -> int:
        return len(self.columns[0])

    def __eq__(self, other: object) -> bool:
        return other is self or (
            isinstance(other, Table)
            and (self.header, self.columns) == (other.header, other.columns)
        )

    def __hash__(self) -> int:
        return hash((self.header, len(self)))

    def __deepcopy__(self, memo: object) -> Table:
        return self

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self.header)}>"

    def cell_place(self, place: str, row: int, name: str) -> str:
        where = f"row {row + 1}" if self._lines is None else f"line {self._lines[row]}"
        return f"{place}, {where}, column {name}"

    def cells(self, place: str, name: str) -> tuple[Cell, ...]:
        """Raises ProblemError unless exactly one column has this name."""
        found = matches(name, self.header)
        if not found:
            cure = f"Its header has {listing([x for x in self.header if x][:12])}."
            raise refusal(place, f"it has no column for {name}", cure)
        if len(found) > 1:
            raise refusal(place, f"it is unclear which column is {name}", "Name each one once.")
        return self.columns[found[0]]

    def numbers(self, place: str, name: str) -> Floats:
        """Raises ProblemError, naming the cells that are empty, ambiguous or not numbers."""
        cells, faults = self.cells(place, name), Faults()
        if self.decimal == "." and set(map(type, cells)) == {str} and "_" not in str(cells):
            with suppress(ValueError):  # Most columns need no closer look.
                if (np.abs(values := np.array(list(map(float, cells)))) <= 1e30).all():
                    return values
        known = {cell: self.number(cell) for cell in set(map(_hashable, cells))}
        values = np.array([known[_hashable(cell)] for cell in cells], float)
        for row in np.flatnonzero(~(np.abs(values) <= 1e30))[:_MOST_FAULTS]:
            text, cure = str(cells[row]).strip(), "Give a number."
            message = f'"{text}" is not a finite number' if text else "the cell is empty"
            if _GROUPED.fullmatch(text):
                message = f'"{text}" could have a decimal mark or a thousands separator'
                cure = "Write all numbers with decimal points and no separators."
            faults.add(self.cell_place(place, int(row), name), message, cure)
        faults.raise_if_any()
        return values

    def number(self, cell: object) -> float:
        """NaN if the cell is not plainly a number."""
        if isinstance(cell, str):
            text = unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-")
            if both := _GROUPED_WITH_DECIMALS.fullmatch(text):
                return float(text.replace(both[1], "").replace(",", "."))
            grouped = _GROUPED.fullmatch(text)
            if "_" in text or (grouped and grouped[1] != (self.decimal or ".")):
                return math.nan
            cell = text if self.decimal == "." else text.replace(",", ".")
        elif isinstance(cell, bool) or not isinstance(cell, Real):
            return math.nan
        try:
            return float(cell)
        except (ValueError, OverflowError):
            return math.nan

    def texts(self, place: str, name: str) -> list[str]:
        return list(map(as_text, self.cells(place, name)))

    def settings(self, place: str, factors: Sequence[Factor]) -> Floats:
        """The rows in the factors' own units, a category as its position. Raises ProblemError."""
        faults, points = Faults(), np.zeros((len(self), len(factors)))
        if not 0 < len(self) <= MAX_ROWS:
            message = f"it has more than {MAX_ROWS:,} rows" if len(self) else "it has no runs"
            raise refusal(place, message, "Give a header, and then one row for each run.")
        for k, factor in enumerate(factors):
            with faults.catching():
                if factor.categories is None:
                    points[:, k] = self.numbers(place, factor.name)
                else:
                    points[:, k] = self._positions(place, factor.name, factor.categories)
        faults.raise_if_any()
        return points

    def _positions(self, place: str, name: str, categories: Sequence[str]) -> list[int]:
        texts, faults = self.texts(place, name), Faults()
        known = {text: matches(text, categories) for text in set(texts)}
        for row in [k for k, text in enumerate(texts) if len(known[text]) != 1][:_MOST_FAULTS]:
            message = f'"{texts[row]}" is not one of its categories'
            faults.add(self.cell_place(place, row, name), message, nearest(texts[row], categories))
        faults.raise_if_any()
        return [known[text][0] for text in texts]


def as_text(cell: object) -> str:
    """A workbook stores the category "1" as the number 1.0."""
    text = repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
    return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text


def _hashable(cell: object) -> object:
    return cell if isinstance(cell, str | float) else cell if type(cell) is int else str(cell)
