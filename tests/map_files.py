"""Map files as map programs write them. A feature is a name and a shapely geometry."""

import io
import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np
import pyproj
import shapefile
import shapely

from elbowroom import Factor, Problem

SIDES = ["east", "north"]
EARTH = pyproj.Geod(ellps="WGS84")


def on(outline, unit="", **more):
    more = {"runs": 4, "criterion": "maximin"} | more
    return Problem([Factor(name, unit=unit) for name in SIDES], outline=outline, **more)


def box(longitude, latitude, wide=0.005, high=0.003):
    return shapely.box(longitude, latitude, longitude + wide, latitude + high)


def projected(shape, system):
    way = pyproj.Transformer.from_crs(4326, system, always_xy=True)
    return shapely.transform(shape, lambda x: np.column_stack(way.transform(*x.T)))


def written(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def as_geojson(folder, features, code=4326):
    listed = [
        {"type": "Feature", "properties": {"Name": name}, "geometry": shape.__geo_interface__}
        for name, shape in features.items()
    ]
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    whole = {"type": "FeatureCollection", "crs": crs, "features": listed}
    return written(folder, "map.geojson", json.dumps(whole))


def as_wkt(folder, features, code=4326):
    rows = [f'"SRID={code};{shape.wkt}",{name}' for name, shape in features.items()]
    return written(folder, "map.wkt", "\n".join(["WKT,name", *rows]))


def as_shapefile(folder, features, code=4326, dialect="WKT1_ESRI"):
    streams = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    with shapefile.Writer(**streams) as writer:
        writer.field("FIELD_NAME", "C")
        for name, shape in features.items():
            writer.shape(json.loads(json.dumps(shape.__geo_interface__)))
            writer.record(name)
    for ending, stream in streams.items():
        written(folder, f"map.{ending}", stream.getvalue())
    written(folder, "map.prj", pyproj.CRS(code).to_wkt(dialect))
    return folder / "map.shp"


def as_geopackage(folder, features, code=4326, more=""):
    """A feature may also be given as well-known binary."""
    (path := folder / "map.gpkg").unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as store, store:
        store.executescript("""
            PRAGMA synchronous = OFF;
            CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id, definition);
            CREATE TABLE gpkg_geometry_columns (table_name, column_name, srs_id);
            CREATE TABLE "my plots" (fid INTEGER PRIMARY KEY, geom, naam);
            INSERT INTO gpkg_geometry_columns VALUES ('my plots', 'geom', 7);""")  # noqa: E501
        store.execute("INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'epsg', ?, '')", [code])
        for name, shape in features.items():
            blob = b"GP\0\3" + struct.pack("<i4d", 7, 0, 0, 0, 0) + getattr(shape, "wkb", shape)
            store.execute('INSERT INTO "my plots" VALUES (NULL, ?, ?)', [blob, name])
        store.executescript(more)
    return path


def as_zipped_geopackage(folder, features, code=4326):
    content = as_geopackage(folder, features, code).read_bytes()
    return written(folder, "map.zip", zipped({"data/map.gpkg": content}))


def as_kml(folder, features, code=4326):
    """A feature may also be a list of corners, for a ring that shapely would not hold."""
    marks = []
    for name, shape in features.items():
        corners = shape if isinstance(shape, list) else shapely.get_coordinates(shape).tolist()
        text = f"<coordinates>{' '.join(f'{x},{y},0' for x, y in corners)}</coordinates>"
        ring = f"<outerBoundaryIs><LinearRing>{text}</LinearRing></outerBoundaryIs>"
        is_point = isinstance(shape, shapely.Point)
        text = f"<Point>{text}</Point>" if is_point else f"<Polygon>{ring}</Polygon>"
        marks.append(f"<Placemark><name>{name}</name>{text}</Placemark>")
    body = f"<Document><name>Farm</name>{''.join(marks)}</Document>"
    return written(folder, "map.kml", f'<kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>')


IN_ANY_SYSTEM = (as_geojson, as_wkt, as_shapefile, as_geopackage, as_zipped_geopackage)
FORMATS = (*IN_ANY_SYSTEM, as_kml)
