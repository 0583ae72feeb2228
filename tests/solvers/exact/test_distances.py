"""Minimum-distance designs."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from elbowroom import Cost, Factor, NoDesignError, Privacy, Problem, ProblemError, solve
from reference import QUADRATIC, apart, cube, d_value, least_distance, quadratic


@pytest.mark.parametrize(
    ("delta", "thesis", "grid_share"),
    [(0.1, 0.0667, 0.9990), (0.15, 0.0644, 0.9914), (0.2, 0.0630, 0.9925)],
)
def test_the_designs_of_the_thesis(delta, thesis, grid_share):
    for method, least in (
        ("auto", thesis),
        ("psa", 0.995 * thesis),
        ("rc", 0.9 * thesis),
        ("grid", 0.985 * thesis),
    ):
        points = solve(apart(delta), method=method).design.points
        assert len(points) == 21 and least_distance(points) >= delta * (1 - 1e-9)
        assert d_value(quadratic(points)) >= least
    assert d_value(quadratic(points)) >= grid_share * (thesis - 0.00005)


def test_a_nearly_jammed_problem_is_solved(work):
    """The proven optimum for 21 runs is 0.271812."""
    work(1)
    points = solve(apart(0.27)).design.points
    assert len(points) == 21 and least_distance(points) >= 0.27 * (1 - 1e-9)


def test_a_problem_that_only_a_lattice_solves():
    points = solve(apart(0.5, 3, runs=27)).design.points
    assert np.unique(points.round(4)).tolist() == [0, 0.5, 1]


def test_what_provably_cannot_fit_is_refused_and_what_is_not_found_is_not():
    with pytest.raises(ProblemError, match="at most 20 runs fit"):
        solve(apart(0.3))
    with pytest.raises(NoDesignError, match=r"21 runs did fit with a gap of 0\.2[5-7]"):
        solve(apart(0.28))
    with pytest.raises(NoDesignError, match="fewer than 21 points"):
        solve(apart(0.27), method="grid")


@pytest.mark.parametrize("method", ["auto", "psa"])
class TestBeyondTheThesis:
    def solved(self, problem, method):
        return solve(problem, method=method).design.points

    def test_a_spacing_that_varies(self, method):
        points = self.solved(apart("0.08 + 0.17*x1"), method)
        i, j = np.triu_indices(21, 1)
        assert (
            pdist(points) / (0.08 + 0.17 * np.maximum(points[i, 0], points[j, 0]))
        ).min() >= 1 - 1e-9

    def test_natural_units_and_a_scale(self, method):
        privacy = Privacy("min-distance", 2, units="natural", scale={"b": 10})
        problem = Problem(
            [Factor("a", -5, 5), Factor("b", 0, 70)], runs=12, model=QUADRATIC, privacy=privacy
        )
        assert 2 * (1 - 1e-9) <= least_distance(self.solved(problem, method) / [1, 10]) < 2.2

    def test_a_mixture(self, method):
        points = self.solved(
            apart(0.2, 3, runs=12, constraints=["x1 + x2 + x3 = 1", "x1 <= 0.8"]), method
        )
        assert points.sum(axis=1) == pytest.approx(1, abs=1e-9) and points[:, 0].max() <= 0.8 + 1e-9
        assert least_distance(points) >= 0.2 * (1 - 1e-9)

    def test_a_budget(self, method):
        points = self.solved(apart(0.15, costs=[Cost("money", "1 + 3*x1", 25)]), method)
        assert (1 + 3 * points[:, 0]).sum() <= 25 * (1 + 1e-9) and 6 <= len(points) < 21
        assert least_distance(points) >= 0.15 * (1 - 1e-9)


def test_psa_says_when_it_samples():
    problem = Problem(cube(5), runs=10, criterion="maxpro", privacy=Privacy("min-distance", 0.5))
    assert "sampling" in solve(problem, method="psa").notices[0]
    assert not solve(apart(0.1), method="psa").notices


def test_space_filling_with_no_rule_reaches_known_optima():
    assert solve(Problem(cube(2), runs=5, criterion="maximin")).value == pytest.approx(0.5**0.5)
    cover = solve(Problem(cube(2), runs=4, criterion="minimax")).value
    assert cover == pytest.approx(2**0.5 / 4, rel=1e-3)
