"""Regular arrangements, which pack a region more tightly than a search from disorder can find."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.region import Region


def tight_lattice(
    region: Region, stretch: Floats, count: int, rng: np.random.Generator
) -> Floats | None:
    """`count` scaled points of a wide-spaced lattice in the region; None if none was found.

    It tries square grids and checkerboards of random shapes. A checkerboard can be the hexagonal
    packing in two dimensions, and the face-centred one in three.
    """
    low, high = region.extent
    sides, best, widest = (high - low) * stretch, None, 0.0
    if len(region.equations) or region.axes.is_discrete.any() or len(sides) > 8:
        return None
    for trial in range(24):
        is_staggered, shape = trial % 3 > 0 and len(sides) > 1, rng.uniform(1, 1.8, len(sides))
        counts = np.ones(len(sides), np.int64)
        while counts.prod() < 50 * count + 2 ** len(sides):
            counts[(sides * shape / (counts - 0.999)).argmax()] += 1
            if counts.prod() < count * (1 + is_staggered) - 1:
                continue
            index = np.indices(tuple(counts)).reshape(len(sides), -1).T
            index = index[index.sum(axis=1) % 2 == 0] if is_staggered else index
            points = low + (high - low) * index / np.maximum(counts - 1, 1)
            points = points[region.contains(points)]
            if len(points) >= count:
                steps = np.append(np.sort((sides / np.maximum(counts - 1, 1))[counts > 1]), np.inf)
                apart = min(2 * steps[0], np.hypot(*steps[:2])) if is_staggered else steps[0]
                if apart > widest:
                    best, widest = points, apart
                break
    return None if best is None else best[rng.permutation(len(best))[:count]]
