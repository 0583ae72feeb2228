"""What happens as one factor moves and the others stay: sliders that keep to the region, and the
traces beside them. Settings are in the factors' own units, with a category as its position.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats
from elbowroom.fitting.analysis import Analysis
from elbowroom.fitting.response_fit import Prediction
from elbowroom.problem.model.terms import mixture_components
from elbowroom.problem.region.nearest import NearestPoint
from elbowroom.problem.region.region import Region

_TRACE_POINTS = 41
_SLIDER_POINTS, _REFINEMENTS = 65, 3
_TABLE_PULL = 1e3  # In a table, the slider's own factor counts this much more than the others.


class Trace(NamedTuple):
    """Each response along the factor at position `factor`, at its scaled `places`.

    `is_inside` marks the places at which a run could be made.
    """

    factor: int
    places: Floats
    is_inside: Bools
    predictions: Mapping[str, Prediction]


def middle(analysis: Analysis) -> Floats:
    """Permissible settings near the middle of the region."""
    region = analysis.region
    centre = region.axes.snapped(region.centre[None])[0]
    point = NearestPoint(region).to(centre)
    if point is None:
        point = region.probes[np.linalg.norm(region.probes - centre, axis=1).argmin()]
    return region.axes.tidy(point[None])[0]


def first_settings(analysis: Analysis) -> Floats:
    """Where a profiler starts: at the best settings, or with no goal in the middle."""
    return middle(analysis) if analysis.best is None else analysis.best.point


def predictions_at(
    analysis: Analysis, settings: Floats, *, new_run: bool = False
) -> dict[str, Prediction]:
    scaled = analysis.region.axes.placed(settings[None])
    return {name: x.at(scaled, of_new_run=new_run) for name, x in analysis.responses.items()}


def _path(region: Region, origin: Floats, k: int, places: Floats) -> Floats:
    """Scaled points with factor k at these places, and the others as near the `origin` as may be.

    The other components of a mixture keep their proportions above their lower limits (Piepel,
    1982). Any further equation is restored by the continuous factors.
    """
    axes, points = region.axes, np.tile(origin, (len(places), 1))
    points[:, k] = places
    components = mixture_components(region)
    others = [j for j in components if j != k and not axes.is_held[j]]
    if k in components and others:
        amounts = origin[others] * axes.span[others]
        amounts = amounts if amounts.sum() > TOLERANCE else np.ones(len(others))
        freed = (origin[k] - places[:, None]) * axes.span[k]
        points[:, others] += freed * amounts / amounts.sum() / axes.span[others]
    is_free = ~axes.is_discrete & (np.arange(len(axes)) != k)
    if len(region.equations) and is_free.any():
        missed = region.targets - points @ region.equations.T
        points[:, is_free] += missed @ np.linalg.pinv(region.equations[:, is_free]).T
    return points


def slid(analysis: Analysis, settings: Floats, k: int, wanted: float) -> Floats:
    """The permissible settings after factor k is moved as far towards `wanted` as it can be.

    Other factors move only if they must: in a mixture, in a table, or for a category that is
    banned at their present settings.
    """
    region, axes = analysis.region, analysis.region.axes
    asked = np.where(np.arange(len(axes)) == k, np.clip(wanted, axes.low, axes.high), settings)
    origin, target = axes.placed(np.array([settings, asked]))
    target = np.where(np.arange(len(axes)) == k, axes.snapped(target[None])[0], origin)
    if region.table is not None:
        gaps = np.abs(region.table.rows - target)
        gaps[:, k] *= _TABLE_PULL
        return axes.tidy(region.table.rows[[(gaps**2).sum(axis=1).argmin()]])[0]
    if axes.is_category[k] and not region.permits(target[None])[0]:
        nearest = NearestPoint(region).to(target)
        return settings if nearest is None else axes.tidy(nearest[None])[0]
    found, near, far = origin, origin[k], target[k]
    for _ in range(_REFINEMENTS):
        places = np.linspace(far, near, _SLIDER_POINTS)
        points = _path(region, origin, k, places)
        if len(region.equations) and axes.is_discrete.any():
            points = region.rounded(points[(np.abs(points - 0.5) <= 0.5 + TOLERANCE).all(axis=1)])
        points = axes.snapped(points)
        points = np.vstack([points[region.contains(points)], found])
        found = points[np.abs(points[:, k] - target[k]).argmin()]
        if found[k] == target[k]:
            break
        near, far = found[k], found[k] + places[0] - places[1]
    return axes.tidy(found[None])[0]


def traces(analysis: Analysis, settings: Floats) -> list[Trace]:
    """One for each factor that is not held, with the 95% intervals for the mean."""
    region, axes = analysis.region, analysis.region.axes
    origin, paths = axes.placed(settings[None])[0], {}
    for k in np.flatnonzero(~axes.is_held).tolist():
        places = np.union1d(np.linspace(0, 1, _TRACE_POINTS), origin[k])
        if axes.is_category[k]:
            places = np.asarray(axes.levels[k])
        paths[k] = _path(region, origin, k, places)
    if not paths:
        return []
    points = np.vstack(list(paths.values()))
    in_ranges = np.abs(points - 0.5).max(axis=1) <= 0.5 + TOLERANCE
    is_inside = region.contains(points)
    predictions = {name: x.at(points) for name, x in analysis.responses.items()}
    found, start = [], 0
    for k, path in paths.items():
        rows = start + np.flatnonzero(in_ranges[start : start + len(path)])
        own = {name: Prediction(*(x[rows] for x in each)) for name, each in predictions.items()}
        found.append(Trace(k, points[rows, k], is_inside[rows], own))
        start += len(path)
    return found
