"""Runs and candidates by longitude and latitude, and sites in walking order."""

import itertools
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

import elbowroom
from elbowroom import Blocks, Design, Factor, Model, Outline, Problem, ProblemError, load_outline
from elbowroom.checker import violations
from elbowroom.validated.problem import numerics
from elbowroom_app import cli
from map_files import FORMATS, SIDES, as_geojson, as_kml, box, on, projected, written

FIELD = box(5.66, 51.98)
PLACES = np.array([[5.6606, 51.9805], [5.6648, 51.9807], [5.6608, 51.9828], [5.663, 51.9815]])
SQUARE = Outline(SIDES, [[0, 0], [100, 0], [100, 100], [0, 100]])


def outline_in(folder, code):
    (folder := folder / "field").mkdir()
    return load_outline(as_geojson(folder, {"a": projected(FIELD, code)}, code), SIDES)


def degrees_of(problem, points):
    sheet = elbowroom.run_sheet(problem, Design(SIDES, points))
    return np.column_stack([sheet["longitude"], sheet["latitude"]])


@pytest.mark.parametrize("code", [4326, 28992])
@pytest.mark.parametrize(
    "headings",
    ["lon lat", "decimalLongitude decimalLatitude", "GPS_Long GPS_Lat", "X Y", "east north"],
)
def test_degrees_are_never_taken_for_metres(tmp_path, headings, code):
    outline, table = outline_in(tmp_path, code), dict(zip(headings.split(), PLACES.T, strict=True))
    problem = on(outline, existing=table, runs=6)
    done = numerics(problem).earlier.natural
    assert degrees_of(problem, done) == pytest.approx(PLACES, abs=1e-8)
    with pytest.raises(ProblemError, match="swapped"):
        on(outline, existing=dict(zip(table, PLACES.T[::-1], strict=True)), runs=6)


def test_metres_stay_metres_and_degrees_need_a_known_system(tmp_path):
    metres = {"east": [5.7, -100, 30], "north": [52, 10, -20]}
    problem = on(outline_in(tmp_path, 4326), existing=metres)
    assert numerics(problem).earlier.natural.T.tolist() == list(metres.values())
    with pytest.raises(ProblemError, match="no place on the globe"):
        on(SQUARE, existing={"lon": [5.66], "lat": [51.98]})


@pytest.mark.parametrize(("code", "key"), [(28992, "existing"), (4326, "candidates")])
def test_stated_coordinates_stay_beside_degrees_that_differ(tmp_path, code, key):
    outline = outline_in(tmp_path, code)
    own = numerics(on(outline)).ground.whole.centroid.coords[0] + np.array([[0, 0], [9, 5], [5, 9]])
    table = dict(zip([*SIDES, "lon", "lat"], [*own.T, *PLACES[:3].T], strict=True))
    numeric = numerics(on(outline, runs=3 + (key == "existing"), **{key: table}))
    kept = numeric.earlier.scaled if key == "existing" else numeric.region.table.rows
    assert numeric.axes.natural(kept) == pytest.approx(own)
    assert "do not match east and north, which were used" in str(numeric.notices)


@pytest.mark.parametrize("write", FORMATS)
def test_the_points_of_a_map_file_are_candidates_and_runs(tmp_path, write):
    code = 4326 if write is as_kml else 32631
    points = dict(zip("abcd", projected(shapely.points(PLACES), code), strict=True))
    table = elbowroom.load_table(path := write(tmp_path, points, code))
    assert table.columns[2] == tuple("abcd") or table.columns[3] == tuple("abcd")
    problem = on(outline_in(tmp_path, 28992), candidates=table)
    design = elbowroom.load_design(problem, path)
    assert not violations(problem, design)
    assert degrees_of(problem, design.points) == pytest.approx(PLACES, abs=1e-8)
    assert not any("candidate" in name for name in elbowroom.run_sheet(problem, design))


