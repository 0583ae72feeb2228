"""Which of several ceilings to tell of."""

from __future__ import annotations

import math
from dataclasses import replace

from elbowroom.job import Ceiling

OPTIMAL = 1 - 1e-6
"""The proved efficiency at which a design of whole runs counts as optimal."""

ROUNDING = 1e-8  # A design may pass each limit by the tolerance, and so its ceiling.
_WORTH_OF_A_PROOF = 1e-3


class Ceilings:
    """The lowest ceiling that is proved, and the lowest that rests on a search."""

    def __init__(self) -> None:
        self.proved: Ceiling | None = None
        self.searched: Ceiling | None = None
        self.doubts_searches = False
        """Set once a search of the region is known to have missed a point."""

    def offer(self, ceiling: Ceiling | None) -> None:
        if ceiling is None or not 0 < ceiling.value < math.inf:
            return
        ceiling = replace(ceiling, value=float(ceiling.value))  # It must print as a plain number.
        if ceiling.is_proved:
            if self.proved is None or ceiling.value < self.proved.value:
                self.proved = ceiling
        elif self.searched is None or ceiling.value < self.searched.value:
            self.searched = ceiling

    def best(self, value: float = 0.0) -> Ceiling | None:
        """The proved one, unless it is much the higher. One that `value` passes is left out."""
        proved, searched = (
            None if x is None or value > x.value * (1 + ROUNDING) else x
            for x in (self.proved, None if self.doubts_searches else self.searched)
        )
        if proved is None or searched is None:
            return proved or searched
        return proved if proved.value <= searched.value * (1 + _WORTH_OF_A_PROOF) else searched

    def prove_optimal(self, value: float) -> bool:
        best = self.best(value)
        return best is not None and best.is_proved and value >= best.value * OPTIMAL
