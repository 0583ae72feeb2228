"""A user's table of candidates or runs, and the reading of its columns as factors."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.faults import Faults, listing, nearest
from elbowroom.problem.parts import Factor
from elbowroom.problem.tables.headings import is_same_unit, name_and_unit
from elbowroom.problem.tables.numerals import (
    AMBIGUOUS,
    is_code,
    is_error,
    is_percentage,
    number_in,
    rounding_errors,
    with_thousands_read,
)
from elbowroom.problem.tables.units import Conversion, conversion

MAX_ROWS = 2_000_000
FORMULA_STARTS = ("=", "+", "-", "@")
"""A spreadsheet runs text that starts so, unless an apostrophe stands before it."""

NOT_COMPUTED = "#NOT COMPUTED"
"""Stands in a workbook's cell whose formula has no stored value."""

_MOST_FAULTS = 10

Cell = str | float


def plain(text: str) -> str:
    """Text as it is compared when no exact match exists: without case or stray spaces."""
    words = unicodedata.normalize("NFKC", text).strip().removeprefix("'").casefold().split()
    return " ".join(words)


def same_text(text: str, among: Sequence[str]) -> list[int]:
    """The positions in `among` that spell `text` exactly, or else loosely."""
    exact = [k for k, other in enumerate(among) if other.strip() in (text, "'" + text)]
    return exact or [k for k, other in enumerate(among) if plain(other) == plain(text)]


def matches(name: str, header: Sequence[str]) -> list[int]:
    """The columns that have this name, or else have it with a unit or a letter, as "A:temp [K]".

    If the name has a unit of its own, a heading must have the same.
    """
    if found := same_text(name, header):
        return found
    bare, unit = name_and_unit(name)
    return [
        k
        for k, (other, other_unit) in enumerate(map(name_and_unit, header))
        if _words(other) == _words(name)
        or (unit and _words(other) == _words(bare) and is_same_unit(unit, other_unit))
    ]


@lru_cache(4096)
def _words(name: str) -> str:
    """R writes "Reaction.time" for "Reaction time", and others "reaction_time"."""
    return re.sub(r"(?<=\w)[._](?=\w)", " ", plain(name))


