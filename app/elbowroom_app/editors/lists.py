"""The sections that hold lists: factors, costs and quotas."""

from __future__ import annotations

import itertools
from typing import Any

from PySide6.QtWidgets import QLineEdit

from elbowroom_app.document import Document, Key
from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import Edit, Field, line, show_unless_typed, tick
from elbowroom_app.editors.section import ListSection


def factors(edit: Edit) -> ListSection:
    def row(k: int) -> list[Field]:
        return [
            line(edit, "Factor name", ("factors", k, "name"), notation.text),
            line(edit, "Low", ("factors", k, "low"), notation.number),
            line(edit, "High", ("factors", k, "high"), notation.number),
            _levels(edit, k),
            line(edit, "Unit", ("factors", k, "unit"), notation.text),
            tick(edit, "Log scale", ("factors", k, "scale"), "log"),
        ]

    def new(document: Document) -> dict[str, Any]:
        return {"name": _unused(document, "factors", "x"), "low": 0, "high": 1}

    columns = {"Name": 7, "Low": 4, "High": 4, "Levels": 6, "Unit": 3, "Log": 0}
    return ListSection("Factors", "factors", edit, columns, row, new)


def _levels(edit: Edit, k: int) -> Field:
    """One field for a number of levels, or for values or categories, which replace low and high."""
    widget = QLineEdit(placeholderText="any")
    widget.setToolTip(
        "Nothing for a continuous factor; 5 for five levels; or a list: 1, 2, 5 or steel, glass"
    )
    keys: dict[str, Key] = {
        key: ("factors", k, key) for key in ("levels", "values", "categories", "low", "high")
    }

    def read(typed: str) -> Any:
        values = notation.numbers(typed) if "," in typed else None
        if values is None:
            return notation.number(typed)
        return notation.texts(typed) if any(isinstance(x, str) for x in values) else values

    def typed_in(typed: str) -> None:
        value, changes = read(typed), dict.fromkeys(list(keys.values())[:3])
        if isinstance(value, list):
            changes = dict.fromkeys(keys.values())
            changes[keys["categories" if isinstance(value[0], str) else "values"]] = value
        else:
            changes[keys["levels"]] = value
        edit("Levels", changes, keys["levels"])

    def display(document: Document) -> None:
        listed = document.get(keys["values"]) or document.get(keys["categories"])
        show_unless_typed(widget, listed or document.get(keys["levels"]), read)

    widget.textEdited.connect(typed_in)
    return Field.named("Levels", widget, keys["levels"], display)


def costs(edit: Edit) -> ListSection:
    def row(k: int) -> list[Field]:
        return [
            line(edit, "Cost name", ("costs", k, "name"), notation.text),
            line(edit, "Cost of one run", ("costs", k, "per_run"), notation.number),
            line(edit, "Budget", ("costs", k, "budget"), notation.number),
        ]

    def new(document: Document) -> dict[str, Any]:
        runs = document.get(("design", "runs"), 10)
        return {"name": _unused(document, "costs", "cost"), "per_run": 1, "budget": runs}

    columns = {"Name": 2, "Cost of one run": 7, "Budget": 2}
    return ListSection("Costs", "costs", edit, columns, row, new)


def quotas(edit: Edit) -> ListSection:
    def row(k: int) -> list[Field]:
        return [
            line(edit, "Most runs", ("quotas", k, "at_most"), notation.number),
            line(edit, "Where", ("quotas", k, "where"), notation.text, "a condition"),
            line(edit, "For each", ("quotas", k, "by"), notation.text, "a factor"),
        ]

    columns = {"Most runs": 3, "Where": 5, "For each value of": 5}
    return ListSection("Quotas", "quotas", edit, columns, row, lambda _: {"at_most": 5})


def _unused(document: Document, name: str, stem: str) -> str:
    taken = {table.get("name") for table in document.get((name,), ())}
    return next(x for k in itertools.count(len(taken) + 1) if (x := f"{stem}{k}") not in taken)
