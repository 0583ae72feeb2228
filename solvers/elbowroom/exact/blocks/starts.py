"""Designs from which a search in blocks begins."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np
from scipy.optimize import linear_sum_assignment

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.constructions.block_designs import cyclic_blocks, geometric_blocks
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.spacing import free_levels
from elbowroom.validated.numerics import NumericProblem

Start = Generator[None, None, Floats | None]

_CANDIDATES = 64
_TRIES = 4
_ROWS_AT_ONCE = 100
_CYCLIC_STEPS = 200


def tied_design(
    numeric: NumericProblem, blocks: BlockStructure, pool: Floats, rng: np.random.Generator
) -> Start:
    """Random runs in the region whose hard factors stay still within blocks, if any are found.

    In crossed layers, a run can inherit settings that the region forbids together. So each further
    try keeps more blocks at the first one's settings, and the last keeps all.
    """
    region, fixed = numeric.region, len(numeric.fixed)
    points = np.vstack([numeric.fixed.scaled, rng.choice(pool, numeric.runs - fixed)])
    if region.is_box or not blocks.is_hard.any():
        return blocks.tied(points)
    for share_alike in np.linspace(0, 1, _TRIES):
        for row in range(fixed, numeric.runs):
            leaders = blocks.leaders[row]
            inherited, is_given = points[leaders, np.arange(len(leaders))], leaders != row
            found = with_settings(region, pool, inherited, is_given, rng)
            if not len(found):  # Few points fit these settings, but those of the block's first do.
                found = _overwritten(region, points[leaders[is_given]], inherited, is_given)
            if not len(found):
                break
            if row > fixed and rng.random() < share_alike:
                like_first = np.where(is_given, inherited, points[fixed])[None]
                found = like_first if region.contains(like_first)[0] else found
            points[row] = found[0]
            if row % _ROWS_AT_ONCE == 0:
                yield
        else:
            return points
    return None


def with_settings(
    region: Region, pool: Floats, point: Floats, is_given: Bools, rng: np.random.Generator
) -> Floats:
    """Some random points of the region that have the given settings of `point`."""
    if region.table is not None:
        pool = pool[(np.abs(pool - point)[:, is_given] <= TOLERANCE).all(axis=1)]
    drawn = rng.choice(pool, _CANDIDATES) if len(pool) else pool
    return _overwritten(region, drawn, point, is_given)


def _overwritten(region: Region, points: Floats, given: Floats, is_given: Bools) -> Floats:
    """Those in the region once they have the given settings, and the others keep the equations."""
    points, is_free = np.where(is_given, given, points), ~is_given & ~region.axes.is_discrete
    if len(region.equations) and is_free.any():
        misses = points @ region.equations.T - region.targets
        points[:, is_free] -= misses @ np.linalg.pinv(region.equations[:, is_free]).T
    return points[region.contains(points)]


def with_latin_blocks(numeric: NumericProblem, design: Floats, rng: np.random.Generator) -> Floats:
    """`design`, with each block a random Latin hypercube, as a rule within blocks asks."""
    assert numeric.blocks is not None and numeric.block_spacing is not None
    design, (spacing, layer) = design.copy(), numeric.block_spacing
    for rows in numeric.blocks.rows_of_new_blocks(layer):
        is_new = rows >= len(numeric.fixed)
        for k in np.flatnonzero(spacing.stretch):
            levels = free_levels(design[rows[~is_new], k], len(rows))
            design[rows[is_new], k] = rng.permutation(levels)
    return design


def has_constructions(numeric: NumericProblem, blocks: BlockStructure) -> bool:
    """Whether it compares one factor's treatments, in new blocks of one size for each layer."""
    is_one_factor = len(numeric.axes) == 1 and bool(numeric.axes.is_category[0])
    is_even = all(np.ptp(layer.sizes) == 0 for layer in blocks.layers)
    is_free = numeric.region.is_box and not (len(numeric.fixed) or blocks.is_hard.any())
    return is_one_factor and is_even and is_free and numeric.criterion.needs_model


def constructed(numeric: NumericProblem, blocks: BlockStructure, rng: np.random.Generator) -> Start:
    """Complete or balanced blocks in the layer with the smallest ones, and treatments spread evenly
    over a layer that crosses it. That gives Latin and Youden squares, and resolvable designs.
    """
    levels = numeric.axes.levels[0]
    assert levels is not None
    main = min(blocks.layers, key=lambda layer: layer.sizes[0])
    count, size = len(main.sizes), int(main.sizes[0])
    copies, rest = divmod(size, len(levels))
    treatments = np.tile(np.arange(len(levels)), (count, copies))
    if rest:
        incomplete = yield from _incomplete(len(levels), count, rest, rng)
        if incomplete is None:
            return None
        treatments = np.hstack([treatments, np.resize(incomplete, (count, rest))])
    order = np.argsort(main.labels, kind="stable")
    for layer in blocks.layers:
        meetings = np.unique(np.column_stack([main.labels, layer.labels]), axis=0)
        if len(layer.sizes) == size and len(meetings) == len(blocks):
            order = np.lexsort([layer.labels, main.labels])
            treatments = _in_even_columns(treatments, len(levels))
            break
    points = np.empty((len(blocks), 1))
    points[order, 0] = levels[treatments.ravel()]
    return points


def _incomplete(
    treatments: int, count: int, size: int, rng: np.random.Generator
) -> Generator[None, None, Ints | None]:
    if size == 1:
        return np.arange(treatments)[:, None]
    if (found := geometric_blocks(treatments, size)) is not None:
        return found
    left_out: Ints | None = np.arange(treatments)[:, None]
    if treatments - size > 1:
        left_out = geometric_blocks(treatments, treatments - size)
    if left_out is not None:
        return np.array([np.setdiff1d(np.arange(treatments), block) for block in left_out])
    return (yield from cyclic_blocks(treatments, count, size, _CYCLIC_STEPS, rng))


def _in_even_columns(blocks: Ints, treatments: int) -> Ints:
    """The same blocks, each reordered so that every column has the treatments about equally often.

    Each column is a matching of blocks to treatments (Hartley and Smith, 1948).
    """
    count, size = blocks.shape
    left = np.array([np.bincount(block, minlength=treatments) for block in blocks])
    copies = math.ceil(count / treatments) + 1
    seats, turns = np.tile(np.arange(treatments), copies), np.repeat(np.arange(copies), treatments)
    columns = np.empty_like(blocks)
    for column in range(size):
        costs = np.where(left[:, seats] > 0, turns * blocks.size - left.sum(axis=0)[seats], 1e12)
        chosen = seats[linear_sum_assignment(costs)[1]]
        is_there = left[np.arange(count), chosen] > 0
        columns[:, column] = np.where(is_there, chosen, left.argmax(axis=1))
        left[np.arange(count), columns[:, column]] -= 1
    return columns
