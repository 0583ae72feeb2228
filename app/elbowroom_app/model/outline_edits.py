"""The changes to a document that give it an outline, reshape that, or take it away."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from elbowroom import Outline, Problem, ProblemError
from elbowroom.editing import outlines
from elbowroom.files.problem_file import plain_part
from elbowroom_app.model.document import OUTLINE, Changes, Document, Key
from elbowroom_app.model.project import Project
from elbowroom_app.model.steps import NewFactor, with_steps

SIDES = ("east", "north")

_USUAL_SIDES = (SIDES, ("easting", "northing"), ("x", "y"))
_RUNS = 20
_METRES_IN_A_DEGREE = 111_000
_NEARBY = 0.5  # Degrees.


def reshaping(problem: Problem, shaped: outlines.Reshaped) -> Changes:
    changes: dict[Key, Any] = {("region", "constraints"): shaped.constraints or None}
    if shaped.outline is not problem.outline:
        changes |= {**_as_it_stands(problem), OUTLINE: plain_part(shaped.outline)}
    return changes


def removing(document: Document) -> Changes:
    return {**(_as_it_stands(document.problem) if document.problem else {}), OUTLINE: None}


def _as_it_stands(problem: Problem) -> Changes:
    """States the ranges and the units that follow from the outline, so that they stay."""
    changes: dict[Key, Any] = {}
    if (outline := problem.outline) is None:
        return changes
    ranged = outlines.ranged_factors(problem)
    for k, (own, whole) in enumerate(zip(problem.factors, ranged, strict=True)):
        if own.name in outline.factors and own.low is None and own.values is None:
            for key in ("low", "high", "unit") if whole.unit else ("low", "high"):
                changes["factors", k, key] = getattr(whole, key)
    if problem.units is None and (outline.file or outline.degrees or outline.crs):
        changes["design", "units"] = "natural"
    return changes


def numeric_factors(document: Document) -> list[str]:
    """Those that could be the sides of a map."""
    factors = document.get(("factors",), ())
    return [str(x.get("name")) for x in factors if not (x.get("categories") or x.get("scale"))]


def evident_sides(document: Document) -> Sequence[str] | None:
    """The factors that a map is for, if the problem leaves no doubt."""
    names, stated = numeric_factors(document), document.get((*OUTLINE, "factors"))
    if isinstance(stated, list) and len(stated) == 2 and all(name in names for name in stated):
        return stated
    spelt = {name.lower(): name for name in names}
    return next(([spelt[x] for x in sides] for sides in _USUAL_SIDES if {*sides} <= {*spelt}), None)


def placing(document: Document, outline: Outline, sides: Sequence[str]) -> Changes:
    """The two `sides` take the outline's ranges and unit, and are added if they are new."""
    factors = [copy.copy(factor) for factor in document.get(("factors",), ())]
    names = [factor.get("name") for factor in factors]
    factors += [NewFactor(name=x) for x in sides if x not in names]
    for factor in factors:
        if factor.get("name") in sides:
            for key in ("low", "high", "values", *["unit"] * bool(outline.degrees or outline.unit)):
                factor.pop(key, None)
            if isinstance(factor, NewFactor):
                factor.width = _width_of(outline)
    # Limits and earlier runs that are given in metres stay where they are on the ground.
    origin = outlines.origin_of(document.problem) if document.problem else None
    corners = outline.parts[0][0] if outline.degrees and outline.parts else ()
    if not (origin and corners and math.dist(origin, corners[0]) < _NEARBY):
        origin = None
    margin = document.get((*OUTLINE, "margin"), 0)
    outline = replace(outline, factors=sides, origin=origin, margin=margin)
    return {("factors",): factors, OUTLINE: plain_part(outline)}


def _width_of(outline: Outline) -> float:
    """About that of the outline's narrower side, in the factors' units."""
    rings = [part[0] for part in outline.parts or [[outline.corners or [(0, 0)]]]]
    corners = np.vstack(rings)
    widths = np.ptp(corners, axis=0)
    if outline.degrees:
        widths = widths * _METRES_IN_A_DEGREE * [math.cos(math.radians(corners[0, 1])), 1]
    return float(widths.min())


def on_a_map(outline: Outline) -> Document:
    """A first problem for a field, with a gap that its runs have ample room for.

    It aims at coverage, since D puts nearly every run on the fence.
    Raises ProblemError if the outline is at fault.
    """
    title = f"Samples in {Path(outline.file or 'a field').stem}"
    tables = {"format": 1, "title": title, "model": {"kind": "quadratic"}}
    document = Document(tables | {"design": {"runs": _RUNS, "criterion": "coverage"}})
    document = document.changed(placing(document, outline, SIDES))
    if document.problem is None:
        raise ProblemError(document.faults)
    gap = float(f"{0.5 * math.sqrt(outlines.usable_area(document.problem) / _RUNS):.1g}")
    delta = int(gap) if gap >= 1 else gap
    privacy = {"rule": "min-distance", "delta": delta, "units": "natural"}
    return with_steps(Project(document.changed({("privacy",): privacy}))).document
