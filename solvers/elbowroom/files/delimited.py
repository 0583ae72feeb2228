"""Text as rows of cells: finding the delimiter and the decimal mark."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from elbowroom.errors import refusal
from elbowroom.files.layout import HEADER_SEARCH, Row, names_found
from elbowroom.problem.tables.numerals import looks_like_a_number
from elbowroom.problem.tables.table import Cell

# Columns set out with wide gaps may have single spaces within a cell. With narrow gaps, only
# quoted text and a unit in brackets may.
_SPACED_CELL = {
    "  ": re.compile(r'"[^"]*"|\S+(?: \S+)*'),
    " ": re.compile(r'"[^"]*"|\S+(?: [\[(][^\])]*[\])])?'),
}
_DELIMITERS = ("\t", ";", ",", "|", *_SPACED_CELL)
_WITH_COMMA = re.compile(r"\s*[-+\u2212]?(\d*),(\d+)([eE][-+]?\d+)?\s*%?\s*")
_WITH_POINT = re.compile(r"\s*[-+\u2212]?\d*\.\d+\s*%?\s*")


def delimiter_of(text: str, names: Sequence[str], place: str) -> str:
    """The one that finds most `names`. Of equals the first, since commas may be decimal marks."""
    opening = "".join(itertools.islice(io.StringIO(text.lstrip("\n")), 20 * HEADER_SEARCH))

    def merit(delimiter: str) -> tuple[int, bool]:
        start = [
            row for _, row in itertools.islice(rows_of(opening, delimiter, place), HEADER_SEARCH)
        ]
        is_split = 2 * sum(len(row) > 1 for row in start) > len(start)
        if is_split and delimiter in _SPACED_CELL:  # Words have spaces too, so ask for more.
            widths = [len(row) for row in start]
            is_even = len(set(widths[len(widths) // 2 :])) == 1
            has_header = any(
                len(row) >= max(2, widths[-1] - 1) and not any(map(looks_like_a_number, row))
                for row in start
            )
            is_split = is_even and has_header and any(map(looks_like_a_number, start[-1]))
        return max((names_found(row, names) for row in start), default=0), is_split

    return max(_DELIMITERS, key=merit)


def rows_of(text: str, delimiter: str, place: str) -> Iterator[Row]:
    """The rows that are not empty, with the numbers of their lines."""
    if delimiter in _SPACED_CELL:
        for line, words in enumerate(io.StringIO(text), 1):
            if cells := _SPACED_CELL[delimiter].findall(words):
                yield line, [cell.strip('"') for cell in cells]
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from ((reader.line_num, row) for row in reader if "".join(row).strip())
    except csv.Error as error:
        raise refusal(f"{place}, line {reader.line_num}", f"it is not CSV: {error}") from None


def decimal_mark(columns: Iterable[Sequence[Cell]], delimiter: str) -> str:
    """Semicolons go with decimal commas. Elsewhere some number must show that it has one.

    The answer is "" if there are commas, and each of them could also group thousands.
    """
    texts = {cell for column in columns for cell in set(column) if isinstance(cell, str)}
    found = [m for text in texts if "," in text and (m := _WITH_COMMA.fullmatch(text))]
    if not found or (delimiter == "," and any(map(_WITH_POINT.fullmatch, texts))):
        return "."
    is_shown = any(len(m[2]) != 3 or not 0 < len(m[1].lstrip("0")) <= 3 or m[3] for m in found)
    return "," if is_shown or delimiter == ";" else ""
