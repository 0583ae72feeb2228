"""Blocks of a regular factorial, by confounding interactions with them (Bose, 1947).

A run is a vector of digits modulo a prime, and so is an effect; their product is the effect's
level in that run. The levels of a few effects, the generators, give a run's block. Every
combination of generators is then confounded with blocks, and all other effects are orthogonal to
them. A factor of 4 or 6 levels has two digits, and each prime is dealt with by itself.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints

_STARTS, _SWEEPS = 12, 4
# What it costs to confound an effect of 1, 2, 3 or 4 factors.
_COSTS = np.array([1e10, 1e5, 1, 1e-4])

Word = tuple[int, ...]
"""The factors of an effect."""


class Split(NamedTuple):
    """So many `blocks` in each block of the layer at position `parent`, or else in all."""

    blocks: int
    is_hard: Bools
    parent: int | None = None


class Digits(NamedTuple):
    """`runs` is (n, k). Each factor's main effect is spanned by its rows (r, k) in `factors`."""

    prime: int
    runs: Ints
    factors: list[Ints]


def digits_of_fraction(columns: Sequence[int], runs: int) -> list[Digits]:
    """For `regular_fraction`."""
    vectors = _vectors(2, runs.bit_length() - 1)
    return [Digits(2, vectors, [vectors[[column]] for column in columns])]


def digits_of_factorial(levels: Ints) -> list[Digits]:
    """For all combinations of levels (n, d), each counted from 0."""
    found: dict[int, list[tuple[int, Ints]]] = {}
    for k, column in enumerate(levels.T):
        for prime in _primes(int(column.max()) + 1):
            column, digit = np.divmod(column, prime)
            found.setdefault(prime, []).append((k, digit))
    parts = []
    for prime, own in found.items():
        owners, unit = np.array([k for k, _ in own]), np.eye(len(own), dtype=np.int64)
        factors = [unit[owners == k] for k in range(levels.shape[1])]
        parts.append(Digits(prime, np.column_stack([digit for _, digit in own]), factors))
    return parts


def confound(
    parts: Sequence[Digits], splits: Sequence[Split]
) -> tuple[Ints, list[list[Word]]] | None:
    """Each run's block in each layer (n, layers), and the interactions confounded with each.

    Main effects stay clear, but for hard factors in their own layers; then as many pairs as a
    search finds, and then effects of three and four factors. None if it finds no such blocks.
    """
    runs = len(parts[0].runs)
    if runs % math.prod(split.blocks for split in splits):
        return None
    numbers, words = np.zeros((runs, len(splits)), np.int64), [set[Word]() for _ in splits]
    for part in parts:
        search = _Search(part, splits)
        generators = search.best()
        if generators is None:
            return None
        for j, own in enumerate(generators):
            numbers[:, j] = numbers[:, j] * part.prime ** len(own) + search.levels(part.runs, own.T)
            if len(own):
                words[j] |= search.words(generators, j)
    return numbers, [sorted(own, key=lambda word: (len(word), word)) for own in words]


