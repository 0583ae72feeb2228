"""The window under strain: xvfb-run -s "-screen 0 1366x768x24" python window.py

Each figure stands beside the same measure of a bare or an idle window. It needs Linux, for its
measures of memory and threads.
"""

from __future__ import annotations

import gc
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer
from PySide6.QtWidgets import QWidget

from common import apart, million
from elbowroom import Problem, Solver
from elbowroom_app.launch import open_window
from elbowroom_app.model.document import Document
from elbowroom_app.model.project import Project
from elbowroom_app.window.main import MainWindow
from elbowroom_app.window.preferences import Preferences
from elbowroom_resources import FIRST_EXAMPLE

_SHOWN = """
import os
from PySide6.QtCore import QTimer
{}
application.processEvents()
QTimer.singleShot(0, lambda: os._exit(0))
application.exec()
"""
_BARE = """from PySide6.QtWidgets import QApplication, QLabel
application = QApplication([]); label = QLabel("bare"); label.show()"""
_OURS = """import elbowroom_app.commands
from elbowroom_app.launch import open_window, Preferences
application, window = open_window(Preferences(None))"""


def endless(problem: Problem, method: str = "auto") -> Problem:
    return replace(problem, solver=Solver(method=method, time_limit=600, efficiency=1 - 1e-12))


CASES = {
    "24 runs apart, power diagram": (endless(apart(2, 24, 0.15)), "pair"),
    "1,000 runs apart, power diagram": (endless(apart(2, 1000, 0.025)), "pair"),
    "100 runs in a cube, six faces": (endless(apart(3, 100, 0.2)), "faces"),
    "100 runs in a cube, psa, 3-D": (endless(apart(3, 100, 0.2), "psa"), "solid"),
    "a million candidates, sc": (endless(million(), "sc"), "pair"),
    "a million candidates, auto": (million(), "pair"),
}


class Paints(QObject):
    def __init__(self, widget: QWidget) -> None:
        super().__init__()
        self.count = 0
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        self.count += event.type() == QEvent.Type.Paint
        return False


def spin(until: Callable[[], bool], each: Callable[[], None] = lambda: None) -> float:
    """Run the event loop, and return its longest stall in seconds."""
    loop, timer = QEventLoop(), QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    times = [time.perf_counter()]

    def tick() -> None:
        times.append(time.perf_counter())
        loop.quit() if until() else each()

    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    return float(np.diff(times).max())


def after(seconds: float) -> Callable[[], bool]:
    end = time.perf_counter() + seconds
    return lambda: time.perf_counter() > end


def begin(window: MainWindow, problem: Problem, view: str) -> None:
    """A first run loads the kernels."""
    window.session.open(Project(Document.of(problem)), None)
    spin(lambda: window.is_at_rest)
    window.bench.design.views[view].click()
    window.run()
    spin(lambda: not window.session.is_busy or len(window.session.recording.frames) > 0)
    spin(after(1.5))
    stop(window)


def stop(window: MainWindow) -> tuple[float, float]:
    """The seconds until the result is there, and the longest stall until it is drawn."""
    asked = time.perf_counter()
    window.commands.stop.trigger()
    stall = spin(lambda: not window.session.is_busy)
    return time.perf_counter() - asked, max(stall, spin(lambda: window.is_at_rest))


def frames(window: MainWindow, until: Callable[[], bool]) -> tuple[float, float]:
    """The longest stall, and the design's redraws in a second, asked for 30 times a second."""
    canvas, start = window.bench.design.canvas, time.perf_counter()
    paints, timer = Paints(canvas), QTimer(interval=33)
    timer.timeout.connect((lambda: canvas.turned.emit(0.02, 0)) if canvas.turns else canvas.update)
    timer.start()
    stall = spin(until)
    timer.stop()
    return stall, paints.count / (time.perf_counter() - start)


def strain(window: MainWindow) -> None:
    for name, (problem, view) in CASES.items():
        begin(window, problem, view)
        idle_stall, idle_rate = frames(window, after(2))
        window.run()
        is_over = after(6)
        stall, rate = frames(window, lambda end=is_over: end() or not window.session.is_busy)
        delay, last_stall = stop(window)
        print(
            f"{name:34}longest stall {1000 * max(stall, last_stall):3.0f} ms (idle "
            f"{1000 * idle_stall:.0f}), {rate:.0f} redraws a second (idle {idle_rate:.0f}), "
            f"stops in {delay:.2f} s",
            flush=True,
        )


def cycles(window: MainWindow) -> None:
    def usage() -> str:
        gc.collect()
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        megabytes = pages * os.sysconf("SC_PAGE_SIZE") / 2**20
        return f"{len(os.listdir('/proc/self/task'))} threads and {megabytes:.0f} MB"

    begin(window, *CASES["24 runs apart, power diagram"])
    for cycle in range(1, 111):
        window.run()
        spin(after(0.15))
        stop(window)
        if cycle in (10, 110):
            print(f"After {cycle} cycles of run and stop: {usage()}", flush=True)


def close_in_mid_run(window: MainWindow) -> None:
    begin(window, *CASES["a million candidates, sc"])
    window.run()
    spin(after(1))
    asked = time.perf_counter()
    window.hide()
    window.close()
    print(f"Closing in mid-run took {time.perf_counter() - asked:.2f} s")


def first_run(window: MainWindow) -> None:
    """Run is pressed at once, with nothing in the cache, while the rest compiles behind it."""
    window.status.prepare()
    window.session.open(Project(Document.open(FIRST_EXAMPLE)), None)
    spin(lambda: window.is_at_rest)
    start = time.perf_counter()
    window.run()
    stall = spin(lambda: window.is_at_rest)
    seconds = time.perf_counter() - start
    print(
        f"A first run ends after {seconds:.0f} s; longest stall {1000 * stall:.0f} ms", flush=True
    )
    window.hide()
    window.close()


def start_up() -> None:
    def seconds(program: str) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", _SHOWN.format(program)], check=True)
        return time.perf_counter() - start

    ours, bare = np.median([[seconds(_OURS), seconds(_BARE)] for _ in range(5)], axis=0)
    print(
        f"The window shows after {ours:.2f} s, and a bare Qt window after {bare:.2f} s", flush=True
    )


if __name__ == "__main__":
    is_cold = sys.argv[1:] == ["cold"]
    if not is_cold:
        start_up()
        with tempfile.TemporaryDirectory() as cache:
            variables = os.environ | {"ELBOWROOM_CACHE": cache}
            subprocess.run([sys.executable, __file__, "cold"], env=variables, check=True)
    application, main = open_window(Preferences(None))
    for part in [first_run] if is_cold else [cycles, strain, close_in_mid_run]:
        part(main)
