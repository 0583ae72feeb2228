"""What the window finds out about a problem after each edit. It can take a second."""

from __future__ import annotations

import math
from typing import NamedTuple

from elbowroom import Problem, RunCounts, Table, run_counts
from elbowroom.editing.census import census
from elbowroom.names import TITLES
from elbowroom.solving.methods import kind_needed, objection
from elbowroom_app.model.blocks import runs_step
from elbowroom_app.model.document import LAYERS, Changes, Document
from elbowroom_app.model.entry import Entry
from elbowroom_app.model.project import Project

_AMPLE_RUNS = 2000  # More than any model has parameters.
_LIMITS: Changes = dict.fromkeys([("costs",), ("quotas",), ("privacy",), ("solver",)])


class Misfit(NamedTuple):
    """Why the chosen method does not take the problem, and any `cure`: a change that suffices."""

    why: str
    cure: Changes | None = None


class Findings(NamedTuple):
    """`relabelled` has the new form of each design whose problem has changed only its labels."""

    census: str
    counts: RunCounts | None
    relabelled: dict[Entry, Entry]
    misfit: Misfit | None = None


def examined(project: Project) -> Findings:
    document = project.document
    if document.problem is None:
        return Findings("", _counts_despite_faults(document), {})
    relabelled = {entry: entry.relabelled(document) for entry in _mislabelled(project)}
    problem = document.problem
    return Findings(census(problem), run_counts(problem), relabelled, _misfit(document, problem))


def of_kind(kind: str) -> Changes:
    """The changes that ask for an exact design, or for an approximate one."""
    if kind == "approximate":
        return {("design", "kind"): kind}
    return {("design", "kind"): None, ("design", "limits"): None}


def _misfit(document: Document, problem: Problem) -> Misfit | None:
    method = problem.solver.method
    if method not in TITLES or (why := objection(problem, method)) is None:
        return None
    if (kind := kind_needed(problem, method)) is None:
        return Misfit(why)
    changed = document.changed(of_kind(kind))
    more = (
        changed.faults[0].message if changed.problem is None else objection(changed.problem, method)
    )
    return Misfit(f"{why}. Even then, {more}") if more else Misfit(why, of_kind(kind))


def _mislabelled(project: Project) -> list[Entry]:
    now = project.document
    return [x for x in project.entries if x.document.labels != now.labels and x.is_for(now)]


def _counts_despite_faults(document: Document) -> RunCounts | None:
    """The advice is most needed when the number of runs is itself at fault."""
    done = document.get(("design", "existing"))
    earlier, sizes = len(done) if isinstance(done, Table) else 0, document.get(("blocks", "sizes"))
    tries, start = [_AMPLE_RUNS], 0 if document.get(("blocks", "fill")) else earlier
    if isinstance(sizes, list) and all(isinstance(size, int) for size in sizes):
        tries = [sum(sizes) + start]
    elif document.get(LAYERS):
        # Crossed layers need a multiple of their blocks, and layers may have only so many.
        step = runs_step(document.get(("blocks",)))
        tries = [start + step * math.ceil(runs / step) for runs in (_AMPLE_RUNS, _AMPLE_RUNS // 8)]
    for runs in tries:
        if (problem := document.changed({**_LIMITS, ("design", "runs"): runs}).problem) is not None:
            return run_counts(problem)
    return None
