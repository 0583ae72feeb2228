"""Regions that are not polytopes: what they hold, what is refused, and designs on their edges."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist, pdist

from elbowroom import (
    AtMost,
    Design,
    Factor,
    Model,
    Outline,
    Privacy,
    Problem,
    ProblemError,
    evaluate,
    solve,
    what_fits,
)
from elbowroom.constraints.shape import curves_of, offset
from elbowroom.problem.region.globe import TangentPlane
from elbowroom.validated.problem import numerics
from reference import QUADRATIC, cube, d_value, grid, quadratic

LINEAR, NAMES = Model("linear"), ["x1", "x2"]
ELL = [[0, 0], [1, 0], [1, 0.4], [0.4, 0.4], [0.4, 1], [0, 1]]
POND = [[0.1, 0.1], [0.3, 0.1], [0.3, 0.3], [0.1, 0.3]]
FIELD = shapely.Polygon(ELL, [POND])
MIXED = [
    Factor("t", 20, 80),
    Factor("n", 1, 5, levels=5),
    Factor("metal", categories=["tin", "lead and tin"]),
]


def in_field(criterion="D", outline=None, **parts):
    outline = outline or Outline(NAMES, ELL, holes=[POND])
    model = QUADRATIC if criterion in "DI" else None
    return Problem(
        cube(2), criterion=criterion, model=model, outline=outline, **{"runs": 10} | parts
    )


@pytest.mark.parametrize(
    ("parts", "holds"),
    [
        ({"forbid": ["metal = tin and t > 50"]}, lambda t, n, m: not (m == 0 and t > 50)),
        ({"forbid": ["t >= 50 and n >= 3"]}, lambda t, n, m: not (t >= 50 and n >= 3)),
        ({"forbid": ["n = 2 or 30 < t < 50"]}, lambda t, n, m: n != 2 and not 30 < t < 50),
        ({"forbid": ["not (t > 30 or n != 1)"]}, lambda t, n, m: t > 30 or n != 1),
        (
            {"forbid": ["(t - 20)*(n + 1) > 90 and metal != 'lead and tin'"]},
            lambda t, n, m: (t - 20) * (n + 1) <= 90 or m == 1,
        ),
        ({"constraints": ["t*n <= 200"]}, lambda t, n, m: t * n <= 200),
        ({"constraints": ["n + 2*`metal=tin` <= 5"]}, lambda t, n, m: n + 2 * (m == 0) <= 5),
        ({"constraints": ["sqrt(t - 40) >= 1"]}, lambda t, n, m: t >= 41),
        ({"constraints": ["10 <= t/n <= 20"]}, lambda t, n, m: 10 <= t / n <= 20),
    ],
)
def test_conditions_against_python(parts, holds):
    region = numerics(Problem(MIXED, runs=4, criterion="maximin", **parts)).region
    points = np.array(list(itertools.product(range(20, 81, 5), range(1, 6), range(2))), float)
    assert region.contains(region.axes.scaled(points)).tolist() == [holds(*x) for x in points]
    assert all(
        holds(*x)
        for x in region.axes.natural(region.sample(300, np.random.default_rng(0))).round(9)
    )


def test_a_ratio_is_its_linear_form_and_a_log_factor_is_not():
    ratio = numerics(Problem(cube(2, 1, 5), runs=4, model=LINEAR, constraints=["x1/x2 <= 0.5"]))
    assert ratio.region.shape is None and ratio.region.extent[1, 0] == pytest.approx(1.5 / 4)
    factors = [Factor("a", 1, 100, scale="log"), Factor("b", 0, 100)]
    points = solve(
        Problem(factors, runs=6, model=QUADRATIC, constraints=["a + b <= 101"])
    ).design.points
    assert (
        points.sum(axis=1).max() == pytest.approx(101) and (points.sum(axis=1) <= 101 + 1e-8).all()
    )


def test_the_optimum_on_a_disc():
    """Kiefer (1961): a sixth at the centre, and the rest evenly on the circle."""
    problem = Problem(cube(2, -1, 1), runs=6, model=QUADRATIC, constraints=["x1^2 + x2^2 <= 1"])
    angles = 2 * np.pi * np.arange(5) / 5
    best = d_value(
        quadratic(np.vstack([[0, 0], np.column_stack([np.cos(angles), np.sin(angles)])]))
    )
    result = solve(problem)
    assert result.value == pytest.approx(best, rel=1e-5)
    assert np.sort(np.linalg.norm(result.design.points, axis=1))[1:] == pytest.approx(1, abs=1e-5)
    weights = solve(replace(problem, kind="approximate"), time_limit=None)
    assert weights.value == pytest.approx(best, rel=1e-4)


def test_at_most_two_of_four_ingredients():
    """The simplex lattice is optimal even with no such limit."""
    names = ["x1", "x2", "x3", "x4"]
    problem = Problem(
        cube(4),
        runs=10,
        model=QUADRATIC,
        constraints=[" + ".join(names) + " = 1"],
        at_most=[AtMost(2, names)],
    )
    points = solve(problem).design.points
    assert sorted((points != 0).sum(axis=1)) == [1] * 4 + [2] * 6
    assert set(points.round(3).ravel()) == {0, 0.5, 1}
    three = Design(names, np.vstack([points[1:], [0.2, 0.3, 0.5, 0]]))
    assert evaluate(problem, three).violations == (
        "the limit of 2 factors other than 0 is broken in row 10",
    )
    with pytest.raises(ProblemError, match=r"x1\*x2\*x3"):
        replace(problem, model=Model(terms=[*names, "x1*x2*x3"]))


def test_a_table_loses_the_rows_that_are_forbidden():
    table = {"x1": grid(2, 3)[:, 0].tolist(), "x2": grid(2, 3)[:, 1].tolist()}
    problem = Problem(cube(2), runs=4, model=LINEAR, candidates=table, forbid=["x1*x2 > 0.4"])
    assert len(numerics(problem).region.table.rows) == 6


@pytest.mark.parametrize("corners", [6, 3000])
def test_the_kernel_finds_the_nearest_point_of_an_outline(corners):
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, corners, endpoint=False)
    radii = 0.33 + 0.12 * np.sin(7 * angles) + 0.01 * rng.random(corners)
    ring = (
        ELL
        if corners == 6
        else 0.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    )
    region = numerics(in_field(outline=Outline(NAMES, ring))).region
    border = curves_of(region.shape).border
    points = np.vstack(
        [rng.random((200, 2)), rng.choice(np.array(ring), 200) + 1e-3 * rng.normal(size=(200, 2))]
    )
    found = np.array([math.hypot(*offset(border, *x)) for x in points])
    distances = shapely.distance(shapely.Polygon(ring), shapely.points(points))
    assert (found == 0).tolist() == (distances == 0).tolist()
    assert found[distances < 0.004] == pytest.approx(distances[distances < 0.004], abs=1e-12)


@pytest.mark.parametrize(
    ("method", "privacy"),
    [
        ("auto", None),
        ("auto", Privacy("min-distance", 0.25)),
        ("auto", Privacy("bridge", 0.04)),
        ("psa", Privacy("min-distance", 0.2)),
        ("psa", Privacy("bridge", 0.04)),
    ],
)
def test_runs_stay_in_a_field_with_a_pond(method, privacy):
    result = solve(in_field(privacy=privacy), method=method)
    assert shapely.distance(FIELD, shapely.points(result.design.points)).max() < 1e-9
    assert result.efficiency_bound is None or result.efficiency_bound <= 1
    if privacy is None:  # All five corners of the hull are worth a run.
        assert cdist(np.delete(ELL, 3, axis=0), result.design.points).min(axis=1).max() < 1e-6


def test_a_margin_and_what_fits():
    """Two runs in the L are furthest apart at the ends of its arms."""
    outline = Outline(NAMES, [[*x, 5] for x in [*ELL[::-1], ELL[0], ELL[0]]], margin=0.1)
    problem = in_field("maximin", outline, runs=2, privacy=Privacy("min-distance", 0.5))
    fit = what_fits(problem)
    assert fit.largest_delta == pytest.approx(0.8 * 2**0.5, rel=1e-3)
    clearance = shapely.distance(shapely.Polygon(ELL).boundary, shapely.points(fit.fullest.points))
    assert clearance.min() >= 0.1 - 1e-9 and pdist(fit.fullest.points).min() >= 0.5 - 1e-9


def test_criteria_average_over_the_true_region():
    cells = grid(2, 400, 1 / 800, 799 / 800)
    cells = cells[shapely.contains_xy(FIELD, *cells.T)]
    points = cells[np.random.default_rng(0).choice(len(cells), 10)]
    distances, f, g = cdist(cells, points).min(axis=1), quadratic(points), quadratic(cells)
    variance = (g @ np.linalg.inv(f.T @ f / 10) * g).sum(axis=1).mean()
    for name, expected in (
        ("I", 1 / variance),
        ("minimax", distances.max()),
        ("coverage", (distances**2).mean()),
    ):
        assert numerics(in_field(name)).criterion.value(points) == pytest.approx(expected, rel=0.01)


def test_natural_units_measure_on_the_ground():
    factors = [Factor("x1", 0, 100), Factor("x2", 0, 1)]
    problem = Problem(factors, runs=3, criterion="maximin", units="natural")
    assert solve(problem).value == pytest.approx(math.hypot(50, 1), rel=1e-6)


def test_the_plane_keeps_the_length_of_a_degree():
    """At 45° a degree of latitude is 111,132 m and one of longitude 78,847 m."""
    plane, degrees = (
        TangentPlane(179.9, 45),
        np.array([[179.9, 44.95], [179.9, 45.05], [179.85, 45], [-179.95, 45]]),
    )
    metres = plane.to_metres(degrees)
    assert math.dist(*metres[:2]) == pytest.approx(11113.2, rel=2e-5)
    assert math.dist(*metres[2:]) == pytest.approx(2 * 7884.7, rel=2e-5)
    assert plane.to_degrees(metres) == pytest.approx(degrees, abs=1e-10)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (
            {"outline": Outline(NAMES, [[0, 0], [1, 1], [1, 0], [0, 1]])},
            r"crosses itself at \(0.5, 0.5\)",
        ),
        ({"outline": Outline(NAMES, [[0, 0], [1, 1], [2, 2]])}, "no area"),
        ({"outline": Outline(NAMES, [[0, 0], [1], "ab"])}, "not a list of corners"),
        ({"outline": Outline(NAMES, ELL, holes=[[[2, 2], [3, 2], [3, 3]]])}, "hole at"),
        ({"outline": Outline(NAMES, ELL, margin=0.3)}, "smaller margin"),
        ({"outline": Outline(NAMES, np.add(ELL, 5))}, "outside the ranges"),
        ({"outline": Outline(["x1", "x1"], ELL)}, "two different"),
        ({"outline": Outline(NAMES, np.multiply(ELL, 30), degrees=True)}, "km from its middle"),
        ({"constraints": ["x1^2 + x2^2 = 1"]}, "equation that is not linear"),
        (
            {"constraints": ["x1*x2 >= 0.6", "x1^2 + x2^2 <= 1", "x2^3 <= 2"]},
            r'no point .*0.6" and .*<= 1" seem to conflict',
        ),
        ({"forbid": ["x1 > 0.5 and"]}, "not a comparison"),
        ({"forbid": ["x1 != 0.5"]}, "one value"),
        ({"at_most": [AtMost(1, ["x1", "x3"])]}, "x3"),
        ({"units": "metres"}, "design.units"),
    ],
)
def test_faults_are_named(parts, words):
    with pytest.raises(ProblemError, match=words):
        Problem(cube(2), runs=4, criterion="maximin", **parts)
