import numpy as np
import pytest

from elbowroom import Factor, Problem
from elbowroom.validated.problem import numerics
from reference import cube, grid


def region(factors, *constraints):
    return numerics(Problem(factors, runs=2, criterion="maximin", constraints=constraints)).region


def test_the_lattice_is_the_filtered_grid():
    cut = region(cube(3, levels=11), "x1 + 2*x2 - x3 <= 1", "x2 + x3 >= 0.5")
    x = grid(3, 11)
    expected = x[(x @ [1, 2, -1] <= 1 + 1e-9) & (x @ [0, 1, 1] >= 0.5 - 1e-9)]
    assert cut.lattice(cut.axes.levels, 10_000) == pytest.approx(expected)


def test_a_simplex_lattice_is_found_without_the_grid():
    mixture = region(cube(8, levels=11), " + ".join(f"x{k}" for k in range(1, 9)) + " = 1")
    assert len(mixture.lattice(mixture.axes.levels, 100_000)) == 19448  # 17 choose 7


def test_samples_of_a_simplex_have_the_moments_of_the_uniform_law():
    points = region(cube(4), "x1 + x2 + x3 + x4 = 1").sample(20_000, np.random.default_rng(1))
    assert points.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert points.var(axis=0) == pytest.approx(3 / 80, rel=0.06)


def test_samples_reach_both_ends_of_a_thin_slab():
    points = region(cube(2), "0 <= x1 - x2 <= 1e-5").sample(2000, np.random.default_rng(1))
    assert np.histogram(points[:, 0], 4, (0, 1))[0].min() > 400


def test_two_inequalities_can_make_an_equation():
    assert region(cube(3), "x1 + x2 <= 1", "x1 + x2 >= 1").directions.shape == (3, 2)


def test_numbers_come_out_tidy_on_every_scale():
    factors = [Factor("a", 0, 0.7), Factor("b", 1, 100, scale="log"), Factor("c", -1e-7, 1e-7)]
    assert region(factors).axes.tidy(np.full((1, 3), 0.5 + 1e-16)).tolist() == [[0.35, 10, 0]]
