"""Choosing among a file's polygons, mending them, and joining them."""

import struct

import numpy as np
import pytest
import shapely

import elbowroom
from elbowroom import ProblemError, load_outline
from elbowroom.validated.problem import numerics
from map_files import (
    EARTH,
    FORMATS,
    SIDES,
    as_geojson,
    as_geopackage,
    as_kml,
    box,
    on,
    projected,
    written,
    zipped,
)

FARM = {"Pré": box(5.66, 51.98), "Pond": box(5.662, 51.981, 0.001, 0.001), "Far": box(5.67, 51.98)}
SQUARE = [(0, 0), (100, 0), (100, 100), (0, 100)]


def area(shape):
    return abs(EARTH.geometry_area_perimeter(shape)[0])


def ground_of(path, **options):
    return numerics(on(load_outline(path, SIDES, **options))).ground


def in_degrees(corners):
    return (np.array(corners) * 1e-5 + [5.66, 51.98]).tolist()


@pytest.mark.parametrize("write", FORMATS)
def test_polygons_are_chosen_and_cut_out_by_name(tmp_path, write):
    path, (field, pond, far) = write(tmp_path, FARM), map(area, FARM.values())
    for options, wanted in (
        ({}, field + far),
        ({"only": ["pond"]}, pond),
        ({"without": ["Pond"]}, field + far - pond),
        ({"only": ["Pré"], "without": ["Pond"]}, field - pond),
    ):
        ground = ground_of(path, **options)
        assert ground.whole.area == pytest.approx(wanted, rel=1e-5)
        assert ("Pond lies inside Pré" in str(ground.notices)) == (not options)


def test_a_choice_is_saved_and_a_bad_one_is_refused(tmp_path):
    path, stored = as_kml(tmp_path, FARM), tmp_path / "p.toml"
    problem = on(load_outline(path, SIDES, only=["Pré"], without=["Pond"]))
    elbowroom.save_problem(problem, stored)
    assert "Pond" in stored.read_text() and elbowroom.load_problem(stored) == problem
    for options, words in (
        ({"only": ["Pnod"]}, 'Did you mean "Pond"'),
        ({"only": "Pond"}, "not a list of names"),
        ({"only": ["Pond"], "without": ["Pré"]}, "nothing is left"),
    ):
        with pytest.raises(ProblemError, match=words):
            load_outline(path, SIDES, **options)
    path.unlink()
    elbowroom.save_problem(problem, stored)
    assert elbowroom.load_problem(stored).outline.parts == problem.outline.parts


def test_polygons_that_share_a_name_are_numbered(tmp_path):
    path = as_geojson(tmp_path, {"A": shapely.MultiPolygon([FARM["Pré"], FARM["Far"]])})
    assert len(load_outline(path, SIDES, only=["A"]).parts) == 2
    ((ring,),) = load_outline(path, SIDES, only=["A (2)"]).parts
    assert shapely.Polygon(ring).equals(FARM["Far"])


