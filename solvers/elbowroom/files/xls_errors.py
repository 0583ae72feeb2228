"""The error cells of an xls file, which calamine gives as empty cells.

The formats are Microsoft's [MS-CFB], for the container, and [MS-XLS], for the records in it.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence

_ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
_FORMULA, _END, _SHEET, _BOOLEAN_OR_ERROR, _BEGINNING = 0x0006, 0x000A, 0x0085, 0x0205, 0x0809
_ENTRY_BYTES, _MINI_SECTOR_BYTES = 128, 64
_STREAM_NAMES = ("workbook", "book")  # Since Excel 97, and before.

ErrorCells = dict[tuple[int, int], str]
"""Errors as they are shown, by row and column from 0."""


def error_cells(data: bytes) -> list[ErrorCells]:
    """For each sheet, in the workbook's order."""
    stream = _workbook_stream(data)
    starts = [_words(body[:4])[0] for kind, body in _records(stream, 0) if kind == _SHEET]
    return [_errors_of_sheet(stream, start) for start in starts]


def _errors_of_sheet(stream: bytes, start: int) -> ErrorCells:
    found = {}
    for kind, body in _records(stream, start):
        if kind == _BOOLEAN_OR_ERROR and body[7] == 1:
            code = body[6]
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            code = body[8]
        else:
            continue
        row, column = struct.unpack_from("<HH", body)
        found[row, column] = _ERRORS.get(code, "#N/A")
    return found


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The kind and the body of each record of the part that begins here, with its charts."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _BEGINNING:
            depth += 1
        elif kind == _END:
            depth -= 1
        if depth <= 0:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    """The container is a small file system, in which a table gives each sector's successor.

    A number beyond the last sector marks a place that is not used, or the end of a chain.
    """
    size = 1 << data[30]
    sectors = _pieces(data[size:], size)
    first_entry, _, cutoff, first_mini, _, more, count_of_more = _words(data[48:76])
    table_sectors = _words(data[76:512])
    for _ in range(min(count_of_more, len(sectors))):
        *listed, more = _words(sectors[more])
        table_sectors += listed
    table = [x for k in table_sectors if k < len(sectors) for x in _words(sectors[k])]

    entries = _pieces(_chain(sectors, table, first_entry), _ENTRY_BYTES)
    named = {
        x[:64].decode("utf-16-le", "replace").split("\0")[0].lower(): x for x in reversed(entries)
    }
    entry = next(named[name] for name in _STREAM_NAMES if name in named)
    first, length = _words(entry[116:124])
    if length < cutoff:  # Short streams share the first entry's, and have a table of their own.
        shared = _chain(sectors, table, _words(entries[0][116:120])[0])
        table = _words(_chain(sectors, table, first_mini))
        sectors = _pieces(shared, _MINI_SECTOR_BYTES)
    return _chain(sectors, table, first)[:length]


def _chain(sectors: Sequence[bytes], table: Sequence[int], at: int) -> bytes:
    parts: list[bytes] = []
    while at < len(sectors) and len(parts) < len(sectors):  # A damaged chain may be a loop.
        parts.append(sectors[at])
        at = table[at]
    return b"".join(parts)


def _pieces(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]


def _words(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))
