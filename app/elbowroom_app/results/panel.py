"""The result's card: the verdict, the history, and what to do next."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QProgressBar, QScrollArea, QSizePolicy, QWidget

from elbowroom import Design, Progress
from elbowroom.report import verdicts
from elbowroom_app import theme
from elbowroom_app.model.entry import Entry
from elbowroom_app.results.history_list import HistoryList
from elbowroom_app.widgets import Card, button, button_for, column, holder, row

_MOST_VIOLATIONS = 4


class _Words(QScrollArea):
    """As tall as its text, until the card has no more room."""

    def __init__(self, text: QWidget) -> None:
        super().__init__(widgetResizable=True)
        self.setObjectName("words")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Maximum)
        self._text = text
        self.setWidget(text)

    def sizeHint(self) -> QSize:
        """As if beside the scroll bar, which once shown would otherwise keep itself needed."""
        width = self.width() - self.verticalScrollBar().sizeHint().width()
        return QSize(0, self._text.heightForWidth(width))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.updateGeometry()


class _Answer(QWidget):
    """One of the verdict's questions. It is shown only while it has an answer."""

    def __init__(self, question: str, *links: QWidget) -> None:
        super().__init__()
        self._words = theme.label()
        rows = [row(link, None) for link in links]
        self.setLayout(column(theme.label(question, "heading"), self._words, *rows, spacing=1))

    def text(self) -> str:
        return self._words.text()

    def display(self, words: str) -> None:
        self._words.setText(words)
        self.setVisible(bool(words))


class ResultPanel(Card):
    def __init__(self, history: HistoryList, offers: Sequence[QAction], export: QAction) -> None:
        """Each of `offers` has a button while it is visible."""
        super().__init__()
        self.setMinimumWidth(230)
        self.headline, self.details = theme.label(role="verdict"), theme.label(role="muted")
        tip = "Say what change in the response matters to you, and how noisy a result is"
        self.set_effect = button("Set the change and the noise", tip, "set_effect", "link")
        self.effects = _Answer("Will I see my effects?", self.set_effect)
        self.limits = _Answer("Does it keep my limits?")
        self.better = _Answer("Could a better plan exist?")
        self._on_effects: tuple[Design | None, str] = None, ""
        self._judged: Design | None = None
        self.how = button("How this was found", "The method, and the bound's proof", "how", "link")
        self.how.setCheckable(True)
        self.how.toggled.connect(self._unfold)
        self.how.clicked.connect(lambda: QTimer.singleShot(50, self, self._scroll_to_details))
        self._remarks = theme.label(role="muted")
        self.broken = theme.label(role="fault")
        self.restore = button("Go back to its problem", "Undo the changes since", "restore", "link")
        tip = "Check these runs against the problem as it is now"
        self.rejudge = button("Judge it by the new one", tip, "rejudge", "link")
        warning = theme.label("The problem has changed since this result.")
        self.stale = holder(column(warning, self.restore, self.rejudge, spacing=0), 5)
        self.stale.setProperty("role", "notice")
        self.notices, self.history = theme.label(role="notice"), history
        self.share, self.time_left = QProgressBar(textVisible=False), theme.label()
        self.share.setAccessibleName("The share of the search that is done")
        self.share.setFixedHeight(8)
        self._gauge = holder(column(self.share, self.time_left, spacing=3))
        self._grid, self._buttons = QGridLayout(), list(map(button_for, offers))
        self._grid.setSpacing(4)
        self._export = button_for(export, "primary")
        for each in (*self._buttons, self._export):
            each.setParent(self)
            each.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            each.defaultAction().visibleChanged.connect(self._arrange)
        self._export.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        self._filler = holder(column())
        answers = self.effects, self.limits, self.broken, self.better, self._remarks, self.notices
        self._words = _Words(holder(column(*answers, row(self.how, None), self.details, None)))
        layout = column(self.stale, self.headline, self._gauge, self._words)
        for widget in (history, self._filler):
            layout.addWidget(widget, 1)
        layout.addLayout(self._grid)
        layout.addWidget(self._export)
        self.fill(layout, 10)
        self._arrange()

    def display(self, entry: Entry | None, is_stale: bool) -> None:
        for widget in (self.history, self._export):
            widget.setVisible(entry is not None)
        self._filler.setVisible(entry is None)
        if entry is None:
            return
        found = entry.found
        self.stale.setVisible(is_stale)
        self._gauge.hide()
        broken = entry.violations[:_MOST_VIOLATIONS]
        theme.show_text(self.broken, "\n\n".join(f"{verdicts.sentence(x)}." for x in broken))
        theme.show_text(self.notices, "\n\n".join(found.notices))
        problem, self._judged = entry.problem, entry.design
        self.headline.setText(f"Design {entry.number}" if entry.number else "This design")
        self._show_effects(has_model=problem.model is not None)
        self.limits.display(verdicts.on_limits(problem, entry.design, found))
        self.better.display(verdicts.on_better_plans(problem, found))
        theme.show_text(self._remarks, "\n".join(entry.remarks))
        lines = [f"It has {verdicts.headline(problem, found)}.", *verdicts.account(found)]
        self.details.setText(" ".join(lines))
        self.how.show()
        self._unfold()

    def display_effects(self, design: Design, words: str) -> None:
        """This answer takes a while to work out, and is kept for as long as its design is shown."""
        self._on_effects = design, words
        if design is self._judged:
            self._show_effects(has_model=True)
            self._words.updateGeometry()

    def _show_effects(self, has_model: bool) -> None:
        design, words = self._on_effects
        words = words if design is self._judged else "Working it out…"
        self.effects.display(words if has_model else "")

    def _unfold(self) -> None:
        self.how.setText(f"How this was found {'▴' if self.how.isChecked() else '▾'}")
        self.details.setVisible(self.how.isChecked())
        self._words.updateGeometry()

    def _scroll_to_details(self) -> None:
        if self.details.isVisible():
            self._words.verticalScrollBar().setValue(self.how.y())

    def display_waiting(self, headline: str, words: str, progress: Progress | None = None) -> None:
        """What stands in for a verdict while there is none."""
        self.headline.setText(headline)
        theme.show_text(self.details, words)
        self._judged = None
        answers = self.effects, self.limits, self.better
        for widget in (*answers, self.stale, self.broken, self.notices, self._remarks, self.how):
            widget.hide()
        self._gauge.setVisible(progress is not None and progress.share_done is not None)
        if progress is not None and progress.share_done is not None:
            self.share.setValue(round(100 * progress.share_done))
            self.time_left.setText(verdicts.time_left(progress))
        self._words.updateGeometry()

    def _arrange(self) -> None:
        """Two buttons to a row."""
        shown = [each for each in self._buttons if each.defaultAction().isVisible()]
        for each in self._buttons:
            self._grid.removeWidget(each)
            each.setVisible(each in shown)
        for k, each in enumerate(shown):
            self._grid.addWidget(each, k // 2, k % 2, 1, 1 + (k == len(shown) - 1 and k % 2 == 0))