def _primes(number: int) -> list[int]:
    """Its prime factors, with repeats."""
    if number == 1:
        return []
    least = next(k for k in range(2, number + 1) if number % k == 0)
    return [least, *_primes(number // least)]


def _vectors(prime: int, length: int) -> Ints:
    """All of them. Row i has the digits of i."""
    return np.arange(prime**length)[:, None] // prime ** np.arange(length) % prime


class _Search:
    """It exchanges one generator at a time. A layer's generators begin with its hard factors'."""

    def __init__(self, part: Digits, splits: Sequence[Split]) -> None:
        self.part, self.splits, self.prime = part, splits, part.prime
        self.vectors = _vectors(part.prime, part.runs.shape[1])
        self.mains = [_vectors(part.prime, len(x))[1:] @ x % part.prime for x in part.factors]
        self.lines: list[list[int]] = []
        """For each layer, itself and those that it is nested in."""
        for j, split in enumerate(splits):
            self.lines.append([j] if split.parent is None else [j, *self.lines[split.parent]])

    def levels(self, rows: Ints, columns: Ints) -> Ints:
        """The products, read as the digits of one number for each row."""
        return np.asarray(rows @ columns % self.prime @ self.prime ** np.arange(columns.shape[1]))

    def cosets(self, generators: Sequence[Ints]) -> Ints:
        """A label for the effects that differ by a combination of these. Theirs is 0."""
        rest = np.eye(self.vectors.shape[1], dtype=np.int64)
        for generator in np.vstack([self.vectors[:0], *generators]):
            left = generator @ rest % self.prime
            if left.any():
                pivot = int(left.argmax())
                left = left * pow(int(left[pivot]), -1, self.prime)
                rest = np.delete(rest - np.outer(rest[:, pivot], left), pivot, axis=1) % self.prime
        return self.levels(self.vectors, rest)

    def places(self, effects: Ints) -> Ints:
        return np.asarray(effects % self.prime @ self.prime ** np.arange(effects.shape[1]))

    def best(self) -> list[Ints] | None:
        counts = [_primes(split.blocks).count(self.prime) for split in self.splits]
        hard = self._hard()
        if hard is None or any(len(x) > count for x, count in zip(hard, counts, strict=True)):
            return None
        free = [(j, i) for j, count in enumerate(counts) for i in range(len(hard[j]), count)]
        best = hard
        if free:
            rng, costs = np.random.default_rng(0), self._costs()
            starts = [self._start(hard, free, rng) for _ in range(_STARTS)]
            best = starts[int(np.argmin([self._improve(x, free, costs) for x in starts]))]
        for line in self.lines:
            cosets = self.cosets([best[j] for j in line])
            is_hard = np.any([self.splits[j].is_hard for j in line], axis=0)
            if not all(cosets[self.places(self.mains[k])].all() for k in np.flatnonzero(~is_hard)):
                return None
        return best

    def _hard(self) -> list[Ints] | None:
        """The generators that hard factors force; None if crossed layers would share one."""
        hard = [self.vectors[:0] for _ in self.splits]
        for j, split in enumerate(self.splits):
            for k in np.flatnonzero(split.is_hard):
                for row in self.part.factors[k]:
                    place = self.places(row[None])[0]
                    if self.cosets(hard)[place]:
                        hard[j] = np.vstack([hard[j], row])
                    elif self.cosets([hard[i] for i in self.lines[j]])[place]:
                        return None
        return hard

    def _costs(self) -> Floats:
        """For each vector, those of all the effects that it stands for."""
        counts = np.zeros((len(_COSTS) + 1, len(self.vectors)))
        counts[0, 0] = 1
        for mains in self.mains:
            counts[1:] += sum(counts[:-1, self.places(self.vectors - main)] for main in mains)
        return np.asarray(_COSTS @ counts[1:])

    def _start(
        self, hard: list[Ints], free: list[tuple[int, int]], rng: np.random.Generator
    ) -> list[Ints]:
        """Within a block, the digits follow as many different patterns as it has room for."""
        is_easy = np.count_nonzero(np.vstack(hard), axis=0) == 0
        room = max(len(is_easy) - len(free) - sum(map(len, hard)), 1)
        patterns = _vectors(self.prime, room)[1:]
        patterns = patterns[patterns[np.arange(len(patterns)), (patterns > 0).argmax(axis=1)] == 1]
        within = np.zeros((len(is_easy), room), np.int64)
        within[is_easy] = np.resize(rng.permutation(patterns), (is_easy.sum(), room))
        keys = rng.random(len(self.vectors)) + (self.levels(self.vectors, within) > 0)
        generators = [x.copy() for x in hard]
        for j, _ in free:
            place = np.where(self.cosets(generators) > 0, keys, np.inf).argmin()
            generators[j] = np.vstack([generators[j], self.vectors[place]])
        return generators

    def _improve(self, generators: list[Ints], free: list[tuple[int, int]], costs: Floats) -> float:
        """In place. It returns the cost of all that is then confounded."""
        total = math.inf
        for _ in range(_SWEEPS):
            for j, i in free:
                generators[j][i] = 0
                added = np.where(self.cosets(generators) > 0, 0, np.inf)
                for line in self.lines:
                    if j in line:
                        cosets = self.cosets([generators[x] for x in line])
                        added += np.bincount(cosets, costs)[cosets]
                generators[j][i] = self.vectors[added.argmin()]
            spans = [self.cosets([generators[j] for j in line]) == 0 for line in self.lines]
            before, total = total, sum(costs[span].sum() for span in spans)
            if total >= before:
                break
        return total

    def words(self, generators: list[Ints], layer: int) -> set[Word]:
        """What the layer adds to those around it: each pair, or else the shortest alias."""
        line = [generators[j] for j in self.lines[layer]]
        is_own = (self.cosets(line) == 0) & (self.cosets(line[1:]) > 0)
        shortest: dict[int, Word] = {0: ()}
        for k, mains in enumerate(self.mains):
            before = dict(shortest)
            for main in mains:
                places = self.places(self.vectors[list(before)] + main).tolist()
                for place, word in zip(places, before.values(), strict=True):
                    if place not in shortest or len(word) + 1 < len(shortest[place]):
                        shortest[place] = (*word, k)
        words = {shortest[place] for place in np.flatnonzero(is_own).tolist()}
        for (a, ones), (b, others) in itertools.combinations(enumerate(self.mains), 2):
            if is_own[self.places((ones[:, None] + others).reshape(-1, ones.shape[1]))].any():
                words.add((a, b))
        is_hard = np.any([self.splits[j].is_hard for j in self.lines[layer]], axis=0)
        return {word for word in words if not is_hard[list(word)].all()}
