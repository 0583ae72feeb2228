"""Work in a thread of its own, which the terminal or the window watches. It knows no Qt."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from elbowroom import Progress
from elbowroom.compiler.compiled import is_compiling

Answer = TypeVar("Answer")

COMPILING = "Compiling the solver. This happens once, and takes up to half a minute."


class Task(Generic[Answer]):
    """Runs ``work(task)``, which should pass `report` and `stop` on to the library.

    Only the `latest` progress is kept whole, so a slow watcher drops frames and never falls behind.
    """

    def __init__(self, work: Callable[[Task[Answer]], Answer]) -> None:
        self.stop = threading.Event()
        self.latest: Progress | None = None
        self.is_paused = False
        self._outcome: list[Answer] = []
        self._error: Exception | None = None
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work,), name="elbowroom-task")
        self._thread.start()

    @property
    def is_compiling(self) -> bool:
        return is_compiling()

    def report(self, progress: Progress) -> None:
        """Holds the search, and its clock, for as long as the task `is_paused`."""
        self.latest = progress
        while self.is_paused and not self.stop.wait(0.02):
            pass

    def wait(self, seconds: float | None = None) -> bool:
        """Whether the work has ended."""
        if self._ended.wait(seconds):
            self._thread.join()
        return self._ended.is_set()

    def answer(self) -> Answer:
        """What the work returned. Raises what it raised."""
        self.wait()
        if self._error is not None:
            raise self._error
        return self._outcome[0]

    def _run(self, work: Callable[[Task[Answer]], Answer]) -> None:
        try:
            self._outcome.append(work(self))
        except Exception as error:
            self._error = error
        finally:
            self._ended.set()
