"""The problems and the timers that the benchmarks share."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from elbowroom import Cost, Factor, Model, Privacy, Problem, Progress, solve

QUADRATIC = Model("quadratic")
NATURAL_QUADRATIC = Model("quadratic", coding="natural")


def cube(dimension: int, low: float = 0, levels: int | None = None) -> list[Factor]:
    return [Factor(f"x{k + 1}", low, 1, levels=levels) for k in range(dimension)]


def million(levels: int = 101) -> Problem:
    cost = Cost("cost", "0.1 + 3*x1 + x2^2 + 0.5*exp(x3)*x1*x2", 100)
    return Problem(
        cube(3, levels=levels), runs=100, kind="approximate", model=QUADRATIC, costs=[cost]
    )


def apart(
    dimension: int, runs: int, delta: float | str, model: Model = NATURAL_QUADRATIC, **more: Any
) -> Problem:
    privacy = Privacy("min-distance", delta)
    return Problem(cube(dimension), runs=runs, model=model, privacy=privacy, **more)


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median seconds of `work`, and its last answer."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    return sorted(seconds)[repeats // 2], answer


def race(name: str, problem: Problem, baseline: str, seconds: float, allowed: float) -> None:
    """Print how soon `auto`, given `allowed` seconds, has what `baseline` has after `seconds`."""
    for method in (baseline, "auto"):
        solve(problem, method=method, time_limit=0.3)  # Loads the kernels.
    goal = solve(problem, method=baseline, seed=1, time_limit=seconds).value
    news: list[Progress] = []
    ours = solve(problem, seed=1, time_limit=allowed, on_progress=news.append).value
    when = next((x.seconds for x in news if x.value and x.value >= goal * (1 - 1e-9)), math.inf)
    print(
        f"{name:28}{baseline} {goal:.7g}  auto {ours:.7g} in {allowed:g} s; "
        f"matched after {when:.2f} s, {seconds / when:.0f} times as fast",
        flush=True,
    )
