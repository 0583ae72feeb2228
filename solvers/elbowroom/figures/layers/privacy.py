"""Layers that show a privacy rule: blocked levels, privacy discs and the power diagram."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from elbowroom.arrays import Floats, Ints
from elbowroom.errors import ProblemError
from elbowroom.figures.layers.runs import Subject
from elbowroom.figures.layers.shadow import shadow_of
from elbowroom.figures.marks import Dots, Key, Panel, Shape, clipped, joined
from elbowroom.figures.views.backdrop import Backdrop
from elbowroom.figures.views.lens import Lens
from elbowroom.geometry.free_vertices import project
from elbowroom.geometry.plane import face_diagram
from elbowroom.geometry.polytope import Flat

_MOST_WITH_VERTICES = 80
_MOST_IN_A_HURRY = 200
# Vertices are drawn as strokes, since anything solid is taken for a run.
_FREE = Key("plus", ("green", 1), "free vertices", 8, "a run would fit")
_BLOCKED = Key("plus", ("muted", 0.6), "blocked vertices", 5, "too near a run")
_DIAGRAM = Key("line", ("ink", 0.55), "power diagram", meaning="each run's area")


def _deltas(backdrop: Backdrop, runs: Floats) -> Floats | None:
    spacing = backdrop.spacing
    try:
        return spacing.delta(runs) if spacing and spacing.delta and len(runs) else None
    except ProblemError:  # A run was dragged to where delta is undefined.
        return None


def add_bands(panel: Panel, subject: Subject, lens: Lens) -> None:
    """The levels of each factor that the runs deny to others, unless that is all of them."""
    backdrop, (runs, where) = subject.backdrop, subject.spaced
    spacing, deltas = backdrop.spacing, _deltas(backdrop, runs)
    if spacing is None or deltas is None or spacing.fixes_levels:
        return
    if not (spacing.has_gaps or spacing.is_distance):
        return
    for side, k in enumerate(lens.factors):
        if spacing.stretch[k] > 0:
            order = np.argsort(runs[:, k] - deltas / spacing.stretch[k])
            at, reach = runs[order, k], deltas[order] / spacing.stretch[k]
            starts, ends = at - reach, np.maximum.accumulate(at + reach)
            breaks = np.flatnonzero(starts[1:] > ends[:-1])
            spans = np.column_stack([starts[np.append(0, breaks + 1)], ends[np.append(breaks, -1)]])
            along = np.clip(spans[:, [0, 1, 1, 0, 0]], 0, 1)
            across = np.broadcast_to([0.0, 0, 1, 1, 0], along.shape)
            bands: Any = np.stack([across, along] if side else [along, across], axis=-1)
            if len(lens.factors) == 2 and not backdrop.region.is_box:
                bands = clipped(shapely.polygons(bands), shadow_of(backdrop, lens).area)
            words = f"levels that runs block{where}"
            key = Key("patch", ("red", 0.22), words, meaning="too near for another run")
            panel.add(Shape(bands, fill=("red", 0.1)), key=key)


def add_balls(panel: Panel, subject: Subject, lens: Lens, face: Flat) -> tuple[Ints, Floats] | None:
    """Discs, free area, cells and vertices on one face (thesis figures 3.10, 3.11 and 3.15).

    Returns the runs whose cells meet the face, and where their projections on it are drawn, if the
    rule holds between all runs. While a large design is being searched for, there is time only for
    the discs.
    """
    backdrop, (runs, where), layers = subject.backdrop, subject.spaced, subject.layers
    spacing, deltas = backdrop.spacing, _deltas(backdrop, runs)
    if spacing is None or deltas is None:
        return None

    def drawn(local: Floats) -> Floats:
        return lens(face.embed(local) / spacing.stretch)

    area, within, diagram = None, None, None
    if backdrop.region.shape is not None:
        area, region = shadow_of(backdrop, lens).area, backdrop.region
        if area.is_empty:
            return None
        within = shapely.transform(
            area, lambda x: face.local(lens.lifted(region, region.centre, x) * spacing.stretch)
        )
    if subject.frame.is_passing and len(runs) > _MOST_IN_A_HURRY:
        sites, weights = project(face, runs * spacing.stretch, deltas**2)
        shown = np.flatnonzero(weights > 0)
        sites, weights = sites[shown], weights[shown]
    else:
        diagram = face_diagram(face, runs * spacing.stretch, deltas, within)
        shown, sites, weights = diagram.shown, diagram.sites, diagram.weights
    if "privacy" in layers:
        if diagram is not None:
            free = Shape([drawn(joined(diagram.free_area))], fill=("green", 0.22))
            panel.add(free, key=Key("patch", ("green", 0.35), f"room for one more run{where}"))
        turn = np.linspace(0, 2 * np.pi, 61 if len(runs) < 100 else 25)
        circle = np.column_stack([np.cos(turn), np.sin(turn)])
        circles = drawn(sites[:, None] + np.sqrt(np.abs(weights))[:, None, None] * circle)
        if backdrop.region.directions.shape[1] > 2:  # Even if none does, or the legend flickers.
            distant = Shape([joined(circles[weights <= 0])], ("muted", 0.55), dashed=True)
            panel.add(distant, key=Key("dash", ("muted", 1), "privacy sets that miss the face"))
        arcs: Any = circles[weights > 0]
        if area is not None and len(arcs):
            pieces = shapely.get_parts(shapely.intersection(shapely.linestrings(arcs), area))
            arcs = [shapely.get_coordinates(piece) for piece in pieces]
        discs = Shape([joined(arcs)], ("red", 0.45))
        key = Key("ring", ("red", 0.7), f"privacy sets{where}", meaning="no other run inside")
        panel.add(discs, key=key)
    if "diagram" in layers and diagram is not None:
        if len(runs) <= _MOST_WITH_VERTICES:
            for vertices, key in (
                (diagram.blocked_vertices, _BLOCKED),
                (diagram.free_vertices, _FREE),
            ):
                panel.add(Dots(drawn(vertices), key.size, key.ink, key.sign), key=key)
        panel.add(Shape([drawn(joined(diagram.cells))], ("ink", 0.3)), key=_DIAGRAM)
    return None if where else (shown, drawn(sites))
