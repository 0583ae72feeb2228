"""The least value of a formula in the region: a bound that is proved, and an estimate."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
from scipy.optimize import linprog

from elbowroom.arrays import TOLERANCE, Floats
from elbowroom.geometry.ascent import climb
from elbowroom.job import complete
from elbowroom.problem.expressions.algebra import linear_form
from elbowroom.problem.expressions.intervals import enclose
from elbowroom.problem.expressions.program import assemble
from elbowroom.problem.expressions.reading import Formula
from elbowroom.problem.region.boxes import halved, whole_box
from elbowroom.problem.region.region import Region

MOST_LISTED = 200_000
"""The largest grid that a proof goes through point by point."""

_SPLIT_AT_ONCE = 128
_MOST_ROUNDS = 80
_MOST_INSTRUCTIONS = 4000  # Over all rounds: about a tenth of a second.

_bounds: WeakKeyDictionary[Formula, float] = WeakKeyDictionary()


def lowest(region: Region, formula: Formula) -> float:
    """No point of the region has a lower value of `formula`.

    It is the minimum itself on a listed region, and for a linear formula of continuous factors.
    Otherwise it may be well below, and may be 0 for a formula that is positive.
    """
    if formula.constant is not None:
        return formula.constant
    if formula not in _bounds:
        if (points := region.every_point(MOST_LISTED)) is not None:
            bound = float(formula(points).min())
        elif (form := linear_form(formula.node, region.axes.names)) is not None:
            bound = form[-1] + linear_bound(region, form[:-1])
        else:
            bound = _by_branching(region, formula)
        _bounds[formula] = bound if formula.must_be == "defined" else max(bound, 0.0)
    return _bounds[formula]


def lowest_found(region: Region, formula: Formula) -> float:
    """A value that `formula` takes, by descents from the lowest probes. A lower one may exist."""
    if formula.constant is not None or region.every_point(MOST_LISTED) is not None:
        return lowest(region, formula)
    starts = region.probes[np.argsort(formula(region.probes))[:20]]
    return float(formula(complete(climb(region, lambda x: -formula(x), starts, 1e-9))).min())


def linear_bound(region: Region, slopes: Floats) -> float:
    """A lower bound on ``slopes @ u``. By weak duality, any prices give a true one."""
    normals, offsets = region.inequalities
    offsets, (low, high) = offsets + region.axes.tolerance, whole_box(region)
    prices, size = np.zeros(len(offsets)), np.abs(slopes).max()
    if len(offsets) and size:
        answer = linprog(slopes / size, normals, offsets, bounds=np.column_stack([low, high]))
        if answer.status == 0:
            prices = size * np.maximum(-answer.ineqlin.marginals, 0)
    reduced = slopes + prices @ normals
    return float(np.minimum(reduced * low, reduced * high).sum() - prices @ offsets)


def _by_branching(region: Region, formula: Formula) -> float:
    """Interval branch and bound: halve the boxes whose bounds are lowest, for a fixed while."""
    axes, (normals, offsets) = region.axes, region.inequalities
    program, named = assemble([formula.node], axes.names), formula.node.names()
    is_used = np.array([name in named for name in axes.names])
    rising, falling = np.maximum(normals, 0).T, np.minimum(normals, 0).T
    reached = float(formula(region.probes).min())
    boxes = whole_box(region)[None]
    bounds = enclose(program, boxes[:, 0], boxes[:, 1])[0][:, 0]
    for _ in range(min(_MOST_ROUNDS, _MOST_INSTRUCTIONS // len(program.constants))):
        widths = (boxes[:, 1] - boxes[:, 0]) * is_used
        if bounds.min(initial=reached) >= reached - TOLERANCE * abs(reached):
            break
        if not widths[bounds.argmin()].any():
            break
        # Of boxes with equal bounds the smallest go first, so that the search gets to a point.
        order = np.lexsort((widths.sum(axis=1), bounds))
        chosen = order[widths[order].any(axis=1)][:_SPLIT_AT_ONCE]
        halves = halved(region, boxes[chosen], widths[chosen].argmax(axis=1))
        least = halves[:, 0] @ rising + halves[:, 1] @ falling
        halves = halves[(least <= offsets + axes.tolerance).all(axis=1)]
        boxes = np.concatenate([np.delete(boxes, chosen, axis=0), halves])
        fresh = enclose(program, halves[:, 0], halves[:, 1])[0][:, 0]
        bounds = np.concatenate([np.delete(bounds, chosen), fresh])
        boxes, bounds = boxes[bounds < reached], bounds[bounds < reached]
    return float(bounds.min(initial=reached))
