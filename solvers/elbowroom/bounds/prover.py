"""Chooses the bounds for an exact problem, and their order (docs/methods.md has the proofs).

Under D, A and I they are tried from the quickest to the dearest, and each only if it could gain:

1. symmetry, which knows the gaps on single factors, but no other limit;
2. prices on cells, which know any privacy rule;
3. the relaxation to weights, which knows the region, budgets and quotas, but no gap or distance;
4. branch and bound on the number of runs at each candidate, which can prove a design optimal.

In blocks, those of the same problem with no blocks come first, and then those of `blocks/`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from contextlib import closing, suppress

from elbowroom.approximate.interior.column_generation import Optimum
from elbowroom.bounds.blocks.balanced import ceiling_for_categories, ceiling_for_treatments
from elbowroom.bounds.blocks.between import between_ceilings
from elbowroom.bounds.blocks.caution import has_one_covariance, takes_whole_blocks
from elbowroom.bounds.blocks.unblocked import (
    in_blocks,
    is_all_that_is_lost,
    plain_criterion,
    without_blocks,
)
from elbowroom.bounds.blocks.whole_blocks import whole_block_ceilings
from elbowroom.bounds.ceilings import Ceilings
from elbowroom.bounds.counts.counts import CountSearch, candidates_of
from elbowroom.bounds.duality import Proof, allowance, within
from elbowroom.bounds.enclosures.boxes import MISSED, BoxSearch, can_prove
from elbowroom.bounds.prices.priced import priced_ceilings
from elbowroom.bounds.relaxation import ceiling_of, is_affordable, relaxed_optimum
from elbowroom.bounds.spread import maximin_ceilings
from elbowroom.bounds.symmetry.margins import is_tight, margin_ceilings
from elbowroom.criteria.information.compound import Compound
from elbowroom.criteria.space_filling.maximin import Maximin
from elbowroom.errors import NoDesignError, ProblemError
from elbowroom.job import Ceiling, Job, relayed
from elbowroom.validated.numerics import NumericProblem

_CLOSE = 2e-7  # How far above a searched ceiling its proof aims.
_MOST_LISTED_BY_SEARCH = 1e6  # On a grid up to this size, the search's own relaxation is a proof.


def has_bound(numeric: NumericProblem) -> bool:
    return numeric.criterion.needs_model or isinstance(numeric.criterion, Maximin)


class Prover:
    """Works on the `ceilings` of an exact problem, one short step at a time.

    `incumbent` gives the value of the best design so far, or 0. The work ends once that design is
    proved optimal, and without a time limit it depends on nothing else. `is_relaxed` says that the
    search solves the relaxation itself.
    """

    def __init__(
        self,
        numeric: NumericProblem,
        job: Job,
        incumbent: Callable[[], float],
        is_relaxed: bool = False,
    ) -> None:
        self.numeric, self.job = numeric, job
        self._incumbent, self._is_relaxed = incumbent, is_relaxed
        self.ceilings = Ceilings()
        self.counts: CountSearch | None = None
        self.has_begun_relaxation = False

    def steps(self) -> Generator[None, None, None]:
        numeric, proof = self.numeric, self._model_ceilings()
        if not numeric.criterion.needs_model:
            proof = maximin_ceilings(numeric)
        elif numeric.blocks is not None and numeric.compound is not None:
            proof = self._in_blocks(numeric.compound)
        for step in proof:
            if isinstance(step, Ceiling):
                self.ceilings.offer(step)
            if self.ceilings.prove_optimal(self._incumbent()):
                return
            yield

    def _in_blocks(self, criterion: Compound) -> Proof:
        numeric = self.numeric
        by_whole_blocks = self._by_whole_blocks(criterion)
        if (ceiling := ceiling_for_treatments(numeric, criterion)) is not None:
            yield ceiling
        if (plain := plain_criterion(numeric, criterion)) is not None:
            unblocked = without_blocks(numeric, plain)
            yield from self._from_no_blocks(criterion, unblocked, by_whole_blocks)
        else:
            self.job.note("There is no efficiency bound for I in fixed blocks under this model.")
        can_gain = has_one_covariance(numeric) and not is_all_that_is_lost(numeric, criterion)
        if can_gain and is_affordable(numeric):
            with suppress(ProblemError, NoDesignError):  # The last step has told of the same.
                yield from between_ceilings(numeric, criterion, self.job)
        yield from by_whole_blocks

    def _by_whole_blocks(self, criterion: Compound) -> Proof:
        if takes_whole_blocks(self.numeric):
            yield from whole_block_ceilings(self.numeric, criterion, self.job)

    def _from_no_blocks(
        self, criterion: Compound, unblocked: NumericProblem, by_whole_blocks: Proof
    ) -> Proof:
        """With no limits, whole blocks gain more than the relaxation does, so they go first."""
        plain = Prover(unblocked, self.job, lambda: 0.0)
        has_no_limits = unblocked.is_unlimited and unblocked.spacing is None
        with closing(plain.steps()) as steps:
            for _ in steps:
                if plain.ceilings.proved is not None:
                    yield in_blocks(self.numeric, criterion, plain.ceilings.proved)
                    if has_no_limits and plain.has_begun_relaxation:
                        yield from by_whole_blocks
                if plain.counts is not None:  # It would gain little on a ceiling this cautious.
                    break
                yield 0.0
        if (best := plain.ceilings.best()) is not None:
            yield in_blocks(self.numeric, criterion, best)

    @property
    def _lowest(self) -> float:
        """The lowest ceiling that is proved so far."""
        return math.inf if self.ceilings.proved is None else self.ceilings.proved.value

    def _model_ceilings(self) -> Proof:
        numeric = self.numeric
        if not numeric.criterion.has_bound:  # Only the relaxation knows a prior or a focus.
            if not is_affordable(self.numeric):
                self.job.note("There is no efficiency bound: the optimum for weights is too slow.")
            yield from self._by_relaxation()
            return
        if (ceiling := ceiling_for_categories(numeric)) is not None:
            yield ceiling
        candidates, has_gaps = candidates_of(self.numeric), numeric.rule.has_gaps

        symmetry_goes_first = has_gaps or (numeric.is_unlimited and candidates is None)
        if symmetry_goes_first:
            yield from self._by_symmetry()
        # A ceiling that takes in every rule of the problem leaves the relaxation nothing to add.
        covers_all_rules = numeric.is_unlimited and has_gaps and self._lowest < math.inf
        covers_all_rules |= symmetry_goes_first and is_tight(numeric)

        # For D and I up to degree 2, the ceiling by symmetry is then as low as prices could get.
        is_d_or_i = numeric.information.is_determinant or numeric.information.averages_over_region
        is_symmetry_tight = numeric.regressors.degree in (1, 2) and is_d_or_i
        keeps_runs_apart = not numeric.rule.allows_neighbours
        if keeps_runs_apart and not (covers_all_rules and is_symmetry_tight):
            before = self._lowest
            yield from within(2 * self._open_ended, priced_ceilings(numeric, before))
            covers_all_rules |= has_gaps and self._lowest < before

        is_listed = numeric.region.grid_size <= _MOST_LISTED_BY_SEARCH
        is_proved_by_search = self._is_relaxed and candidates is None and is_listed
        if not (covers_all_rules or is_proved_by_search):
            yield from self._by_relaxation()
        if self._lowest == math.inf and not symmetry_goes_first:
            yield from self._by_symmetry()  # It ignores the limits, but is better than no proof.

        if candidates is not None and (best := self.ceilings.best()) is not None:
            self.counts = CountSearch(self.numeric, candidates)
            yield from within(self._open_ended, self.counts.ceilings(best.value, self._incumbent))

    @property
    def _open_ended(self) -> float:
        """The allowance of a proof that gains for as long as it runs. A time limit will end it."""
        return allowance(self.job) if self.job.time_limit is None else math.inf

    def _by_symmetry(self) -> Proof:
        return within(allowance(self.job), margin_ceilings(self.numeric))

    def _by_relaxation(self) -> Proof:
        """The ceiling of the best weights, and its proof if it rests on a sample of the region."""
        if not is_affordable(self.numeric):
            return
        self.has_begun_relaxation = True
        try:  # Its steps are told as costing nothing, so they are never cut off.
            steps = relaxed_optimum(self.numeric, self.job, 1 - 1e-7)
            optimum = yield from relayed(steps, lambda _: 0.0)
        except (ProblemError, NoDesignError) as error:
            self.job.note(f"The optimum for weights gave no bound: {error}")
            return
        ceiling = ceiling_of(optimum)
        if ceiling is None:
            return
        yield ceiling
        needs_proof = not ceiling.is_proved and ceiling.value <= self._lowest
        if needs_proof and can_prove(optimum) and self.numeric.criterion.has_bound:
            yield from self._proof_of(optimum, ceiling.value)

    def _proof_of(self, optimum: Optimum, searched: float) -> Proof:
        """Proved ceilings down to the `searched` one: by symmetry if it will do, else by boxes."""
        aim = searched * (1 + _CLOSE)
        yield from margin_ceilings(self.numeric, optimum.root)
        if self._lowest <= aim:
            return
        boxes = BoxSearch(self.numeric, optimum)
        for step in within(allowance(self.job), boxes.ceilings(aim)):
            self.ceilings.doubts_searches = boxes.reached > searched * (1 + MISSED)
            yield step
