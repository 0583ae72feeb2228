"""The method `auto` for designs that are kept apart or fill a space, and for very large boxes."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from elbowroom.bounds.impossible import fewest_runs, most_runs
from elbowroom.bounds.relaxation import is_affordable, relax
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.exact.board import fixed_gaps
from elbowroom.exact.campaign import Effort, Record, Work, campaign, trials
from elbowroom.exact.covering import CoveringSearch, is_covering
from elbowroom.exact.feasibility import refuse_impossible
from elbowroom.exact.level_search import LevelSearch
from elbowroom.exact.packing import PackingSearch, is_packing
from elbowroom.exact.point_search import PointSearch
from elbowroom.exact.site_search import SiteSearch, fits_sites, needs_sites
from elbowroom.job import Job, Search, Snapshot, Steps, quietly
from elbowroom.problem.parts import Privacy
from elbowroom.problem.problem import Problem, numerics

Annealing = LevelSearch | PointSearch | SiteSearch

_CHANCE = 0.01  # A difference in loss that two trials of one number of runs can show.


def takes(problem: Problem) -> bool:
    if needs_sites(problem):
        return fits_sites(problem)
    return problem.objective is None and (problem.privacy and problem.privacy.rule) != "custom"


def search_for(problem: Problem) -> Annealing:
    if needs_sites(problem):
        return SiteSearch(problem)
    region, gaps = numerics(problem).region, fixed_gaps(problem)
    if problem.privacy is not None and problem.privacy.rule == "latin-hypercube":
        return LevelSearch(problem)
    if is_packing(problem):
        return PackingSearch(problem)
    if is_covering(problem):
        return CoveringSearch(problem)
    if gaps is None or len(region.equations):
        return PointSearch(_with_repeats_as_distance(problem))
    # Levels cannot follow a slanted face, and only a gap makes up for that.
    follows_faces = region.is_box or gaps.any() or region.axes.is_discrete.all()
    if follows_faces or problem.privacy:
        return LevelSearch(problem)
    return PointSearch(problem)


def _with_repeats_as_distance(problem: Problem) -> Problem:
    if problem.privacy is None or problem.privacy.rule != "replication-free":
        return problem
    steps = [1e-3 if x is None else np.diff(x).min() for x in numerics(problem).axes.levels]
    return replace(problem, privacy=Privacy("min-distance", float(min(steps))))


def solve(problem: Problem, job: Job) -> Search:
    refuse_impossible(problem)
    search, record = search_for(problem), Record(problem)
    if fewest_runs(problem) < problem.runs:
        return (yield from _solve_with_budgets(problem, job, search, record))
    attempt = partial(search.attempt, runs=problem.runs)
    is_unspaced = problem.privacy is None or problem.privacy.rule == "replication-free"
    if problem.criterion in MODEL_CRITERIA and is_unspaced:
        yield from trials(job, record, attempt, 1, "annealing")
        yield from _bound(problem, job)
    longest = max(search.longest, (job.time_limit or 0) / 12)
    return (yield from campaign(job, record, attempt, "annealing", longest=longest))


def _solve_with_budgets(problem: Problem, job: Job, search: Annealing, record: Record) -> Search:
    """Trials are short and noisy, so later attempts still vary the number of runs."""
    fewest, most = fewest_runs(problem), most_runs(problem)
    chosen = yield from _best_number_of_runs(problem, job, search, record)

    def attempt(effort: Effort) -> Work:
        best = record.points
        runs = len(best) if effort.timed and best is not None else chosen
        change = round((1 + 0.04 * runs) * effort.rng.normal()) * (effort.rng.random() < 0.6)
        if problem.criterion not in MODEL_CRITERIA:
            change = min(abs(change), 1)
        elif effort.number in (2, 5):
            change = max(runs // 12, 1)  # More runs than a short trial could fit.
        return search.attempt(effort, min(max(runs + change, fewest), most))

    return (yield from campaign(job, record, attempt, "annealing", longest=0.7))


def _bound(problem: Problem, job: Job) -> Steps[None]:
    if is_affordable(problem):
        yield from relax(problem, job)
    else:
        job.note("There is no efficiency bound: the approximate optimum would take too long.")


def _best_number_of_runs(
    problem: Problem, job: Job, search: Annealing, record: Record
) -> Steps[int]:
    """Walk up or down while trials improve, and then close in on the best."""
    known, fewest, most = numerics(problem), fewest_runs(problem), most_runs(problem)
    ranks: dict[int, tuple[float, ...]] = {}

    def rank(runs: int) -> Steps[None]:
        if fewest <= runs <= most and runs not in ranks:
            trial = Record(problem)
            attempt = partial(search.attempt, runs=runs)
            yield from quietly(trials(job, trial, attempt, 1 + runs, ""))
            ranks[runs] = trial.rank
            if trial.points is not None:
                record.offer(trial.points, trial.rank[1])
            yield Snapshot("choosing the number of runs", record.points)

    def leader() -> int:
        return min(ranks, key=lambda n: (ranks[n], n))

    def walk(runs: int, end: int, factor: float) -> Steps[None]:
        """Go on past one trial that is only a little behind, which may be chance."""
        behind = 0
        while runs != end and behind < 2:
            runs = (
                min(math.ceil(factor * runs), end) if end > runs else max(int(factor * runs), end)
            )
            yield from rank(runs)
            best = ranks[leader()]
            if ranks[runs] == best:
                behind = 0
            else:
                behind += 1 if ranks[runs] < (best[0], best[1] + _CHANCE) else 2

    # Runs of average cost fit most easily, so that number comes first, for an early design.
    usual = min(b.total / b.per_run(known.region.probes).mean() for b in known.budgets)
    start = int(min(max(usual, fewest), most))
    yield from rank(start)
    if record.points is not None:
        yield from walk(start, most, 1.25)
    if leader() == start:
        yield from walk(start, fewest, 0.8)
    best = leader()
    stride = max(best // 8, 1)
    while stride:
        yield from rank(best + stride)
        yield from rank(best - stride)
        best, stride = leader(), stride // 2
    return best
