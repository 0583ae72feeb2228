"""S&C against the thesis: its closed forms, and its formulas written out with the dense matrix."""

from dataclasses import replace

import numpy as np
import pytest

from elbowroom import Cost, Factor, Model, Problem, ProblemError, Quota, Solver, solve
from elbowroom.approximate.thesis.barycentric import Iteration
from elbowroom.approximate.thesis.size_and_cost import SizeAndCost, cost_excess
from elbowroom.approximate.thesis.stratified import Stratified
from elbowroom.job import Job
from reference import (
    QUADRATIC,
    conic_optimum,
    cube,
    d_value,
    grid,
    information,
    quadratic,
    size_and_cost,
)


def two_points(c1, c2, **more):
    """Example 2.1."""
    cost = Cost("cost", f"{c1} + ({c2} - {c1})*x", 1)
    model, solver = Model("linear", coding="natural"), Solver(efficiency=1 - 1e-10)
    factors = [Factor("x", 0, 1, levels=2)]
    return Problem(
        factors, runs=1, kind="approximate", model=model, costs=[cost], solver=solver, **more
    )


@pytest.mark.parametrize("method", ["sc", "auto"])
@pytest.mark.parametrize(
    ("costs", "limits", "weights", "binding"),
    [
        ((0.5, 1.2), "at-most", [0.5, 0.5], ("runs",)),
        ((0.3, 0.6), "at-most", [0.5, 0.5], ("runs",)),
        ((0.5, 1.8), "at-most", [0.8 / 1.3, 0.5 / 1.3], ("runs", "cost")),
        ((0.9, 1.8), "at-most", [1 / 1.8, 1 / 3.6], ("cost",)),
        ((1.5, 2), "at-most", [1 / 3, 1 / 4], ("cost",)),
        ((0.5, 1.2), "equal", [2 / 7, 5 / 7], ("runs", "cost")),
        ((1, 1), "equal", [0.5, 0.5], ("runs", "cost")),
    ],
)
def test_example_2_1(method, costs, limits, weights, binding):
    result = solve(two_points(*costs, limits=limits), method=method)
    assert result.design.weights == pytest.approx(weights, abs=1e-5)
    assert result.binding == binding


@pytest.mark.parametrize("method", ["sc", "auto"])
@pytest.mark.parametrize("costs", [(0.5, 0.7), (1.5, 2), (1, 1.5)])
def test_equations_that_no_regular_design_meets_are_refused(method, costs):
    with pytest.raises(ProblemError, match="at-most"):
        solve(two_points(*costs, limits="equal"), method=method)


def test_the_partition_of_the_example():
    excess = cost_excess(0.1 + grid(2, 101) @ [6, 1])
    assert [(excess > 0).sum(), (excess < 0).sum(), (excess == 0).sum()] == [9465, 720, 16]


def test_the_example_to_five_nines_with_its_deleted_candidates():
    news = []
    result = solve(size_and_cost(), method="sc", on_progress=news.append)
    assert round(result.value, 6) == 0.043188 and result.efficiency_bound >= 0.99999
    assert result.value == pytest.approx(
        d_value(quadratic(result.design.points), result.design.weights)
    )
    assert news[-1].candidates.shape == (10201, 2) and news[-1].deleted.mean() > 0.9


