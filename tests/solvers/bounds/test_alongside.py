"""Bounds as `solve` and `evaluate` report them."""

import itertools
import threading

import numpy as np
import pytest

from elbowroom import Cost, Design, Factor, Model, Outline, Privacy, Problem, Quota, evaluate, solve
from elbowroom.bounds import alongside
from elbowroom.bounds.ceilings import Ceilings
from elbowroom.bounds.prices.priced import rule_prices
from elbowroom.figures.views.scene import Composer, Scene
from elbowroom.figures.views.views import Look, compose
from elbowroom.job import Ceiling, Snapshot
from elbowroom.report.verdicts import findings, on_better_plans
from elbowroom.solving.driver import follow, working
from elbowroom.validated.problem import numerics
from reference import QUADRATIC, cube, d_value, grid, quadratic

APART = Problem(cube(2), runs=12, model=QUADRATIC, privacy=Privacy("min-distance", 0.2))
ON_A_GRID = Problem(cube(3, levels=3), runs=12, model=QUADRATIC)
# A peak of height 3 and width 1e-5, at a place where no grid has a point.
SPIKE = Model(
    terms=["1", "x1", "x2 + 3*exp(-((x1 - 0.31237)^2 + (x2 - 0.56789)^2)/1e-10)"], coding="natural"
)


def handed_in(problem, points, ceiling=None):
    """The result of a baseline that has only this design to offer."""

    def search():
        yield Snapshot(points=points, ceiling=ceiling)
        return "finished"

    with working() as job:
        return follow(
            problem, job, alongside.with_bound(numerics(problem), job, search(), is_auto=False), ""
        )


@pytest.mark.parametrize("method", ["auto", "psa", "grid"])
def test_the_ceiling_falls_while_any_method_runs_and_evaluate_agrees(method):
    seen = []
    result = solve(APART, method=method, on_progress=seen.append)
    ceilings = [p.value / p.efficiency_bound for p in seen if p.efficiency_bound]
    assert ceilings and all(b <= a * (1 + 1e-9) for a, b in itertools.pairwise(ceilings))
    assert next(p for p in seen if p.design is not None).efficiency_bound is None
    found = evaluate(APART, result.design)
    assert found.bound_is_proved and result.bound_is_proved
    assert found.efficiency_bound == pytest.approx(result.efficiency_bound, rel=1e-9)


@pytest.mark.parametrize("time_limit", [None, 600])
def test_a_proof_of_optimality_ends_the_search(time_limit):
    result = solve(ON_A_GRID, time_limit=time_limit)
    assert result.stop_reason == "converged" and result.bound_is_proved
    assert result.efficiency_bound > 1 - 1e-6 and "branch and bound" in result.bound_basis


@pytest.mark.parametrize("parts", [{"centre_runs": 3}, {"min_repeats": 2}])
def test_the_proof_knows_of_centre_runs_and_repeats(parts):
    problem = Problem(cube(2, levels=3), runs=9, model=QUADRATIC, **parts)
    result, factorial = solve(problem), d_value(quadratic(grid(2, 3, -1)))
    assert result.stop_reason == "converged" and result.value < 0.999 * factorial
    assert on_better_plans(problem, result) == "No. It is proved optimal."


def test_the_cost_of_a_rule_is_measured_against_the_optimum_without_it():
    problem = Problem(cube(1), runs=4, model=Model("linear"), privacy=Privacy("bridge", 0.2))
    found = evaluate(problem, Design(["x1"], np.array([[0], [0.2], [0.8], [1]])))
    assert found.efficiency_bound > 0.99999
    assert found.bound_without_rule == pytest.approx(np.sqrt((1 + 0.6**2) / 2), rel=1e-6)
    assert "costs at most 17.6%" in findings(problem, found)[1]


@pytest.mark.parametrize(
    "rule", [Privacy("min-distance", 0.2), Privacy("strata", by="floor(4.9*x1)")]
)
def test_the_rule_has_a_price_where_runs_crowd_and_none_where_they_are_useless(rule):
    problem = Problem(cube(1), runs=4, model=Model("linear"), privacy=rule)
    points, prices = rule_prices(numerics(problem))
    from_middle = np.abs(points[:, 0] - 0.5)
    assert prices[from_middle > 0.49].min() > 0.2 and prices[from_middle < 0.05].max() < 0.02
    figure = compose(Composer().subject(Scene(problem), frozenset({"prices"})), Look())
    assert "price" in figure.legend[0].words


