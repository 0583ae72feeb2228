"""The one basin-hopping loop (Wales and Doye, 1997): shake, descend, and stay there or go back."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator

from elbowroom.arrays import Floats
from elbowroom.exact.search.multistart import Effort

Landing = Generator[None, None, tuple[Floats, float]]
"""A descent, which returns the design at which it ended, and its loss."""


def hop(
    effort: Effort,
    start: Floats,
    descend: Callable[[Floats, float, float], Landing],
    shaken: Callable[[Floats], Floats],
    temperature: float,
    *,
    share: float = 1.0,
    patience: float = math.inf,
    least_gain: float = 0.0,
) -> Generator[None, None, Floats]:
    """Returns the best design, after this `share` of the effort or `patience` hops with no gain.

    ``descend(trial, ceiling, lowest)`` is told the highest loss that will be accepted and the
    lowest so far, so that it can give up early. A loss of -infinity cannot be beaten.
    """
    points = best = trial = start
    loss = lowest = math.inf
    hops_without_gain, longest_hop = 0, 0.0
    while True:
        # Metropolis's rule: the loss may rise by an exponentially distributed amount.
        ceiling, before = loss - temperature * math.log(effort.rng.random()), effort.used
        trial, found = yield from descend(trial, ceiling, lowest)
        hops_without_gain = 0 if found < lowest - least_gain else hops_without_gain + 1
        if found <= ceiling:
            points, loss = trial, found
        if found < lowest:
            best, lowest = trial, found
        longest_hop = max(longest_hop, effort.used - before)
        if effort.used + longest_hop > share or hops_without_gain >= patience or loss == -math.inf:
            return best
        trial = shaken(points)
