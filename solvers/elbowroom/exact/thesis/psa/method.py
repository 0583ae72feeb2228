"""The method `psa`: the privacy sets that suit the rule, and restarts on all threads."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.bounds.enclosures.extremes import lowest_found
from elbowroom.bounds.impossible.impossible import fewest_runs, most_runs
from elbowroom.exact.feasibility import refuse_impossible
from elbowroom.exact.search.multistart import Effort, Work, multistart
from elbowroom.exact.search.record import Record
from elbowroom.exact.starts.levels import fixed_gaps, levels_of, spaced_grid
from elbowroom.exact.thesis.psa.algorithm import PrivacySetsAlgorithm
from elbowroom.exact.thesis.psa.distance_sets import DistanceSets, faces_to_triangulate
from elbowroom.exact.thesis.psa.interface import PrivacySets
from elbowroom.exact.thesis.psa.level_sets import LevelSets
from elbowroom.exact.thesis.psa.sampled_sets import SampledSets
from elbowroom.exact.thesis.psa.scores import Allowance, CustomScores, Scores
from elbowroom.geometry.cover import witnesses
from elbowroom.job import Job, Search, Snapshot
from elbowroom.validated.numerics import NumericProblem

_UNTIMED_PLAN = (1.0,) * 4
_MOST_STEPS_TOLD = 200


def solve(numeric: NumericProblem, job: Job) -> Search:
    refuse_impossible(numeric)
    criterion = numeric.criterion
    cheapest = [lowest_found(numeric.region, budget.per_run) for budget in numeric.budgets]
    fewest, most = fewest_runs(numeric), most_runs(numeric)
    new_sets, step_cost = _privacy_sets(numeric, job)
    if numeric.criterion.has_kernel:
        step_cost += criterion.move_cost(most) * (most + 200)
    steps: list[Snapshot] = []

    def tell(stage: str, design: Floats) -> None:
        if len(design) and len(steps) < _MOST_STEPS_TOLD:
            steps.append(Snapshot(stage, is_step=True, draft=design))

    def attempt(effort: Effort) -> Work:
        # Under a budget, restarts differ in how many runs they keep money back for.
        share = effort.rng.uniform(0.3, 1) if effort.number else 1
        allowance = Allowance(numeric, cheapest, max(round(most * share), fewest))
        scores = Scores(criterion) if numeric.criterion.has_kernel else CustomScores(criterion)
        sets = new_sets(effort.number)
        parts = sets, scores, allowance, effort, fewest, step_cost
        if job.every_step and effort.number == 0 and numeric.blocks is None:
            return PrivacySetsAlgorithm(*parts, tell).run()
        return PrivacySetsAlgorithm(*parts).run()

    record = Record(counts_runs=not numeric.criterion.needs_model)
    search = multistart(job, record, attempt, "mutating", longest=1, plan=_UNTIMED_PLAN)
    return (yield from _with_steps(search, steps))


def _with_steps(search: Search, steps: list[Snapshot]) -> Search:
    """After each piece of news from `search`, the `steps` that were listed in the meantime."""
    told = 0
    with closing(search):
        while True:
            try:
                news = next(search)
            except StopIteration as end:
                return str(end.value)
            yield news
            yield from steps[told:]
            told = len(steps)


def _privacy_sets(numeric: NumericProblem, job: Job) -> tuple[Callable[[int], PrivacySets], float]:
    """A maker of each restart's sets, and the nominal seconds of one augmentation on them."""
    gaps = fixed_gaps(numeric)
    region, spacing, d = numeric.region, numeric.spacing, len(numeric.axes)
    samples = 60 if numeric.criterion.has_kernel else 12
    has_gaps = gaps is not None and gaps.any() and not len(region.equations)
    fits_levels = region.is_box or region.axes.is_discrete.all() or has_gaps
    is_listed = numeric.region.table is not None
    fits_levels = fits_levels or numeric.rule.fixes_levels
    if gaps is not None and fits_levels and not (is_listed or numeric.rule.has_strata):
        levels = levels_of(numeric, gaps, 4 * numeric.runs + 1)
        return lambda _: LevelSets(numeric, levels, samples), 1e-4 + 3e-5 * d

    pool = witnesses(region, max(4000, 12 * numeric.runs), np.random.default_rng(0))
    if spacing is None or not spacing.is_distance or is_listed:
        return lambda _: SampledSets(region, spacing, pool, samples), 4e-4

    grid = None if len(numeric.fixed) else spaced_grid(numeric)
    stretch = spacing.stretch / spacing.stretch.max()
    faces = None if numeric.fixed.strays else faces_to_triangulate(region, stretch)
    if faces is None or (region.shape and not region.field):
        job.note(
            "Free points were found by sampling, which can miss small gaps: power diagrams are "
            "used only in a polytope of up to four continuous factors or in an outline, "
            "and with runs inside the region."
        )
    cost = 4e-4 + 4e-5 * len(faces or ())
    return lambda number: DistanceSets(numeric, pool, faces, None if number % 2 else grid), cost
