"""Among designs with one and the same information matrix, one that is less aliased.

A swap of one factor's settings between two runs changes the matrix, and a second swap may undo
that change. A walk along such moves keeps every criterion of the model, but not the aliasing with
the terms that the model leaves out.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.checker import violations
from elbowroom.errors import ProblemError
from elbowroom.job import Job
from elbowroom.problem.model.left_out import MOST_COLUMNS, LeftOut, estimator, main_effect_count
from elbowroom.solving.tidying import as_design
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.problem import Problem, numerics

_MOST_RUNS = 128
_MOST_LEVELS = 8  # Of a factor in the design. With more, settings seldom balance exactly.
_MOST_STEPS, _MOVES_TRIED = 100, 10
_PATIENCE = 20  # Steps with no gain.
_MOST_WORK = 2e8  # Multiplications, for all the alias matrices together.
_HURRIED_SECONDS = 0.1
_DIGITS = 9
_ROUNDING = 1e-13
_UPHILL = 1.15  # A step may raise the sum of the aliases' fourth powers by this factor.
_STREAM = 11


def less_aliased(problem: Problem, job: Job, design: Floats) -> Floats:
    """The scaled design, or an equally good one whose largest alias is no larger."""
    numeric = numerics(problem)
    if not _may_have_ties(numeric, design):
        return design
    model, blocks = numeric.regressors, numeric.blocks
    left_out, value = LeftOut(model, numeric.region), numeric.criterion.value(design)
    if not left_out.names or value == 0:
        return design
    stated = np.linalg.solve(model.to_working.T, model(model.probes).T)
    is_tested = [not node.is_number for node in model.unweighted]
    contrasts = (model.to_working * np.ptp(stated, axis=1)[:, None])[is_tested]

    def aliasing(points: Floats) -> tuple[float, float]:
        aliases = contrasts @ estimator(model(points), blocks) @ left_out(points)
        largest = float(np.abs(aliases).max(initial=0))
        return round(largest, _DIGITS), round(float((aliases**4).sum()), _DIGITS)

    def is_as_good(points: Floats) -> bool:
        new = numeric.axes.as_run(points[len(numeric.earlier) :])
        keeps_value = numeric.criterion.value(points) >= value * (1 - _ROUNDING)
        return keeps_value and not violations(problem, as_design(problem, new, None))

    rng, started = job.rng(_STREAM), job.elapsed
    cost = _MOVES_TRIED * len(design) * len(model) * (len(left_out.names) + 20 * len(model))
    steps = math.ceil(min(_MOST_STEPS, _MOST_WORK / cost))
    here = best = aliasing(design), design
    stuck: set[int] = set()
    last_gain = 0
    for step in range(steps):
        is_late = job.time_limit is not None and job.elapsed > started + _HURRIED_SECONDS
        is_idle = step > last_gain + _PATIENCE or len(stuck) == design.shape[1]
        if best[0][0] == 0 or is_late or is_idle:
            break
        k = int(rng.choice([k for k in range(design.shape[1]) if k not in stuck]))
        trials = [(aliasing(x), x) for x in _equivalents(numeric, here[1], k, rng)]
        stuck.add(k)
        for rank, trial in sorted(trials, key=lambda found: found[0][1]):
            if rank[1] > _UPHILL * here[0][1]:
                break
            if is_as_good(trial):
                here, stuck = (rank, trial), set()
                if rank < best[0]:
                    best, last_gain = here, step
                break
    return best[1]


def _may_have_ties(numeric: NumericProblem, design: Floats) -> bool:
    model = numeric.stated.model
    if model is None or not numeric.criterion.needs_model or model.parameters is not None:
        return False
    is_small = len(design) <= _MOST_RUNS and main_effect_count(numeric.region) <= MOST_COLUMNS
    return is_small and model.kind not in ("quadratic", "cubic")


def _equivalents(
    numeric: NumericProblem, design: Floats, k: int, rng: np.random.Generator
) -> list[Floats]:
    """Some designs that one or two swaps in factor k lead to, with the same information."""
    levels, level_of = np.unique(design[:, k], return_inverse=True)
    if len(levels) > _MOST_LEVELS:
        return []
    is_free = np.arange(len(design)) >= len(numeric.earlier)
    for centre in numeric.centre:
        is_free &= ~np.isclose(design, centre).all(axis=1)
    first, second = np.nonzero((level_of[:, None] < level_of) & np.outer(is_free, is_free))
    marks = _fingerprints(numeric, design, k, levels, rng)
    changes = marks[first, level_of[second]] - marks[first, level_of[first]]
    changes += marks[second, level_of[first]] - marks[second, level_of[second]]
    found = []
    for swaps in _cancelling(changes, rng):
        rows = np.concatenate([first[swaps], second[swaps]])
        if len(set(rows.tolist())) == len(rows):
            found.append(design.copy())
            found[-1][rows, k] = design[np.roll(rows, len(swaps)), k]
        if len(found) == _MOVES_TRIED:
            break
    return found


def _fingerprints(
    numeric: NumericProblem, design: Floats, k: int, levels: Floats, rng: np.random.Generator
) -> Floats:
    """A random linear function of what each run would add to the information at each level.

    The sums of the regressors over each block count too.
    """
    points = np.repeat(design, len(levels), axis=0)
    points[:, k] = np.tile(levels, len(design))
    is_inside = numeric.region.contains(points)
    rows = np.full((len(points), len(numeric.regressors)), np.nan)
    with suppress(ProblemError):  # A term may be undefined at a point that no search came to.
        rows[is_inside] = numeric.regressors(points[is_inside])
    left, right = (rows @ rng.normal(size=(rows.shape[1], 2))).T.reshape(2, len(design), -1)
    for layer in numeric.blocks.layers if numeric.blocks is not None else ():
        right = right + rng.normal(size=len(layer.sizes))[layer.labels, None]
    return np.asarray(left * right)


def _cancelling(changes: Floats, rng: np.random.Generator) -> list[Ints]:
    """In random order, some pairs of positions whose changes add up to 0, and single ones of 0."""
    tolerance = 10.0**-_DIGITS
    order = np.flatnonzero(np.isfinite(changes))
    order = order[np.argsort(changes[order], kind="stable")]
    starts, ends = (
        np.searchsorted(changes[order], side - changes[order]) for side in (-tolerance, tolerance)
    )
    chosen = rng.permutation(np.flatnonzero(ends > starts))[: 10 * _MOVES_TRIED]
    partners = order[rng.integers(starts[chosen], ends[chosen])]
    return [
        np.array([own] if abs(changes[own]) < tolerance else [own, partner])
        for own, partner in zip(order[chosen], partners, strict=True)
    ]
