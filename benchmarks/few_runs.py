"""D-optimal designs with few runs to spare: `auto` against pyoptex and oapackage, on one core."""

from __future__ import annotations

import contextlib
import io
import sys
from collections.abc import Iterator

import numpy as np
import oapackage
from oapackage.Doptim import Doptimize
from pyoptex.doe import fixed_structure
from pyoptex.doe.fixed_structure.metric import Dopt
from pyoptex.utils.model import model2Y2X, partial_rsm_names

from common import cube, timed
from elbowroom import Model, Problem, solve
from elbowroom.arrays import Floats
from elbowroom.validated.problem import numerics

SECONDS = float(sys.argv[1]) if len(sys.argv) > 1 else 5.0
EFFECTS = {"linear": "lin", "interactions": "tfi", "quadratic": "quad"}


def with_pyoptex(factors: int, levels: int, kind: str, runs: int) -> Iterator[Floats]:
    settings = np.linspace(-1, 1, levels).tolist()
    named = [fixed_structure.Factor(f"x{k}", levels=settings) for k in range(factors)]
    model = partial_rsm_names({factor.name: EFFECTS[kind] for factor in named})
    functions = fixed_structure.default_fn(named, Dopt(), model2Y2X(model, named))
    parameters = fixed_structure.create_parameters(named, functions, runs)
    while True:
        with contextlib.redirect_stderr(io.StringIO()):
            table, _ = fixed_structure.create_fixed_structure_design(parameters, n_tries=2)
        yield table.to_numpy(float)


def with_oapackage(factors: int, levels: int, kind: str, runs: int) -> Iterator[Floats]:
    """Its search is for two levels and all interactions."""
    arrays = oapackage.arraydata_t(levels, runs, 0, factors)
    while True:
        with contextlib.redirect_stdout(io.StringIO()):
            designs = Doptimize(arrays, nrestarts=2, verbose=0, dverbose=0, nout=1)[2]
        yield 2.0 * np.array(designs[0]) - 1


def best_within(problem: Problem, designs: Iterator[Floats]) -> float:
    """The first design is free, for a rival may compile. Judging its designs is free too."""
    criterion, spent = numerics(problem).criterion, 0.0
    best = criterion.value((next(designs) + 1) / 2)
    while spent < SECONDS:
        seconds, points = timed(lambda: next(designs))
        best, spent = max(best, criterion.value((points + 1) / 2)), spent + seconds
    return best


def main() -> None:
    for rival, factors, levels, kind, runs in (
        (with_pyoptex, 25, 2, "linear", 26),
        (with_pyoptex, 30, 2, "linear", 33),
        (with_pyoptex, 6, 3, "quadratic", 29),
        (with_pyoptex, 7, 3, "quadratic", 38),
        (with_oapackage, 7, 2, "interactions", 30),
        (with_oapackage, 9, 2, "interactions", 48),
    ):
        problem = Problem(cube(factors, -1, levels), runs=runs, model=Model(kind))
        theirs = best_within(problem, rival(factors, levels, kind, runs))
        ours = solve(problem, seed=1, time_limit=SECONDS, threads=1).value
        name = f"{factors} factors, {kind}, {runs} runs"
        print(f"{name}: {rival.__name__} {theirs:.4f}, auto {ours:.4f}", flush=True)


if __name__ == "__main__":
    main()
