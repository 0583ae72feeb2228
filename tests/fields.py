"""A bent field with a pond, and distances on the globe that do not use Elbowroom's projection."""

import json
import math

import numpy as np

EDGE = [[0, 0], [300, 0], [300, 100], [100, 100], [100, 300], [0, 300]]
POND = [[30, 30], [70, 30], [70, 70], [30, 70]]
ISLAND = [[200, 200], [300, 200], [300, 300]]


def in_degrees(ring):
    """Roughly those metres, at 60 degrees north, where a degree east is half as long."""
    return (np.array(ring) / [55_800, 111_400] + [24.9, 60.2]).round(7).tolist()


def geojson(*rings):
    shape = {"type": "Polygon", "coordinates": [[*ring, ring[0]] for ring in rings]}
    feature = {"type": "Feature", "properties": {"name": "Pré"}, "geometry": shape}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})


def geodesic(one, other):
    """Metres between two (longitude, latitude) on WGS 84, by Vincenty's inverse formula."""
    a, f = 6_378_137, 1 / 298.257223563
    b, apart = a * (1 - f), math.radians(other[0] - one[0])
    u1, u2 = (math.atan((1 - f) * math.tan(math.radians(x[1]))) for x in (one, other))
    s1, c1, s2, c2, turn = math.sin(u1), math.cos(u1), math.sin(u2), math.cos(u2), apart
    for _ in range(20):
        sine = math.hypot(c2 * math.sin(turn), c1 * s2 - s1 * c2 * math.cos(turn))
        cosine = s1 * s2 + c1 * c2 * math.cos(turn)
        arc, azimuth = math.atan2(sine, cosine), c1 * c2 * math.sin(turn) / sine
        square = 1 - azimuth**2
        middle = cosine - 2 * s1 * s2 / square
        c = f / 16 * square * (4 + f * (4 - 3 * square))
        inner = arc + c * sine * (middle + c * cosine * (2 * middle**2 - 1))
        turn = apart + (1 - c) * f * azimuth * inner
    u = square * (a**2 - b**2) / b**2
    first = 1 + u / 16384 * (4096 + u * (-768 + u * (320 - 175 * u)))
    second = u / 1024 * (256 + u * (-128 + u * (74 - 47 * u)))
    return b * first * (arc - second * sine * (middle + second / 4 * cosine * (2 * middle**2 - 1)))
