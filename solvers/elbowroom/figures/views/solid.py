"""Three factors in a box that turns, by plain projection."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.spatial import ConvexHull

from elbowroom.arrays import Floats
from elbowroom.figures.layers.runs import Subject, add_runs
from elbowroom.figures.marks import Figure, Key, Panel, Shape, Words, joined
from elbowroom.figures.scale import Scale
from elbowroom.figures.views.backdrop import Backdrop

_CUBE = np.array(list(itertools.product((0.0, 1), repeat=3)))
_EDGES = np.array([(a, b) for a, b in itertools.combinations(_CUBE, 2) if np.abs(a - b).sum() == 1])
_MOST_STEMS = 120


def solid(subject: Subject, factors: tuple[int, ...], turn: tuple[float, float]) -> Figure:
    """`factors` run across, into the depth and up. `turn` is the yaw and the pitch."""
    backdrop, chosen = subject.backdrop, list(factors)
    sides = np.ones(3) if backdrop.lengths is None else backdrop.lengths[chosen]
    sides = sides / np.linalg.norm(sides)
    (c, s), (level, tilt) = ((math.cos(angle), math.sin(angle)) for angle in turn)
    seen = sides[:, None] * [
        [c, s * tilt, -s * level],
        [-s, c * tilt, -c * level],
        [0, level, tilt],
    ]

    def drawn(points: Floats) -> Floats:
        return (points - 0.5) @ seen[:, :2]

    panel = Panel(np.array([[-0.52, -0.52], [0.52, 0.52]]), aspect=1, margin=30)
    floor = _CUBE[[0, 2, 6, 4, 0]]
    panel.add(Shape([drawn(floor)], fill=("sky", 0.1)), Shape(drawn(_EDGES), ("grey", 1)))
    if "region" in subject.layers:
        edges = backdrop.once(("edges", factors), lambda: _edges(backdrop, chosen))
        shape = backdrop.region.shape
        key = Key("line", ("muted", 1), "ranges and linear limits" if shape else "region")
        panel.add(Shape(drawn(edges), ("muted", 1), width=1.2), key=key)
        if shape and shape.field and set(shape.field.pair) <= set(chosen):
            on_floor = np.zeros((len(shape.field.edges), 2, 3))
            on_floor[..., [chosen.index(k) for k in shape.field.pair]] = shape.field.edges
            rim = Shape([joined(drawn(on_floor))], ("ink", 0.8))
            panel.add(rim, key=Key("line", ("ink", 0.8), "outline"))
    for axis, k in enumerate(factors):
        parallel = _EDGES[_EDGES[:, 0, axis] != _EDGES[:, 1, axis]]
        middles = drawn(parallel.mean(axis=1))
        outermost = middles[:, 0 if axis == 2 else 1].argmin()
        (start, end), scale = drawn(parallel[outermost]), Scale.of(backdrop.axes, k)
        outward = (end - start)[::-1] * [1, -1]
        outward *= 1 if outward @ middles[outermost] > 0 else -1
        if np.linalg.norm(end - start) > 0.15:
            ends = (0, scale.text(scale.low)), (1, scale.text(scale.high))
            for share, text in scale.labels[:: len(scale.labels) // 6 + 1] or ends:
                # A little inside the corners, where the next edge has its own label.
                place = start + (0.05 + 0.9 * share) * (end - start)
                panel.add(Words(place, text, towards=outward, gap=14))
        if axis == 2:
            panel.add(Words(end, scale.caption, "ink", (-1, 1), 16))
        else:
            panel.add(
                Words(middles[outermost], scale.caption, "ink", outward, 44 if scale.labels else 26)
            )
    runs = subject.points[:, chosen]
    nearness = (runs - 0.5) @ seen[:, 2]
    order = np.argsort(nearness)
    if len(runs) <= _MOST_STEMS and "design" in subject.layers:
        panel.add(Shape(drawn(np.stack([runs, runs * [1, 1, 0]], axis=1)), ("blue", 0.25)))
    add_runs(panel, subject, drawn(runs[order]), order, 1 + 0.6 * nearness[order])
    return Figure([panel])


def _edges(backdrop: Backdrop, chosen: list[int]) -> Floats:
    """The edges (n, 2, 3) of the region's shadow on three factors, which may be flat."""
    if backdrop.region.is_box:
        return _EDGES
    corners = backdrop.corners[:, chosen]
    _, spread, directions = np.linalg.svd(corners - corners.mean(axis=0), full_matrices=False)
    local = corners @ directions[spread > 1e-7].T
    if local.shape[1] < 2:
        along = corners @ directions[0]
        return corners[None, [along.argmin(), along.argmax()]]
    hull = ConvexHull(local)
    if local.shape[1] == 2:
        return corners[hull.simplices]
    bends = np.abs(hull.equations[:, None] - hull.equations[hull.neighbors]).max(axis=2) > 1e-7
    return corners[[np.delete(hull.simplices[facet], k) for facet, k in np.argwhere(bends)]]
