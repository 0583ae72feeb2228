import threading
from dataclasses import replace

import pytest
from scipy import stats

from elbowroom import (
    Cost,
    Design,
    Factor,
    Model,
    Problem,
    ProblemError,
    power_curve,
    run_counts,
)
from elbowroom.analysis import sizing
from elbowroom.solving.driver import solve_briefly
from reference import cube


@pytest.mark.parametrize(
    ("factors", "stated", "counts"),
    [
        (2, {"model": Model("quadratic")}, (6, 12)),
        (7, {"model": Model("quadratic")}, (36, 48)),
        (2, {"model": Model("linear"), "centre_runs": 4}, (6, 8)),
        (2, {"model": Model("linear"), "min_repeats": 6}, (9, 12)),
        (2, {"model": Model("linear"), "existing": {"x1": [0, 0, 1, 1], "x2": [0] * 4}}, (5, 8)),
        (3, {"criterion": "maximin"}, (2, 30)),
    ],
)
def test_the_least_and_the_suggested_runs(factors, stated, counts):
    assert run_counts(Problem(cube(factors), runs=50, **stated)) == counts


def test_the_power_of_orthogonal_designs():
    curve = power_curve(Problem(cube(2, levels=2), runs=4, model=Model("linear")), runs=[12, 2, 8])
    assert curve.runs == (8, 12)  # Two runs cannot estimate three parameters.
    for runs, power in zip(curve.runs, curve.power(effect=1, noise=2, alpha=0.1), strict=True):
        test, critical = stats.nct(runs - 3, runs**0.5 / 2), stats.t.isf(0.05, runs - 3)
        assert power == pytest.approx(test.sf(critical) + test.cdf(-critical))


def test_a_curve_ends_where_the_budget_does_or_when_it_is_stopped():
    costs, stop = [Cost("money", 1, 6)], threading.Event()
    problem = Problem([Factor("x", 0, 1, levels=2)], runs=4, model=Model("linear"), costs=costs)
    assert power_curve(problem, runs=[4, 8, 12]).runs == (4, 6)
    stop.set()
    assert power_curve(problem, stop=stop).power().shape == (0, 2)


def test_power_needs_a_model():
    with pytest.raises(ProblemError, match="needs a model"):
        power_curve(Problem(cube(2), runs=4, criterion="maximin"))


def test_a_search_that_was_too_short_is_taken_up_again(monkeypatch):
    def solve_poorly_at_first(problem, *how, start=None):
        result = solve_briefly(problem, *how, start=start)
        poor = Design(["x"], [[0]] + [[1]] * (problem.runs - 1))
        return result if start else replace(result, design=poor)

    monkeypatch.setattr(sizing, "solve_briefly", solve_poorly_at_first)
    problem = Problem([Factor("x", 0, 1, levels=2)], runs=4, model=Model("linear"))
    errors = power_curve(problem, runs=[4, 16]).standard_errors
    assert errors.tolist() == [pytest.approx([0.5, 0.5]), pytest.approx([0.25, 0.25])]
