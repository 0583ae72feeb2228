"""The region's section: constraints, a mixture, an outline, exclusions and candidates."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QSizePolicy

from elbowroom_app import theme
from elbowroom_app.editors import notation
from elbowroom_app.editors.at_most_rows import AtMostRows, may_be_zero, one_more
from elbowroom_app.editors.fields import Edit, Field, line, lines
from elbowroom_app.editors.forbid_dialog import ForbidDialog
from elbowroom_app.editors.section import Section
from elbowroom_app.editors.table_field import table_field
from elbowroom_app.model import mixture, outline_edits
from elbowroom_app.model.document import AT_MOST, OUTLINE, Changes, Document
from elbowroom_app.widgets import button, holder, row

_FORBID = ("region", "forbid")
_CRS = (*OUTLINE, "crs")


class RegionSection(Section):
    """`refused` says why no combination can be picked."""

    map_asked = Signal()
    refused = Signal(str)

    def __init__(self, edit: Edit) -> None:
        super().__init__("Region", "region")
        self._edit, self._limits = edit, AtMostRows(edit)
        hint = "Type limits such as x1 + x2 <= 15, draw them on the plot, or drop a map file here."
        field = lines(edit, "Constraints", ("region", "constraints"), hint)
        tip = "One on each line, with <=, >= or =, in the factors' own units. They may be curved"
        self.add(field, tip, bare=True)
        self.add(_mixture(edit), "Some factors add up to a total", mixture.may_mix, bare=True)
        self._add_outline()
        self._add_exclusions()
        self.add(
            table_field(edit, "Candidates", ("region", "candidates")),
            "Choose runs from a table's rows. Costs and strata may name its other columns",
            is_expert=True,
        )

    @property
    def fields(self) -> list[Field]:
        """A fault is named after the last field that owns it, so the wider ones come first."""
        return [*super().fields, *self._limits.fields]

    def _add_outline(self) -> None:
        summary = theme.label(role="muted")
        summary.setWordWrap(False)
        summary.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        tip = "Read GeoPackage, GeoJSON, a shapefile, KML, WKT or a table of corners"
        load = button("Load…", tip, "region.outline.load", "link")
        load.clicked.connect(self.map_asked)
        remove = button("×", "Remove the outline", "region.outline.remove")
        remove.clicked.connect(lambda: self._edit("removing the outline", outline_edits.removing))

        def display(document: Document) -> None:
            summary.setText(_described(document.get(OUTLINE)))
            remove.setVisible(document.get(OUTLINE) is not None)

        def has_one(document: Document) -> bool:
            return document.get(OUTLINE) is not None

        widget = holder(row(summary, load, remove, spacing=2, grows=summary))
        tip = "A shape with bends and holes. Draw it on the plot, or drop a map on the window"
        self.add(Field.named("Outline", widget, OUTLINE, display), tip, is_expert=True)
        sides = line(self._edit, "Its factors", (*OUTLINE, "factors"), notation.texts)
        self.add(sides, "The factor that runs east, and the one that runs north", has_one)
        margin = line(self._edit, "Margin", (*OUTLINE, "margin"), notation.number, "0")
        self.add(margin, "The least distance from any edge, in the factors' own units", has_one)
        system = line(self._edit, "System", _CRS, _code, "none, or EPSG:25832", _naming_the_system)
        tip = "The coordinate system of the corners. With one, the sheet has longitude and latitude"
        self.add(system, tip, _may_have_a_system)

    def _add_exclusions(self) -> None:
        tip = "Pick levels that no run may have together"
        pick = button("Forbid…", tip, "region.forbid.pick", "link")
        pick.clicked.connect(self._pick)
        self.header.addWidget(pick)
        field = lines(self._edit, "Forbidden", _FORBID, "metal = tin and temp > 50")
        tip = "No run meets any of these conditions. They may use and, or, not and brackets"
        self.add(field, tip, is_expert=True)
        tip = "In any run, at most so many of these factors are not 0"
        limits = Field.named("At most", self._limits, AT_MOST, self._limits.display)
        self.add(limits, tip, lambda document: document.get(AT_MOST))
        more = button("+ Limit the ingredients of a run", tip, "", "link")
        more.clicked.connect(lambda: self._edit("limiting the ingredients", one_more))
        adder = Field.named("Limit the ingredients", more, ("region", "limit"), lambda _: None)
        self.add(adder, tip, lambda x: len(may_be_zero(x)) > 1, bare=True, is_expert=True)

    def _pick(self) -> None:
        if (problem := self.document.problem) is None:
            self.refused.emit("Mend the problem's faults first, and then pick what to forbid.")
            return
        dialog = ForbidDialog(self.window(), problem)

        def add() -> None:
            self._edit(
                "forbidding a combination",
                lambda old: {_FORBID: [*old.get(_FORBID, ()), dialog.text]},
            )

        dialog.accepted.connect(add)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()


def _code(text: str) -> str | None:
    return text.strip() or None


def _naming_the_system(_: Document, crs: str | None) -> Changes:
    """What was assumed of the corners gives way to what the system says."""
    return {_CRS: crs} | {(*OUTLINE, key): None for key in ("degrees", "unit", "notices")}


def _may_have_a_system(document: Document) -> bool:
    outline = document.get(OUTLINE)
    return bool(outline and not outline.get("degrees") and {"file", "crs"} & set(outline))


def _described(outline: dict[str, Any] | None) -> str:
    if outline is None:
        return "none"
    try:
        parts = outline.get("parts") or [[outline["corners"], *outline.get("holes", ())]]
        corners = sum(len(ring) for rings in parts for ring in rings)
    except (KeyError, TypeError):
        return "no corners"
    counts = {"part": len(parts) * (len(parts) > 1), "hole": sum(map(len, parts)) - len(parts)}
    words = [Path(str(outline["file"])).name if "file" in outline else f"{corners:,} corners"]
    return ", ".join(words + [f"{n:,} {word}{'s' * (n > 1)}" for word, n in counts.items() if n])


def _mixture(edit: Edit) -> Field:
    widget = QCheckBox("A mixture: ingredients add up to a total")

    def display(document: Document) -> None:
        widget.setChecked(mixture.mixture_of(document) is not None)

    widget.clicked.connect(lambda is_on: edit("Mixture", lambda old: mixture.mixing(old, is_on)))
    return Field.named("Mixture", widget, ("region", "mixture"), display)
