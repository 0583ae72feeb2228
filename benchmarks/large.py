"""Large problems, each in a process of its own: peak memory, and how soon Stop is answered.

It needs Linux, for its measure of memory.
"""

from __future__ import annotations

import resource
import subprocess
import sys
import threading
import time
from contextlib import suppress

from common import QUADRATIC, apart, cube, million
from elbowroom import NoDesignError, Privacy, Problem, solve

CASES = {
    "a million candidates": million,
    "500 runs, 20 factors, maxpro": lambda: Problem(
        cube(20), runs=500, criterion="maxpro", privacy=Privacy("latin-hypercube")
    ),
    "500 runs, 20 factors, maxpro, no rule": lambda: Problem(
        cube(20), runs=500, criterion="maxpro"
    ),
    "200 runs, 12 factors, D, Bridge": lambda: Problem(
        cube(12), runs=200, model=QUADRATIC, privacy=Privacy("bridge", 0.0025)
    ),
    "200 runs, 12 factors, D, no rule": lambda: Problem(cube(12), runs=200, model=QUADRATIC),
    "1,000 runs apart, 2 factors": lambda: apart(2, 1000, 0.025),
    "300 runs apart, 6 factors": lambda: apart(6, 300, 0.5),
}


def stop_delay(problem: Problem, after: float) -> float:
    stop = threading.Event()
    timer = threading.Timer(after, stop.set)
    start = time.perf_counter()
    timer.start()
    with suppress(NoDesignError):
        solve(problem, time_limit=5, stop=stop)
    timer.cancel()
    return time.perf_counter() - start - after


def measure(name: str) -> None:
    problem = CASES[name]()
    result = solve(problem)
    delay = max(stop_delay(problem, after) for after in (0.05, 0.3, 1, 2.5, 4.7))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{name:40}{result.value:<12.6g}ends after {result.seconds:.1f} s, "
        f"{megabytes:.0f} MB, stops within {delay:.2f} s"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1])
    else:
        for case in CASES:
            subprocess.run([sys.executable, __file__, case], check=True)
