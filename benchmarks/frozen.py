"""The standalone program beside the unfrozen one: the start of the window, and the solvers.

It needs Linux, Xvfb and `python3 run.py build`. Both programs are prepared first, so every start
is a second start.
"""

from __future__ import annotations

import ctypes
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))

from elbowroom_resources import FIRST_EXAMPLE
from release.layout import CONSOLE, FOLDER, executable
from release.screen import screen

PROGRAMS = ([str(executable(FOLDER, CONSOLE))], [sys.executable, "-m", "elbowroom_app"])
EXAMPLES = ("reactor", "thesis-bridge", "boreholes", "simulation", "thesis-size-and-cost")
REPEATS = 5
_SUBSTRUCTURE_NOTIFY, _MAP_NOTIFY = 1 << 19, 19


def seconds_to_window(display: dict[str, str], folder: str, program: list[str]) -> float:
    """From the start of the process until the X server shows its first window."""
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = ctypes.c_void_p
    server = ctypes.c_void_p(x11.XOpenDisplay(display["DISPLAY"].encode()))
    root = ctypes.c_ulong(x11.XDefaultRootWindow(server))
    x11.XSelectInput(server, root, ctypes.c_long(_SUBSTRUCTURE_NOTIFY))
    x11.XSync(server, False)
    event = (ctypes.c_int * 48)()
    # The user's own settings and autosaves stay out of it.
    own = {"QT_QPA_PLATFORM": "xcb", "XDG_CONFIG_HOME": folder, "XDG_DATA_HOME": folder}
    start = time.perf_counter()
    with subprocess.Popen(program, cwd=folder, env=os.environ | display | own) as process:
        while event[0] != _MAP_NOTIFY:
            if process.poll() is not None:
                sys.exit(f"{program[0]} ended without a window.")
            if x11.XPending(server):
                x11.XNextEvent(server, event)
            else:
                time.sleep(0.002)
        seconds = time.perf_counter() - start
        process.kill()
    x11.XCloseDisplay(server)
    return seconds


def seconds_to_solve(example: str, folder: str, program: list[str]) -> float:
    """With no time limit, one seed makes both programs do the same work."""
    problem = FIRST_EXAMPLE.with_stem(example)
    command = [*program, "solve", problem, "--out", "runs.csv", "--seed", "1", "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return json.loads(done.stdout)["seconds"]


def compare(name: str, measure: Callable[[list[str]], float]) -> None:
    """The two take turns, so that a change in the machine's load falls on both."""
    rounds = [[measure(program) for program in PROGRAMS] for _ in range(REPEATS)]
    frozen, plain = map(statistics.median, zip(*rounds, strict=True))
    print(f"{name:24}{frozen:9.2f} s{plain:9.2f} s{frozen / plain:8.2f}", flush=True)


if __name__ == "__main__":
    if not FOLDER.is_dir():
        sys.exit(f"There is no {FOLDER}. Make it with: python3 run.py build")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed Elbowroom has its bytecode.
    for each in PROGRAMS:
        subprocess.run([*each, "prepare"], check=True)
    print(f"{f'Median of {REPEATS}':24}{'frozen':>11}{'unfrozen':>11}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as work, screen() as xvfb:
        compare("The window shows", partial(seconds_to_window, xvfb, work))
        for case in EXAMPLES:
            compare(case, partial(seconds_to_solve, case, work))
