"""Grids that are too large to list, and problems with many optima."""

import math

import numpy as np
import pytest
from scipy import sparse

from elbowroom import Cost, Factor, Model, Problem, Quota, solve
from elbowroom.approximate.candidates import candidate_sets
from elbowroom.approximate.interior import blocked
from elbowroom.approximate.interior.newton_system import dense_solver, low_rank_solver
from elbowroom.bounds import weights
from elbowroom.bounds.relaxation import relax
from elbowroom.job import complete
from elbowroom.solving.driver import working
from elbowroom.validated.problem import numerics
from reference import QUADRATIC, conic_optimum, cube, d_value, grid, quadratic

LINE = Model("linear")


def weights_for(factors, model, **more):
    return solve(Problem(factors, model=model, **{"runs": 60, "kind": "approximate"} | more))


def total(count):
    return " + ".join(f"x{k + 1}" for k in range(count))


def test_many_two_level_factors_under_a_budget(monkeypatch):
    """By symmetry, all points with k factors switched on share one weight."""
    import cvxpy as cp

    monkeypatch.setattr(candidate_sets, "MAX_CANDIDATES", 1000)
    d, shares = 13, cp.Variable(14, nonneg=True)
    k = np.arange(d + 1)
    mean = shares @ (2 * k / d - 1)
    pair = shares @ (((2 * k - d) ** 2 - d) / (d * (d - 1)))
    size = cp.sum(shares)
    block = cp.bmat([[size, d**0.5 * mean], [d**0.5 * mean, size + (d - 1) * pair]])
    goal = cp.Maximize(cp.log_det(block) + (d - 1) * cp.log(size - pair))
    best = math.exp(cp.Problem(goal, [size <= 1, shares @ (1 + k) <= 2.5]).solve() / (d + 1))

    result = weights_for(cube(d, levels=2), LINE, costs=[Cost("c", f"1 + {total(d)}", 150)])
    assert result.value == pytest.approx(best, rel=1e-4)
    assert result.efficiency_bound <= result.value / best + 1e-4 and result.bound_is_proved


def test_a_mixture_in_whole_percent_gets_the_simplex_lattice():
    result = weights_for(cube(7, levels=101), QUADRATIC, constraints=[f"{total(7)} = 1"])
    assert len(result.design) == 28 and set(result.design.points.ravel()) == {0, 0.5, 1}
    assert result.design.weights == pytest.approx([1 / 28] * 28)


def test_ordered_whole_numbers_reach_peaks_on_slanted_faces():
    """The region is a simplex, on which a cubic's peaks are neither vertices nor middles."""
    order, model = ["x1 <= x2", "x2 <= x3"], Model("cubic")
    free = weights_for(cube(3, 0, 7800), model, constraints=order)
    whole = weights_for(cube(3, 0, 7800, levels=7801), model, constraints=order)
    assert whole.value == pytest.approx(free.value, rel=1e-6) and whole.stop_reason == "converged"
    assert (whole.design.points % 1 == 0).all()


def test_a_grid_that_is_listed_after_a_sample_ends_with_a_proof(monkeypatch):
    monkeypatch.setattr("elbowroom.approximate.interior.column_generation.QUICKLY_LISTED", 100)
    monkeypatch.setattr(candidate_sets, "_PIECE", 2000)
    x = grid(2, 31)
    x = x[x @ [1, 2] <= 2.2 + 1e-9]
    result = weights_for(cube(2, levels=31), QUADRATIC, constraints=["x1 + 2*x2 <= 2.2"])
    best = conic_optimum(quadratic(2 * x - 1), np.ones((1, len(x))), np.ones(1))
    assert result.value == pytest.approx(best, rel=1e-5)
    assert result.bound_is_proved and result.bound_basis == f"proved over all {len(x)} candidates"


def test_a_cap_on_a_grid_that_is_not_listed(monkeypatch):
    stated = {"runs": 50, "max_per_point": 1}
    listed = weights_for(cube(2, levels=400), QUADRATIC, **stated)
    monkeypatch.setattr(candidate_sets, "MAX_CANDIDATES", 1000)
    sampled = weights_for(cube(2, levels=400), QUADRATIC, **stated)
    assert listed.bound_is_proved and not sampled.bound_is_proved
    assert sampled.value == pytest.approx(listed.value, rel=1e-7)


