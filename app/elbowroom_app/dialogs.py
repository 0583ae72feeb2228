"""The questions that the window asks."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QInputDialog,
    QMessageBox,
    QSpinBox,
    QWidget,
)

from elbowroom.classical.catalogue import KINDS, SIZED_KINDS

PROBLEMS = "Problem files (*.toml)"
TABLES = "Tables (*.csv *.tsv *.txt *.xlsx)"
_SAVED_AS = {
    ".toml": PROBLEMS,
    ".csv": "CSV (*.csv);;Excel workbook (*.xlsx);;Tab-separated (*.tsv)",
    ".html": "Web pages (*.html)",
    ".png": "PNG picture (*.png);;SVG drawing (*.svg)",
}


def file_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", f"{kinds};;All files (*)")
    return Path(name) if name else None


def file_to_save(parent: QWidget, title: str, suggestion: Path) -> Path | None:
    name, kind = QFileDialog.getSaveFileName(
        parent, title, str(suggestion), _SAVED_AS[suggestion.suffix]
    )
    if not name:
        return None
    typed, ending = Path(name), kind.partition("*")[2].rstrip(")") or suggestion.suffix
    if typed.suffix not in ("", suggestion.suffix):
        return typed
    # The dialog has asked about overwriting only the name as it was typed.
    return typed if typed.with_suffix(ending).exists() else typed.with_suffix(ending)


def classical(parent: QWidget) -> tuple[str, int | None, int | None] | None:
    """The kind of design, its runs and its centre runs; None for each default."""
    dialog = QDialog(parent)
    dialog.setWindowTitle("A classical design")
    kind, runs, centres = QComboBox(), QSpinBox(), QSpinBox()
    kind.addItems(KINDS)
    runs.setRange(0, 256)
    runs.setSingleStep(4)
    runs.setSpecialValueText("the fewest")
    runs.setEnabled(False)
    kind.currentTextChanged.connect(lambda chosen: runs.setEnabled(chosen in SIZED_KINDS))
    centres.setRange(-1, 99)
    centres.setValue(-1)
    centres.setSpecialValueText("the usual number")
    buttons = QDialogButtonBox(
        QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
    )
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    form = QFormLayout(dialog)
    for caption, widget in (("Design", kind), ("Runs", runs), ("Centre runs", centres)):
        form.addRow(caption, widget)
    form.addRow(buttons)
    is_accepted = dialog.exec()
    dialog.deleteLater()
    size = runs.value() if runs.isEnabled() else 0
    wish = kind.currentText(), size or None, None if centres.value() < 0 else centres.value()
    return wish if is_accepted else None


def one_of(parent: QWidget, question: str, names: list[str]) -> str | None:
    if len(names) == 1:
        return names[0]
    name, is_chosen = QInputDialog.getItem(parent, "Elbowroom", question, names, editable=False)
    return name if is_chosen else None


def may_discard(parent: QWidget, unsaved: str) -> bool:
    buttons = QMessageBox.StandardButton
    question = f"{unsaved} Close anyway?"
    answer = QMessageBox.question(
        parent, "Elbowroom", question, buttons.Discard | buttons.Cancel, buttons.Cancel
    )
    return answer == buttons.Discard
