"""Tiny problems that between them call every kernel, with the most used first.

The annealing kernel and the polish are compiled once for each family of criteria that shares a
state: D, A and I; maximin and φp; MaxPro; ARD; and minimax and coverage.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import elbowroom
from elbowroom import Blocks, Cost, Factor, Model, Privacy, Problem, Progress, Quota

_SQUARE = (Factor("x", 0, 1), Factor("y", 0, 1))
_GRID = (Factor("x", 0, 1, levels=7), Factor("y", 0, 1, levels=7))
_CUT = ("x + y <= 1.6",)
_BUDGET = (Cost("money", "1 + 3*x + y", 14),)
_APART = Privacy("min-distance", 0.25)
_BRIDGE = Privacy("bridge", 0.05)
_HYPERCUBE = Privacy("latin-hypercube")
_QUOTA = (Quota(3, where="x <= 0.5"),)
_PLOTS = Blocks(count=4, hard=["x"])
_FAMILIES = ("D", "maximin", "maxpro", "ard", "minimax")


class Rehearsal(NamedTuple):
    subject: str
    run: Callable[[], object]


def _problem(criterion: str = "D", factors: tuple[Factor, ...] = _SQUARE, **parts: Any) -> Problem:
    model = Model("interactions") if criterion in ("D", "A") else None
    return Problem(factors, runs=8, criterion=criterion, model=model, **parts)


def _solve(problem: Problem, method: str) -> None:
    """The search ends by a count and not by the clock, so a busy machine skips no stage of it."""
    stop = threading.Event()

    def watch(progress: Progress) -> None:
        if progress.restarts >= 6 and progress.design is not None:
            stop.set()

    result = elbowroom.solve(problem, method=method, threads=1, on_progress=watch, stop=stop)
    # The bounds under a rule take a second each, and have no kernel of their own.
    elbowroom.diagnose(replace(problem, privacy=None), result.design)


def _prove() -> None:
    """No design of whole runs reaches the ceiling for weights here, so the proof branches."""
    problem = Problem(_GRID, runs=5, model=Model("interactions"))
    elbowroom.solve(problem, method="floor", threads=1)


def _find_a_hole() -> None:
    """In five factors, the largest hole is found by branch and bound."""
    problem = Problem([Factor(name, 0, 1) for name in "abcde"], runs=2, criterion="minimax")
    elbowroom.evaluate(problem, elbowroom.Design(list("abcde"), [[0] * 5, [1] * 5]))


def _screen() -> None:
    factors = [Factor(f"x{k}", 0, 1, levels=2) for k in range(11)]
    _solve(Problem(factors, runs=13, model=Model("linear")), "auto")


def _with_a_prior(**parts: Any) -> None:
    model = Model(
        mean="exp(-rate*x) + y*slope", parameters={"rate": {"uniform": [1, 5]}, "slope": 1}
    )
    _solve(Problem(_SQUARE, runs=6, model=model, **parts), "auto")


def _solving(subject: str, *criteria: str, method: str = "auto", **parts: Any) -> list[Rehearsal]:
    def rehearsal(criterion: str) -> Rehearsal:
        return Rehearsal(
            f"{subject} ({criterion}, {method})",
            lambda: _solve(_problem(criterion, **parts), method),
        )

    return [rehearsal(criterion) for criterion in criteria]


def _weights(subject: str, method: str, **parts: Any) -> list[Rehearsal]:
    return _solving(subject, "D", method=method, kind="approximate", factors=_GRID, **parts)


REHEARSALS = (
    *_solving("Runs within a budget", "D", factors=_GRID, costs=_BUDGET),
    Rehearsal("Proofs of optimality", _prove),
    Rehearsal("Screening in few runs", _screen),
    *_solving("Runs within a budget, on continuous factors", "D", costs=_BUDGET),
    *_solving("Runs a distance apart", "D", privacy=_APART, constraints=_CUT),
    *_solving("Bridge designs", "D", privacy=_BRIDGE),
    *_solving("Latin hypercubes", "maxpro", "maximin", privacy=_HYPERCUBE),
    *_solving("Filling a space", "maximin", "maxpro", "minimax", "ard"),
    *_solving("Filling a cut region", "maximin", constraints=_CUT),
    *_solving("Weights within a budget", "D", "A", kind="approximate", costs=_BUDGET),
    Rehearsal("The largest hole", _find_a_hole),
    *_solving("Split plots", "D", blocks=_PLOTS),
    Rehearsal("What fits", lambda: elbowroom.what_fits(_problem(privacy=_APART))),
    *_solving("Runs apart, within quotas", *_FAMILIES, privacy=_APART, quotas=_QUOTA),
    Rehearsal("Runs under a prior", _with_a_prior),
    *_solving("Terms of interest", "D", focus=("x", "x*y"), constraints=_CUT),
    Rehearsal("Blocks under a prior", lambda: _with_a_prior(blocks=Blocks(count=2))),
    Rehearsal("Repeats under a prior", lambda: _with_a_prior(min_repeats=4)),
    *_solving("Terms of interest, in blocks", "D", focus=("y", "x*y"), blocks=_PLOTS),
    *_solving("Filling a space in split plots", "maximin", "minimax", blocks=_PLOTS),
    *_weights("Weights within a budget", "sc", costs=_BUDGET),
    *_weights("Weights within a budget", "vertex-direction", costs=_BUDGET),
    *_weights("Weights within quotas", "barycentric", quotas=[Quota(4, by="floor(1.5*x)")]),
    *_solving("Bridge designs", *_FAMILIES, method="psa", privacy=_BRIDGE),
    *_solving("Runs a distance apart", "D", method="psa", privacy=_APART, constraints=_CUT),
    *_solving("Runs within a budget", "D", method="psa", factors=_GRID, costs=_BUDGET),
    *_solving("Runs within a budget", "D", method="rc", factors=_GRID, costs=_BUDGET),
    *_solving("Bridge designs", *_FAMILIES, method="coordinate-exchange", privacy=_BRIDGE),
    *_solving("Runs a distance apart", "D", method="grid", privacy=_APART),
)
