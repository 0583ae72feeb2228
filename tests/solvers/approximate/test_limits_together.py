"""Earlier runs, floors, caps and free runs, in every mix, against cvxpy."""

from dataclasses import replace

import numpy as np
import pytest

from elbowroom import (
    Cost,
    Design,
    Factor,
    Model,
    NoDesignError,
    Privacy,
    Problem,
    ProblemError,
    Quota,
    Solver,
    available_methods,
    evaluate,
    solve,
)
from reference import QUADRATIC, conic_optimum, cube, grid, information, quadratic

RUNS = 40
LINE = Model("linear")


def weights_for(factors, model, **more):
    return Problem(factors, model=model, **{"runs": RUNS, "kind": "approximate"} | more)


def random_mix(seed):
    """A problem on a table of 6 by 6 points, which a planted design keeps, and its optimum."""
    rng, x = np.random.default_rng(seed), grid(2, 6)
    criterion, is_equal = "DAI"[seed % 3], seed % 5 == 4
    done = rng.integers(36, size=6 * (rng.random() < 0.6))
    new = rng.dirichlet(np.ones(36)) * (RUNS - len(done))
    counts = np.bincount(done, minlength=36)
    per_run = np.maximum(x @ rng.uniform(0.5, 3, 2) - 0.5, 0).round(3)  # Some points are free.
    stock = np.where(rng.random(36) < 0.5, np.ceil(new + counts), 4 + counts + np.ceil(new))
    bands = np.isclose(x[:, 1], np.linspace(0, 1, 6)[:, None]).astype(float)
    corner = (x.sum(axis=1) < 0.41).astype(float)
    planted = new + counts
    least, most, in_corner = (bands @ planted).min(), (bands @ planted).max(), corner @ planted
    problem = weights_for(
        cube(2),
        QUADRATIC,
        criterion=criterion,
        candidates={"x1": x[:, 0], "x2": x[:, 1], "price": per_run, "stock": stock},
        existing={"x1": x[done, 0], "x2": x[done, 1]} if len(done) else None,
        costs=[Cost("money", "price", per_run @ planted)],
        quotas=[
            Quota(most, by="x2", at_least=least),
            Quota(at_least=in_corner, where="x1 + x2 <= 0.4"),
        ],
        max_per_point="stock" if seed % 2 else None,
        limits="equal" if is_equal else "at-most",
    )
    rows = np.vstack([np.ones(36), per_run, bands, -bands, -corner])
    limits = np.concatenate([[RUNS, per_run @ planted], [most] * 6, [-least] * 6, [-in_corner]])
    # The earlier runs are the least weights at their points.
    rows, limits = np.vstack([rows, -np.eye(36)]), np.append(limits, -counts)
    if seed % 2:
        rows, limits = np.vstack([rows, np.eye(36)]), np.append(limits, stock)
    f = quadratic(2 * x - 1)
    targets = {"D": None, "A": np.eye(6), "I": np.linalg.cholesky(information(f)).T}[criterion]
    best = conic_optimum(f, rows, limits / RUNS, targets=targets, equations=2 * is_equal)
    return problem, x[done], best


@pytest.mark.parametrize("seed", range(15))
def test_random_mixes_against_cvxpy(seed):
    problem, done, best = random_mix(seed)
    result = solve(problem)
    assert result.value == pytest.approx(best, rel=2e-5)
    assert result.efficiency_bound >= 0.999999 and result.bound_is_proved
    assert result.design.points[: len(done)] == pytest.approx(done)
    assert result.design.weights[: len(done)] == pytest.approx([1 / RUNS] * len(done))
    for method, target in (("auto", 0.9), ("vertex-direction", 0.95), ("sdp", 0.999)):
        rough = solve(replace(problem, solver=Solver(efficiency=target)), method=method)
        assert target <= rough.efficiency_bound <= rough.value / best + 2e-5


@pytest.mark.parametrize("method", ["auto", "vertex-direction", "sdp"])
def test_new_weight_makes_up_for_lopsided_earlier_runs(method):
    problem = weights_for(cube(1, -1, levels=5), LINE, runs=10, existing={"x1": [1, 1, 1]})
    design = solve(problem, method=method).design
    new = design.points[3:, 0], design.weights[3:]
    assert design.weights[:3] == pytest.approx([0.1] * 3)
    assert [new[1] @ (new[0] == side) for side in (-1, 1)] == pytest.approx([0.5, 0.2], abs=0.01)


def test_floors_that_use_up_the_runs_fix_each_share():
    problem = weights_for(cube(2, -1, levels=5), QUADRATIC, quotas=[Quota(at_least=8, by="x1")])
    x = grid(2, 5, -1)
    rows = (x[:, 0] == np.linspace(-1, 1, 5)[:, None]).astype(float)
    best = conic_optimum(quadratic(x), rows, np.full(5, 0.2), equations=5)
    result = solve(problem)
    assert result.value == pytest.approx(best, rel=1e-5) and result.stop_reason == "converged"


def test_a_floor_on_a_continuous_factor_puts_its_weight_on_the_edge():
    quota = Quota(at_least=10, where="-0.3 <= x1 <= 0.3")
    result = solve(weights_for(cube(1, -1), LINE, quotas=[quota]))
    assert result.value == pytest.approx((0.75 + 0.25 * 0.09) ** 0.5, rel=1e-6)


