"""The sections that hold lists: factors, costs and quotas."""

from __future__ import annotations

import itertools
from typing import Any

from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import Edit, Field, LineEdit, line, show_unless_typed, tick
from elbowroom_app.editors.list_section import Column, ListSection
from elbowroom_app.model.document import Changes, Document, Key
from elbowroom_app.model.renaming import renaming


class _FactorSection(ListSection):
    def arrange(self) -> None:
        """A list of levels has no low and high, and takes their room."""
        super().arrange()
        for k, factor in enumerate(self.document.get(("factors",), ())):
            is_listed = {"values", "categories"} & set(factor) and not {"low", "high"} & set(factor)
            self.spread(k, 3, 2 if is_listed else 0)


def factors(edit: Edit) -> ListSection:
    def row(k: int) -> list[Field]:
        def rename(document: Document, name: str | None) -> Changes:
            return renaming(document, k, name)

        return [
            line(edit, "Factor name", ("factors", k, "name"), notation.text, "", rename),
            line(edit, "Low", ("factors", k, "low"), notation.number),
            line(edit, "High", ("factors", k, "high"), notation.number),
            _levels(edit, k),
            line(edit, "Unit", ("factors", k, "unit"), notation.text),
            tick(edit, "Log scale", ("factors", k, "scale"), "log"),
        ]

    def new(document: Document) -> dict[str, Any]:
        return {"name": _unused(document, "factors", "x"), "low": 0, "high": 10}

    columns = [
        Column("Name", 8, "Something that you set in each run"),
        Column("Low", 4, "Its least setting"),
        Column("High", 4, "Its greatest setting"),
        Column("Levels", 6, "Nothing if any value will do; 5 for five even steps; or a list"),
        Column("Unit", 4, "For the plots and the verdict"),
        Column("Log", 0, "Space and model it by its logarithm", is_expert=True),
    ]
    hint = "Levels: a count, or a list such as steel, glass"
    return _FactorSection("Factors", "factors", edit, columns, row, new, hint)


def _levels(edit: Edit, k: int) -> Field:
    """One field for a number of levels, or for values or categories, which replace low and high."""
    widget = LineEdit(placeholderText="any")
    keys: dict[str, Key] = {
        key: ("factors", k, key) for key in ("levels", "values", "categories", "low", "high")
    }

    def read(typed: str) -> Any:
        values = notation.numbers(typed) if "," in typed or ";" in typed else None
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

    columns = [
        Column("Name", 3, "Money, hours, or anything else that runs use up"),
        Column("Cost of one run", 13, "A number, or a formula in the factors' own units"),
        Column("Budget", 3, "The most that all the runs may cost together"),
    ]
    hint = "A number, or a formula such as 20 + 0.5*{}"
    return ListSection("Costs", "costs", edit, columns, row, new, hint)


def quotas(edit: Edit) -> ListSection:
    def row(k: int) -> list[Field]:
        return [
            line(edit, "Most runs", ("quotas", k, "at_most"), notation.number),
            line(edit, "Where", ("quotas", k, "where"), notation.text, "a condition"),
            line(edit, "For each", ("quotas", k, "by"), notation.text, "a factor"),
        ]

    columns = [
        Column("Most runs", 3, "The quota"),
        Column("Where", 5, "A linear condition that picks the runs which count"),
        Column("For each value of", 5, "Each value has its own quota (a stratum)"),
    ]
    return ListSection("Quotas", "quotas", edit, columns, row, lambda _: {"at_most": 5})


def _unused(document: Document, name: str, stem: str) -> str:
    taken = {table.get("name") for table in document.get((name,), ())}
    return next(x for k in itertools.count(len(taken) + 1) if (x := f"{stem}{k}") not in taken)
