"""The layer of the design itself: runs as dots, weights as discs, and what marks them out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.figures.marks import Dots, Key, Panel
from elbowroom.figures.palette import series_colour
from elbowroom.figures.views.backdrop import Backdrop
from elbowroom.figures.views.frame import Frame, is_within_reach
from elbowroom.problem.blocks.structure import BlockLayer, BlockStructure

LAYERS = {
    "region": "Region",
    "model": "Model's curves",
    "variance": "Variance map",
    "costs": "Cost contours",
    "deleted": "Deleted candidates",
    "privacy": "Privacy sets",
    "prices": "Where the rule binds",
    "diagram": "Power diagram",
    "earlier": "Earlier runs",
    "design": "Runs or weights",
    "numbers": "Run numbers on a map",
    "histograms": "Histograms",
}
USUAL_LAYERS = frozenset(LAYERS) - {"variance", "prices"}

_SYMBOLS = ("disc", "square", "triangle", "disc", "square", "triangle", "square", "triangle")
MOST_COLOURED = len(_SYMBOLS)
"""Categories differ in shape too, for print and for readers who mix up colours."""

BY_BLOCK = -1
"""Stands for a factor's position, to colour the runs by their blocks. Further layers count down."""

_BLOCK_MARKS = 18  # Six colours in three shapes. Further blocks share them.
_DODGE = 0.036


class Subject(NamedTuple):
    """What is drawn. `pins` are rows of the design, and `is_wrong` marks points of the frame.

    `colour_by` is the categorical factor that colours the runs, or `BY_BLOCK` less a layer's
    position. A privacy rule that holds within blocks is drawn for the block of the row `chosen`.
    """

    backdrop: Backdrop
    frame: Frame
    layers: frozenset[str] = USUAL_LAYERS
    pins: frozenset[int] = frozenset()
    is_wrong: Bools | None = None
    colour_by: int | None = None
    chosen: int | None = None

    @property
    def points(self) -> Floats:
        """Before there is a design, the runs that are done."""
        return self.frame.points if len(self.frame.points) else self.backdrop.numeric.earlier.scaled

    @property
    def strays(self) -> Bools:
        """Which points lie outside the ranges, and near enough to be drawn."""
        is_outside = (np.abs(self.points - 0.5) > 0.5 + TOLERANCE).any(axis=1)
        return np.asarray(is_outside & is_within_reach(self.points).all(axis=1))

    @property
    def spaced(self) -> tuple[Floats, str]:
        """The points whose privacy sets are drawn, and the words that a key must then add."""
        numeric, points = self.backdrop.numeric, self.points
        if numeric.blocks is None or numeric.block_spacing is None:
            return points, ""
        layer = numeric.blocks.layer(numeric.block_spacing.layer)
        row = numeric.blocks.fixed if self.chosen is None else self.chosen
        is_shown = layer.labels[: len(points)] == layer.labels[row]
        return points[is_shown], f" in {numeric.blocks.called(layer, row)}"


def gathered(places: Floats, amounts: Floats) -> tuple[Ints, Ints, Floats]:
    """One index for each place that a screen can tell apart, each point's group, and their sums."""
    pixels = (places * 500).round() @ np.array([1, 1j])[: places.shape[1]]  # Quicker than rows.
    _, first, same = np.unique(pixels, return_index=True, return_inverse=True)
    return first, same.ravel(), np.bincount(same.ravel(), amounts, len(first)).astype(float)


