"""A construction made to fit a problem: its levels relabelled, and runs dropped or added."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.constraints.rules import Constraints
from elbowroom.exact.starts.layout import ArraySpec
from elbowroom.validated.numerics import NumericProblem

_RELABELLINGS = 200
_POOL = 400
_RIDGE = 1e-4


def relabelled(
    constraints: Constraints, layout: ArraySpec, points: Floats, rng: np.random.Generator
) -> Generator[None, None, Floats]:
    """Permute levels and swap like factors, which keeps the structure, to break fewer rules."""
    numeric, strata, counts = constraints.numeric, constraints.strata, np.array(layout.counts)

    def breaches(design: Floats) -> float:
        inside = design[numeric.region.contains(design)]
        broken = float(len(design) - len(inside))
        if len(inside) and (numeric.budgets or strata.stated):
            every = np.vstack([numeric.fixed.scaled, inside])
            broken += max(constraints.spent(every) - 1, 0) * len(design)
            broken += strata.faults(every)[: len(strata.stated)].sum() if strata.stated else 0
        return broken

    least, array = breaches(points), layout.nearest(points)
    partners = layout.pairs.sum(axis=1)
    may_swap = partners.max() == 0 or partners.min() == len(counts) - 1
    for _ in range(_RELABELLINGS):
        if not least:
            break
        trial, k = array.copy(), rng.integers(len(counts))
        other = rng.choice(np.flatnonzero(counts == counts[k])) if may_swap else k
        is_ordered = not numeric.axes.is_category[k]
        labels = np.arange(counts[k])[:: rng.choice([1, -1])]
        trial[:, other] = array[:, k]
        trial[:, k] = (labels if is_ordered else rng.permutation(labels))[array[:, other]]
        if (broken := breaches(moved := layout.points(trial))) <= least:
            least, array, points = broken, trial, moved
        yield
    return points


def resized(
    numeric: NumericProblem, layout: ArraySpec, points: Floats, runs: int, rng: np.random.Generator
) -> Generator[None, None, Floats | None]:
    """The earlier runs, and then those of `points` that are in the region, `runs` in all.

    One at a time, it drops the run of least variance or adds the point of most.
    """
    earlier, is_inside = numeric.fixed.scaled, numeric.region.contains(points)
    kept, new = points[is_inside], runs - len(earlier)
    if 2 * len(kept) < len(points):
        return None
    if len(kept) == new:
        return np.vstack([earlier, kept])
    pool, sign = kept, -1
    if len(kept) < new:
        # Runs that were outside are best replaced by their neighbours.
        fresh = layout.points(layout.random_array(_POOL, rng))
        centres = np.resize(points if is_inside.all() else points[~is_inside], fresh.shape)
        near = np.where(rng.random(fresh.shape) < 2 / len(layout.counts), fresh, centres)
        pool, sign = np.vstack([near, fresh]), 1
        pool = np.vstack([pool[numeric.region.contains(pool)], kept])
    rows = numeric.regressors(np.vstack([numeric.fixed.informative, kept]))
    options = numeric.regressors(pool)
    solved = options @ np.linalg.inv(rows.T @ rows + _RIDGE * np.eye(rows.shape[1]))
    variances, chosen = (solved * options).sum(axis=1), []
    may_repeat = sign > 0 and numeric.cap is None and numeric.spacing is None
    for _ in range(abs(new - len(kept))):
        chosen.append(best := int((sign * variances).argmax()))
        cross = solved @ options[best]
        step = sign * cross / (1 + sign * cross[best])
        solved -= np.outer(step, solved[best])
        variances -= step * cross
        if not may_repeat:
            variances[best] = -sign * np.inf
        yield
    parts = [kept, pool[chosen]] if sign > 0 else [np.delete(kept, chosen, axis=0)]
    return np.vstack([earlier, *parts])
