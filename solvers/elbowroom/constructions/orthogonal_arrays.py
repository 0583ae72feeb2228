"""Orthogonal arrays of strength two, with any mix of levels (Hedayat, Sloane and Stufken, 1999).

A *parent* comes from a difference scheme or a Hadamard matrix. Each of its columns is then replaced
by a smaller array that has a run for each of the column's levels. Over a field, that gives the
Rao-Hamming arrays.
"""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from elbowroom.arrays import Ints
from elbowroom.constructions.difference_schemes import difference_scheme
from elbowroom.constructions.fields import addition, divisors
from elbowroom.constructions.hadamard import doubled, hadamard

MAX_RUNS = 256

Columns = list[tuple[int, Ints]]
"""Each column with its number of levels."""


def orthogonal_columns(runs: int, levels: Sequence[int]) -> dict[int, Ints]:
    """Orthogonal columns for as many factors as it can, by each factor's place in `levels`."""
    found: dict[int, Ints] = {}
    for count, column in _best_columns(runs, _within(runs, Counter(levels))):
        found[next(k for k, x in enumerate(levels) if x == count and k not in found)] = column
    return found


def orthogonal_array(runs: int, levels: Sequence[int]) -> Ints | None:
    """Levels from 0 up, such that any two factors show all their combinations equally often."""
    if sum(levels) - len(levels) >= runs or any(runs % count for count in levels):
        return None
    found = orthogonal_columns(runs, levels)
    if len(found) < len(levels):
        return None
    return np.column_stack([found[k] for k in range(len(levels))])


def _within(runs: int, wanted: Counter[int]) -> tuple[int, ...]:
    """The numbers of levels that so many runs might hold, with the largest first."""
    counts = [x for x in reversed(divisors(runs)) if wanted[x]]
    return tuple(x for x in counts for _ in range(min(wanted[x], (runs - 1) // (x - 1))))


def _degrees_of_freedom(columns: Columns) -> int:
    return sum(count - 1 for count, _ in columns)


@functools.lru_cache(maxsize=1024)
def _best_columns(runs: int, wanted: tuple[int, ...]) -> Columns:
    if not wanted:
        return []
    best = [(wanted[0], np.arange(runs) % wanted[0])]
    for parent in _parents(runs, wanted):
        if len(best) == len(wanted):
            break
        left, columns = Counter(wanted), Columns()
        for size, column in parent:
            for count, replacement in _best_columns(size, _within(size, left)):
                columns.append((count, replacement[column]))
                left[count] -= 1
        best = max(best, columns, key=_degrees_of_freedom)
    return best


def _parents(runs: int, wanted: tuple[int, ...]) -> Iterator[Columns]:
    if 2 in wanted and runs > 2 and (signs := doubled(runs)) is not None:
        # The fold-over half comes first, for in it no main effect is aliased with a pair.
        bits = list((signs < 0).astype(np.int64).T)
        first, second = bits[1 : runs // 2], bits[runs // 2 :]
        yield [(2, column) for column in second + first]
        if runs > 4:  # Two columns and their product make a factor of four levels.
            yield [(4, 2 * second[0] + first[0]), *((2, x) for x in second[2:] + first[1:])]
    elif 2 in wanted and runs > 2 and (signs := hadamard(runs)) is not None:
        yield [(2, column) for column in (signs[:, 1:] < 0).astype(np.int64).T]
    for order in divisors(runs)[:-1]:
        if any(order % count == 0 for count in wanted):
            scheme = difference_scheme(runs // order, order)
            developed = addition(order)[scheme].transpose(1, 0, 2).reshape(-1, runs)
            yield [*((order, x) for x in developed), (len(scheme), np.arange(runs) // order)]
