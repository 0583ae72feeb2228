"""Tables as people save them: CSV, TSV, xlsx, or pasted text."""

from __future__ import annotations

import csv
import io
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from elbowroom.errors import refusal
from elbowroom.files.disk import FilePath, decode, read_bytes
from elbowroom.problem.table import MAX_ROWS, Cell, Table, as_text, matches

MAX_BYTES = 200 << 20
MAX_COLUMNS = 1000
_HEADER_SEARCH = 50
_WITH_COMMA = re.compile(r"\s*[-+\u2212]?(\d*),(\d+)([eE][-+]?\d+)?\s*")

Row = tuple[int, Sequence[Cell]]


def load_table(path: FilePath, names: Sequence[str] = (), labels: Sequence[str] = ()) -> Table:
    """Read a table. The `names` of columns help to find its header, and its sheet in a workbook.

    They, and the `labels` that its cells may hold, also tell its code page. Raises ProblemError.
    """
    place, data = os.fspath(path), read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal(place, "it is an old or a locked Excel file", "Save it as plain xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _table(_sheet(data, names, place), names, ".", place, Path(path).resolve())
    return table_from_text(
        decode(data, place, [*names, *labels]), names, place, Path(path).resolve()
    )


def table_from_text(
    text: str, names: Sequence[str] = (), place: str = "the pasted table", path: Path | None = None
) -> Table:
    def rows(delimiter: str) -> Iterable[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield from ((reader.line_num, row) for row in reader if "".join(row).strip())
        except csv.Error as error:
            raise refusal(f"{place}, line {reader.line_num}", f"it is not CSV: {error}") from None

    def merit(delimiter: str) -> tuple[int, bool]:
        start = list(itertools.islice(rows(delimiter), _HEADER_SEARCH))
        is_split = 2 * sum(len(row) > 1 for _, row in start) > len(start)
        return max((_found(row, names) for _, row in start), default=0), is_split

    delimiter = max("\t;,", key=merit)  # Of equals the first, since commas may be decimal marks.
    return _table(rows(delimiter), names, delimiter, place, path)


def _found(row: Sequence[Cell], names: Sequence[str]) -> int:
    header = [as_text(cell) for cell in row[:MAX_COLUMNS]]
    return sum(bool(matches(name, header)) for name in names)


def _filled(row: Sequence[Cell]) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def _table(
    source: Iterable[Row], names: Sequence[str], delimiter: str, place: str, path: Path | None
) -> Table:
    rows = list(itertools.islice(source, MAX_ROWS + _HEADER_SEARCH))
    if not rows:
        raise refusal(place, "it is empty", "Give a header, and then one row for each run.")
    start = [row for _, row in rows[:_HEADER_SEARCH]]
    usual = sorted(map(_filled, start))[len(start) // 2]
    at = max(range(len(start)), key=lambda k: (_found(start[k], names), _filled(start[k]) >= usual))
    header, body = [as_text(cell) for cell in start[at]], rows[at + 1 :]
    if len(header) > MAX_COLUMNS or len(body) > MAX_ROWS:
        message = f"it has more than {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns"
        raise refusal(place, message, "Keep only what the problem needs.")
    for line, row in body:
        if delimiter == "," and _filled(row[len(header) :]):
            message = f"it has {len(row)} cells, and the header has {len(header)}"
            cure = "Write decimals with a point, or separate the columns by semicolons."
            raise refusal(f"{place}, line {line}", message, cure)
    columns = [[row[k] if k < len(row) else "" for _, row in body] for k in range(len(header))]
    decimal = "." if delimiter in ".," else _decimal_mark(columns, delimiter)
    return Table(header, columns, lines=[line for line, _ in body], decimal=decimal, path=path)


def _decimal_mark(columns: list[list[Cell]], delimiter: str) -> str:
    """Semicolons go with decimal commas. With tabs, some number must show that it has one."""
    found = [
        m for column in columns for cell in set(column) if (m := _WITH_COMMA.fullmatch(str(cell)))
    ]
    is_shown = any(len(m[2]) != 3 or not 0 < len(m[1].lstrip("0")) <= 3 or m[3] for m in found)
    return "." if not found else "," if is_shown or delimiter == ";" else ""


def _sheet(data: bytes, names: Sequence[str], place: str) -> list[Row]:
    import openpyxl  # Slow to import, and seldom needed.

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 4 * MAX_BYTES:
                raise ValueError("it unpacks to too much")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)

            def rows(number: int, most: int) -> list[Row]:
                sheet = book.worksheets[number]
                sheet.reset_dimensions()  # Some programs write wrong ones.
                cells = (list(map(_cell, row)) for row in sheet.iter_rows(values_only=True))
                filled = ((line, row) for line, row in enumerate(cells, 1) if _filled(row))
                return list(itertools.islice(filled, most))

            def merit(number: int) -> int:
                return max(
                    (_found(row, names) for _, row in rows(number, _HEADER_SEARCH)), default=-1
                )

            return rows(max(range(len(book.worksheets)), key=merit), MAX_ROWS + _HEADER_SEARCH)
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or openpyxl.
        raise refusal(
            place, f"it cannot be read as a workbook ({error})", "Save it as CSV."
        ) from None


def _cell(value: object) -> Cell:
    return float(value) if type(value) in (int, float) else "" if value is None else str(value)  # type: ignore[arg-type]
