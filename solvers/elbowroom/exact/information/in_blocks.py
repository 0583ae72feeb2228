"""Attempts in blocks: moves of single runs and of whole plots (Jones and Goos, 2007)."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.compiler.random import kernel_rng
from elbowroom.constraints.rules import Constraints, SiteTables
from elbowroom.constraints.spacing import FREE
from elbowroom.criteria.incremental import State
from elbowroom.exact import tuning
from elbowroom.exact.general.on_levels import OnLevels
from elbowroom.exact.general.on_sites import OnSites
from elbowroom.exact.search.cooling import Metropolis, between, cool
from elbowroom.exact.search.metropolis import Moves
from elbowroom.exact.search.moves.blocks import BlockMoves, anneal_blocks
from elbowroom.exact.search.moves.points import moving_only, point_moves
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.starts.levels import Levels, levels_of, random_design, repaired


class InBlocks(Strategy):
    """Single runs take the kind of move of `plain`, the strategy for the problem with no blocks."""

    plan = "anneal single runs and whole blocks in turn"

    def __init__(self, plain: Strategy) -> None:
        super().__init__(plain.numeric)
        assert self.numeric.blocks is not None
        self.plain, self.layout = plain, self.numeric.blocks
        self.is_hard, m = self.layout.is_hard, len(self.numeric.regressors)
        self.run_cost = self.criterion.move_cost(self.numeric.runs) + 1e-9 * self.numeric.runs
        self.block_cost = 2e-6 + 2.5e-10 * m * m * (self.numeric.runs + m)
        if self.constraints.spacing.kind != FREE:
            self.block_cost += 1e-9 * self.numeric.runs**2 * len(self.is_hard)
        self.coarse, degree = None, self.numeric.regressors.degree
        if isinstance(plain, OnLevels) and degree and not plain.levels.gaps.any():
            # A polynomial's best settings are close to so many even ones, which are soon searched.
            self.coarse = levels_of(self.numeric, plain.levels.gaps, degree + 1)
        # Which points a design uses is settled early, so many attempts beat a few long ones.
        self.longest = max(
            tuning.BLOCK_SWEEPS * self.numeric.runs * len(self.is_hard) * self.run_cost, 0.1
        )

    def attempt(self, effort: Effort, runs: int) -> Work:
        state, probes, rng = self.criterion.state(runs), self.region.probes, effort.rng
        points: Floats | None = np.vstack([self.fixed, rng.choice(probes, runs - len(self.fixed))])
        levels = self.coarse if effort.number % 3 < 2 else None
        if isinstance(self.plain, OnLevels):
            points = yield from self._on_levels(effort, state, levels or self.plain.levels)
        elif points is not None and self.is_hard.any():
            points = self._as_first_of_block(points, np.ones(len(self.is_hard), bool))
        if points is not None:
            yield from self._settle(effort, state, points, tuning.IN_BLOCKS, levels)

    def resume(self, effort: Effort, points: Floats) -> Work:
        state = self.criterion.state(len(points))
        self.judge_if_free(effort, state, points)
        yield from self._settle(effort, state, points, tuning.ON_LEVELS_AGAIN)

    def _as_first_of_block(self, points: Floats, factors: Bools) -> Floats:
        starts, tied = self.layout.starts, points.copy()
        firsts = np.repeat(points[starts[:-1]], np.diff(starts), axis=0)
        tied[starts[0] :, factors] = firsts[:, factors]
        return tied

    def _on_levels(
        self, effort: Effort, state: State, levels: Levels
    ) -> Generator[None, None, Floats | None]:
        design = random_design(levels, self.numeric.runs, effort.rng)
        if design is None:
            return None
        if not self.region.is_box:  # Only some settings of the hard factors leave the others room.
            inside = effort.rng.choice(self.region.probes, len(design) - len(self.fixed))
            for k in np.flatnonzero(self.is_hard):
                values = levels.lists[k]
                design[len(self.fixed) :, k] = values[
                    np.abs(inside[:, k, None] - values).argmin(axis=1)
                ]
        design = self._as_first_of_block(design, self.is_hard)
        if self.region.is_box:
            return design
        # Blocks may yet have to move for a budget or a quota, so only the region is mended here.
        bare = Constraints(replace(self.numeric, budgets=(), quotas=(), cap=None, spacing=None))
        return (yield from repaired(bare, self.run_moves(levels, design), state, design, effort))

    def run_moves(self, levels: Levels, points: Floats) -> Moves:
        moves = levels.moves(points)
        return Moves(on_levels=moves._replace(counts=np.where(self.is_hard, 0, moves.counts)))

    def _settle(
        self,
        effort: Effort,
        state: State,
        points: Floats,
        cooling: tuning.Cooling,
        levels: Levels | None = None,
    ) -> Work:
        plain, region, n = self.plain, self.constraints.region, len(points)
        free, tables = point_moves(self.region, self.region.probes, np.empty(0, np.int64)), None
        if isinstance(plain, OnLevels):
            levels = (levels or plain.levels).through(points)
            moves, region = self.run_moves(levels, points), levels.region
        elif isinstance(plain, OnSites) and not self.is_hard.any():
            moves, tables = plain.through(points)
        else:
            moves = Moves(on_points=moving_only(self.region, free, ~self.is_hard))
        hard = moving_only(self.region, free, self.is_hard)._replace(one_at_a_time=True)
        chain = self._chain(effort, state, moves, points, tables, with_spacing=levels is None)
        both = _InTurn(
            self, chain, BlockMoves(self.layout.starts, self.is_hard, hard, region), levels, effort
        )
        size, can_slide = points[len(self.fixed) :].size, len(self.region.free_directions) > 0
        can_slide &= not isinstance(plain, OnLevels) or plain.can_slide
        if can_slide and chain.rules.spacing.kind != FREE:
            length = float(chain.rules.spacing.deltas.mean())
            chain.hardness = lambda x: (
                length / n * between(tuning.SOFT_SPHERES, 4 * tuning.HARD_SPHERES, x)
            )
        cost, steps = self.run_cost / (1 - tuning.BLOCK_SHARE), (20.0 * size, 300.0 * size * size)
        yield from cool(effort, both, cooling, 0.9 if can_slide else 1, cost, steps, 0.02 / size)
        if can_slide:
            ends_soft = chain.hardness is not None or chain.best_loss == np.inf
            yield from self.polish(effort, state, chain.points if ends_soft else chain.best)

    def _chain(
        self,
        effort: Effort,
        state: State,
        moves: Moves,
        points: Floats,
        tables: SiteTables | None,
        *,
        with_spacing: bool,
    ) -> Metropolis:
        rules = self.constraints.rules(points, tables, with_spacing=with_spacing)
        chain = self.chain(effort, state, rules, moves, points)
        chain.jumps = 0.0 if self.is_hard.any() else chain.jumps
        return chain


class _InTurn:
    """A chain of single runs, with some moves of blocks before each of its stretches."""

    def __init__(
        self,
        strategy: InBlocks,
        chain: Metropolis,
        moves: BlockMoves,
        levels: Levels | None,
        effort: Effort,
    ) -> None:
        self.strategy, self.chain, self.moves, self.levels = strategy, chain, moves, levels
        self._rng, self._kept = kernel_rng(effort.rng), chain.points.copy()
        share = tuning.BLOCK_SHARE if strategy.is_hard.any() else tuning.BLOCK_SHARE / 3
        self._ratio = share / (1 - share) * strategy.run_cost / strategy.block_cost

    def advance(self, steps: int, temperature: float, progress: float) -> int:
        chain = self.chain
        uphill = chain.advance(steps, temperature, progress)
        arguments = chain.moves.on_sites, chain.conditions, chain.points, self._kept, self._rng
        anneal_blocks(
            chain.state, chain.rules, self.moves, *arguments, int(steps * self._ratio) + 1
        )
        if self.levels is not None:
            chain.moves = self.strategy.run_moves(self.levels, chain.points)
        chain.start_afresh()
        return uphill
