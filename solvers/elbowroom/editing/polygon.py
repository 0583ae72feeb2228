"""A convex polygon on two factors, and the inequalities that state it, in natural units."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.expressions.expressions import quote
from elbowroom.validated.problem import Problem, numerics

Pair = tuple[int, int]

_SLACK = 1e-6


def can_draw(problem: Problem, pair: Pair) -> bool:
    axes = numerics(problem).axes
    return not (axes.is_log | axes.is_category)[list(pair)].any()


def corners_of(problem: Problem, pair: Pair) -> Floats:
    """Of the box, cut by the inequalities that name only these two factors."""
    low, span = box_of(problem, pair)
    rows = [np.array(row, float) for row in ((1, 0, 1), (0, 1, 1), (-1, 0, 0), (0, -1, 0))]
    rows += [_scaled_row(problem, pair, own) for own in _own(problem, pair)]
    crossings = np.array([np.cross(a, b) for a, b in itertools.combinations(rows, 2)])
    crossings = crossings[np.abs(crossings[:, 2]) > 1e-12]
    points, lines = -crossings[:, :2] / crossings[:, 2:], np.array(rows)
    inside = (points @ lines[:, :2].T <= lines[:, 2] + 1e-9).all(axis=1)
    return low + _hull(points[inside].round(11)) * span


def rounded(problem: Problem, pair: Pair, scaled: Floats) -> Floats:
    """A place that was pointed at, as round numbers within the ranges."""
    low, span = box_of(problem, pair)
    digits = 2 - np.floor(np.log10(span) + 0.3).astype(int)
    place = [round(float(x), int(n)) for x, n in zip(low + scaled * span, digits, strict=True)]
    is_at_end = np.abs(scaled - 0.5) > 0.49
    return np.where(is_at_end, low + span * (scaled > 0.5), np.clip(place, low, low + span))


def other_constraints(problem: Problem, pair: Pair) -> list[str]:
    """Those that `corners_of` does not stand for."""
    own = {comparison.text for comparison in _own(problem, pair)}
    return [text for text in problem.constraints if text not in own]


def constraints_for(problem: Problem, pair: Pair, corners: Floats) -> list[str] | None:
    """The problem's constraints, with the corners' convex hull on these two factors.

    An edge that has not moved keeps the user's own words. None if the corners enclose no area.
    """
    low, span = box_of(problem, pair)
    hull = _hull((corners - low) / span)
    if len(hull) < 3 or shapely.Polygon(hull).area < 1e-4:
        return None
    edges = np.stack([hull, np.roll(hull, -1, axis=0)], axis=1)
    on_side = (np.abs(edges - 0.5) > 0.5 - 1e-9).all(axis=1) & (np.ptp(edges, axis=1) < 1e-9)
    is_stated, touching, cutting = on_side.any(axis=1), dict[str, Floats](), set[str]()
    own = _own(problem, pair)
    for comparison in own:
        row = _scaled_row(problem, pair, comparison)
        excess = edges @ row[:2] - row[2]
        cutting |= {comparison.text} if excess.max() > _SLACK else set()
        along = np.flatnonzero((np.abs(excess) <= _SLACK).all(axis=1))
        touching[comparison.text] = np.append(touching.get(comparison.text, []), along)
    kept = {text for text, along in touching.items() if len(along) and text not in cutting}
    for text in kept:
        is_stated[touching[text].astype(int)] = True
    names = [quote(numerics(problem).axes.names[k]) for k in pair]
    return [
        *(text for text in problem.constraints if text in kept or text not in touching),
        *(_inequality(names, low + edge * span, span) for edge in edges[~is_stated]),
    ]


def box_of(problem: Problem, pair: Pair) -> tuple[Floats, Floats]:
    axes = numerics(problem).axes
    return axes.low[list(pair)], axes.span[list(pair)]


def _own(problem: Problem, pair: Pair) -> list[Comparison]:
    """The comparisons of those constraints that the polygon can stand for whole."""
    every = numerics(problem).region.constraints
    others = {c.text for c in every if c.equal or np.delete(c.coefficients, pair).any()}
    if (shape := numerics(problem).region.shape) is not None:  # A chain may be partly curved.
        others |= {c.text for c in every if f'"{c.text}"' in shape.texts}
    return [comparison for comparison in every if comparison.text not in others]


def _scaled_row(problem: Problem, pair: Pair, comparison: Comparison) -> Floats:
    (low, span), slopes = box_of(problem, pair), comparison.coefficients[list(pair)]
    row = np.append(slopes * span, comparison.limit - slopes @ low)
    return row / np.linalg.norm(row[:2])


def _hull(points: Floats) -> Floats:
    """Its corners, counter-clockwise."""
    hull = shapely.MultiPoint(points).convex_hull.simplify(1e-9)
    if not isinstance(hull, shapely.Polygon):
        return np.asarray(shapely.get_coordinates(hull))
    return np.asarray(shapely.get_coordinates(hull))[:-1][:: 1 if hull.exterior.is_ccw else -1]


def _inequality(names: list[str], edge: Floats, span: Floats) -> str:
    """What holds to the left of the edge, in whole numbers where those are short."""
    digits = 8 - np.floor(np.log10(span)).astype(int)
    (x0, y0), (x1, y1) = (
        [round(Fraction(float(x)), int(n)) for x, n in zip(point, digits, strict=True)]
        for point in edge
    )
    slopes = [y1 - y0, x0 - x1]
    common = math.lcm(*(slope.denominator for slope in slopes))
    unit = Fraction(math.gcd(*(int(slope * common) for slope in slopes)), common)
    if max(map(abs, slopes)) / unit > 9999:
        unit = max(map(abs, slopes))
    unit *= -1 if (slopes[0] or slopes[1]) < 0 else 1
    a, b = (Fraction(f"{float(slope / unit):.8g}") for slope in slopes)
    terms = [
        f"{'-' if slope < 0 else '+'} " + f"{float(abs(slope)):.8g}*" * (abs(slope) != 1) + name
        for slope, name in zip((a, b), names, strict=True)
        if slope
    ]
    sign = "<=" if unit > 0 else ">="
    return f"{' '.join(terms).removeprefix('+ ')} {sign} {float(a * x0 + b * y0):.15g}"
