"""How far apart the checker holds two runs, as numbers that err on the small side."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats
from elbowroom.bounds.enclosures.extremes import lowest
from elbowroom.problem.expressions.intervals import enclose
from elbowroom.problem.expressions.program import assemble
from elbowroom.problem.expressions.reading import Formula
from elbowroom.problem.rules.spacing import Spacing, free_levels
from elbowroom.validated.numerics import NumericProblem

INSIDE = 1 - 1e-7
"""Widths that are this share of a gap are below it, whatever the rounding."""


def least_values(formula: Formula, low: Floats, high: Floats) -> Floats:
    """A lower bound over each box, for a formula that is not negative in the region."""
    if formula.region.table is not None:
        return formula(low)
    least = enclose(assemble([formula.node], formula.axes.names), low, high)[0][:, 0]
    return np.maximum(least, 0)


def least_delta(numeric: NumericProblem) -> float:
    """Delta is at least this anywhere in the region; 0 for a rule that has none."""
    if numeric.spacing is None or numeric.spacing.delta is None:
        return 0.0
    return lowest(numeric.region, numeric.spacing.delta)


def distance(spacing: Spacing, delta: Floats | float) -> Floats:
    """Under a distance, stretched runs are this far apart if either has this delta."""
    lost = 2 * np.linalg.norm(spacing.axes.resolution * spacing.stretch)
    return np.asarray(delta * (1 - 2 * TOLERANCE) - lost)


def gaps(numeric: NumericProblem, delta: float) -> Floats:
    """The scaled gap that a gap rule with this delta keeps on each factor, or 0."""
    if numeric.spacing is None or not numeric.rule.has_gaps:
        return np.zeros(len(numeric.axes))
    stretch = numeric.spacing.stretch
    wanted = delta * (1 - 2 * TOLERANCE) / np.where(stretch > 0, stretch, np.inf)
    return np.maximum(wanted - 2 * numeric.axes.resolution, 0)


def open_levels(numeric: NumericProblem, k: int) -> Floats | None:
    """The scaled settings that factor k may take in a new run, or None if they are continuous."""
    if numeric.spacing is not None and numeric.rule.fixes_levels and numeric.spacing.stretch[k]:
        return free_levels(numeric.fixed.scaled[:, k], numeric.runs)
    return numeric.axes.levels[k]


def gap_edges(gap: float, count: int) -> Floats:
    """About `count` even cuts of [0, 1), from 0, that repeat with the gap.

    So a chain of runs one gap apart, from that end, gains nothing from the width of the pieces.
    """
    period = gap * INSIDE
    if gap * count >= 1:
        return np.arange(0, 1, period / math.floor(gap * count + 0.2))
    return np.arange(0, 1, period * math.ceil(1 / (gap * count) - 0.2))


def pieces(edges: Floats, levels: Floats | None) -> tuple[Floats, Floats]:
    """The ends of the pieces between `edges`, drawn in to the `levels` that they hold."""
    if levels is None:
        return edges[:-1], edges[1:]
    if len(levels) <= len(edges):
        return levels, levels
    first = np.unique(np.searchsorted(edges[1:-1], levels, side="right"), return_index=True)[1]
    return levels[first], levels[np.append(first[1:], len(levels)) - 1]


def is_taken(numeric: NumericProblem, low: Floats, high: Floats) -> Bools:
    """Whether each box lies wholly in the privacy set of an earlier run."""
    spacing, taken = numeric.spacing, np.zeros(len(low), bool)
    if spacing is None or spacing.delta is None or not len(numeric.fixed):
        return taken
    if spacing.fixes_levels or not (spacing.is_distance or spacing.has_gaps):
        return taken
    deltas = least_values(spacing.delta, low, high)
    for run, own in zip(numeric.fixed.scaled, spacing.delta(numeric.fixed.scaled), strict=True):
        farthest = np.maximum(np.abs(low - run), np.abs(high - run)) + 2 * numeric.axes.resolution
        taken |= spacing.apart(farthest) < np.maximum(deltas, own) * (1 - 2 * TOLERANCE)
    return taken
