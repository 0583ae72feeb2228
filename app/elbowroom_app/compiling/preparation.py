"""Runs `elbowroom prepare` behind the window. It knows no Qt.

The compiler holds the interpreter's lock for long stretches, so it gets a process of its own.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from elbowroom.compiler import kernel_cache
from elbowroom_app.compiling.rehearsals import REHEARSALS

_PROGRESS = re.compile(rb"\[(\d+)/(\d+)\]")


class Preparation:
    """A child process, which ends when it is done, is stopped, or is orphaned."""

    def __init__(self, command: list[str], *, is_idle: bool = True) -> None:
        """Raises OSError if `command` cannot be started."""
        self._progress = (0, len(REHEARSALS))
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | (subprocess.IDLE_PRIORITY_CLASS if is_idle else 0)
        self._child = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            creationflags=flags,
        )
        if sys.platform != "win32" and is_idle:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._child.pid, 19)
        self._reader = threading.Thread(target=self._read, name="elbowroom-prepare", daemon=True)
        self._reader.start()

    @classmethod
    def start(cls) -> Preparation | None:
        """None if all is compiled, or cannot be kept. Solvers then compile what they lack."""
        if kernel_cache.is_prepared() or not kernel_cache.is_writable():
            return None
        try:
            return cls([*_elbowroom(), "prepare", "--ends-with-input"])
        except OSError:
            return None

    @classmethod
    def helper(cls) -> Preparation | None:
        """One for `prepare` itself, at its priority. None if it cannot be started."""
        try:
            return cls([*_elbowroom(), "prepare", "--ends-with-input", "--helper"], is_idle=False)
        except OSError:
            return None

    @property
    def is_running(self) -> bool:
        return self._reader.is_alive()

    @property
    def progress(self) -> tuple[int, int]:
        """The steps that are done, and the steps in all."""
        return self._progress

    def stop(self) -> None:
        """End the child at once. Each kernel is saved whole or not at all, so this is safe."""
        self._child.kill()
        if self._child.stdin is not None:
            self._child.stdin.close()  # On Windows, a virtual environment's Python has a child.
        self._reader.join()

    def _read(self) -> None:
        with self._child as child:
            for line in child.stdout or ():
                if found := _PROGRESS.match(line):
                    self._progress = (int(found[1]), int(found[2]))


def _elbowroom() -> list[str]:
    if getattr(sys, "frozen", False):  # The console executable, which has a standard output.
        return [
            str(Path(sys.executable).with_name("elbowroom.exe" if os.name == "nt" else "elbowroom"))
        ]
    return [sys.executable, "-P", "-m", "elbowroom_app"]
