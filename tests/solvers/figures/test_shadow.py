from dataclasses import replace

import numpy as np
import pytest
import shapely

import elbowroom
from elbowroom import AtMost, Design, Factor, Model, Outline, Privacy, Problem
from elbowroom.figures.layers.runs import LAYERS
from elbowroom.figures.marks import Dots, Shape, strokes
from elbowroom.figures.views.scene import Composer, Scene
from elbowroom.figures.views.views import Look, compose, views_of
from fields import EDGE, POND

SIDES = ["east", "north"]
FIELD = Problem(
    [Factor(name) for name in SIDES],
    runs=4,
    model=Model("linear"),
    outline=Outline(SIDES, EDGE, holes=[POND]),
    privacy=Privacy("min-distance", 60, units="natural"),
)
RUNS = Design(SIDES, [[0, 0], [300, 100], [100, 300], [100, 100]])
AREA = shapely.Polygon(EDGE, [POND])


def cube(names, **more):
    return Problem([Factor(x, 0, 1) for x in names], runs=8, model=Model("linear"), **more)


def panel_of(problem, design=None, look=Look("pair"), **more):  # noqa: B008
    subject = Composer().subject(Scene(problem, design, **more), frozenset(LAYERS) - {"prices"})
    return compose(subject, look).panels[0]


def area_of(panel, words):
    ink = next(key.ink for key in panel.keys if key.words == words)
    rings = next(x.lines for x in panel.marks if isinstance(x, Shape) and x.fill == ink)
    return shapely.build_area(shapely.MultiLineString(rings))


@pytest.mark.parametrize("factors", [(0, 1), (1, 0)])
def test_nothing_is_drawn_beyond_the_outline_or_in_its_hole(factors):
    lopsided = [[0, 0], [300, 0], [300, 120], *EDGE[3:]]
    problem = replace(FIELD, outline=Outline(SIDES, lopsided, holes=[POND]))
    panel = panel_of(problem, RUNS, Look("pair", factors))
    words = {key.words.partition(",")[0] for key in panel.keys}
    assert {
        "room for one more run",
        "privacy sets",
        "power diagram",
        "prediction variance",
    } <= words
    field = shapely.Polygon(lopsided, [POND]).buffer(1e-6)
    for mark in panel.marks:
        places = mark.places if isinstance(mark, Dots) else strokes(mark.lines)[0]
        assert shapely.contains_xy(field, 300 * places[:, factors]).all()


def test_the_margin_is_the_band_along_every_edge():
    panel = panel_of(replace(FIELD, outline=replace(FIELD.outline, margin=10)))
    band = AREA.intersection(AREA.boundary.buffer(10))
    assert area_of(panel, "margin").area * 300**2 == pytest.approx(band.area, rel=1e-3)


def test_what_a_curved_limit_or_a_ban_excludes_is_shaded():
    for names in ("xy", "xyzw"):
        ball = panel_of(cube(names, constraints=["^2 + ".join(names) + "^2 <= 1"]))
        assert area_of(ball, "excluded").area == pytest.approx(1 - np.pi / 4, abs=1e-3)
    panel = panel_of(cube("xyz", forbid=["x > 0.8 and y > 0.5", "x < 0.3 and z > 0.9"]))
    assert area_of(panel, "excluded").bounds == pytest.approx((0.8, 0.5, 1, 1), abs=0.005)
    partly = area_of(panel, "excluded at some settings of the others")
    assert partly.bounds == pytest.approx((0, 0, 0.3, 1), abs=0.015)
    line = panel_of(cube("x", forbid=["0.2 < x < 0.6"]))
    assert area_of(line, "excluded").bounds == pytest.approx((0.2, 0, 0.6, 1), abs=0.005)


@pytest.mark.parametrize(
    "more",
    [
        {"constraints": ["a + b + c = 1"], "at_most": [AtMost(2, list("abc"))]},
        {"constraints": ["a + b + c = 1", "a*b <= 0.1"], "privacy": Privacy("min-distance", 0.1)},
        {"outline": Outline(["c", "a"], np.array(EDGE) / 300), "privacy": Privacy("bridge", 0.05)},
    ],
)
def test_every_view_shows_the_runs_of_a_shaped_region(more):
    problem, design = cube("abc", **more), Design("abc", np.eye(3))
    for view in set(views_of(problem)) - {"matrix"}:
        assert sorted(panel_of(problem, design, Look(view)).rows) == [0, 1, 2]


def test_a_run_in_the_hole_is_crossed():
    design = Design(SIDES, [[50, 50], *RUNS.points[1:]])
    panel = panel_of(FIELD, design, is_broken=True)
    (crosses,) = (x for x in panel.marks if isinstance(x, Dots) and x.symbol == "cross")
    assert 300 * crosses.places == pytest.approx(np.array([[50, 50]]))


def test_diagnostics_cover_the_true_region_and_the_report_states_it(tmp_path):
    problem = replace(FIELD, privacy=None, forbid=["east > 250 and north < 50"])
    grid = np.stack(np.meshgrid(*[np.arange(0.5, 300)] * 2), axis=-1).reshape(-1, 2)
    grid = grid[shapely.contains_xy(AREA - shapely.box(250, 0, 300, 50), grid)]
    runs, places = (np.column_stack([np.ones(len(x)), x]) for x in (RUNS.points, grid))
    variances = (places @ np.linalg.inv(runs.T @ runs) * places).sum(axis=1)
    found = elbowroom.diagnose(problem, RUNS)
    wanted = np.percentile(variances, [10, 50, 90])
    assert found.estimates.space_variances[[10, 50, 90]] == pytest.approx(wanted, rel=0.02)
    assert found.criteria["I"] == pytest.approx(1 / (4 * variances.mean()), rel=0.01)
    elbowroom.save_report(problem, {"mine": found}, tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text("utf-8")
    assert "within an outline with 1 hole" in text and "No run may have: east &gt; 250" in text
