"""The method `auto` for designs that are kept apart or fill a space, and for very large boxes."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from elbowroom.exact.board import fixed_gaps
from elbowroom.exact.campaign import Effort, Record, Work, campaign, trials
from elbowroom.exact.covering import CoveringSearch, is_covering
from elbowroom.exact.feasibility import fewest_runs, lowest, refuse_impossible
from elbowroom.exact.level_search import LevelSearch
from elbowroom.exact.packing import PackingSearch, is_packing
from elbowroom.exact.point_search import PointSearch
from elbowroom.exact.relaxation import is_affordable, relax
from elbowroom.job import Job, Search, Snapshot, Steps, quietly
from elbowroom.problem.parts import MODEL_CRITERIA, Privacy
from elbowroom.problem.problem import Problem, numerics


def search_for(problem: Problem) -> LevelSearch | PointSearch:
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
    if follows_faces or problem.privacy or problem.max_per_point:
        return LevelSearch(problem)
    return PointSearch(problem)


def _with_repeats_as_distance(problem: Problem) -> Problem:
    if problem.privacy is None or problem.privacy.rule != "replication-free":
        return problem
    steps = [1e-3 if x is None else np.diff(x).min() for x in numerics(problem).axes.levels]
    return replace(problem, privacy=Privacy("min-distance", float(min(steps))))


def solve(problem: Problem, job: Job) -> Search:
    refuse_impossible(problem)
    search, record, runs = search_for(problem), Record(problem), problem.runs
    if fewest_runs(problem) < problem.runs:
        runs = yield from _best_number_of_runs(problem, job, search, record)
    elif problem.criterion in MODEL_CRITERIA and problem.privacy is None:
        yield from trials(job, record, partial(search.attempt, runs=runs), 1, "annealing")
        yield from _bound(problem, job)
    # Trials are short, so the neighbouring numbers of runs get some attempts too.
    choices = [runs, runs, runs + 1, runs - 1 if problem.criterion in MODEL_CRITERIA else runs]

    def attempt(effort: Effort) -> Work:
        chosen = choices[effort.rng.integers(4)] if effort.number > 1 else runs
        return search.attempt(effort, min(max(chosen, fewest_runs(problem)), problem.runs))

    return (yield from campaign(job, record, attempt, "annealing"))


def _bound(problem: Problem, job: Job) -> Steps[None]:
    """The ceiling from the approximate optimum, if it can be had in a third of the time."""
    allowed = job.remaining / 3
    if is_affordable(problem):
        for news in relax(problem, job):
            yield news
            if job.remaining < 2 * allowed:
                break
        else:
            return
    job.note("There is no efficiency bound: the approximate optimum would take too long to find.")


def _best_number_of_runs(
    problem: Problem, job: Job, search: LevelSearch | PointSearch, record: Record
) -> Steps[int]:
    """Walk down from the most that the budgets could buy, and then close in on the best."""
    known, fewest = numerics(problem), fewest_runs(problem)
    bought = min(b.total / lowest(known.region, b.per_run) for b in known.budgets)
    most = max(min(problem.runs, math.floor(bought + 1e-9)), fewest)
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

    runs = most
    while True:
        yield from rank(runs)
        best = min(ranks, key=lambda n: (ranks[n], n))
        if runs == fewest or (record.points is not None and best != runs):
            break
        runs = max(min(int(0.8 * runs), runs - 1), fewest)
    stride = max(best // 8, 1)
    while stride:
        yield from rank(best + stride)
        yield from rank(best - stride)
        best, stride = min(ranks, key=lambda n: (ranks[n], n)), stride // 2
    return best
