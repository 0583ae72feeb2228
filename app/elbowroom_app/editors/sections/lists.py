"""The sections that hold lists: factors, costs and quotas."""

from __future__ import annotations

import copy
import itertools
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QWidget

from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import (
    Edit,
    Field,
    LineEdit,
    line,
    per_choice,
    show_unless_typed,
    tick,
)
from elbowroom_app.editors.list_section import Column, ListSection
from elbowroom_app.editors.pasted_factors import pasted_factors
from elbowroom_app.model import mixture, steps
from elbowroom_app.model.document import OUTLINE, Changes, Document, Key
from elbowroom_app.model.renaming import renaming, with_factors
from elbowroom_app.widgets import button, holder, row

_STEP_TIP = (
    "The finest setting that you can weigh or dial. In a new factor it follows the range, until "
    "you change or clear it"
)
_HOLD_TIP = "Every new run has this one setting, and the factor stays on the sheet"
_UNIT_COLUMN = 5
_FACTOR_COLUMNS = [
    Column("Name", 12, "Something that you set in each run", most_letters=24),
    Column("Low", 4, "Its least setting", most_letters=10),
    Column("High", 4, "Its greatest setting", most_letters=10),
    Column("Levels", 5, "Nothing if any value will do; 5 for five even steps; or a list"),
    Column("Step", 3, _STEP_TIP, most_letters=8),
    Column("Unit", 4, "For the plots and the verdict", most_letters=9),
    Column("Hold at", 5, _HOLD_TIP, is_expert=True, most_letters=10),
    Column("Log", 0, "Space and model it by its logarithm", is_expert=True),
]


class FactorSection(ListSection):
    """`refused` says why the clipboard held no factors."""

    refused = Signal(str)

    def __init__(self, edit: Edit) -> None:
        hint = "Levels: a count, or a list such as steel, glass"
        super().__init__("Factors", "factors", edit, _FACTOR_COLUMNS, self._fields, _factor, hint)
        tip = "Replace the factors by rows copied from a spreadsheet: name, low, high, levels, unit"
        paste = button("Paste", tip, "factors.paste", "link")
        paste.clicked.connect(lambda: self._paste(QApplication.clipboard().text(), None))
        self.header.insertWidget(2, paste)
        QWidget.setTabOrder(self.more, paste)
        tip = "Add a process setting, such as a temperature, which is no part of the blend"
        self._process_adder = button("+ Process setting", tip, "factors.add_process", "link")
        self._process_adder.clicked.connect(self._add_process_setting)
        self._ingredient_adder = button(
            "+ Ingredient", "Add an ingredient", "factors.add_ingredient", "link"
        )
        self._ingredient_adder.clicked.connect(self._add)
        self._adders = holder(row(self._ingredient_adder, self._process_adder, None, spacing=2))
        self.form.insertRow(1, self._adders)

    def arrange(self) -> None:
        """A list of levels has no low and high, and takes their room. An outline gives them."""
        super().arrange()
        ingredients = mixture.ingredients_of(self.document)
        has_one_unit = len(mixture.units_of(self.document)) == 1
        self._adder.setVisible(not ingredients)
        self.form.setRowVisible(self._adders, bool(ingredients))
        for k, factor in enumerate(self._tables):
            # The ingredients' unit is typed once, in the mixture's section.
            unit = self._lines[k].fields[_UNIT_COLUMN].widget
            unit.setEnabled(not (has_one_unit and factor.get("name") in ingredients))
            is_listed = {"values", "categories"} & set(factor) and not {"low", "high"} & set(factor)
            self.spread(k, 3, 2 if is_listed else 0)
            sides = self.document.get((*OUTLINE, "factors"))
            is_side = isinstance(sides, list) and factor.get("name") in sides
            for end in self._lines[k].fields[1:3]:
                end.widget.setProperty("placeholderText", "map" * is_side)

    def with_rows(self, rows: list[dict[str, Any]]) -> Changes:
        return with_factors(self.document, rows)

    def _add_process_setting(self) -> None:
        self._append({("factors", len(self._tables)): _plain_factor(self.document)})

    def _fields(self, k: int) -> list[Field]:
        def set_step(document: Document, step: object) -> Changes:
            return steps.setting_step(document, k, step)

        def hold(document: Document, setting: object) -> Changes:
            """A category is text, even if it looks like a number."""
            is_named = setting is not None and document.get(("factors", k, "categories"))
            return {("factors", k, "hold"): str(setting) if is_named else setting}

        def rename(document: Document, name: str | None) -> Changes:
            return renaming(document, k, name)

        edit = self._edit
        name = line(edit, "Factor name", ("factors", k, "name"), notation.text, "", rename)
        assert isinstance(name.widget, LineEdit)
        name.widget.take_cells = lambda text: self._paste(text, k)
        return [
            name,
            line(edit, "Low", ("factors", k, "low"), notation.number),
            line(edit, "High", ("factors", k, "high"), notation.number),
            _levels(edit, k),
            line(edit, "Step", ("factors", k, "step"), notation.number, "any", set_step),
            line(edit, "Unit", ("factors", k, "unit"), notation.text),
            line(edit, "Hold at", ("factors", k, "hold"), notation.number, "", hold),
            tick(edit, "Log scale", ("factors", k, "scale"), "log"),
        ]

    def _paste(self, text: str, first: int | None) -> None:
        """Over the rows from `first` on, as a spreadsheet would, or else in the place of all."""
        try:
            pasted = [steps.as_new(factor) for factor in pasted_factors(text)]
        except ValueError as error:
            self.refused.emit(str(error))
            return
        rows, start, renamed = self._tables, first or 0, dict[Key, Any]()
        for k, (old, new) in enumerate(zip(rows[start:], pasted, strict=False)):
            if set(new) <= {"name", "unit"}:  # A column of names keeps all else.
                pasted[k] = copy.copy(old)
                pasted[k].update(new)
                renamed |= renaming(self.document.changed(renamed), start + k, new.get("name"))
        if first is not None:
            pasted = rows[:start] + pasted + rows[start + len(pasted) :]
        document = self.document.changed(renamed)
        changes = {key: value for key, value in renamed.items() if key[0] != "factors"}
        self._edit("pasting factors", changes | dict(with_factors(document, pasted)))


