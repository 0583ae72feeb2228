"""The strata in which a run may lie, when only its box is known."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from elbowroom.arrays import TOLERANCE, Floats, Ints
from elbowroom.problem.expressions.expressions import JUMPS, Node, apply, symbol
from elbowroom.problem.expressions.intervals import enclose
from elbowroom.problem.expressions.program import assemble
from elbowroom.problem.expressions.reading import Formula, as_label
from elbowroom.problem.region.boxes import halved, trimmed, whole_box

if TYPE_CHECKING:
    from elbowroom.problem.rules.strata import Stratification

UNKNOWN = np.inf
"""The label of a box that may lie in any stratum."""

_MOST_STEPS = 4
_ROUNDS, _BOXES_IN_A_ROUND = 60, 1000
_THINNEST = 1e-7  # A box that is narrower could find a stratum only within the tolerance.


def with_missed_strata(quota: Stratification, points: Floats) -> tuple[Floats, bool]:
    """The scaled `points` and some in strata that they miss; and whether none can still be missed.

    It halves each box in which a stratum might be that has no point yet, and tries its middle.
    """
    region, axes = quota.region, quota.region.axes
    # The other factors matter only through the edges of the region.
    importance = np.full(len(axes), 0.0 if region.is_box else 0.1)
    importance[quota.factors] = 1
    found, boxes = np.unique(quota.labels(points)), whole_box(region)[None]
    for _ in range(_ROUNDS):
        taken, boxes = boxes[:_BOXES_IN_A_ROUND], boxes[_BOXES_IN_A_ROUND:]
        low, high, is_left = trimmed(region, taken[:, 0], taken[:, 1])
        taken = np.stack([low, high], axis=1)[is_left]
        middles = axes.placed(axes.tidy(region.rounded(taken.mean(axis=1))))
        labels, first = np.unique(quota.labels(middles), return_index=True)
        is_new = ~np.isnan(labels) & ~np.isin(labels, found)
        points, found = np.vstack([points, middles[first[is_new]]]), np.union1d(found, labels)

        rows, labels = possible_strata(quota, taken[:, 0], taken[:, 1])
        taken = taken[np.unique(rows[~np.isnan(labels) & ~np.isin(labels, found)])]
        widths = (taken[:, 1] - taken[:, 0]) * importance
        is_wide = widths.max(axis=1) > _THINNEST
        boxes = np.vstack([boxes, halved(region, taken[is_wide], widths[is_wide].argmax(axis=1))])
        if not len(boxes):
            return points, True
    return points, False


def possible_strata(
    quota: Stratification, low: Floats, high: Floats, stray: float = 0
) -> tuple[Ints, Floats]:
    """Pairs of a box's number and a label, among which every run in a box finds its own.

    As in `Stratification.labels`, NaN stands for a run to which the quota does not apply.
    Runs may `stray` this far from their boxes.
    """
    axes = quota.region.axes
    if axes.is_discrete.all() and (low == high).all():
        return np.arange(len(low)), quota.labels(low)
    margin = np.where(axes.is_discrete, 0, stray + 4 * axes.resolution)
    low, high = (axes.as_run(np.clip(ends, 0, 1)) for ends in (low - margin, high + margin))
    may_hold, must_hold = np.ones((2, len(low)), bool)
    for comparison in quota.where:
        ends = low * comparison.coefficients, high * comparison.coefficients
        least = np.minimum(*ends).sum(axis=1) - comparison.limit
        most = np.maximum(*ends).sum(axis=1) - comparison.limit
        slack = 2 * TOLERANCE * (np.maximum(*np.abs(ends)).sum(axis=1) + abs(comparison.limit))
        may_hold &= least <= slack
        must_hold &= most <= 0.99 * TOLERANCE * abs(comparison.limit)
        if comparison.equal:
            may_hold &= most >= -slack
            must_hold &= least >= 0
    inside, outside = np.flatnonzero(may_hold), np.flatnonzero(~must_hold)
    labels = np.zeros(len(inside))
    if quota.by is not None and len(inside):
        rows, labels = _possible_values(quota.by, low[inside], high[inside])
        inside = inside[rows]
    return np.append(inside, outside), np.append(labels, np.full(len(outside), np.nan))


def _possible_values(by: Formula, low: Floats, high: Floats) -> tuple[Ints, Floats]:
    """A box is listed once for each combination of the whole values that its steps can take."""
    steps: dict[str, Node] = {}

    def without_steps(node: Node) -> Node:
        if node.operation in JUMPS:
            name = f"`{len(steps)}"  # No factor's name has a backtick.
            steps[name] = node
            return symbol(name)
        return apply(node.operation, *map(without_steps, node.operands)) if node.operands else node

    outer, rows = without_steps(by.stated), np.arange(len(low))
    names, d = list(by.axes.names), len(by.axes)
    for node in steps.values():
        least, most = (x[:, 0] for x in enclose(assemble([node], names), low[:, :d], high[:, :d]))
        is_few = most - least < _MOST_STEPS
        counts = np.where(is_few, most - least + 1, 1).astype(np.int64)
        copies = np.repeat(np.arange(len(rows)), counts)
        values = least[copies] + np.arange(len(copies)) - (counts.cumsum() - counts)[copies]
        rows, low = rows[copies], np.column_stack([low[copies], values])
        high = np.column_stack([high[copies], np.where(is_few[copies], values, most[copies])])
    least, most = (
        as_label(x[:, 0]) for x in enclose(assemble([outer], [*names, *steps]), low, high)
    )
    return rows, np.where((least == most) & np.isfinite(least), least, UNKNOWN)
