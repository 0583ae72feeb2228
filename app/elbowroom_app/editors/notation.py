"""How values of the problem file are typed in a field. What cannot be read stays text, so that
validation can name it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

_DECIMAL_COMMA = re.compile(r"\s*+(?!-?[1-9]\d{0,2},\d{3}\s*$)-?\d+,\d+\s*")
_CALL = re.compile(r"(\w+)\s*\((.*)\)")

Reader = Callable[[str], Any]


def text(typed: str) -> str | None:
    return typed.strip() or None


def number(typed: str) -> Any:
    """A comma is a decimal mark, unless it could group thousands."""
    if _DECIMAL_COMMA.fullmatch(typed):
        return float(typed.replace(",", "."))
    for kind in (int, float):
        try:
            return kind(typed)
        except ValueError:
            pass
    return text(typed)


def texts(typed: str) -> list[str] | None:
    """Items between semicolons, or else commas, except those in brackets or backticks."""
    items, depth, is_quoted, mark = [""], 0, False, ";" if ";" in typed else ","
    for letter in typed:
        is_quoted ^= letter == "`"
        depth += 0 if is_quoted else (letter == "(") - (letter == ")")
        if letter == mark and depth <= 0 and not is_quoted:
            items.append("")
        else:
            items[-1] += letter
    return [item.strip() for item in items if item.strip()] or None


def lines(typed: str) -> list[str] | None:
    return [line.strip() for line in typed.splitlines() if line.strip()] or None


def numbers(typed: str) -> list[Any] | None:
    return [number(item) for item in texts(typed) or ()] or None


def levels(typed: str) -> Any:
    """A count, or a list of values or of categories."""
    values = numbers(typed) if "," in typed or ";" in typed else None
    if values is None:
        return number(typed)
    return texts(typed) if any(isinstance(x, str) for x in values) else values


def key_of_levels(value: Any) -> str:
    """The factor's key that holds what `levels` read."""
    if not isinstance(value, list):
        return "levels"
    return "categories" if isinstance(value[0], str) else "values"


def table(typed: str) -> Any:
    """``a = 1, b = 2`` as a table. Without an equals sign, a number or an expression."""
    pairs = [item.partition("=") for item in texts(typed) or ()]
    if not pairs or not all(sign and value.strip() for _, sign, value in pairs):
        return number(typed)
    return {name.strip(): number(value) for name, _, value in pairs}


def guesses(typed: str) -> Any:
    """A `table` in which ``a = uniform(0, 1)`` is a distribution."""
    found = table(typed)
    if not isinstance(found, dict):
        return found or {}
    calls = {name: _CALL.fullmatch(str(value)) for name, value in found.items()}
    return found | {name: {x[1]: numbers(x[2]) or []} for name, x in calls.items() if x}


def _item(value: Any) -> str:
    if isinstance(value, Mapping):
        return " ".join(f"{name}({written(item)})" for name, item in value.items())
    return str(value)


def written(value: Any, separator: str = ", ") -> str:
    if isinstance(value, Mapping):
        return separator.join(f"{name} = {_item(item)}" for name, item in value.items())
    if isinstance(value, list):
        items = list(map(str, value))
        if separator == ", " and any(texts(item) != [item] for item in items if "," in item):
            return "; ".join(items) + ";" * (len(items) == 1)
        return separator.join(items)
    return "" if value is None else str(value)
