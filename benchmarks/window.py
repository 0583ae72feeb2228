"""The window under strain: xvfb-run -s "-screen 0 1366x768x24" python window.py

Each figure stands beside the same measure of a bare or an idle window. It needs Linux, for its
measures of memory and threads. Name any of start, cold, cycles, strain and close to run only those.
It exits with 1 if a search stalls the window for 100 ms, or leaves under 15 redraws a second.
"""

from __future__ import annotations

import gc
import itertools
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

from common import apart, million
from elbowroom import Design, Factor, Model, Privacy, Problem, Solver
from elbowroom.figures.views.scene import Scene
from elbowroom_app.launch import open_window
from elbowroom_app.model.document import Document
from elbowroom_app.model.project import Project
from elbowroom_app.results.run_table import Sheet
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
_OURS = """import elbowroom_app.command_line.commands
from elbowroom_app.launch import open_window, Preferences
application, window = open_window(Preferences(None))"""


def endless(problem: Problem, method: str = "auto") -> Problem:
    return replace(problem, solver=Solver(method=method, time_limit=600, efficiency=1 - 1e-12))


LONGEST_STALL, FEWEST_REDRAWS = 0.1, 15
_SIX = Problem(
    [Factor(f"x{k}", 0, 1) for k in range(1, 7)],
    runs=100,
    criterion="maxpro",
    privacy=Privacy("latin-hypercube"),
)
_FIVE = Problem(
    [
        *(Factor(f"x{k}", 0, 100, unit="mm") for k in range(1, 5)),
        Factor("solvent", categories=["water", "ethanol", "acetone"]),
    ],
    runs=32,
    model=Model("quadratic"),
)
CASES = {
    "100 runs in 6 factors, 21 panels": (endless(_SIX), "matrix"),
    "32 runs in 5 factors, coloured": (endless(_FIVE), "matrix"),
    "the same, in the run sheet": (endless(_FIVE), "sheet"),
    "24 runs apart, power diagram": (endless(apart(2, 24, 0.15)), "pair"),
    "1,000 runs apart, power diagram": (endless(apart(2, 1000, 0.025)), "pair"),
    "100 runs in a cube, six faces": (endless(apart(3, 100, 0.2)), "faces"),
    "100 runs in a cube, psa, 3-D": (endless(apart(3, 100, 0.2), "psa"), "solid"),
    "a million candidates, sc": (endless(million(), "sc"), "pair"),
    "a million candidates, auto": (million(), "pair"),
}

missed: list[str] = []


class Redraws(QObject):
    """Counts the paints that show a new design.

    A search soon stops finding better ones. So while this lives, each time that the window shows
    the best so far, it gets the next of some designs from an earlier search instead.
    """

    def __init__(self, window: MainWindow, view: str) -> None:
        super().__init__()
        session, bench, self.count = window.session, window.bench, 0
        problem, seen = session.entry.problem, session.replays[session.entry.number].frames
        # Frames of one value may look the same, and then there would be nothing to paint.
        frames = list({f"{frame.moment.value:.12g}": frame for frame in seen}.values())[-4:]
        if view == "sheet":
            design = session.entry.design
            orders = [Design(design.factors, np.roll(design.points, k, 0)) for k in range(4)]
            self._page, turns = bench.sheet, [Sheet(problem, x) for x in orders]
            widget, self._content = bench.sheet.table, lambda: bench.sheet.table.rows.sheet
        else:
            assert len(frames) > 1, "the first search found only one design"
            self._page, turns = bench.design, [Scene(problem, frame) for frame in frames]
            widget, self._content = bench.design.canvas, lambda: bench.design.canvas.figure
        display, endlessly = self._page.display, itertools.cycle(turns)
        self.show_next = self._page.display = lambda *_: display(next(endlessly))
        self._viewport, self._painted = widget.viewport(), None
        self._viewport.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and self._content() is not self._painted:
            self.count, self._painted = self.count + 1, self._content()
        return False

    def end(self) -> None:
        del self._page.display
        self._viewport.removeEventFilter(self)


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


def begin(window: MainWindow, problem: Problem, view: str) -> float:
    """A first run loads the kernels. Returns the longest stall while the view was built."""
    window.session.open(Project(Document.of(problem)), None)
    stall = spin(lambda: window.is_at_rest)
    if view == "sheet":
        window.bench.tabs.setCurrentWidget(window.bench.sheet)
    else:
        window.bench.design.views[view].click()
    stall = max(stall, spin(lambda: window.is_at_rest))
    window.run()
    spin(lambda: not window.session.is_busy or len(window.session.recording.frames) > 1)
    spin(after(1.5))
    stop(window)
    return stall


def stop(window: MainWindow) -> tuple[float, float]:
    """The seconds until the result is there, and the longest stall until it is drawn."""
    asked = time.perf_counter()
    window.commands.stop.trigger()
    stall = spin(lambda: not window.session.is_busy)
    return time.perf_counter() - asked, max(stall, spin(lambda: window.is_at_rest))


def frames(window: MainWindow, view: str, seconds: float) -> tuple[float, float]:
    """The longest stall, and the redraws in a second. With no search, a timer asks for them."""
    redraws, timer, is_over = Redraws(window, view), QTimer(interval=45), after(seconds)
    was_busy, start = window.session.is_busy, time.perf_counter()
    timer.timeout.connect(redraws.show_next)
    if not was_busy:
        timer.start()
    stall = spin(lambda: is_over() or window.session.is_busy != was_busy)
    timer.stop()
    redraws.end()
    return stall, redraws.count / (time.perf_counter() - start)


def strain(window: MainWindow) -> None:
    for name, (problem, view) in CASES.items():
        first_stall = begin(window, problem, view)
        idle_stall, idle_rate = frames(window, view, 2)
        window.run()
        stall, rate = frames(window, view, 6)
        delay, last_stall = stop(window)
        stall = max(first_stall, stall, last_stall)
        if stall >= LONGEST_STALL or rate < FEWEST_REDRAWS:
            missed.append(name)
        print(
            f"{name:34}longest stall {1000 * stall:3.0f} ms (idle {1000 * idle_stall:.0f}), "
            f"{rate:.0f} redraws a second (idle {idle_rate:.0f}), stops in {delay:.2f} s",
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
    asked = sys.argv[1:] or ["start", "cold", "cycles", "strain", "close"]
    if "start" in asked:
        start_up()
    if "cold" in asked:
        with tempfile.TemporaryDirectory() as cache:
            variables = os.environ | {"ELBOWROOM_CACHE": cache}
            subprocess.run([sys.executable, __file__, "first-run"], env=variables, check=True)
    application, main = open_window(Preferences(None))
    parts = {"first-run": first_run, "cycles": cycles, "strain": strain, "close": close_in_mid_run}
    for name, part in parts.items():
        if name in asked:
            part(main)
    main.hide()
    main.close()
    sys.exit(f"Too slow: {'; '.join(missed)}" if missed else 0)
