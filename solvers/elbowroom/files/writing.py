"""Columns of cells as a CSV, TSV or xlsx file."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from elbowroom.disk import FilePath, write_atomically
from elbowroom.errors import refusal
from elbowroom.problem.blocks.structure import COLUMN
from elbowroom.problem.tables.table import FORMULA_STARTS, Cell, as_text

Columns = Mapping[str, Sequence[Cell]]

WORKBOOK_ROWS = 1_048_575
_LEAST_WIDTH, _RESULT_WIDTH, _MOST_WIDTH, _UPRIGHT_WIDTH = 7, 14, 40, 85  # In characters.
_ROW_HEIGHT = 21  # Points, which leaves room to write by hand.
# Beside the three formats, the endings that promise nothing but text. They get CSV.
_ENDINGS = (".csv", ".tsv", ".xlsx", "", ".txt", ".dat", ".out", ".tmp")
_SIGNED_FIGURES = re.compile(r"[-+][\d.,]*\s*%?")
# XML cannot hold these characters, so a workbook spells them as _x000B_. Text that already looks
# like such a code has its underscore spelt in that way.
_NOT_IN_XML = re.compile(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Page(NamedTuple):
    """A workbook to print and fill in. Its last so many columns are for the `results`."""

    title: str
    results: int
    has_blocks: bool


def check_ending(path: FilePath) -> None:
    """Raises ProblemError if the name promises a format that is not written."""
    if (ending := Path(path).suffix.lower()) not in _ENDINGS:
        message = f"a table cannot be written as {ending}"
        raise refusal(os.fspath(path), message, "End its name with .csv, .tsv or .xlsx.")


def write_table(
    path: FilePath, columns: Columns, decimal_comma: bool = False, page: Page | None = None
) -> None:
    """In the format that the ending names. Raises OSError, or ProblemError for the ending."""
    check_ending(path)
    ending = Path(path).suffix.lower()
    if ending == ".xlsx":
        write_atomically(path, _workbook(columns, os.fspath(path), page))
        return
    delimiter = "\t" if ending == ".tsv" else ";" if decimal_comma else ","
    text = as_delimited(columns, delimiter, decimal_comma)
    # Excel takes a file without a byte-order mark for its local code page.
    write_atomically(path, text if text.isascii() else "\ufeff" + text)


def as_delimited(columns: Columns, delimiter: str, decimal_comma: bool) -> str:
    """Every digit of each number, and text that no spreadsheet takes for a formula."""

    def written(cell: Cell) -> str:
        if isinstance(cell, str):
            could_run = cell.startswith(FORMULA_STARTS) and not _SIGNED_FIGURES.fullmatch(cell)
            return "'" + cell if could_run else cell
        digits = repr(cell).removesuffix(".0")
        if decimal_comma and digits[-4:-3] == ".":
            digits += "0"  # 1,234 could be read as a thousand and more.
        return digits.replace(".", ",") if decimal_comma else digits

    def line(row: Iterable[Cell]) -> str:
        # Before Python 3.13, a carriage return is quoted only if it is part of the line's ending.
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator="\r\n").writerow(map(written, row))
        return text.getvalue().removesuffix("\r\n") + "\n"

    return "".join(map(line, (columns, *zip(*columns.values(), strict=True))))


def _workbook(columns: Columns, place: str, page: Page | None) -> bytes:
    import openpyxl  # Slow to import, and seldom needed.
    from openpyxl.cell import WriteOnlyCell

    if len(next(iter(columns.values()))) > WORKBOOK_ROWS:
        raise refusal(place, "the table has more rows than a workbook holds", "Write CSV.")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Runs")
    sheet.freeze_panes = "A2"

    def stored(value: Cell) -> Any:
        text = _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
        cell = WriteOnlyCell(sheet, text)
        # Left to itself, openpyxl takes "=A1" for a formula, and cuts numbers to 16 digits.
        cell.data_type = "s" if isinstance(value, str) or not math.isfinite(value) else "n"
        return cell if text else WriteOnlyCell(sheet)

    rows: list[Sequence[Cell]] = [list(columns), *zip(*columns.values(), strict=True)]
    if page is not None:
        _lay_out(sheet, columns, page)
    for number, row in enumerate(rows):
        cells = [stored(value) for value in row]
        if page is not None:
            blocks = columns[COLUMN] if page.has_blocks else ()
            starts_block = 1 < number <= len(blocks) and blocks[number - 1] != blocks[number - 2]
            _style(cells, page, number == 0, starts_block)
        sheet.append(cells)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _lay_out(sheet: Any, columns: Columns, page: Page) -> None:
    """One page wide, with the title and the headings on every page."""
    from openpyxl.utils import get_column_letter

    total = 0
    for k, (name, cells) in enumerate(columns.items(), 1):
        least = _RESULT_WIDTH if k > len(columns) - page.results else _LEAST_WIDTH
        width = min(max(least, *(len(as_text(x)) + 3 for x in (name, *cells))), _MOST_WIDTH)
        sheet.column_dimensions[get_column_letter(k)].width, total = width, total + width
    sheet.sheet_format.defaultRowHeight, sheet.sheet_format.customHeight = _ROW_HEIGHT, True
    sheet.page_setup.orientation = "portrait" if total <= _UPRIGHT_WIDTH else "landscape"
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    sheet.print_title_rows = "1:1"
    # In a page's header, & begins a code, and Excel takes 255 characters.
    sheet.oddHeader.center.text = _NOT_IN_XML.sub(" ", page.title)[:120].replace("&", "&&")
    sheet.oddFooter.center.text = "Page &P of &N"


def _style(cells: list[Any], page: Page, is_heading: bool, starts_block: bool) -> None:
    """Ruled cells, with a heavier line between blocks and a tint where results go."""
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    thin = Side("thin", "A0A0A0")
    border = Border(thin, thin, Side("medium") if starts_block else thin, thin)
    for k, cell in enumerate(cells):
        cell.border, cell.alignment = border, Alignment("center", "center", wrap_text=is_heading)
        if is_heading:
            cell.font, cell.fill = Font("Calibri", 11, bold=True), PatternFill("solid", "E4E4E4")
        elif k >= len(cells) - page.results:
            cell.fill = PatternFill("solid", "FFFBE6")
