"""The window's state. Commands change it, and the views show it whenever it says `changed`."""

from __future__ import annotations

import re
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from elbowroom import Fault, NoDesignError, Problem, ProblemError, RunCounts
from elbowroom.report import verdicts
from elbowroom_app.model.blocks import keeping_daily_centre
from elbowroom_app.model.campaign.following import followed
from elbowroom_app.model.checking import Findings, Misfit, examined
from elbowroom_app.model.document import Changes, Document
from elbowroom_app.model.entry import Entry
from elbowroom_app.model.frames import Recording
from elbowroom_app.model.mixture import keeping_prices
from elbowroom_app.model.project import History, Project
from elbowroom_app.model.steps import with_steps
from elbowroom_app.runner import Background, Runner
from elbowroom_app.task import Answer, Task
from elbowroom_app.widgets import Offers

_TYPING_PAUSE = 120  # Milliseconds.
_MOST_REPLAYS = 4
_IN_THE_FORMS = re.compile(
    r"(factors|costs|quotas|model|blocks|privacy)($|[.[])|(region|design|solver)\."
)


class Session(QObject):
    """`checked` is the last document that was validated, and `valid` the last that passed.

    `recording` is that of the search that is running, and `preview` the entry with a run in hand.
    """

    changed = Signal()
    opened = Signal()
    refused = Signal()
    said = Signal(str, str, object)  # The text, its role, and the offers to go with it.
    noted = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runner, self.checker = Runner(self, period=45), Background(self)
        self.error: Exception | None = None
        self.doing = ""
        self._timer = QTimer(self, singleShot=True, interval=_TYPING_PAUSE)
        self._timer.timeout.connect(self._check)
        self.runner.failed.connect(self._refuse)
        self.runner.ended.connect(self._end)
        self.checker.failed.connect(self.fail)
        self._reset(History(Project(Document({}))), None)

    def _reset(self, history: History, path: Path | None) -> None:
        self.history, self.path = history, path
        self.checked: Document | None = None
        self.valid: Document | None = None
        self.faults: tuple[Fault, ...] = ()
        self.census = ""
        self.counts: RunCounts | None = None
        self.misfit: Misfit | None = None
        self.selection: frozenset[int] = frozenset()
        self.recording: Recording | None = None
        self.replays: dict[int, Recording] = {}
        self.replayed: int | None = None
        self.preview: Entry | None = None
        self._is_inspecting = False
        self._waiting: Callable[[Document, Problem], object] | None = None

    @property
    def project(self) -> Project:
        return self.history.project

    @property
    def problem(self) -> Problem | None:
        """As it last was while it had no fault."""
        return None if self.valid is None else self.valid.problem

    @property
    def is_open(self) -> bool:
        return bool(self.project.document.tables)

    @property
    def is_busy(self) -> bool:
        return self.runner.task is not None

    @property
    def is_settled(self) -> bool:
        return not self.is_open or self.checked is self.project.document

    @property
    def entry(self) -> Entry | None:
        return self.preview or self.project.entry

    @property
    def plotted(self) -> Entry | None:
        """A result gives way to the problem's own picture once the problem has changed."""
        entry = self.entry
        if entry is None or self.valid is None or self._is_inspecting:
            return entry
        return entry if entry.is_for(self.valid) else None

    def is_stale(self, entry: Entry) -> bool:
        return self.checked is not None and not entry.is_for(self.checked)

    # Changes

    def open(self, project: Project, path: Path | None, *, is_saved: bool = True) -> None:
        self.runner.drop()
        self._reset(History(project, is_saved=is_saved), path)
        self._is_inspecting = True
        self.say("")
        self.opened.emit()
        self._moved_on(None)

    def edit(
        self, name: str, changes: Changes | Callable[[Document], Changes], gesture: object = None
    ) -> None:
        def change(project: Project) -> Project:
            old = project.document
            new = old.changed(changes(old) if callable(changes) else changes)
            return replace(project, document=keeping_prices(old, keeping_daily_centre(old, new)))

        self.revise(name, change, gesture)

    def revise(
        self, name: str, change: Callable[[Project], Project], gesture: object = None
    ) -> None:
        before = self.project
        self.history.edit(
            name, lambda old: followed(old.document, with_steps(change(old))), gesture
        )
        self._moved_on(before, is_typing=isinstance(gesture, tuple))

    def undo(self) -> None:
        before = self.project
        self.history.undo()
        self._moved_on(before)

    def redo(self) -> None:
        before = self.project
        self.history.redo()
        self._moved_on(before)

    def keep(self, entry: Entry, recording: Recording | None = None) -> None:
        entry = self.history.keep(entry)
        if recording is not None:
            numbers = {each.number for each in self.project.entries}
            replays = [item for item in self.replays.items() if item[0] in numbers]
            self.replays = dict([*replays, (entry.number, recording)][-_MOST_REPLAYS:])
        self.show(entry.number)
        if entry.document.labels != self.project.document.labels:  # Typed during its search.
            self._check()

    def show(self, number: int) -> None:
        self.history.show(number)
        self.selection, self.replayed, self._is_inspecting = frozenset(), None, True
        self.changed.emit()

    def select(self, rows: frozenset[int]) -> None:
        self.selection = rows if self.recording is None and self.replayed is None else frozenset()
        self._is_inspecting |= bool(self.selection)
        self.changed.emit()

    def replay(self, frame: int | None) -> None:
        self.replayed = frame
        self.select(frozenset())

    def _moved_on(self, before: Project | None, is_typing: bool = False) -> None:
        self.preview, self.replayed, entry = None, None, self.project.entry
        self.selection = frozenset(x for x in self.selection if entry and x < len(entry.design))
        if before is None or before.document is not self.project.document:
            self._is_inspecting &= before is None
            if is_typing:
                self._timer.start()
            else:
                self._check()
        self.changed.emit()

    # Checking

    def _check(self) -> None:
        self._timer.stop()
        project, document = self.project, self.project.document

        def deliver(found: Findings) -> None:
            if document is self.project.document or self.checked is not None:
                if isinstance(self.error, ProblemError) and self.faults:
                    self.error = None
                self.checked, self.faults = document, document.faults
                self.census, self.counts, self.misfit = found.census, found.counts, found.misfit
                if document is self.project.document:
                    self.history.relabel(found.relabelled)
                self.valid = document if document.problem else self.valid
                self.changed.emit()
                self._serve()

        self.checker.ask(lambda: examined(project), deliver)

    def with_problem(self, act: Callable[[Document, Problem], object]) -> None:
        """Act once the problem is known to be valid; or else bring its faults into view."""
        self._waiting = act
        if self._timer.isActive():
            self._check()
        self._serve()

    def _serve(self) -> None:
        if self._waiting is not None and self.is_settled:
            act, self._waiting, document = self._waiting, None, self.project.document
            if document.problem is None:
                self._refuse(ProblemError(document.faults))
            else:
                act(document, document.problem)

    # Work

    def start(
        self, doing: str, work: Callable[[Task[Answer]], Answer], deliver: Callable[[Answer], None]
    ) -> None:
        if self.is_busy:
            self.noted.emit("That must wait until the present work has ended, or is stopped.")
            return
        self.doing = doing
        self.say("")
        self.runner.start(work, deliver)
        self.changed.emit()

    def _end(self) -> None:
        if not self.is_busy:
            self.recording = None
        self.changed.emit()

    def say(self, text: str, role: str = "notice", offers: Offers | None = None) -> None:
        self.error = None
        self.said.emit(text, role, offers)

    def fail(self, error: Exception) -> None:
        """Say what went wrong. An error that is not the user's also goes to the terminal."""
        text = verdicts.sentence(str(error))
        if isinstance(error, ProblemError) and (more := len(error.faults) - 4) > 0:
            text = "\n".join([*text.splitlines()[:4], f"And {more} more."])
        elif not isinstance(error, ProblemError | NoDesignError):
            traceback.print_exception(error)
            text = f"That failed, and your problem is unchanged. {type(error).__name__}: {error}"
        self.say(text, "fault")
        self.error, self.preview = error, None
        self.changed.emit()

    def _refuse(self, error: Exception) -> None:
        """As `fail`, for work on the problem itself: its faults are marked in their fields."""
        faults = error.faults if isinstance(error, ProblemError) else ()
        if not (faults and all(_IN_THE_FORMS.match(fault.place) for fault in faults)):
            self.fail(error)
            return
        self.faults, count = faults, "a fault" if len(faults) == 1 else f"{len(faults)} faults"
        self.say("")  # A banner would push the fields down, and let them jump back while one types.
        self.noted.emit(f"The problem has {count} to mend first, marked in red.")
        self.error = error
        self.changed.emit()
        self.refused.emit()

    def close(self) -> None:
        self._timer.stop()
        self.runner.abandon()
