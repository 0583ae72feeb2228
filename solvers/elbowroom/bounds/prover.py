"""The one place that reads an exact problem and chooses its bounds, and their order."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from contextlib import closing

from elbowroom.approximate.interior.column_generation import Optimum
from elbowroom.bounds.blocks import in_blocks, without_blocks
from elbowroom.bounds.ceilings import Ceilings
from elbowroom.bounds.counts.counts import CountSearch, candidates_of
from elbowroom.bounds.duality import Proof, allowance, within
from elbowroom.bounds.enclosures.boxes import MISSED, BoxSearch, can_prove
from elbowroom.bounds.prices.priced import priced_ceilings
from elbowroom.bounds.relaxation import ceiling_of, is_affordable, relaxed_optimum
from elbowroom.bounds.spread import maximin_ceilings
from elbowroom.bounds.symmetry.margins import is_tight, margin_ceilings
from elbowroom.criteria.information.blocked import Blocked
from elbowroom.errors import NoDesignError, ProblemError
from elbowroom.job import Ceiling, Job
from elbowroom.problem.holding import holding
from elbowroom.problem.problem import Problem, numerics
from elbowroom.problem.rules.spacing import GAP_RULES

_CLOSE = 2e-7  # How far above a searched ceiling its proof aims.


def has_bound(problem: Problem) -> bool:
    return numerics(problem).criterion.needs_model or problem.criterion == "maximin"


class Prover:
    """Works on the `ceilings` of an exact problem, one short step at a time.

    Without a time limit its work is fixed, and depends on nothing but the problem and `incumbent`.
    That gives the value of a design known, or 0. If `is_relaxed`, another has solved for weights.
    """

    def __init__(
        self, problem: Problem, job: Job, incumbent: Callable[[], float], is_relaxed: bool = False
    ) -> None:
        if len(centre := numerics(problem).centre):
            problem = holding(problem, centre)
        self.problem, self.numeric, self.job = problem, numerics(problem), job
        self._incumbent, self._is_relaxed = incumbent, is_relaxed
        self.ceilings = Ceilings()
        self.counts: CountSearch | None = None

    def steps(self) -> Generator[None, None, None]:
        if isinstance(self.numeric.criterion, Blocked):
            yield from self._in_blocks(self.numeric.criterion)
            return
        is_modelled = self.numeric.criterion.needs_model
        for step in self._model_ceilings() if is_modelled else maximin_ceilings(self.numeric):
            if isinstance(step, Ceiling):
                self.ceilings.offer(step)
            if self.ceilings.prove_optimal(self._incumbent()):
                return
            yield

    def _in_blocks(self, criterion: Blocked) -> Generator[None, None, None]:
        plain = Prover(without_blocks(self.problem), self.job, lambda: 0.0)
        with closing(plain.steps()) as steps:
            for _ in steps:
                self.ceilings.doubts_searches = plain.ceilings.doubts_searches
                for ceiling in filter(None, (plain.ceilings.proved, plain.ceilings.searched)):
                    self.ceilings.offer(in_blocks(criterion, ceiling))
                if plain.counts is not None:  # It would gain little on a ceiling this cautious.
                    return
                yield

    @property
    def _lowest(self) -> float:
        return math.inf if self.ceilings.proved is None else self.ceilings.proved.value

    def _model_ceilings(self) -> Proof:
        numeric, share = self.numeric, allowance(self.job)
        if not numeric.criterion.has_bound:  # The proofs below know no prior and no focus.
            if not is_affordable(self.problem):
                self.job.note("There is no efficiency bound: the optimum for weights is too slow.")
            yield from self._relaxation(share)
            return
        most = share if self.job.time_limit is None else math.inf
        is_plain = numeric.region.is_box and not (
            numeric.budgets or numeric.all_quotas or numeric.earlier
        )
        is_spaced = numeric.rule not in (None, "replication-free")
        candidates = candidates_of(self.problem)

        has_margins = numeric.rule in GAP_RULES or (is_plain and candidates is None)
        if has_margins:
            yield from within(share, margin_ceilings(numeric))
        knows_all = is_plain and numeric.rule in GAP_RULES and self._lowest < math.inf
        knows_all |= has_margins and is_tight(numeric)
        # Symmetry loses next to nothing on models of degree 2, unless A spoils it.
        is_symmetric = numeric.regressors.degree in (1, 2) and numeric.criterion.name != "A"
        if is_spaced and not (knows_all and is_symmetric):
            before = self._lowest
            yield from within(2 * most, priced_ceilings(numeric, before))
            knows_all |= self._lowest < before and numeric.rule in GAP_RULES
        has_own = self._is_relaxed and candidates is None and numeric.region.grid_size <= 1e6
        if not (knows_all or has_own):
            yield from self._relaxation(share)
        if self._lowest == math.inf and not has_margins:
            yield from within(share, margin_ceilings(numeric))
        if candidates is not None and (best := self.ceilings.best()) is not None:
            self.counts = CountSearch(self.problem, candidates)
            yield from within(most, self.counts.ceilings(best.value, self._incumbent))

    def _relaxation(self, share: float) -> Proof:
        """The ceiling of the approximate optimum, which knows no gap or distance, and its proof."""
        if not is_affordable(self.problem):
            return
        try:
            optimum = yield from self._optimum()
        except (ProblemError, NoDesignError) as error:
            self.job.note(f"The optimum for weights gave no bound: {error}")
            return
        ceiling = ceiling_of(optimum)
        if ceiling is None:
            return
        yield ceiling
        if ceiling.is_proved or self._lowest < ceiling.value or not can_prove(optimum):
            return
        if not self.numeric.criterion.has_bound:
            return
        yield from margin_ceilings(self.numeric, optimum.root)
        if self._lowest > ceiling.value * (1 + _CLOSE):
            boxes = BoxSearch(self.numeric, optimum)
            for step in within(share, boxes.ceilings(ceiling.value * (1 + _CLOSE))):
                self.ceilings.doubts_searches = boxes.reached > ceiling.value * (1 + MISSED)
                yield step

    def _optimum(self) -> Generator[float, None, Optimum]:
        with closing(relaxed_optimum(self.problem, self.job, 1 - 1e-7)) as steps:
            while True:
                try:
                    next(steps)
                except StopIteration as end:
                    optimum: Optimum = end.value
                    return optimum
                yield 0.0
