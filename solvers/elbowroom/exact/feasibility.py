"""The proofs of impossibility, with the advice that takes a search."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from elbowroom.arrays import rounded_down
from elbowroom.bounds.impossible import impossible
from elbowroom.constraints.rules import Constraints
from elbowroom.criteria.space_filling.maximin import Maximin
from elbowroom.errors import ProblemError
from elbowroom.exact.search.multistart import Effort
from elbowroom.exact.search.record import Record
from elbowroom.exact.starts.levels import fixed_gaps, levels_of, permissible_design
from elbowroom.job import Job, complete
from elbowroom.problem.parts import Privacy
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.validation import validate


def refuse_impossible(numeric: NumericProblem) -> None:
    """Raises ProblemError, with the numbers, if no design can obey the rule and the budgets."""
    try:
        impossible.refuse_impossible(numeric)
    except ProblemError as error:
        is_plain = not (numeric.budgets or numeric.quotas)
        is_latin = error.faults[0].place == "privacy.rule"
        if is_latin and is_plain and (delta := _bridge_that_fits(numeric)):
            cure = f'A Bridge design fits: use rule = "bridge" with a gap (delta) of {delta}.'
            raise ProblemError([replace(error.faults[0], cure=cure)]) from None
        raise


def _bridge_that_fits(numeric: NumericProblem) -> float | None:
    """A scaled delta for which a Bridge design has been found."""
    region, runs = numeric.region, numeric.runs
    even = np.full(len(region.axes), 1 / (runs - 1))
    delta = min(
        impossible.room_for_gaps(region, even, runs), np.ptp(region.extent, axis=0).min()
    ) / (runs - 1)
    with Job() as job:
        for _ in range(6 if delta > 1e-9 and not len(region.equations) else 0):
            delta = rounded_down(0.8 * delta, 2)
            bridge = validate(replace(numeric.stated, privacy=Privacy("bridge", delta)))
            gaps = fixed_gaps(bridge)
            assert gaps is not None
            effort = Effort(job, Record(counts_runs=True), 0, 0.05, False, job.rng())
            levels, state = levels_of(bridge, gaps, 2), Maximin(bridge.criterion.scope).state(runs)
            design = complete(permissible_design(Constraints(bridge), levels, state, runs, effort))
            if design is not None:
                return delta
    return None
