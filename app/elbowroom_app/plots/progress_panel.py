"""Below the design: a search's buttons, its charts over time, and the slider that replays it."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QSlider

from elbowroom import Problem
from elbowroom_app import theme
from elbowroom_app.model.frames import Moment
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.plots.progress_figure import progress_figure
from elbowroom_app.widgets import Card, button, button_for, column, holder, row

_ANY_HEIGHT = 100_000
# Milliseconds that a replay shows each step for. Many steps go faster, to last a minute or so.
_SLOWEST, _FASTEST, _WHOLE_REPLAY = 900, 400, 60_000


class ProgressPanel(Card):
    def __init__(self, run: QAction, *others: QAction) -> None:
        super().__init__()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setObjectName("replay")
        self.slider.setAccessibleName("Replay the search")
        self.slider.setToolTip("Drag, or use the arrow keys, to go through the search step by step")
        self.slider.setMinimumWidth(60)
        self.player = button("Replay", "Watch the search again, step by step", "watch", "plain")
        self.player.setCheckable(True)
        self._pace = QTimer(self)
        self._pace.timeout.connect(self._step)
        self.player.toggled.connect(self._play)
        self.slider.actionTriggered.connect(lambda: self.player.setChecked(False))
        self._others = list(map(button_for, others))
        controls = row(
            button_for(run, "primary"),
            *self._others,
            self.player,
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
        if is_folded:  # A replay would turn back to the plot.
            self.player.setChecked(False)
        self.setMaximumHeight(self.minimumSizeHint().height() if is_folded else _ANY_HEIGHT)

    def offer_replay(self, frames: int, at: int | None) -> None:
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, max(frames - 1, 1))
            self.slider.setValue(self.slider.maximum() if at is None else at)
        for widget in (self.slider, self.player):
            widget.setEnabled(frames > 1)
        if at is None:
            self.player.setChecked(False)

    def _play(self, is_on: bool) -> None:
        """It goes on from the step on display, or from the first if that is the last."""
        self.player.setText("Hold" if is_on else "Replay")
        if not is_on:
            self._pace.stop()
            return
        self.slider.setFocus()  # The arrow keys then take single steps.
        last = self.slider.maximum()
        self._pace.start(min(max(_WHOLE_REPLAY // last, _FASTEST), _SLOWEST))
        if self.slider.value() == last:
            self.slider.setValue(0)

    def _step(self) -> None:
        self.slider.setValue(self.slider.value() + 1)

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
