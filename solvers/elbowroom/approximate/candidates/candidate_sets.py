"""Where candidates come from: every point of a grid that can be listed, or else a sample."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from elbowroom.approximate.candidates.candidates import Candidates, distinct
from elbowroom.approximate.candidates.limits import Limits
from elbowroom.approximate.candidates.start import opening_candidates
from elbowroom.approximate.refusals import cannot_meet
from elbowroom.arrays import Floats
from elbowroom.geometry.polytope import corners, edge_middles
from elbowroom.job import Job, Steps, blocks
from elbowroom.problem.region.region import Region
from elbowroom.validated.numerics import NumericProblem

MAX_CANDIDATES = 12_000_000
MAX_NUMBERS = 500_000_000
"""Candidates times (terms + factors): 4 GB."""

BASELINE_GRID = 10_500
"""Candidates that stand for a region that cannot be listed, in methods that cannot refine them."""

_PIECE = 5_000_000  # Points times (factors + constraints) that are listed between two yields.


def listing_size(region: Region, terms: int) -> float:
    """About how many points the region has; infinite if they are too many to be candidates."""
    levels = [x for x in region.axes.levels if x is not None]
    size = region.lattice_size(levels) if len(levels) == len(region.axes) else math.inf
    return size if size <= min(MAX_CANDIDATES, MAX_NUMBERS // (terms + len(levels))) else math.inf


def sample_size(like: Candidates, usual: int) -> int:
    """Fewer points than `usual` if each is dear to price."""
    rows, m = len(like.regressors), len(like.model)
    return int(min(usual, max(5e9 / m**2, 5000), max(2e6 / rows, 1000) if rows > m else usual))


def baseline_candidates(numeric: NumericProblem, job: Job) -> Steps[Candidates]:
    """The one set of candidates for a method that does not climb."""
    region, opening = numeric.region, (yield from opening_candidates(numeric))
    if listing_size(region, len(opening.regressors)) < math.inf:
        candidates = yield from listed_candidates(region, opening, job)
    else:
        size = sample_size(opening, BASELINE_GRID)
        candidates = yield from sampled_candidates(region, opening, job, size)
    if not len(candidates):
        raise cannot_meet(candidates)
    return candidates


def listed_candidates(region: Region, like: Candidates, job: Job) -> Steps[Candidates]:
    """Every point of a discrete region, with the model and the limits of `like`."""
    if like.is_whole:
        return like
    pieces = []
    for piece in _pieces(region, [x for x in region.axes.levels if x is not None]):
        pieces.append(piece)
        yield None
    return (yield from _evaluated(pieces, like, job, is_whole=True))


def _pieces(region: Region, levels: list[Floats]) -> Iterator[Floats]:
    if region.table is not None:
        yield from (region.table.rows[block] for block in blocks(len(region.table.rows), 200_000))
        return
    piece = region.lattice(levels, _PIECE // (4 * len(levels) + len(region.constraints)))
    if piece is not None:
        yield piece
        return
    yield np.empty((0, len(levels)))  # The attempt took time, too.
    k = next(k for k, values in enumerate(levels) if len(values) > 1)
    for part in np.array_split(levels[k], min(len(levels[k]), 4)):
        yield from _pieces(region, [*levels[:k], part, *levels[k + 1 :]])


def sampled_candidates(
    region: Region, opening: Candidates, job: Job, size: int
) -> Steps[Candidates]:
    """About `size` points: a coarse grid, and unless that is fine, vertices, the middles between
    them and random points. Those of `opening` are added: they reach every stratum and term.
    """
    axes, rng = region.axes, np.random.default_rng(0)
    levels, side = _coarse_levels(region, size)
    lattice = None
    if region.lattice_size(levels) <= 12 * size:
        lattice = region.lattice(levels, 12 * size)
    parts = [] if lattice is None else [lattice]
    yield None
    if lattice is None or not region.is_box or side <= 10:
        count = size // 4 + 4 * len(opening.model)
        if region.is_box:
            parts.append(region.sample(count, rng))
        else:  # A cut region is slow to sample, and its probes are a sample already.
            parts.append(rng.choice(region.probes, min(count, len(region.probes)), replace=False))
        yield None
        parts.append(region.edge_points(size // 8, rng))
        vertices = corners(region, rng)
        relaxed = np.vstack([vertices, edge_middles(vertices, size // 8, rng)])
        for block in blocks(len(relaxed), 2000 // (1 + len(region.constraints) // 10)):
            yield None
            parts.append(region.rounded(relaxed[block]))
        if lattice is None:
            thirds = region.onto_levels(rng.integers(3, size=(size, len(axes))) / 2)
            parts.append(thirds[region.contains(thirds)])
    points = distinct(np.vstack([*parts, opening.points]))
    return (yield from _evaluated([points], opening, job, is_whole=False))


def _coarse_levels(region: Region, size: int) -> tuple[list[Floats], int]:
    """Levels whose grid has about `size` points, and how many a continuous factor gets."""
    axes = region.axes
    counts = np.array([math.inf if x is None else len(x) for x in axes.levels])
    is_thinned = ~axes.is_discrete
    if not is_thinned.any() or np.where(is_thinned, 3.0, counts).prod() > 12 * size:
        is_thinned = (counts > max(3, size ** (1 / len(axes)))) & ~axes.is_category
    room = (size / counts[~is_thinned].prod()) ** (1 / max(is_thinned.sum(), 1))
    side = max(int(room + 1) // 2 * 2 - 1, 3)
    if side > 10:  # Round steps: a tenth, a twentieth, and so on.
        side = (side - 1) // 10 * 10 + 1
    even = axes.snapped(np.tile(np.arange(side)[:, None] / (side - 1), len(axes)))
    return [
        np.unique(even[:, k]) if x is None or is_thinned[k] else x
        for k, x in enumerate(axes.levels)
    ], side


def _evaluated(
    pieces: list[Floats], like: Candidates, job: Job, *, is_whole: bool
) -> Steps[Candidates]:
    """It empties `pieces` as it goes, so that the points are not held twice."""
    model, n = like.model, sum(map(len, pieces))
    points, limits, start = np.empty((n, len(model.axes))), like.limits, 0
    while pieces:
        piece = pieces.pop(0)
        points[start : start + len(piece)], start = piece, start + len(piece)
        limits = limits.including(piece)
        yield None
    whole = _unfilled(like, limits, points, is_whole)

    def fill(block: slice) -> None:
        part = whole.moved_to(points[block])
        whole.regressors[:, block], whole.caps[block] = part.regressors, part.caps
        whole.usage[:, block], whole.strata[:, block] = part.usage, part.strata

    parts = blocks(n, int(np.clip(3e8 / len(like.regressors) / (len(model) + 100), 64, 16384)))
    for batch in blocks(len(parts), 2 * job.threads):
        job.map(fill, parts[batch])
        yield None
    return whole.with_room()


def _unfilled(like: Candidates, limits: Limits, points: Floats, is_whole: bool) -> Candidates:
    n = len(points)
    return Candidates(
        like.model,
        limits,
        points,
        regressors=np.empty((len(like.regressors), n)),
        usage=np.empty((limits.dense, n)),
        strata=np.empty((len(limits.sides), n), np.int64),
        caps=np.empty(n),
        is_whole=is_whole,
    )


def bound_basis(candidates: Candidates, *, climbed: bool = False) -> str:
    """In words, what a bound from these candidates rests on."""
    n = len(candidates)
    if candidates.is_whole:
        return f"proved over all {n:,} candidates"
    if climbed:
        return f"checked on {n:,} points of the region and at the peaks climbed from them"
    return f"checked on {n:,} points of the region, not between them"
