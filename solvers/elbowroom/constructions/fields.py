"""Finite fields. An element is a number whose digits in the prime's base are its coordinates."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Ints


class GaloisField(NamedTuple):
    """Tables of sums and products. `powers` are those of a primitive element, from 1 on."""

    add: Ints
    times: Ints
    powers: Ints

    @property
    def minus(self) -> Ints:
        return differences(self.add)

    @property
    def character(self) -> Ints:
        """1 for a square, -1 for a non-square, and 0 for 0."""
        signs = np.zeros(len(self.add), np.int64)
        signs[self.powers] = (-1) ** np.arange(len(self.powers))
        return signs


def prime_of(order: int) -> int | None:
    """The prime of which `order` is a power, if there is one."""
    prime = next((p for p in range(2, order + 1) if order % p == 0), None)
    return prime if prime and pow(prime, order, order) == 0 else None


def divisors(number: int) -> list[int]:
    """Those above 1, in rising order."""
    return [k for k in range(2, number + 1) if number % k == 0]


def addition(order: int) -> Ints:
    """The table of sums in the field of this order, or if there is none, in the cyclic group."""
    base, elements = prime_of(order) or order, np.arange(order)
    table, place = np.zeros((order, order), np.int64), 1
    while place < order:
        digits = elements // place
        table += (digits[:, None] + digits) % base * place
        place *= base
    return table


def differences(sums: Ints) -> Ints:
    """The table of row minus column, from a group's table of sums."""
    return sums[:, sums.argmin(axis=1)]


@functools.lru_cache(maxsize=32)
def field(order: int) -> GaloisField:
    prime, add = prime_of(order), addition(order)
    assert prime is not None
    top = order // prime
    # Multiplying by x shifts the digits, and the one that falls off comes back times `remainder`.
    for remainder in range(1, order):
        multiples, powers = [0], [1]
        for _ in range(prime - 1):
            multiples.append(add[multiples[-1], remainder])
        for _ in range(order - 2):
            powers.append(add[powers[-1] % top * prime, multiples[powers[-1] // top]])
        if remainder % prime and len(set(powers)) == order - 1:
            break
    cycle, times = np.array(powers), np.zeros_like(add)
    steps = np.arange(order - 1)
    times[np.ix_(cycle, cycle)] = cycle[(steps[:, None] + steps) % (order - 1)]
    return GaloisField(add, times, cycle)
