"""Outlines, forbidden combinations and limits on ingredients, by clicks."""

import itertools
from xml.etree import ElementTree

import pytest
import shapely
from PySide6.QtCore import Qt

from elbowroom import AtMost, Factor, Model, Problem, run_sheet
from elbowroom_app.model.storage.project_file import load_project
from elbowroom_app.window.polygon_dialog import CUT, USE
from fields import EDGE, POND, geodesic, geojson, in_degrees
from map_files import as_geopackage, as_kml, box, projected, written

BEND = [(0, 0), (1, 0), (1, 0.4), (0.4, 0.4), (0.4, 1), (0, 1)]
HOLE = [(0.1, 0.1), (0.3, 0.1), (0.3, 0.3), (0.1, 0.3)]


def draw(user, tool, corners):
    user.click(f"tool.{tool}")
    for corner in (*corners, corners[0]):
        user.point(corner)


def drop_field(user):
    path = user.folder / "field.geojson"
    path.write_text(geojson(in_degrees(EDGE), in_degrees(POND)))
    user.drop(path)
    return path


def test_a_dropped_map_gives_a_sheet_that_is_true_on_the_ground(user):
    source = drop_field(user)
    user.fill({"privacy.delta": "40", "region.outline.margin": "10", "design.runs": "16"})
    user.choose("design.criterion", "D")  # It presses the runs against the margin and the gap.
    user.click("run")
    assert {"outline", "margin", "privacy sets"} <= set(user.legend)
    places = user.export("longitude", "latitude")
    least = min(itertools.starmap(geodesic, itertools.combinations(places, 2)))
    assert len(places) == 16 and least == pytest.approx(40, rel=1e-3)
    field = shapely.Polygon(in_degrees(EDGE), [in_degrees(POND)])
    assert shapely.contains_xy(field, places).all()
    # Here a degree east is half as long as one north, which is close enough to find the nearest.
    stretched = shapely.transform(field.boundary, lambda x: x * [0.5, 1])
    ways = shapely.shortest_line(stretched, shapely.points(places * [0.5, 1]))
    margins = [geodesic(*(shapely.get_coordinates(way) / [0.5, 1])) for way in ways]
    assert min(margins) == pytest.approx(10, rel=2e-3)

    path = user.answer("runs.gpx")
    user.click("export")
    points = ElementTree.parse(path).findall("{*}wpt")
    assert [[float(x.get("lon")), float(x.get("lat"))] for x in points] == places.tolist()

    path = user.answer("field.elbowroom")
    user.click("save")
    source.unlink()
    project = load_project(path)
    assert project.document.problem == user.session.problem
    assert run_sheet(project.entry.problem, project.entry.design)["latitude"] == [*places[:, 1]]


def test_a_drawn_bend_stays_bent_and_takes_a_hole(user):
    user.click("start.model")
    user.fill({"region.constraints": "x1 + x2 <= 19"})
    draw(user, "draw", BEND)
    draw(user, "hole", HOLE)
    user.drag((0.4, 0.4), (0.5, 0.5))
    user.drag((0.3, 0.3), (0.3, 0.1))  # Onto its neighbour.
    problem = user.problem()
    assert problem.outline.corners == ((0, 0), (10, 0), (10, 4), (5, 5), (4, 10), (0, 10))
    assert problem.outline.holes == (((1, 1), (3, 1), (1, 3)),) and not problem.constraints
    user.click("tool.shape")
    user.click("run")
    field = shapely.Polygon(problem.outline.corners, problem.outline.holes).buffer(1e-8)
    user.drag(user.entry.design.points[-1] / 10, (0.8, 0.9))
    assert user.entry.name == "moved by hand" and not user.entry.violations
    assert shapely.contains_xy(field, user.export("x1", "x2")).all()

    draw(user, "draw", [(0, 0), (1, 1), (1, 0), (0, 1)])
    assert "cross itself" in user.message and user.problem() == problem


def test_dragging_a_corner_of_a_map_moves_nothing_else(user):
    drop_field(user)
    before = user.session.problem
    user.click("tool.shape")
    handles = [x.corners for x in user.canvas.tool.polygons]
    user.drag(handles[0][1], (0.8, 0.1))
    after = user.problem()
    moved = [x.corners for x in user.canvas.tool.polygons]
    assert moved[0][1] == pytest.approx([0.8, 0.1], abs=0.01)
    assert moved[1] == pytest.approx(handles[1], abs=1e-12)
    assert after.outline.corners[2:] == before.outline.parts[0][0][2:]
    assert (after.outline.file, after.units) == (None, "natural")


