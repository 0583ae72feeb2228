"""The ceiling that knows which terms can be estimated only between blocks.

With M₀ the information of independent runs, and A its part for the terms that stay still in a
layer's blocks, the covariance in blocks is at least M₀⁻¹ + Σ ratio × size × A⁻¹. The criterion of
that covariance is concave in M₀, so a bound on its sensitivity |R f(x)|² gives a ceiling.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from elbowroom.approximate.bounds import best_vertex
from elbowroom.approximate.candidates.candidate_sets import bound_basis
from elbowroom.approximate.interior.column_generation import Optimum
from elbowroom.arrays import Floats
from elbowroom.bounds.blocks.unblocked import whole_plots, without_blocks
from elbowroom.bounds.duality import Proof, allowance, ceiling_from, within
from elbowroom.bounds.enclosures.boxes import BoxSearch, can_prove
from elbowroom.bounds.relaxation import relaxed_optimum
from elbowroom.criteria.base import Scope
from elbowroom.criteria.information.compound import Compound
from elbowroom.criteria.information.information import Information
from elbowroom.job import Ceiling, Job, relayed
from elbowroom.validated.numerics import NumericProblem

ROUNDING = 1e-8
"""The share by which a ceiling is raised for the rounding of an inverse."""

_BASIS = "{}, with what the terms that stay the same within a block must lose"
_MOST_ROUNDS = 12
_SETTLED = 2e-4  # The gap between a ceiling and its weights' value at which the rounds end.
_GUARD = 1e-3  # The weight of all terms in each round's targets, which keeps them estimable.


class _Trace(Information):
    name, aim = "trace", ""

    def __init__(self, scope: Scope, targets: Floats) -> None:
        super().__init__(scope)
        self._targets = targets

    @property
    def targets(self) -> Floats:
        return self._targets


def between_ceilings(numeric: NumericProblem, criterion: Compound, job: Job) -> Proof:
    """Raises what `relaxed_optimum` does.

    Each round finds the best weights for the trace criterion that touches this one at the last
    round's weights, and lies below it elsewhere. So the weights improve from round to round.
    """
    m, scope = len(numeric.regressors), replace(criterion.scope, blocks=None, focus=None)
    matrix, allowed = np.eye(m), 4 * allowance(job)
    _, root = _linearised(numeric, criterion, matrix)
    for _ in range(_MOST_ROUNDS):
        guarded = np.vstack([root @ matrix, _GUARD * np.linalg.cholesky(matrix).T])
        plain = without_blocks(numeric, _Trace(scope, np.asarray(np.linalg.qr(guarded, mode="r"))))
        optimum = yield from relayed(relaxed_optimum(plain, job, 1 - 1e-6), lambda _: 0.0)
        if optimum.best.known_ceiling() is None:
            return
        matrix = optimum.best.information(optimum.support.regressors, optimum.best.weights)
        value, root = _linearised(numeric, criterion, matrix)
        ceiling = value * _mean_sensitivity(optimum, root) / m * (1 + ROUNDING)
        if optimum.candidates.is_whole:
            yield Ceiling(ceiling, _BASIS.format(bound_basis(optimum.candidates)), True)
        allowed -= 0.02 + 2e-4 * m * m
        if ceiling < value * (1 + _SETTLED) or allowed < 0:
            break
    if not optimum.candidates.is_whole:
        is_proved = yield from _by_boxes(plain, replace(optimum, root=root), value, ceiling, job)
        if not is_proved and ceiling < value * (1 + _SETTLED):
            basis = bound_basis(optimum.candidates, climbed=True)
            yield Ceiling(ceiling * (1 + _SETTLED), _BASIS.format(basis), False)


def _linearised(
    numeric: NumericProblem, criterion: Compound, plain: Floats
) -> tuple[float, Floats]:
    """The criterion of the least covariance at M₀ = `plain`, and R (m, m) for its sensitivity."""
    m, to_stated = len(plain), np.linalg.inv(numeric.regressors.to_working)
    parts = [(1.0, np.linalg.inv(plain))]
    for strength, is_still in whole_plots(numeric):
        own = np.linalg.qr(to_stated[:, is_still])[0]
        parts.append((strength, own @ np.linalg.solve(own.T @ plain @ own, own.T)))
    blocked = np.linalg.inv(sum(strength * inverse for strength, inverse in parts))
    value, root = criterion.linearise_at(blocked)
    rows = [math.sqrt(strength) * root @ blocked @ inverse for strength, inverse in parts]
    return value, np.asarray(np.linalg.qr(np.vstack([*rows, np.zeros((m, m))]), mode="r"))


def _mean_sensitivity(optimum: Optimum, root: Floats) -> float:
    """The largest under the limits, for weights on the candidates and on the support."""
    points = optimum.candidates
    if not points.is_whole:
        points = points.moved_to(np.vstack([points.points, optimum.support.points]))
    fixed = float((root @ optimum.best.earlier * root).sum())
    return fixed + best_vertex(points, ((root @ points.regressors) ** 2).sum(axis=0)).bound


def _by_boxes(
    plain: NumericProblem, optimum: Optimum, value: float, searched: float, job: Job
) -> Generator[Ceiling | float, None, bool]:
    """Proved ceilings down to the `searched` one. Returns whether they have settled the matter."""
    if not can_prove(optimum):
        return False
    # The boxes tell of the trace criterion, whose ceiling is the same multiple of the sensitivity.
    unit = ceiling_from(plain.information, optimum.root, plain.runs)
    scale = value / len(optimum.root) / unit * (1 + ROUNDING)
    boxes, aim, lowest = BoxSearch(plain, optimum), searched * (1 + _SETTLED), math.inf
    for step in within(allowance(job), boxes.ceilings(aim / scale)):
        if isinstance(step, Ceiling):
            lowest = step.value * scale
            step = Ceiling(lowest, _BASIS.format(step.basis), True)
        yield step
    return lowest <= aim * (1 + ROUNDING) or boxes.missed is not None
