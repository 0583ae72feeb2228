"""How efficient a design stays as each uncertain parameter runs over its range."""

from __future__ import annotations

import threading
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from elbowroom.analysis.evaluation import require_permissible
from elbowroom.approximate.interior.column_generation import find_optimum
from elbowroom.arrays import Floats
from elbowroom.bounds.relaxation import MOST_POINTS
from elbowroom.design import Design, as_scaled, block_by_block
from elbowroom.errors import NoDesignError, ProblemError, refusal
from elbowroom.problem.model.prior import PLACE, Distribution
from elbowroom.solving.driver import solve_briefly, working
from elbowroom.validated.problem import Problem, numerics

_POINTS = 13  # Odd, so that the median is one of them.
_TAIL = 0.01
_TARGET = 1 - 1e-5


class Profile(NamedTuple):
    """Efficiencies at the `values` of one parameter, with the others at their medians.

    `own` are the design's, and `one_guess` those of the best weights for the medians. They are NaN
    where no best weights were found.
    """

    name: str
    values: Floats
    own: Floats
    one_guess: Floats


def has_prior(problem: Problem) -> bool:
    return numerics(problem).criterion.scope.prior is not None


def robustness(
    problem: Problem, design: Design, stop: threading.Event | None = None
) -> list[Profile]:
    """A profile for each parameter with a prior, against the best weights for each value.

    Weights have no blocks, so in blocks it is against the best design that a short search finds.
    Setting `stop` returns the profiles so far. Raises ProblemError.
    """
    prior = numerics(problem).criterion.scope.prior
    if prior is None:
        cure = "Give one a range, as in { uniform = [0, 1] }."
        raise refusal(PLACE, "no parameter has a prior", cure)
    design = block_by_block(problem, design)
    require_permissible(problem, design, "a plot of robustness")
    stop = stop or threading.Event()
    uncertain = dict(zip(prior.names, prior.distributions, strict=True))
    medians = {name: x.median for name, x in uncertain.items()}
    central = _best_design(_guessing(problem, medians), stop)
    if central is None:
        return []
    rivals = (as_scaled(problem, design), design.weights), central
    profiles = []
    for name, distribution in uncertain.items():
        values, found = _range_of(distribution), np.full((2, _POINTS), np.nan)
        for k, value in enumerate(values.tolist()):
            # At a single value, such as an amplitude of 0, no design may estimate the model.
            with suppress(ProblemError, NoDesignError):
                local = _guessing(problem, medians | {name: value})
                best = central if k == _POINTS // 2 else _best_design(local, stop)
                if best is None:
                    break
                worth = np.array([numerics(local).criterion.value(*x) for x in (*rivals, best)])
                found[:, k] = worth[:2] / (worth.max() or np.nan)
        if np.isfinite(found).any():
            profiles.append(Profile(name, values, found[0], found[1]))
        if stop.is_set():
            break
    return profiles


def _range_of(distribution: Distribution) -> Floats:
    """Even steps, for a lognormal in the logarithm. Open ends lose their tails."""
    tail = 0 if distribution.kind == "uniform" else _TAIL
    low, high = distribution.quantiles(np.array([tail, 1 - tail]))
    spaced = np.geomspace if distribution.kind == "lognormal" else np.linspace
    return np.asarray(spaced(low, high, _POINTS))


def _guessing(problem: Problem, guesses: dict[str, float]) -> Problem:
    model = problem.model
    assert model is not None and model.parameters is not None
    return replace(problem, model=replace(model, parameters={**model.parameters, **guesses}))


def _best_design(problem: Problem, stop: threading.Event) -> tuple[Floats, Floats | None] | None:
    """Scaled points and any weights, with any earlier runs; None if it was stopped."""
    numeric = numerics(problem)
    if numeric.blocks is not None:
        try:
            design = solve_briefly(problem, stop).design
        except NoDesignError:
            if not stop.is_set():
                raise
        return None if stop.is_set() else (as_scaled(problem, design), None)
    with working() as job, closing(find_optimum(numeric, job, _TARGET, MOST_POINTS)) as steps:
        while not stop.is_set():
            try:
                next(steps)
            except StopIteration as end:
                optimum = end.value
                points, weights = optimum.best.with_earlier(
                    optimum.support.points, optimum.best.weights
                )
                return points, weights
    return None
