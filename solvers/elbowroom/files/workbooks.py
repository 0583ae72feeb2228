"""The rows of a workbook's sheet: xlsx through openpyxl, xls and ods through calamine."""

from __future__ import annotations

import html
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from elbowroom.errors import ProblemError, refusal
from elbowroom.files.layout import HEADER_SEARCH, Row, filled, names_found
from elbowroom.files.xls_errors import ErrorCells, error_cells
from elbowroom.problem.faults import listing
from elbowroom.problem.tables.numerals import is_error
from elbowroom.problem.tables.table import MAX_ROWS, NOT_COMPUTED, Cell

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED = 800 << 20
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # In a number format, these parts are only shown.
_ESCAPED = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_")
_HIDDEN_ROW = re.compile(
    rb'<row [^>]*hidden="(?:1|true)"|<table:table-row [^>]*table:visibility="(?:collapse|filter)"'
)
_ODS_CELL = re.compile(
    r'<table:table-cell(?P<keys>(?:\s+[\w:-]+="[^"]*")*)\s*'
    r"(?:/>|>(?P<content>(?:[^<]|<(?!/?table:table-cell))*+)</table:table-cell>)"
)
_ODS_COMMENT = re.compile(r"<office:annotation.*</office:annotation>", re.DOTALL)


