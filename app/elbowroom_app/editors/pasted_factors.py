"""Factors from cells that were copied in a spreadsheet, one factor to a row.

What cannot be read stays text, as in a field, so that validation can name it.
"""

from __future__ import annotations

import csv
import io
from typing import Any

from elbowroom.problem.tables.headings import name_and_unit
from elbowroom.problem.tables.numerals import looks_like_a_number
from elbowroom_app.editors import notation

_MOST_ROWS = 200
_AS_IN_THE_FORM = ("name", "low", "high", "levels", "unit")
_HEADINGS = {
    "name": ("name", "factor", "factors", "variable", "ingredient", "component"),
    "low": ("low", "lower", "min", "minimum", "from"),
    "high": ("high", "upper", "max", "maximum", "to"),
    "levels": ("levels", "values", "categories", "settings"),
    "unit": ("unit", "units"),
    "step": ("step",),
}
_KEY_OF = {heading: key for key, headings in _HEADINGS.items() for heading in headings}


def pasted_factors(text: str) -> list[dict[str, Any]]:
    """Columns go by their header, or else as in the form. Raises ValueError, in a user's words."""
    try:
        read = csv.reader(io.StringIO(text, newline=None), delimiter="\t")
        rows = [[" ".join(cell.split()) for cell in row] for row in read if "".join(row).strip()]
    except csv.Error:
        rows = []
    header = _header(rows[0]) if rows else None
    rows = rows[1:] if header else rows
    if not 0 < len(rows) <= _MOST_ROWS:
        raise ValueError("Copy a row for each factor: its name, low, high, levels and unit.")
    return [
        _factor(dict(zip(header, row, strict=False)) if header else _cells(row)) for row in rows
    ]


def _header(row: list[str]) -> list[str] | None:
    """A key for each column. Of two that could be the name, "Factor" is a letter or a number."""
    words = [cell.casefold().partition(" ")[0].rstrip(".") for cell in row]
    keys = ["" if x == "factor" and "name" in words else _KEY_OF.get(x, "") for x in words]
    if len(set(keys) - {""}) < min(len(row), 2) or any(map(looks_like_a_number, row)):
        return None
    return keys if "name" in keys or keys[0] else ["name", *keys[1:]]


def _cells(row: list[str]) -> dict[str, str]:
    """With no header, the unit may also come second or fourth, and categories fill the cells."""
    name, *rest = row
    are_numbers = [looks_like_a_number(cell) for cell in rest]
    if are_numbers[:3] == [False, True, True]:
        return dict(zip(("name", "unit", "low", "high", "levels"), row, strict=False))
    if not any(are_numbers) and any(rest[:2]):
        return {"name": name, "levels": _listing(rest)}
    if are_numbers[2:3] == [False] and not any(rest[3:]) and not {",", ";"} & set(rest[2]):
        return dict(zip(("name", "low", "high", "unit"), row, strict=False))
    return dict(zip(_AS_IN_THE_FORM, row, strict=False))


def _listing(cells: list[str]) -> str:
    return "; ".join(filter(None, cells))


def _factor(cells: dict[str, str]) -> dict[str, Any]:
    name, unit = cells.get("name", ""), cells.get("unit", "")
    if not unit:
        name, unit = name_and_unit(name)
    ends, levels = [cells.get(key, "") for key in ("low", "high")], cells.get("levels", "")
    if any(ends) and not levels and not any(map(looks_like_a_number, ends)):
        ends, levels = ["", ""], _listing(ends)
    if all(end.endswith("%") for end in ends):
        ends, unit = [end.removesuffix("%") for end in ends], unit or "%"
    low, high = (notation.number(end.replace("−", "-")) for end in ends)
    listed = notation.levels(levels)
    factor = {
        "name": name or None,
        **({} if isinstance(listed, list) else {"low": low, "high": high}),
        notation.key_of_levels(listed): listed,
        "step": notation.number(cells.get("step", "")),
        "unit": unit or None,
    }
    return {key: value for key, value in factor.items() if value is not None}
