"""Going on from a design, ending early, and runs that are held in place."""

import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

from elbowroom import (
    Cost,
    Design,
    Factor,
    Model,
    Privacy,
    Problem,
    ProblemError,
    Quota,
    evaluate,
    solve,
)
from reference import QUADRATIC, cube, d_value, grid, least_distance, quadratic

LINEAR = Model("linear")
TABLE = {"x1": [0, 0.1, 0.5, 0.9, 1], "stock": [1, 2, 0, 3, 1]}


def stopped():
    stop = threading.Event()
    stop.set()
    return stop


@pytest.mark.parametrize(
    "parts",
    [
        {"model": QUADRATIC, "privacy": Privacy("bridge", 0.05)},
        {"model": QUADRATIC, "privacy": Privacy("min-distance", 0.25)},
        {"model": QUADRATIC, "costs": [Cost("money", "1 + x1", 12)]},
        {"criterion": "maximin"},
        {"criterion": "minimax"},
    ],
)
def test_a_search_that_goes_on_is_never_worse_however_short(parts, work):
    problem = Problem(cube(2), runs=9, **parts)
    first = solve(problem)
    work(0.002)
    sense = -1 if problem.criterion == "minimax" else 1
    for stop in (None, stopped()):
        again = solve(problem, seed=5, start=first.design, stop=stop)
        assert sense * again.value >= sense * first.value
        assert not evaluate(problem, again.design).violations


def test_a_poor_start_is_improved_and_one_that_breaks_a_rule_is_refused():
    problem = Problem(cube(2), runs=4, criterion="maximin", privacy=Privacy("min-distance", 0.1))
    assert solve(problem, start=Design(["x1", "x2"], grid(2, 2, 0.4, 0.6))).value == pytest.approx(
        1
    )
    with pytest.raises(ProblemError, match=r"start.*min-distance"):
        solve(problem, start=Design(["x1", "x2"], grid(2, 2, 0.5, 0.55)))


def test_a_method_that_cannot_go_on_says_so_and_keeps_a_better_start():
    problem = Problem(cube(2), runs=9, model=QUADRATIC, privacy=Privacy("min-distance", 0.3))
    first = solve(problem)
    again = solve(problem, method="grid", start=first.design)
    assert again.value >= first.value and "afresh" in " ".join(again.notices)


def test_a_search_ends_at_its_bound_with_time_left():
    result = solve(Problem(cube(7, levels=2), runs=8, model=LINEAR), time_limit=600)
    assert (result.value, result.stop_reason) == (pytest.approx(1), "converged")


def test_a_search_ends_when_its_attempts_agree_and_tells_the_share_done():
    seen = []
    problem = Problem(cube(2), runs=4, criterion="maxpro", privacy=Privacy("latin-hypercube"))
    result = solve(problem, threads=1, on_progress=seen.append)
    shares = [x.share_done for x in seen if x.share_done is not None]
    assert seen[-1].restarts < 10 and shares == sorted(shares) and shares[-1] == 1
    assert "levels" in result.plan


def test_a_design_is_shown_before_any_attempt():
    quota, seen = Quota(1, by="x1"), []
    problem = Problem(cube(2, levels=1999), runs=60, model=QUADRATIC, quotas=[quota])
    result = solve(problem, on_progress=seen.append, stop=stopped())
    assert len(set(result.design.points[:, 0])) == 60 and result.value > 0
    assert seen[-1].iterations == 0 and "first permissible" in result.plan


def best_multiset(points, runs, is_allowed):
    choices = map(list, itertools.combinations_with_replacement(range(len(points)), runs))
    return max(d_value(quadratic(2 * points[x] - 1)) for x in choices if is_allowed(x))


def test_a_cap_for_each_candidate():
    problem = Problem(
        [Factor("x1")], runs=6, model=QUADRATIC, candidates=TABLE, max_per_point="stock"
    )
    points = np.array(TABLE["x1"])[:, None]
    best = best_multiset(points, 6, lambda x: (np.bincount(x, minlength=5) <= TABLE["stock"]).all())
    assert solve(problem).value == pytest.approx(best)


@pytest.mark.parametrize("method", ["auto", "psa"])
def test_a_least_number_of_runs_in_each_stratum(method):
    quota = Quota(by="floor(4*x1)", where="x1 <= 0.99", at_least=1)
    problem, points = (
        Problem(cube(1, levels=9), runs=6, model=QUADRATIC, quotas=[quota]),
        grid(1, 9),
    )
    best = best_multiset(points, 6, lambda x: {k // 2 for k in x} >= {0, 1, 2, 3})
    assert solve(problem, method=method).value == pytest.approx(
        best, rel=0.03 if method == "psa" else 1e-9
    )


def test_centre_runs_and_repeats_against_all_designs():
    problem, points = Problem(cube(2, levels=3), runs=9, model=QUADRATIC), grid(2, 3)
    centred = solve(replace(problem, centre_runs=3))
    assert (centred.design.points == 0.5).all(axis=1).sum() >= 3
    assert centred.value == pytest.approx(best_multiset(points, 9, lambda x: x.count(4) >= 3))
    repeated = solve(replace(problem, min_repeats=2))
    assert len(np.unique(repeated.design.points, axis=0)) <= 7
    assert repeated.value > 0.93 * best_multiset(points, 9, lambda x: len(set(x)) <= 7)
    plain = Design(["x1", "x2"], points)
    assert "centre" in evaluate(replace(problem, centre_runs=2), plain).violations[0]
    assert "repeat" in evaluate(replace(problem, min_repeats=1), plain).violations[0]


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"centre_runs": 1, "factors": cube(2, levels=2)}, "none at its centre"),
        ({"min_repeats": 4}, "cannot estimate"),
        ({"min_repeats": 1, "privacy": Privacy("bridge", 0.1)}, "privacy rule"),
        ({"centre_runs": 2, "kind": "approximate"}, "weights"),
    ],
)
def test_replication_that_cannot_be_is_refused(parts, cause):
    with pytest.raises(ProblemError, match=cause):
        Problem(**{"factors": cube(2), "runs": 6, "model": LINEAR} | parts)


def test_a_latin_hypercube_grows_by_a_batch():
    latin = {"criterion": "maximin", "privacy": Privacy("latin-hypercube")}
    first = solve(Problem(cube(2), runs=5, **latin)).design.points
    done = {"x1": first[:, 0].tolist(), "x2": first[:, 1].tolist()}
    points = solve(Problem(cube(2), runs=9, existing=done, **latin)).design.points
    assert (points[:5] == first).all() and pytest.approx(grid(1, 9).T[[0, 0]]) == np.sort(
        points, axis=0
    ).T


def test_a_mixture_in_whole_percent_is_never_listed():
    """Six components have six vertices and fifteen middles of edges, all 1/√2 or more apart."""
    total = " + ".join(f"x{k}" for k in range(1, 7))
    problem = Problem(
        cube(6, levels=101), runs=12, criterion="maximin", constraints=[f"{total} = 1"]
    )
    percent = 100 * solve(problem).design.points
    assert percent == pytest.approx(percent.round()) and percent.sum(axis=1) == pytest.approx(100)
    assert least_distance(percent / 100) > 0.97 * 0.5**0.5
