"""Hadamard and conference matrices, chiefly by the constructions of Paley (1933)."""

from __future__ import annotations

import functools

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.constructions.fields import field, prime_of

_DOUBLE = np.array([[1.0, 1], [1, -1]])
_LONGEST_WILLIAMSON = 23


@functools.lru_cache(maxsize=64)
def hadamard(n: int) -> Floats | None:
    """A Hadamard matrix whose first column is 1. The first multiple of 4 with none here is 116."""
    if n <= 2:
        return _DOUBLE[:n, :n]
    if n % 4:
        return None
    if prime_of(n - 1) == n - 1:
        return _first_paley(n)
    if (matrix := doubled(n)) is not None:
        return matrix
    if n % 8 == 4 and (core := conference(n // 2)) is not None:  # Paley's second construction.
        matrix = np.kron(core, _DOUBLE) + np.kron(np.eye(n // 2), [[1, -1], [-1, -1]])
    elif prime_of(n - 1):
        matrix = _first_paley(n)
    elif n // 4 <= _LONGEST_WILLIAMSON:
        matrix = _williamson(n // 4)
    return None if matrix is None else matrix * matrix[:, :1]


def doubled(n: int) -> Floats | None:
    """Sylvester's doubling of order n / 2. The last half of its columns are a fold-over design."""
    half = hadamard(n // 2) if n % 2 == 0 else None
    return None if half is None else np.asarray(np.kron(_DOUBLE, half), float)


def conference(n: int) -> Floats | None:
    """Orthogonal columns of 1 and -1 with 0 on the diagonal. It is skew if 4 divides n."""
    if n % 2:
        return None
    if prime_of(n - 1):
        matrix = np.pad(_residues(n - 1), (1, 0), constant_values=1)
        matrix[:, 0] *= 1 if n % 4 else -1
        matrix[0, 0] = 0
        return matrix
    if n % 8 == 0 and (half := conference(n // 2)) is not None:
        unit = np.eye(n // 2)
        return np.block([[half, half + unit], [half - unit, -half]])
    return None


def _first_paley(n: int) -> Floats:
    """For a prime n - 1 these are Plackett and Burman's cycles."""
    cycle = _residues(n - 1).T + np.eye(n - 1)
    return np.column_stack([np.ones(n), np.vstack([cycle, -np.ones(n - 1)])])


def _residues(order: int) -> Floats:
    """The quadratic character of row minus column."""
    return field(order).character[field(order).minus].astype(float)


def _williamson(length: int) -> Floats | None:
    """From four symmetric circulants of an odd order whose autocorrelations cancel."""
    half, steps = length // 2, np.arange(length)
    signs = 1.0 - 2 * (2 * np.arange(2**half)[:, None] >> np.arange(half + 1) & 1)
    rows = signs[:, np.minimum(steps, length - steps)]
    spectra = np.abs(np.fft.rfft(rows)) ** 2
    fits = spectra.max(axis=1) < 4 * length + 1e-6
    lags = np.fft.irfft(spectra[fits], length)[:, 1 : half + 1].round().astype(np.int64)
    keys = lags @ np.random.default_rng(0).integers(2**50, size=half)
    is_possible = np.tri(len(keys), dtype=bool)
    for powers in spectra[fits].T:
        is_possible &= powers[:, None] < 4 * length + 1e-6 - powers
    pairs = np.array(np.nonzero(is_possible))
    sums = keys[pairs].sum(axis=0)
    rising = np.sort(sums)
    matches = rising[rising[np.searchsorted(rising[:-1], -rising)] == -rising]
    if not len(matches):
        return None
    chosen = pairs[:, [(sums == matches[0]).argmax(), (sums == -matches[0]).argmax()]].ravel()
    a, b, c, d = rows[fits][chosen][:, steps[:, None] - steps]
    return np.block([[a, b, c, d], [-b, a, -d, c], [-c, d, a, -b], [-d, -c, b, a]])
