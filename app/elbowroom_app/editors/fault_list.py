"""The problem's faults in words. They stand apart from the forms, so no field moves for them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtWidgets import QLabel, QWidget

from elbowroom import Fault
from elbowroom.report.verdicts import sentence
from elbowroom_app import theme

_MOST_SHOWN = 4


class Marked(NamedTuple):
    """A fault, what the forms call its place, and the field that is marked for it, if any."""

    fault: Fault
    caption: str = ""
    widget: QWidget | None = None

    @property
    def words(self) -> str:
        """Without the file's name for the place, unless that is a table's cell."""
        fault = self.fault
        if "," in fault.place or not self.caption:
            return sentence(str(fault))
        return f"{self.caption}: {Fault('', fault.message, fault.cure)}"


def show_faults(label: QLabel, marked: Sequence[Marked]) -> None:
    """Those of the field that is being typed in come first."""
    ordered = sorted(marked, key=lambda x: x.widget is None or not x.widget.hasFocus())
    lines = [each.words for each in ordered[:_MOST_SHOWN]]
    if len(marked) > _MOST_SHOWN:
        lines.append(f"And {len(marked) - _MOST_SHOWN} more.")
    theme.show_text(label, "\n".join(lines))
