import itertools
import threading

import numpy as np
import pytest

from elbowroom import (
    Cost,
    Design,
    Model,
    Problem,
    ProblemError,
    Quota,
    certify,
    cheapest_equivalent,
    evaluate,
    load_design,
    run_sheet,
    solve,
    trade_off,
    what_fits,
    whole_runs,
)
from elbowroom.compiler.compiled import compile_timer
from elbowroom.solving import methods
from reference import (
    QUADRATIC,
    apart,
    conic_optimum,
    cube,
    d_value,
    grid,
    information,
    least_distance,
    quadratic,
    size_and_cost,
)

NAMES = ["x1", "x2"]


def test_the_efficiency_of_the_three_level_factorial():
    """Atkinson and Donev give 97.4% for it."""
    found = evaluate(Problem(cube(2), runs=9, model=QUADRATIC), Design(NAMES, grid(2, 3)))
    assert found.value == pytest.approx(5184 ** (1 / 6) / 9)
    assert found.efficiency_bound == pytest.approx(0.974, abs=1e-4) and found.violations == ()


def test_a_design_that_breaks_a_rule_gets_no_bound_and_no_certificate():
    problem, design = size_and_cost(3), Design(NAMES, grid(2, 3), np.full(9, 1 / 9))
    found = evaluate(problem, design)
    assert found.efficiency_bound is None and "spends 360 " in found.violations[0]
    with pytest.raises(ProblemError, match="obeys the rules"):
        certify(problem, design)


def test_the_certificate_is_theorem_3_1():
    problem = size_and_cost(21)
    design = solve(problem).design
    proof = certify(problem, design)
    f, costs = quadratic(proof.points), 0.1 + proof.points @ [6, 1]
    inverse = np.linalg.inv(information(quadratic(design.points), design.weights))
    assert proof.sensitivity == pytest.approx(((f @ inverse) * f).sum(axis=1))
    slope, at_one = np.polyfit(costs - 1, proof.threshold, 1)
    assert proof.threshold == pytest.approx(6 + slope * (costs - 1)) and at_one == pytest.approx(6)
    assert (proof.sensitivity <= proof.threshold + 1e-5).all()
    assert proof.sensitivity[: len(design)] == pytest.approx(
        proof.threshold[: len(design)], abs=1e-5
    )


def test_the_gains_are_what_a_little_more_buys():
    problem, x = size_and_cost(9), grid(2, 9)
    rows = np.array([np.ones(81), 0.1 + x @ [6, 1]])
    gains = certify(problem, solve(problem).design).gains
    for name, step in (("runs", np.array([0.01, 0])), ("cost", np.array([0, 0.01]))):
        more, less = (conic_optimum(quadratic(x), rows, 1 + side * step) for side in (1, -1))
        assert gains[name] == pytest.approx(np.log(more / less) / 2, rel=2e-3)


def test_the_cheapest_design_with_the_same_information_is_a_half_fraction():
    cost = Cost("money", "2 + x1*x2*x3", 300)
    problem = Problem(
        cube(3, -1, levels=2), runs=100, kind="approximate", model=Model("linear"), costs=[cost]
    )
    result = cheapest_equivalent(
        problem, Design(["x1", "x2", "x3"], grid(3, 2, -1), np.full(8, 1 / 8))
    )
    assert result.design.points.prod(axis=1).tolist() == [-1] * 4
    assert result.spent["money"] == pytest.approx(100) and result.value == pytest.approx(1)


def test_the_cheapest_design_keeps_the_size_limit():
    """With no intercept, much weight near 0 would give the same information for less."""
    cost, slope = Cost("money", "1e-6 + x1^4", 100), Model(terms=["x1"], coding="natural")
    problem = Problem(cube(1, levels=5), runs=100, kind="approximate", model=slope, costs=[cost])
    result = cheapest_equivalent(problem, Design(["x1"], [[1]], [0.25]))
    assert result.design.points.tolist() == [[0.5]] and result.design.weights == pytest.approx([1])


