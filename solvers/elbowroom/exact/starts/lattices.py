"""Where an attempt under a minimum distance starts: on a lattice, in disorder, or at the best yet.

Which is best turns on how delta divides the ranges, so all are tried. With a time limit, the start
that has led to the best design is tried more often.
"""

from __future__ import annotations

from elbowroom.arrays import Floats
from elbowroom.exact.search.multistart import Effort
from elbowroom.exact.starts.levels import spaced_grid
from elbowroom.geometry.lattices import checkerboards
from elbowroom.problem.rules.spacing import SNUG
from elbowroom.validated.numerics import NumericProblem

_FAVOURED = 0.4  # The share of attempts that take the best start so far.
_RESUMED = 0.15  # The share that go on from the best design.
_LAST_PART = 0.2  # The share of the time, at its end, in which all do.


class Starts:
    def __init__(self, numeric: NumericProblem) -> None:
        region, spacing = numeric.region, numeric.spacing
        self.grids: list[Floats] = []
        self.staggered: list[Floats] = []
        self.is_apart = spacing is not None and spacing.is_distance
        if spacing is not None and spacing.delta and self.is_apart and spacing.stretch.all():
            if (levels := spaced_grid(numeric)) is not None:
                grid = region.lattice(levels.lists, 100 * numeric.runs)
                self.grids = [] if grid is None else [grid]
            delta = spacing.delta(region.probes).max() * SNUG
            self.staggered = checkerboards(region, spacing.stretch, delta, numeric.runs)
        self._favourite: Floats | None = None

    def holds(self, runs: int) -> bool:
        """Whether some lattice has room for so many runs."""
        return any(len(lattice) >= runs for lattice in (*self.grids, *self.staggered))

    def resumed(self, effort: Effort) -> Floats | None:
        """The best design so far, if this attempt should go on from it."""
        limit = effort.job.time_limit
        if not (self.is_apart and effort.timed and limit and effort.number > 3):
            return None
        is_late = effort.job.remaining < _LAST_PART * limit
        return effort.record.points if is_late or effort.rng.random() < _RESUMED else None

    def lattice(self, effort: Effort, runs: int) -> Floats | None:
        """The lattice that this attempt starts on, or None for disorder."""
        has_design = effort.record.points is not None
        if effort.timed and effort.number > 3 and has_design and effort.rng.random() < _FAVOURED:
            favourite = self._favourite
            return favourite if favourite is not None and len(favourite) >= runs else None
        grids, staggered = (
            [x for x in kind if len(x) >= runs] for kind in (self.grids, self.staggered)
        )
        turn, place = divmod(effort.number, 4 if grids else 2)
        if grids and place % 2 == 0:
            return grids[0]
        return staggered[turn % len(staggered)] if staggered and place != 1 else None

    def review(self, effort: Effort, lattice: Floats | None) -> None:
        """Note how an attempt from this start has ended."""
        if effort.record.rank[-1] == effort.number:
            self._favourite = lattice
