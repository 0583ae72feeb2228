"""The method `auto` for exact designs: the choice of a search, and of the number of runs."""

from __future__ import annotations

from elbowroom.exact.campaign import Record, campaign
from elbowroom.exact.level_search import LevelSearch
from elbowroom.job import Job, Search
from elbowroom.problem.problem import Problem


def solve(problem: Problem, job: Job) -> Search:
    search = LevelSearch(problem)
    return (yield from campaign(job, Record(problem), lambda e: search.attempt(e, problem.runs), search.stage, longest=search.longest))
