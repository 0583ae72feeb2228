"""Permutations of a finite set of candidates that change no design's value or permissibility."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.validated.numerics import NumericProblem

_MOST_ELEMENTS = 1500
_MOST_ENTRIES = 400_000
_MOST_TRIED = 150


def symmetries(
    numeric: NumericProblem, points: Floats, keeps_limits: Callable[[Ints], bool]
) -> Ints:
    """A group, with the identity first, from those reflections and swaps that pass a check."""
    group, generators = np.arange(len(points))[None], list[Ints]()
    places = {row.tobytes(): k for k, row in enumerate(points.round(9) + 0.0)}
    f = numeric.regressors(points)
    inverse = np.linalg.pinv(f)
    most = min(_MOST_ELEMENTS, _MOST_ENTRIES // len(points))
    for moved in itertools.islice(_images(numeric, points), _MOST_TRIED):
        image = np.array([places.get(row.tobytes(), -1) for row in moved.round(9) + 0.0])
        if not np.array_equal(np.sort(image), group[0]) or (group == image).all(axis=1).any():
            continue
        if keeps_limits(image) and _keeps_values(numeric, f, f[image], inverse @ f[image]):
            larger = _generated([*generators, image], most)
            if larger is None:
                break
            group, generators = larger, [*generators, image]
    return group


def _images(numeric: NumericProblem, points: Floats) -> Iterator[Floats]:
    axes = numeric.axes
    for k, levels in enumerate(axes.levels):
        if axes.is_category[k] and levels is not None:
            for a, b in itertools.pairwise(levels):
                moved = points.copy()
                moved[points[:, k] == a, k], moved[points[:, k] == b, k] = b, a
                yield moved
        else:
            yield np.where(np.arange(len(axes)) == k, 1 - points, points)
    for j, k in itertools.combinations(range(len(axes)), 2):
        moved = points.copy()
        moved[:, [j, k]] = points[:, [k, j]]
        yield moved


def _keeps_values(numeric: NumericProblem, f: Floats, moved: Floats, change: Floats) -> bool:
    """Whether ``moved = f @ change``, for a change of basis to which the criterion is blind.

    D is blind to all that permute the candidates: some power of one is the identity.
    """
    if np.abs(f @ change - moved).max() > 1e-12 * np.abs(f).max():
        return False
    targets = numeric.information.targets
    if targets is None:
        return True
    turn = targets @ change @ np.linalg.inv(targets)
    return bool(np.abs(turn @ turn.T - np.eye(len(turn))).max() < 1e-11)


def _generated(generators: list[Ints], most: int) -> Ints | None:
    """The group that these generate, or None if it has more than `most` elements."""
    elements = [np.arange(len(generators[0]))]
    seen = {elements[0].tobytes()}
    for element in elements:
        for generator in generators:
            product = element[generator]
            if product.tobytes() not in seen:
                seen.add(product.tobytes())
                elements.append(product)
        if len(elements) > most:
            return None
    return np.array(elements)
