"""The region's section: constraints, a mixture, and candidates."""

from __future__ import annotations

from PySide6.QtWidgets import QCheckBox

from elbowroom.doors.editing import quote
from elbowroom_app.editors.fields import Edit, Field, lines
from elbowroom_app.editors.section import Section
from elbowroom_app.editors.table_field import table_field
from elbowroom_app.model.document import Changes, Document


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


def _sum_of_factors(document: Document) -> str:
    names = [quote(str(factor.get("name"))) for factor in document.get(("factors",), ())]
    return " + ".join(names)


def _may_mix(document: Document) -> bool:
    factors = document.get(("factors",), ())
    return len(factors) > 2 and all("high" in factor for factor in factors)


def _mixture(edit: Edit) -> Field:
    """The whole is 1, 10 or 100, whichever the ranges suggest."""
    widget, key = QCheckBox("The factors add up to a whole"), ("region", "constraints")

    def others(document: Document) -> list[str]:
        stem = _sum_of_factors(document).replace(" ", "") + "="
        return [x for x in document.get(key, ()) if not x.replace(" ", "").startswith(stem)]

    def changes(document: Document) -> Changes:
        highs = [x for f in document.get(("factors",)) if isinstance(x := f["high"], int | float)]
        whole = next((x for x in (1, 10) if max(highs, default=1) <= x), 100)
        added = [f"{_sum_of_factors(document)} = {whole}"] * widget.isChecked()
        return {key: [*added, *others(document)] or None}

    def display(document: Document) -> None:
        widget.setChecked(len(others(document)) < len(document.get(key, ())))

    widget.clicked.connect(lambda: edit("Mixture", changes))
    return Field.named("Mixture", widget, ("region", "mixture"), display)
