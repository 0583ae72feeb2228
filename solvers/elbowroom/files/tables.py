"""Tables as people save them: delimited text, a workbook, or pasted cells."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from elbowroom.disk import FilePath, read_bytes
from elbowroom.errors import refusal
from elbowroom.files.delimited import decimal_mark, delimiter_of, rows_of
from elbowroom.files.encodings import decode
from elbowroom.files.layout import TableLayout
from elbowroom.files.maps.other_formats import BY_ENDING
from elbowroom.files.workbooks import is_workbook, sheet_rows
from elbowroom.problem.tables.table import Table

MAX_BYTES = 200 << 20
READ_MAP_ENDINGS = (".gpkg", ".geojson", ".json", ".kml", ".kmz", ".gpx", ".wkt", ".zip", ".shp")
MAP_ENDINGS = (*READ_MAP_ENDINGS, *BY_ENDING)

_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)
_UNQUOTED_LINE = re.compile(r'^[^"\n]', re.MULTILINE)


def load_table(path: FilePath, names: Sequence[str] = (), labels: Sequence[str] = ()) -> Table:
    r"""Read a table. The `names` of columns help to find its header, and its sheet in a workbook.

    They, and the `labels` that its cells may hold, also tell its code page. The table's `notices`
    say what was skipped or assumed. A map file gives a row for each of its points.
    Raises ProblemError.

    >>> _ = Path("sites.csv").write_text("x\n1\n2\n5\n")
    >>> sites = er.load_table("sites.csv")
    >>> few = er.Problem([er.Factor("x")], runs=2, model=er.Model("linear"), candidates=sites)
    >>> er.solve(few).design.points.tolist()
    [[1.0], [5.0]]
    """
    if Path(path).suffix.lower() in MAP_ENDINGS:
        from elbowroom.files.maps.points import read_points  # Slow to import, and seldom needed.

        if (points := read_points(Path(path))) is not None:
            return points
    return load_plain_table(path, names, labels)


def load_plain_table(path: FilePath, names: Sequence[str], labels: Sequence[str] = ()) -> Table:
    """As `load_table`, for a file that is known to be no map."""
    place, data = os.fspath(path), read_bytes(path, MAX_BYTES)
    if is_workbook(data):
        rows, notices = sheet_rows(data, names, place)
        layout = TableLayout(rows, names, labels, place)
        decimal = decimal_mark(layout.columns, ",")
    else:
        text, notices = decode(data, place, [*names, *labels])
        layout, decimal = _laid_out(text, names, labels, place)
    return _table(layout, decimal, notices, Path(path).name, Path(path).resolve())


def table_from_text(text: str, names: Sequence[str] = (), labels: Sequence[str] = ()) -> Table:
    """As `load_table`, for cells that were pasted."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    layout, decimal = _laid_out(text, names, labels, "the pasted table")
    return _table(layout, decimal, [], "The pasted table", None)


def _laid_out(
    text: str, names: Sequence[str], labels: Sequence[str], place: str
) -> tuple[TableLayout, str]:
    """The table in the text, and its decimal mark."""
    if _MARKUP.match(text):
        raise refusal(place, "it is a web page or XML", "Open it, and save it as xlsx or CSV.")
    delimiter, is_quoted = delimiter_of(text, names, place), not _UNQUOTED_LINE.search(text)
    rows = rows_of(text, delimiter, place)
    layout = TableLayout(rows, names, labels, place, delimiter=delimiter, is_quoted=is_quoted)
    may_have_commas = '"' in text if delimiter == "," else "," in text
    return layout, decimal_mark(layout.columns, delimiter) if may_have_commas else "."


def _table(
    layout: TableLayout, decimal: str, notices: list[str], name: str, path: Path | None
) -> Table:
    return Table(
        layout.header,
        layout.columns,
        lines=[line for line, _ in layout.body],
        decimal=decimal,
        path=path,
        notices=[f"{name}: {notice}" for notice in (*notices, *layout.notices)],
    )
