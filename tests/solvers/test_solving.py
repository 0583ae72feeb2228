import subprocess
import sys
import threading

import numpy as np
import pytest

import elbowroom
from elbowroom import NoDesignError, ProblemError, available_methods, load_problem, solve
from elbowroom.job import Snapshot
from elbowroom.solving import methods
from elbowroom_resources import examples
from reference import apart, bridge, d_value, least_gap, quadratic, size_and_cost


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (bridge(runs=8), "auto"),
        (bridge(runs=8), "psa"),
        (apart(0.3, runs=6), "auto"),
        (size_and_cost(5, kind="exact", runs=7), "auto"),
        (size_and_cost(301), "auto"),
    ],
)
def test_a_seed_gives_the_same_design_on_any_number_of_threads(problem, method):
    one, three = (solve(problem, method=method, seed=7, threads=count) for count in (1, 3))
    assert one.design.points.tolist() == three.design.points.tolist() and one.value == three.value


def test_stop_keeps_the_best_design_so_far():
    stop, news = threading.Event(), []

    def watch(progress):
        news.append(progress)
        if sum(step.design is not None for step in news) == 3:
            stop.set()

    result = solve(bridge(), method="psa", time_limit=600, on_progress=watch, stop=stop)
    values = [step.value for step in news if step.design is not None]
    assert result.stop_reason == "stopped" and result.value == pytest.approx(max(values))
    assert (np.diff(values) >= -1e-9).all()
    assert all(least_gap(step.design.points).min() > 0.0499999 for step in news if step.design)


def test_an_error_in_the_callback_ends_the_search_and_is_raised():
    with pytest.raises(ZeroDivisionError):
        solve(bridge(), method="psa", time_limit=600, on_progress=lambda _: 1 / 0)


def test_a_design_that_breaks_a_rule_is_withheld(monkeypatch):
    def careless(problem, job):
        yield Snapshot(points=np.random.default_rng(0).random((21, 2)))
        return "finished"

    monkeypatch.setattr(methods, "routes_for", lambda _: [methods.Route("auto", bool, careless)])
    with pytest.raises(NoDesignError, match="withheld: the rule bridge is broken"):
        solve(bridge())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "pas"}, 'Did you mean "psa"'),
        ({"method": "sc"}, "Use auto, psa or coordinate-exchange"),
        ({"seed": -1}, "solver.seed"),
        ({"time_limit": float("nan")}, "solver.time_limit"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(ProblemError, match=words):
        solve(bridge(), **options)


def test_the_table_of_methods():
    assert list(available_methods(size_and_cost())) == ["auto", "sc", "vertex-direction", "sdp"]
    assert list(available_methods(apart(0.1))) == ["auto", "psa", "grid", "rc"]


@pytest.mark.parametrize("path", examples().values(), ids=lambda path: path.stem)
def test_every_example_is_solved(path):
    problem = load_problem(path)
    assert elbowroom.evaluate(problem, solve(problem).design).violations == ()


def test_the_library_loads_no_qt():
    code = "import sys, elbowroom; sys.exit(any('PySide' in name for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_huge_design_that_is_stopped_is_sorted_and_has_its_plain_value():
    stop = threading.Event()
    stop.set()
    result = solve(size_and_cost(401), method="sc", stop=stop)
    points, weights = result.design.points, result.design.weights
    assert len(points) > 100_000 and points.tolist() == sorted(points.tolist())
    assert result.value == pytest.approx(d_value(quadratic(points), weights))
    assert weights @ (0.1 + points @ [6, 1]) <= 1 + 1e-9
