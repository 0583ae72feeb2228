"""Drawing a region of any shape, cutting holes in it, and moving its corners.

A convex region is stated by inequalities, and any other by an outline. Corners that come from a
plot are scaled, on a pair of factors in either order.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.editing import polygon
from elbowroom.editing.polygon import Pair
from elbowroom.errors import refusal
from elbowroom.problem.faults import listing
from elbowroom.problem.parts import Factor, Outline
from elbowroom.validated.problem import Problem, numerics

MOST_HANDLES = 200

_MERGING = 0.015

Parts = list[list[Floats]]


class Reshaped(NamedTuple):
    constraints: list[str]
    outline: Outline | None


def has_outline(problem: Problem, pair: Pair) -> bool:
    outline = problem.outline
    return outline is not None and set(outline.factors) == set(_names(problem, pair))


def rings_of(problem: Problem, pair: Pair) -> list[Floats]:
    """The scaled corners of each ring that can be dragged: none if there are too many."""
    rings = [ring for part in _parts(problem, pair) for ring in part]
    if sum(map(len, rings)) > MOST_HANDLES:
        return []
    return [_scaled(problem, pair, ring) for ring in rings]


def drawn(problem: Problem, pair: Pair, scaled: Floats) -> Reshaped:
    """With these corners in the place of the pair's region. Raises ProblemError."""
    return _with_ring(problem, pair, scaled, range(len(scaled)), None)


def moved(
    problem: Problem, pair: Pair, ring: int, scaled: Floats, placed: Collection[int]
) -> Reshaped:
    """With these corners for one of `rings_of`. Raises ProblemError.

    A corner that is `placed` on its neighbour is dropped, and so is a hole with only two left.
    """
    gaps = np.linalg.norm(scaled - np.roll(scaled, 1, axis=0), axis=1)
    is_close = np.minimum(gaps, np.roll(gaps, -1)) < _MERGING
    kept = [k for k in range(len(scaled)) if not (k in placed and is_close[k])]
    placed = [kept.index(k) for k in placed if k in kept]
    return _with_ring(problem, pair, scaled[kept], placed, ring)


def holed(problem: Problem, pair: Pair, scaled: Floats) -> Reshaped:
    """With a hole in each part that these corners reach into. Raises ProblemError."""
    hole = _stated(problem, pair, _natural(problem, pair, scaled, range(len(scaled))))
    area, parts = _area_of(hole), _parts(problem, pair)
    cut = [part for part in parts if area.intersection(_area_of(part[0])).area > 0]
    if not cut:
        raise refusal("", "That hole is outside the region")
    for part in cut:
        part.append(hole)
    return _with_parts(problem, pair, parts)


def ranged_factors(problem: Problem) -> Sequence[Factor]:
    """With the ranges and the units that they took from the outline."""
    return numerics(problem).axes.factors


def origin_of(problem: Problem) -> list[float] | None:
    """The longitude and latitude from which its metres are counted."""
    ground = numerics(problem).ground
    plane = ground and ground.frame.plane
    return [plane.longitude, plane.latitude] if plane else None


def usable_area(problem: Problem) -> float:
    ground = numerics(problem).ground
    return 0.0 if ground is None else float(ground.usable.area)


def _with_ring(
    problem: Problem, pair: Pair, scaled: Floats, placed: Collection[int], ring: int | None
) -> Reshaped:
    natural, parts = _natural(problem, pair, scaled, placed), _parts(problem, pair)
    if not has_outline(problem, pair):
        area = _area_of(natural)
        if area.area >= area.convex_hull.area * (1 - 1e-9):
            if (texts := polygon.constraints_for(problem, pair, natural)) is None:
                raise refusal("", "Those corners enclose no area")
            return Reshaped(texts, problem.outline)
    corners = _stated(problem, pair, natural)
    if ring is None:
        parts, k, at = [[corners]], 0, 0
    else:
        k, at = [(k, at) for k, part in enumerate(parts) for at in range(len(part))][ring]
        # The corners that have not moved keep every digit.
        gaps = np.abs(scaled[:, None] - _scaled(problem, pair, parts[k][at])).max(axis=2)
        is_old = gaps.min(axis=1) < 1e-9
        parts[k][at] = np.where(is_old[:, None], parts[k][at][gaps.argmin(axis=1)], corners)
    if at and len(corners) < 3:
        del parts[k][at]
    else:
        _area_of(corners)
    return _with_parts(problem, pair, parts)


