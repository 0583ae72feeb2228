import io
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import shapefile
import shapely

import elbowroom
from elbowroom import Design, Factor, Model, Outline, Problem, ProblemError, load_outline
from elbowroom.validated.problem import numerics
from elbowroom_app import cli
from fields import EDGE, ISLAND, POND, geodesic, geojson, in_degrees
from map_files import SIDES, written, zipped

GEOGRAPHIC = pyproj.CRS(4326).to_wkt("WKT1_ESRI")
PARTS = [[in_degrees(EDGE), in_degrees(POND)], [in_degrees(ISLAND)]]
RUNS = Design(SIDES, [[-140, -140], [140, -140], [-140, 140], [-60.5, 0.25]])


def shp(parts, kind="poly"):
    data = io.BytesIO()
    with shapefile.Writer(shp=data, shx=io.BytesIO(), dbf=io.BytesIO()) as writer:
        writer.field("name", "C")
        for rings in parts:
            getattr(writer, kind)([[*ring, ring[0]] for ring in rings])
            writer.record("field")
    return data.getvalue()


def kml(parts):
    def ring(side, corners):
        text = "\n".join(f"{x}, {y},12" for x, y in corners)
        return f"<{side}><LinearRing><coordinates>{text}</coordinates></LinearRing></{side}>"

    polygons = [
        "".join([*(ring("innerBoundaryIs", x) for x in holes), ring("outerBoundaryIs", edge)])
        for edge, *holes in parts
    ]
    body = "".join(f"<Placemark><Polygon>{x}</Polygon></Placemark>" for x in polygons)
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>'


def whole(parts):
    return shapely.MultiPolygon([(edge, holes) for edge, *holes in parts])


def on(outline, **more):
    factors = [Factor(name) for name in SIDES]
    return Problem(factors, runs=4, model=Model("linear"), outline=outline, **more)


