"""Why there is no approximate design: a ProblemError where that is proved, else a NoDesignError."""

from __future__ import annotations

import numpy as np

from elbowroom.approximate.candidates.candidates import Candidates
from elbowroom.approximate.candidates.limits import Limits
from elbowroom.arrays import TOLERANCE
from elbowroom.errors import NoDesignError, ProblemError, refusal
from elbowroom.problem.expressions.intervals import enclose
from elbowroom.problem.expressions.program import assemble

_AT_MOST = 'Use limits = "at-most"'
_MAKE_ROOM = "Raise a cap, a quota or a budget that is used up."


def refuse_too_many_floors(limits: Limits) -> None:
    """Raises ProblemError if one quota's strata together ask for more runs than there are."""
    first, left = limits.dense, limits.room[0] * limits.runs
    for quota, labels, share in limits.sides:
        needed = limits.room[first : first + len(labels)].sum() * share * limits.runs
        first += len(labels)
        if share < 0 and needed > left * (1 + TOLERANCE):
            runs = "runs" if limits.room[0] == 1 else "new runs"
            message = f"its strata ask for {needed:g} {runs} in all, and there are {left:g}"
            raise refusal(f"{quota.place}.at_least", message, "Lower it, or use more runs.")


def cannot_meet(candidates: Candidates) -> ProblemError | NoDesignError:
    """For a caller that has proved that no weights on `candidates` keep the limits."""
    limits = candidates.limits
    if candidates.is_whole or _costs_rule_out_equations(candidates):
        if not limits.equal and not limits.is_scalable:
            message = "no design gives each stratum its least runs within the other limits"
            return refusal(_floor_place(limits), message, "Lower it, or raise another limit.")
        if not limits.equal:
            return refusal(_closing_place(limits), "no point has room for a new run", _MAKE_ROOM)
        others = " within the other limits" * bool(limits.sides or limits.is_capped)
        return refusal(
            "design.limits",
            f"no design uses exactly all the runs and exactly each budget{others}",
            f"{_AT_MOST}, or a budget between the cheapest and the dearest design.",
        )
    return not_found(limits, "meet the limits")


def singular_when_met(candidates: Candidates) -> ProblemError | NoDesignError:
    """For a caller that has proved that no permissible weights on `candidates` are regular."""
    limits = candidates.limits
    if not candidates.is_whole:
        return not_found(limits)
    if limits.equal:
        message = "the points at which the limits can be met exactly cannot estimate the model"
        return refusal("design.limits", message, f"{_AT_MOST}.")
    if not limits.is_scalable:
        message = "the designs that give each stratum its least runs cannot estimate the model"
        return refusal(_floor_place(limits), message, "Lower it, or raise another limit.")
    message = "the points that have room for a new run cannot estimate the model"
    return refusal(_closing_place(limits), message, _MAKE_ROOM)


def not_found(limits: Limits, aim: str = "meet the limits and estimate the model") -> NoDesignError:
    cure = f"{_AT_MOST}, or loosen a limit." if limits.equal else "Loosen a limit."
    return NoDesignError(f"the search found no weights that {aim}. There may be some. {cure}")


def _floor_place(limits: Limits) -> str:
    floors = [f"{side.quota.place}.at_least" for side in limits.sides if side.share < 0]
    return floors[0] if len(floors) == 1 else "quotas"


def _closing_place(limits: Limits) -> str:
    if not limits.room[: limits.dense].all():
        return "costs"
    return "design.max_per_point" if limits.room.all() else "quotas"


def _costs_rule_out_equations(candidates: Candidates) -> bool:
    """Whether interval arithmetic puts all runs above, or all below, a budget's mean cost."""
    limits, names = candidates.limits, candidates.model.axes.names
    for budget, room in zip(limits.budgets, limits.room[1:], strict=False):
        if limits.equal and budget.per_run.node.names() <= set(names):
            program, corner = assemble([budget.per_run.node], names), np.ones((1, len(names)))
            least, most = enclose(program, 0 * corner, corner)
            mean = room * budget.total / (limits.room[0] * limits.runs)
            if least[0, 0] > mean * (1 + TOLERANCE) or most[0, 0] < mean * (1 - TOLERANCE):
                return True
    return False
