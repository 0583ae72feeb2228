"""Finding the table among a file's rows: its header, its units, and the rows that are no runs."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from elbowroom.errors import refusal
from elbowroom.problem.faults import listing
from elbowroom.problem.tables.headings import name_and_unit
from elbowroom.problem.tables.numerals import is_error, looks_like_a_number, number_in
from elbowroom.problem.tables.table import MAX_ROWS, Cell, as_text, matches, plain

MAX_COLUMNS = 1000
HEADER_SEARCH = 50

Row = tuple[int, Sequence[Cell]]
"""A line's number, and its cells."""

_TOTAL = re.compile(
    r"(?:grand |sub-?)?totals?(?: .*)?|.* total|sum|summe|gesamt|somme|suma|totale|σ"
)
_MEAN = re.compile(r"(?:overall |grand )?(?:mean|average|avg)|mittelwert|moyenne|promedio")
_STATISTIC = re.compile(
    r"median|min(?:imum)?|max(?:imum)?|range|count|n|s[de]m?|cv|rsd|var(?:iance)?"
    r"|st(?:an)?d?(?:ard)?\.? ?(?:dev(?:iation)?|err(?:or)?)"
)
_NO_VALUE = ("na", "n/a", "nan", "null", "none", "inf", "-inf", "true", "false", "?")
_RULED = re.compile(r"[-–—=_:+ ]*")
_MOST_ROWS_SUMMED = 10_000


def names_found(row: Sequence[Cell], names: Sequence[str]) -> int:
    header = [as_text(cell) for cell in row[:MAX_COLUMNS]]
    return sum(bool(matches(name, header)) for name in names)


def filled(row: Sequence[Cell]) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


