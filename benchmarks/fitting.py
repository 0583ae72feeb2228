"""A refit and a move of the profiler at 200 runs and 50 terms, side by side with statsmodels.

statsmodels is given its matrices ready made, and in blocks gives no degrees of freedom. Elbowroom
starts from the table and makes every check, and its move of the profiler includes all nine traces.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import statsmodels.api as sm

from common import cube, timed
from elbowroom import Blocks, Model, Problem, Response, fit
from elbowroom.figures.surfaces import profiler_chart
from elbowroom.fitting import profiler

RUNS, BLOCKS, TERMS, REPEATS = 200, 20, 50, 21


def compare(name: str, ours: Callable[[], Any], theirs: Callable[[], Any]) -> None:
    own, other = timed(ours, REPEATS)[0], timed(theirs, REPEATS)[0]
    print(f"{name:34}{1000 * own:7.1f} ms  statsmodels {1000 * other:7.1f} ms  x{own / other:.2f}")


def measure(blocks: Blocks | None) -> None:
    rng, factors = np.random.default_rng(0), cube(9, low=-1)
    terms = Problem(factors, runs=RUNS, model=Model("quadratic")).terms[:TERMS]
    responses = [Response("y", goal="maximise")]
    problem = Problem(
        factors, runs=RUNS, model=Model(terms=terms), blocks=blocks, responses=responses
    )
    points, labels = rng.uniform(-1, 1, (RUNS, len(factors))), np.arange(RUNS) % BLOCKS
    table = {factor.name: x for factor, x in zip(factors, points.T, strict=True)}
    table["y"] = points[:, 0] - points[:, 1] ** 2 + rng.normal(size=RUNS)
    if blocks is not None:
        table |= {"block": labels, "y": table["y"] + rng.normal(size=BLOCKS)[labels]}
    analysis = fit(problem, table)
    formula, where = analysis.responses["y"].formula, "" if blocks is None else " in blocks"
    matrix = formula.columns(analysis.observations.scaled)

    def their_fit() -> Any:
        if blocks is not None:
            return sm.MixedLM(table["y"], matrix, labels).fit()
        found = sm.OLS(table["y"], matrix).fit()
        found.conf_int(), found.get_influence().resid_press
        return found

    theirs, start = their_fit(), profiler.middle(analysis)
    rows = formula.columns(rng.random((42 * len(factors), len(factors))))

    def move() -> None:
        profiler_chart(analysis, profiler.slid(analysis, start, 0, 0.3))

    def their_move() -> Any:
        if blocks is None:
            return theirs.get_prediction(rows).conf_int()
        return theirs.t_test(rows).conf_int()

    compare(f"a refit{where}", lambda: fit(problem, table), their_fit)
    compare(f"a move of the profiler{where}", move, their_move)
    seconds = timed(lambda: fit(problem, table).best, 3)[0]
    print(f"{f'a refit and the best{where}':34}{1000 * seconds:7.1f} ms")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    measure(None)
    measure(Blocks(count=BLOCKS))
