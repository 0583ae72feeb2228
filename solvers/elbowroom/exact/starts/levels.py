"""The levels on which a design with gaps is sought, and a first design on them."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import TOLERANCE, Floats
from elbowroom.constraints.region import Polytope, polytope_of, with_levels
from elbowroom.constraints.rules import Constraints
from elbowroom.criteria.incremental import State
from elbowroom.exact.search.cooling import Metropolis, cool
from elbowroom.exact.search.metropolis import Moves
from elbowroom.exact.search.moves.levels import LevelMoves, level_moves
from elbowroom.exact.search.multistart import Effort
from elbowroom.exact.tuning import REPAIR
from elbowroom.problem.rules.spacing import SNUG, free_levels, spaced_levels
from elbowroom.validated.numerics import NumericProblem

_MOST_LEVELS = 2001


class Levels(NamedTuple):
    """The `region` with every factor on levels. Two runs differ by `gaps[k]` or more in factor k.

    A design starts with the `fixed` runs, which block none of the levels.
    """

    region: Polytope
    gaps: Floats
    fixed: Floats

    @property
    def lists(self) -> list[Floats]:
        return [row[:n] for row, n in zip(self.region.levels, self.region.counts, strict=True)]

    def moves(self, design: Floats) -> LevelMoves:
        return level_moves(
            self.region.levels, self.region.counts, self.gaps, design, len(self.fixed)
        )

    def through(self, design: Floats) -> Levels:
        """The settings of a design that keeps the gaps, and the levels that they leave free."""
        lists, gaps = [], self.gaps.copy()
        new = design[len(self.fixed) :]
        for k, (values, taken) in enumerate(zip(self.lists, new.T, strict=True)):
            is_free = np.abs(values - taken[:, None]).min(axis=0) >= gaps[k]
            lists.append(np.union1d(values[is_free], taken))
            # A polish leaves runs closer than the gap by its tolerance.
            gaps[k] = np.diff(np.sort(taken)).min(initial=gaps[k])
        return Levels(with_levels(self.region, lists), gaps, self.fixed)


def fixed_gaps(numeric: NumericProblem) -> Floats | None:
    """The scaled gap on each factor, 0 where there is none; None if the rule has no such gaps."""
    spacing = numeric.spacing
    if spacing is None or spacing.only_limits_counts():
        return np.zeros(len(numeric.axes))
    if not spacing.has_gaps or spacing.delta is None or spacing.delta.constant is None:
        return None
    stretch = np.where(spacing.stretch > 0, spacing.stretch, np.inf)
    return np.asarray(spacing.delta.constant / stretch)


def levels_of(numeric: NumericProblem, gaps: Floats, without_gap: int) -> Levels:
    """A continuous factor gets as many levels as its gap allows, or else so many `without_gap`."""
    region, earlier, lists = numeric.region, numeric.fixed.scaled.copy(), []
    columns = zip(region.axes.levels, gaps, region.extent.T, earlier.T, strict=True)
    for levels, gap, (low, high), taken in columns:
        is_latin = numeric.rule.fixes_levels and gap > 0
        if is_latin:
            levels = free_levels(taken, numeric.runs)
        elif levels is None and gap:
            levels = _packed(low, high, gap, taken, max(_MOST_LEVELS, 4 * numeric.runs + 1))
        elif levels is None:
            levels = np.linspace(low, high, without_gap)
        levels = levels[np.maximum(low - levels, levels - high) <= region.axes.tolerance]
        if len(taken) and len(levels) and not is_latin:
            apart = np.abs(levels - taken[:, None])
            # Repeats are found by equality.
            taken[:] = np.where(apart.min(axis=1) <= TOLERANCE, levels[apart.argmin(axis=1)], taken)
            levels = levels[apart.min(axis=0) >= gap * SNUG]
        lists.append(levels)
    return Levels(with_levels(polytope_of(region), lists), gaps * SNUG, earlier)


def _packed(low: float, high: float, gap: float, taken: Floats, most: int) -> Floats:
    """As many values as can be `gap` from each other and from those `taken`, up to about `most`."""
    taken, parts = np.sort(taken), [np.empty(0)]
    step, slack = max(gap, (high - low) / (most - 1)) * SNUG, gap * TOLERANCE
    starts, ends = np.append(low, taken + gap - slack / 2), np.append(taken - gap + slack / 2, high)
    for start, end in zip(np.maximum(starts, low), np.minimum(ends, high), strict=True):
        if end >= start:
            values = np.linspace(start, end, math.floor((end - start) / step) + 1)
            parts.append(np.append(values[:-1], high) if end == high else values)
    return np.concatenate(parts)


def spaced_grid(numeric: NumericProblem) -> Levels | None:
    """The densest square grid whose points are all a minimum distance apart (thesis III.4.7).

    None if it has fewer points in the region than the design has runs, or if the distance leaves
    out a factor.
    """
    region, spacing = numeric.region, numeric.spacing
    assert spacing is not None and spacing.delta is not None
    if not spacing.stretch.all():
        return None
    gaps, lists = spacing.delta(region.probes).max() / spacing.stretch, []
    for levels, gap in zip(region.axes.levels, gaps * SNUG, strict=True):
        even = np.linspace(0, 1, min(math.floor(1 / gap) + 1, _MOST_LEVELS))
        lists.append(even if levels is None else levels[spaced_levels(levels, gap)])
    points = region.lattice(lists, 100 * numeric.runs)
    if points is not None and len(points) < numeric.runs:
        return None
    return Levels(
        with_levels(polytope_of(region), lists), np.zeros(len(gaps)), numeric.fixed.scaled
    )


def random_design(levels: Levels, runs: int, rng: np.random.Generator) -> Floats | None:
    """Runs that keep their gaps and use levels evenly, but heed nothing else. None if none do."""
    columns, new = [], runs - len(levels.fixed)
    for values, gap in zip(levels.lists, levels.gaps, strict=True):
        if np.diff(values).min(initial=2) < gap:
            values = values[spaced_levels(values, gap)]
        if len(values) < (new if gap else 1):
            return None
        columns.append(rng.permutation(np.resize(rng.permutation(values), new)))
    return np.vstack([levels.fixed, np.column_stack(columns)])


class _Repair:
    def __init__(self, chain: Metropolis) -> None:
        self.chain, self.is_done = chain, chain.repair(0, 0.0)

    def advance(self, steps: int, temperature: float, progress: float) -> int | None:
        self.is_done = self.chain.repair(steps, temperature)
        return None if self.is_done else 0


def permissible_design(
    constraints: Constraints, levels: Levels, state: State, runs: int, effort: Effort
) -> Generator[None, None, Floats | None]:
    """A random design that obeys every rule, or None if this attempt finds none.

    Any criterion's `state` will do: it only picks a kernel that is compiled anyway.
    """
    design = random_design(levels, runs, effort.rng)
    if design is None:
        effort.record.miss(0, "The levels that keep the gap are too few.")
        return None
    return (
        yield from repaired(
            constraints, Moves(on_levels=levels.moves(design)), state, design, effort
        )
    )


def repaired(
    constraints: Constraints, moves: Moves, state: State, design: Floats, effort: Effort
) -> Generator[None, None, Floats | None]:
    """`design` after moves over levels that are aimed only at what is broken, if they mend it."""
    rules, runs = constraints.rules(design, with_spacing=False), len(design)
    chain = Metropolis(state, rules, moves, design, effort)
    repair, cooling = _Repair(chain), REPAIR.times(1 / moves.on_levels.levels.shape[1])
    if not repair.is_done:
        yield from cool(effort, repair, cooling, 0.5, 8e-8, (1000 * design.size, 1e5 * design.size))
    if repair.is_done:
        return chain.points
    strays, faults = chain.outcome.strays, rules.quotas.faults[0, 0]
    what = "broke a quota or a cap" if faults else "broke a budget"
    what = f"had {runs - strays} of {runs} runs in place" if strays else what
    effort.record.miss(1 / (1 + strays + faults), f"The closest attempt {what}.")
    return None
