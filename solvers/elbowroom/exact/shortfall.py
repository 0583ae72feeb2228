"""Telling a user what did fit, when the design that they asked for was not found."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.exact.search.record import Record
from elbowroom.job import blocks
from elbowroom.problem.rules.spacing import Spacing
from elbowroom.validated.numerics import NumericProblem


def spacing_reached(spacing: Spacing, points: Floats, fixed: int = 0) -> float:
    """The largest factor on delta under which `points` obey the rule. The first `fixed` are exempt
    among themselves.
    """
    assert spacing.delta is not None
    deltas, least = spacing.delta(points), np.inf
    for block in blocks(len(points), max(100_000 // points.size, 1)):
        i, j = np.nonzero(np.arange(block.start, block.stop)[:, None] > np.arange(block.stop))
        i += block.start
        ratios = spacing.apart(points[i] - points[j]) / np.maximum(deltas[i], deltas[j])
        least = ratios[i >= fixed].min(initial=least)
    return float(least)


def report_miss(numeric: NumericProblem, points: Floats, record: Record) -> None:
    """Note the spacing that a failed attempt did reach."""
    if record.shown is not None or numeric.spacing is None or numeric.spacing.delta is None:
        return
    fixed = len(numeric.fixed)
    reached = spacing_reached(numeric.spacing, points, fixed)
    if 0 < reached < 1 and numeric.region.contains(points[fixed:]).all():
        record.miss(
            reached, f"{len(points)} runs did fit with {numeric.spacing.described(reached)}."
        )
