"""The row above the Study view: which study, its files, and its progress."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QProgressBar, QToolButton, QWidget

from elbowroom_app import theme
from elbowroom_app.study import shelf
from elbowroom_resources.thesis_studies import QUICK, thesis_studies


class StudyBar(QWidget):
    """Each entry of `picker` holds a study's file, or "" for the problem in the editor."""

    def __init__(self) -> None:
        super().__init__()
        self.picker = QComboBox()
        self.picker.setObjectName("study.picker")
        self.picker.setAccessibleName("Study")
        self.picker.setMaxVisibleItems(30)
        self.picker.setMinimumContentsLength(44)
        self.picker.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.open = _button("open", "Open…", "Open a study file")
        self.save = _button("save", "Save…", "Save the study, with its results beside it")
        self.export = _button("export", "Export CSV…", "Write a row for each cell")
        self.run = _button("run", "Run", "Each cell is saved as it ends", "primary")
        self.run.setMinimumWidth(112)
        self.progress = QProgressBar()
        self.progress.setAccessibleName("Cells that have ended")
        self.progress.setFormat("%v of %m cells")
        self.progress.setFixedWidth(170)
        self.standing = theme.label(role="muted")
        self._run_icon = "run"
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 6, 8, 6)
        for widget in (self.picker, self.open, self.save, self.run, self.progress):
            row.addWidget(widget)
        row.addWidget(self.standing, 1)
        row.addWidget(self.export)
        theme.follow(self, self._restyle)
        self.list_studies(None)

    def list_studies(self, current: Path | None) -> None:
        shipped = thesis_studies()
        quick = {x.title: x.path for name, x in shipped.items() if name.endswith(QUICK)}
        full = {x.title: x.path for name, x in shipped.items() if not name.endswith(QUICK)}
        earlier = {
            f"Earlier: {path.parent.name}": path
            for path in shelf.recent()
            if path.parent.name not in shipped
        }
        self.picker.clear()
        self.picker.addItem("The problem in the editor", "")
        if current and current not in [*quick.values(), *full.values(), *earlier.values()]:
            self.picker.addItem(current.name, str(current))
        for group in filter(None, (earlier, quick, full)):
            self.picker.insertSeparator(self.picker.count())
            for title, path in group.items():
                self.picker.addItem(title, str(path))
        self.picker.setCurrentIndex(self.picker.findData(str(current or "")))
        self.picker.view().setMinimumWidth(self.picker.view().sizeHintForColumn(0) + 30)

    def set_run(self, text: str, is_enabled: bool) -> None:
        self.run.setText(text)
        self.run.setEnabled(is_enabled)
        if (name := "stop" if text == "Stop" else "run") != self._run_icon:
            self._run_icon = name
            self._restyle()

    def _restyle(self) -> None:
        for name in ("open", "save", "export"):
            getattr(self, name).setIcon(theme.icon(name, theme.now.muted))
        self.run.setIcon(theme.icon(self._run_icon, theme.now.paper))


def _button(name: str, text: str, tip: str, look: str = "plain") -> QToolButton:
    button = QToolButton()
    button.setObjectName(f"study.{name}")
    button.setText(text)
    button.setToolTip(tip)
    button.setProperty("look", look)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button
