"""The constructions that suit a model, in about as many runs as a problem has."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.constructions import fractions, surfaces
from elbowroom.constructions.block_designs import geometric_blocks
from elbowroom.constructions.fields import divisors, prime_of
from elbowroom.constructions.hadamard import doubled, hadamard
from elbowroom.constructions.orthogonal_arrays import MAX_RUNS, orthogonal_columns
from elbowroom.exact.starts.layout import ArraySpec

_NEAR = 8  # So many runs more or fewer are always near enough.
_SIZES_KEPT = 4
_GENERATOR_TRIES = 12
_COLUMN_CHOICES = 6


def algebraic_designs(layout: ArraySpec, runs: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Scaled points, to be repeated, cut or filled up to `runs`."""
    if layout.size <= runs + reach(runs):
        yield layout.points(_full_factorial(layout.counts))
    if layout.has_blocks:
        yield from map(layout.points, _geometric_blocks(layout, runs))
    if layout.is_additive:
        yield from map(layout.points, _orthogonal_arrays(layout, runs, rng))
    yield from map(layout.points, _fractions(layout, runs, rng))
    if set(layout.counts) == {3}:
        low, high = np.array(layout.settings)[:, ::2].T
        for coded in _surfaces(len(layout.counts), runs, rng):
            if len(coded) <= runs + reach(runs):
                yield low + (high - low) * (coded + 1) / 2
            if len(coded) < runs <= len(coded) + reach(runs):  # The rest are centre runs.
                yield low + (high - low) * (np.pad(coded, ((0, runs - len(coded)), (0, 0))) + 1) / 2