def _plain_factor(document: Document) -> dict[str, Any]:
    return steps.NewFactor(name=_unused(document, "factors", "x"), low=0, high=10)


def _factor(document: Document) -> dict[str, Any]:
    """In a mixture it is an ingredient, which may make up the whole."""
    new = _plain_factor(document)
    if (blend := mixture.mixture_of(document)) is not None:
        new["high"] = notation.number(blend.whole) or new["high"]
    return new


def _levels(edit: Edit, k: int) -> Field:
    """One field for a number of levels, or for values or categories, which replace low and high."""
    widget, names = LineEdit(placeholderText="any"), ("levels", "values", "categories")
    own, values, categories = (("factors", k, name) for name in names)

    def typed_in(typed: str) -> None:
        value = notation.levels(typed)
        replaced = (*names, "low", "high", "step") if isinstance(value, list) else names
        changes: dict[Key, Any] = {("factors", k, name): None for name in replaced}
        edit("Levels", changes | {("factors", k, notation.key_of_levels(value)): value}, own)

    def display(document: Document) -> None:
        listed = document.get(values) or document.get(categories)
        show_unless_typed(widget, listed or document.get(own), notation.levels)

    widget.textEdited.connect(typed_in)
    return replace(Field.named("Levels", widget, own, display), other_keys=(values, categories))


def costs(edit: Edit) -> ListSection:
    def fields(k: int) -> list[Field]:
        return [
            line(edit, "Cost name", ("costs", k, "name"), notation.text),
            line(edit, "Cost of one run", ("costs", k, "per_run"), notation.number),
            line(edit, "Budget", ("costs", k, "budget"), notation.number),
        ]

    def new(document: Document) -> dict[str, Any]:
        runs = document.get(("design", "runs"), 10)
        return {"name": _unused(document, "costs", "cost"), "per_run": 1, "budget": runs}

    columns = [
        Column("Name", 6, "Money, hours, or anything else that runs use up", most_letters=14),
        Column("Cost of one run", 26, "A number, or a formula in the factors' own units"),
        Column("Budget", 6, "The most that all the runs may cost together", most_letters=10),
    ]
    hint = "A number, or a formula such as 20 + 0.5*{}"
    return ListSection("Costs", "costs", edit, columns, fields, new, hint)


def quotas(edit: Edit) -> ListSection:
    def fields(k: int) -> list[Field]:
        return [
            line(edit, "Least runs", ("quotas", k, "at_least"), notation.number),
            line(edit, "Most runs", ("quotas", k, "at_most"), notation.number),
            line(edit, "Where", ("quotas", k, "where"), notation.text, "a condition"),
            line(edit, "For each", ("quotas", k, "by"), notation.text, "a factor"),
            per_choice(edit, "Counted", ("quotas", k, "per"), "in all", "per"),
        ]

    tip = "Over all the runs, or in each block by itself, as with a control on every day"
    columns = [
        Column("At least", 5, "The fewest runs, or nothing"),
        Column("At most", 5, "The most runs, or nothing"),
        Column("Where", 14, "A linear condition that picks the runs which count", most_letters=20),
        Column("For each", 10, "Each value of this has its own quota (a stratum)"),
        Column("Counted", 16, tip, applies=lambda document: document.get(("blocks",))),
    ]
    return ListSection("Quotas", "quotas", edit, columns, fields, lambda _: {"at_most": 5})


def _unused(document: Document, name: str, stem: str) -> str:
    taken = {table.get("name") for table in document.get((name,), ())}
    return next(x for k in itertools.count(len(taken) + 1) if (x := f"{stem}{k}") not in taken)
