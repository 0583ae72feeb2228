"""A short way through a set of sites."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.problem.faults import Faults
from elbowroom.validated.numerics import NumericProblem

_MOST_PAIRS = 2e8  # Of legs that may be compared, which takes some seconds.
_MOST_STARTS, _PAIRS_FOR_STARTS = 8, 1e5
_LEAST_GAIN = 1e-9  # As a share of the sites' extent.


def check_walk(numeric: NumericProblem, shuffle: int | None, faults: Faults) -> None:
    if numeric.ground is None:
        faults.add("walk", "the problem has no outline to walk through", "Give it one.")
    if shuffle is not None:
        faults.add("walk", "runs cannot be in both random order and walking order", "Choose one.")


def walked(numeric: NumericProblem, points: Floats, order: Ints, done: int) -> Ints:
    """This `order` of the scaled points, with a walk through the new runs that share their blocks.

    The first so many are `done`, and keep their places.
    """
    assert numeric.ground is not None
    pair = [numeric.axes.names.index(name) for name in numeric.ground.factors]
    sites, order = numeric.axes.natural(points)[:, pair], order.copy()
    cells = np.zeros(len(order)) if numeric.blocks is None else numeric.blocks.cells[order]
    for cell in np.unique(cells[done:]):
        places = done + np.flatnonzero(cells[done:] == cell)
        order[places] = order[places][walking_order(sites[order[places]])]
    return order


def walking_order(sites: Floats) -> Ints:
    """The rows of `sites` (n, 2) in an order that is short in straight lines, with free ends.

    The way goes to the nearest site that is left, and is then shortened by turning stretches of it
    round (2-opt: Croes, 1958, Operations Research 6). It need not be the shortest.
    """
    places = sites[:, 0] + 1j * sites[:, 1]
    if len(places) < 3:
        return np.arange(len(places))
    count = int(np.clip(_PAIRS_FOR_STARTS // len(places) ** 2, 1, _MOST_STARTS))
    starts = np.argsort(-np.abs(places - places.mean()), kind="stable")[:count]
    ways = [_untangled(places, _to_the_nearest(places, start)) for start in starts]
    return min(ways, key=lambda way: np.abs(np.diff(places[way])).sum())


def _to_the_nearest(places: np.ndarray, start: int) -> Ints:
    way, left = [start], np.delete(np.arange(len(places)), start)
    while len(left):
        nearest = np.abs(places[left] - places[way[-1]]).argmin()
        way.append(left[nearest])
        left = np.delete(left, nearest)
    return np.array(way)


def _untangled(places: np.ndarray, way: Ints) -> Ints:
    least = _LEAST_GAIN * np.abs(places - places[0]).max()
    for _ in range(max(int(_MOST_PAIRS // len(way) ** 2), 1)):
        before = way.copy()
        for first in range(len(way) - 1):
            # Turning the stretch from `first` to each later site round changes a leg at each end,
            # except where that is an end of the whole way.
            rest, gains = places[way[first:]], np.zeros(len(way) - first)
            gains[:-1] = np.abs(np.diff(rest)) - np.abs(rest[1:] - rest[0])
            if first:
                legs = np.abs(rest - places[way[first - 1]])
                gains += legs[0] - legs
            if gains.max() > least:
                stretch = slice(first, first + int(gains.argmax()) + 1)
                way[stretch] = way[stretch][::-1]
        if (way == before).all():
            break
    return way
