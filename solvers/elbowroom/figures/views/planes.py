"""Views with the factors on the axes: a line, a pair, the scatter matrix and the faces."""

from __future__ import annotations

import itertools

import numpy as np

from elbowroom.figures.layers import fields, privacy
from elbowroom.figures.layers.model_curves import add_model_curves
from elbowroom.figures.layers.runs import Subject, add_runs, gathered
from elbowroom.figures.layers.shadow import REGION, REGION_KEY, add_exclusions, add_region
from elbowroom.figures.marks import Dots, Figure, Key, Panel, Shape, Words, histogram_marks, padded
from elbowroom.figures.scale import Scale, caption_of
from elbowroom.figures.views.backdrop import Backdrop
from elbowroom.figures.views.lens import Lens
from elbowroom.geometry.polytope import Flat
from elbowroom.problem.faults import listing

MOST_IN_MATRIX = 6
_MOST_FACES = 12
_MOST_LISTED = 3000
_MOST_NUMBERED = 300


def add_layers(panel: Panel, subject: Subject, lens: Lens) -> None:
    """Everything that a flat view of the whole region can show."""
    backdrop, frame, layers = subject[:3]
    region, runs = backdrop.region, subject.points
    panel.lens = lens
    if "region" in layers:
        add_region(panel, backdrop, lens)
    if "variance" in layers:
        fields.add_variance(panel, backdrop, lens, frame)
    if "prices" in layers:
        fields.add_prices(panel, backdrop, lens)
    if "deleted" in layers:
        fields.add_deleted(panel, backdrop, lens, frame)
    if "region" in layers and region.table is not None:
        rows = region.table.rows[:: len(region.table.rows) // _MOST_LISTED + 1]
        key = Key("disc", ("muted", 0.6), "candidates", 5, "where runs may go")
        panel.add(Dots(lens(rows), 3, key.ink), key=key)
    if "costs" in layers:
        fields.add_costs(panel, backdrop, lens)
    if backdrop.has_balls and region.directions.shape[1] == 2 and len(backdrop.outline(lens)) > 3:
        face = backdrop.once("whole", lambda: Flat.of(region, backdrop.lengths))
        if layers & {"privacy", "diagram"}:
            privacy.add_balls(panel, subject, lens, face)
    elif "privacy" in layers and not backdrop.has_balls:
        fields.add_strata(panel, subject, lens)
        if len(lens.factors) == 2:
            privacy.add_bands(panel, subject, lens)
    add_runs(panel, subject, lens(runs), numbered=_is_numbered(subject, lens))


def _is_numbered(subject: Subject, lens: Lens) -> bool:
    """Whether this is a map of a finished design, with few enough runs to write their numbers."""
    frame = subject.frame
    if frame.weights is not None or frame.is_passing or len(frame.points) > _MOST_NUMBERED:
        return False
    is_map = len(lens.factors) == 2 and subject.backdrop.is_map(*lens.factors)
    return is_map and "numbers" in subject.layers


def _framed(backdrop: Backdrop, across: int, up: int, room: float) -> Panel:
    axes, aspect = backdrop.axes, backdrop.aspect(across, up)
    limits = padded(room)
    steps = axes.is_category / np.maximum(axes.high, 2)
    limits += np.outer([-0.4, 0.4], steps[[across, up]])
    return Panel(limits, across=Scale.of(axes, across), up=Scale.of(axes, up), aspect=aspect)


def pair(subject: Subject, across: int, up: int) -> Figure:
    backdrop, histograms = subject.backdrop, subject.frame.histograms
    panel = _framed(backdrop, across, up, 0.06)
    add_layers(panel, subject, Lens.on(len(backdrop.axes), across, up))
    if "histograms" in subject.layers and histograms:
        panel.above, panel.beside = histograms[across], histograms[up]
    is_deep = backdrop.has_balls and backdrop.region.directions.shape[1] > 2
    is_deep &= backdrop.region.shape is None
    return Figure([panel], "Faces shows the privacy sets." if is_deep and histograms else "")


def line(subject: Subject) -> Figure:
    """Stems as tall as the runs or the weight at each setting, and curves scaled to fit."""
    backdrop, frame, layers = subject[:3]
    lens, runs = Lens.on(1, 0), subject.points
    _, same, totals = gathered(runs, np.ones(len(runs)) if frame.weights is None else frame.weights)
    is_exact = backdrop.problem.kind == "exact"
    top = 1.15 * (totals.max(initial=0) or 1)
    up = Scale("Runs" if is_exact else "Weight", 0, top, whole=is_exact)
    panel = Panel(np.array([[-0.04, 0], [1.04, 1.03]]), across=Scale.of(backdrop.axes, 0), up=up)
    panel.lens, ends = lens, backdrop.region.extent[:, 0]
    if "region" in layers:
        band = np.column_stack([ends[[0, 1, 1, 0, 0]], [0, 0, 1, 1, 0]])
        panel.add(Shape([band], fill=REGION), key=REGION_KEY)
        add_exclusions(panel, backdrop, lens)
    if "deleted" in layers:
        fields.add_deleted(panel, backdrop, lens, frame)
    if "privacy" in layers:
        privacy.add_bands(panel, subject, lens)
    if "model" in layers:
        add_model_curves(panel, backdrop)
    curves = {f"{name} of one run": f for name, f in fields.cost_fields(backdrop).items()}
    curves = dict(list(curves.items())[: "costs" in layers])
    if "variance" in layers and (variance := fields.variance_of(backdrop, frame)):
        curves["prediction variance"] = variance
    if "prices" in layers and (prices := fields.prices_of(backdrop)):
        curves[fields.PRICE] = prices
    settings = np.linspace(ends[0], ends[1], 1500)[:, None]
    for name, field in curves.items() if not backdrop.axes.is_category[0] else ():
        values = fields.sampled(backdrop, field, settings)
        if np.isfinite(values).all():
            is_cost = name.endswith("one run")
            ink = ("orange" if is_cost else "green" if name == fields.PRICE else "purple", 1.0)
            curve = np.column_stack([settings, 0.95 * values / values.max()])
            key = Key("dash" if is_cost else "line", ink, f"{name}, 0 to {values.max():.3g}")
            panel.add(Shape([curve], ink, dashed=is_cost), key=key)
    tops = np.column_stack([runs[:, 0], totals[same] / top])
    if "design" in layers and len(frame.points):
        stems = np.stack([tops * [1, 0], tops], axis=1)
        panel.add(Shape(stems, ("blue", 1), width=2 if len(tops) < 100 else 1))
    add_runs(panel, subject, tops, counts=False)
    if "histograms" in layers and frame.histograms:
        panel.above = frame.histograms[0]
    return Figure([panel])


def matrix(subject: Subject, first: int) -> Figure:
    """Each pair below the diagonal, and each factor's histogram on it."""
    backdrop, frame, layers = subject[:3]
    d, panels = len(backdrop.axes), []
    shown = [(first * (d > MOST_IN_MATRIX) + k) % d for k in range(min(d, MOST_IN_MATRIX))]
    for column, row in itertools.combinations_with_replacement(range(len(shown)), 2):
        across, up = shown[column], shown[row]
        panel = _framed(backdrop, across, up, 0.14)
        if row > column:
            panel.lens = Lens.on(d, across, up)
            if "region" in layers:
                add_region(panel, backdrop, panel.lens)
            add_runs(panel, subject, panel.lens(subject.points), size=2.4 / len(shown))
        else:
            # It has no runs to draw, and must be as wide as the panels under it.
            panel.widen(subject.points[subject.strays][:, [across, across]])
            panel.limits[:, 1] = 0, 1
            if "histograms" in layers and frame.histograms:
                bars = histogram_marks(frame.histograms[across], top=0.55)[0]
                panel.add(bars, key=Key("patch", ("sky", 0.65), "histograms"))
            caption = caption_of(backdrop.axes.factors[across], "\n")
            panel.add(Words(np.array([0.0, 1]), caption, "ink", (1, -1)))
        panel.cell, panel.aspect = (row, column), None
        # The diagonal names the factors, since an axis this short has no room for a caption.
        x, y = (Scale.of(backdrop.axes, k)._replace(caption="") for k in (across, up))
        panel.across = x if row == len(shown) - 1 else None
        panel.up = y if column == 0 < row else None
        panels.append(panel)
    return Figure(panels, f"These are {len(shown)} of the {d} factors." if d > len(shown) else "")


def faces(subject: Subject, across: int, up: int) -> Figure:
    """With three factors every face; with more, those that lie over the chosen two."""
    backdrop, runs = subject.backdrop, subject.points
    d, stretch = len(backdrop.axes), backdrop.lengths
    stretch = np.ones(d) if stretch is None else stretch
    found: dict[str, tuple[float, Flat, tuple[int, int]]] = {}
    for over in itertools.combinations(range(3), 2) if d == 3 else [(across, up)]:
        for name, face in backdrop.faces(over).items():
            squareness = abs(float(np.linalg.det(face.basis[list(over)])))
            if name not in found or squareness > found[name][0]:
                found[name] = squareness, face, over
    panels, held = [], [k for k in range(d) if k not in (across, up)]
    is_brief = backdrop.region.is_box and len(held) > 2  # No panel has room for all the names.
    for name, (_, face, over) in list(found.items())[:_MOST_FACES]:
        panel, lens = _framed(backdrop, over[0], over[1], 0.1), Lens.on(d, *over)
        panel.title = name
        if is_brief:
            settings = backdrop.axes.tidy(face.origin[None] / stretch)[0, held]
            panel.title = ", ".join(f"{x:g}" for x in settings)
        if "region" in subject.layers:
            rim = face.vertices()
            rim = rim[np.argsort(np.arctan2(*rim.T))]
            ring = lens(face.embed(np.vstack([rim, rim[:1]])) / stretch)
            panel.add(Shape([ring], ("muted", 1), REGION, width=1.2), key=REGION_KEY)
        near = None
        if backdrop.has_balls:
            near = privacy.add_balls(panel, subject, lens, face)
        if near is None:
            off = np.linalg.norm(face.embed(face.local(runs * stretch)) / stretch - runs, axis=1)
            near = np.flatnonzero(off < 1e-6), lens(runs[off < 1e-6])
        add_runs(panel, subject, near[1], near[0], size=0.7)
        panels.append(panel)
    shown = "whose cells meet" if backdrop.has_balls and backdrop.numeric.spacing else "on"
    note = f"Only the runs {shown} each face are drawn."
    if is_brief:
        note += f" Titles give {listing([backdrop.axes.names[k] for k in held])}."
    if len(found) > len(panels):
        note += f" These are {len(panels)} of {len(found)} faces."
    return Figure(panels, note)