def random_problem(seed, n=90, m=4):
    """As in thesis II.5, with some costs shared."""
    rng = np.random.default_rng(seed)
    costs = np.concatenate([1 + rng.exponential(size=n // 3), rng.random(n // 3), np.ones(n // 3)])
    costs[:5] = costs[0]
    return rng.normal(size=(n, m)), costs


def variances(f, weights):
    return np.einsum("ij,ij->i", f @ np.linalg.inv(information(f, weights)), f)


@pytest.mark.parametrize("seed", range(3))
def test_start_update_bound_and_deletion_match_the_dense_formulas(seed):
    f, costs = random_problem(seed, n=600)
    plus, minus, level, m = costs > 1, costs < 1, costs == 1, 4
    up, down = (costs[plus] - 1)[:, None], 1 - costs[minus]
    weights = np.ones(len(f))
    weights[plus], weights[minus] = (down / (up + down)).sum(axis=1), (up / (up + down)).sum(axis=0)
    weights /= plus.sum() * minus.sum() + level.sum()
    polytope = SizeAndCost(cost_excess(costs))
    ours = polytope.start()
    for _ in range(12):
        assert ours == pytest.approx(weights, rel=1e-9)
        d = variances(f, weights)
        pairs = (up * d[minus] + down * d[plus, None]) / (up + down)
        assert polytope.largest_mean(d) == pytest.approx(max(pairs.max(), d[level].max()))
        reached = d.copy()
        reached[plus], reached[minus] = pairs.max(axis=1), pairs.max(axis=0)
        assert (polytope.reaches(d, 3.0) == (reached >= 3)).all()
        factors, balance = d.copy(), up.ravel() @ weights[plus]
        factors[plus] = pairs @ (weights[minus] * down) / balance
        factors[minus] = (weights[plus] * up.ravel()) @ pairs / balance
        weights = weights * factors / m
        polytope.update(ours, d, m)


@pytest.mark.parametrize("seed", range(4))
def test_limits_hold_values_rise_bounds_are_true_and_the_support_survives(seed):
    f, costs = random_problem(seed)
    rows = np.array([np.ones(len(f)), costs])
    best = conic_optimum(f, rows, np.ones(2), equations=2)
    with Job() as job:
        state = Iteration(np.ascontiguousarray(f.T), SizeAndCost(cost_excess(costs)), job, 4)
        while state.efficiency < 0.99999:
            before, count = state.value, len(state.alive)
            state.step()
            assert rows[:, state.alive] @ state.weights == pytest.approx([1, 1], abs=1e-12)
            assert len(state.alive) < count or state.value >= before - 1e-14
            assert state.efficiency <= state.value / best + 1e-6
    assert len(state.alive) < len(f) / 2
    assert conic_optimum(
        f[state.alive], rows[:, state.alive], np.ones(2), equations=2
    ) == pytest.approx(best)


def test_with_two_costs_s_and_c_is_the_stratified_algorithm():
    f, _ = random_problem(0)
    strata = np.arange(len(f)) % 2
    sized, stratified = (
        SizeAndCost(np.where(strata, 0.6, -0.2)),
        Stratified(strata, np.array([0.75, 0.25])),
    )
    a, b = sized.start(), stratified.start()
    for _ in range(30):
        assert a == pytest.approx(b, rel=1e-10)
        d = variances(f, a)
        assert sized.largest_mean(d) == pytest.approx(stratified.largest_mean(d))
        assert (sized.reaches(d, 3.0) == stratified.reaches(d, 3.0)).all()
        sized.update(a, d, 4)
        stratified.update(b, d, 4)


def test_the_stratified_method_against_cvxpy():
    quotas = [Quota(share, where=f"x1 = {x}") for share, x in ((5, 0), (3, 0.5), (2, 1))]
    problem = Problem(
        cube(2, levels=3), runs=10, kind="approximate", model=QUADRATIC, quotas=quotas
    )
    x = grid(2, 3)
    best = conic_optimum(
        quadratic(2 * x - 1), x[:, 0] == [[0], [0.5], [1]], np.array([0.5, 0.3, 0.2])
    )
    assert solve(problem, method="barycentric").value == pytest.approx(best, rel=2e-5)


def test_any_pair_of_positive_limits():
    costs = [Cost("money", "1 + 4*x1", 25), Cost("time", "1 + 4*x2^2", 22)]
    problem, x = size_and_cost(7, costs=costs), grid(2, 7)
    best = conic_optimum(
        quadratic(x), np.array([1 + 4 * x[:, 0], 1 + 4 * x[:, 1] ** 2]), np.array([0.25, 0.22])
    )
    result = solve(problem, method="sc")
    assert result.value == pytest.approx(best, rel=2e-5) and result.binding == ("money", "time")
    with pytest.raises(ProblemError, match="allow 22 runs"):
        solve(replace(problem, runs=10), method="sc")


@pytest.mark.parametrize("per_run", ["1 + x1*(1 - x1^2)", "2 - x1^2"])
def test_an_optimum_on_the_points_of_average_cost(per_run):
    """The condition of Lemma 4.3 never holds. With the second cost X- is empty, too."""
    cost, line = Cost("cost", per_run, 1), Model("linear")
    problem = Problem(
        cube(1, -1, levels=9), runs=1, kind="approximate", model=line, costs=[cost], limits="equal"
    )
    result = solve(problem, method="sc")
    assert result.design.points.ravel().tolist() == [-1, 1] and result.value == pytest.approx(1)


def test_a_period_of_zero_deletes_nothing():
    news = []
    solve(size_and_cost(11, solver=Solver(method="sc", deletion_period=0)), on_progress=news.append)
    assert not news[-1].deleted.any()
