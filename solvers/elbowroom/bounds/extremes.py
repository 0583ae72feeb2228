"""The least value of a formula in the region."""

from __future__ import annotations

import numpy as np

from elbowroom.geometry.ascent import climb
from elbowroom.job import complete
from elbowroom.problem.reading import Formula
from elbowroom.problem.region import Region


def lowest(region: Region, formula: Formula) -> float:
    """The least value of `formula` in the region, found by descents from its lowest probes."""
    if formula.constant is not None:
        return formula.constant
    levels = [x for x in region.axes.levels if x is not None]
    grid = region.lattice(levels, 2_000_000) if len(levels) == len(region.axes) else None
    points = region.probes if grid is None else grid
    starts = points[np.argsort(formula(points))[:20]]
    return float(formula(complete(climb(region, lambda x: -formula(x), starts, 1e-9))).min())
