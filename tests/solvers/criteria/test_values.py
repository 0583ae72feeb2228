import itertools
import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from elbowroom import Ard, Factor, Model, Problem
from elbowroom.validated.problem import numerics
from reference import (
    NATURAL_QUADRATIC,
    QUADRATIC,
    a_value,
    cube,
    d_value,
    grid,
    information,
    quadratic,
)

POINTS = np.random.default_rng(0).random((14, 3))
GAPS = np.array([abs(a - b) for a, b in itertools.combinations(POINTS, 2)])


def value(criterion, points=POINTS, factors=None, **more):
    factors = factors or cube(points.shape[1])
    problem = Problem(factors, runs=len(points), criterion=criterion, **more)
    return numerics(problem).criterion.value(points)


@pytest.mark.parametrize(("name", "formula"), [("D", d_value), ("A", a_value)])
def test_d_and_a_in_both_codings(name, formula):
    factors = cube(3, 2, 5)
    assert value(name, model=QUADRATIC) == pytest.approx(formula(quadratic(2 * POINTS - 1)))
    natural = value(name, factors=factors, model=NATURAL_QUADRATIC)
    assert natural == pytest.approx(formula(quadratic(2 + 3 * POINTS)))


def test_d_keeps_its_digits_far_from_the_origin():
    # A shift is a triangular change of basis with determinant 1.
    far = value("D", factors=cube(3, 1e6, 1e6 + 1), model=NATURAL_QUADRATIC)
    assert far == pytest.approx(d_value(quadratic(POINTS)), rel=1e-9)


def test_a_singular_design_has_the_value_zero():
    assert value("D", np.tile(POINTS[:7], (2, 1)), model=QUADRATIC) == 0


@pytest.mark.parametrize(
    ("factors", "constraints", "moments"),
    [
        (cube(2), [], [[1, 1 / 2, 1 / 2], [1 / 2, 1 / 3, 1 / 4], [1 / 2, 1 / 4, 1 / 3]]),
        (
            cube(2),
            ["x1 + x2 <= 1"],
            [[1, 1 / 3, 1 / 3], [1 / 3, 1 / 6, 1 / 12], [1 / 3, 1 / 12, 1 / 6]],
        ),
        (cube(2, levels=3), [], information(np.column_stack([np.ones(9), grid(2, 3)]))),
    ],
)
@pytest.mark.parametrize("terms", [["1", "x1", "x2"], ["1", "x1 + x2", "exp(log(1 + x2))"]])
def test_i_against_the_moments_of_the_region(factors, constraints, moments, terms):
    points = POINTS[:, :2]
    matrix = information(np.column_stack([np.ones(14), points]))
    found = value("I", points, factors, constraints=constraints, model=Model(terms=terms))
    assert found == pytest.approx(1 / np.trace(np.linalg.solve(matrix, moments)), rel=1e-9)


def test_geometric_criteria_against_their_definitions():
    distances = np.linalg.norm(GAPS, axis=1)
    assert value("maximin") == pytest.approx(distances.min())
    assert value("phi-p", p=7) == pytest.approx((distances**-7).sum() ** (1 / 7))
    assert value("maxpro") == pytest.approx((1 / (GAPS**2).prod(axis=1)).mean() ** (1 / 3))
    spaces = [[0], [1], [2], [0, 1, 2]]
    terms = [(len(s) ** 0.5 / np.linalg.norm(GAPS[:, s], axis=1)) ** 3 for s in spaces]
    assert value("ard", ard=Ard([1, 3], z=2, power=3)) == pytest.approx(np.mean(terms) ** (1 / 3))


def test_categories_and_few_levels_against_their_definitions():
    factors = [
        Factor("x", 0, 1),
        Factor("few", 0, 1, levels=3),
        Factor("c", categories=list("abcd")),
    ]
    rng = np.random.default_rng(1)
    points = np.column_stack(
        [POINTS[:, 0], rng.integers(3, size=14) / 2, rng.integers(4, size=14) / 3]
    )
    gaps = np.array([abs(a - b) for a, b in itertools.combinations(points, 2)])
    gaps[:, 2] = gaps[:, 2] > 0
    distances = np.linalg.norm(gaps, axis=1)
    assert value("phi-p", points, factors, p=3) == pytest.approx((distances**-3).sum() ** (1 / 3))
    assert value("maximin", points, factors) == pytest.approx(distances.min())
    products = ((gaps + np.array([0, 1 / 3, 1 / 4])) ** 2).prod(axis=1)
    assert value("maxpro", points, factors) == pytest.approx((1 / products).mean() ** (1 / 3))


@pytest.mark.parametrize(("dimension", "tolerance"), [(1, 1e-9), (2, 1e-9), (3, 1e-9), (5, 2e-3)])
def test_coverage_of_a_cube_by_the_centres_of_its_halves(dimension, tolerance):
    """A cube of side 1/2 has the variance 1/48 along each factor."""
    centres = grid(dimension, 2, 0.25, 0.75)
    assert value("coverage", centres) == pytest.approx(dimension / 48, rel=tolerance)


def test_coverage_by_brute_force():
    middles = grid(3, 60, 1 / 120, 119 / 120)
    assert value("coverage") == pytest.approx(
        (cdist(middles, POINTS).min(axis=1) ** 2).mean(), rel=1e-3
    )


def test_a_shared_level_makes_maxpro_infinite():
    assert value("maxpro", grid(2, 2)) == math.inf


def test_minimax_in_closed_form_and_by_brute_force():
    assert value("minimax", grid(2, 2, 0.25, 0.75)) == pytest.approx(2**0.5 / 4)
    assert value("minimax", grid(7, 2)) == pytest.approx(7**0.5 / 2, rel=0.01)
    sampled = cdist(grid(3, 61), POINTS).min(axis=1).max()
    assert sampled - 1e-12 <= value("minimax") <= sampled + 3**0.5 / 120
    on_levels = value("minimax", factors=cube(3, levels=4))
    assert on_levels == pytest.approx(cdist(grid(3, 4), POINTS).min(axis=1).max())


@pytest.mark.parametrize(
    ("response", "variance"),
    [("logistic", lambda e: np.exp(e) / (1 + np.exp(e)) ** 2), ("poisson", np.exp)],
)
def test_generalised_linear_models_weigh_runs_by_their_variance(response, variance):
    model = Model(predictor="a + b*x", response=response, parameters={"a": 0.5, "b": -2})
    x = POINTS[:, 0]
    f = np.column_stack([np.ones(14), x]) * np.sqrt(variance(0.5 - 2 * x))[:, None]
    assert value("D", POINTS[:, :1], [Factor("x", 0, 1)], model=model) == pytest.approx(d_value(f))
