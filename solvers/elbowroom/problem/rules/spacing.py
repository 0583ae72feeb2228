"""The privacy rule in numbers: which pairs of runs may not stand in one design (thesis III.2)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import scipy

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints, rounded_down
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.reading import Formula

SNUG = 1 - TOLERANCE
"""A gap times this is still permitted. It lets levels that are exactly delta apart be used."""


@dataclass(frozen=True)
class Spacing:
    """A privacy rule over scaled points. `privacy_rules.py` has a subclass for each rule.

    A rule that takes a delta defines `apart`, and any other defines `conflicts`. The class
    attributes say what else is known of it. Searches and proofs use only what a rule declares, so
    one that declares nothing is searched by `psa`, and bounded through its test of a pair alone.

    A scaled difference times `stretch` is in the units of `delta`. Two runs use the larger of their
    deltas. `units` is the length of each factor's range in the units in which the user gave delta.
    """

    name: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ()
    """The fields of `Privacy` that it reads."""
    title: ClassVar[str | None] = None
    """Its entry in the window's list, if it has one."""
    wording: ClassVar[str] = "{runs}"
    """For the verdict. It may also name the {gap}."""

    has_kernel: ClassVar[bool] = False
    """Compiled searches know it."""
    is_distance: ClassVar[bool] = False
    """The Euclidean length of the stretched difference must reach delta."""
    has_gaps: ClassVar[bool] = False
    """Each stretched difference must reach delta, except on factors whose stretch is 0."""
    fixes_levels: ClassVar[bool] = False
    """The gaps leave no slack: a factor has as many levels as runs, and each is used once."""
    has_strata: ClassVar[bool] = False
    """All it asks is at most one run for each value of `by`, as a quota could."""
    allows_neighbours: ClassVar[bool] = False
    """Any two distinct points may both be run."""
    forbids_repeats: ClassVar[bool] = False
    """No point may be run twice, provided that some factor has a stretch."""

    axes: Axes
    stretch: Floats
    units: Floats
    delta: Formula | None = None
    by: Formula | None = None
    custom: Callable[[Floats, Floats], Bools] | None = None
    stated_delta: float | None = None
    """Delta in the user's units, if they gave one number."""

    @classmethod
    def only_forbids_repeats(cls) -> bool:
        return cls.allows_neighbours and cls.forbids_repeats

    @classmethod
    def only_limits_counts(cls) -> bool:
        """Whether it says how many runs share a point or a stratum, and not how near they are."""
        return cls.allows_neighbours or cls.has_strata

    def apart(self, differences: Floats) -> Floats:
        """What is compared with delta, for each scaled difference (n, d) of two runs."""
        raise NotImplementedError

    def conflicts(self, point: Floats, others: Floats, settings: Floats | None = None) -> Bools:
        """Whether each of `others` (n, d) lies in the privacy set of `point`, or it in theirs.

        The checker also gives the `settings` of the point and then the others, as on the run sheet.
        """
        assert self.delta is not None
        own, theirs = (None, None) if settings is None else (settings[:1], settings[1:])
        apart = self.apart(np.abs(others - point) + 2 * self.axes.resolution)
        needed = self.delta.constant or np.maximum(
            self.delta(others, theirs), self.delta(point[None], own)
        )
        return np.asarray(apart < needed * SNUG)

    def crowded(self, points: Floats, settings: Floats | None = None) -> Bools:
        """Which points may conflict with another. It spares large designs a test of every pair."""
        return np.ones(len(points), bool)

    def described(self, factor: float) -> str:
        """A multiple of delta in words, rounded down so that it still fits."""
        if self.stated_delta is None:
            return f"{rounded_down(factor):g} times the gap"
        return f"a gap of {rounded_down(factor * self.stated_delta):g}"


class BlockSpacing(NamedTuple):
    """A rule that holds only between runs that share a block of the named `layer`."""

    spacing: Spacing
    layer: str


def spaced_levels(levels: Floats, gap: float) -> Ints:
    """The positions of as many of the rising `levels` as can be `gap` apart."""
    chosen, place = [], 0
    while place < len(levels):
        chosen.append(place)
        place = max(int(np.searchsorted(levels, levels[place] + gap)), place + 1)
    return np.array(chosen, np.int64)


def free_levels(earlier: Floats, runs: int) -> Floats:
    """The scaled levels of a Latin hypercube of `runs` runs that are left for the new ones.

    Each `earlier` setting stands for one level, as near to it as the others allow.
    """
    levels = np.arange(runs) / max(runs - 1, 1)
    # Rounding makes a tie fall the same way for settings that were read back from a file.
    taken = scipy.optimize.linear_sum_assignment(
        (np.sort(earlier).round(9)[:, None] - levels) ** 2
    )[1]
    return np.delete(levels, taken)
