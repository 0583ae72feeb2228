"""Runs one task at a time for the window, and brings its news to the window's thread."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from elbowroom_app.task import Answer, Task

_FRAME_MILLISECONDS = 40


class Runner(QObject):
    """Polls, so the worker never waits for the window. `ended` follows every task.

    While a task runs, garbage is collected here only: a collection that a worker set off would
    destroy Qt objects in the wrong thread.
    """

    ticked = Signal(object)
    failed = Signal(object)
    ended = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.task: Task[Any] | None = None
        self._deliver: Callable[[Any], None] = lambda _: None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._poll)

    def start(
        self, work: Callable[[Task[Answer]], Answer], deliver: Callable[[Answer], None]
    ) -> None:
        assert self.task is None
        gc.disable()
        self.task, self._deliver = Task(work), deliver
        self._timer.start(10)

    def stop(self) -> None:
        if self.task is not None:
            self.task.stop.set()

    def abandon(self) -> None:
        """Stop the task, wait for its thread, and drop its answer."""
        self._timer.stop()
        self.stop()
        if self.task is not None:
            self.task.wait()
        self.task = None
        gc.enable()

    def _poll(self) -> None:
        task, started = self.task, time.perf_counter()
        if task is None:
            return
        has_ended = task.wait(0)
        self.ticked.emit(task)
        if not has_ended:
            young, middle, _ = gc.get_count()
            if young > 5000:
                gc.collect(1 if middle > 10 else 0)
            # A slow drawing leaves as long again for the user's clicks.
            self._timer.start(max(_FRAME_MILLISECONDS, int(1000 * (time.perf_counter() - started))))
            return
        self.task = None
        gc.enable()
        try:
            answer = task.answer()
        except Exception as error:
            self.failed.emit(error)
        else:
            self._deliver(answer)
        self.ended.emit()
