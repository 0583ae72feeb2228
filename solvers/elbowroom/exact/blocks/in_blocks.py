"""Attempts in blocks: moves of single runs and of whole plots (Jones and Goos, 2007)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.compiler.random import kernel_rng
from elbowroom.constraints.region import Polytope
from elbowroom.constraints.rules import Constraints
from elbowroom.constraints.spacing import FREE
from elbowroom.criteria.incremental import State
from elbowroom.exact import tuning
from elbowroom.exact.blocks import starts
from elbowroom.exact.general.on_levels import OnLevels
from elbowroom.exact.general.on_sites import OnSites
from elbowroom.exact.search.cooling import Metropolis, between, cool
from elbowroom.exact.search.metropolis import Moves
from elbowroom.exact.search.moves.blocks import BlockMoves, anneal_blocks
from elbowroom.exact.search.moves.points import NO_POINT_MOVES, moving_only, point_moves
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.starts.levels import Levels, levels_of, random_design, repaired
from elbowroom.problem.blocks.structure import BlockLayer

_CONSTRUCTED_EVERY = 4  # One attempt in so many starts from a construction, if there is one.


class InBlocks(Strategy):
    """Single runs take the kind of move of `plain`, the strategy for the problem with no blocks."""

    plan = "anneal single runs and whole blocks in turn"

    def __init__(self, plain: Strategy) -> None:
        super().__init__(numeric := plain.numeric)
        assert numeric.blocks is not None
        self.blocks, self.is_hard, runs = numeric.blocks, numeric.blocks.is_hard, numeric.runs
        self.on_levels = plain if isinstance(plain, OnLevels) else None
        self.on_sites = plain if isinstance(plain, OnSites) else None
        self.free_steps = point_moves(self.region, self.region.probes, np.empty(0, np.int64))
        self.run_cost = self.criterion.move_cost(runs) + 1e-9 * runs
        self.block_cost = self.criterion.reset_cost(runs)
        if self.constraints.spacing.kind != FREE:
            self.block_cost += 1e-9 * runs**2 * len(self.is_hard)
        if self.on_sites is not None and self.is_hard.any():
            self.block_cost += 2e-9 * self.on_sites.places.size
        self.can_slide = len(self.region.free_directions) > 0
        self.coarse = None
        if self.on_levels is not None:
            self.can_slide &= self.on_levels.can_slide
            degree = numeric.regressors.degree if self.criterion.needs_model else None
            is_spaced = self.on_levels.levels.gaps.any() or numeric.block_spacing is not None
            if degree and not is_spaced:
                # A polynomial's best settings are close to these few, which are soon searched.
                self.coarse = levels_of(numeric, self.on_levels.levels.gaps, degree + 1)
        self._partners = self._latin_partners() if numeric.has_latin_blocks else None
        # Which points a design uses is settled early, so many attempts beat a few long ones.
        self.longest = max(tuning.BLOCK_SWEEPS * runs * len(self.is_hard) * self.run_cost, 0.1)

    def attempt(self, effort: Effort, runs: int) -> Work:
        numeric, rng = self.numeric, effort.rng
        is_due = effort.number % _CONSTRUCTED_EVERY == 0
        if is_due and starts.has_constructions(numeric, self.blocks):
            built = yield from starts.constructed(numeric, self.blocks, rng)
            if built is not None:
                yield from self.resume(effort, built)
                return
        state, levels = self.criterion.state(runs), None
        pool = self.region.probes if self.on_sites is None else self.on_sites.places
        points = yield from starts.tied_design(numeric, self.blocks, pool, rng)
        if points is None:
            effort.record.miss(
                0, "No runs in the region were found that keep the hard factors still."
            )
        elif self.on_levels is not None:
            levels = (self.coarse if effort.number % 3 < 2 else None) or self.on_levels.levels
            points = yield from self._onto_levels(effort, state, levels, points)
        if points is not None:
            yield from self._settle(effort, state, points, tuning.IN_BLOCKS, levels)

    def resume(self, effort: Effort, points: Floats) -> Work:
        state = self.criterion.state(len(points))
        self.judge_if_free(effort, state, points)
        yield from self._settle(effort, state, points, tuning.ON_LEVELS_AGAIN)

    def _onto_levels(
        self, effort: Effort, state: State, levels: Levels, inside: Floats
    ) -> starts.Start:
        """A random design on the levels. In a cut region, its hard factors are set as `inside`."""
        design, new = random_design(levels, len(inside), effort.rng), slice(len(self.fixed), None)
        if design is None:
            return None
        if not self.region.is_box:  # Only some settings of the hard factors leave the others room.
            for k in np.flatnonzero(self.is_hard):
                values = levels.lists[k]
                design[new, k] = values[np.abs(inside[new, k, None] - values).argmin(axis=1)]
        if self.numeric.has_latin_blocks:
            design = starts.with_latin_blocks(self.numeric, design, effort.rng)
        design = self.blocks.tied(design)
        if self.region.is_box:
            return design
        # Blocks may yet have to move for a budget or a quota, so only the region is mended here.
        bare = replace(
            self.numeric, budgets=(), quotas=(), cap=None, spacing=None, block_spacing=None
        )
        moves = self.run_moves(levels.through(design), design)
        return (yield from repaired(Constraints(bare), moves, state, design, effort))

    def _latin_partners(self) -> Ints:
        """For each run, the new runs of its block, repeated to one length."""
        groups, fixed = self.numeric.spaced_groups, len(self.fixed)
        width = np.bincount(groups).max()
        rows = [fixed + np.flatnonzero(groups[fixed:] == group) for group in groups]
        return np.array([np.resize(own, width) for own in rows])

    def run_moves(self, levels: Levels, points: Floats) -> Moves:
        moves = levels.moves(points)
        moves = moves._replace(counts=np.where(self.is_hard, 0, moves.counts))
        if self._partners is not None:
            gaps = np.where(self._is_latin, TOLERANCE, 0.0)
            moves = moves._replace(partners=self._partners, gaps=gaps)
        return Moves(on_levels=moves)

    @property
    def _is_latin(self) -> Bools:
        """The factors on which each block is a Latin hypercube."""
        spacing = self.numeric.any_spacing
        if spacing is None or not self.numeric.has_latin_blocks:
            return np.zeros(len(self.is_hard), bool)
        return spacing.stretch > 0

    def _block_moves(self, region: Polytope) -> list[BlockMoves]:
        """One for each layer whose blocks can move. If none can, one that only trades runs."""
        # A criterion with no model is blind to blocks, and Latin hypercubes must keep their runs.
        trades_runs = self.criterion.needs_model and not self.numeric.has_latin_blocks
        found, is_easy = [], ~self.is_hard
        for layer in self.blocks.layers:
            is_free = ~np.isin(layer.labels, layer.labels[: len(self.fixed)])
            if layer.is_hard.any() and is_free.any():
                rows = np.flatnonzero(is_free)[np.argsort(layer.labels[is_free], kind="stable")]
                firsts = np.append(np.unique(layer.labels[rows], return_index=True)[1], len(rows))
                stepping = (layer.is_hard | self._tied_to(layer)) & ~self._is_latin
                steps = moving_only(self.region, self.free_steps, stepping)
                steps = steps._replace(one_at_a_time=True)
                share = tuning.RUN_TRADES if trades_runs else 0.0
                found.append(BlockMoves(rows, firsts, layer.is_hard, is_easy, steps, region, share))
        if trades_runs and not found:
            none = np.empty(0, np.int64)
            found.append(BlockMoves(none, none, self.is_hard, is_easy, NO_POINT_MOVES, region, 2.0))
        return found

    def _tied_to(self, layer: BlockLayer) -> Bools:
        """The factors that share an equation with this layer's hard ones, and can follow them."""
        in_equations, can_follow = np.abs(self.region.equations) > 1e-12, ~self.is_hard
        for inner in self.blocks.layers:
            if (self.blocks.stays_within(inner) & layer.is_hard).any():
                can_follow = can_follow | inner.is_hard
        is_tied = in_equations[in_equations[:, layer.is_hard].any(axis=1)].any(axis=0)
        return np.asarray(can_follow & is_tied)

    def _settle(
        self,
        effort: Effort,
        state: State,
        points: Floats,
        cooling: tuning.Cooling,
        levels: Levels | None = None,
    ) -> Work:
        region, tables, n = self.constraints.region, None, len(points)
        if self.on_levels is not None:
            levels = (levels or self.on_levels.levels).through(points)
            moves, region = self.run_moves(levels, points), levels.region
        elif self.on_sites is not None:
            moves, tables = self.on_sites.through(points)
        else:
            moves = Moves(on_points=moving_only(self.region, self.free_steps, ~self.is_hard))
        # Moves over levels keep by themselves any gaps that hold between all runs.
        with_spacing = levels is None or self.numeric.block_spacing is not None
        rules = self.constraints.rules(points, tables, with_spacing=with_spacing)
        chain = self.chain(effort, state, rules, moves, points)
        if self.is_hard.any():
            chain.jumps = 0.0
        if self.can_slide and rules.spacing.kind != FREE:
            length = float(rules.spacing.deltas.mean())
            chain.hardness = lambda x: (
                length / n * between(tuning.SOFT_SPHERES, 4 * tuning.HARD_SPHERES, x)
            )
        both = _InTurn(self, chain, self._block_moves(region), levels, effort)
        size, share = points[len(self.fixed) :].size, 0.9 if self.can_slide else 1
        cost, steps = self.run_cost / (1 - tuning.BLOCK_SHARE), (20.0 * size, 300.0 * size * size)
        yield from cool(effort, both, cooling, share, cost, steps, 0.02 / size)
        if self.can_slide:
            ends_soft = chain.hardness is not None or chain.best_loss == np.inf
            yield from self.polish(effort, state, chain.points if ends_soft else chain.best)


class _InTurn:
    """A chain of single runs, with some moves of blocks before each of its stretches."""

    def __init__(
        self,
        strategy: InBlocks,
        chain: Metropolis,
        layers: list[BlockMoves],
        levels: Levels | None,
        effort: Effort,
    ) -> None:
        self.strategy, self.chain, self.layers, self.levels = strategy, chain, layers, levels
        self._rng = kernel_rng(effort.rng)
        self._kept = chain.points.copy(), chain.moves.on_sites.slots.copy()
        share = tuning.BLOCK_SHARE if strategy.is_hard.any() else tuning.BLOCK_SHARE / 3
        self._ratio = share / (1 - share) * strategy.run_cost / strategy.block_cost

    def advance(self, steps: int, temperature: float, progress: float) -> int:
        chain = self.chain
        uphill = chain.advance(steps, temperature, progress)
        for moves in self.layers:
            arguments = chain.moves.on_sites, chain.conditions, chain.points, *self._kept, self._rng
            count = int(steps * self._ratio / len(self.layers)) + 1
            anneal_blocks(chain.state, chain.rules, moves, *arguments, count)
        if self.levels is not None:
            chain.moves = self.strategy.run_moves(self.levels, chain.points)
        chain.start_afresh()
        return uphill
