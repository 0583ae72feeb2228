"""Centre runs and repeats, which let an experiment test for curvature and measure pure error."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from elbowroom.arrays import TOLERANCE, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.faults import Faults
from elbowroom.problem.region.nearest import NearestPoint
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.earlier import GivenRuns
from elbowroom.problem.rules.privacy_rules import rule_named
from elbowroom.problem.rules.spacing import Spacing
from elbowroom.problem.statement import Statement

_CENTRE, _REPEATS = "design.centre_runs", "design.min_repeats"
_NO_ROOM = "the privacy rule leaves no room for them", "Remove one of the two."
_MOST_COMBINATIONS = 10_000
_MOST_NAMED = 4


def check_replication(problem: Statement, runs: int, parameters: int, faults: Faults) -> None:
    """`parameters` is 0 unless the criterion needs a model."""
    rule = getattr(problem.privacy, "rule", None)
    for place, count in ((_CENTRE, problem.centre_runs), (_REPEATS, problem.min_repeats)):
        if count is None or not faults.whole(place, count, 0, runs - 1) or count == 0:
            continue
        if problem.kind == "approximate":
            faults.add(place, "an approximate design has weights, not runs", 'Use kind = "exact".')
        elif rule_named(rule).fixes_levels or (rule is not None and place == _REPEATS):
            faults.add(place, *_NO_ROOM)
        elif place == _REPEATS and not parameters:
            faults.add(place, "a space-filling design has no repeats", "Use D, A or I.")
        elif place == _REPEATS and runs - count < parameters:
            message = f"{runs - count} distinct runs cannot estimate {parameters} parameters"
            faults.add(place, message, f"Use at least {parameters + count} runs.")


def centre_runs(
    problem: Statement,
    region: Region,
    earlier: GivenRuns,
    spacing: Spacing | None,
    avoids: str | None,
) -> tuple[Floats, list[str]]:
    """The scaled centre runs that are not yet done, and a notice if they are off the middle.

    They take the categories in turn. `avoids` is that of the criterion. Raises ProblemError.
    """
    axes, count = region.axes, problem.centre_runs
    if not count:
        return np.empty((0, len(axes))), []
    for k, levels in enumerate(axes.levels):
        if levels is not None and len(levels) == 2 and not axes.is_category[k]:
            message = f"{axes.names[k]} has two levels, and none at its centre"
            raise refusal(_CENTRE, message, "Give it three levels, or make it continuous.")
    if axes.is_category.all():
        raise refusal(_CENTRE, "categories have no centre", "Ask for repeats instead.")
    distinct = list(itertools.islice(_centres(region), count))
    if not distinct:
        raise refusal(_CENTRE, "no point near the region's centre was found", "Leave them out.")
    points = np.resize(distinct, (count, len(axes)))
    if spacing and any(spacing.conflicts(points[i], points[:i]).any() for i in range(1, count)):
        raise refusal(_CENTRE, *_NO_ROOM)
    most = len(distinct) if avoids == "repeats" else 1
    if avoids and count > most:
        cure = "Ask for one." if most == 1 else f"Ask for at most {most}."
        raise refusal(_CENTRE, f"repeated runs are what {problem.criterion} avoids", cure)
    is_off = np.abs(np.array(distinct) - 0.5)[:, ~axes.is_category].max(axis=1) > TOLERANCE
    places = [axes.describe(distinct[k]) for k in np.flatnonzero(is_off)[:_MOST_NAMED]]
    notices = [f"The centre runs stand at {'; '.join(places)}."] if places else []
    return points[~earlier.among(points)], notices


def _centres(region: Region) -> Iterator[Floats]:
    """The centre of each combination of categories that has a point in the region."""
    axes = region.axes
    centre = np.full(len(axes), 0.5)
    if not (region.contains(centre[None])[0] or region.table is not None):
        centre = region.centre
    settings = [
        [x] if levels is None or not is_category else levels
        for x, levels, is_category in zip(centre, axes.levels, axes.is_category, strict=True)
    ]
    nearest = NearestPoint(region)
    for wanted in itertools.islice(itertools.product(*settings), _MOST_COMBINATIONS):
        if (point := nearest.to(np.array(wanted))) is not None:
            yield point


def repeat_labels(points: Floats, blocks: BlockStructure | None) -> Ints:
    """A label from 0 that runs share if they are alike, and in the same block of every layer."""
    rows = points.round(9) + 0.0
    if blocks is not None:
        rows = np.column_stack([rows, blocks.first(len(points)).cells])
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def repeats_in(points: Floats, blocks: BlockStructure | None) -> int:
    """The runs that repeat another: the degrees of freedom for pure error."""
    return len(points) - 1 - int(repeat_labels(points, blocks).max())
