"""The waits of a new user who has a clone or a wheel: each example in a process with no cache.

Arguments name examples. `prepare` times that command instead.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time

from elbowroom_resources import FIRST_EXAMPLE

EXAMPLES = ("reactor", "boreholes", "simulation", "formulation", "blood-sampling")
EXAMPLES += ("thesis-bridge", "thesis-size-and-cost")


def measure(name: str) -> None:
    """From the press of Run, as in a window that has already loaded the library."""
    from elbowroom import available_methods, load_problem, solve

    problem, news = load_problem(FIRST_EXAMPLE.with_stem(name)), []
    available_methods(problem)
    start = time.perf_counter()
    result = solve(
        problem, on_progress=lambda x: news.append((time.perf_counter() - start, x.value))
    )
    first = next(when for when, value in news if value is not None)
    tuned = next(when for when, value in news if value and abs(value / result.value - 1) < 1e-3)
    print(
        f"{name:24}a design after {first:4.1f} s, within 0.1% after {tuned:4.1f} s, "
        f"the end after {news[-1][0]:4.1f} s",
        flush=True,
    )


def with_no_cache(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        start, variables = time.perf_counter(), os.environ | {"ELBOWROOM_CACHE": cache}
        subprocess.run([sys.executable, *arguments], env=variables, check=True)
        return time.perf_counter() - start


if __name__ == "__main__":
    if sys.argv[1:2] == ["--here"]:
        measure(sys.argv[2])
    elif sys.argv[1:] == ["prepare"]:
        print(f"prepare takes {with_no_cache('-m', 'elbowroom_app', 'prepare'):.0f} s")
    else:
        for example in sys.argv[1:] or EXAMPLES:
            with_no_cache(__file__, "--here", example)
