"""Work on a bound between the steps of any exact search, and end the search once it is proved."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

from elbowroom.arrays import Floats
from elbowroom.bounds.ceilings import Ceilings
from elbowroom.bounds.duality import allowance
from elbowroom.bounds.prover import Prover, has_bound
from elbowroom.job import SLICE, Job, Search, Snapshot, Steps
from elbowroom.route import Route
from elbowroom.validated.numerics import NumericProblem

# Shares of the time: as a rule, with room for a step that runs over a quarter; for a branch and
# bound that cannot end; and for one that can, once the search has long found nothing better.
_USUAL, _HOPELESS, _SETTLED = 0.23, 0.08, 0.75
_IN_BLOCKS = 0.4  # In blocks, the ceilings with no blocks are only the first part of the work.
_PLAN = "branch and bound on the number of runs at each candidate"
_FINAL_SHARE = 0.03  # The share of a time limit, at its end, that is left to the search.


def bounded(route: Route) -> Route:
    """The same method, `with_bound` wherever the criterion has one and the job wants it."""

    def run(numeric: NumericProblem, job: Job) -> Search:
        search = route.run(numeric, job)
        if not (job.wants_bound and has_bound(numeric)):
            return search
        return with_bound(numeric, job, search, is_auto=route.method == "auto")

    return route._replace(run=run)


def with_bound(numeric: NumericProblem, job: Job, search: Search, *, is_auto: bool) -> Search:
    """`search`, with falling ceilings. Only if it `is_auto` may the proof supply the design.

    Without a time limit, the result must not depend on how the two took turns. So the proof is told
    nothing of the search and does all its work, and only its own design can end the search early.
    """
    both = _Alongside(numeric, job, is_auto)
    with closing(search), closing(both.steps):
        while not both.is_settled:
            try:
                snapshot = next(search)
            except StopIteration as end:
                yield from both.finish()
                is_disproved = end.value == "converged" and both.ceilings.doubts_searches
                return "converged" if both.is_optimal else "finished" if is_disproved else end.value
            yield both.merged(snapshot)
            yield from both.take_turn()
        yield both.last_word()
        return "converged"


class _Alongside:
    def __init__(self, numeric: NumericProblem, job: Job, is_auto: bool) -> None:
        self.job, self.is_auto, self.is_timed = job, is_auto, job.time_limit is not None
        self.criterion = numeric.criterion
        is_relaxed = is_auto and numeric.rule.allows_neighbours
        self.prover = Prover(numeric, job, lambda: self.value * self.is_timed, is_relaxed)
        self.steps, self.has_work = self.prover.steps(), True
        self.ceilings = Ceilings()
        self.points: Floats | None = None
        self._plan: str | None = None
        self._is_starting, self._start = is_auto, Snapshot()
        self.value = self.spent = self.improved = 0.0

    @property
    def design(self) -> tuple[Floats | None, float]:
        """The points to report, and their value."""
        counts = self.prover.counts
        is_better = counts is not None and counts.value > self.value * (1 + 1e-9)
        if self.is_auto and counts is not None and (is_better or self._has_own_answer):
            # Among equals a construction stays, for it has been chosen to be little aliased.
            if self._start.value and self._start.value > counts.value * (1 - 1e-9):
                return self._start.points, self._start.value
            return counts.points, counts.value
        return self.points, self.value

    @property
    def _has_own_answer(self) -> bool:
        counts = self.prover.counts
        if counts is None or self.has_work or not self.is_auto or self.is_timed:
            return False
        return self.prover.ceilings.prove_optimal(counts.value)

    @property
    def is_optimal(self) -> bool:
        return self.ceilings.prove_optimal(self.design[1])

    @property
    def is_settled(self) -> bool:
        return self.is_optimal if self.is_timed else self._has_own_answer

    def merged(self, snapshot: Snapshot | None) -> Snapshot:
        """The search's news, with the best design and the best ceiling of the two."""
        snapshot = snapshot or Snapshot()
        if snapshot.points is not None and snapshot.points is not self.points:
            start, before = self.job.elapsed, self.value
            self.points = snapshot.points
            self.value = snapshot.value or self.criterion.value(snapshot.points)
            self.spent += self.job.elapsed - start
            self.improved = start if self.value > before * (1 + 1e-6) else self.improved
        self._is_starting &= snapshot.stage in (None, "starting")
        if self._is_starting and snapshot.points is not None:
            self._start = replace(snapshot, value=self.value)
        own = self.prover.ceilings
        for ceiling in (snapshot.ceiling, own.proved, own.searched):
            self.ceilings.offer(ceiling)
        self.ceilings.doubts_searches = own.doubts_searches
        points, value = self.design
        # With no other, a ceiling that the design has passed goes on to be reported as such.
        ceiling = self.ceilings.best(value) or self.ceilings.best()
        self._plan = snapshot.plan or self._plan
        plan = self._plan if points is self.points else _PLAN
        plan = self._start.plan if points is self._start.points else plan
        return replace(snapshot, points=points, value=value or None, ceiling=ceiling, plan=plan)

    def last_word(self) -> Snapshot:
        """News that does not depend on how far the search had come, if the proof has the answer."""
        news, counts = self.merged(None), self.prover.counts
        if counts is None or not self._has_own_answer:
            return news
        return replace(news, ceiling=self.prover.ceilings.best(), iterations=counts.nodes)

    def take_turn(self) -> Steps[None]:
        job = self.job
        while self.has_work and self.value > 0 and not (self._is_starting or self.is_settled):
            owed = (self._share() * job.elapsed - self.spent) / (1 - self._share())
            if owed < SLICE / 10 or job.remaining < _FINAL_SHARE * (job.time_limit or 0):
                return
            self._work(min(owed, SLICE))
            yield self.merged(None)

    def finish(self) -> Steps[None]:
        """The search has ended by itself, which leaves the time to the bound."""
        until = self.job.elapsed + min(self.job.remaining - SLICE, 3 * allowance(self.job))
        while self.has_work and self.value > 0:
            if self.is_timed and (self.job.elapsed >= until or self.is_optimal):
                break
            self._work(min(SLICE, until - self.job.elapsed) if self.is_timed else SLICE)
            yield self.merged(Snapshot("bounding"))
        yield self.last_word()

    def _work(self, seconds: float) -> None:
        start = self.job.elapsed
        for _ in self.steps:
            if self.job.elapsed - start >= seconds:
                break
        else:
            self.has_work = False
        self.spent += self.job.elapsed - start

    def _share(self) -> float:
        counts, job = self.prover.counts, self.job
        if counts is None or not self.is_timed:
            return _USUAL if self.prover.numeric.blocks is None else _IN_BLOCKS
        if counts.forecast > 100 * job.remaining:
            return _HOPELESS
        has_settled = job.elapsed > max(3 * self.improved, 0.5)
        return _SETTLED if has_settled and counts.forecast < job.remaining else _USUAL
