"""A problem in which some new runs are settled, such as its centre runs."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.rules.earlier import EarlierRuns
from elbowroom.validated.problem import Problem, numerics


def holding(problem: Problem, points: Floats) -> Problem:
    """The problem with these scaled points after its earlier runs, as if they were done too."""
    numeric, held = numerics(problem), copy.copy(problem)
    scaled = np.vstack([numeric.earlier.scaled, points])
    natural = np.vstack([numeric.earlier.natural, numeric.axes.tidy(points)])
    criterion = numeric.criterion.within(replace(numeric.criterion.scope, fixed=len(scaled)))
    earlier = EarlierRuns(natural, scaled, numeric.earlier.strays)
    columns = {
        factor.name: [factor.categories[round(x)] if factor.categories else x for x in column]
        for factor, column in zip(numeric.axes.factors, natural.T.tolist(), strict=True)
    }
    changed = replace(numeric, earlier=earlier, criterion=criterion, centre=points[:0])
    vars(held).update(existing=columns, centre_runs=None, _numerics=changed)
    return held
