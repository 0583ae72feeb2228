"""Aliasing, pseudo-components and the change from low to high, against direct computation."""

import itertools

import numpy as np
import pytest
from scipy import linalg, stats

import elbowroom as er
from elbowroom.job import Job
from elbowroom.report import tables
from elbowroom.solving.ties import less_aliased


def screening(factors, runs, **more):
    named = [er.Factor(f"x{k}", -1, 1) for k in range(factors)]
    return er.Problem(named, runs=runs, model=er.Model("linear"), **more)


def design_of(problem, points):
    return er.Design([factor.name for factor in problem.factors], points)


def pairs_of(points):
    return np.column_stack([a * b for a, b in itertools.combinations(points.T, 2)])


def alias_matrix(points, covariance=None):
    rows = np.column_stack([np.ones(len(points)), points])
    weighted = rows if covariance is None else np.linalg.solve(covariance, rows)
    return np.linalg.solve(weighted.T @ rows, weighted.T @ pairs_of(points))


def test_a_plackett_burman_design_has_no_correlations_but_aliases_of_a_third():
    first = np.array([1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1])
    points = np.vstack([linalg.circulant(first), -np.ones(11)])[:, :4]
    problem = screening(4, 12)
    found = er.diagnose(problem, design_of(problem, points))
    fit = found.estimates
    assert fit.left_out[:2] == ("x0*x1", "x0*x2") and fit.left_out[-1] == "x3^2"
    assert fit.correlations[1:, 1:] == pytest.approx(np.eye(4))
    assert fit.aliases[:, :6] == pytest.approx(alias_matrix(points))
    assert "x0 is aliased 0.33 with x1 × x2" in " ".join(tables.remarks(problem, found))
    assert er.plot((problem, found.design), "aliases").axes


def test_aliases_in_blocks_are_those_of_generalised_least_squares():
    points = np.random.default_rng(0).uniform(-1, 1, (12, 3))
    problem = screening(3, 12, blocks=er.Blocks(count=3, variance_ratio=2))
    covariance = np.eye(12) + 2 * np.kron(np.eye(3), np.ones((4, 4)))
    fit = er.diagnose(problem, design_of(problem, points)).estimates
    assert fit.aliases[:, :3] == pytest.approx(alias_matrix(points, covariance))


def test_a_tie_goes_to_the_less_aliased_design_and_keeps_the_information():
    a, b, c, d = np.array(list(itertools.product((-1, 1), repeat=4))).T
    points = np.column_stack([a, b, c, d, a * b])
    with Job(0, None, 1) as job:
        better = 2 * less_aliased(screening(5, 16), job, (points + 1) / 2) - 1
    assert better.T @ better == pytest.approx(16 * np.eye(5))
    assert better.sum(axis=0) == pytest.approx(0)
    assert np.abs(alias_matrix(better)).max() <= 0.5 < np.abs(alias_matrix(points)).max()


def test_a_search_breaks_ties_alike_on_any_number_of_threads():
    one, two = (er.solve(screening(9, 16), threads=threads) for threads in (1, 2))
    assert np.array_equal(one.design.points, two.design.points)
    assert one.value == pytest.approx(1)
    assert np.abs(alias_matrix(one.design.points)).max() < 0.99  # A regular fraction has 1.


def test_a_change_is_twice_a_slope_and_once_a_square():
    line = er.Problem([er.Factor("x", 10, 50)], runs=6, model=er.Model("quadratic"))
    design = er.Design(["x"], [[10], [10], [30], [30], [50], [50]])
    by_change = er.diagnose(line, design, change=3).estimates.power
    assert np.isnan(by_change[0])
    assert by_change[1] == pytest.approx(er.diagnose(line, design, effect=1.5).estimates.power[1])
    assert by_change[2] == pytest.approx(er.diagnose(line, design, effect=3).estimates.power[2])
    # The two means at the ends differ by 3, with a standard error of 1 on 3 degrees of freedom.
    assert by_change[1] == pytest.approx(stats.ncf.sf(stats.f.isf(0.05, 1, 3), 1, 3, 9))
    with pytest.raises(er.ProblemError, match="only one"):
        er.diagnose(line, design, effect=1, change=2)


def test_a_narrow_mixture_is_judged_as_the_whole_simplex_would_be():
    lows, corners = np.array([60, 25, 10]), np.eye(3)
    shares = np.vstack([corners, corners, (1 - corners) / 2])
    factors = [
        er.Factor(name, low, low + 5) for name, low in zip("abc", lows.tolist(), strict=True)
    ]
    problem = er.Problem(factors, runs=9, model=er.Model("quadratic"), constraints=["a+b+c = 100"])
    design = design_of(problem, lows + 5 * shares)
    fit = er.diagnose(problem, design).estimates

    def variances(x):
        return (np.linalg.pinv(np.column_stack([x, pairs_of(x)])) ** 2).sum(axis=1)

    columns = np.column_stack([shares, pairs_of(shares)])
    assert fit.pseudo_errors**2 == pytest.approx(variances(shares))
    assert fit.inflation == pytest.approx(variances(shares) * (columns**2).sum(axis=0))
    assert fit.standard_errors**2 == pytest.approx(variances(design.points))
    # From a corner, run twice, to the middle of the opposite side, run once.
    assert fit.change_errors[:3] == pytest.approx(np.sqrt(1.5), rel=0.02)
    assert fit.power.min() > 0.12 and np.ptp(fit.power) < 0.2
    stated = er.diagnose(problem, design, effect=1).estimates.power
    assert stated == pytest.approx(
        stats.ncf.sf(stats.f.isf(0.05, 1, 3), 1, 3, 1 / variances(design.points))
    )
