"""Turns the searched ceiling of an approximate design into a proof, where that ends in time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from elbowroom.approximate.interior.column_generation import Optimum, find_optimum
from elbowroom.bounds.duality import Proof, allowance, within
from elbowroom.bounds.enclosures.boxes import MISSED, BoxSearch, can_prove
from elbowroom.bounds.symmetry.margins import margin_ceilings
from elbowroom.job import Ceiling, Job, Search, Snapshot, Steps, quietly
from elbowroom.validated.numerics import NumericProblem

_MOST_RETURNS = 4


def prove(numeric: NumericProblem, job: Job, optimum: Optimum) -> Search:
    """If the proof comes upon a point that the search missed, it searches again with that point."""
    missed = np.empty((0, len(numeric.axes)))
    for attempt in range(_MOST_RETURNS + 1):
        best, searched = optimum.best, optimum.best.known_ceiling()
        if searched is None or searched.is_proved or not can_prove(optimum):
            break
        # The proof takes the searched ceiling's place only if it says as much.
        enough = best.value / best.target if best.is_done else searched.value * (1 + 1e-7)
        aim = (searched.value + enough) / 2
        boxes = BoxSearch(numeric, optimum)
        proved = yield from _lowest(_proofs(numeric, job, optimum, boxes, aim), job)
        if boxes.missed is None:
            if proved is not None and proved.value <= enough:
                yield Snapshot("done", ceiling=proved)
            break
        yield Snapshot(ceiling=proved or replace(searched, value=boxes.reached))
        missed = np.vstack([missed, boxes.missed])
        if attempt < _MOST_RETURNS:
            optimum = yield from quietly(find_optimum(numeric, job, also=missed))
        if optimum.best.value <= best.value:
            if boxes.reached > searched.value * (1 + MISSED):
                where = numeric.axes.describe(boxes.missed)
                job.note(f"The search could not use a point that would improve it: {where}.")
            return "finished"
        yield optimum.best.snapshot("done")
    return "converged" if optimum.best.is_done else "finished"


def _proofs(
    numeric: NumericProblem, job: Job, optimum: Optimum, boxes: BoxSearch, aim: float
) -> Proof:
    for step in margin_ceilings(numeric, optimum.root):
        yield step
        if isinstance(step, Ceiling) and step.value <= aim:
            return
    yield from within(allowance(job), boxes.ceilings(aim))


def _lowest(proof: Proof, job: Job) -> Steps[Ceiling | None]:
    """It leaves the last of the time alone: the design is done, and must not end on a limit."""
    lowest = None
    for step in proof:
        if isinstance(step, Ceiling) and step.value < (lowest.value if lowest else np.inf):
            lowest = step
        if job.remaining < 0.1:
            break
        if job.due():
            yield Snapshot("proving the bound")
    return lowest