def test_a_stratum_that_only_climbing_finds_keeps_its_quota():
    """The slope wants all factors on or all off: two points of 2^30, and a stratum each."""
    model = Model(terms=["1", total(30)])
    result = weights_for(cube(30, levels=2), model, runs=4, quotas=[Quota(1, by=total(30))])
    assert result.value == pytest.approx(np.std([-30, -28, 28, 30]), rel=1e-7)


def test_equal_weights_on_a_factorial_of_categories_need_no_search():
    sizes = (4, 5, 15, 20)
    factors = [Factor(f"x{n}", categories=[f"c{k}" for k in range(n)]) for n in sizes]
    result = weights_for(factors, LINE)
    assert result.iterations == 0 and result.stop_reason == "converged" and result.bound_is_proved
    assert result.design.weights == pytest.approx([1 / 6000] * 6000)


def test_a_design_comes_before_the_candidates_are_built(monkeypatch):
    def never(*_, **__):
        raise RuntimeError("building")

    monkeypatch.setattr(candidate_sets, "_evaluated", never)
    news = []
    problem = Problem(cube(3), runs=20, kind="approximate", model=QUADRATIC)
    with pytest.raises(RuntimeError, match="building"):
        solve(problem, on_progress=news.append)
    design = news[-1].design
    assert d_value(quadratic(design.points), design.weights) > 0


def test_the_share_done_rises_to_one():
    problem = Problem(cube(3), runs=20, kind="approximate", model=QUADRATIC, criterion="A")
    with working() as job:
        shares = [
            x.share_done
            for x in weights.solve(numerics(problem), job)
            if x and x.points is not None
        ]
    assert shares == sorted(shares) and shares[0] == 0 and shares[-1] == 1
    assert any(0.1 < share < 0.9 for share in shares)


def test_a_relaxation_with_no_time_still_hands_over_a_start():
    problem = Problem(cube(3), runs=20, model=QUADRATIC, costs=[Cost("c", "1 + x1", 25)])
    with working(time_limit=1e-9) as job:
        optimum = complete(relax(numerics(problem), job))
    assert optimum.best.ceiling == math.inf and optimum.best.iterations == 0
    assert d_value(quadratic(optimum.support.points), optimum.best.weights) > 0


@pytest.mark.parametrize("is_weighted", [False, True])
def test_both_factorisations_solve_the_newton_equations(is_weighted, monkeypatch):
    monkeypatch.setattr(blocked, "_STEP", 1000)
    rng, m, n = np.random.default_rng(0), 4, 300
    f, targets = rng.normal(size=(m, n)), rng.normal(size=(m, m))
    targets = targets * (m / (targets**2).sum()) ** 0.5 if is_weighted else None
    rows = np.vstack([np.ones(n), np.arange(n) % 70 == np.arange(70)[:, None]])
    curvature, give, first, second = (rng.random(size) for size in (n, 71, n, 71))
    hessian = (f.T @ f) ** 2
    if is_weighted:
        weighted = (targets @ f).T @ (targets @ f)
        hessian = 2 * (f.T @ f) * weighted - np.outer(*[weighted.diagonal()] * 2) / m
    system = np.block([[hessian + np.diag(curvature), rows.T], [rows, -np.diag(give)]])
    expected = np.linalg.solve(system, np.concatenate([first, second]))
    for steps in (
        dense_solver(hessian.copy(), rows, curvature, give),
        low_rank_solver(f, targets, sparse.csr_array(rows), 1, curvature, give),
    ):
        assert np.concatenate(complete(steps)(first, second)) == pytest.approx(expected, abs=1e-5)


def test_the_size_of_a_grid_is_estimated_without_listing_it():
    problem = Problem(cube(10, levels=101), runs=10, model=LINE, constraints=[f"{total(10)} = 1"])
    region = numerics(problem).region
    assert 0.3 < region.lattice_size(region.axes.levels) / math.comb(109, 9) < 3
