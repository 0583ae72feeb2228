"""The method `auto` for approximate designs: D, A and I under any number of linear limits.

Column generation (Dantzig and Wolfe, 1960): solve on a small working set, price all candidates, and
add those whose sensitivity exceeds their charge. In a sample, also climb to that surplus's peaks.
"""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from elbowroom.approximate.bounds import best_vertex, priced_bound
from elbowroom.approximate.candidates.candidate_sets import (
    bound_basis,
    listed_candidates,
    listing_size,
    sample_size,
    sampled_candidates,
)
from elbowroom.approximate.candidates.candidates import Candidates, distinct, information
from elbowroom.approximate.candidates.limits import MAX_CAPPED_SUPPORT
from elbowroom.approximate.candidates.start import (
    even_weights,
    first_working_set,
    opening_candidates,
)
from elbowroom.approximate.incumbent import Incumbent
from elbowroom.approximate.interior.interior_point import Solution, optimise
from elbowroom.approximate.interior.newton_system import has_low_rank
from elbowroom.approximate.interior.pricing import Optimum, Pricing, sensitivities_in_steps
from elbowroom.approximate.interior.simplifying import simplify
from elbowroom.approximate.refusals import cannot_meet, not_found, singular_when_met
from elbowroom.approximate.support import entries, fewest_points, merged
from elbowroom.arrays import Floats
from elbowroom.errors import NoDesignError, ProblemError, refusal
from elbowroom.job import Job, Steps, blocks
from elbowroom.validated.numerics import NumericProblem

__all__ = ["Optimum", "find_optimum"]

DEFAULT_EFFICIENCY = 1 - 1e-8
QUICKLY_LISTED = 1_100_000
"""A larger grid is first solved on a sample, and listed only for the proof."""

_MAX_ROUNDS = 300
_CROWDED = 300
_PENALTIES = 1e3, 1e7  # The first and the last, in units of m for the whole of a limit.


def find_optimum(
    numeric: NumericProblem,
    job: Job,
    target: float = DEFAULT_EFFICIENCY,
    most_points: int = 4000,
    seconds: float = math.inf,
    most_listed: float = math.inf,
    also: Floats | None = None,
) -> Steps[Optimum]:
    """The optimal approximate design, also for an exact problem, whose value it bounds.

    It gives up once the working set needs more than `most_points`, or the job has run for
    `seconds`. A grid of over `most_listed` points is only sampled. For an exact problem it raises
    only what it has proved, so the weights may then break a limit, and there may be no ceiling.
    The scaled points `also` join any sample.
    """
    search = ColumnGeneration(numeric, job, target, most_points)
    yield from search.open()
    with closing(search.improve(most_listed, also)) as steps:
        for news in steps:
            yield news
            if job.elapsed > seconds:
                search.optimum = search.priced or search.optimum
                break
    best, optimum = search.best, search.optimum
    if best.support is None:
        if not numeric.is_exact or not len(optimum.support):
            raise not_found(optimum.candidates.limits)
        best.support, best.weights = search.latest
    else:
        yield best.snapshot("done")
    return replace(optimum, support=best.support.under(optimum.candidates.limits))


