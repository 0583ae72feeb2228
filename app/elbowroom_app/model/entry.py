"""A design in a project's history: found by a search, made by hand, classical or imported."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from elbowroom import (
    Design,
    Diagnostics,
    Evaluation,
    Problem,
    Result,
    Table,
    diagnose,
    evaluate,
    run_sheet,
)
from elbowroom.analysis.evaluation import evaluation_of
from elbowroom.checker import violations
from elbowroom.criteria.registry import CRITERIA, MODEL_CRITERIA
from elbowroom.design import block_by_block, with_blocks
from elbowroom.editing import facts
from elbowroom.files.printed_design import design_from_table
from elbowroom.job import Ceiling
from elbowroom.names import TITLES
from elbowroom_app.model.campaign.logbook import Logbook
from elbowroom_app.model.document import RESPONSES, Document
from elbowroom_app.model.frames import Moment, Recording

BY_HAND, DONE = "moved by hand", "the runs that are done"


@dataclass(frozen=True, kw_only=True, eq=False)
class Entry:
    """`document` is the problem as it stood, and `problem` what the design is judged by.

    They differ in the solver's settings, and in size if the design may have `any_size`. Runs that
    were already done come first. `ceiling` outlasts the bound while a moved run breaks a rule.
    `log` has the results of its runs.
    """

    name: str
    document: Document
    problem: Problem
    design: Design
    found: Result | Evaluation
    number: int = 0
    any_size: bool = False
    pins: frozenset[int] = frozenset()
    remarks: tuple[str, ...] = ()
    moments: tuple[Moment, ...] = ()
    ceiling: Ceiling | None = None
    log: Logbook = field(default_factory=Logbook)

    @classmethod
    def searched(cls, document: Document, result: Result, name: str = "") -> Entry:
        return cls(
            name=name or result.method,
            document=document,
            problem=result.problem,
            design=result.design,
            found=result,
        )

    @classmethod
    def unfinished(cls, search: Recording, design: Design) -> Entry:
        """A design of a search that is still running. It is checked, and has no bound."""
        problem = search.problem
        return cls(
            name="interrupted search",
            document=search.document,
            problem=problem,
            design=design,
            found=evaluation_of(problem, design, violations(problem, design), None),
            remarks=("Its search had not ended. Keep improving goes on from here.",),
            moments=search.moments,
        )

    @classmethod
    def brought(
        cls, name: str, document: Document, design: Design, *, any_size: bool = False
    ) -> Entry:
        """Judge a design from elsewhere. It may take seconds."""
        assert document.problem is not None
        problem = facts.resized(document.problem, design) if any_size else document.problem
        design = block_by_block(problem, design)
        is_done = facts.done_rows(problem, design)
        if is_done.any() and problem.blocks is None:  # In blocks, a row's place says its block.
            order = np.argsort(~is_done, kind="stable")
            weights = None if design.weights is None else design.weights[order]
            design = Design(design.factors, design.points[order], weights, notices=design.notices)
        broken = tuple(violations(problem, design, any_size=any_size))
        found = replace(evaluate(problem, design), violations=broken)
        return cls(
            name=name,
            document=document,
            problem=problem,
            design=design,
            found=found,
            any_size=any_size,
        )

    @classmethod
    def of_done_runs(cls, document: Document) -> Entry:
        """Those of a problem that has some, so that their results can be seen and corrected."""
        assert document.problem is not None
        return cls.brought(DONE, document, facts.done_runs(document.problem), any_size=True)

    @property
    def logged_document(self) -> Document:
        """Its problem, under the names that its results have."""
        return self.log.document or self.document

    @property
    def logged_responses(self) -> list[dict[str, Any]]:
        return list(self.logged_document.get(RESPONSES, ()))

    def logging(self, document: Document) -> Entry:
        return replace(self, log=replace(self.log, document=document))

    @property
    def label(self) -> str:
        """A search's `name` is its method, which is worth telling only if the user chose one."""
        if self.name == "auto":
            return f"Design {self.number}"
        return f"Design {self.number}: {TITLES.get(self.name, self.name)}"

    @property
    def violations(self) -> tuple[str, ...]:
        return self.found.violations if isinstance(self.found, Evaluation) else ()

    @property
    def result(self) -> Result | None:
        return self.found if isinstance(self.found, Result) else None

    @property
    def done(self) -> int:
        """How many of its first rows are runs that were already done."""
        return int(facts.done_rows(self.problem, self.design).sum())

    def diagnosed(self, **how: float) -> Diagnostics:
        """With the arguments of `diagnose`. It may take seconds."""
        found = diagnose(self.problem, self.design, **how)
        own = replace(found.evaluation, violations=self.violations)
        if self.found.efficiency_bound:
            own = with_bound_of(self.found, own)
        return replace(found, evaluation=own)

    def design_for(self, problem: Problem) -> Design:
        """Its runs by the names of factors and categories. Raises ProblemError if they lack any."""
        place, sheet = f"design {self.number}", run_sheet(self.problem, self.design)
        if self.any_size and problem.blocks is not None:
            problem = facts.resized(problem, with_blocks(self.problem, self.design))
        return design_from_table(problem, Table.of(place, sheet), place)

    def is_for(self, document: Document) -> bool:
        return self.document.is_like(document, any_size=self.any_size)

    def keeps_pins_in(self, now: Problem) -> bool:
        """Whether its pinned runs make sense in a problem that may have changed."""
        then = self.problem
        return (then.factors, then.existing, then.kind) == (now.factors, now.existing, now.kind)

    def relabelled(self, other: Document) -> Entry:
        """The same design under the labels of a document that it `is_for`. It may take a second."""
        title, units, responses = other.labels
        document = self.document.changed({("factors", k, "unit"): x for k, x in enumerate(units)})
        document = document.changed({("title",): title, RESPONSES: responses or None})
        factors = [
            replace(factor, unit=unit or "")
            for factor, unit in zip(self.problem.factors, units, strict=True)
        ]
        assert other.problem is not None
        stated = other.problem.responses
        problem = replace(self.problem, factors=factors, title=title or "", responses=stated)
        found = self.found if self.result is None else replace(self.result, problem=problem)
        relabelled = replace(self, document=document, problem=problem, found=found)
        return relabelled if relabelled.is_for(other) else self

    def yields_to(self, design: Design, value: float) -> bool:
        """By more than rounding. Without a model, more runs come first, as in the searches."""
        if self.problem.criterion not in MODEL_CRITERIA and len(design) != len(self.design):
            return len(design) > len(self.design)
        gain = (value - self.found.value) * (1 if CRITERIA[self.problem.criterion].maximise else -1)
        return gain > 1e-9 * abs(self.found.value)

    def by_hand(self, design: Design) -> Entry:
        """This entry with a run moved. The first move makes a new entry, which has no number."""
        changed = replace(self, design=design, found=self.rejudged(design), ceiling=self._ceiling)
        if self.name == BY_HAND:
            return changed
        origin = f"In design {self.number}, {self.found.criterion} = {self.found.value:.6g}."
        return replace(changed, name=BY_HAND, number=0, remarks=(origin,), moments=())

    @property
    def _ceiling(self) -> Ceiling | None:
        found = self.found
        if found.efficiency_bound and found.bound_basis:
            best = found.value / found.efficiency_bound
            return Ceiling(best, found.bound_basis, found.bound_is_proved)
        return self.ceiling

    def rejudged(self, design: Design) -> Evaluation:
        """Another design for the same problem, quickly: the ceiling behind this bound holds."""
        broken = violations(self.problem, design, any_size=self.any_size)
        return evaluation_of(self.problem, design, broken, None if broken else self._ceiling)


def with_bound_of(source: Result | Evaluation, evaluation: Evaluation) -> Evaluation:
    return replace(
        evaluation,
        efficiency_bound=source.efficiency_bound,
        bound_basis=source.bound_basis,
        bound_is_proved=source.bound_is_proved,
    )
