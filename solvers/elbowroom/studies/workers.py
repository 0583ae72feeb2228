"""An executor of local processes, each of which can crash, or be ended, without the others."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

Answer = TypeVar("Answer")


class WorkerLost(RuntimeError):
    """A process ended in the middle of its work."""


class Workers(Executor):
    """Unlike in a ProcessPoolExecutor, a crash fails one call only, and `shutdown` ends all work.

    Each of `count` threads keeps one process, and starts another when it is lost.
    """

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count, "elbowroom-worker")
        self._lock = threading.Lock()
        self._of_thread: dict[int, tuple[BaseProcess, Connection]] = {}
        self._is_shut = False

    def submit(self, fn: Callable[..., Answer], /, *args: Any, **kwargs: Any) -> Future[Answer]:
        return self._threads.submit(self._call, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Drop the calls that wait, kill those that run, and join. The arguments are ignored."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._is_shut = True
            for process, _ in self._of_thread.values():
                process.kill()
        self._threads.shutdown()
        for thread in list(self._of_thread):
            self._release(thread)

    def _call(self, call: Callable[[], Answer]) -> Answer:
        thread = threading.get_ident()
        with self._lock:
            if self._is_shut:
                raise WorkerLost("the workers were shut down")
            if thread not in self._of_thread:
                self._of_thread[thread] = _start()
            pipe = self._of_thread[thread][1]
        try:
            pipe.send(call)
            answer, error = pipe.recv()
        except (EOFError, OSError):
            raise WorkerLost(f"its process ended with status {self._release(thread)}") from None
        if error is not None:
            raise error
        return answer

    def _release(self, thread: int) -> int | None:
        with self._lock:
            process, pipe = self._of_thread.pop(thread)
        process.join(1)
        process.kill()
        process.join()
        pipe.close()
        return process.exitcode


def _start() -> tuple[BaseProcess, Connection]:
    # Forking is unsafe with threads and Qt.
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), daemon=True)
    if sys.platform != "win32":
        # The child inherits this thread's mask, so Ctrl-C cannot break into its imports.
        resource_tracker.ensure_running()  # Its own start would clear the mask.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    process.start()
    theirs.close()
    return process, ours


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        while True:
            call = pipe.recv()
            try:
                reply: tuple[Any, Exception | None] = call(), None
            except Exception as error:
                reply = None, error
            pipe.send(reply)
    except (EOFError, OSError):
        return


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
