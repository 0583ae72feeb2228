import numpy as np
import pytest
import shapely

from elbowroom import Cost, Design, Factor, Model, Privacy, Problem
from elbowroom.figures.layers.runs import Subject
from elbowroom.figures.marks import Dots, Raster, Shape, Words
from elbowroom.figures.scale import number_text
from elbowroom.figures.terms import term_words
from elbowroom.figures.views.backdrop import Backdrop
from elbowroom.figures.views.frame import Frame
from elbowroom.figures.views.views import Look, compose
from reference import QUADRATIC, cube, grid, quadratic


def figure(problem, points, layers, view="", weights=None):
    design = Design([factor.name for factor in problem.factors], points, weights)
    return compose(
        Subject(Backdrop(problem), Frame.of(problem, design), frozenset(layers)), Look(view)
    )


def marks(panel, kind):
    return [mark for mark in panel.marks if isinstance(mark, kind)]


def test_the_variance_map_spans_the_variance_of_least_squares():
    runs, mesh = grid(2, 3), grid(2, 71)
    variances = np.diag(
        quadratic(mesh) @ np.linalg.solve(quadratic(runs).T @ quadratic(runs), quadratic(mesh).T)
    )
    drawn = figure(Problem(cube(2), runs=9, model=QUADRATIC), runs, ["variance"])
    assert drawn.legend[0].words == f"prediction variance, {variances.min():.2g} to {29 / 36:.2g}"
    darkest = np.vstack(marks(drawn.panels[0], Shape)[-1].lines)
    assert np.abs(darkest - 0.5).min() > 0.4  # It is greatest in the corners.


def test_cost_contours_are_labelled_with_the_cost_along_them():
    problem = Problem(
        cube(2, 0, 10), runs=9, model=QUADRATIC, costs=[Cost("c", "1 + x1 + 2*x2", 999)]
    )
    labels = marks(figure(problem, grid(2, 3), ["costs"]).panels[0], Words)
    assert len(labels) > 3
    assert [float(x.text) for x in labels] == pytest.approx(
        [1 + x.place @ [10, 20] for x in labels]
    )


def test_a_weight_is_the_area_of_its_disc():
    problem = Problem(cube(2), runs=9, model=Model("linear"), kind="approximate")
    weights = np.array([0.1, 0.2, 0.3, 0.4])
    (discs,) = marks(figure(problem, grid(2, 2), ["design"], weights=weights).panels[0], Dots)
    assert discs.sizes**2 / (discs.sizes**2).sum() == pytest.approx(weights)


def test_histograms_count_the_weights_that_are_too_many_to_draw():
    points = grid(2, 301)
    weights = points[:, 0] / points[:, 0].sum()
    problem = Problem(cube(2), runs=10, model=Model("linear"), kind="approximate")
    frame = Frame.of(problem, Design(["x1", "x2"], points, weights))
    assert len(frame.points) < 2000
    assert frame.histograms[0].heights == pytest.approx(
        np.diff(np.linspace(0, 1, 11) ** 2), abs=0.006
    )


def test_bands_cover_just_the_blocked_levels():
    problem = Problem(cube(2), runs=3, model=Model("linear"), privacy=Privacy("bridge", 0.1))
    across, up = marks(
        figure(problem, [[0, 0.5], [0.15, 0.9], [0.7, 0.2]], ["privacy"]).panels[0], Shape
    )
    assert sum(shapely.Polygon(x).area for x in across.lines) == pytest.approx(0.25 + 0.2)
    assert sum(shapely.Polygon(x).area for x in up.lines) == pytest.approx(0.6)


def test_taken_strata_are_shaded():
    problem = Problem(
        cube(2, 0, 4), runs=3, model=Model("linear"), privacy=Privacy("strata", by="floor(x1)")
    )
    (cells,) = marks(figure(problem, [[0.5, 0], [0.2, 1], [2.5, 4]], ["privacy"]).panels[0], Raster)
    assert cells.marked[[8, 26, 44, 62], 30].tolist() == [True, False, True, False]