def test_thousands_of_strata_with_one_run_each():
    """Each level of x1 has the same weight, and x2 is at its ends."""
    levels = 1500
    factors = [Factor("x1", -1, 1, levels=levels), Factor("x2", -1, 1, levels=3)]
    result = solve(weights_for(factors, LINE, runs=levels, quotas=[Quota(1, by="x1", at_least=1)]))
    expected = np.mean(np.linspace(-1, 1, levels) ** 2) ** (1 / 3)
    assert result.value == pytest.approx(expected, rel=1e-7) and result.stop_reason == "converged"


@pytest.mark.parametrize("criterion", ["D", "A"])
def test_a_cap_that_spreads_the_design_over_many_points(criterion):
    """The best 600 distinct levels for a line are the 300 at each end."""
    x = np.linspace(-1, 1, 2001)
    problem = weights_for(cube(1, -1, levels=2001), LINE, runs=600, max_per_point=1)
    spread = np.mean(x[:300] ** 2)
    expected = {"D": spread**0.5, "A": 1 / (1 + 1 / spread)}[criterion]
    assert solve(replace(problem, criterion=criterion)).value == pytest.approx(expected, rel=1e-7)


def test_a_budget_that_earlier_runs_have_spent_leaves_the_free_runs():
    problem = weights_for(
        cube(1, levels=5),
        Model("linear", coding="natural"),
        runs=10,
        existing={"x1": [1, 1]},
        costs=[Cost("stock", "x1", 2)],
    )
    result = solve(problem)
    assert result.design.points.ravel().tolist() == [1, 1, 0] and result.value == pytest.approx(0.4)


def test_earlier_runs_may_overfill_a_stratum_and_lie_outside_the_region():
    done = {"x1": [2, 2, 1, 1, 1]}
    quotas = [Quota(2, where="x1 >= 0.5"), Quota(at_least=3, by="x1")]
    problem = weights_for(cube(1, -1, levels=3), LINE, runs=20, existing=done, quotas=quotas)
    result = solve(problem)
    assert result.design.points[5:].ravel().tolist() == [-1, 0]
    assert result.design.weights[5:] == pytest.approx([0.6, 0.15])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"quotas": [Quota(at_least=15, by="x1")]}, "ask for 45 runs in all, and there are 40"),
        (
            {"quotas": [Quota(at_least=5, by="x1")], "costs": [Cost("c", "1 + x1", 14)]},
            "no design gives each stratum its least runs",
        ),
        ({"quotas": [Quota(at_least=5, by="x1")], "max_per_point": 4}, "no design gives each"),
        ({"quotas": [Quota(at_least=40, where="x1 >= 1")]}, "cannot estimate the model"),
        ({"limits": "equal", "max_per_point": 10}, "no design uses exactly all the runs"),
        (
            {"candidates": {"x1": [-1, 0, 1], "stock": [0, 0, 9]}, "max_per_point": "stock"},
            "the points that have room for a new run cannot estimate",
        ),
    ],
)
def test_limits_that_cannot_be_met_are_refused(changes, words):
    with pytest.raises(ProblemError, match=words):
        solve(weights_for(cube(1, -1, levels=3), LINE, **changes))


def test_on_a_continuous_region_only_a_proof_refuses():
    """The cheapest run costs 1 in both problems. Intervals see that only in the first."""

    def exactly(per_run):
        return weights_for(cube(1), LINE, costs=[Cost("c", per_run, 36)], limits="equal")

    with pytest.raises(ProblemError, match="no design uses exactly"):
        solve(exactly("1 + x1"))
    with pytest.raises(NoDesignError, match="There may be some"):
        solve(exactly("1.25 + x1*x1 - x1"))


def test_equations_that_only_points_between_the_samples_meet():
    cost = Cost("c", "1 + 1000*abs(x1 - 0.123456789)", RUNS * 1.001)
    result = solve(weights_for(cube(1), LINE, costs=[cost], limits="equal"))
    assert result.spent["c"] == pytest.approx(RUNS * 1.001) and result.value > 0


@pytest.mark.parametrize(
    ("method", "changes", "words"),
    [
        ("sc", {"costs": [Cost("stock", "x1", 10)]}, "stock is 0 at x1 = 0"),
        ("sc", {"existing": {"x1": [1]}}, "no place for earlier runs"),
        ("barycentric", {"quotas": [Quota(at_least=2, by="x1")]}, "no place for a quota with"),
        ("rc", {"kind": "exact", "quotas": [Quota(at_least=2, by="x1")]}, "a quota with at_least"),
        ("floor", {"kind": "exact", "existing": {"x1": [1]}}, "no place for earlier runs"),
    ],
)
def test_a_method_says_what_it_cannot_take(method, changes, words):
    problem = weights_for(cube(1, levels=3), LINE, **changes)
    with pytest.raises(ProblemError, match=words):
        solve(problem, method=method)
    assert "costs" in changes or method not in available_methods(problem)


def test_the_bound_for_whole_runs_counts_earlier_runs_outside_the_region():
    """With two runs at 3, the other four are best at -1, and weights can do no better."""
    problem = Problem(cube(1, -1, levels=5), runs=6, model=LINE, existing={"x1": [3, 3]})
    found = evaluate(problem, Design(["x1"], np.c_[[3, 3, -1, -1, -1, 0]]))
    assert found.efficiency_bound == pytest.approx(found.value / np.std([3, 3, -1, -1, -1, -1]))
    assert found.bound_is_proved


def test_the_bound_for_whole_runs_counts_the_rule_strata():
    problem = Problem(cube(2, -1, levels=9), runs=4, model=LINE, privacy=Privacy("strata", by="x1"))
    best = Design(["x1", "x2"], [[-1, -1], [-0.75, 1], [0.75, 1], [1, -1]])
    assert evaluate(problem, best).efficiency_bound == pytest.approx(1)