def test_a_baseline_keeps_its_own_design_and_learns_its_true_efficiency():
    poor = handed_in(ON_A_GRID, grid(3, 3)[[0, 2, 4, 6, 8, 10, 12, 13, 18, 20, 24, 26]])
    best = solve(ON_A_GRID).value
    assert poor.value < 0.99 * best and poor.stop_reason == "finished"
    assert poor.efficiency_bound == pytest.approx(poor.value / best, rel=1e-6)


@pytest.mark.parametrize("problem", [APART, ON_A_GRID])
def test_without_a_time_limit_the_turns_do_not_change_the_result(problem, monkeypatch):
    results = []
    for share, threads in ((1e-9, 1), (0.999, 2)):
        monkeypatch.setattr(alongside, "_USUAL", share)
        results.append(solve(problem, threads=threads))
    first, second = results
    assert np.array_equal(first.design.points, second.design.points)
    assert (first.efficiency_bound, first.stop_reason) == (
        second.efficiency_bound,
        second.stop_reason,
    )


def test_stop_is_answered_while_only_the_bound_is_at_work(work):
    work(1)
    stop = threading.Event()

    def watch(progress):
        if progress.stage == "bounding":
            stop.set()

    assert solve(APART, method="grid", on_progress=watch, stop=stop).stop_reason == "stopped"


def test_a_ceiling_that_the_design_passes_gives_way_to_a_true_one():
    points = np.array(list(itertools.product([0, 1 / 3, 2 / 3, 1], [0, 0.5, 1])))
    result = handed_in(APART, points, Ceiling(1e-3, "guessed", False))
    assert result.bound_is_proved and 0.8 < result.efficiency_bound < 1


def test_a_proof_is_preferred_unless_it_says_much_less():
    ceilings = Ceilings()
    for value, is_proved, shown in [(2, True, 2), (3, True, 2), (2.5, False, 2), (1, False, 1),
                                    (1.0001, True, 1.0001)]:  # fmt: skip
        ceilings.offer(Ceiling(value, "", is_proved))
        assert ceilings.best().value == shown


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"criterion": "A", "constraints": ["x1 + 2*x2 <= 2.3"]},
        {"constraints": ["x1^2 + x2^2 <= 1"]},
        {"outline": Outline(["x1", "x2"], corners=[[0, 0], [1, 0.1], [0.4, 0.4], [0.1, 1]])},
        {"costs": [Cost("money", "1 + 5*x1 + x2^2", 50)]},
        {"costs": [Cost("money", "1 + 5*x1", 80)], "limits": "equal"},
        {"quotas": [Quota(3, where="x1 <= 0.3")]},
        {"existing": {"x1": [0.2, 0.9], "x2": [0.3, 0.9]}, "criterion": "I"},
        {"factors": cube(3), "constraints": ["x1 + x2 + x3 = 1"]},
        {"factors": cube(3, levels=1001), "model": Model(terms=["1", "x1", "x2*x3", "sin(2*x1)"])},
        {"factors": [Factor("t", 0.1, 30, scale="log"), Factor("c", categories=["a", "b"])]},
        {
            "factors": cube(1, 0, 5),
            "model": Model(mean="a*x1/(b + x1)", parameters={"a": 1, "b": 1}),
        },
    ],
)
def test_weights_over_a_region_that_cannot_be_listed_are_proved(parts, work):
    work(1)
    problem = Problem(
        **{"factors": cube(2), "model": QUADRATIC} | parts, runs=20, kind="approximate"
    )
    result = solve(problem)
    gap = 1e-7 if problem.quotas else 1e-8  # A climb stops just short of a stratum's edge.
    assert result.bound_is_proved and result.efficiency_bound >= 1 - gap and not result.notices


def test_weights_find_a_spike_that_the_grid_misses(work):
    work(1)
    result = solve(Problem(cube(2), runs=9, model=SPIKE, kind="approximate"))
    assert np.abs(result.design.points - [0.31237, 0.56789]).max(axis=1).min() < 1e-5
    assert result.efficiency_bound > 0.9999


def test_the_bound_on_whole_runs_allows_for_a_spike_that_the_grid_misses(work):
    work(1)
    problem, corners = Problem(cube(2), runs=4, model=SPIKE), [[0, 0], [1, 0], [0, 1], [1, 1.0]]
    flat = evaluate(problem, Design(["x1", "x2"], np.array(corners)))
    peaked = evaluate(problem, Design(["x1", "x2"], np.array([*corners[:3], [0.31237, 0.56789]])))
    assert flat.bound_is_proved and flat.efficiency_bound <= flat.value / peaked.value < 0.7


def test_a_proof_that_does_not_end_is_not_claimed(work):
    work(1e-6)
    result = solve(Problem(cube(2), runs=9, model=SPIKE, kind="approximate"))
    assert not result.bound_is_proved and "proved" not in result.bound_basis
