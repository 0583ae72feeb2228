"""All that the Privacy Sets Algorithm needs to know about a rule. Points are scaled."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.exact.search.multistart import Effort

Losses = Callable[[Floats], Floats]
"""The loss if each of some points joined the design; infinite where a limit forbids it."""


class PrivacySets(ABC):
    """One object serves one attempt, in one thread, so it may keep tables between calls."""

    @abstractmethod
    def conflicts(self, point: Floats, design: Floats) -> Bools:
        """The runs that lie in the privacy set of `point`, or have it in theirs."""

    @abstractmethod
    def challenger(self, design: Floats, rng: np.random.Generator) -> Floats | None:
        """A random member of A(ξ): a point of the region, free or not. None if a draw misses."""

    @abstractmethod
    def best_free(self, design: Floats, losses: Losses, rng: np.random.Generator) -> Floats | None:
        """A good point outside all privacy sets (step 2 of Algorithm 1), if one is found."""

    def for_start(self) -> PrivacySets:
        """The sets on which the first greedy fill runs."""
        return self

    def rescue(self, runs: int, effort: Effort) -> Generator[None, None, Floats | None]:
        """A full permissible design by other means, for when the greedy fill jams."""
        yield
        return None


def best_of(points: Floats, losses: Losses) -> tuple[Floats | None, float]:
    found = losses(points) if len(points) else np.array([np.inf])
    best = int(found.argmin())
    return (points[best], float(found[best])) if found[best] < np.inf else (None, np.inf)