class ColumnGeneration:
    """After `open`, `optimum` and `best` can be read at any yield."""

    def __init__(self, numeric: NumericProblem, job: Job, target: float, most_points: int) -> None:
        self.numeric, self.job, self.most_points = numeric, job, most_points
        self.region, self.m = numeric.region, len(numeric.regressors)
        self.best = Incumbent(numeric, job, target)
        self.penalty, self.rng = _PENALTIES[0] * self.m, np.random.default_rng(0)
        self.finest = (
            self.m * (1 - self.best.target) / (20 if numeric.criterion.scope.focus is None else 500)
        )
        self.working: Candidates | None = None
        self.priced: Optimum | None = None

    def open(self) -> Steps[None]:
        """A permissible design at once, wherever even weights on a few points give one."""
        opening = yield from opening_candidates(self.numeric)
        weights = even_weights(opening) if len(opening) else None
        if weights is not None and self.best.offer(opening, weights):
            yield self.best.snapshot("starting")
        self.latest = opening, np.full(len(opening), opening.limits.room[0] / max(len(opening), 1))
        prices = np.append(self.m, np.zeros(opening.limits.count - 1))
        self.optimum = Optimum(opening, opening, self.best, prices, self.best.identity)

    def improve(self, most_listed: float, also: Floats | None = None) -> Steps[None]:
        rows, best = len(self.optimum.candidates.regressors), self.best
        size = listing_size(self.region, rows)
        is_slow = size > QUICKLY_LISTED or size * rows * (self.m + 100) > 1e10
        if size == math.inf or (is_slow and self.region.table is None):
            count = sample_size(self.optimum.candidates, 20_000)
            like = self.optimum.candidates
            like = like if also is None else like.moved_to(np.vstack([like.points, also]))
            yield from self._converge(
                (yield from sampled_candidates(self.region, like, self.job, count))
            )
        if size < math.inf and (size <= most_listed or self.working is None):
            like = self.optimum.candidates
            yield from self._converge((yield from listed_candidates(self.region, like, self.job)))
        if best.support is None:
            error = self._why_none()
            if isinstance(error, ProblemError) or not self.numeric.is_exact:
                raise error
        elif best.is_done and best.iterations:
            yield from simplify(best, self.region, self.finest / 100, self.penalty)

    def _converge(self, candidates: Candidates) -> Steps[None]:
        best = self.best
        self._adopt(candidates)
        if not len(candidates):
            return
        if self.working is None or best.support is None:
            self.working = candidates.take((yield from first_working_set(candidates)))
            yield from self._try_equal_weights()
        # `distance` is how far the working set's own design is from the bound, at its least.
        distance, idle, strain, climbs = 1.0, 0, math.inf, False
        for turn in range(_MAX_ROUNDS):
            if best.is_done and best.is_proved:
                return
            gap = max(self.m * min(distance, 1 - best.efficiency) / 300, self.finest)
            solution, value = yield from self._weigh(gap)
            if value == 0:
                return
            pricing = Pricing(self.optimum, self.working, self.region, self.rng)
            yield from pricing.price_candidates()
            self.optimum = self.priced = replace(self.optimum, surpluses=pricing.surplus)
            is_last = turn > 0 and self._is_too_large(self.working)
            if not candidates.is_whole and not climbs:
                # While the sample still has much to give, climbing may not be worth its time.
                climbs = pricing.is_quick_to_climb or pricing.headroom < 1.01 or is_last
                distance = 1.0 if climbs else distance
            yield from self._bound(pricing, value, climbs, gap)
            best.iterations += 1
            yield best.snapshot("pricing")

            reached = abs(1 - 1 / max(pricing.headroom, 0.5))
            idle = 0 if reached < 0.99 * distance else idle + 1
            distance = min(distance, reached)
            if best.is_done or is_last or idle == 12:
                return
            if solution.strain > 1e-10 and best.support is None and self._prices_forbid():
                return
            if solution.strain > max(strain / 2, 1e-10) and self.penalty < _PENALTIES[1] * self.m:
                self.penalty, idle = self.penalty * 100, 0
            strain = solution.strain or math.inf
            self._renew(pricing.newcomers)

    def _adopt(self, candidates: Candidates) -> None:
        """Go on with these candidates. Their limits may have strata that the old ones lacked."""
        limits, old = candidates.limits, self.optimum
        spread = min(limits.room[0] / candidates.caps.max(initial=1e-300), len(candidates))
        if not self.numeric.is_exact and spread > MAX_CAPPED_SUPPORT:
            message = f"it spreads the design over more than {MAX_CAPPED_SUPPORT:,} points"
            raise refusal("design.max_per_point", message, "Raise it.")
        prices = old.prices
        if limits is not old.candidates.limits:
            prices = np.append(prices[: limits.dense], np.zeros(limits.count - limits.dense))
            self.working = self.working and self.working.under(limits)
            support, self.best.support, self.best.value = self.best.support, None, 0.0
            if support is not None:
                self.best.offer(support.under(limits), self.best.weights)
        self.optimum = Optimum(candidates, old.support.under(limits), self.best, prices, old.root)

    def _try_equal_weights(self) -> Steps[None]:
        """A full factorial is often optimal, and so are many of its fractions. With many terms,
        finding one takes long. Equal weights give the ceiling at once, and may be the answer.
        """
        every, best = self.optimum.candidates, self.best
        is_plain = every.is_whole and best.compound is None
        if not is_plain or self.m < 20 or len(every) * self.m**2 > 1e10:
            return
        weights = np.full(len(every), every.limits.room[0] / len(every))
        matrix = best.earlier.copy()
        for block in blocks(len(every), 500_000_000 // self.m**2):
            matrix += information(every.regressors[:, block].copy(), weights[block], self.job)
            yield None
        value, root = best.linearise_at(matrix)
        sensitivity = yield from sensitivities_in_steps(best, every, root)
        best.rest_on(bound_basis(every), True)
        best.bound(value * best.headroom(root, weights.sum() * sensitivity.max()))
        is_answer = not self.numeric.is_exact and self.m >= 28 and len(every) <= 20_000
        if is_answer and best.meets_target(value) and best.offer(every, weights):
            prices = np.append(sensitivity.max(), np.zeros(every.limits.count - 1))
            self.optimum = Optimum(every, every, best, prices, root)

    def _weigh(self, gap: float) -> Steps[tuple[Solution, float]]:
        """Solve on the working set, and offer the answer."""
        best, working = self.best, self.working
        assert working is not None
        solution = yield from optimise(working, best, gap, self.penalty)
        value, root = best.linearise(working.regressors, solution.weights)
        yield None
        kept = solution.supported | (value == 0)
        support, weights = working.take(kept), solution.weights[kept]
        free = np.count_nonzero(weights < 0.99 * support.caps)
        if value > 0 and free > max(entries(support) + working.limits.count, _CROWDED):
            # Where many designs are optimal, an interior point uses the points of them all.
            weights = yield from fewest_points(support, weights)
            support, weights = support.take(weights > 0), weights[weights > 0]
        if not best.offer(support, weights) or best.value < value * (1 - gap / self.m):
            best.offer(working, solution.weights)
        self.latest = support, weights
        self.optimum = Optimum(self.optimum.candidates, support, best, solution.prices, root)
        yield best.snapshot("pricing")
        return solution, value

    def _bound(self, pricing: Pricing, value: float, climbs: bool, gap: float) -> Steps[None]:
        """A proved ceiling is the lowest of all rounds, and any other that of the latest round."""
        best, candidates = self.best, self.optimum.candidates
        if climbs:
            yield from pricing.climb(gap, best.value / value / best.target)
        if climbs or candidates.is_whole:
            climbed = self.region.table is None
            best.rest_on(bound_basis(candidates, climbed=climbed), candidates.is_whole)
            best.bound(value * pricing.headroom)
        if (limits := candidates.limits.including(pricing.peaks)) is not candidates.limits:
            self._adopt(candidates.under(limits))
            best.ceiling = math.inf

    def _is_too_large(self, working: Candidates) -> bool:
        n = len(working)
        cost = n * (self.m * (self.m + 1) / 2) ** 2 if has_low_rank(self.m, n) else n**3
        return n > self.most_points and (cost > self.most_points**3 or n > 10 * self.most_points)

    def _renew(self, newcomers: Floats) -> None:
        """Keep the support, and the next best points, which would otherwise keep coming back."""
        working, region, (support, weights) = self.working, self.region, self.latest
        assert working is not None
        next_best = working.points[np.argsort(-self.optimum.surplus(working), kind="stable")]
        count = int(1.25 * len(support)) + self.m
        parts = [distinct(np.vstack([support.points, next_best]))[:count], newcomers]
        if not region.axes.is_discrete.all():
            if count > _CROWDED and not working.limits.equal:
                # Each round adds a near twin of every point. Centres and peaks stand for them all.
                parts[0] = merged(region, support.points, weights, 2e-3)
            parts.insert(0, merged(region, support.points, weights, 0.02))
        self.working = working.moved_to(distinct(np.vstack(parts))).with_room()

    def _prices_forbid(self) -> bool:
        """Whether the prices show that no weights on all candidates keep the limits (Farkas)."""
        every, prices = self.optimum.candidates, self.optimum.prices
        if not every.is_whole:
            return False
        charge = every.charge(prices)
        bound = priced_bound(every.limits, np.zeros(len(every)), charge, every.caps, prices)
        return bool(bound < -1e-9 * np.abs(prices).sum())

    def _why_none(self) -> ProblemError | NoDesignError:
        every, (support, weights) = self.optimum.candidates, self.latest
        if not len(every) or self._prices_forbid():
            return cannot_meet(every)
        if len(every.regressors) > self.m or (len(every) > 200_000 and every.limits.count > 2):
            return not_found(every.limits)
        # The last weights miss a direction. If all permissible ones do, none is regular.
        matrix = self.best.information(support.regressors, weights).reshape(self.m, self.m)
        missed = np.linalg.eigh(matrix)[1][:, 0] * 1e2 / math.sqrt(matrix.trace() or 1)
        try:
            most = best_vertex(every, (missed @ every.regressors) ** 2).bound
        except (ProblemError, NoDesignError) as error:
            return error
        if most + (missed @ self.best.earlier @ missed).sum() < 1e-6:
            return singular_when_met(every)
        return not_found(every.limits)