@pytest.mark.parametrize("ending", ["gpx", "kml", "geojson", "csv"])
def test_a_sheet_of_candidates_is_read_back_from_every_format(tmp_path, ending):
    sites = {"lon": PLACES[:, 0] + 1e-5 / 3, "lat": PLACES[:, 1]}
    problem = on(outline_in(tmp_path, 4326), candidates=sites)
    numeric = numerics(problem)
    design = Design(SIDES, numeric.axes.tidy(numeric.region.table.rows))
    elbowroom.save_design(problem, design, tmp_path / f"runs.{ending}")
    again = elbowroom.load_design(problem, tmp_path / f"runs.{ending}")
    assert not violations(problem, again) and again.points == pytest.approx(design.points, abs=1e-9)


def test_a_waypoints_comment_begins_with_its_settings(tmp_path):
    factors = [*map(Factor, SIDES), Factor("depth", categories=["<5", "deep"])]
    problem = Problem(factors, runs=2, criterion="coverage", outline=outline_in(tmp_path, 4326))
    elbowroom.save_design(problem, Design([*SIDES, "depth"], [[1, 2, 0]]), tmp_path / "a.gpx")
    (point,) = ElementTree.parse(tmp_path / "a.gpx").findall("{*}wpt")
    assert [x.tag.partition("}")[2] for x in point] == ["name", "cmt", "desc"]
    assert point[1].text == "depth = <5, run = 1, east = 1, north = 2"


def length(way):
    return np.linalg.norm(np.diff(way, axis=-2), axis=-1).sum(axis=-1)


def walk(problem, points, **options):
    sheet = elbowroom.run_sheet(problem, Design(SIDES, points), walk=True, **options)
    return np.column_stack([sheet[name] for name in SIDES])


def test_a_walk_is_nearly_the_shortest():
    rng, orders = np.random.default_rng(1), np.array(list(itertools.permutations(range(7))))
    for _ in range(20):
        points = rng.uniform(0, 100, (7, 2))
        way = walk(on(SQUARE, runs=7), points)
        assert sorted(way.tolist()) == sorted(points.tolist())
        assert length(way) <= 1.1 * length(points[orders]).min()
    grid = rng.permutation(np.mgrid[0:100:5, 0:100:5].reshape(2, -1).T)
    assert length(walk(on(SQUARE, runs=400), grid)) <= 1.15 * 5 * 399


def test_a_walk_leaves_done_runs_first_and_blocks_whole():
    points = np.array([[x, 0.0] for x in (50, 10, 90, 30, 70, 20, 80, 40)])
    going_on = on(SQUARE, runs=8, existing={"east": [50, 10], "north": [0, 0]})
    east = walk(going_on, points)[:, 0].tolist()
    assert east[:2] == [50, 10] and sorted(east[2:]) in (east[2:], east[:1:-1])
    in_days = on(SQUARE, runs=8, criterion="D", model=Model("linear"), blocks=Blocks(sizes=[4, 4]))
    days = walk(in_days, points).reshape(2, 4, 2)
    assert length(days).tolist() == [80, 60]


def test_a_walk_needs_an_outline_and_no_shuffle(tmp_path, capsys):
    line = Problem([Factor("x", 0, 1)], runs=2, criterion="maximin")
    with pytest.raises(ProblemError, match="no outline to walk through"):
        elbowroom.run_sheet(line, Design(["x"], [[0], [1]]), walk=True)
    sites = {"east": [50, 10, 90, 30, 70], "north": [1, 2, 3, 5, 4]}
    elbowroom.save_problem(replace(on(SQUARE, runs=5), candidates=sites), tmp_path / "p.toml")
    out = written(tmp_path, "runs.csv", "")
    command = ["solve", str(tmp_path / "p.toml"), "--out", str(out), "--walk"]
    assert cli.main([*command, "--shuffle", "1"]) != 0
    assert "both random order and walking order" in capsys.readouterr().err
    assert cli.main(command) == 0
    assert elbowroom.load_table(out).columns[2] in (tuple("25143"), tuple("34152"))
