"""Centre runs and repeats, which let an experiment test for curvature and measure pure error."""

from __future__ import annotations

import itertools

import numpy as np

from elbowroom.arrays import TOLERANCE, Floats
from elbowroom.errors import refusal
from elbowroom.problem.earlier import EarlierRuns
from elbowroom.problem.faults import Faults
from elbowroom.problem.listed import ListedRegion
from elbowroom.problem.region import Region
from elbowroom.problem.statement import Statement

_CENTRE, _REPEATS = "design.centre_runs", "design.min_repeats"


def check_replication(problem: Statement, runs: int, parameters: int, faults: Faults) -> None:
    """`parameters` is 0 unless the criterion needs a model."""
    is_private = problem.privacy is not None
    for place, count in ((_CENTRE, problem.centre_runs), (_REPEATS, problem.min_repeats)):
        if count is None or not faults.whole(place, count, 0, runs - 1) or count == 0:
            continue
        repeats = count - (place == _CENTRE)
        if problem.kind == "approximate":
            faults.add(place, "an approximate design has weights, not runs", 'Use kind = "exact".')
        elif is_private and (repeats or getattr(problem.privacy, "rule", "") == "latin-hypercube"):
            faults.add(place, "the privacy rule leaves no room for them", "Remove one of the two.")
        elif place == _REPEATS and not parameters:
            faults.add(place, "a space-filling design has no repeats", "Use D, A or I.")
        elif place == _REPEATS and runs - count < parameters:
            message = f"{runs - count} distinct runs cannot estimate {parameters} parameters"
            faults.add(place, message, f"Use at least {parameters + count} runs.")
        elif (
            place == _CENTRE
            and count > 1
            and problem.criterion in ("maximin", "phi-p", "maxpro", "ard")
        ):
            faults.add(place, f"repeated runs are what {problem.criterion} avoids", "Ask for one.")


def centre_runs(region: Region, earlier: EarlierRuns, count: int) -> tuple[Floats, list[str]]:
    """The scaled centre runs that are not yet done, and a notice if they are off the middle.

    They take the combinations of categories in turn. Raises ProblemError.
    """
    axes = region.axes
    middle = np.full((1, len(axes)), 0.5)
    if not count:
        return middle[:0], []
    for k, levels in enumerate(axes.levels):
        if levels is not None and len(levels) == 2 and not axes.is_category[k]:
            message = f"{axes.names[k]} has two levels, and none at its centre"
            raise refusal(_CENTRE, message, "Give it three levels, or make it continuous.")
    if axes.is_category.all():
        raise refusal(_CENTRE, "categories have no centre", "Ask for repeats instead.")
    centre = (
        middle[0]
        if region.contains(middle)[0] or isinstance(region, ListedRegion)
        else region.centre
    )
    settings = [
        [x] if levels is None or not is_category else levels
        for x, levels, is_category in zip(centre, axes.levels, axes.is_category, strict=True)
    ]
    wanted = np.array(list(itertools.islice(itertools.product(*settings), count)))
    points = region.rounded(np.resize(wanted, (count, len(axes))))
    if len(points) < count:
        raise refusal(_CENTRE, "no point at the region's centre was found", "Leave them out.")
    notices = []
    if np.abs(points - 0.5)[:, ~axes.is_category].max() > TOLERANCE:
        notices.append(f"The centre runs stand at {axes.describe(points[0])}.")
    return points[~earlier.among(points)], notices


def repeats_in(points: Floats) -> int:
    """The runs that repeat another: the degrees of freedom for pure error."""
    return len(points) - len(np.unique(points.round(9), axis=0))