@pytest.mark.parametrize("method", ["auto", "floor", "efficient-rounding"])
def test_weights_become_whole_runs_within_the_budget(method):
    ideal = solve(size_and_cost(21))
    result = whole_runs(ideal.problem, ideal.design, method=method)
    points = result.design.points
    assert result.design.weights is None and len(points) <= 100
    assert (0.1 + points @ [6, 1]).sum() <= 100 * (1 + 1e-9)
    efficiency = d_value(quadratic(points), np.full(len(points), 0.01)) / ideal.value
    assert 0.93 < result.efficiency_bound <= efficiency


def test_the_trade_off_is_proportional_at_first_and_flat_in_the_end():
    curve = trade_off(size_and_cost(11), budgets=[2, 1, 1000, 2000])
    free = conic_optimum(quadratic(grid(2, 3)), np.ones((1, 9)), np.ones(1))
    assert curve.budgets == (1, 2, 1000, 2000) and curve.values[1] == pytest.approx(
        2 * curve.values[0]
    )
    assert curve.values[2:] == pytest.approx([free, free], rel=1e-5)
    default = trade_off(size_and_cost(11))
    assert 100 in default.budgets and default.values[-1] == pytest.approx(free, rel=1e-5)


def test_stop_ends_the_search_for_the_usual_budgets_of_a_trade_off(monkeypatch):
    def endless(problem, job):
        for _ in range(10_000):
            yield None
        pytest.fail("the search went on")

    monkeypatch.setattr(methods, "routes_for", lambda _: [methods.Route("auto", bool, endless)])
    monkeypatch.setattr(compile_timer, "working_time", itertools.count().__next__)
    stop = threading.Event()
    stop.set()
    assert trade_off(size_and_cost(5, kind="exact", runs=8), stop=stop).values == ()


def test_a_budget_that_buys_no_design_leaves_a_gap_in_the_curve():
    values = trade_off(size_and_cost(5, kind="exact", runs=8), budgets=[0.1, 20]).values
    assert np.isnan(values[0]) and values[1] > 0


@pytest.mark.parametrize(
    ("dimension", "runs", "optimum"),
    [
        (2, 10, 0.421280),
        (2, 15, 0.341081),
        (2, 20, 0.286612),
        (2, 21, 0.271812),
        (2, 25, 0.25),
        (3, 10, 0.75),
        (3, 14, 0.707107),
    ],
)
def test_the_largest_delta_against_proven_optima(dimension, runs, optimum, work):
    work(1)
    fit = what_fits(apart(1.8, dimension, runs=runs))
    assert 0.995 * optimum <= fit.largest_delta <= optimum + 1e-6
    assert least_distance(fit.widest.points) == pytest.approx(fit.largest_delta)
    assert (len(fit.widest), fit.most_runs, fit.runs_bound) == (runs, 1, 1)


def test_the_most_runs_against_proven_optima():
    """Ten runs can be 0.42128 apart, and eleven only 0.39821."""
    fit = what_fits(apart(0.41, runs=6))
    assert fit.most_runs == len(fit.fullest) == 10 <= fit.runs_bound
    assert least_distance(fit.fullest.points) >= 0.41


def after_three_runs_at_the_top(**changes):
    """Ten runs for a line. The seven new ones are best as five at -1 and two at 1."""
    stated = {"runs": 10, "kind": "approximate", "existing": {"x1": [1, 1, 1]}}
    return Problem(cube(1, -1, levels=3), model=Model("linear"), **stated | changes)