class TableLayout:
    """A `header`, the rows of the `body`, and `notices` of all that was left out.

    `names` are the columns that are looked for, and `labels` the categories that they may hold.
    `delimiter` is "" for a workbook. `is_quoted` says that each line starts with quoted text.
    """

    def __init__(
        self,
        source: Iterable[Row],
        names: Sequence[str],
        labels: Sequence[str],
        place: str,
        *,
        delimiter: str = "",
        is_quoted: bool = False,
    ) -> None:
        rows = list(itertools.islice(source, MAX_ROWS + HEADER_SEARCH))
        if not rows:
            raise refusal(place, "it is empty", "Give a header, and then one row for each run.")
        self._names, self._labels, self._place = names, set(map(plain, labels)), place
        self.notices: list[str] = []
        at = self._find_header([row for _, row in rows[:HEADER_SEARCH]])
        self.header, self.body = [as_text(cell) for cell in rows[at][1]], rows[at + 1 :]
        if len(self.header) > MAX_COLUMNS or len(self.body) > MAX_ROWS:
            message = f"it has more than {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns"
            raise refusal(place, message, "Keep only what the problem needs.")
        if at:
            self.notices.append(f"the text above the header in line {rows[at][0]} was skipped.")
        self._drop_row_names(is_quoted)
        self._check_widths(delimiter)
        self._take_units()
        self._drop_summaries()
        self._point_out_sums()

    @cached_property
    def columns(self) -> list[list[Cell]]:
        return [self._column(k) for k in range(len(self.header))]

    def _column(self, k: int, rows: slice = slice(None)) -> list[Cell]:
        return [row[k] if k < len(row) else "" for _, row in self.body[rows]]

    def _is_numeric(self, k: int, rows: slice) -> bool:
        cells = [cell for cell in self._column(k, rows) if as_text(cell)]
        return 2 * sum(map(looks_like_a_number, cells)) > len(cells)

    def _find_header(self, start: list[Sequence[Cell]]) -> int:
        """The row with most of the names, or else the first that is as full as is usual."""
        found = [names_found(row, self._names) for row in start]
        usual = sorted(map(filled, start))[len(start) // 2]
        at = max(range(len(start)), key=lambda k: (found[k], filled(start[k]) >= usual))
        numbers = sum(map(looks_like_a_number, start[at]))
        if found[at] or not numbers:
            return at
        for k in reversed(range(at)):  # R and pandas give the column of row names no heading.
            is_full = filled(start[k]) >= max(usual - 1, 1)
            if is_full and not any(map(looks_like_a_number, start[k])):
                return k
        if numbers == filled(start[at]):
            raise refusal(self._place, "it has no header", "Name the columns in its first row.")
        return at

    def _drop_row_names(self, is_quoted: bool) -> None:
        """R's write.table starts each row with its name, and gives that no place in the header."""
        width = len(self.header)
        if len(self.body) < 2 or any(len(row) != width + 1 for _, row in self.body):
            return
        first = [as_text(cell) for cell in self._column(0)]
        counts = first[0] in ("0", "1") and first == [
            str(k + int(first[0])) for k in range(len(first))
        ]
        is_counter = plain(self.header[0]) in ("", "run", "id", "no", "std", "order", "sample")
        are_names = is_quoted or (counts and not is_counter)
        if are_names and len(set(first)) == len(first) and filled(self._column(width)):
            self.body = [(line, row[1:]) for line, row in self.body]
            self.notices.append(
                "each row starts with a name that has no heading, which was skipped."
            )

    def _check_widths(self, delimiter: str) -> None:
        """A row of another length may have slipped, so that its cells stand in wrong columns."""
        width, is_spaced, unheaded = len(self.header), delimiter.startswith(" "), []
        for line, row in self.body:
            if len(row) == width:
                continue
            beyond = row[width:]
            if is_spaced:
                cure = "Fill every cell and quote text with spaces, or save the table as CSV."
            elif delimiter == "," and filled(beyond):
                cure = "Name every column. Write decimals with a point, or use semicolons."
            elif delimiter and any(map(looks_like_a_number, beyond)):
                cure = "Name every column in the header."
            else:
                if filled(beyond):
                    unheaded.append(line)
                continue
            message = f"it has {len(row)} cells, and the header has {width}"
            raise refusal(f"{self._place}, line {line}", message, cure)
        for k in range(1, width):
            if not self.header[k]:
                unheaded += [line for line, row in self.body if filled(row[k : k + 1])][:1]
        if unheaded:
            self.notices.append(
                f"cells under no heading were skipped, from line {min(unheaded)} on."
            )

    def _take_units(self) -> None:
        """A first row with text above every column of numbers gives units. They join the header."""
        if len(self.body) < 2:
            return
        line, row = self.body[0]
        texts = [as_text(cell) for cell in row[: len(self.header)]]
        units = {k: text for k, text in enumerate(texts) if not _RULED.fullmatch(text)}
        for k, text in units.items():
            is_value = re.match(r"[-+−.,<>~]?\d(?!/\D)|#", text) or plain(text) in _NO_VALUE
            is_bracketed = text[0] + text[-1] in ("()", "[]") or plain(text) in ("unit", "units")
            is_value = is_value or is_error(text)
            if is_value or not (is_bracketed or self._is_numeric(k, slice(1, HEADER_SEARCH))):
                return
        self.body = self.body[1:]
        for k, text in units.items():
            unit = text[1:-1] if text[0] + text[-1] in ("()", "[]") else text
            is_unit = not _RULED.fullmatch(unit) and plain(unit) not in ("unit", "units")
            if is_unit and self.header[k] and not name_and_unit(self.header[k])[1]:
                self.header[k] += f" [{unit}]"
        if units:
            self.notices.append(f"line {line} was read as units: {listing(list(units.values()))}.")

    def _drop_summaries(self) -> None:
        """Totals and means at the foot, other statistics among them, and subtotals anywhere."""
        foot = len(self.body)
        while foot > 1 and self._summary_word(self.body[foot - 1][1], _TOTAL, _MEAN, _STATISTIC):
            foot -= 1
        above = slice(max(foot - HEADER_SEARCH, 0), foot)
        while foot < len(self.body) and not self._starts_the_foot(foot, above):
            foot += 1
        dropped = self.body[foot:]
        for k in range(min(2, len(self.header))):
            column = self._column(k, slice(foot))
            words = {x for x in column if isinstance(x, str) and "total" in x.lower()}
            if words and (self._is_numeric(k, above) or set(column) <= {"", *words}):
                rows = [x for x, cell in zip(self.body, column, strict=False) if cell in words]
                dropped += [x for x in rows if self._summary_word(x[1], _TOTAL)]
        if dropped:
            labels = {line: _first_cell(row)[1] for line, row in dropped}
            self.body = [x for x in self.body if x[0] not in labels]
            named = listing([f'line {line} ("{labels[line]}")' for line in sorted(labels)[:8]])
            more = f", and {len(labels) - 8} more" if len(labels) > 8 else ""
            self.notices.append(f"skipped as a summary of the runs: {named}{more}.")

    def _summary_word(self, row: Sequence[Cell], *patterns: re.Pattern[str]) -> bool:
        word = plain(_first_cell(row)[1]).rstrip(":. ")
        return word not in self._labels and any(x.fullmatch(word) for x in patterns)

    def _starts_the_foot(self, at: int, above: slice) -> bool:
        """Under numbers any such word does. Under text, "max" or "mean" may well be a setting."""
        row = self.body[at][1]
        k, word = _first_cell(row)
        if k >= len(self.header) or self._is_numeric(k, above):
            return True
        if word in map(as_text, self._column(k, slice(at))):
            return False
        if any(k in matches(name, self.header) for name in self._names):
            return plain(word).rstrip(":") in ("total", "grand total")
        return self._summary_word(row, _TOTAL, _MEAN) or not filled(self._column(k, above))

    def _point_out_sums(self) -> None:
        """A last row of totals without a label could also be a run, so it stays."""
        if not 4 < len(self.body) <= _MOST_ROWS_SUMMED:
            return
        sums = 0
        for column in self.columns:
            *others, last = (number_in(cell, "") for cell in column)
            if math.isfinite(total := sum(others)) and math.isfinite(last):
                if not math.isclose(total, last, rel_tol=1e-6, abs_tol=1e-12):
                    return
                sums += last > max(others) > 0
        if sums:
            line = self.body[-1][0]
            self.notices.append(
                f"line {line} is the sum of those above. Remove it if it is no run."
            )


def _first_cell(row: Sequence[Cell]) -> tuple[int, str]:
    """The position and the text of the first cell that is not empty."""
    return next(((k, text) for k, text in enumerate(map(as_text, row)) if text), (0, ""))
