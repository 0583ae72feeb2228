"""Whatever system a map is in, its distances and waypoints are those of the ground."""

import itertools
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import shapely

import elbowroom
from elbowroom import Design, Factor, Outline, Problem, ProblemError, load_outline
from elbowroom.validated.problem import numerics
from elbowroom_resources import FIRST_EXAMPLE
from map_files import (
    EARTH,
    IN_ANY_SYSTEM,
    SIDES,
    as_geojson,
    as_geopackage,
    as_kml,
    as_shapefile,
    as_wkt,
    box,
    on,
    projected,
    written,
)
from release import trimming

FIELD = box(9.1, 51.4)


def corners_of(problem):
    """In the factors' units, and as the run sheet's longitude and latitude."""
    corners = shapely.get_coordinates(numerics(problem).ground.whole)[:-1]
    sheet = elbowroom.run_sheet(problem, Design(SIDES, corners))
    places = [[sheet[x] for x in names] for names in (SIDES, ("longitude", "latitude"))]
    return np.transpose(places, (0, 2, 1))


def assert_true_on_the_ground(problem, field, metres=1.0, within=0.05):
    truth = shapely.get_coordinates(field)[:-1]
    corners, degrees = corners_of(problem)
    misses = np.array([[EARTH.inv(*a, *b)[2] for a in degrees] for b in truth])
    assert misses.min(axis=1).max() < within
    corners = corners[misses.argmin(axis=1)]
    for j, k in itertools.combinations(range(len(truth)), 2):
        apart = metres * np.linalg.norm(corners[j] - corners[k])
        assert apart == pytest.approx(EARTH.inv(*truth[j], *truth[k])[2], rel=0.005)


def random_fields(count):
    """One field of some 400 m, set down at a random place in each system's area of use."""
    rng, kinds = np.random.default_rng(29), ["PROJECTED_CRS", "GEOGRAPHIC_2D_CRS", "COMPOUND_CRS"]
    systems = pyproj.database.query_crs_info("EPSG", kinds)
    for k in rng.permutation(len(systems)):
        west, south, east, north = systems[k].area_of_use.bounds
        across, up = rng.uniform(0.3, 0.7, 2)
        middle = west + across * ((east - west) % 360 or 360), south + up * (north - south)
        ends = [
            EARTH.fwd(*middle, *way)[:2] for way in ((10, 200), (80, 260), (200, 150), (300, 90))
        ]
        try:
            way = pyproj.Transformer.from_crs(4326, int(systems[k].code), always_xy=True)
        except pyproj.exceptions.ProjError:  # PROJ lacks a few methods.
            continue
        corners = way.transform(*np.transpose(ends))
        back = np.transpose(way.transform(*corners, direction="INVERSE"))
        if not np.allclose(back, ends, rtol=0, atol=1e-5):
            continue  # At the border of a change of datum, PROJ goes one way and returns another.
        yield systems[k].code, shapely.Polygon(ends), shapely.Polygon(np.transpose(corners))
        if (count := count - 1) == 0:
            return


def test_one_field_in_a_hundred_systems_and_in_each_format(tmp_path):
    for code, truth, field in random_fields(100):
        outlines = []
        for write in IN_ANY_SYSTEM:
            # Esri's dialect of WKT cannot describe every system.
            more = ["WKT2_2019"] if write is as_shapefile else []
            outlines.append(load_outline(write(tmp_path, {"a": field}, code, *more), SIDES))
        outlines.append(load_outline(as_kml(tmp_path, {"a": truth}), SIDES))
        # Outlines that are equal but for their files need only one check.
        for outline in {replace(x, file=None) for x in outlines}:
            assert_true_on_the_ground(on(outline, "m"), truth, within=0.2)


@pytest.mark.parametrize(
    ("system", "place"),
    [
        ("EPSG:2263+5703", (-73.95, 40.72)),  # Feet, with heights in metres.
        ("EPSG:4277", (-1.2, 52.3)),  # An older datum.
        ("EPSG:27572", (2.5, 47)),  # Grads from Paris.
        ("EPSG:31281", (10.5, 47.2)),  # The meridian of Ferro.
        ("ESRI:54008", (-74.15, 40.58)),  # It keeps areas, and shears.
        ("EPSG:3395", (24.9, 60.2)),
        ("EPSG:3857", (17, 0.1)),
    ],
)
def test_a_prj_file_in_esris_dialect_is_understood(tmp_path, system, place):
    path = as_shapefile(tmp_path, {"a": projected(box(*place), system)}, system)
    assert_true_on_the_ground(on(load_outline(path, SIDES), "m"), box(*place), within=3)


def test_a_faithful_projection_keeps_its_coordinates_and_its_unit(tmp_path):
    field = projected(truth := box(-73.95, 40.72), 2263)
    problem = on(load_outline(as_geojson(tmp_path, {"a": field}, 2263), SIDES))
    assert numerics(problem).ground.whole.equals(field)
    assert [x.unit for x in numerics(problem).axes.factors] == ["ft", "ft"]
    assert any("is in ft" in notice for notice in numerics(problem).notices)
    assert_true_on_the_ground(problem, truth, 0.3048)


@pytest.mark.parametrize("code", [4326, 25832])
def test_distances_are_in_the_factors_unit(tmp_path, code):
    outline = load_outline(as_geojson(tmp_path, {"a": projected(FIELD, code)}, code), SIDES)
    for unit, metres in (("km", 1000), ("feet", 0.3048)):
        assert_true_on_the_ground(on(outline, unit), FIELD, metres)
    with pytest.raises(ProblemError, match="north is in ft, and the outline in km"):
        Problem([Factor("east", unit="km"), Factor("north", unit="ft")], runs=2, outline=outline)
    with pytest.raises(ProblemError, match="east is in kg"):
        on(outline, "kg")


