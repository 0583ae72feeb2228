"""The questions that the window asks."""

from __future__ import annotations

import re
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QFileDialog, QInputDialog, QMessageBox, QWidget

from elbowroom.files.tables import MAP_ENDINGS, READ_MAP_ENDINGS
from elbowroom.problem.faults import listing

OPENED = "Projects and problem files (*.elbowroom *.toml)"
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".ods")
MAP_SUFFIXES = (*MAP_ENDINGS, ".shx", ".dbf", ".prj", ".cpg")
_READ = " ".join(f"*{suffix}" for suffix in (*TABLE_SUFFIXES, *READ_MAP_ENDINGS))
TABLES, MAPS = f"Tables, and points on maps ({_READ})", f"Maps and tables ({_READ})"
POINTS = ";;GeoJSON (*.geojson);;KML for Google Earth (*.kml);;GPX for a GPS receiver (*.gpx)"
_SAVED_AS = {
    ".elbowroom": "Projects (*.elbowroom)",
    ".toml": "TOML files (*.toml)",
    ".csv": "CSV (*.csv);;Excel workbook (*.xlsx);;Tab-separated (*.tsv)",
    ".html": "Web pages (*.html)",
    ".png": "PNG picture (*.png);;SVG drawing (*.svg);;PDF document (*.pdf)",
}
_ENDING = re.compile(r"\.[A-Za-z][A-Za-z0-9]{0,8}")  # Not the ".5" of "pH 7.5".


def file_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", f"{kinds};;All files (*)")
    return Path(name) if name else None


def file_to_save(parent: QWidget, title: str, suggestion: Path, more: str = "") -> Path | None:
    """`more` are kinds of file besides the usual ones."""
    kinds = _SAVED_AS[suggestion.suffix] + more
    name, kind = QFileDialog.getSaveFileName(parent, title, str(suggestion), kinds)
    if not name:
        return None
    typed, ending = Path(name), kind.partition("*")[2].rstrip(")") or suggestion.suffix
    is_known = f"*{typed.suffix.lower()})" in kinds or (typed.suffix == ".txt" and "CSV" in kinds)
    if is_known and typed.suffix != suggestion.suffix:
        return typed
    whole = typed.with_suffix(ending) if is_known else typed.with_name(typed.name + ending)
    if not is_known and _ENDING.fullmatch(typed.suffix):
        endings = listing(re.findall(r"\*(\.\w+)", kinds), "or")
        why = f"This cannot be written as {typed.suffix}, only as {endings}."
        if not confirm(parent, f"{why} Write {whole.name} instead?"):
            return None
    # The dialog has asked about overwriting only the name as it was typed.
    if whole != typed and whole.exists():
        return whole if confirm(parent, f"{whole.name} exists. Replace it?") else None
    return whole


def one_of(parent: QWidget, question: str, names: list[str]) -> str | None:
    if len(names) == 1:
        return names[0]
    name, is_chosen = QInputDialog.getItem(parent, "Elbowroom", question, names, editable=False)
    return name if is_chosen else None


def confirm(parent: QWidget, question: str) -> bool:
    buttons = QMessageBox.StandardButton
    answer = QMessageBox.question(
        parent, "Elbowroom", question, buttons.Yes | buttons.No, buttons.No
    )
    return answer == buttons.Yes


def save_first(parent: QWidget, name: str) -> bool | None:
    """Whether to save unsaved work before leaving it; None to stay."""
    buttons = QMessageBox.StandardButton
    answer = QMessageBox.question(
        parent,
        "Elbowroom",
        f"Save the changes and results of {name}?",
        buttons.Save | buttons.Discard | buttons.Cancel,
        buttons.Save,
    )
    return {buttons.Save: True, buttons.Discard: False}.get(answer)


def keep_both(parent: QWidget, changed: Path, spare: Path) -> bool | None:
    """Whether to save as `spare`, or else over the file that has `changed`; None to do neither."""
    box, roles = QMessageBox(parent), QMessageBox.ButtonRole
    box.setWindowTitle("Elbowroom")
    box.setIcon(QMessageBox.Icon.Warning)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(
        f"“{changed.name}” has been changed in another window or program since you opened or "
        "last saved it here.\n\n"
        f"Keep both leaves that file as it is, and saves your work beside it as “{spare.name}”.\n\n"
        "Replace saves your work over it. The other changes and designs are then lost."
    )
    both = box.addButton("&Keep both", roles.AcceptRole)
    replace = box.addButton("&Replace", roles.DestructiveRole)
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(both)
    box.exec()
    box.deleteLater()
    answers: dict[QAbstractButton, bool] = {both: True, replace: False}
    return answers.get(box.clickedButton())
