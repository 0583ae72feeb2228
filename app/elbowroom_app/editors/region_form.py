"""The region's section: constraints, a mixture, and candidates."""

from __future__ import annotations

from PySide6.QtWidgets import QCheckBox

from elbowroom_app.editors.fields import Edit, Field, lines
from elbowroom_app.editors.section import Section
from elbowroom_app.editors.table_field import table_field
from elbowroom_app.model import mixture
from elbowroom_app.model.document import Document


def region(edit: Edit) -> Section:
    section = Section("Region", "region")
    hint = "All of the ranges. Type limits such as x1 + x2 <= 15, or draw them on the plot."
    field = lines(edit, "Constraints", ("region", "constraints"), hint)
    section.add(field, "Linear constraints with <=, >= or =, in the factors' own units", bare=True)
    section.add(_mixture(edit), "They are the components of a mixture", _may_mix, bare=True)
    table = table_field(edit, "Candidates", ("region", "candidates"))
    section.add(
        table,
        "Choose runs from a table's rows. Costs and strata may name its other columns",
        is_expert=True,
    )
    return section


def _may_mix(document: Document) -> bool:
    factors = document.get(("factors",), ())
    return len(factors) > 2 and not any({"values", "categories"} & set(x) for x in factors)


def _mixture(edit: Edit) -> Field:
    widget = QCheckBox("The factors add up to a whole")

    def display(document: Document) -> None:
        widget.setChecked(mixture.whole_of(document) is not None)

    widget.clicked.connect(lambda is_on: edit("Mixture", lambda old: mixture.mixing(old, is_on)))
    return Field.named("Mixture", widget, ("region", "mixture"), display)
