from dataclasses import replace

import numpy as np
import pytest

from elbowroom import Cost, Factor, Model, Problem, Quota, Solver, evaluate, solve
from reference import (
    NATURAL_QUADRATIC,
    QUADRATIC,
    conic_optimum,
    cube,
    grid,
    information,
    quadratic,
    size_and_cost,
)


def weights_for(factors, model, **more):
    return solve(Problem(factors, runs=100, kind="approximate", model=model, **more))


@pytest.mark.parametrize("levels", [3, 21, None])
def test_the_quadratic_on_the_square(levels):
    result = weights_for(cube(2, -1, levels=levels), QUADRATIC)
    assert result.design.points.tolist() == grid(2, 3, -1).tolist()
    expected = np.array([0.096193, 0.080161, 0.145791])[
        np.abs(grid(2, 3, -1)).sum(axis=1).astype(int)
    ]
    assert result.design.weights == pytest.approx(expected, abs=1e-6)
    assert result.efficiency_bound >= 0.999999


def test_the_compartmental_model_needs_no_grid():
    model = Model(
        mean="c*(exp(-a*t) - exp(-b*t))", parameters={"a": 0.05884, "b": 4.298, "c": 21.8}
    )
    result = weights_for([Factor("t", 0, 30)], model)
    assert result.design.points.ravel() == pytest.approx([0.2288, 1.3886, 18.417], rel=2e-4)
    assert result.design.weights == pytest.approx([1 / 3] * 3)
    assert result.bound_is_proved and "on boxes" in result.bound_basis


@pytest.mark.parametrize(
    ("model", "factor", "support"),
    [
        (
            Model(predictor="a + b*x", response="logistic", parameters={"a": 0, "b": 1}),
            Factor("x", -6, 6),
            [-1.5434, 1.5434],
        ),
        (
            Model(predictor="a + b*x", response="poisson", parameters={"a": 0, "b": -0.7}),
            Factor("x", 0, 9),
            [0, 2 / 0.7],
        ),
        (Model("cubic"), Factor("x", -1, 1), [-1, -(0.2**0.5), 0.2**0.5, 1]),
        (Model(mean="v*x/(k + x)", parameters={"v": 2, "k": 3}), Factor("x", 0, 10), [30 / 16, 10]),
    ],
)
def test_published_supports(model, factor, support):
    assert weights_for([factor], model).design.points.ravel() == pytest.approx(support, abs=3e-4)


def test_a_quadratic_mixture_gets_the_simplex_lattice():
    design = weights_for(cube(3), QUADRATIC, constraints=["x1 + x2 + x3 = 1"]).design
    lattice = grid(3, 3)[grid(3, 3).sum(axis=1) == 1]
    assert design.points == pytest.approx(lattice, abs=1e-5)
    assert design.weights == pytest.approx([1 / 6] * 6)


@pytest.mark.parametrize("criterion", ["D", "A", "I"])
def test_the_bound_on_a_polygon_holds_against_a_much_finer_grid(criterion):
    stated = {"constraints": ["x1 + 1.3*x2 <= 1.6"], "costs": [Cost("c", "0.3 + 2*x1*x2 + x1", 90)]}
    free = weights_for(cube(2), QUADRATIC, criterion=criterion, **stated)
    fine = weights_for(cube(2, levels=601), QUADRATIC, criterion=criterion, **stated).design
    rival = evaluate(free.problem, fine).value
    assert free.efficiency_bound >= 0.999999 and free.value >= rival * (1 - 1e-9)
    assert len(free.design) <= 12


@pytest.mark.parametrize("seed", range(12))
def test_random_limits_against_cvxpy(seed):
    rng, x, runs = np.random.default_rng(seed), grid(2, 6), 40
    criterion, is_equal = "DAI"[seed % 3], seed % 4 == 3
    slopes, tilt = rng.uniform(0, 3, (2, 2)).round(2), rng.uniform(0.2, 0.8, 2)
    per_run = 0.5 + slopes @ (x ** [1, 2]).T
    # The budgets are those of a thrifty design within the cap, so they can be spent exactly.
    totals = np.average(per_run, axis=1, weights=np.exp(-x @ tilt)) * runs
    costs = [
        Cost(f"c{k}", f"0.5 + {a}*x1 + {b}*x2^2", totals[k]) for k, (a, b) in enumerate(slopes)
    ]
    rows, limits = np.vstack([np.ones(36), per_run]), np.append(1, totals / runs)
    cap, quotas = (
        (3, []) if seed % 2 else (None, [Quota(11, by="x2"), Quota(6, where="x1 + x2 <= 0.4")])
    )
    if quotas:
        rows = np.vstack(
            [rows, np.isclose(x[:, 1], np.linspace(0, 1, 6)[:, None]), x.sum(axis=1) < 0.41]
        )
        limits = np.append(limits, np.array([11] * 6 + [6]) / runs)
    f = quadratic(2 * x - 1)
    targets = {"D": None, "A": np.eye(6), "I": np.linalg.cholesky(information(f)).T}[criterion]
    best = conic_optimum(
        f, rows, limits, targets=targets, cap=cap and cap / runs, equations=3 * is_equal
    )

    problem = Problem(
        cube(2, levels=6),
        runs=runs,
        kind="approximate",
        criterion=criterion,
        model=QUADRATIC,
        costs=costs,
        quotas=quotas,
        max_per_point=cap,
        limits="equal" if is_equal else "at-most",
    )
    result = solve(problem)
    assert result.value == pytest.approx(best, rel=1e-5) and result.efficiency_bound >= 0.999999
    for method, target in (("auto", 0.9), ("vertex-direction", 0.97), ("sdp", 0.999)):
        rough = solve(replace(problem, solver=Solver(efficiency=target)), method=method)
        assert target <= rough.efficiency_bound <= rough.value / best + 1e-5


@pytest.mark.parametrize("method", ["auto", "sc", "vertex-direction"])
def test_every_bound_on_the_way_is_true(method):
    x, news = grid(2, 15), []
    best = conic_optimum(quadratic(x), np.array([np.ones(225), 0.1 + x @ [6, 1]]), np.ones(2))
    solve(
        size_and_cost(15, solver=Solver(efficiency=0.999)), method=method, on_progress=news.append
    )
    bounded = [step for step in news if step.efficiency_bound is not None]
    assert bounded and all(step.efficiency_bound <= step.value / best + 1e-6 for step in bounded)


@pytest.mark.parametrize("model", [QUADRATIC, NATURAL_QUADRATIC])
def test_units_do_not_change_the_design(model):
    factors = [Factor("x1", 1e-7, 1e-6, levels=101), Factor("x2", 1e5, 1e5 + 2, levels=101)]
    cost = Cost("cost", "1e-6*(0.1 + 6*(x1 - 1e-7)/9e-7 + (x2 - 1e5)/2)", 1e-4)
    design, plain = weights_for(factors, model, costs=[cost]).design, solve(size_and_cost()).design
    assert (design.points - [1e-7, 1e5]) / [9e-7, 2] == pytest.approx(plain.points, abs=1e-9)
    assert design.weights == pytest.approx(plain.weights, abs=1e-6)


def test_the_design_is_sparse_where_the_optimum_is_not_unique():
    assert len(weights_for(cube(6, levels=2), Model("linear")).design) <= 1 + 6 + 15