def test_earlier_runs_are_rows_of_one_run_each():
    problem = after_three_runs_at_the_top()
    design = Design(["x1"], np.c_[[1, -1, 1, 1, 1]], [0.3, 0.4, 0.1, 0.1, 0.1])
    assert evaluate(problem, design).efficiency_bound == pytest.approx(0.96**0.5)
    assert run_sheet(problem, design)["status"] == ["done"] * 3 + ["new"] * 2
    assert run_sheet(problem, design)["weight"] == [0.1, 0.1, 0.1, 0.3, 0.4]
    merged = evaluate(problem, Design(["x1"], [[-1], [1]], [0.5, 0.5]))
    assert merged.violations == ("3 of the earlier runs are missing, each as a row of weight 1/10",)


def test_printed_weights_stand_for_the_earlier_runs_and_the_floors(tmp_path):
    problem = after_three_runs_at_the_top(runs=30, quotas=[Quota(at_least=4, by="x1")])
    rows = ["1,0.033"] * 3 + ["-1,0.433", "0,0.133", "1,0.333"]
    (tmp_path / "d.csv").write_text("\n".join(["x1,weight", *rows]))
    design = load_design(problem, tmp_path / "d.csv")
    assert design.weights[:3] == pytest.approx([1 / 30] * 3) and design.notices
    assert evaluate(problem, design).violations == ()


def test_the_certificate_of_a_design_with_earlier_runs():
    """With seven of ten runs at 1, M = [[1, 0.4], [0.4, 1]], and new weight belongs at -1."""
    problem = after_three_runs_at_the_top(existing={"x1": [1] * 7})
    proof = certify(problem, solve(problem).design)
    x = proof.points[:, 0]
    assert proof.sensitivity == pytest.approx((1 - 0.8 * x + x**2) / 0.84)
    assert x[0] == -1 and proof.threshold == pytest.approx(np.full(len(x), 2.8 / 0.84))
    assert proof.gains["runs"] == pytest.approx(2.8 / 0.84 / 2 / 10)


def test_one_more_run_beside_floors_that_use_up_the_runs():
    """It goes to an end, where d = 1 + 3/2."""
    problem = after_three_runs_at_the_top(
        runs=9, existing=None, quotas=[Quota(at_least=3, by="x1")]
    )
    gains = certify(problem, solve(problem).design).gains
    assert gains["runs"] == pytest.approx(2.5 / 2 / 9, rel=1e-4)


def test_whole_runs_keep_the_earlier_runs_and_the_floors():
    problem = after_three_runs_at_the_top(quotas=[Quota(at_least=1.5, where="x1 = 0")])
    design = solve(problem).design
    runs = whole_runs(problem, design).design.points[:, 0].tolist()
    assert runs[:3] == [1, 1, 1] and [runs.count(x) for x in (-1, 0, 1)] == [4, 2, 4]
    with pytest.raises(ProblemError, match="no place for earlier runs"):
        whole_runs(problem, design, method="floor")


def test_the_cheapest_design_keeps_a_dear_earlier_run():
    x, names = grid(3, 2, -1), ["x1", "x2", "x3"]
    problem = Problem(
        cube(3, -1, levels=2),
        runs=16,
        kind="approximate",
        model=Model("linear"),
        costs=[Cost("money", "2 + x1*x2*x3", 48)],
        existing={name: [1] for name in names},
    )
    design = Design(names, np.vstack([x[-1], x]), np.array([1, *[2] * 7, 1]) / 16)
    result = cheapest_equivalent(problem, design)
    # Each of the four dear corners needs the earlier run's weight, and the cheap ones the rest.
    assert result.spent["money"] == pytest.approx(4 * 3 + 12 * 1)
    assert result.value == pytest.approx(1) and result.design.points[0].tolist() == [1, 1, 1]


def test_the_trade_off_starts_above_what_earlier_runs_have_spent():
    problem = after_three_runs_at_the_top(costs=[Cost("stock", "1 + x1", 8)])
    curve = trade_off(problem)
    assert min(curve.budgets) > 6 and curve.values[-1] == pytest.approx(1)
    too_little, just_enough = trade_off(problem, budgets=[5, 6]).values
    assert np.isnan(too_little) and just_enough == pytest.approx(0.84**0.5)
