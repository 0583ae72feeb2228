"""The point of a polytope that is furthest from all runs, by branch and bound on boxes."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, kernel

_PRECISION = 1e-11


@kernel
def farthest_distance(
    sites: Floats,
    heights: Floats,
    box: Floats,
    normals: Floats,
    offsets: Floats,
    levels: Floats,
    counts: Ints,
    is_category: Bools,
    found: float,
    work: float,
) -> tuple[float, bool]:
    """The largest squared distance to the nearest site, and whether `work` steps could prove it.

    Points lie in `box` (2, d) with ``normals @ x <= offsets``, and at one of the first `counts[k]`
    `levels[k]` where that is not 0. Categories are as far apart as the box is long. Each site adds
    its squared height, and `found` is a squared distance that is known to be reached.
    """
    (n, d), deepest = sites.shape, 45 * sites.shape[1]
    boxes, depths = np.empty((deepest + 2, 2, d)), np.zeros(deepest + 2, np.int64)
    lists, lengths = np.empty((deepest + 2, n), np.int32), np.full(deepest + 2, n)
    low, high, centre, nearest = np.empty(d), np.empty(d), np.empty(d), np.empty(n)
    for s in range(n):
        lists[0, s] = s
    for k in range(d):
        boxes[0, 0, k], boxes[0, 1, k] = box[0, k], box[1, k]
    waiting = 1
    while waiting and work > 0:
        waiting -= 1
        depth, widest = depths[waiting], 0
        for k in range(d):
            low[k], high[k] = boxes[waiting, 0, k], boxes[waiting, 1, k]
            centre[k] = (low[k] + high[k]) / 2
            if counts[k]:
                centre[k] = levels[
                    k, np.searchsorted(levels[k, : counts[k]], centre[k], "right") - 1
                ]
            if high[k] - low[k] > high[widest] - low[widest] or is_category[k] * (high[k] - low[k]):
                widest = k
        work -= lengths[depth] + len(normals) + 8
        if _excess(normals, offsets, low, high) > 1e-13:
            continue

        # No point of the box is further from its nearest site than `bound`.
        bound = reached = np.inf
        for place in range(lengths[depth]):
            s = lists[depth, place]
            near = far = own = heights[s]
            for k in range(d):
                x = sites[s, k]
                gaps = max(low[k] - x, x - high[k], 0.0), max(high[k] - x, x - low[k])
                side = box[1, k] - box[0, k]
                near += (side * (gaps[0] > 1e-9) if is_category[k] else gaps[0]) ** 2
                far += (side * (gaps[1] > 1e-9) if is_category[k] else gaps[1]) ** 2
                own += (
                    side * (abs(centre[k] - x) > 1e-9) if is_category[k] else centre[k] - x
                ) ** 2
            nearest[place], bound, reached = near, min(bound, far), min(reached, own)
        if reached > found and _excess(normals, offsets, centre, centre) <= 1e-13:
            found = reached
        if bound <= found * (1 + _PRECISION) or depth == deepest or high[widest] == low[widest]:
            continue

        kept = 0
        for place in range(lengths[depth]):
            lists[depth + 1, kept] = lists[depth, place]
            kept += nearest[place] <= bound
        lengths[depth + 1] = kept
        above = centre[widest]
        if counts[widest]:
            above = levels[
                widest, np.searchsorted(levels[widest, : counts[widest]], above, "right")
            ]
        for half in range(2):
            for k in range(d):
                boxes[waiting, 0, k], boxes[waiting, 1, k] = low[k], high[k]
            boxes[waiting, half, widest] = centre[widest] if half else above
            depths[waiting] = depth + 1
            waiting += 1
    return found, waiting == 0


@inner_kernel
def _excess(normals: Floats, offsets: Floats, low: Floats, high: Floats) -> float:
    """The most by which a constraint is broken everywhere in a box."""
    worst = 0.0
    for r in range(len(normals)):
        least = -offsets[r]
        for k in range(len(low)):
            least += min(normals[r, k] * low[k], normals[r, k] * high[k])
        worst = max(worst, least)
    return worst
