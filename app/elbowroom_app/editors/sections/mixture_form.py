"""The mixture's section: its total and unit, each factor's role, and the ingredients' prices."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from elbowroom.problem.faults import listing
from elbowroom_app import theme
from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import Edit, Field, LineEdit, choice, show_unless_typed
from elbowroom_app.editors.section import Section
from elbowroom_app.model import mixture
from elbowroom_app.model.document import Changes, Document, Key
from elbowroom_app.widgets import holder, row

_ROLES = {"ingredient": "Ingredient", "process": "Process setting"}
_ROLE_TIP = "Ingredients add up to the total. A process setting, such as a temperature, does not"
_PRICE_TIP = "For one kg, litre or the like of this ingredient alone. Prices make a run's cost"


class _Line(NamedTuple):
    name: QLabel
    role: Field
    price: Field


class MixtureSection(Section):
    """Its fields have no keys of their own, so faults are marked in the region and the costs."""

    def __init__(self, edit: Edit) -> None:
        super().__init__("Mixture", "mixture", applies=mixture.mixture_of)
        self._edit, self._lines = edit, list[_Line]()
        self._total = self._entry("Total", ("total",), _whole, mixture.with_whole)
        self._total.widget.setToolTip("What the ingredients add up to in every run")
        self._unit = self._entry(
            "Unit of the ingredients", ("unit",), _unit, mixture.with_unit, notation.text
        )
        self._unit.widget.setToolTip("One unit for all the ingredients, such as % or g")
        self._unit.widget.setProperty("placeholderText", "unit")
        caption = QLabel("Ingredients add up to")
        self.form.addRow(holder(row(caption, self._total.widget, self._unit.widget, spacing=4)))
        self._warning = theme.label(role="fault")
        self.form.addRow(self._warning)

        self._grid = QGridLayout()
        self._grid.setSpacing(3)
        for k, (words, stretch) in enumerate(
            (("Factor", 4), ("Role", 5), ("Price per kg or L", 4))
        ):
            heading = QLabel(words)
            heading.setProperty("role", "muted")
            self._grid.addWidget(heading, 0, k)
            self._grid.setColumnStretch(k, stretch)
        self.form.addRow(holder(self._grid))
        self._batch = self._entry("Kg or L in a run", ("batch",), _batch, mixture.with_batch)
        self.add(self._batch, "How much of the blend one run uses", mixture.pricing_of)
        budget = self._entry("Budget", ("budget",), _budget, _with_budget)
        budget.widget.setProperty("placeholderText", "for all the runs")
        self.add(budget, "The most that all the runs may cost together", mixture.pricing_of)

    def display(self, document: Document) -> None:
        factors = document.get(("factors",), ()) if self.applies(document) else ()
        while len(self._lines) > len(factors):
            name, role, price = self._lines.pop()
            for widget in (name, role.widget, price.widget):
                self._grid.removeWidget(widget)
                widget.setObjectName("")
                widget.hide()
                widget.deleteLater()
        while len(self._lines) < len(factors):
            self._add_line(len(self._lines))
        ingredients = mixture.ingredients_of(document)
        for line, factor in zip(self._lines, factors, strict=True):
            line.name.setText(str(factor.get("name", "")))
            line.role.display(document)
            line.price.display(document)
            line.price.widget.setVisible(factor.get("name") in ingredients)
        self._total.display(document)
        self._unit.display(document)
        units = [unit or "none" for unit in mixture.units_of(document)]
        self._warning.setText(
            f"The ingredients have different units: {listing(units)}. Type one for all above, or "
            "make a factor a process setting."
        )
        self.form.setRowVisible(self._warning, len(units) > 1)
        super().display(document)

    def _add_line(self, k: int) -> None:
        def name_in(document: Document) -> str:
            return str(document.get(("factors", k, "name")))

        def role_in(document: Document) -> str:
            is_ingredient = name_in(document) in mixture.ingredients_of(document)
            return "ingredient" if is_ingredient else "process"

        def price_in(document: Document) -> Any:
            pricing = mixture.pricing_of(document)
            return pricing and notation.number(pricing.prices.get(name_in(document), ""))

        role = choice(
            self._edit,
            f"Role of factor {k + 1}",
            ("mixture", k, "role"),
            _ROLES,
            lambda document, role: mixture.with_role(document, k, role == "ingredient"),
            role_in,
        )
        price = self._entry(
            f"Price of factor {k + 1}",
            (k, "price"),
            price_in,
            lambda document, value: mixture.with_price(document, k, value),
        )
        name = QLabel(textFormat=Qt.TextFormat.PlainText)
        role.widget.setToolTip(_ROLE_TIP)
        price.widget.setToolTip(_PRICE_TIP)
        for place, widget in enumerate((name, role.widget, price.widget)):
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            self._grid.addWidget(widget, k + 1, place)
        before = self._lines[-1].price if self._lines else self._unit
        QWidget.setTabOrder(before.widget, role.widget)
        QWidget.setTabOrder(role.widget, price.widget)
        self._lines.append(_Line(name, role, price))

    def _entry(
        self,
        name: str,
        own: Key,
        value_in: Callable[[Document], Any],
        changes: Callable[[Document, Any], Changes],
        read: notation.Reader = notation.number,
    ) -> Field:
        widget, key = LineEdit(), ("mixture", *own)
        widget.textEdited.connect(
            lambda typed: self._edit(name, lambda old: changes(old, read(typed)), key)
        )
        return Field.named(
            name, widget, key, lambda x: show_unless_typed(widget, value_in(x), read)
        )


def _whole(document: Document) -> Any:
    blend = mixture.mixture_of(document)
    return blend and notation.number(blend.whole)


def _unit(document: Document) -> str | None:
    return mixture.units_of(document)[0] or None


def _batch(document: Document) -> Any:
    pricing = mixture.pricing_of(document)
    return pricing and notation.number(pricing.batch)


def _budget(document: Document) -> Any:
    pricing = mixture.pricing_of(document)
    return pricing and document.get(("costs", pricing.row, "budget"))


def _with_budget(document: Document, budget: object) -> Changes:
    pricing = mixture.pricing_of(document)
    return {} if pricing is None else {("costs", pricing.row, "budget"): budget}
