"""Incomplete block designs, by the method of differences (Bose, 1939) and from finite planes."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from elbowroom.arrays import Ints
from elbowroom.constructions.fields import addition, divisors, prime_of
from elbowroom.constructions.hadamard import hadamard
from elbowroom.constructions.orthogonal_arrays import MAX_RUNS, orthogonal_array

_STEPS_AT_ONCE = 40
_RANDOM_STEPS = 0.03


def geometric_blocks(treatments: int, size: int) -> Ints | None:
    """Balanced blocks (b, size) from an affine or projective plane, or from a Hadamard matrix."""
    if treatments == 2 * size + 1 and (signs := hadamard(treatments + 1)) is not None:
        return np.nonzero((signs * signs[0])[1:, 1:] > 0)[1].reshape(-1, size)
    if treatments == 2 * size and (signs := hadamard(treatments)) is not None:
        return np.argsort(signs.T[1:], axis=1).reshape(-1, size)
    order = size if treatments == size**2 else size - 1
    is_plane = treatments in (size**2, order**2 + size) and order**2 <= MAX_RUNS
    if not is_plane or (array := orthogonal_array(order**2, [order] * (order + 1))) is None:
        return None
    lines = np.argsort(array.T, axis=1).reshape(-1, order)
    if order == size:
        return lines
    horizon = order**2 + np.arange(size)  # Parallel lines meet at one of these points.
    return np.vstack([np.column_stack([lines, np.repeat(horizon, order)]), horizon])


def cyclic_blocks(
    treatments: int, blocks: int, size: int, steps: int, rng: np.random.Generator
) -> Generator[None, None, Ints | None]:
    """Blocks developed from base blocks by a group chosen at random.

    The base blocks are searched for even concurrences. None if no group suits these numbers.
    """
    groups = _groups(treatments, blocks, size)
    if not groups:
        return None
    odds = np.array([len(images) ** 2 for images, _ in groups])
    images, short = groups[rng.choice(len(groups), p=odds / odds.sum())]
    pairs = images[:, :, None] * treatments + images[:, None, :]
    least = np.minimum(pairs, pairs.transpose(0, 2, 1)).min(axis=0)
    _, kinds, sizes = np.unique(least, return_inverse=True, return_counts=True)
    kinds = kinds.reshape(least.shape)

    def meetings(some: Ints) -> Ints:
        first, second = np.triu_indices(size, 1)
        return np.bincount(kinds[some[:, first], some[:, second]].ravel(), minlength=len(sizes))

    count = (blocks - len(short)) // len(images)
    base = np.array([rng.permutation(treatments)[:size] for _ in range(count)])
    counts = meetings(base) + meetings(short) / len(images)
    balanced = counts.sum() ** 2 / (treatments * (treatments - 1))
    best, lowest, offsets = base.copy(), math.inf, np.arange(treatments)[:, None] * len(sizes)
    for step in range(1, steps + 1):
        block, place = base[rng.integers(count)], rng.integers(size)
        others = np.delete(block, place)
        gains = np.bincount((kinds[:, others] + offsets).ravel(), minlength=treatments * len(sizes))
        gains = gains.reshape(treatments, -1)
        options = counts - gains[block[place]] + gains
        spreads = options**2 @ (1 / sizes)
        noise = rng.random(treatments) * (1e9 if rng.random() < _RANDOM_STEPS else 1e-6)
        noise[others] = math.inf
        block[place] = chosen = (spreads + noise).argmin()
        counts = options[chosen]
        if spreads[chosen] < lowest:
            best, lowest = base.copy(), spreads[chosen]
        if lowest < balanced + 1e-9:
            break
        if step % _STEPS_AT_ONCE == 0:
            yield
    return np.vstack([images[:, best].reshape(-1, size), short])


def _groups(treatments: int, blocks: int, size: int) -> list[tuple[Ints, Ints]]:
    """Each group as its images of the treatments, with the blocks that have short orbits.

    The treatments fall into copies of the group, and one may be left over, which stays in place.
    """
    found = []
    for fixed in (0, 1):
        moving = np.arange(treatments - fixed)
        for order in divisors(len(moving)):
            tables = [(np.arange(order)[:, None] + np.arange(order)) % order]
            if prime_of(order) not in (None, order) and blocks % order == 0:
                tables.append(addition(order))
            # The cosets of a subgroup, each with or without the treatment that stays.
            short = np.empty((0, size), np.int64)
            for width in (size, size - fixed):
                if blocks % order and order % width == 0:
                    cosets = moving.reshape(-1, width, order // width).transpose(0, 2, 1)
                    cosets = cosets.reshape(-1, width)[: blocks % order]
                    short = np.pad(cosets, ((0, 0), (0, size - width)), constant_values=len(moving))
            if blocks >= order and len(short) == blocks % order:
                for sums in tables:
                    images = sums[:, moving % order] + moving // order * order
                    images = np.pad(images, ((0, 0), (0, fixed)), constant_values=len(moving))
                    found.append((images, short))
    return found
