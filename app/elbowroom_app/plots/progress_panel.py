"""Below the design: a search's buttons, its charts over time, and the slider that replays it."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QLabel, QSlider

from elbowroom import Problem
from elbowroom_app import theme
from elbowroom_app.model.frames import Moment
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.plots.progress_figure import progress_figure
from elbowroom_app.widgets import Card, button_for, column, holder, row

_ANY_HEIGHT = 100_000


class ProgressPanel(Card):
    def __init__(self, run: QAction, *others: QAction) -> None:
        super().__init__()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setObjectName("replay")
        self.slider.setAccessibleName("Replay the search")
        self.slider.setToolTip("Step through the designs that the search passed")
        self.slider.setMinimumWidth(60)
        self._slider_caption = QLabel("Replay")
        self._slider_caption.setContentsMargins(8, 0, 0, 0)
        self._others = list(map(button_for, others))
        controls = row(
            button_for(run, "primary"),
            *self._others,
            self._slider_caption,
            self.slider,
            spacing=5,
            grows=self.slider,
        )
        self.charts = FigureWidget("The search's progress")
        self.charts.setMinimumHeight(80)
        self._waiting = theme.label("The search is plotted here as it runs.", "muted")
        self._waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._below = holder(column(self.charts, self._waiting))
        self._below.setMinimumHeight(90)
        self.fill(column(controls, self._below, spacing=4, grows=self._below))
        self._drawn: tuple[Sequence[Moment], Moment | None] | None = None

    def resizeEvent(self, event: QResizeEvent) -> None:
        styles, is_narrow = (
            Qt.ToolButtonStyle,
            self.width() < 50 * self.fontMetrics().horizontalAdvance("m"),
        )
        for each in self._others:
            each.setToolButtonStyle(
                styles.ToolButtonIconOnly if is_narrow else styles.ToolButtonTextBesideIcon
            )

    @property
    def is_folded(self) -> bool:
        return self._below.isHidden()

    def fold(self, is_folded: bool) -> None:
        """Folded, it keeps only its buttons, and leaves the room to the page above."""
        self._below.setVisible(not is_folded)
        self.setMaximumHeight(self.minimumSizeHint().height() if is_folded else _ANY_HEIGHT)

    def offer_replay(self, frames: int, at: int | None) -> None:
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, max(frames - 1, 1))
            self.slider.setValue(self.slider.maximum() if at is None else at)
        for widget in (self.slider, self._slider_caption):
            widget.setEnabled(frames > 1)

    def draw(
        self,
        problem: Problem | None,
        moments: Sequence[Moment],
        at: Moment | None,
        bound_is_proved: bool,
    ) -> None:
        """The titles tell of the moment `at`, or else of the last."""
        if self._drawn is not None and self._drawn[0] is moments and self._drawn[1] is at:
            return
        self._drawn = moments, at
        self._waiting.setVisible(not moments)
        if problem is not None and moments:
            self.charts.display(progress_figure(problem, moments, at, bound_is_proved))
        self.charts.setVisible(bool(moments))