class _Sheet(NamedTuple):
    name: str
    is_visible: bool
    cells: Callable[[], Iterable[Sequence[Cell]]]

    def rows(self, most: int) -> list[Row]:
        numbered = ((line, row) for line, row in enumerate(self.cells(), 1) if filled(row))
        return list(itertools.islice(numbered, most))


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def sheet_rows(data: bytes, names: Sequence[str], place: str) -> tuple[list[Row], list[str]]:
    """The rows of the first visible sheet that has most `names`, and notices of the choice."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            parts = _xml_parts(data)
            rows, notices = _best_rows(_sheets(data, parts), names, place)
    except (ProblemError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damage shows anywhere, and calamine's panic is no Exception.
        message = f"it cannot be read as a workbook ({error})"
        raise refusal(place, message, "Save it as CSV, or as xlsx with no password.") from None
    if any(_HIDDEN_ROW.search(part) for part in parts.values()):
        notices.append("it has hidden or filtered rows, which are read like any others.")
    return rows, notices


def _best_rows(
    sheets: list[_Sheet], names: Sequence[str], place: str
) -> tuple[list[Row], list[str]]:
    merits = {
        sheet: max((names_found(row, names) for _, row in sheet.rows(HEADER_SEARCH)), default=-1)
        for sheet in sheets
    }
    best = max(sheets, key=lambda sheet: (sheet.is_visible, merits[sheet]))
    for sheet in sheets:
        if merits[best] <= 0 and merits[sheet] > merits[best]:
            message = f'the table is on the hidden sheet "{sheet.name}"'
            raise refusal(place, message, "Unhide that sheet, if it is the one to read.")
    others = [
        f'"{sheet.name}"' if sheet.is_visible else f'the hidden "{sheet.name}"'
        for sheet in sheets
        if sheet is not best and merits[sheet] >= min(max(merits[best], 0), 1)
    ]
    notices = (
        [f'the sheet "{best.name}" was read, and not {listing(others, "or")}.'] if others else []
    )
    return best.rows(MAX_ROWS + HEADER_SEARCH), notices


def _xml_parts(data: bytes) -> dict[str, bytes]:
    """By name. An xls file has none."""
    if data.startswith(_OLD_OFFICE):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED:
            raise ValueError("it unpacks to too much")
        if "xl/workbook.bin" in archive.namelist():
            raise ValueError("the binary format xlsb is not read")
        return {name: archive.read(name) for name in archive.namelist() if name.endswith(".xml")}


def _sheets(data: bytes, parts: dict[str, bytes]) -> list[_Sheet]:
    if data.startswith(_OLD_OFFICE):
        return _calamine_sheets(data, is_xls=True)
    if "content.xml" in parts:
        return _calamine_sheets(_ods_as_shown(data), is_xls=False)
    has_formulas = any(re.search(rb"<(?:\w+:)?f[ >]", part) for part in parts.values())
    awaits_computing = b'fullCalcOnLoad="1"' in parts.get("xl/workbook.xml", b"")
    return _xlsx_sheets(data, has_formulas, awaits_computing)


def _xlsx_sheets(data: bytes, has_formulas: bool, awaits_computing: bool) -> list[_Sheet]:
    import openpyxl  # Slow to import, and seldom needed.

    values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None

    def stored(book: Any, name: str) -> Iterator[Any]:
        book[name].reset_dimensions()  # Some programs write wrong ones.
        return book[name].iter_rows()

    def formula_cells(name: str) -> dict[tuple[int, int], Any]:
        """The value of each formula, by its row and column."""
        rows = zip(stored(values, name), stored(formulas, name), strict=True)
        return {
            (i, j): value
            for i, pair in enumerate(rows)
            for j, (value, source) in enumerate(zip(*pair, strict=True))
            if source.data_type == "f"
        }

    def cells(name: str) -> Iterator[list[Cell]]:
        results = formula_cells(name) if has_formulas else {}
        # A program that cannot compute stores no value, or stores 0 and asks Excel to compute.
        are_stand_ins = awaits_computing and not any(cell.value for cell in results.values())
        unknown = {
            where
            for where, cell in results.items()
            if cell.data_type == "n" and (cell.value is None or are_stand_ins)
        }
        for i, row in enumerate(stored(values, name)):
            yield [NOT_COMPUTED if (i, j) in unknown else _xlsx_cell(x) for j, x in enumerate(row)]

    return [
        _Sheet(sheet.title, sheet.sheet_state == "visible", partial(cells, sheet.title))
        for sheet in values.worksheets
    ]


def _xlsx_cell(cell: Any) -> Cell:
    value = _cell(cell.value)
    if isinstance(value, str):
        return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), value)
    style = cell.number_format
    return _percentage(repr(value)) if "%" in style and "%" in _LITERAL.sub("", style) else value


def _percentage(fraction: str) -> str:
    return f"{(Decimal(fraction) * 100).normalize():f}%"


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)


def _calamine_sheets(data: bytes, *, is_xls: bool) -> list[_Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    errors: dict[str, ErrorCells] = {}
    if is_xls:
        errors = dict(zip(book.sheet_names, error_cells(data), strict=True))

    def cells(name: str) -> Iterator[list[Cell]]:
        failed = errors.get(name, {})
        for i, row in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False)):
            yield [failed.get((i, j)) or _cell(value) for j, value in enumerate(row)]

    return [
        _Sheet(sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(cells, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _ods_as_shown(original: bytes) -> bytes:
    """A copy in which errors, percentages and formulas that were never computed are text.

    calamine would give 0 or an empty cell for an error, 0.5 for 50%, and an empty cell for such a
    formula. One whose result is empty has no value either, but it has an empty paragraph.
    """

    def as_text(cell: re.Match[str]) -> str:
        keys = dict(re.findall(r'([\w:-]+)="([^"]*)"', cell["keys"]))
        content = _ODS_COMMENT.sub("", cell["content"] or "")
        shown = html.unescape(re.sub(r"<[^>]*>", "", content)).strip()
        has_value = any(key.endswith(":value-type") for key in keys)
        if is_error(shown):
            text = shown
        elif keys.get("calcext:value-type") == "error":
            text = "#ERROR!"
        elif keys.get("office:value-type") == "percentage":
            text = _percentage(keys["office:value"])
        elif "table:formula" in keys and not has_value:
            text = "" if "<text:p" in content and not shown else NOT_COMPUTED
        elif keys.get("office:value-type") == "string":
            # calamine would prefer a number that is left over in a cell of text, such as 0.
            return re.sub(r'\soffice:value="[^"]*"', "", cell[0])
        else:
            return cell[0]
        repeats = keys.get("table:number-columns-repeated", "1")
        return (
            f'<table:table-cell table:number-columns-repeated="{repeats}" '
            f'office:value-type="string" office:string-value="{html.escape(text)}"/>'
        )

    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(original)) as archive, zipfile.ZipFile(data, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            copy.writestr(
                name, _ODS_CELL.sub(as_text, part.decode()) if name == "content.xml" else part
            )
    return data.getvalue()