def reach(runs: int) -> int:
    """How many runs are worth dropping from a construction."""
    return max(_NEAR, runs // 4)


def aberration(layout: ArraySpec, points: Floats) -> tuple[float, float]:
    """How far main effects are aliased with pairs, and then pairs with each other. Less is better.

    Among orthogonal arrays, these moments of the agreement between runs rise with the numbers of
    words of length three and four.
    """
    columns = zip(layout.counts, layout.nearest(points).T, strict=True)
    indicators = np.hstack([np.eye(count)[column] * math.sqrt(count) for count, column in columns])
    agreement = (indicators @ indicators.T).round() - len(layout.counts)
    squares = agreement * agreement
    return float(np.vdot(squares, agreement)), float(np.vdot(squares, squares))


def block_array(blocks: Ints, treatment: int) -> Ints:
    """A run for each plot, with its treatment in column `treatment` and its block in the other."""
    array = np.column_stack([blocks.ravel(), np.arange(blocks.size) // blocks.shape[1]])
    return array[:, ::-1] if treatment else array


def block_shapes(layout: ArraySpec, runs: int) -> list[tuple[int, int, int, int]]:
    """Each way to read two factors as incomplete blocks: which is the treatment, v, b and k."""
    shapes = [(k, layout.counts[k], layout.counts[1 - k]) for k in range(2)]
    return [(k, v, b, round(runs / b)) for k, v, b in shapes if 2 <= round(runs / b) < v]


def _full_factorial(counts: list[int]) -> Ints:
    return np.indices(counts).reshape(len(counts), -1).T


def _geometric_blocks(layout: ArraySpec, runs: int) -> Iterator[Ints]:
    for treatment, treatments, count, size in block_shapes(layout, runs):
        if (blocks := geometric_blocks(treatments, size)) is not None:
            yield block_array(np.resize(blocks, (count, size)), treatment)
        if (blocks := geometric_blocks(treatments, treatments - size)) is not None:
            others = np.array([np.setdiff1d(np.arange(treatments), block) for block in blocks])
            yield block_array(np.resize(others, (count, size)), treatment)


def _orthogonal_arrays(layout: ArraySpec, runs: int, rng: np.random.Generator) -> Iterator[Ints]:
    """A factor that an array has no room for gets a random column."""
    counts, copies = np.array(layout.counts), math.ceil(runs / MAX_RUNS)
    near = range(max(runs // copies - _NEAR, 4), min(runs // copies + _NEAR, MAX_RUNS) + 1)
    ranked = []
    for size in sorted({*near, *(n for n in divisors(runs) if n <= MAX_RUNS)}, reverse=True):
        # A factor whose levels do not divide the runs takes a few more, to be collapsed.
        raised = [
            next((x for x in range(c, c + c // 2 + 1) if size % x == 0), c) for c in layout.counts
        ]
        columns = orthogonal_columns(size, raised)
        missing = np.delete(counts - 1, list(columns)).sum()
        if len(columns) > 1 and missing <= (counts - 1).sum() / 3:
            gap = abs(runs - max(round(runs / size), 1) * size)
            ranked.append((gap + missing + np.count_nonzero(raised - counts) / 2, size, columns))
    for flaws, size, columns in sorted(ranked, key=lambda found: found[0])[:_SIZES_KEPT]:
        array = layout.random_array(size, rng)
        array[:, list(columns)] = np.column_stack(list(columns.values()))
        yield array
        if counts.max() == 2 and len(counts) < size - 1:
            yield from _hadamard_columns(size, len(counts), rng)
        if not flaws:
            return


def _hadamard_columns(runs: int, factors: int, rng: np.random.Generator) -> Iterator[Ints]:
    """Choices of columns in which main effects are little aliased with pairs, or not at all."""
    double = doubled(runs)
    if double is not None and 2 * factors <= runs:
        for _ in range(_COLUMN_CHOICES):
            yield (double[:, runs // 2 + rng.permutation(runs // 2)[:factors]] < 0).astype(np.int64)
        return
    for matrix in (hadamard(runs), double):
        if matrix is not None:
            kept = matrix[:, 1:]
            while kept.shape[1] > factors:  # Drop the column in the most words of length three.
                words = (((kept @ kept.T) ** 2 @ kept) * kept).sum(axis=0)
                kept = np.delete(kept, words.argmax(), axis=1)
            yield (kept < 0).astype(np.int64)


def _fractions(layout: ArraySpec, runs: int, rng: np.random.Generator) -> Iterator[Ints]:
    """Even under main effects alone, resolution V is best where the runs allow it."""
    levels, factors = max(layout.counts), len(layout.counts)
    if not prime_of(levels):
        return
    pairs = ~np.eye(factors, dtype=bool) if layout.is_additive else layout.pairs
    terms = 1 + factors * (levels - 1) + pairs.sum() // 2 * (levels - 1) ** 2
    most = min(runs + reach(runs), fractions.MAX_RUNS)
    sizes = [levels**k for k in range(2, factors) if terms <= levels**k <= most]
    dividing = [size for size in sizes if runs % size == 0]
    for size in dividing[-1:] + ([] if layout.is_additive or runs in sizes else sizes[-2:]):
        if (array := _clear_fraction(size, levels, pairs, rng)) is not None:
            yield array


def _clear_fraction(runs: int, levels: int, pairs: Bools, rng: np.random.Generator) -> Ints | None:
    tries = (fractions.clear_fraction(runs, levels, pairs, rng) for _ in range(_GENERATOR_TRIES))
    return next((array for array in tries if array is not None), None)


def _surfaces(factors: int, runs: int, rng: np.random.Generator) -> Iterator[Floats]:
    for size in (runs // 4 * 4 - 4, runs // 4 * 4):
        coded = surfaces.definitive_screening(factors, size) if 0 < size <= MAX_RUNS else None
        if coded is not None:
            yield coded
    if factors in surfaces.BOX_BEHNKEN_FACTORS:
        yield surfaces.box_behnken(factors)
    pairs = ~np.eye(factors, dtype=bool)
    sizes = [2**k for k in range(2, min(factors, 8) + 1) if math.comb(factors, 2) < 2**k <= runs]
    for size in sizes[-2:]:
        if (array := _clear_fraction(size, 2, pairs, rng)) is not None:
            yield surfaces.composite(2.0 * array - 1, is_rotatable=False)
