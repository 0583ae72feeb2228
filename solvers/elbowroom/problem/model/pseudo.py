"""A mixture in pseudo-components: each one's share of what the lower limits leave free.

See Cornell, Experiments with Mixtures, on L-pseudo-components.
"""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import ProblemError
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.model.terms import mixture_components
from elbowroom.problem.region.region import Region

_SAME_SPACE = 1e-7  # The largest relative residual of a column that the model can reproduce.


def pseudo_components(region: Region, scaled: Floats) -> Floats:
    """The shares (n, components) of these points, from 0 at the least that the region allows."""
    parts = mixture_components(region)
    least, spans = region.extent[0, parts], region.axes.span[parts]
    room = float((region.centre[parts] - least) @ spans)
    return np.asarray((scaled[:, parts] - least) * spans / max(room, 1e-300))


def pseudo_terms(model: Regressors, region: Region, scaled: Floats) -> Floats | None:
    """The matrix T with ``model(u) = g(u) @ T``, where g are the terms in pseudo-components.

    It also holds at the points `scaled`. It is None if there is no mixture, or if g would be
    another model, as it is when a product of two components stands without each of them.
    """
    parts, axes = mixture_components(region), region.axes
    if not parts:
        return None
    points = np.vstack([model.probes, scaled])
    shares = points.copy()
    shares[:, parts] = (pseudo_components(region, points) - axes.low[parts]) / axes.span[parts]
    try:
        recoded = model.raw(shares)
    except ProblemError:  # A logarithm, say, is undefined at a share of 0.
        return None
    working, size = model(points), np.linalg.norm(recoded, axis=0) + 1e-300
    solution = np.linalg.lstsq(recoded / size, working)[0] / size[:, None]
    residual = np.linalg.norm(working - recoded @ solution)
    return solution if residual <= _SAME_SPACE * np.linalg.norm(working) else None


def low_and_high(region: Region, k: int) -> Floats:
    """Two scaled blends, with the least and the most of component k that the region allows.

    The others keep the proportions that their pseudo-components have in the middle of the region,
    which is Piepel's direction. Any other factors are in the middle too.
    """
    parts, least = mixture_components(region), region.extent[0]
    middle = region.probes.mean(axis=0)
    others = [j for j in parts if j != k]
    free = (middle - least)[others]
    heading = np.zeros(len(middle))
    heading[k] = 1
    heading[others] = -free * region.axes.span[k] / max(free @ region.axes.span[others], 1e-300)
    return np.asarray(middle + np.outer(region.extent[:, k] - middle[k], heading))
