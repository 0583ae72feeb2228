"""Regular two-level fractions of least aberration (Fries and Hunter, 1980), as -1 and 1."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from elbowroom.arrays import Floats, Ints

_LONGEST_WORD = 9
_MOST_KEPT = 30


def fraction_columns(factors: int, runs: int) -> list[int]:
    """Each factor's column as a bit mask of the basic factors, with the least aberration found.

    It exchanges one generator at a time from several starts, to have the fewest short words.
    """
    basic, rng = [1 << k for k in range(runs.bit_length() - 1)], np.random.default_rng(0)
    spare = np.setdiff1d(np.arange(1, runs), basic)
    odd = np.bitwise_count(np.arange(runs)[:, None] & np.arange(runs)).astype(np.int64) % 2
    if factors == len(basic):
        return basic
    found = []
    for start in range(12):
        # Columns of an odd number of letters make no word of length 3, if there are enough.
        even_last = rng.random(len(spare)) + (start % 2) * (np.bitwise_count(spare) % 2 == 0)
        chosen, pattern = spare[np.argsort(even_last)][: factors - len(basic)], None
        for _ in range(8):
            before = pattern
            for k in range(len(chosen)):
                options = np.setdiff1d(spare, np.delete(chosen, k))
                weights = odd[[*basic, *np.delete(chosen, k)]].sum(axis=0) + odd[options]
                patterns = _word_counts(weights, factors)
                best = np.lexsort(patterns.T[::-1])[0]
                chosen[k], pattern = options[best], patterns[best].tolist()
            if pattern == before:
                break
        found.append((pattern, sorted(chosen.tolist())))
    return basic + min(found)[1]


def _word_counts(weights: Ints, factors: int) -> Floats:
    """The number of defining words of length 3 and up, from the runs' weights (MacWilliams)."""
    return np.round(_krawtchouk(factors)[weights].mean(axis=-2))


@functools.cache
def _krawtchouk(n: int) -> Floats:
    return np.array(
        [
            [
                sum((-1) ** i * math.comb(w, i) * math.comb(n - w, j - i) for i in range(j + 1))
                for j in range(3, _LONGEST_WORD + 1)
            ]
            for w in range(n + 1)
        ],
        float,
    )


def regular_fraction(columns: Sequence[int], runs: int) -> Floats:
    """In standard order. A column is the product of the basic factors in its mask."""
    low = np.bitwise_count(~np.arange(runs)[:, None] & np.array(columns))
    return 1.0 - 2 * (low % 2)


def resolution(columns: Sequence[int], runs: int) -> int | None:
    """The length of the shortest defining word; None for a full factorial."""
    odd = np.bitwise_count(np.arange(runs)[:, None] & np.array(columns)).astype(np.int64) % 2
    lengths = np.flatnonzero(_word_counts(odd.sum(axis=1), len(columns)))
    return int(lengths[0]) + 3 if len(lengths) else None


def alias_chains(columns: Sequence[int], names: Sequence[str]) -> list[str]:
    """The main effects and two-factor interactions that share a column."""
    chains = defaultdict(list)
    for column, name in zip(columns, names, strict=True):
        chains[column].append(name)
    for a, b in itertools.combinations(range(len(names)), 2):
        chains[columns[a] ^ columns[b]].append(f"{names[a]}*{names[b]}")
    return [" = ".join(chain) for chain in chains.values() if len(chain) > 1]


def spare_column_blocks(columns: Floats, factors: int, count: int) -> tuple[Floats, Ints] | None:
    """Some of the `columns` for the factors, and equal blocks from the signs of others.

    Each factor balances in each block. Of those found, the blocks take up the least of the pairs.
    """
    found = [(0.0, columns[:, :factors], np.zeros(len(columns), np.int64))]
    for blocks in (2**k for k in range(1, count.bit_length())):
        before, found = found[:_MOST_KEPT], []
        for (_, _, labels), column in itertools.product(before, columns.T[::-1]):
            split = 2 * labels + (column > 0)
            z = np.eye(blocks)[split].T
            used = columns[:, ~(z @ columns).any(axis=0)][:, :factors]
            if np.ptp(z.sum(axis=1)) == 0 and used.shape[1] == factors:
                parts = (used[split == block] for block in range(blocks))
                found.append((sum(((x.T @ x) ** 2).sum() for x in parts), used, split))
        found.sort(key=lambda option: option[0])
    return found[0][1:] if found and count.bit_count() == 1 else None
