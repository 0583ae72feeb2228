"""Which results a project is fitted to, by which problem, and how it moves on to the next stage."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from elbowroom import Analysis, Problem, ProblemError, fit
from elbowroom_app.model.campaign.worksheet import Worksheet, worksheet_of
from elbowroom_app.model.document import EXISTING, LAYERS, RESPONSES, Changes, Document
from elbowroom_app.model.entry import DONE, Entry
from elbowroom_app.model.project import Project


def fitted_sheet(project: Project) -> Worksheet | None:
    """That of the design on display, unless it has no results of its own, and another has as many.

    So the last results stay in view while a new search, or the next stage, awaits its own.
    """

    def first_with_results(entries: Sequence[Entry]) -> Worksheet | None:
        named = [x for x in entries if project.document.get(RESPONSES) or x.logged_responses]
        sheets = (worksheet_of(entry, project.document) for entry in named)
        return next((sheet for sheet in sheets if sheet is not None and sheet.count), None)

    shown = [] if project.entry is None else [project.entry]
    own = [x for x in (*shown, *project.entries[::-1]) if x.log.rows or x.name == DONE]
    sheets = filter(None, [first_with_results(own), first_with_results(shown)])
    return max(sheets, key=lambda sheet: sheet.count, default=None)


def is_of_this_stage(entry: Entry, document: Document) -> bool:
    """Whether the problem still has the design's factors, layers of blocks and earlier runs."""

    def frame(each: Document) -> list[object]:
        factors = [(x.get("name"), x.get("categories")) for x in each.get(("factors",), ())]
        layers = [layer.get("name") for layer in each.get(LAYERS, ())]
        return [factors, bool(each.get(("blocks",))), layers, each.get(EXISTING)]

    return frame(entry.logged_document) == frame(document)


def fitted_document(entry: Entry, document: Document) -> Document:
    """The problem as it is now, if it suits the design's runs. It may take a second.

    Otherwise it is the design's own, with the present responses in the terms that they had then.
    """
    if is_of_this_stage(entry, document) and document.get(RESPONSES) and document.problem:
        return document
    terms = {x.get("name"): x.get("terms") for x in entry.logged_responses}
    responses = document.get(RESPONSES) or entry.logged_responses
    changes: dict[Any, Any] = {RESPONSES: [dict(response) for response in responses]}
    changes |= {(*RESPONSES, k, "terms"): terms.get(x.get("name")) for k, x in enumerate(responses)}
    return entry.logged_document.changed(changes)


def analysis_of(sheet: Worksheet, document: Document) -> Analysis:
    """`document` is a `fitted_document`. Raises ProblemError."""
    if document.problem is None:
        raise ProblemError(document.faults)
    return fit(document.problem, sheet.table(), leave_out=sorted(sheet.left_out))


def project_analysis(project: Project) -> Analysis | None:
    """None if it has no results. Raises ProblemError."""
    if (sheet := fitted_sheet(project)) is None:
        return None
    return analysis_of(sheet, fitted_document(sheet.entry, project.document))


def with_entry(project: Project, entry: Entry) -> Project:
    """With the design's new logbook. That notes the responses, in case the problem drops them."""
    if entry in project.entries:
        return project
    known = {response.get("name") for response in entry.logged_responses}
    added = [x for x in project.document.get(RESPONSES, ()) if x.get("name") not in known]
    if not is_of_this_stage(entry, project.document):
        added = [{key: x for key, x in each.items() if key != "terms"} for each in added]
    if added:
        logged = entry.logged_document.changed({RESPONSES: [*entry.logged_responses, *added]})
        entry = entry.logging(logged)
    return replace(project.having(entry), shown=project.shown)


def with_response(project: Project, number: int, name: str, keys: Mapping[str, Any]) -> Project:
    """With these keys of a response, as design `number` is fitted. Terms belong to one stage."""

    def changes(document: Document, stated: Mapping[str, Any]) -> Changes:
        places = [k for k, x in enumerate(document.get(RESPONSES, ())) if x.get("name") == name]
        return {(*RESPONSES, k, key): value for k in places for key, value in stated.items()}

    entry = project.numbered(number)
    entry = with_entry(project, replace(entry)).numbered(number)
    shared = dict(keys)
    if not is_of_this_stage(entry, project.document):
        shared.pop("terms", None)
    entry = entry.logging(entry.logged_document.changed(changes(entry.logged_document, keys)))
    document = project.document.changed(changes(project.document, shared))
    return replace(project.having(entry), document=document, shown=project.shown)


def at_next_stage(project: Project, number: int, fitted: Document, stage: Problem) -> Project:
    """Design `number` keeps the problem that it was `fitted` by, and the project takes the new."""
    entry = project.numbered(number).logging(fitted)
    return replace(project.having(entry), document=Document.of(stage), classic=None)
