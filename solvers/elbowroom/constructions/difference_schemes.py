"""Difference schemes: arrays over a group in which any two columns differ by each element alike."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from elbowroom.arrays import Ints
from elbowroom.constructions.fields import addition, differences, divisors, field, prime_of
from elbowroom.constructions.hadamard import hadamard

_SEARCHED = ((12, 3), (12, 4))  # No formula here gives these, and their columns can be listed.
_MOST_BRANCHES = 3000


@functools.lru_cache(maxsize=256)
def difference_scheme(rows: int, order: int) -> Ints:
    """The widest one found over the group `addition(order)`."""
    prime = prime_of(order)
    if rows % order:
        return np.zeros((rows, 1), np.int64)
    if prime and prime == prime_of(rows):
        return field(rows).times % order
    if order == 2 and (signs := hadamard(rows)) is not None:
        return (signs < 0).astype(np.int64)
    if prime and prime > 2 and rows % 2 == 0 and prime == prime_of(rows // 2):
        return _from_quadratics(rows // 2) % order
    if (rows, order) in _SEARCHED:
        return _by_search(rows, order)
    found = [np.outer(np.arange(rows) % order, [0, 1])]
    for part in divisors(rows)[:-1]:
        # A Kronecker sum. If the second scheme has one column, it repeats the first.
        a, b = difference_scheme(part, order), difference_scheme(rows // part, order)
        found.append(addition(order)[a[:, None, :, None], b[None, :, None, :]].reshape(rows, -1))
    return max(found, key=lambda scheme: scheme.shape[1])


def _from_quadratics(order: int) -> Ints:
    """2q rows and columns over a field of odd order q.

    A column on the left and one on the right differ by a constant plus a square in the upper half,
    and by the same constant plus a non-square in the lower half.
    """
    add, times, powers = field(order)
    minus, squares = field(order).minus, np.diag(times)
    twice, square_of_sum = add[times, times], squares[add]
    upper = [minus[twice, squares], square_of_sum]
    lower = [minus[twice, times[powers[-1], squares]], times[powers[1], square_of_sum]]
    return np.block([upper, lower])


def _by_search(rows: int, order: int) -> Ints:
    """Backtracking among all columns that start with 0 and hold each element equally often."""
    minus, share = differences(addition(order)), rows // order
    pool = np.zeros((1, rows), np.int8)
    for element in range(1, order):
        free = np.nonzero(pool == 0)[1].reshape(len(pool), -1)[:, 1:]
        places = free[:, list(itertools.combinations(range(free.shape[1]), share))]
        pool = np.repeat(pool, places.shape[1], axis=0)
        np.put_along_axis(pool, places.reshape(len(pool), share), element, axis=1)
    # A sum of these codes tells how often each difference occurs.
    codes, even = (rows + 1) ** minus, share * sum((rows + 1) ** k for k in range(order))
    best, branches = [np.zeros(rows, np.int64)], itertools.count()

    def extend(chosen: list[Ints], options: Ints) -> None:
        nonlocal best
        best = max(best, chosen, key=len)
        for k, column in enumerate(options):
            is_hopeless = min(len(chosen) + len(options) - k, rows) <= len(best)
            if is_hopeless or next(branches) > _MOST_BRANCHES:
                return
            rest = options[k + 1 :]
            extend([*chosen, column], rest[codes[rest, column].sum(axis=1) == even])

    extend(best, pool.astype(np.int64))
    return np.column_stack(best)
