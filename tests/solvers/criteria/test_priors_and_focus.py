"""Priors and terms of interest, against closed forms, plain numpy and cvxpy."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import qmc

from elbowroom import (
    Cost,
    Design,
    Factor,
    Model,
    Problem,
    ProblemError,
    Quota,
    certify,
    cheapest_equivalent,
    diagnose,
    evaluate,
    load_problem,
    save_problem,
    solve,
)
from elbowroom.criteria import incremental
from elbowroom.criteria.information import compound, quadrature
from elbowroom.validated.problem import numerics
from reference import QUADRATIC, conic_optimum, cube, grid, information, quadratic

RATE = {"uniform": [0.5, 3]}


def decay(rate=RATE, **more):
    """The sensitivities are exp(-k t) and -t exp(-k t)."""
    model = Model(mean="c*exp(-k*t)", parameters={"c": 1, "k": rate})
    stated = {"runs": 10, "kind": "approximate", "factors": [Factor("t", 0, 4)]} | more
    return Problem(model=model, **stated)


def decay_matrix(t, weights, k):
    return information(np.column_stack([np.exp(-k * t), -t * np.exp(-k * t)]), weights)


def logistic(dimension, **more):
    slopes = {f"b{k}": {"uniform": [0.5, 3]} for k in range(1, dimension + 1)}
    predictor = " + ".join(["a", *(f"b{k}*x{k}" for k in range(1, dimension + 1))])
    parameters = {"a": {"uniform": [-1, 1]}} | slopes
    model = Model(predictor=predictor, response="logistic", parameters=parameters)
    return Problem(cube(dimension, -1), model=model, **{"runs": 12} | more)


@pytest.mark.parametrize(
    ("rate", "mean"),
    [
        (RATE, 1.75),
        ({"normal": [2, 0.3]}, 2),
        ({"lognormal": [2, 0.5]}, 2 * np.exp(0.125)),
    ],
)
def test_two_runs_have_a_log_determinant_that_is_linear_in_the_rate(rate, mean):
    found = evaluate(decay(rate, kind="exact", runs=2), Design(["t"], [[0], [0.7]]))
    assert found.value == pytest.approx(0.35 * np.exp(-0.7 * mean), rel=1e-4)


@pytest.mark.parametrize(
    ("criterion", "focus"), [("A", None), ("I", None), ("D", ["k"]), ("A", ["k"])]
)
def test_values_against_adaptive_quadrature(criterion, focus):
    t, weights = np.array([0, 0.4, 1.5]), np.array([0.3, 0.5, 0.2])
    nodes, shares = np.polynomial.legendre.leggauss(60)

    def loss(k):
        inverse = np.linalg.inv(decay_matrix(t, weights, k))
        if focus:
            return np.log(inverse[1, 1]) if criterion == "D" else inverse[1, 1]
        moments = np.eye(2) if criterion == "A" else decay_matrix(2 * nodes + 2, shares / 2, k)
        return np.trace(moments @ inverse)

    mean = quad(loss, 0.5, 3)[0] / 2.5
    value = numerics(decay(criterion=criterion, focus=focus)).criterion.value(
        t[:, None] / 4, weights
    )
    assert value == pytest.approx(np.exp(-mean) if criterion == "D" else 1 / mean, rel=1e-4)


def test_five_uncertain_parameters_against_a_much_larger_sample():
    x = np.random.default_rng(0).uniform(-1, 1, (12, 4))
    b = [-1, *[0.5] * 4] + qmc.Sobol(5, seed=7).random_base2(16) * [2, *[2.5] * 4]
    rows = np.column_stack([np.ones(12), x])
    f = rows / (2 * np.cosh(b @ rows.T / 2))[..., None]
    expected = np.exp(np.linalg.slogdet(f.swapaxes(1, 2) @ f / 12)[1].mean() / 5)
    assert numerics(logistic(4)).criterion.value((x + 1) / 2) == pytest.approx(expected, rel=1e-3)


def test_a_rule_that_is_too_coarse_is_pointed_out(monkeypatch):
    monkeypatch.setattr(compound, "_FOR_VALUES", (1e-4, 4))
    monkeypatch.setattr(quadrature, "_LEAST_ORDERS", {1: 6})
    notices = solve(decay({"uniform": [0.2, 20]}, criterion="A")).notices
    assert any("The mean over the prior is uncertain" in notice for notice in notices)


def test_a_narrow_prior_on_one_rate_puts_the_second_time_at_one_over_its_mean():
    result = solve(decay({"uniform": [1.5, 2.5]}))
    assert result.design.points.ravel() == pytest.approx([0, 0.5], abs=1e-3)
    assert result.efficiency_bound > 0.999999 and not result.bound_is_proved


def test_a_wide_prior_needs_more_points_and_the_certificate_is_the_mean_variance():
    problem = decay({"uniform": [0.1, 12]}, criterion="D", factors=[Factor("t", 0, 4, levels=81)])
    design = solve(problem).design
    proof, t = certify(problem, design), design.points[:, 0]

    def variance(k, at):
        f = np.exp(-k * at) * np.array([1, -at])
        return f @ np.linalg.solve(decay_matrix(t, design.weights, k), f)

    expected = [quad(variance, 0.1, 12, (at,))[0] / 11.9 for at in proof.points[::8, 0]]
    assert proof.sensitivity[::8] == pytest.approx(expected, rel=2e-3)
    assert len(design) > 2 and proof.sensitivity.max() == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "vertex-direction"])
@pytest.mark.parametrize("criterion", ["D", "A"])
def test_a_prior_with_every_kind_of_limit_against_cvxpy(criterion, method):
    import cvxpy as cp

    t, w = np.linspace(0, 4, 9), cp.Variable(9, nonneg=True)
    terms = []
    for node, share in zip(*np.polynomial.legendre.leggauss(12), strict=True):
        f = np.exp(-(1.75 + 1.25 * node) * t) * np.array([np.ones(9), -t])
        matrix = f @ cp.diag(w) @ f.T
        own = -cp.log_det(matrix) / 2 if criterion == "D" else cp.matrix_frac(np.eye(2), matrix)
        terms.append(share / 2 * own)
    rules = [cp.sum(w) <= 1, w <= 0.4, w[4] >= 0.1, cp.sum(w[6:]) >= 0.05, (4 - t) @ w <= 2.5]
    loss = cp.Problem(cp.Minimize(sum(terms)), rules).solve("CLARABEL")
    best = np.exp(-loss) if criterion == "D" else 1 / loss

    problem = decay(
        factors=[Factor("t", 0, 4, levels=9)],
        criterion=criterion,
        existing={"t": [2]},
        max_per_point=4,
        quotas=[Quota(at_least=0.5, where="t >= 3")],
        costs=[Cost("haste", "4 - t", 25)],
    )
    target = {"auto": 0.999999, "vertex-direction": 0.98}[method]
    result = solve(
        replace(problem, solver=replace(problem.solver, efficiency=target)), method=method
    )
    assert target <= result.efficiency_bound <= result.value / best + 1e-4 <= 1 + 2e-4


def test_whole_runs_under_a_prior_against_every_design():
    problem = decay(
        {"uniform": [0.1, 6]}, kind="exact", runs=4, factors=[Factor("t", 0, 2, levels=6)]
    )
    nodes, shares = np.polynomial.legendre.leggauss(30)

    def value(t):
        matrices = [decay_matrix(np.array(t), None, 3.05 + 2.95 * node) for node in nodes]
        return np.exp(shares @ np.log(np.maximum(np.linalg.det(matrices), 1e-300)) / 4)

    best = max(map(value, itertools.combinations_with_replacement(np.linspace(0, 2, 6), 4)))
    result = solve(problem)
    assert value(result.design.points[:, 0]) == pytest.approx(best)
    assert result.value == pytest.approx(best, rel=1e-4) and result.efficiency_bound > 0.95


@pytest.mark.parametrize("criterion", ["D", "A"])
@pytest.mark.parametrize("levels", [None, 21])
def test_the_square_of_a_quadratic_wants_a_quarter_a_half_and_a_quarter(criterion, levels):
    problem = Problem(
        cube(1, -1, levels=levels),
        runs=12,
        kind="approximate",
        criterion=criterion,
        model=QUADRATIC,
        focus=["x1 ** 2"],
    )
    result = solve(problem)
    assert result.design.points.ravel().tolist() == [-1, 0, 1]
    assert result.design.weights == pytest.approx([0.25, 0.5, 0.25], abs=1e-6)
    assert result.value == pytest.approx(0.25) and result.efficiency_bound > 0.999999
    assert result.bound_is_proved == (levels is not None) and not result.notices


def test_a_focus_under_a_budget_against_cvxpy():
    x, cost = grid(2, 5), Cost("money", "1 + 3*x1", 200)
    stated = {"runs": 100, "kind": "approximate", "model": QUADRATIC, "costs": [cost]}
    problem = Problem(cube(2, levels=5), criterion="A", focus=["x1^2", "x2*x1", "x2^2"], **stated)
    rows = np.array([np.ones(25), 0.5 + 1.5 * x[:, 0]])
    best = conic_optimum(quadratic(2 * x - 1), rows, np.ones(2), targets=np.eye(6)[3:])
    assert solve(problem).value == pytest.approx(best, rel=1e-5)


def test_d_on_a_focus_is_that_of_a_block_of_the_inverse():
    factors = [Factor("x", 10, 20), Factor("metal", categories=["tin", "lead", "zinc"])]
    problem = Problem(factors, runs=7, model=Model("linear", coding="natural"), focus=["metal"])
    x, metal = np.array([10, 12, 20, 17, 15, 20, 11]), np.array([0, 1, 2, 0, 1, 1, 2])
    f = np.column_stack([np.ones(7), x, *(1.0 * (metal == k) - (metal == 2) for k in (0, 1))])
    block = np.linalg.inv(information(f))[2:, 2:]
    found = diagnose(problem, Design(["x", "metal"], np.column_stack([x, metal])))
    assert found.evaluation.value == pytest.approx(np.linalg.det(block) ** -0.5)
    assert found.criteria["A"] == pytest.approx(1 / block.trace())


@pytest.mark.parametrize("criterion", ["D", "A"])
def test_the_whole_model_stays_estimable(criterion):
    """The slope alone would have every run at an end, and nothing to tell the square by."""
    problem = Problem(
        cube(1, -1, levels=3), runs=9, criterion=criterion, model=QUADRATIC, focus=["x1"]
    )
    assert solve(problem).design.points.ravel().tolist() == [-1] * 4 + [0] + [1] * 4
    weights = solve(replace(problem, kind="approximate"))
    assert len(weights.design) == 3 and weights.value == pytest.approx(1, abs=1e-6)
    assert "only just estimable" in weights.notices[0]


@pytest.mark.parametrize(
    "problem",
    [
        logistic(2),
        logistic(2, criterion="A"),
        logistic(2, criterion="I"),
        logistic(2, focus=["b1", "b2"]),
        logistic(2, criterion="A", focus=["b1"]),
        Problem(cube(2), runs=12, model=QUADRATIC, focus=["x1", "x1*x2"]),
    ],
)
def test_each_move_changes_the_loss_as_it_changes_the_value(problem):
    criterion, rng = numerics(problem).criterion, np.random.default_rng(0)
    points, state = rng.random((12, 2)), criterion.state(12, seldom_accepts=True)
    offset = incremental.reset(state, points) + np.log(criterion.value(points))

    def loss(points):
        return pytest.approx(offset - np.log(criterion.value(points)), abs=3e-3)

    for i, j in ((3, -1), (1, 7), (0, -1), (5, 2)):
        moved = points.copy()
        moved[[i, j], 0] = points[[j, i], 0] if j >= 0 else (rng.random(), points[j, 0])
        assert incremental.propose(state, points, moved[[i, j]], i, j, 0) == loss(moved)
        points = moved
        assert incremental.commit(state, points, i, j) == loss(moved)
    assert incremental.added(state, np.ones(2)) == loss(np.vstack([points, np.ones(2)]))
    assert incremental.removed(state, 0) == loss(points[1:])
    slopes, step = np.zeros((12, 2)), 1e-6 * rng.normal(size=(12, 2))
    incremental.gradient(state, points, slopes)
    change = incremental.reset(state, points + step) - incremental.reset(state, points - step)
    assert 2 * (slopes * step).sum() == pytest.approx(change, rel=1e-3)


@pytest.mark.parametrize(
    ("mean", "k", "words"),
    [
        ("v*t/(k + t)", {"normal": [1, 0.5]}, "the prior reaches k = 0, .* divides by 0 at t = 0"),
        (
            "v*log(k + t)",
            {"uniform": [-1, 5]},
            "the prior reaches k = -1, where the model is undef",
        ),
        ("v*exp(k*t)", {"uniform": [-1, 1], "normal": [0, 1]}, "one distribution"),
        ("v*exp(k*t)", {"uniform": [2, 1]}, "low below high"),
        ("v*exp(k*t)", {"lognormal": [0, 1]}, "both above 0"),
        ("v*exp(k*t)", {"normal": [1, "wide"]}, "parameters.k.normal"),
        ("v*exp(k*t)", {"unifrom": [1, 2]}, "uniform"),
        ("k*exp(v*t)", {"uniform": [-1, 1]}, "has no effect.*at the median of the prior"),
    ],
)
def test_a_prior_at_fault_is_named(mean, k, words):
    with pytest.raises(ProblemError, match=words):
        Problem([Factor("t", 0, 4)], runs=5, model=Model(mean=mean, parameters={"v": 1, "k": k}))


def test_what_does_not_go_with_a_prior_or_a_focus_says_so():
    with pytest.raises(ProblemError, match=r'focus\[1\]: the model has no "kk"'):
        decay(focus=["kk"])
    with pytest.raises(ProblemError, match="looks at predictions"):
        decay(criterion="I", focus=["k"])
    with pytest.raises(ProblemError, match="no place for a prior"):
        solve(decay(), method="sdp")
    with pytest.raises(ProblemError, match=r"no place for design\.focus"):
        solve(decay(1, kind="exact", focus=["k"]), method="floor")
    dear = decay(costs=[Cost("time", "1 + t", 12)])
    with pytest.raises(ProblemError, match="under a prior"):
        cheapest_equivalent(dear, solve(dear).design)


def test_a_file_keeps_the_prior_and_the_focus(tmp_path):
    problem = decay(focus=["k"])
    save_problem(problem, tmp_path / "p.toml")
    assert load_problem(tmp_path / "p.toml") == problem
