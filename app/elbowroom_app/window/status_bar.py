"""The foot of the window: the size of the problem, the work in hand, and the compiler."""

from __future__ import annotations

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLabel, QProgressBar, QStatusBar

from elbowroom_app.compiling.preparation import Preparation
from elbowroom_app.widgets import holder, row
from elbowroom_app.window.session import Session


class StatusBar(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__(sizeGripEnabled=False)
        self._session = session
        self._preparation: Preparation | None = None
        self.doing, self._bar = QLabel(), QProgressBar(textVisible=False)
        self._bar.setFixedSize(110, 8)
        self._bar.setAccessibleName("Compiling the solvers")
        words = QLabel("Compiling the solvers, once. You can work meanwhile.")
        self.compiling = holder(row(words, self._bar))
        self.compiling.hide()
        self.census = QLabel()
        self.addWidget(self.census)
        self.addPermanentWidget(self.doing)
        self.addPermanentWidget(self.compiling)
        self.setContentsMargins(8, 0, 8, 0)
        self._timer = QTimer(self, interval=500)
        self._timer.timeout.connect(self._show_preparation)
        session.noted.connect(lambda text: self.showMessage(text, 6000))
        session.changed.connect(self._show_work)
        session.runner.ticked.connect(self._show_work)

    def prepare(self) -> None:
        """Compile behind the window, unless that has been done."""
        self._preparation = Preparation.start()
        self._timer.start()
        self._show_preparation()

    def stop_preparing(self) -> None:
        self._timer.stop()
        if self._preparation is not None:
            self._preparation.stop()

    def _show_work(self) -> None:
        task, count = self._session.runner.task, len(self._session.faults)
        mending = f"{count} fault{'s' * (count > 1)} to mend"
        self.census.setText(mending if count else self._session.census)
        self.doing.setText(
            "" if task is None else "Compiling…" if task.is_compiling else self._session.doing
        )

    def _show_preparation(self) -> None:
        preparation = self._preparation
        self.compiling.setVisible(preparation is not None and preparation.is_running)
        if preparation is None or not preparation.is_running:
            self._timer.stop()
        else:
            self._bar.setMaximum(preparation.progress[1])
            self._bar.setValue(preparation.progress[0])