FIELD = on(Outline(SIDES, parts=PARTS, degrees=True))
ROWS = [(k, *x) for k, ring in enumerate([PARTS[0][1], *PARTS[1], PARTS[0][0]]) for x in ring]
FILES = {
    "a.geojson": shapely.to_geojson(shapely.force_3d(whole(PARTS), 12)),
    "utf16.json": shapely.to_geojson(whole(PARTS).reverse()).encode("utf-16"),
    "a.kml": kml(PARTS),
    "a.kmz": zipped({"doc.kml": kml(PARTS), "files/icon.png": b"\x89PNG"}),
    "a.wkt": "SRID=4326;" + shapely.force_3d(whole(PARTS), 3).wkt,
    "a.zip": zipped({"f/A.SHP": shp(PARTS), "f/A.PRJ": GEOGRAPHIC, "__MACOSX/f/._A.SHP": "?"}),
    "a.csv": "Ring;Lat;Lon\n" + "".join(f"{k};{y};{x}\n" for k, x, y in ROWS).replace(".", ","),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_field(tmp_path, name):
    outline = load_outline(written(tmp_path, name, FILES[name]), SIDES)
    assert outline.degrees and whole(outline.parts).equals(whole(PARTS))


def test_a_shapefile_in_web_mercator_is_turned_back_into_degrees(tmp_path):
    east, north = np.radians(PARTS[0][0]).T
    ring = 6_378_137 * np.column_stack([east, np.log(np.tan(np.pi / 4 + north / 2))])
    written(tmp_path, "a.shp", shp([[ring.tolist()]]))
    system = pyproj.CRS(3857).to_wkt("WKT1_ESRI")
    outline = load_outline(written(tmp_path, "a.prj", system), SIDES)
    assert outline.degrees
    assert np.array(outline.parts[0][0]) == pytest.approx(np.array(PARTS[0][0]), abs=1e-9)


def test_a_file_that_may_be_in_degrees_is_not_guessed_at(tmp_path):
    path = written(tmp_path, "a.wkt", whole(PARTS).wkt)
    with pytest.raises(ProblemError, match="could be longitude and latitude"):
        load_outline(path, SIDES)
    assert on(load_outline(path, SIDES, degrees=True)).outline.degrees
    assert not load_outline(written(tmp_path, "b.wkt", whole([[EDGE]]).wkt), SIDES).degrees


LAUGHS = '<!DOCTYPE kml [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;">]><kml><name>&b;</name></kml>'
REFUSED = {
    "no polygon, only points": lambda: '{"type": "Point", "coordinates": [1, 2]}',
    "no polygon, only lines": lambda: shp([[EDGE]], "line"),
    "not valid JSON": lambda: geojson(EDGE)[:-9],
    "not a pair of numbers": lambda: geojson([[0, 0], [1, None], [1, 1]]),
    "not lists of rings": lambda: '{"type": "Polygon", "coordinates": 5}',
    "never expanded": lambda: LAUGHS,
    "not valid XML": lambda: kml(PARTS)[:-9],
    "brackets do not match": lambda: "POLYGON ((0 0, 1 0, 1 1)",
    "damaged shapefile": lambda: shp(PARTS)[:-40],
    "2 maps: a.shp and b.shp": lambda: zipped({"a.shp": "", "b.shp": ""}),
    "archive that is damaged": lambda: FILES["a.kmz"][:-30],
    "unpacks to more than 20 MB": lambda: zipped({"doc.kml": bytes(21 << 20)}),
    "larger than 20 MB": lambda: bytes(21 << 20),
    "more than 100,000 corners": lambda: geojson([[0, 0]] * 100_001),
    "no columns of corners among a and b": lambda: "a,b\n1,2\n",
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, words):
    with pytest.raises(ProblemError, match=words):
        load_outline(written(tmp_path, "map", REFUSED[words]()), SIDES)


def test_a_problem_or_a_study_names_the_file_while_that_holds_the_outline(tmp_path):
    (tmp_path / "plans").mkdir()
    source = written(tmp_path, "a.wkt", whole([[EDGE, POND]]).wkt)
    problem, path = on(load_outline(source, SIDES, margin=5)), tmp_path / "plans" / "p.toml"
    elbowroom.save_study(elbowroom.Study(problem), path)
    assert 'file = "../a.wkt"' in path.read_text() and elbowroom.load_study(path).problem == problem
    elbowroom.save_problem(problem, path)
    assert 'file = "../a.wkt"' in path.read_text() and elbowroom.load_problem(path) == problem
    source.write_text(whole([[ISLAND]]).wkt)
    elbowroom.save_problem(problem, path)
    kept = elbowroom.load_problem(path)
    assert kept.outline == replace(problem.outline, file=None) and kept.units == "natural"


def test_a_problem_file_that_could_not_be_read_again_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr("elbowroom.files.problem_file.MAX_BYTES", 300)
    with pytest.raises(ProblemError, match="Keep the outline in a map file"):
        elbowroom.save_problem(FIELD, tmp_path / "p.toml")
    assert not (tmp_path / "p.toml").exists()


def test_the_sheet_is_true_on_the_ground():
    sheet = elbowroom.run_sheet(FIELD, RUNS)
    degrees = np.column_stack([sheet["longitude"], sheet["latitude"]])
    for k in (1, 2, 3):
        apart = np.linalg.norm(RUNS.points[k] - RUNS.points[0])
        assert geodesic(degrees[0], degrees[k]) == pytest.approx(apart, abs=0.003)


def test_each_map_format_has_the_sheets_places(tmp_path):
    problem, sheet = replace(FIELD, title="A <&> B"), elbowroom.run_sheet(FIELD, RUNS)
    wanted = [list(x) for x in zip(sheet["longitude"], sheet["latitude"], strict=True)]
    for ending in ("geojson", "kml", "gpx"):
        elbowroom.save_design(problem, RUNS, tmp_path / f"runs.{ending}")
    features = json.loads((tmp_path / "runs.geojson").read_text())["features"]
    assert [x["geometry"]["coordinates"] for x in features] == wanted
    assert features[3]["properties"] == {"run": 4, "east": -60.5, "north": 0.25}
    places = ElementTree.parse(tmp_path / "runs.kml").findall(".//{*}coordinates")
    assert [list(map(float, x.text.split(","))) for x in places] == wanted
    places = ElementTree.parse(tmp_path / "runs.gpx").findall("{*}wpt")
    assert [[float(x.get("lon")), float(x.get("lat"))] for x in places] == wanted


def test_the_command_line_refuses_a_map_without_degrees_and_spares_its_input(tmp_path, capsys):
    source = written(tmp_path, "a.geojson", geojson(EDGE))
    elbowroom.save_problem(on(load_outline(source, SIDES, degrees=False)), tmp_path / "p.toml")
    for name, words in (("runs.gpx", "no outline in degrees"), ("a.geojson", "it is an input")):
        assert cli.main(["solve", str(tmp_path / "p.toml"), "--out", str(tmp_path / name)]) != 0
        assert words in capsys.readouterr().err


def test_runs_are_read_from_longitude_and_latitude(tmp_path):
    sheet = elbowroom.run_sheet(FIELD, RUNS)
    rows = [f"{y:.6f},{x:.6f}" for x, y in zip(sheet["longitude"], sheet["latitude"], strict=True)]
    path = written(tmp_path, "runs.csv", "\n".join(["Lat,Lon", *rows]))
    assert elbowroom.load_design(FIELD, path).points == pytest.approx(RUNS.points, abs=0.1)
    going_on = replace(FIELD, runs=6, existing=elbowroom.load_table(path))
    assert numerics(going_on).earlier.natural == pytest.approx(RUNS.points, abs=0.1)
    with pytest.raises(ProblemError, match="not swapped"):
        elbowroom.load_design(FIELD, written(tmp_path, "b.csv", "\n".join(["Lon,Lat", *rows])))


def test_a_sheet_keeps_its_places_on_the_ground_when_the_origin_moves(tmp_path):
    elbowroom.save_design(FIELD, RUNS, tmp_path / "runs.csv")
    assert (elbowroom.load_design(FIELD, tmp_path / "runs.csv").points == RUNS.points).all()
    moved = on(replace(FIELD.outline, origin=[24.9, 60.2]))
    design = elbowroom.load_design(moved, tmp_path / "runs.csv")
    assert design.points[0] == pytest.approx([10, 10], abs=6) and "not match" in design.notices[0]
    for name in ("longitude", "latitude"):
        now, before = elbowroom.run_sheet(moved, design), elbowroom.run_sheet(FIELD, RUNS)
        assert now[name] == pytest.approx(before[name], abs=2e-8)


def test_a_run_that_was_rounded_past_a_curved_edge_is_taken_to_be_on_it(tmp_path):
    factors = [Factor(name, -1, 1) for name in "xy"]
    disc = Problem(factors, runs=3, model=Model("linear"), constraints=["x^2 + y^2 <= 1"])
    path = written(tmp_path, "runs.csv", "x,y\n0.708,0.707\n0.712,0.712\n0,0\n")
    radii = np.linalg.norm(elbowroom.load_design(disc, path).points, axis=1)
    assert radii == pytest.approx([1, 0.712 * 2**0.5, 0], abs=1e-9)
