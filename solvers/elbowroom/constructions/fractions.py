"""Regular fractions that keep chosen interactions clear, for any prime power of levels.

Runs and factors are elements of the field with one element for each run, and a level is the trace
of their product. An effect is then an element too, and two effects are aliased if one is a multiple
of the other by an element of the levels' own field.
"""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Bools, Ints
from elbowroom.constructions.fields import field

MAX_RUNS = 1024


def clear_fraction(runs: int, levels: int, pairs: Bools, rng: np.random.Generator) -> Ints | None:
    """One try at generators with which no main effect, nor interaction of `pairs`, is aliased.

    `runs` is a power of `levels`. With all pairs, the fraction has resolution V.
    """
    add, times, powers = field(runs)
    scalars = powers[:: (runs - 1) // (levels - 1)]
    preferred = rng.permutation(powers)
    if rng.random() < 0.5:  # The largest fractions are often cyclic: powers of one element.
        step = rng.choice(np.gcd(np.arange(1, runs), runs - 1))
        preferred = np.append(powers[::step], preferred)
    is_taken, generators = np.arange(runs) == 0, np.zeros(len(pairs), np.int64)
    for k in np.argsort(-pairs.sum(axis=1), kind="stable"):
        partners = generators[pairs[k] & (generators > 0)]
        shifts = np.append(0, times[np.ix_(partners, scalars)])
        effects = add[np.ix_(preferred, shifts)]
        is_clear = ~is_taken[effects].any(axis=1)
        if not is_clear.any():
            return None
        generators[k] = preferred[is_clear.argmax()]
        is_taken[times[np.ix_(effects[is_clear.argmax()], scalars)]] = True
    traces, exponent = np.zeros(runs, np.int64), 1
    while exponent < runs:
        traces[powers] = add[traces[powers], powers[np.arange(runs - 1) * exponent % (runs - 1)]]
        exponent *= levels
    return np.unique(traces, return_inverse=True)[1][times[:, generators]]
