"""Designs with structure, against published figures."""

import itertools
import threading

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from elbowroom import (
    Design,
    Factor,
    Model,
    Privacy,
    Problem,
    Quota,
    classical_design,
    evaluate,
    solve,
)
from elbowroom.compiler.random import kernel_rng
from elbowroom.exact.search.tabu import Exchanges, exchange, new_walk, refresh
from elbowroom.exact.starts.circulant import CirculantForm, Circulants
from elbowroom.geometry.plane_cover import new_cells, soft_radius
from reference import cube

LINEAR = Model("linear")


def numbers(count, levels=2):
    return [Factor(f"x{k}", -1, 1, levels=levels) for k in range(count)]


def categories(*counts):
    return [Factor(f"x{k}", categories=[f"c{j}" for j in range(n)]) for k, n in enumerate(counts)]


def with_constant(design):
    return np.column_stack([np.ones(len(design)), design.points])


@pytest.mark.parametrize(
    ("factors", "runs", "more"),
    [
        (numbers(35), 36, {}),
        (numbers(26, None), 28, {"criterion": "A"}),
        (numbers(19), 20, {"constraints": ["x0 + x1 + x2 + x3 + x4 <= 4"]}),
    ],
)
def test_a_hadamard_matrix_ends_the_search_before_any_attempt(factors, runs, more):
    def stop_at_bounding(progress):
        assert progress.restarts == 0
        if progress.stage == "bounding":
            stop.set()

    stop = threading.Event()
    problem = Problem(factors, runs=runs, model=LINEAR, **more)
    x = with_constant(solve(problem, on_progress=stop_at_bounding, stop=stop).design)
    assert (x.T @ x == runs * np.eye(len(factors) + 1)).all()


@pytest.mark.parametrize(
    ("factors", "runs", "model"),
    [(categories(2, *[5] * 11), 50, LINEAR), (numbers(8), 64, Model("interactions"))],
)
def test_arrays_and_fractions_are_proved_optimal(factors, runs, model):
    result = solve(Problem(factors, runs=runs, model=model))
    assert result.stop_reason == "converged" and result.efficiency_bound > 1 - 1e-6


def test_one_run_more_than_a_hadamard_matrix_reaches_the_optimum_of_cheng():
    x = with_constant(solve(Problem(numbers(27), runs=29, model=LINEAR)).design)
    assert np.linalg.det(x.T @ x) == pytest.approx(28.0**27 * 56)


@pytest.mark.parametrize(("order", "published"), [(15, 25515), (19, 3411968), (26, 25 * 6**12)])
def test_the_largest_determinants_are_reached(order, published, work):
    """OEIS A003432: those of matrices of 0 and 1, whose order is one less."""
    work(0.2)
    x = with_constant(solve(Problem(numbers(order - 1), runs=order, model=LINEAR)).design)
    assert abs(np.linalg.det(x)) == pytest.approx(published * 2.0 ** (order - 1))


@pytest.mark.parametrize(("factors", "runs", "clear_of"), [(12, 24, 3), (7, 16, 3), (8, 64, 4)])
def test_among_orthogonal_designs_the_least_aliased_is_chosen(factors, runs, clear_of):
    x = solve(Problem(numbers(factors), runs=runs, model=LINEAR)).design.points
    for size in range(1, clear_of + 1):
        words = list(itertools.combinations(range(factors), size))
        assert not x[:, words].prod(axis=2).sum(axis=0).any()


def test_fifteen_treatments_in_blocks_of_three_meet_once_each(work):
    work(0.3)
    quota = Quota(3, by="x1")
    problem = Problem(categories(15, 35), runs=105, model=LINEAR, quotas=[quota])
    incidence = np.zeros((15, 35))
    np.add.at(incidence, tuple(solve(problem).design.points.astype(int).T), 1)
    assert (incidence @ incidence.T == 6 * np.eye(15) + 1).all()


@pytest.mark.parametrize("kind", ["central-composite", "box-behnken", "full-factorial"])
def test_no_classical_design_that_fits_is_better(kind, work):
    work(1e-3)
    parts = {"model": Model("quadratic"), "criterion": "I"}
    design = classical_design(Problem(numbers(4, 3), runs=30, **parts), kind).design
    problem = Problem(numbers(4, 3), runs=len(design), **parts)
    assert solve(problem).value >= evaluate(problem, design).value * (1 - 1e-9)


