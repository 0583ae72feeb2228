"""A search tells every step when asked, and finds the same design as when it is not watched."""

import numpy as np

from elbowroom import solve
from elbowroom.job import Job
from elbowroom.report.stages import stage_words
from reference import apart, d_value, least_distance, quadratic, size_and_cost


def watched(problem, method, monkeypatch):
    """The clock stands still, so nothing is told for the sake of time."""
    news = []
    plain = solve(problem, method=method)
    if problem.kind == "approximate":
        monkeypatch.setattr(Job, "elapsed", 0.0)
    result = solve(problem, method=method, on_progress=news.append, every_step=True)
    assert np.array_equal(plain.design.points, result.design.points)
    assert plain.value == result.value
    assert all(len(stage_words(x.stage).split()) > 3 for x in news)
    return news


def test_every_round_of_sc_is_told(monkeypatch):
    news = watched(size_and_cost(levels=11), "sc", monkeypatch)
    bounds = [x.efficiency_bound for x in news if x.efficiency_bound]
    assert len(set(bounds)) > 20 and bounds[0] < 0.9 < 0.9999 < bounds[-1]


def test_psa_fills_run_by_run_and_then_keeps_only_mutations_that_help(monkeypatch):
    steps = [x for x in watched(apart(0.2, runs=8), "psa", monkeypatch) if x.draft is not None]
    assert [(x.stage, len(x.draft)) for x in steps[:8]] == [("filling", n) for n in range(1, 9)]
    assert all(least_distance(x.draft.points) > 0.2 - 1e-9 for x in steps[1:])
    values = [d_value(quadratic(x.draft.points)) for x in steps if len(x.draft) == 8]
    assert len(values) > 1 and (np.diff(values) > -1e-12).all()
