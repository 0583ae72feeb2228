"""Watching a task from a terminal: the progress bar, and Ctrl-C."""

from __future__ import annotations

import os
import signal
import sys
import time
from collections.abc import Callable

from tqdm import tqdm

from elbowroom import NoDesignError, Problem
from elbowroom.report import verdicts
from elbowroom_app.command_line.statuses import INTERRUPTED
from elbowroom_app.task import COMPILING, Answer, Task


def watch(
    problem: Problem, work: Callable[[Task[Answer]], Answer], time_limit: float | None = None
) -> tuple[Answer, bool]:
    """The answer, and whether Ctrl-C cut the work short. A second Ctrl-C quits at once."""
    presses: list[float] = []

    def interrupt(number: int, frame: object) -> None:
        # A launcher that passes a signal on can make one press arrive twice.
        if presses and time.monotonic() - presses[0] > 0.5:
            os._exit(INTERRUPTED)  # The worker may be inside the compiler, which cannot be stopped.
        presses.append(time.monotonic())

    shape = "{percentage:3.0f}%|{bar:20}| {desc}" if time_limit else "{n:.1f} s  {desc}"
    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        task = Task(work)
        with tqdm(
            total=time_limit, bar_format=shape, disable=None, leave=False, dynamic_ncols=True
        ) as bar:
            has_told = False
            while not task.wait(0.05):
                if presses:
                    task.stop.set()
                if task.is_compiling and not has_told:
                    has_told = True
                    bar.write(COMPILING, file=sys.stderr)
                if task.latest is not None:
                    bar.n = min(task.latest.seconds, time_limit or task.latest.seconds)
                    text = verdicts.status(problem, task.latest)
                    bar.set_description_str("Stopping; Ctrl-C again quits" if presses else text)
    finally:
        signal.signal(signal.SIGINT, previous)
    try:
        return task.answer(), bool(presses)
    except NoDesignError:
        if presses:
            print("There was no design yet, so nothing was written.", file=sys.stderr)
            raise KeyboardInterrupt from None
        raise
