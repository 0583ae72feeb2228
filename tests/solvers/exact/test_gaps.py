"""Bridge designs, Latin hypercubes and time separation."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

from elbowroom import Cost, Factor, Model, Privacy, Problem, ProblemError, solve
from reference import QUADRATIC, bridge, cube, d_value, least_distance, least_gap, quadratic

LATIN = Privacy("latin-hypercube")


@pytest.mark.parametrize(
    ("method", "least"), [("psa", 0.315), ("coordinate-exchange", 0.29), ("auto", 0.323)]
)
def test_the_bridge_design_of_the_thesis(method, least):
    points = solve(bridge(), method=method).design.points
    assert len(points) == 21 and least_gap(points).min() >= 0.05 * (1 - 1e-9)
    assert d_value(quadratic(points)) >= least


@pytest.mark.parametrize("method", ["auto", "psa"])
@pytest.mark.parametrize(
    ("criterion", "formula"),
    [("maximin", least_distance), ("D", lambda x: d_value(quadratic(2 * x - 1)))],
)
def test_against_every_latin_hypercube_there_is(method, criterion, formula):
    levels = np.linspace(0, 1, 7)
    every = [formula(np.column_stack([levels, x])) for x in itertools.permutations(levels)]
    problem = Problem(cube(2), runs=7, criterion=criterion, model=QUADRATIC, privacy=LATIN)
    points = solve(problem, method=method).design.points
    assert np.sort(points, axis=0) == pytest.approx(np.column_stack([levels, levels]))
    assert formula(points) >= np.quantile(every, 1 if method == "auto" else 0.95) * (1 - 1e-9)


def test_runs_pack_at_the_ends_even_if_delta_does_not_divide_the_range():
    problem = Problem(cube(1), runs=6, model=Model("linear"), privacy=Privacy("bridge", 0.07))
    points = solve(problem).design.points.ravel()
    assert points == pytest.approx([0, 0.07, 0.14, 0.86, 0.93, 1], abs=1e-6)


@pytest.mark.parametrize("method", ["auto", "psa", "coordinate-exchange"])
@pytest.mark.parametrize(
    "privacy",
    [
        Privacy("bridge", {"time": 4}, units="natural"),
        Privacy("time-separation", 4, units="natural", factors=["time"]),
    ],
)
def test_a_gap_on_one_factor_leaves_the_others_free(method, privacy):
    factors = [Factor("time", 0, 60, levels=61), Factor("dose", values=[1, 2, 5])]
    problem = Problem(factors, runs=12, model=QUADRATIC, privacy=privacy)
    points = solve(problem, method=method).design.points
    assert least_gap(points)[0] >= 4 and set(points[:, 1]) == {1, 2, 5}


@pytest.mark.parametrize("method", ["auto", "psa"])
def test_a_region_too_thin_for_rejection(method):
    slab = ["1.499 <= x1 + x2 + x3 <= 1.501"]
    problem = Problem(
        cube(3), runs=25, criterion="maxpro", constraints=slab, privacy=Privacy("bridge", 0.01)
    )
    points = solve(problem, method=method).design.points
    assert np.abs(points.sum(axis=1) - 1.5).max() <= 0.001 + 1e-9
    assert len(points) == 25 and least_gap(points).min() >= 0.01 * (1 - 1e-9)


@pytest.mark.parametrize("method", ["auto", "psa"])
def test_a_budget_shortens_a_bridge_design(method):
    problem = bridge(costs=[Cost("money", "2 + x1", 20)])
    points = solve(problem, method=method).design.points
    assert 6 <= len(points) < 21 and (2 + points[:, 0]).sum() <= 20 * (1 + 1e-9)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (
            replace(bridge(), privacy=Privacy("bridge", 0.06)),
            "21 runs need a gap of at most 0.05 on x1",
        ),
        (
            bridge(privacy=Privacy("bridge", {"x2": 0.2}, units="natural")),
            "a gap of at most 0.1 on x2, not 0.2",
        ),
        (replace(bridge(), factors=cube(2, -1, levels=11)), "only 11 levels of x1"),
        (
            bridge(constraints=["x1 + x2 <= -0.2", "x1 + x2 >= -0.3"], runs=38),
            "38 runs need a gap of at most 0.0486486 on x1",
        ),
        (
            Problem(
                cube(3),
                runs=21,
                criterion="maximin",
                constraints=["x1 + x2 + x3 <= 1"],
                privacy=Privacy("bridge", 0.04),
            ),
            "room for at most 0.8333 times",
        ),
        (
            Problem(cube(2, levels=8), runs=6, criterion="maximin", privacy=LATIN),
            "6 equally spaced levels",
        ),
    ],
)
def test_a_rule_that_cannot_be_met_is_refused_with_the_numbers(problem, words):
    with pytest.raises(ProblemError, match=words):
        solve(problem)


def test_a_latin_hypercube_that_the_region_rules_out_is_traded_for_a_bridge_design():
    problem = Problem(
        cube(2), runs=12, criterion="maximin", constraints=["x1 + x2 <= 0.9"], privacy=LATIN
    )
    with pytest.raises(ProblemError, match="no Latin hypercube") as caught:
        solve(problem)
    delta = float(re.search(r'"bridge" with a gap \(delta\) of (0\.\d+)', str(caught.value))[1])
    points = solve(replace(problem, privacy=Privacy("bridge", delta))).design.points
    assert least_gap(points).min() >= delta * (1 - 1e-9) and delta > 0.04


def test_a_periodic_design_reaches_the_published_maximin_distance():
    """Van Dam and others give a squared distance of 109 levels for 100 runs in the plane."""
    points = solve(Problem(cube(2), runs=100, criterion="maximin", privacy=LATIN)).design.points
    assert (99 * least_distance(points)) ** 2 == pytest.approx(109)


def test_maxpro_with_no_rule_shares_no_level_that_it_need_not():
    assert least_gap(solve(Problem(cube(12), runs=60, criterion="maxpro")).design.points).min() > 0
    points = solve(Problem(cube(2, levels=5), runs=6, criterion="maxpro")).design.points
    assert [len(set(column)) for column in points.T] == [5, 5]


def test_a_latin_hypercube_uses_few_levels_and_categories_equally_often():
    factors = [*cube(1), Factor("few", 0, 1, levels=4), Factor("kind", categories=list("abc"))]
    points = solve(Problem(factors, runs=14, criterion="maxpro", privacy=LATIN)).design.points
    counts = [sorted(np.unique(column, return_counts=True)[1]) for column in points.T]
    assert counts == [[1] * 14, [3, 3, 4, 4], [4, 5, 5]]
