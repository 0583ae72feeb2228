"""What a Latin hypercube asks of the region: its levels fix the mean of each factor."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import TOLERANCE, Floats
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.spacing import Spacing, free_levels

_CLOSE = 0.05  # A scaled distance: a sixth of the spread that the runs would have otherwise.


def new_levels(spacing: Spacing, earlier: Floats, runs: int) -> dict[int, Floats]:
    """The scaled levels that the new runs must take, for each factor that has one for each run."""
    return {int(k): free_levels(earlier[:, k], runs) for k in np.flatnonzero(spacing.stretch)}


def mean_slack(region: Region, levels: dict[int, Floats]) -> Floats:
    """The most by which the new runs can on average keep each of `region.inequalities`."""
    normals, offsets = region.inequalities
    least = np.minimum(normals, 0)
    for k, values in levels.items():
        least[:, k] = normals[:, k] * values.mean()
    return np.asarray(offsets - least.sum(axis=1))


def flattening(region: Region, spacing: Spacing | None, earlier: Floats, runs: int) -> list[str]:
    """A warning for each constraint that holds the runs of a Latin hypercube against its edge."""
    if spacing is None or not spacing.fixes_levels or region.is_box:
        return []
    notices = []
    slacks = mean_slack(region, new_levels(spacing, earlier, runs))
    for constraint, slack in zip(region.constraints, slacks, strict=False):
        if not constraint.equal and -TOLERANCE <= slack < _CLOSE:
            where = "every run on" if slack <= TOLERANCE else "the runs close to"
            notices.append(
                f"A Latin hypercube must use every level, which puts {where} the edge of "
                f'"{constraint.text}" and leaves the inside empty. A Bridge design can fill it: '
                f'use rule = "bridge" with a delta well below {1 / max(runs - 1, 1):.2g}.'
            )
    return notices
