"""Runs tasks for the window, and brings their news to the window's thread.

It polls, so a worker never waits for the window. While any task runs, garbage is collected here
only: a collection that a worker set off would destroy Qt objects in the wrong thread.
"""

from __future__ import annotations

import gc
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from elbowroom.compiler.compiled import compile_timer
from elbowroom_app.task import Answer, Task

_running: set[Task[Any]] = set()


def _give_way() -> None:
    """Let the window go before this thread, and before those that it starts.

    Only on Linux is niceness a thread's own. Windows and macOS favour the window by themselves.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(10)


def _begin(work: Callable[[Task[Answer]], Answer], gives_way: bool) -> Task[Answer]:
    def in_its_turn(task: Task[Answer]) -> Answer:
        if gives_way:
            _give_way()
        return work(task)

    gc.disable()
    task = Task(in_its_turn)
    _running.add(task)
    return task


def _collect() -> None:
    _running.difference_update([task for task in _running if task.wait(0)])
    young, middle, _ = gc.get_count()
    if not _running:
        gc.enable()
    elif young > 5000 and compile_timer.busy_for() > 0:
        # The compiler keeps so much that a later full collection would stall the window.
        gc.collect(1)
        gc.freeze()
    elif young > 5000:
        gc.collect(1 if middle > 10 else 0)


class Runner(QObject):
    """One task at a time. `ticked` comes about every `period` ms, and `ended` after every task."""

    ticked = Signal(object)
    failed = Signal(object)
    ended = Signal()
    gives_way = True

    def __init__(self, parent: QObject, period: int = 33) -> None:
        super().__init__(parent)
        self.task: Task[Any] | None = None
        self._period = period
        self._dropped: list[Task[Any]] = []
        self._deliver: Callable[[Any], None] = lambda _: None
        self._timer = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)

    def start(
        self, work: Callable[[Task[Answer]], Answer], deliver: Callable[[Answer], None]
    ) -> None:
        assert self.task is None
        self.task, self._deliver = _begin(work, self.gives_way), deliver
        self._timer.start(min(self._period, 10))

    def stop(self) -> None:
        if self.task is not None:
            self.task.stop.set()

    def drop(self) -> None:
        """Stop the task and forget its answer, without waiting for its thread."""
        if self.task is not None:
            self.stop()
            self._dropped.append(self.task)
            self.task = None
            self.ended.emit()

    def abandon(self) -> None:
        """Stop the task, wait for every thread, and drop the answer."""
        self._timer.stop()
        self.stop()
        for task in filter(None, [self.task, *self._dropped]):
            task.wait()
        self.task, self._dropped = None, []
        _collect()

    def _poll(self) -> None:
        task, started = self.task, time.perf_counter()
        self._dropped = [dropped for dropped in self._dropped if not dropped.wait(0)]
        has_ended = task is not None and task.wait(0)
        if task is not None:
            self.ticked.emit(task)
        _collect()
        if self._dropped or (task is not None and not has_ended):
            # A slow drawing leaves as long again for the user's clicks.
            period = 10 if task is not None and task.stop.is_set() else self._period
            self._timer.start(
                max(min(period, self._period), int(1000 * (time.perf_counter() - started)))
            )
        if task is None or task is not self.task or not has_ended:
            return
        self.task, deliver, self._deliver = None, self._deliver, lambda _: None
        try:
            answer = task.answer()
        except Exception as error:
            self.failed.emit(error)
        else:
            deliver(answer)
        self.ended.emit()


class Background(Runner):
    """For short work of which only the latest request matters, such as drawing or checking."""

    gives_way = False

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, period=4)
        self._next: tuple[Callable[[], Any], Callable[[Any], None]] | None = None
        self.ended.connect(self._go_on)

    @property
    def is_idle(self) -> bool:
        return self.task is None and self._next is None

    def ask(self, work: Callable[[], Answer], deliver: Callable[[Answer], None]) -> None:
        self._next = work, deliver
        self._go_on()

    def abandon(self) -> None:
        self._next = None
        super().abandon()

    def _go_on(self) -> None:
        if self.task is None and self._next is not None:
            (work, deliver), self._next = self._next, None
            self.start(lambda _: work(), deliver)