def test_the_triangle_has_the_pure_blends_at_its_corners():
    parts = [Factor("a", 10, 80), Factor("b", 20, 90), Factor("c", 0, 70)]
    problem = Problem(parts, runs=3, model=Model("linear"), constraints=["a + b + c = 100"])
    places = figure(problem, [[80, 20, 0], [10, 90, 0], [10, 20, 70]], ["design"]).panels[0].places
    assert places == pytest.approx(np.array([[0.5, 0.75**0.5], [0, 0], [1, 0]]))


def test_of_four_ingredients_two_have_a_corner_and_the_others_share_the_third():
    parts = [Factor(name, 0, 1) for name in "abcd"]
    problem = Problem(parts, runs=4, model=Model("linear"), constraints=["a + b + c + d = 1"])
    panel = figure(problem, np.eye(4), ["design"], "triangle").panels[0]
    assert panel.places == pytest.approx(np.array([[1, 0], [0.5, 0.75**0.5], [0, 0], [0, 0]]))
    assert "c + d" in [words.text for words in marks(panel, Words)]


def test_a_cut_cube_has_the_edges_that_euler_allows():
    problem = Problem(cube(3), runs=4, model=Model("linear"), constraints=["x1 + x2 + x3 <= 2.5"])
    edges = marks(figure(problem, grid(3, 2)[:4], ["region"], "solid").panels[0], Shape)[-1].lines
    distinct = {tuple(sorted(map(tuple, edge.round(6)))) for edge in edges}
    assert len(distinct) == 10 + 7 - 2


def test_bands_stop_at_the_edge_of_the_region():
    problem = Problem(
        cube(2),
        runs=3,
        model=Model("linear"),
        privacy=Privacy("bridge", 0.1),
        constraints=["x1 + x2 <= 1"],
    )
    across, _ = marks(figure(problem, [[0.5, 0.1]], ["privacy"]).panels[0], Shape)
    assert sum(shapely.Polygon(x).area for x in across.lines) == pytest.approx(0.2 * 0.5)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (275_000, "275,000"),
        (12_345_678.9, "12,345,679"),
        (5e-5, "0.00005"),
        (-0.0, "0"),
        (1 / 3, "0.333333"),
    ],
)
def test_numbers_are_written_without_an_exponent(value, text):
    assert number_text(value) == text


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("`Reaction time`^2*pH", "Reaction time² × pH"),
        ("`a*b`*kind[x*y]", "a*b × kind[x*y]"),
        ("x^2.5", "x^2.5"),
    ],
)
def test_terms_are_written_for_readers(term, words):
    assert term_words(term) == words


@pytest.mark.parametrize("view", ["pair", "matrix", "solid"])
def test_earlier_runs_outside_the_ranges_are_in_sight(view):
    done = {"x1": [-0.55, 0.5], "x2": [0.5, 2.05], "x3": [0.5, 0.5]}
    problem = Problem(cube(3), runs=10, model=Model("linear"), existing=done)
    runs = np.vstack([np.transpose([*done.values()]), grid(3, 2)])
    drawn = figure(problem, runs, {"earlier", "design", "histograms"}, view)
    for panel in drawn.panels:
        assert ((panel.limits[0] < panel.places) & (panel.places < panel.limits[1])).all()
    if view == "matrix":
        assert len({tuple(x.limits[:, 0]) for x in drawn.panels if x.cell[1] == 0}) == 1
    if view == "pair":
        edges, heights = drawn.panels[0].above
        assert edges[0] < -0.55 < edges[1] and heights[0] == 1 and heights.sum() == 10


def test_a_run_too_far_out_to_be_drawn_is_counted_in_a_note_and_in_no_bar():
    problem = Problem(cube(2), runs=5, model=Model("linear"), existing={"x1": [90], "x2": [0]})
    drawn = figure(problem, [[90, 0], *grid(2, 2)], {"earlier", "design", "histograms"})
    assert "1 of the runs" in drawn.note and drawn.panels[0].above.heights.sum() == 4


def test_runs_on_a_map_have_their_numbers():
    runs = [[1, 1], [0, 0], [0, 1], [0, 0]]
    for unit, wanted in (("m", {"1": [1, 1], "2,4": [0, 0], "3": [0, 1]}), ("°C", {})):
        problem = Problem(cube(2, unit=unit), runs=4, model=Model("linear"))
        (dots,) = marks(figure(problem, runs, {"design", "numbers"}).panels[0], Dots)
        assert dict(zip(dots.names, dots.places.tolist(), strict=False)) == wanted
