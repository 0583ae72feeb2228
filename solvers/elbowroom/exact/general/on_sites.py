"""Attempts among listed sites: a candidate table, or a small grid that equations cut.

A long list is sampled first, and the search then goes on among sites close to the runs.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from elbowroom.approximate.candidates.candidates import distinct
from elbowroom.arrays import Floats, Ints
from elbowroom.constraints.rules import SiteTables
from elbowroom.criteria.incremental import State
from elbowroom.exact import tuning
from elbowroom.exact.search.cooling import between, cool
from elbowroom.exact.search.metropolis import Moves
from elbowroom.exact.search.moves.points import nearby
from elbowroom.exact.search.moves.sites import SiteMoves, site_moves
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.starts.spread import spread_out
from elbowroom.geometry.cover import witnesses
from elbowroom.validated.numerics import NumericProblem


class _Sites(NamedTuple):
    moves: SiteMoves
    tables: SiteTables


class OnSites(Strategy):
    plan = "anneal over the listed points"
    longest = 1.0

    @classmethod
    def is_needed(cls, numeric: NumericProblem) -> bool:
        return numeric.region.table is not None

    @classmethod
    def applies(cls, numeric: NumericProblem) -> bool:
        region = numeric.region
        return len(region.equations) > 0 and region.listed(tuning.SITES) is not None

    def __init__(self, numeric: NumericProblem) -> None:
        super().__init__(numeric)
        count, blocks = max(tuning.SITES, 12 * numeric.runs), numeric.blocks
        self._is_hard = np.zeros(len(numeric.axes), bool) if blocks is None else blocks.is_hard
        if self._is_hard.any() and self.region.table is not None:
            count = len(self.region.table.rows)  # A sample would leave few that can share a block.
        places = self.region.listed(count)
        self.is_whole = places is not None
        if places is None:
            members = [quota.members[:count] for quota in self.constraints.strata.stated]
            sample = witnesses(self.region, count, np.random.default_rng(0))
            places = distinct(np.vstack([sample, *members]))
        self.sites = self._sites(places)

    @property
    def places(self) -> Floats:
        return self.sites.moves.sites[len(self.fixed) :]

    def attempt(self, effort: Effort, runs: int) -> Work:
        state, places = self.criterion.state(runs), self.places
        chosen = spread_out(self.fixed, places, runs, np.ones(places.shape[1]), effort.rng)
        hot, cold = tuning.ON_SITES.values
        cooling = tuning.ON_SITES._replace(
            values=(hot * between(0.25, 1, effort.rng.random()), cold)
        )
        share = 1 if self.is_whole else 0.6
        points = yield from self._anneal(effort, state, self.sites, chosen, cooling, share)
        for _ in range(0 if self.is_whole else 2):
            if points is not None and not (effort.timed and effort.used > 0.95):
                points = yield from self._anneal_near(effort, state, points, 0.15)

    def resume(self, effort: Effort, points: Floats) -> Work:
        yield from self._anneal_near(effort, self.criterion.state(len(points)), points, 1)

    def through(self, points: Floats) -> tuple[Moves, SiteTables]:
        """Moves for this design, among all the sites or a sample that holds its runs."""
        new, sites, fixed = points[len(self.fixed) :], self.sites, len(self.fixed)
        if not self.is_whole:
            sites = self._sites(distinct(np.vstack([new, sites.moves.sites[fixed:]])))
        slots = np.append(np.arange(fixed), fixed + KDTree(sites.moves.sites[fixed:]).query(new)[1])
        return Moves(on_sites=sites.moves._replace(slots=slots)), sites.tables

    def _sites(self, places: Floats) -> _Sites:
        moves = site_moves(self.fixed, places, self._is_hard)
        return _Sites(moves, self.constraints.tables(moves.sites))

    def _anneal_near(
        self, effort: Effort, state: State, points: Floats, share: float
    ) -> Generator[None, None, Floats | None]:
        new, sites = points[len(self.fixed) :], self.sites
        if not self.is_whole:
            centres = np.repeat(new, max(tuning.CLOSE_SITES // len(points), 4), axis=0)
            close = nearby(self.region, centres, len(centres), effort.rng)
            sites = self._sites(distinct(np.vstack([new, close])))
        chosen = KDTree(sites.moves.sites[len(self.fixed) :]).query(new)[1]
        return (yield from self._anneal(effort, state, sites, chosen, tuning.ON_SITES_AGAIN, share))

    def _anneal(
        self,
        effort: Effort,
        state: State,
        sites: _Sites,
        chosen: Ints,
        cooling: tuning.Cooling,
        share: float,
    ) -> Generator[None, None, Floats | None]:
        """From new runs at the `chosen` places. Returns the best permissible design, if any."""
        slots = np.append(np.arange(len(self.fixed)), len(self.fixed) + chosen)
        n, points = len(slots), sites.moves.sites[slots]
        rules = self.constraints.rules(points, sites.tables)
        chain = self.chain(
            effort, state, rules, Moves(on_sites=sites.moves._replace(slots=slots)), points
        )
        cost = self.step_cost(n)
        steps = 200.0 * n, 100.0 * n * len(sites.moves.sites)
        yield from cool(effort, chain, cooling, share, cost, steps, 0.1 * cooling.values[0] / n)
        if chain.best_loss < math.inf:
            return chain.best
        faults = chain.outcome.faults
        what = f"had {faults} clashes or runs out of their quotas" if faults else "broke a budget"
        effort.record.miss(-faults, f"The closest attempt {what}.")
        return None
