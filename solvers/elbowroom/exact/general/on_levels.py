"""Attempts over levels: Bridge designs, Latin hypercubes, grids, and boxes with no rule.

Annealing moves runs between levels. Continuous factors then leave their levels in the polish.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.incremental import State
from elbowroom.criteria.space_filling.maximin import Maximin
from elbowroom.exact import tuning
from elbowroom.exact.search.cooling import cool
from elbowroom.exact.search.metropolis import Moves
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.starts.levels import Levels, fixed_gaps, levels_of, permissible_design
from elbowroom.exact.starts.periodic import MAX_FACTORS, trial_cost, widest_periodic
from elbowroom.validated.numerics import NumericProblem

_FEW_LEVELS = 25


class OnLevels(Strategy):
    plan = "anneal over the levels of each factor"

    @classmethod
    def is_needed(cls, numeric: NumericProblem) -> bool:
        """A move along one factor keeps a fixed gap by itself, and always breaks an equation."""
        gaps = fixed_gaps(numeric)
        has_gaps = gaps is not None and bool(gaps.any())
        is_latin = numeric.rule.fixes_levels or numeric.has_latin_blocks
        return is_latin or (has_gaps and not len(numeric.region.equations))

    @classmethod
    def applies(cls, numeric: NumericProblem) -> bool:
        """It cannot follow a slanted face, unless so few levels make the face a staircase."""
        region = numeric.region
        if fixed_gaps(numeric) is None or len(region.equations):
            return False
        is_coarse = all(x is not None and len(x) <= _FEW_LEVELS for x in region.axes.levels)
        return region.is_box or is_coarse

    def __init__(self, numeric: NumericProblem) -> None:
        super().__init__(numeric)
        gaps, axes, sides = fixed_gaps(numeric), numeric.axes, np.ptp(self.region.extent, axis=0)
        assert gaps is not None
        is_geometric, is_latin = not self.criterion.needs_model, numeric.rule.fixes_levels
        if self.criterion.forbids_shared_levels and not is_latin:
            gaps = np.where(gaps > 0, gaps, self._least_gaps())
        fine = is_geometric or not (numeric.spacing is None or numeric.rule.has_strata)
        self.levels = levels_of(numeric, gaps, 4 * numeric.runs + 1 if fine else 21)
        # Without a gap, the polish could slide two runs onto one point.
        may_meet = self.constraints.strata.limits_repeats and not gaps.any()
        is_bound = is_latin or numeric.has_latin_blocks or axes.is_discrete.all()
        self.can_slide = not (is_bound or may_meet)
        # Where the gap does not divide the room, the best levels are known only after sliding.
        steps = sides[gaps > 0] / gaps[gaps > 0]
        is_uneven = len(self.fixed) > 0 or (np.abs(steps - steps.round()) > 1e-6).any()
        is_coarse = numeric.rule.has_gaps and steps.max(initial=0) < 4 * numeric.runs
        # Nor are they for a nonlinear model, which may want settings between two of the levels.
        is_nonlinear = not is_geometric and numeric.regressors.degree is None and not gaps.any()
        self.is_loose = self.can_slide and ((is_coarse and is_uneven) or is_nonlinear)
        has_gaps = gaps.any() or is_geometric
        self.cooling = tuning.ON_LEVELS if has_gaps else tuning.ON_LEVELS_WITHOUT_GAPS
        is_plain = is_latin and gaps.all() and not len(self.fixed)
        self.may_be_periodic = is_plain and is_geometric and 2 <= len(axes) <= MAX_FACTORS

    def _least_gaps(self) -> Floats:
        """Gaps that keep runs off each other's levels, on each factor that has enough of them."""
        axes, runs = self.numeric.axes, self.numeric.runs
        gaps = np.ptp(self.region.extent, axis=0) / (4 * runs)
        for k, levels in enumerate(axes.levels):
            if levels is not None:
                is_enough = len(levels) >= runs and not axes.is_category[k]
                gaps[k] = np.diff(levels).min(initial=1) / 2 if is_enough else 0
        return np.asarray(gaps)

    def attempt(self, effort: Effort, runs: int) -> Work:
        state = self.criterion.state(runs, seldom_accepts=True)
        design = yield from permissible_design(self.constraints, self.levels, state, runs, effort)
        if design is None:
            return
        if self.may_be_periodic:
            yield from self._try_periodic(effort, state, runs)
        share = max(1 - effort.used - 0.05 * self.can_slide, 0.3) * (0.6 if self.is_loose else 1)
        slid = yield from self._settle(effort, state, self.levels, design, self.cooling, share)
        if slid is not None and self.is_loose and effort.used < 0.9:
            levels = self.levels.through(slid)
            yield from self._settle(effort, state, levels, slid, self.cooling, 0.95 - effort.used)

    def resume(self, effort: Effort, points: Floats) -> Work:
        state = self.criterion.state(len(points), seldom_accepts=True)
        self.judge_if_free(effort, state, points)
        levels = self.levels.through(points)
        yield from self._settle(effort, state, levels, points, tuning.ON_LEVELS_AGAIN, 0.95)

    def _settle(
        self,
        effort: Effort,
        state: State,
        levels: Levels,
        design: Floats,
        cooling: tuning.Cooling,
        share: float,
    ) -> Generator[None, None, Floats | None]:
        """Anneal, and then polish. Returns the polished design, if there is one."""
        rules = self.constraints.rules(design, with_spacing=False)
        chain = self.chain(effort, state, rules, Moves(on_levels=levels.moves(design)), design)
        size, cost = design[len(self.fixed) :].size, self.criterion.move_cost(len(design))
        steps = 20.0 * size, 500.0 * size * size
        yield from cool(effort, chain, cooling, share, cost, steps, 0.02 / size)
        if self.can_slide:
            return (yield from self.polish(effort, state, chain.best))
        return None

    def _try_periodic(self, effort: Effort, state: State, runs: int) -> Work:
        """The more runs each factor has to itself, the further annealing falls behind these."""
        d = len(self.levels.gaps)
        is_ahead = isinstance(self.criterion, Maximin) and runs > 2 ** (d + 2)
        share = 0.5 if is_ahead else 0.1 * (effort.number < 6)
        cost, tried = trial_cost(runs, d), 0
        at_once = math.ceil(min(0.01, 0.1 * effort.seconds) / cost)
        while effort.used < share and tried < 100 * runs**d:
            points, tried = widest_periodic(runs, d, at_once, effort.rng), tried + at_once
            for flips in [np.zeros(d, bool), *(effort.rng.random((3, d)) < 0.5)]:
                mirrored = np.where(flips, 1 - points, points)
                is_allowed = (
                    self.region.contains(mirrored).all() and self.constraints.spent(mirrored) <= 1
                )
                if is_allowed and self.judge(effort, state, mirrored) < math.inf:
                    break
            effort.count(at_once, cost)
            yield