def test_a_tight_design_does_not_depend_on_the_threads():
    problem = Problem(numbers(21), runs=23, model=LINEAR)
    one, three = (solve(problem, seed=4, threads=n).design.points for n in (1, 3))
    assert np.array_equal(one, three)


@pytest.mark.parametrize("by_trace", [False, True])
def test_a_tabu_step_is_the_best_exchange_and_keeps_its_products(by_trace):
    rng = np.random.default_rng(0)
    sites, done, levels = rng.normal(size=(30, 5)), np.eye(5) / 10, np.arange(7)[:, None]
    moves = Exchanges(sites.T.copy(), np.empty((3, 0), np.int64), by_trace)

    def loss_of(chosen):
        return refresh(moves, new_walk(moves, chosen, sites[chosen[:, 0]]), done)[0]

    walk, best = new_walk(moves, levels, sites[:7]), levels.copy()
    loss = refresh(moves, walk, done)[0]
    loss = exchange(moves, walk, 0, 1, 5, loss, np.inf, best, kernel_rng(rng))
    every = (np.where(levels == i, c, levels) for i in range(7) for c in range(30))
    assert loss == pytest.approx(min(map(loss_of, every)))
    lowest = exchange(moves, walk, 1, 50, 5, loss, loss, best, kernel_rng(rng))
    assert lowest == pytest.approx(loss_of(best)) and lowest < loss


@pytest.mark.parametrize("shape", [CirculantForm(5, 3, 2, 2, 1), CirculantForm(4, 3, 3, 1, 1)])
def test_the_frequencies_of_circulant_blocks_give_their_determinant(shape):
    walks = Circulants(shape, 4, np.random.default_rng(0))
    for _ in range(20):
        walks.step()
    x = walks.matrix()
    assert np.linalg.slogdet(x.T @ x)[1] == pytest.approx(walks.highest, abs=0.01)


@pytest.mark.parametrize(("runs", "rows", "columns"), [(39, 7, 11), (52, 8, 13), (120, 12, 20)])
def test_a_packing_is_as_wide_as_the_hexagonal_pattern(runs, rows, columns):
    pattern = min(np.hypot(1 / (rows - 1), 1 / (columns - 1)), 2 / (columns - 1))
    assert solve(Problem(cube(2), runs=runs, criterion="maximin")).value > pattern * (1 - 1e-4)


@pytest.mark.parametrize(("runs", "published"), [(7, 1 / (1 + 7**0.5)), (10, 0.218233513)])
def test_the_best_coverings_of_a_square_are_reached(runs, published, work):
    """Nurmela and Östergård (2000)."""
    work(0.3)
    value = solve(Problem(cube(2), runs=runs, criterion="minimax")).value
    assert value == pytest.approx(published, rel=1e-4)


def test_three_discs_cover_a_triangle_of_blends():
    problem = Problem(cube(3), runs=3, criterion="minimax", constraints=["x1 + x2 + x3 = 1"])
    assert solve(problem).value == pytest.approx(2**0.5 / 12**0.5, rel=1e-4)


def test_the_smoothed_covering_radius_has_its_gradient_and_its_limit():
    runs, slopes = np.random.default_rng(0).random((9, 2)), np.zeros((2, 9, 2))
    cells = new_cells(np.array([[0.0, 0], [1, 1], [0, 1], [1, 0]]), len(runs))
    soft_radius(cells, runs, 8.0, slopes[0])
    by_differences = approx_fprime(
        runs.ravel(), lambda x: soft_radius(cells, x.reshape(-1, 2), 8.0, slopes[1])[0]
    )
    assert slopes[0].ravel() == pytest.approx(by_differences, abs=1e-5)
    problem = Problem(cube(2), runs=9, criterion="minimax")
    radius = evaluate(problem, Design(["x1", "x2"], runs)).value
    assert np.exp(soft_radius(cells, runs, 1e9, slopes[1])[0]) == pytest.approx(radius)


@pytest.mark.parametrize(("runs", "squared"), [(50, 52), (54, 58)])
def test_latin_hypercubes_in_two_factors_reach_the_table_of_van_dam(runs, squared, work):
    work(0.3)
    problem = Problem(cube(2), runs=runs, criterion="maximin", privacy=Privacy("latin-hypercube"))
    assert solve(problem).value >= squared**0.5 / (runs - 1) - 1e-9