def _dodged(places: Floats, turns: Floats, distance: float) -> Floats:
    """Where runs of several categories coincide, each steps aside in its category's direction."""
    _, same, counts = gathered(places, np.ones(len(places)))
    means = np.bincount(same, turns, len(counts)) / counts
    is_mixed = np.bincount(same, np.abs(turns - means[same]), len(counts)) > 1e-9
    headings = np.column_stack([-np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    return places + distance * headings * is_mixed[same, None]


def _block_key(blocks: BlockStructure, layer: BlockLayer, k: int) -> Key:
    """For the blocks that share the mark k."""
    labels = range(k, len(layer.sizes), _BLOCK_MARKS)
    words = blocks.called(layer, int(np.argmax(layer.labels == k)))
    if len(labels) > 1 and layer.parent is None:
        words += f", {labels[1] + 1}" + "…" * (len(labels) > 2)
    elif len(labels) > 1:
        words += " and others"
    return Key(_SYMBOLS[(k + k // 6) % 3], (series_colour(k), 1), words)


def add_runs(
    panel: Panel,
    subject: Subject,
    places: Floats,
    chosen: Ints | None = None,
    size: Floats | float = 1,
    *,
    counts: bool = True,
    numbered: bool = False,
) -> None:
    """Draw the subject's points, or those `chosen`, at `places`. `size` scales their marks."""
    frame, layers = subject.frame, subject.layers
    chosen = np.arange(len(places)) if chosen is None else chosen
    is_done = subject.backdrop.numeric.earlier.among(subject.points)[chosen]
    crowding = np.clip(12 / max(len(places), 1) ** 0.5, 0.45, 1)
    sizes = np.broadcast_to(size, len(places))
    if "earlier" in layers and is_done.any():
        panel.widen(places[is_done & subject.strays[chosen]])
        key = Key("diamond", ("ink", 0.55), "already done", 14)
        done = Dots(places[is_done], 22 * crowding * sizes[is_done], key.ink, key.sign)
        if numbered:
            done = _numbered(places[is_done], np.flatnonzero(is_done), key)
        panel.add(done, key=key)
    if "design" not in layers or not len(frame.points):
        return
    new = np.flatnonzero(~is_done)
    amounts = np.ones(len(places)) if frame.weights is None else frame.weights[chosen]
    has_areas = frame.weights is not None and counts
    if subject.colour_by is None:
        key = Key("disc", ("blue", 1), "new runs" if is_done.any() else "runs")
        if frame.weights is not None:
            meaning = "area is the share of the runs" if has_areas else "shares of the runs"
            key = key._replace(words="weights", meaning=meaning)
        groups = [(new, key)]
    elif subject.colour_by <= BY_BLOCK:
        blocks = subject.backdrop.numeric.blocks
        assert blocks is not None
        layer = blocks.layers[BY_BLOCK - subject.colour_by]
        marks = blocks.first(len(frame.points)).layer(layer.name).labels[chosen] % _BLOCK_MARKS
        turns = marks / min(len(layer.sizes), _BLOCK_MARKS)
        places = _dodged(places, turns, _DODGE / sizes.max(initial=0.1) ** 0.6)
        groups = [
            (new[marks[new] == k], _block_key(blocks, layer, k))
            for k in np.unique(blocks.new_blocks(layer) % _BLOCK_MARKS).tolist()
        ]
    else:
        factor = subject.backdrop.axes.factors[subject.colour_by]
        names = factor.categories or ()
        category = np.rint(subject.points[chosen, subject.colour_by] * (len(names) - 1))
        places = _dodged(places, category / len(names), _DODGE / sizes.max(initial=0.1) ** 0.6)
        groups = [
            (new[category[new] == k], Key(_SYMBOLS[k], (series_colour(k), 1), name))
            for k, name in enumerate(names)
        ]
    panel.places, panel.rows = places, frame.rows[chosen]
    for group, key in groups:
        first, _, totals = gathered(places[group], amounts[group])
        order = np.argsort(first)  # A 3-D view gives the far points first.
        spots = places[group][first[order]]
        totals = totals[order]
        scales = sizes[group][first[order]]
        if has_areas:
            widths = np.maximum(54 * np.sqrt(totals) * scales, 2)
            panel.add(Dots(spots, widths, (key.ink[0], 0.85), key.sign), key=key)
        elif numbered:
            dots = _numbered(places[group], panel.rows[group], key)
            panel.add(dots, key=key._replace(meaning="by number"))
        else:
            is_counted = (totals > 1) & counts & (len(spots) < 200) & (scales > 0.65)
            widths = np.where(is_counted, 19, 11 * crowding * np.maximum(scales, 0.6))
            if key.sign == "triangle":
                widths = np.where(is_counted, 1.5, 1.2) * widths  # To look as large as a disc.
            panel.add(Dots(spots, widths, key.ink, key.sign, totals * is_counted), key=key)
    is_pinned = np.isin(panel.rows, list(subject.pins))
    if is_pinned.any():
        rings = Dots(
            places[is_pinned],
            9 + (17 if numbered else 11 * crowding) * sizes[is_pinned],
            ("ink", 1),
            "ring",
        )
        panel.add(rings, key=Key("ring", ("ink", 1), "pinned"))
    if subject.is_wrong is not None and (is_wrong := subject.is_wrong[chosen]).any():
        crosses = Dots(places[is_wrong], 17 * sizes[is_wrong], ("red", 1), "cross")
        panel.add(crosses, key=Key("cross", ("red", 1), "breaks a rule"))
    _add_changes(panel, frame)


def _add_changes(panel: Panel, frame: Frame) -> None:
    """What a step of a method did. Each step has both keys, so that the legend stands still."""
    if frame.added is not None:
        key = Key("disc", ("red", 0.45), "just added", 14)
        panel.add(Dots(panel.places[np.isin(panel.rows, frame.added)], 22, key.ink), key=key)
    if frame.removed is not None and panel.lens is not None and len(panel.lens.factors) > 1:
        key = Key("cross", ("muted", 1), "just removed")
        panel.add(Dots(panel.lens(frame.removed), 11, key.ink, "cross"), key=key)


def _numbered(places: Floats, rows: Ints, key: Key) -> Dots:
    """Dots with the runs' numbers in them. Runs at one place share a larger dot."""
    first, same, counts = gathered(places, np.ones(len(places)))
    names = []
    for group in range(len(first)):
        numbers = [str(row + 1) for row in rows[same == group]]
        names.append(",".join(numbers) if len(numbers) < 3 else f"{numbers[0]},…")
    widths = np.where(counts > 1, 30, 17) * (1.5 if key.sign in ("diamond", "triangle") else 1)
    return Dots(places[first], widths, key.ink, key.sign, names=names)
