"""The layer of the design itself: runs as dots, weights as discs, and what marks them out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.figures.backdrop import Backdrop
from elbowroom.figures.frame import Frame
from elbowroom.figures.marks import Dots, Key, Panel

LAYERS = {
    "region": "Region",
    "variance": "Variance map",
    "costs": "Cost contours",
    "deleted": "Deleted candidates",
    "privacy": "Privacy sets",
    "diagram": "Power diagram",
    "earlier": "Earlier runs",
    "design": "Runs or weights",
    "histograms": "Histograms",
}
USUAL_LAYERS = frozenset(LAYERS) - {"variance"}


class Subject(NamedTuple):
    """What is drawn. `pins` are rows of the design, and `is_wrong` marks points of the frame."""

    backdrop: Backdrop
    frame: Frame
    layers: frozenset[str] = USUAL_LAYERS
    pins: frozenset[int] = frozenset()
    is_wrong: Bools | None = None

    @property
    def points(self) -> Floats:
        """Before there is a design, the runs that are done."""
        return self.frame.points if len(self.frame.points) else self.backdrop.known.earlier.scaled


def gathered(places: Floats, amounts: Floats) -> tuple[Ints, Ints, Floats]:
    """One index for each place that a screen can tell apart, each point's group, and their sums."""
    _, first, same = np.unique(
        (places * 500).round(), axis=0, return_index=True, return_inverse=True
    )
    return first, same.ravel(), np.bincount(same.ravel(), amounts, len(first)).astype(float)


def add_runs(
    panel: Panel,
    subject: Subject,
    places: Floats,
    chosen: Ints | None = None,
    size: Floats | float = 1,
    *,
    counts: bool = True,
) -> None:
    """Draw the subject's points, or those `chosen`, at `places`. `size` scales their marks."""
    frame, layers = subject.frame, subject.layers
    chosen = np.arange(len(places)) if chosen is None else chosen
    is_done = subject.backdrop.known.earlier.among(subject.points)[chosen]
    crowding = np.clip(12 / max(len(places), 1) ** 0.5, 0.45, 1)
    sizes = np.broadcast_to(size, len(places))
    if "earlier" in layers and is_done.any():
        done = Dots(places[is_done], 27 * crowding * sizes[is_done], ("ink", 0.55), "diamond")
        panel.add(done, key=Key("diamond", ("ink", 0.55), "already done"))
    if "design" not in layers or not len(frame.points):
        return
    panel.places, panel.rows = places, frame.rows[chosen]
    new = np.flatnonzero(~is_done)
    amounts = np.ones(len(new)) if frame.weights is None else frame.weights[chosen[new]]
    first, _, totals = gathered(places[new], amounts)
    order = np.argsort(first)  # A 3-D view gives the far points first.
    spots, totals, scales = places[new][first[order]], totals[order], sizes[new][first[order]]
    if frame.weights is not None and counts:
        discs = Dots(spots, np.maximum(54 * np.sqrt(totals) * scales, 2), ("blue", 0.85))
        panel.add(discs, key=Key("disc", ("blue", 0.85), "weights, by area"))
    else:
        is_counted = (totals > 1) & counts & (len(spots) < 200) & (scales > 0.55)
        widths = np.where(is_counted, 19, 11 * crowding * scales)
        dots = Dots(spots, widths, ("blue", 1), counts=totals if is_counted.any() else None)
        words = "weights" if frame.weights is not None else "new runs" if is_done.any() else "runs"
        panel.add(dots, key=Key("disc", ("blue", 1), words))
    is_pinned = np.isin(panel.rows, list(subject.pins))
    if is_pinned.any():
        rings = Dots(places[is_pinned], 9 + 11 * crowding * sizes[is_pinned], ("ink", 1), "ring")
        panel.add(rings, key=Key("ring", ("ink", 1), "pinned"))
    if subject.is_wrong is not None and (is_wrong := subject.is_wrong[chosen]).any():
        crosses = Dots(places[is_wrong], 17 * sizes[is_wrong], ("red", 1), "cross")
        panel.add(crosses, key=Key("cross", ("red", 1), "breaks a rule"))
