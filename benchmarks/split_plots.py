"""D-optimal split plots: how soon `auto` has what pyoptex has after 15 s.

    python split_plots.py PYTHON [CASE ...]

PYTHON is the interpreter of an environment that has pyoptex. Both sides have one thread, and their
times are CPU seconds after a warm-up. Both designs are valued by Elbowroom's plain formula.
"""

from __future__ import annotations

import json
import math
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

from common import cube
from elbowroom import Blocks, Design, Model, Problem, Progress, evaluate, solve

SECONDS = 15
# The hard factors, the others, the blocks and their size. Each has a quadratic model on 3 levels.
CASES = {"small": (1, 3, 7, 4), "medium": (2, 4, 10, 5), "large": (3, 5, 14, 6)}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def race(python: str, name: str) -> None:
    hard, easy, count, size = CASES[name]
    factors = cube(hard + easy, -1, levels=3)
    names = [factor.name for factor in factors]
    blocks = Blocks(count=count, hard=names[:hard])
    problem = Problem(factors, runs=count * size, model=Model("quadratic"), blocks=blocks)
    script = Path(__file__).with_name("split_plots_pyoptex.py")
    command = [python, str(script), *map(str, (*CASES[name], SECONDS))]
    rival = json.loads(subprocess.check_output(command, env=os.environ | _ONE_THREAD))
    theirs = evaluate(problem, Design(names, rival["points"]))
    if theirs.violations:
        raise SystemExit(f"pyoptex's design breaks a rule: {theirs.violations[0]}")
    print(f"{name}: pyoptex {theirs.value:.6g}, from {rival['starts']} starts in {SECONDS} s")
    solve(problem, time_limit=0.5, threads=1)  # Loads the kernels.
    for seed in (1, 2, 3):
        matched, passed, value = _times(problem, theirs.value, seed)
        print(
            f"  seed {seed}: matched after {matched:.2f} s, passed after {passed:.2f} s, "
            f"and ended at {value:.6g}",
            flush=True,
        )


def _times(problem: Problem, goal: float, seed: int) -> tuple[float, float, float]:
    """When a search with the usual settings matched the goal and passed it, and its last value."""
    news, stop, start = list[tuple[float, float]](), threading.Event(), time.process_time()

    def watch(progress: Progress) -> None:
        news.append((time.process_time() - start, progress.value or 0))
        if news[-1][0] > SECONDS or news[-1][1] > goal * (1 + 1e-6):
            stop.set()

    value = solve(problem, seed=seed, threads=1, on_progress=watch, stop=stop).value
    matched, passed = (
        next((seconds for seconds, x in news if x >= goal * margin), math.inf)
        for margin in (1 - 1e-9, 1 + 1e-6)
    )
    return matched, passed, value


if __name__ == "__main__":
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(CASES):
        raise SystemExit(f"{__doc__}\nThe cases are {', '.join(CASES)}.")
    for case in sys.argv[2:] or CASES:
        race(sys.argv[1], case)
