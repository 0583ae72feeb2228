"""A mixture, in the triangle that its components' lower limits leave.

Of four or more components, two have a corner each, and the third corner is the sum of the others.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from elbowroom.arrays import Ints
from elbowroom.figures.layers.runs import Subject
from elbowroom.figures.marks import Figure, Panel, Shape, Words
from elbowroom.figures.scale import Scale
from elbowroom.figures.views.lens import Lens
from elbowroom.figures.views.planes import add_layers
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.parts import Factor
from elbowroom.problem.region.region import Region

_CORNERS = np.array([[0.5, math.sqrt(0.75)], [0, 0], [1, 0]])
_LONGEST_CAPTION = 32


def mixture_of(region: Region) -> Comparison | None:
    """An equation that fixes the sum of three or more factors, and leaves them room."""
    for equation in region.constraints:
        used = equation.coefficients[equation.coefficients != 0]
        if equation.equal and len(used) >= 3 and np.ptp(used) == 0:
            room = (equation.limit - equation.coefficients @ region.axes.low) / used[0]
            return equation if room > 0 else None
    return None


def _corners_of(parts: list[int], chosen: Sequence[int]) -> list[list[int]]:
    """The components at the top, on the left and on the right. Two `chosen` ones stand alone."""
    if len(parts) == 3:
        return [[k] for k in parts]
    across, up = list(dict.fromkeys(k for k in (*chosen, *parts) if k in parts))[:2]
    return [[up], [k for k in parts if k not in (across, up)], [across]]


def _scale_of(axes: Axes, group: list[int]) -> Scale:
    if len(group) == 1:
        return Scale.of(axes, group[0])
    name = " + ".join(axes.names[k] for k in group)
    total = Factor(
        name if len(name) <= _LONGEST_CAPTION else f"The other {len(group)} ingredients",
        low=float(axes.low[group].sum()),
        high=float(axes.high[group].sum()),
        unit=axes.factors[group[0]].unit,
    )
    return Scale.of(Axes([total]), 0)


def triangle(subject: Subject, chosen: Sequence[int] = ()) -> Figure:
    axes, mixture = subject.backdrop.axes, mixture_of(subject.backdrop.region)
    assert mixture is not None
    parts = np.flatnonzero(mixture.coefficients)
    room = mixture.limit / mixture.coefficients[parts[0]] - axes.low[parts].sum()
    panel, lens = triangle_panel(axes, parts, room, chosen)
    add_layers(panel, subject, lens)
    return Figure([panel])


def triangle_panel(
    axes: Axes, parts: Ints, room: float, chosen: Sequence[int] = ()
) -> tuple[Panel, Lens]:
    """An empty triangle for factors that share this much `room` above their lower limits.

    Neither library has slanted axes, so the rulings are marks, at matplotlib's ticks.
    """
    from matplotlib.ticker import MaxNLocator

    matrix = np.zeros((len(axes), 2))
    groups = _corners_of(parts.tolist(), chosen)
    for corner, group in zip(_CORNERS, groups, strict=True):
        matrix[group] = corner * axes.span[group, None] / room
    panel = Panel(np.array([[-0.05, -0.05], [1.05, 0.92]]), aspect=1, margin=42)
    rulings, words = [], []
    for side, group in enumerate(groups):
        own, left, right = np.roll(_CORNERS, -side, axis=0)
        outward = (own + right) / 2 - _CORNERS.mean(axis=0)
        scale = _scale_of(axes, group)
        levels = np.array(MaxNLocator(8, steps=[1, 2, 5]).tick_values(scale.low, scale.low + room))
        for level in levels[np.abs(levels - scale.low - room / 2) <= 0.5001 * room].round(12):
            share = (level - scale.low) / room
            ends = np.array([left, right]) * (1 - share) + own * share
            rulings.append(ends)
            words.append(Words(ends[1], scale.text(level), towards=right - left, gap=11))
        words.append(Words((own + right) / 2, scale.caption, "ink", outward, 40))
    panel.add(Shape(rulings, ("line", 1)), Shape([_CORNERS[[0, 1, 2, 0]]], ("muted", 0.7)), *words)
    top, others, across = groups
    shown = parts.tolist() if len(parts) == 3 else [*across, *top, *others]
    return panel, Lens(matrix, np.zeros(2), tuple(shown))
