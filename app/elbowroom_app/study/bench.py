"""The study in hand: read, run and kept up to date, all off the window's thread."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from elbowroom import NoDesignError, ProblemError, Study, StudyResults, run_study
from elbowroom.studies.cells import Cell
from elbowroom_app.runner import Background, Runner
from elbowroom_app.study.shelf import Draft, Sheet, save_with_cells
from elbowroom_app.task import Task

_REFRESH_SECONDS = 0.5


class Bench(QObject):
    """`sheet` is of the latest draft that was valid, and `fault` says why a later one is not.

    `changed` follows any change of state, and `complained` tells of work that could not be done.
    """

    changed = Signal()
    progressed = Signal(int)
    complained = Signal(str)
    design_found = Signal(object, str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.sheet: Sheet | None = None
        self.fault = ""
        self.folder = Path()
        self.runner, self._reader, self._fetcher = (
            Runner(self, 100),
            Background(self),
            Background(self),
        )
        self._writer = Background(self)
        self._live: list[StudyResults] = []
        self._turn = self._read_turn = 0
        self._next_refresh, self._shown_count = 0.0, -1
        self._then: Callable[[], None] | None = None
        self.runner.ticked.connect(self._tick)
        self.runner.ended.connect(self._after_work)
        for each in (self.runner, self._reader, self._fetcher, self._writer):
            each.failed.connect(self.complain)

    @property
    def is_working(self) -> bool:
        return self.runner.task is not None

    @property
    def is_settled(self) -> bool:
        return not self.is_working and all(
            x.is_idle for x in (self._reader, self._fetcher, self._writer)
        )

    def take(self, draft: Draft | None, folder: Path, *, is_new: bool = False) -> None:
        """Read what `folder` holds of this study. One that `is_new` clears the old one at once."""
        self.folder, self._then = folder, None
        self._turn = turn = self._turn + 1
        if is_new:
            self.sheet, self.fault = None, ""
            self.changed.emit()

        def read() -> Sheet | str:
            try:
                return "" if draft is None else Sheet.of(StudyResults(Study(**draft), folder))
            except ProblemError as error:
                return "\n".join(map(str, error.faults[:4]))

        self._reader.ask(read, lambda found: self._receive(turn, found))

    def run(self, workers: int) -> None:
        def work(results: StudyResults, task: Task[Any]) -> None:
            study, folder = results.study, results.folder
            run_study(study, folder, workers=workers, on_progress=self._note, stop=task.stop)

        self._start(work, lambda _: None)

    def save(self, path: Path, done: Callable[[Path], None]) -> None:
        self._start(lambda results, _: save_with_cells(results, path), done)

    def fetch(self, cell: Cell) -> None:
        if self.sheet is not None:
            results = self.sheet.results
            self._fetcher.ask(
                lambda: results.result(cell), lambda x: self.design_found.emit(x, cell.label)
            )

    def write(self, work: Callable[[], None]) -> None:
        self._writer.ask(work, lambda _: None)

    def complain(self, error: Exception) -> None:
        if isinstance(error, OSError):
            self.complained.emit(f"{error.filename} cannot be written ({error.strerror}).")
        elif isinstance(error, ProblemError | NoDesignError):
            self.complained.emit(str(error))
        else:
            self.complained.emit(f"Something went wrong. {type(error).__name__}: {error}")

    def shut_down(self) -> None:
        self._then = None
        for each in (self.runner, self._reader, self._fetcher, self._writer):
            each.abandon()

    def _start(
        self, work: Callable[[StudyResults, Task[Any]], Any], deliver: Callable[[Any], None]
    ) -> None:
        if self._read_turn != self._turn:  # The latest edit is still being read.
            self._then = lambda: self._start(work, deliver)
        elif self.sheet is not None and not (self.fault or self.is_working):
            results, self._shown_count = self.sheet.results, -1
            self.runner.start(lambda task: work(results, task), deliver)
            self.changed.emit()

    def _receive(self, turn: int, found: Sheet | str) -> None:
        if turn != self._turn:
            return
        self._read_turn = turn
        self.sheet, self.fault = (self.sheet, found) if isinstance(found, str) else (found, "")
        self.changed.emit()
        then, self._then = self._then, None
        if then is not None:
            then()

    def _note(self, results: StudyResults) -> None:
        """Called in the study's thread."""
        self._live[:] = [results]

    def _tick(self) -> None:
        if not self._live:
            return
        count = len(self._live[0].outcomes)
        self.progressed.emit(count)
        is_due = time.monotonic() >= self._next_refresh and self._reader.is_idle
        if is_due and count != self._shown_count:
            self._shown_count = count
            self._refresh(self._live[0])

    def _after_work(self) -> None:
        if self._live:
            self._refresh(self._live.pop())
        self.changed.emit()

    def _refresh(self, results: StudyResults) -> None:
        turn, start = self._turn, time.monotonic()

        def receive(sheet: Sheet) -> None:
            self._receive(turn, sheet)
            # A large study is redrawn less often, for the cores belong to its cells.
            cost = time.monotonic() - start
            self._next_refresh = time.monotonic() + max(_REFRESH_SECONDS, 10 * cost)

        self._reader.ask(lambda: Sheet.of(results), receive)
