"""The work behind the Results page: a fit, and what one step shows of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from elbowroom import Analysis, Factor, ProblemError
from elbowroom.arrays import Floats
from elbowroom.figures.marks import Figure
from elbowroom.report import verdicts
from elbowroom_app.findings import answers
from elbowroom_app.findings.answers import Answer, Move
from elbowroom_app.model.campaign import stages
from elbowroom_app.model.campaign.worksheet import Worksheet
from elbowroom_app.model.document import Document


class Question(NamedTuple):
    """What is to be fitted, and then what is to be shown of the fit."""

    sheet: Worksheet
    document: Document
    step: str
    response: str
    mapped: tuple[str, ...] | None
    new_runs: int | None


class Reply(NamedTuple):
    """`fitted` is the problem that the results were fitted by.

    `settings` are the sliders', and None while they have not been moved from the best.
    """

    question: Question
    fitted: Document
    analysis: Analysis | None
    answer: Answer
    settings: Floats | None


def factors_of(analysis: Analysis | None) -> Sequence[Factor]:
    return () if analysis is None else analysis.factors


def replied(
    question: Question, last: Reply | None, settings: Floats | None, moves: Mapping[int, Move]
) -> Reply:
    """In a worker. The `last` fit serves again if the results and the problem are the same."""
    sheet, document, step, name, mapped, new_runs = question
    if last is not None and last.analysis is not None and last.question[:2] == question[:2]:
        fitted, analysis = last.fitted, last.analysis
    else:
        fitted, analysis = stages.fitted_document(sheet.entry, document), None
    try:
        analysis = analysis or stages.analysis_of(sheet, fitted)
        if factors_of(analysis) != factors_of(last and last.analysis):
            settings, moves, mapped = None, {}, mapped and ()
        name = name if name in analysis.responses else next(iter(analysis.responses))
        if step == "predictions":
            point = answers.moved(analysis, settings, moves)
            settings = point if moves or settings is not None else None
            answer = answers.predictions(analysis, name, point, mapped)
        elif step == "next":
            answer = answers.stages(analysis, new_runs)
        else:
            steps = {"matters": answers.what_matters, "trust": answers.trust, "best": answers.best}
            answer = steps[step](analysis, name)
    except ProblemError as error:
        why = [verdicts.sentence(answers.about_a_cell(str(x))) for x in error.faults]
        answer = Answer(["The results cannot be fitted as they are."], [Figure()], why)
        return Reply(question, fitted, None, answer, None)
    return Reply(question._replace(response=name), fitted, analysis, answer, settings)
