"""What a design will tell: errors, collinearity, power and prediction variance."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from elbowroom.analysis.error_strata import error_strata
from elbowroom.analysis.evaluation import evaluate
from elbowroom.arrays import Bools, Floats
from elbowroom.criteria.information.model import InformationModel
from elbowroom.criteria.registry import (
    CRITERIA,
    GEOMETRIC_CRITERIA,
    MODEL_CRITERIA,
    criterion_named,
)
from elbowroom.design import Design, as_scaled, block_by_block
from elbowroom.geometry.ascent import climb
from elbowroom.job import complete
from elbowroom.problem.faults import Faults
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.replication import repeats_in
from elbowroom.results import Evaluation
from elbowroom.validated.problem import Problem, numerics

_SAMPLE, _CLIMBS = 50_000, 20
_MOST_RUNS = {name: CRITERIA[name].most_runs_compared for name in GEOMETRIC_CRITERIA}


class Freedom(NamedTuple):
    """Degrees of freedom for error. Repeated runs give `pure_error`; the rest is `lack_of_fit`."""

    error: int
    pure_error: int
    lack_of_fit: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimates:
    """How well a design estimates the model, term by term.

    `inflation` is each term's variance inflation factor, and `correlations` are those between the
    terms' columns; both are NaN for a constant. `power` is that of a two-sided t test of one
    coefficient, or NaN if no runs are left to estimate the noise. `space_variances[k]` is the
    prediction variance, over the noise's, that k percent of the region stays within: the
    fraction-of-design-space curve, which ends at the largest found. `freedom` is None for weights.

    `term_freedoms` are the degrees of freedom of each term's test; in blocks, Satterthwaite's.
    There `between_blocks` marks the terms that are tested against an error between blocks,
    `term_layers` names the layers of that error, and `freedom` is that within the blocks of all
    layers. Fixed blocks take the constant's place, so its standard error is NaN.
    """

    terms: tuple[str, ...]
    standard_errors: Floats
    inflation: Floats
    correlations: Floats = field(repr=False)
    power: Floats
    space_variances: Floats = field(repr=False)
    freedom: Freedom | None
    term_freedoms: Floats = field(repr=False)
    between_blocks: Bools | None = field(repr=False)
    term_layers: tuple[tuple[str, ...], ...] | None = field(repr=False)
    _problem: Problem = field(repr=False)
    _root: Floats = field(repr=False)

    def variance_at(self, points: ArrayLike) -> Floats:
        """The prediction variance, over the noise's, at points (n, d) in the factors' own units."""
        numeric = numerics(self._problem)
        scaled = as_scaled(self._problem, Design(numeric.axes.names, points))
        return ((numeric.regressors(scaled) @ self._root) ** 2).sum(axis=1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagnostics:
    """`criteria` has each criterion that applies, with D, A and I for each run that the design has.

    `estimates` is None if there is no model, or if the design cannot estimate it. `effect`, `noise`
    and `alpha` are as given to `diagnose`.
    """

    design: Design
    runs: float
    evaluation: Evaluation
    criteria: Mapping[str, float]
    estimates: Estimates | None
    effect: float
    noise: float
    alpha: float


def diagnose(
    problem: Problem, design: Design, *, effect: float = 1, noise: float = 1, alpha: float = 0.05
) -> Diagnostics:
    """Judge any design, of any number of runs; in blocks, of as many as they hold.

    Power is that to detect a coefficient of size `effect` at the level `alpha`, when a response has
    the standard deviation `noise`. Logistic and Poisson responses bring their own noise.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> ends = er.Design(["x"], [[-1], [-1], [1], [1]])
    >>> er.diagnose(line, ends, noise=2).estimates.standard_errors.round(3).tolist()
    [1.0, 1.0]
    """
    check_test(effect, noise, alpha)
    design = block_by_block(problem, design)
    points, numeric = as_scaled(problem, design), numerics(problem)
    runs = _runs_at_each_point(problem, design)

    scope = numeric.criterion.scope
    names = list(MODEL_CRITERIA if numeric.model is not None else ())
    names = [name for name in names if scope.prior is None or CRITERIA[name].takes_prior()]
    if design.weights is None:
        names += [name for name, most in _MOST_RUNS.items() if 2 <= len(points) <= most]
    shares = runs / max(runs.sum(), 1e-300)
    criteria = {name: criterion_named(name, scope).value(points, shares) for name in names}
    estimates = None
    if criteria.get("D", 0) > 0:
        estimates = estimates_of(problem, design, effect, noise, alpha)
    evaluation = evaluate(problem, design)
    if scope.prior is not None and estimates is not None:
        notice = "Standard errors, power and prediction variances are for the median of the prior."
        evaluation = replace(evaluation, notices=(*evaluation.notices, notice))
    return Diagnostics(
        design=design,
        runs=float(runs.sum()),
        evaluation=evaluation,
        criteria=criteria,
        estimates=estimates,
        effect=effect,
        noise=noise,
        alpha=alpha,
    )


def term_estimates(problem: Problem, design: Design, **test: float) -> Estimates | None:
    """Quickly, what `diagnose` says of the terms. None if the design cannot estimate the model."""
    design = block_by_block(problem, design)
    runs = _runs_at_each_point(problem, design)
    criterion = criterion_named("D", numerics(problem).criterion.scope)
    if not criterion.value(as_scaled(problem, design), runs / max(runs.sum(), 1e-300)) > 0:
        return None
    return estimates_of(problem, design, **test, terms_only=True)


def check_test(effect: float, noise: float, alpha: float) -> None:
    """Raises ProblemError."""
    faults = Faults()
    faults.positive("effect", effect)
    faults.positive("noise", noise)
    if faults.positive("alpha", alpha):
        faults.expect(alpha < 1, "alpha", alpha, "a level below 1, such as 0.05")
    faults.raise_if_any()


def _runs_at_each_point(problem: Problem, design: Design) -> Floats:
    if design.weights is None:
        return np.ones(len(design))
    return problem.runs * np.maximum(design.weights, 0)


def estimates_of(
    problem: Problem,
    design: Design,
    effect: float,
    noise: float,
    alpha: float,
    *,
    terms_only: bool = False,
) -> Estimates:
    """For a design that can estimate the model. `terms_only` leaves out `space_variances`."""
    numeric, points = numerics(problem), as_scaled(problem, design)
    runs = _runs_at_each_point(problem, design)
    model, blocks = numeric.regressors, numeric.blocks
    information = InformationModel(numeric.criterion.scope)
    root = information.covariance_root(points, runs)
    assert root is not None
    has_result = numeric.criterion.scope.gives_results(points, runs / problem.runs)
    points, runs = points[has_result], runs[has_result]
    blocks = blocks and blocks.reordered(np.flatnonzero(has_result))
    working = model(points)
    freedoms = np.full(len(model), runs.sum() - len(model))
    layers, spare = None, len(points) - len(model)
    if blocks is not None:
        layers, freedoms, spare = error_strata(blocks, model, points)
    repeats = repeats_in(points, blocks)
    variances = ((model.to_working @ root) ** 2).sum(axis=1)
    if information.absorbed is not None:
        variances[information.absorbed] = np.nan

    stated = np.linalg.solve(model.to_working.T, working.T).T
    centred = stated - np.average(stated, axis=0, weights=runs)
    spread, size = runs @ centred**2, runs @ stated**2
    is_constant = spread <= 1e-20 * size
    spread = np.where(is_constant, np.nan, spread)
    correlations = (centred.T * runs) @ centred / np.sqrt(np.outer(spread, spread))

    is_normal = problem.model is not None and problem.model.response == "normal"
    errors = np.sqrt(variances) * (noise if is_normal else 1)
    freedoms = np.maximum(freedoms, 0) if is_normal else np.full(len(model), math.inf)
    return Estimates(
        terms=model.names,
        standard_errors=errors,
        # Without a constant in the model, the factors are the uncentred ones.
        inflation=variances * (spread if is_constant.any() else size),
        correlations=correlations,
        power=power_of_tests(effect / errors, freedoms, alpha),
        space_variances=np.empty(0)
        if terms_only
        else _space_variances(numeric.region, model, root),
        freedom=Freedom(spare, repeats, spare - repeats) if design.weights is None else None,
        term_freedoms=freedoms,
        between_blocks=None if layers is None else np.array([bool(names) for names in layers]),
        term_layers=layers,
        _problem=problem,
        _root=root,
    )


def _space_variances(region: Region, model: Regressors, root: Floats) -> Floats:
    """Percentiles over a sample. That misses the corners, so the largest is climbed to."""

    def variances(points: Floats) -> Floats:
        return np.asarray(((model(points) @ root) ** 2).sum(axis=1))

    if region.grid_size <= len(region.probes):
        return np.percentile(variances(region.probes), np.arange(101))
    sample = region.sample(_SAMPLE, np.random.default_rng(0))
    at_sample, at_probes = variances(sample), variances(region.probes)
    found = np.percentile(at_sample, np.arange(101))
    count = max(2, min(_CLIMBS, 100_000 // len(model) ** 2))
    starts = [sample[np.argsort(-at_sample)[:count]], region.probes[np.argsort(-at_probes)[:count]]]
    peaks = complete(climb(region, variances, np.vstack(starts), 1e-4))
    found[-1] = max(found[-1], at_probes.max(), variances(peaks).max())
    return found


def power_of_tests(shifts: Floats, freedoms: Floats, alpha: float) -> Floats:
    """Of two-sided t tests, for coefficients of these many standard errors."""
    from scipy import stats  # Slow to import.

    power, is_known = np.full(shifts.shape, np.nan), np.isinf(freedoms)
    squares = np.minimum(shifts[is_known], 100) ** 2
    power[is_known] = stats.ncx2.sf(stats.chi2.isf(alpha, 1), 1, squares)
    is_estimated = ~is_known & (freedoms >= 0.5)
    own, squares = freedoms[is_estimated], np.clip(shifts[is_estimated], 1e-8, 1e4) ** 2
    power[is_estimated] = stats.ncf.sf(stats.f.isf(alpha, 1, own), 1, own, squares)
    return power