def test_a_map_for_an_open_problem_asks_what_is_unclear(user):
    user.click("start.model")
    (user.folder / "plot.wkt").write_text(shapely.Polygon(in_degrees(EDGE)).wkt)
    user.drop(user.folder / "plot.wkt")
    user.click("Longitude and latitude")
    user.click("x1 and x2")
    assert "take their ranges from plot.wkt, in metres" in user.message
    user.fill({"factors[1].name": "along"})
    assert user.problem().outline.factors == ("along", "x2")
    user.click("region.outline.remove")
    along = user.problem().factors[0]
    assert along.high - along.low == pytest.approx(300, abs=3) and along.unit == "m"


def test_a_combination_is_picked_shaded_and_follows_a_new_name(user):
    factors = [Factor("tin", 20, 80), Factor("metal", categories=["tin", "cast iron"])]
    user.open(Problem(factors, runs=6, model=Model("interactions")))
    user.click("region.forbid.pick")
    user.choose("forbid.metal.sign", "=")
    user.choose("forbid.tin.sign", ">")
    user.click("forbid.ok")
    assert user.problem().forbid == ("tin > 50 and metal = tin",) and "excluded" in user.legend
    user.fill({"factors[1].name": "oven temp", "factors[2].name": "alloy"})
    assert user.problem().forbid == ("`oven temp` > 50 and alloy = tin",)
    user.click("run")
    sheet = user.export()
    pairs = list(zip(sheet["alloy"], map(float, sheet["oven temp"]), strict=True))
    assert max(temp for metal, temp in pairs if metal == "tin") == pytest.approx(50)


def test_ingredients_are_limited_and_distances_get_their_units(user):
    user.click("start.mixture")
    user.click("region.more")
    user.click("region.limit")
    user.fill({"factors[1].name": "oil"})
    assert user.problem().at_most == (AtMost(2, ["oil", "x2", "x3"]),)
    user.fill({"region.at_most[1].nonzero": "none"})
    assert user.widget("region.at_most[1].nonzero").property("fault")
    user.click("region.at_most[1].remove")
    user.choose("design.criterion", "maximin")
    user.choose("design.units", "natural")
    assert (user.problem().at_most, user.problem().units) == ((), "natural")


FARM = {"Top": box(5.66, 51.98), "Pond": box(5.662, 51.981, 0.001, 0.001), "Far": box(5.67, 51.98)}


def tick(user, row, column):
    table = user.widget("polygons")
    table.setCurrentCell(row, column)
    user.qtbot.keyClick(table, Qt.Key.Key_Space)


def test_a_farms_polygons_are_shown_chosen_and_walked_through(user):
    shapes = {name: projected(shape, 28992) for name, shape in FARM.items()}
    user.drop(as_geopackage(user.folder, shapes, 28992))
    table = user.widget("polygons")
    rows = [[table.item(j, k).text() for k in (2, 3, 4)] for j in range(3)]
    assert rows[:2] == [["Top", "11.5 ha", ""], ["Pond", "0.765 ha", "inside Top"]]
    assert "Pond lies inside Top" in user.widget("polygons.advice").text()
    tick(user, 1, CUT)
    tick(user, 2, USE)
    user.click("polygons.continue")
    problem = user.problem()
    assert (problem.outline.only, problem.outline.without) == (("Top",), ("Pond",))
    assert problem.criterion == "coverage"
    user.fill({"design.runs": "8"})
    user.click("run")
    user.tab("Run sheet")
    user.click("sheet.walk")
    assert not user.widget("sheet.shuffle").isEnabled()
    places = user.export("longitude", "latitude")
    assert shapely.contains_xy(FARM["Top"].difference(FARM["Pond"]), places).all()
    walk = run_sheet(user.entry.problem, user.entry.design, walk=True)
    assert places[:, 1].tolist() == walk["latitude"]

    path = user.answer("farm.elbowroom")
    user.click("save")
    project = load_project(path)
    assert project.document.problem == user.session.problem and not project.entry.violations


def test_a_map_is_given_its_system_and_then_takes_points(user):
    user.drop(written(user.folder, "plot.wkt", projected(FARM["Top"], 28992).wkt))
    user.fill({"region.outline.crs": "EPSG:28992"})
    places = itertools.product([5.661, 5.662, 5.664], [51.9805, 51.981, 51.982])
    wells = {f"well {k}": shapely.Point(place) for k, place in enumerate(places)}
    user.drop(as_kml(user.folder, wells))
    user.click("Candidates to choose from")
    user.fill({"design.runs": "3"})
    user.click("run")
    assert len(set(user.export()["name"]) & set(wells)) == 3
    user.drop(written(user.folder, "farm.gml", '<a xmlns="http://www.opengis.net/gml"/>'))
    assert "it is GML, which is not read" in user.message
