"""Three components of a mixture, in the triangle that their lower limits leave."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import Ints
from elbowroom.figures.layers.runs import Subject
from elbowroom.figures.marks import Figure, Panel, Shape, Words
from elbowroom.figures.scale import Scale
from elbowroom.figures.views.lens import Lens
from elbowroom.figures.views.planes import add_layers
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.region.region import Region

_CORNERS = np.array([[0.5, math.sqrt(0.75)], [0, 0], [1, 0]])


def mixture_of(region: Region) -> Comparison | None:
    """An equation that fixes the sum of three factors, and leaves them room."""
    for equation in region.constraints:
        used = equation.coefficients[equation.coefficients != 0]
        if equation.equal and len(used) == 3 and np.ptp(used) == 0:
            room = (equation.limit - equation.coefficients @ region.axes.low) / used[0]
            return equation if room > 0 else None
    return None


def triangle(subject: Subject) -> Figure:
    axes, mixture = subject.backdrop.axes, mixture_of(subject.backdrop.region)
    assert mixture is not None
    parts = np.flatnonzero(mixture.coefficients)
    room = mixture.limit / mixture.coefficients[parts[0]] - axes.low[parts].sum()
    panel, lens = triangle_panel(axes, parts, room)
    add_layers(panel, subject, lens)
    return Figure([panel])


def triangle_panel(axes: Axes, parts: Ints, room: float) -> tuple[Panel, Lens]:
    """An empty triangle for three factors that share this much `room` above their lower limits.

    Neither library has slanted axes, so the rulings are marks, at matplotlib's ticks.
    """
    from matplotlib.ticker import MaxNLocator

    matrix = np.zeros((len(axes), 2))
    matrix[parts] = _CORNERS * axes.span[parts, None] / room
    panel = Panel(np.array([[-0.05, -0.05], [1.05, 0.92]]), aspect=1, margin=42)
    rulings, words = [], []
    for side, k in enumerate(parts.tolist()):
        own, left, right = np.roll(_CORNERS, -side, axis=0)
        outward = (own + right) / 2 - _CORNERS.mean(axis=0)
        scale = Scale.of(axes, k)
        levels = np.array(MaxNLocator(8, steps=[1, 2, 5]).tick_values(scale.low, scale.low + room))
        for level in levels[np.abs(levels - scale.low - room / 2) <= 0.5001 * room].round(12):
            share = (level - scale.low) / room
            ends = np.array([left, right]) * (1 - share) + own * share
            rulings.append(ends)
            words.append(Words(ends[1], scale.text(level), towards=right - left, gap=11))
        words.append(Words((own + right) / 2, scale.caption, "ink", outward, 40))
    panel.add(Shape(rulings, ("line", 1)), Shape([_CORNERS[[0, 1, 2, 0]]], ("muted", 0.7)), *words)
    return panel, Lens(matrix, np.zeros(2), tuple(parts.tolist()))