def _with_parts(problem: Problem, pair: Pair, parts: Parts) -> Reshaped:
    outline, texts = _outline(problem), list(problem.constraints)
    if outline is None:
        outline, texts = Outline(_names(problem, pair)), polygon.other_constraints(problem, pair)
    elif not has_outline(problem, pair):
        message = f"That shape needs an outline, and {listing(outline.factors)} have the only one"
        raise refusal("", message, "Forbid a combination instead.")
    rings = [[ring.tolist() for ring in part] for part in parts]
    # The middle of the outline moves with its corners, and the metres must not.
    outline = replace(outline, origin=origin_of(problem))
    outline = replace(outline, file=None, only=(), without=(), notices=())
    if len(rings) > 1:
        return Reshaped(texts, replace(outline, corners=None, holes=(), parts=rings))
    return Reshaped(texts, replace(outline, corners=rings[0][0], holes=rings[0][1:], parts=None))


def _area_of(corners: Floats) -> shapely.Polygon:
    if len(corners) < 3 or np.linalg.matrix_rank(corners - corners[0]) < 2:
        raise refusal("", "Those corners enclose no area")
    if not (area := shapely.Polygon(corners)).is_valid:
        raise refusal("", "That edge would cross itself", "Go around the region in order.")
    return area


def _names(problem: Problem, pair: Pair) -> tuple[str, ...]:
    return tuple(numerics(problem).axes.names[k] for k in pair)


def _outline(problem: Problem) -> Outline | None:
    """With the corners that its frame leads from."""
    ground = numerics(problem).ground
    return None if ground is None else ground.outline


def _parts(problem: Problem, pair: Pair) -> Parts:
    """As the outline states them, or the polygon of the inequalities if the pair has none."""
    if (outline := _outline(problem)) is None or not has_outline(problem, pair):
        return [[polygon.corners_of(problem, pair)]]
    parts = outline.parts or [[outline.corners or (), *outline.holes]]
    rings = [[np.array([corner[:2] for corner in ring], float) for ring in x] for x in parts]
    return [[ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)] for ring in x] for x in rings]


def _natural(problem: Problem, pair: Pair, scaled: Floats, placed: Collection[int]) -> Floats:
    """Those that were `placed` by hand become round."""
    low, span = polygon.box_of(problem, pair)
    corners = low + scaled * span
    for k in placed:
        corners[k] = polygon.rounded(problem, pair, scaled[k])
    return corners


def _order(problem: Problem, pair: Pair) -> list[int]:
    """The outline's factors among the pair's, and also the other way round."""
    outline = problem.outline if has_outline(problem, pair) else None
    return [1, 0] if outline and outline.factors[0] != _names(problem, pair)[0] else [0, 1]


def _stated(problem: Problem, pair: Pair, natural: Floats) -> Floats:
    ground, corners = numerics(problem).ground, natural[:, _order(problem, pair)]
    return ground.frame.to_stated(corners) if ground and has_outline(problem, pair) else corners


def _scaled(problem: Problem, pair: Pair, stated: Floats) -> Floats:
    ground, (low, span) = numerics(problem).ground, polygon.box_of(problem, pair)
    corners = ground.frame.from_stated(stated) if ground and has_outline(problem, pair) else stated
    return (corners[:, _order(problem, pair)] - low) / span
