"""The questions that the window asks."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

_KINDS = {".toml": "Problem files (*.toml)", ".csv": "Run sheets (*.csv)"}


def file_to_open(parent: QWidget) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(
        parent, "Open a problem", "", f"{_KINDS['.toml']};;All files (*)"
    )
    return Path(name) if name else None


def file_to_save(parent: QWidget, title: str, suggestion: Path) -> Path | None:
    name, _ = QFileDialog.getSaveFileName(parent, title, str(suggestion), _KINDS[suggestion.suffix])
    if not name:
        return None
    completed = Path(name + suggestion.suffix)
    # The dialog has asked about overwriting only the name as it was typed.
    return Path(name) if Path(name).suffix or completed.exists() else completed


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