@pytest.mark.parametrize("code", [25832, 3857, 4314])
def test_a_system_may_be_stated_for_a_file_or_for_corners(tmp_path, code):
    field, crs = projected(FIELD, code), f"EPSG:{code}"
    read = on(load_outline(written(tmp_path, "a.wkt", field.wkt), SIDES, crs=crs))
    typed = on(Outline(SIDES, shapely.get_coordinates(field), crs=crs))
    for problem in (read, typed):
        assert_true_on_the_ground(problem, FIELD)
        elbowroom.save_problem(problem, tmp_path / "p.toml")
        assert elbowroom.load_problem(tmp_path / "p.toml") == problem


def test_each_feature_may_name_its_own_system(tmp_path):
    fields = {25832: FIELD, 3857: box(9.11, 51.4)}
    shapes = [
        projected(x, code).__geo_interface__
        | {"crs": {"type": "EPSG", "properties": {"code": code}}}
        for code, x in fields.items()
    ]
    path = written(tmp_path, "a.json", json.dumps({"geometries": shapes}))
    wanted = projected(shapely.MultiPolygon(list(fields.values())), 25832)
    whole = numerics(on(load_outline(path, SIDES))).ground.whole
    assert whole.hausdorff_distance(wanted) < 1e-3


@pytest.mark.parametrize(
    "name", ["CRS84", "http://www.opengis.net/gml/srs/epsg.xml#4326", "EPSG::102100"]
)
def test_a_system_may_be_spelt_loosely(tmp_path, name):
    field = projected(FIELD, 3857 if "102100" in name else 4326)
    crs = {"crs": {"type": "name", "properties": {"name": name}}}
    path = written(tmp_path, "a.json", json.dumps(field.__geo_interface__ | crs))
    assert_true_on_the_ground(on(load_outline(path, SIDES)), FIELD)


def test_a_system_that_is_unknown_or_wrong_is_never_guessed_at(tmp_path):
    path = as_wkt(tmp_path, {"a": projected(FIELD, 25832)}, 999_999)
    assert "EPSG:999999, is not known" in load_outline(path, SIDES).notices[0]
    for crs, words in (
        ("foo", "not a known"),
        ("EPSG:5703", "not a known"),
        ("EPSG:4326", "not those"),
    ):
        with pytest.raises(ProblemError, match=words):
            load_outline(path, SIDES, crs=crs)
    with pytest.raises(ProblemError, match="could be longitude and latitude"):
        load_outline(as_geojson(tmp_path, {"a": FIELD}, 25832), SIDES)


def test_a_coarse_change_of_datum_is_told(tmp_path):
    def notices(code, *place):
        path = as_geopackage(tmp_path, {"a": box(*place)}, code)
        return " ".join(numerics(on(load_outline(path, SIDES))).notices)

    assert "accurate to about" in notices(4209, 25, -22)  # Arc 1950.
    assert "far outside the area of Arc 1950" in notices(4209, 25, 50)
    assert "hundreds of metres" in notices(4003, 140, -30)  # Only its ellipsoid is known.
    assert notices(4258, 9, 51) == notices(4326, 9, 51) == ""


def test_a_long_edge_in_degrees_follows_its_parallel(tmp_path):
    state = box(-109, 37, 3, 2)
    ground = numerics(on(load_outline(as_geojson(tmp_path, {"a": state}), SIDES))).ground
    step = 0.1 / 111_000
    places = np.array([[-107.4, y + k * step] for y in (37, 39) for k in (-1, 1)])
    inside = shapely.contains_xy(ground.whole, ground.frame.from_degrees(places))
    assert inside.tolist() == [False, True, True, False]
    typed = Outline(SIDES, shapely.get_coordinates(state), crs="EPSG:4326")
    assert numerics(on(typed)).ground.whole.equals(ground.whole)


def test_an_outline_that_was_stored_in_degrees_keeps_its_straight_edges():
    stored = Outline(SIDES, parts=[[shapely.get_coordinates(box(-109, 37, 3, 2))]], degrees=True)
    numeric = numerics(on(stored))
    assert len(numeric.ground.whole.exterior.coords) == 5
    assert "straight on the ground" in numeric.notices[0]


_PROGRAM = """
import sys
sys.modules |= dict.fromkeys({left_out})
import elbowroom as er
er.load_problem(sys.argv[1])
assert "pyproj" not in sys.modules

import pyproj
made = pyproj.Transformer.from_crs
def watched(*arguments, **options):
    assert not pyproj.network.is_network_enabled()
    return made(*arguments, **options)
pyproj.Transformer.from_crs = watched
pyproj.network.set_network_enabled(True)
assert er.load_outline(sys.argv[2], ["east", "north"]).crs == "EPSG:25832"
assert pyproj.network.is_network_enabled()
"""


def test_pyproj_is_loaded_late_kept_offline_and_needs_nothing_that_the_build_lacks(tmp_path):
    path = as_geopackage(tmp_path, {"a": projected(FIELD, 25832)}, 25832)
    program = _PROGRAM.format(left_out=trimming.UNUSED_MODULES)
    example = FIRST_EXAMPLE.with_stem("soil-samples")
    subprocess.run([sys.executable, "-c", program, example, path], check=True)
