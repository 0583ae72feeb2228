"""What the pointer is told about the runs under it."""

from __future__ import annotations

import numpy as np

from elbowroom.design import Design, as_scaled
from elbowroom.figures.scale import number_text
from elbowroom.figures.views.frame import Frame
from elbowroom.validated.problem import Problem, numerics

_MOST_RUNS = 8


def describe_runs(problem: Problem, design: Design | Frame, rows: list[int]) -> str:
    """A line for each factor of one run, or a line for each of several runs."""
    axes, shown = numerics(problem).axes, sorted(rows)[:_MOST_RUNS]
    if isinstance(design, Frame):
        at = np.flatnonzero(np.isin(design.rows, shown))
    else:
        at = np.array([row for row in shown if row < len(design)], int)
    if len(at) < len(shown):  # The figure is still that of an earlier design.
        return ""
    if isinstance(design, Frame):
        points = design.points[at]
    else:
        points = as_scaled(problem, Design(design.factors, design.points[at]))
    lines, blocks = [], numerics(problem).blocks
    for row, k, point in zip(shown, at, axes.as_run(points), strict=True):
        name = f"Run {row + 1}" if design.weights is None else f"Weight {design.weights[k]:.4g}"
        if blocks is not None:
            layers = blocks.first(row + 1).layers
            name += "".join(f", {layer.name} {layer.numbers[row]}" for layer in layers)
        settings = [
            f.categories[round(x)] if f.categories else f"{number_text(x)} {f.unit}".strip()
            for f, x in zip(axes.factors, point, strict=True)
        ]
        if len(rows) == 1:
            return "\n".join([name, *map(": ".join, zip(axes.names, settings, strict=True))])
        lines.append(f"{name}: {' · '.join(settings)}")
    if len(rows) > len(shown):
        lines.append(f"and {len(rows) - len(shown):,} more")
    return "\n".join([" · ".join(axes.names), *lines])
