"""Regular arrangements, which pack a region more tightly than a search from disorder can find."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.problem.region.region import Region


def tight_lattice(
    region: Region, stretch: Floats, count: int, rng: np.random.Generator
) -> Floats | None:
    """`count` scaled points of a wide-spaced lattice in the region; None if none was found.

    It tries square grids and checkerboards of random shapes. A checkerboard can be the hexagonal
    packing in two dimensions, and the face-centred one in three.
    """
    low, high = region.extent
    sides, best, widest = (high - low) * stretch, None, 0.0
    if not _takes_lattices(region):
        return None
    for trial in range(24):
        is_staggered, shape = trial % 3 > 0 and len(sides) > 1, rng.uniform(1, 1.8, len(sides))
        counts = np.ones(len(sides), np.int64)
        while counts.prod() < 50 * count + 2 ** len(sides):
            counts[(sides * shape / (counts - 0.999)).argmax()] += 1
            if counts.prod() < count * (1 + is_staggered) - 1:
                continue
            points = lattice_points(region, counts, is_staggered)
            if len(points) >= count:
                if (apart := lattice_spacing(sides, counts, is_staggered)) > widest:
                    best, widest = points, apart
                break
    return None if best is None else best[rng.permutation(len(best))[:count]]


def checkerboards(region: Region, stretch: Floats, delta: float, count: int) -> list[Floats]:
    """Checkerboards of `count` to 20 times `count` points that are `delta` apart, and too dense
    for one more layer. The fullest come first.
    """
    sides, rng = np.ptp(region.extent, axis=0) * stretch, np.random.default_rng(0)
    shapes: set[tuple[int, ...]] = set()
    for _ in range(16 if _takes_lattices(region) and len(sides) > 1 else 0):
        counts, shape = np.ones(len(sides), np.int64), rng.uniform(1, 1.8, len(sides))
        while shape.any() and counts.prod() <= 40 * count:
            k = (sides * shape / (counts - 0.999)).argmax()
            counts[k] += 1
            if lattice_spacing(sides, counts, True) < delta:
                counts[k], shape[k] = counts[k] - 1, 0
        if counts.prod() <= 40 * count:
            shapes.add(tuple(counts))
    found = [lattice_points(region, np.array(counts), True) for counts in sorted(shapes)]
    return sorted((x for x in found if len(x) >= count), key=len, reverse=True)


def _takes_lattices(region: Region) -> bool:
    return not (len(region.equations) or region.axes.is_discrete.any() or len(region.axes) > 8)


def lattice_points(region: Region, counts: Ints, is_staggered: bool, parity: int = 0) -> Floats:
    """A grid, or if `is_staggered`, the points whose indices add up to this `parity`."""
    low, high = region.extent
    index = np.indices(tuple(counts)).reshape(len(counts), -1).T
    index = index[index.sum(axis=1) % 2 == parity] if is_staggered else index
    points = low + (high - low) * index / np.maximum(counts - 1, 1)
    return np.asarray(points[region.contains(points)])


def lattice_spacing(sides: Floats, counts: Ints, is_staggered: bool) -> float:
    steps = np.append(np.sort((sides / np.maximum(counts - 1, 1))[counts > 1]), [np.inf] * 2)
    return float(min(2 * steps[0], np.hypot(*steps[:2])) if is_staggered else steps[0])