SLIPS = {
    "a loop where it closes": ([(1, 0), *SQUARE[1:], (0, 1), (2, -1), (2, -0.5)], 1),
    "a spike": ([*SQUARE[:3], (130, 130), *SQUARE[2:]], 1),
    "a keyhole": ([*SQUARE, (0, 0), (20, 20), (20, 70), (70, 70), (70, 20), (20, 20)], 0.75),
    "a pinch": ([(0, 0), (50, 50), (100, 0), (100, 100), (50, 50), (0, 100)], 0.5),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_of_the_hand_is_mended_with_a_notice(tmp_path, slip):
    corners, share = SLIPS[slip]
    ground = ground_of(as_kml(tmp_path, {"Top": in_degrees(corners), "Dot": [[5, 51]], "No": []}))
    wanted = share * area(shapely.Polygon(in_degrees(SQUARE)))
    assert ground.whole.area == pytest.approx(wanted, rel=1e-3)
    assert "no area: Dot and No" in ground.notices[0] and "Mended Top" in ground.notices[1]


CROSSINGS = {
    "a bow tie": [(0, 0), (100, 100), (100, 0), (0, 100)],
    "a large loop": [*SQUARE[:3], (-10, 100), (0, 110)],
    "shuffled": np.random.default_rng(1).uniform(0, 100, (5000, 2)),
}


@pytest.mark.parametrize("crossing", CROSSINGS)
def test_a_real_crossing_is_refused_by_name_unless_it_is_left_out(tmp_path, crossing):
    path = as_kml(tmp_path, {"Far": FARM["Far"], "Top": in_degrees(CROSSINGS[crossing])})
    with pytest.raises(ProblemError, match=r"Top crosses itself at \(5.66"):
        load_outline(path, SIDES)
    assert len(load_outline(path, SIDES, only=["Far"]).parts) == 1


@pytest.mark.parametrize("code", [4326, 32633])
def test_parcels_that_touch_are_one_field_and_a_lane_parts_them(tmp_path, code):
    def parts(gap):
        south = [box(x, 47.998, 0.002, 0.002 - gap / 111_000) for x in (17, 17.002)]
        shapes = dict(zip("abc", projected([box(17, 48, 0.004), *south], code), strict=True))
        return shapely.get_parts(ground_of(as_geojson(tmp_path, shapes, code)).whole)

    for gap in (0, 0.05):
        (field,) = parts(gap)
        assert not field.interiors and field.length < 1.001 * field.convex_hull.length
    assert len(parts(0.5)) == 2


def test_a_field_may_lie_across_the_date_line(tmp_path):
    halves = {"a": box(179.998, -16.8, 0.002), "b": box(-180, -16.8, 0.002)}
    ring = [[179.998, -16.8], [-179.998, -16.8], [-179.998, -16.797], [179.998, -16.797]]
    for features in (halves, {"a": ring}):
        whole = ground_of(as_kml(tmp_path, features)).whole
        assert whole.geom_type == "Polygon"
        assert whole.area == pytest.approx(2 * area(halves["a"]), rel=1e-4)


def curved(piece):
    """A multisurface of one curved polygon, whose ring is a compound of one piece of this type."""
    nesting = b"".join(struct.pack(">BII", 0, kind, 1) for kind in (12, 10, 9))
    return (
        nesting
        + struct.pack(">BII", 0, piece, 5)
        + b"".join(struct.pack(">2d", *corner) for corner in FARM["Far"].exterior.coords)
    )


def test_a_geopackage_may_have_heights_and_curves_that_are_straight(tmp_path):
    raised = shapely.force_3d(FARM["Far"], 12)
    for shape in (curved(2), *(shapely.to_wkb(raised, flavor=x) for x in ("iso", "extended"))):
        ((ring,),) = load_outline(as_geopackage(tmp_path, {"a": shape}), SIDES).parts
        assert shapely.Polygon(ring).equals(FARM["Far"])
    with pytest.raises(ProblemError, match="it has arcs"):
        load_outline(as_geopackage(tmp_path, {"a": curved(8)}), SIDES)


def test_nothing_in_a_geopackage_is_run_and_nothing_is_written(tmp_path):
    endless = """
        CREATE VIEW every AS WITH RECURSIVE n(geom) AS (SELECT NULL UNION ALL SELECT NULL FROM n)
            SELECT geom FROM n;
        INSERT INTO gpkg_geometry_columns VALUES ('every', 'geom', 7);
        ALTER TABLE "my plots" ADD COLUMN huge AS (zeroblob(900000000));
        PRAGMA journal_mode = WAL;"""
    path = as_geopackage(tmp_path, {"Far": FARM["Far"]}, more=endless)
    before = path.read_bytes()
    assert "every is not a plain table" in load_outline(path, SIDES).notices[0]
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before


def test_a_geopackage_that_is_damaged_or_too_large_is_refused(tmp_path):
    nested = struct.pack("<BII", 1, 7, 1) * 100_000
    for shape in (FARM["Far"].wkb[:-9], nested, struct.pack("<BIII", 1, 3, 1, 2**32 - 1)):
        with pytest.raises(ProblemError, match="damaged GeoPackage"):
            load_outline(as_geopackage(tmp_path, {"a": shape}), SIDES)
    cut = written(tmp_path, "cut.gpkg", as_geopackage(tmp_path, FARM).read_bytes()[:5000])
    with pytest.raises(ProblemError, match="damaged GeoPackage"):
        load_outline(cut, SIDES)
    with pytest.raises(ProblemError, match="2,000 rings"):
        load_outline(as_geopackage(tmp_path, dict.fromkeys(range(2001), FARM["Far"])), SIDES)


_GML = '<c xmlns:gml="http://www.opengis.net/gml/3.2"><gml:Polygon/></c>'
OTHERS = {
    "GML": ("a.xml", _GML),
    "TopoJSON": ("a.json", '{"type": "Topology", "objects": {}}'),
    "Esri JSON": ("a.json", '{"spatialReference": {"wkid": 4326}, "features": []}'),
    "DXF": ("a", "  0\nSECTION\n  2\nHEADER\n"),
    "FlatGeobuf": ("a", b"fgb\3fgb\0"),
    "an Esri file geodatabase": ("a.zip", zipped({"f.gdb/a00000001.gdbtable": "?"})),
}


@pytest.mark.parametrize("name", OTHERS)
def test_a_format_that_is_not_read_is_named(tmp_path, name):
    with pytest.raises(ProblemError, match=f"it is {name}, which is not read"):
        load_outline(written(tmp_path, *OTHERS[name]), SIDES)