class Table:
    """Named columns of cells, as `load_table` reads them. A dict of columns serves as well.

    `decimal` is the decimal mark of cells that are text, or "" if a comma could also group
    thousands. `lines` numbers the rows as the user sees them. `notices` say what was skipped or
    assumed when the table was read. If it `is_exact`, no number is taken as rounded for print.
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
        is_exact: bool = False,
    ) -> None:
        self.header, self.columns = tuple(header), tuple(map(tuple, columns))
        self.decimal, self.path, self._lines = decimal, path, lines
        self.notices, self.is_exact = tuple(notices), is_exact
        self._numbers: dict[int, Floats] = {}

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
        if not isinstance(other, Table):
            return False
        return other is self or (self.header, self.columns) == (other.header, other.columns)

    def __hash__(self) -> int:
        return hash((self.header, len(self)))

    def __deepcopy__(self, memo: object) -> Table:
        return self

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self.header)}>"

    @property
    def name(self) -> str:
        """Its file's name, if it has one."""
        return self.path.name if self.path else ""

    def with_columns(
        self, header: Sequence[str], columns: Iterable[Sequence[Cell]], notice: str
    ) -> Table:
        """The same rows with other columns, and one more notice."""
        table = Table(header, columns, lines=self._lines, decimal=self.decimal, path=self.path)
        table.notices, table.is_exact = (*self.notices, notice), self.is_exact
        return table

    def row_place(self, row: int) -> str:
        return f"row {row + 1}" if self._lines is None else f"line {self._lines[row]}"

    def cell_place(self, place: str, row: int, name: str) -> str:
        return f"{place}, {self.row_place(row)}, column {name}"

    def _position(self, place: str, name: str) -> int:
        found = matches(name, self.header)
        if not found:
            cure = f"Its header has {listing([x for x in self.header if x][:12])}."
            raise refusal(place, f"it has no column for {name}", cure)
        if len(found) > 1:
            raise refusal(place, f"it is unclear which column is {name}", "Name each one once.")
        return found[0]

    def cells(self, place: str, name: str) -> tuple[Cell, ...]:
        """Raises ProblemError unless exactly one column has this name, and all its values."""
        cells = self.columns[self._position(place, name)]
        if NOT_COMPUTED in cells:
            raise refusal(
                self.cell_place(place, cells.index(NOT_COMPUTED), name),
                "it has a formula that was never computed",
                "Open the workbook in a spreadsheet program, and save it again.",
            )
        return cells

    def numbers(self, place: str, name: str) -> Floats:
        """Raises ProblemError, naming the cells that are empty, ambiguous or not numbers."""
        position = self._position(place, name)
        if position not in self._numbers:
            self._numbers[position] = self._read_numbers(place, name)
        return self._numbers[position].copy()

    def _read_numbers(self, place: str, name: str) -> Floats:
        cells, faults = self.cells(place, name), Faults()
        if self.decimal == "." and set(map(type, cells)) == {str} and "_" not in str(cells):
            with suppress(ValueError):  # Most columns need no closer look.
                if (np.abs(values := np.array(list(map(float, cells)))) <= 1e30).all():
                    return values
        values = self.numbers_or_nan(cells)
        for row in np.flatnonzero(~(np.abs(values) <= 1e30))[:_MOST_FAULTS].tolist():
            faults.add(self.cell_place(place, row, name), *_why_no_number(str(cells[row]).strip()))
        faults.raise_if_any()
        if any(map(is_percentage, cells)):
            for row in np.flatnonzero(values).tolist():
                if not is_percentage(cells[row]):
                    message = f'"{as_text(cells[row])}" has no percent sign, and other cells do'
                    raise refusal(self.cell_place(place, row, name), message, "Write all alike.")
        return values

    def numbers_or_nan(self, cells: Sequence[Cell]) -> Floats:
        """The numbers in one column's cells, of which one may show how to read another."""
        known = with_thousands_read({x: self.number(x) for x in set(map(_hashable, cells))})
        return np.array([known[_hashable(cell)] for cell in cells], float)

    def number(self, cell: object) -> float:
        """NaN if the cell is not plainly a number."""
        return number_in(cell, self.decimal)

    def value(self, cell: object) -> Cell:
        """The cell as a run sheet carries it: a number if it plainly is one, or else text."""
        text = "" if cell is None else as_text(cell)
        if isinstance(cell, str) and (is_percentage(text) or is_code(text)):
            return text
        return number if math.isfinite(number := self.number(cell)) else text

    def texts(self, place: str, name: str) -> list[str]:
        """Raises ProblemError at a spreadsheet's error, which would pass for a label."""
        texts = list(map(as_text, self.cells(place, name)))
        if error := next(filter(is_error, dict.fromkeys(texts)), None):
            raise refusal(self.cell_place(place, texts.index(error), name), *_why_no_number(error))
        return texts

    def settings(self, place: str, factors: Sequence[Factor]) -> Floats:
        """The rows in the factors' own units, a category as its position. Raises ProblemError."""
        faults, points = Faults(), np.zeros((len(self), len(factors)))
        if not 0 < len(self) <= MAX_ROWS:
            message = f"it has more than {MAX_ROWS:,} rows" if len(self) else "it has no runs"
            raise refusal(place, message, "Give a header, and then one row for each run.")
        for k, factor in enumerate(factors):
            with faults.catching():
                if factor.categories is None:
                    divisor = self._conversion(place, factor).divisor
                    points[:, k] = self.numbers(place, factor.name) / divisor
                else:
                    points[:, k] = self._positions(place, factor.name, factor.categories)
        faults.raise_if_any()
        owners: dict[int, str] = {}
        for factor in factors:
            owner = owners.setdefault(self._position(place, factor.name), factor.name)
            if owner != factor.name:
                message = f"one column could be {owner} or {factor.name}"
                raise refusal(place, message, "Give each factor its own, by its exact name.")
        return points

    def notices_for(self, place: str, factors: Sequence[Factor]) -> list[str]:
        """The table's `notices`, and what `settings` assumes of these factors' columns."""
        said = [
            self._conversion(place, factor).notice
            for factor in factors
            if factor.categories is None
        ]
        return [*self.notices, *(f"{self.name or place}: {notice}" for notice in said if notice)]

    def rounding_errors(self, place: str, factor: Factor) -> Floats:
        """The most that rounding for print can have changed each of the factor's settings."""
        if factor.categories is not None or self.is_exact:
            return np.zeros(len(self))
        cells, numbers = self.cells(place, factor.name), self.numbers(place, factor.name)
        errors = rounding_errors(cells, numbers, self.decimal)
        return errors / self._conversion(place, factor).divisor

    def _conversion(self, place: str, factor: Factor) -> Conversion:
        heading = self.header[self._position(place, factor.name)]
        numbers = self.numbers(place, factor.name)
        if is_percentage(self.cells(place, factor.name)[np.abs(numbers).argmax()]):
            unit = "%"
        elif same_text(factor.name, [heading]) or name_and_unit(factor.name)[1]:
            unit = ""  # Any unit is part of the name, and so agrees.
        else:
            unit = name_and_unit(heading)[1]
        return conversion(place, factor, unit, numbers)

    def _positions(self, place: str, name: str, categories: Sequence[str]) -> list[int]:
        texts, faults = self.texts(place, name), Faults()
        known = {text: same_text(text, categories) for text in set(texts)}
        for row in [k for k, text in enumerate(texts) if len(known[text]) != 1][:_MOST_FAULTS]:
            message = f'"{texts[row]}" is not one of its categories'
            faults.add(self.cell_place(place, row, name), message, nearest(texts[row], categories))
        faults.raise_if_any()
        return [known[text][0] for text in texts]


def as_text(cell: object) -> str:
    """A workbook stores the category "1" as the number 1.0."""
    text = repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
    return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text


def _why_no_number(text: str) -> tuple[str, str]:
    """The fault of a cell, and its cure."""
    if not text:
        return "the cell is empty", "Give a number."
    if is_error(text):
        return f"the cell shows the error {text}", "Mend its formula, or type the value."
    if AMBIGUOUS.fullmatch(text.rstrip("% ")):
        message = f'"{text}" could have a decimal mark or a thousands separator'
        return message, "Write all numbers with decimal points and no separators."
    return f'"{text}" is not a finite number', "Give a plain number, with any unit in the header."


def _hashable(cell: object) -> object:
    return cell if isinstance(cell, str | float) else cell if type(cell) is int else str(cell)
