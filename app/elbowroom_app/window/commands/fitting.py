"""Keeps the Results page true to the results, and acts on what is chosen there."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from elbowroom.arrays import Floats
from elbowroom.figures.marks import Figure
from elbowroom.fitting.observations import has_results
from elbowroom_app import theme
from elbowroom_app.editors.sections.responses_form import new_response
from elbowroom_app.findings.answers import Answer, Move, Stage
from elbowroom_app.findings.page import ResultsPage
from elbowroom_app.findings.replies import Question, Reply, factors_of, replied
from elbowroom_app.model.campaign import stages
from elbowroom_app.model.document import RESPONSES
from elbowroom_app.model.entry import Entry
from elbowroom_app.results.run_table import Sheet
from elbowroom_app.runner import Background
from elbowroom_app.widgets import Offers
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.commands.entering import Entering
from elbowroom_app.window.session import Session

_MOST_OFFERED = 3
_NO_RESULTS = Answer(
    ["No results yet", "Enter some under The runs. They are fitted as they come in."],
    [Figure(note="What the results show is drawn here.")],
)
_WORKING = Answer(["Working it out…"], [Figure()])


class Fitting(QObject):
    stage_planned = Signal()

    def __init__(self, session: Session, commands: Actions, entering: Entering) -> None:
        super().__init__(session)
        self._session, self._entering = session, entering
        page = self.page = ResultsPage(commands.import_results)
        self.worker = Background(self)
        self._start_afresh()
        self.worker.failed.connect(session.fail)
        self.worker.ended.connect(self._display)
        session.changed.connect(self._display)
        session.opened.connect(self._start_afresh)
        page.asked.connect(self._display)
        page.stages.runs.valueChanged.connect(self._display)
        page.stages.chosen.connect(self._plan)
        page.sliders.moved.connect(self._slide)
        page.sliders.reset.clicked.connect(self._reset_sliders)
        page.terms.chosen.connect(lambda terms: self._set("ticking terms", terms=terms))
        page.terms.drop.clicked.connect(self._drop_idle)
        for plot in page.plots:
            plot.run_clicked.connect(self._pick)
        runs, table = page.runs, page.runs.table
        entering.serve(table)
        runs.add.clicked.connect(self._add_response)
        runs.other.clicked.connect(self._show_fitted)
        runs.paste.clicked.connect(lambda: entering.paste(table))
        runs.failed.clicked.connect(lambda: entering.mark_failed(table.chosen))
        runs.leave.clicked.connect(self._leave_out_chosen)

    def _start_afresh(self) -> None:
        self._asked: Question | None = None
        self._reply: Reply | None = None
        self._shown: tuple[Answer, bool, int | None] | None = None
        self._settings: Floats | None = None
        self._moves: dict[int, Move] = {}
        self._picked: int | None = None

    def open_at(self, step: str | None) -> None:
        """With no `step`, it stays where it was, unless the design on display awaits results."""
        sheet = stages.fitted_sheet(self._session.project)
        if step is not None or sheet is None or sheet.entry is not self._session.project.entry:
            self.page.turn_to(step or "runs")

    def begin_entering(self) -> None:
        if (sheet := self.page.runs.table.rows.sheet) is not None and sheet.runs is None:
            self._add_response()
        self.page.runs.table.go_to_results()

    # Showing

    def _display(self) -> None:
        page, session, project = self.page, self._session, self._session.project
        if not page.isVisible():
            return
        fitted = stages.fitted_sheet(project)
        if page.step == "runs":
            is_searching = session.recording is not None
            entry = None if is_searching else project.entry
            sheet = None if entry is None else Sheet.of(entry, project.document)
            own = sheet.runs.count if sheet and sheet.runs else 0
            other = fitted.entry.number if fitted and fitted.count > own and sheet else None
            page.runs.display(sheet, other, is_searching)
            return
        if fitted is None:
            self._show(_NO_RESULTS)
            has_done_runs = session.problem is not None and has_results(session.problem)
            page.offer({"Fit the runs that are done": self._take_done} if has_done_runs else {})
            return
        is_map = page.step == "predictions" and page.is_second_view
        question = Question(
            *(fitted, project.document, page.step, page.response.currentText()),
            page.mapped if is_map else None,
            page.stages.runs.value() or None,
        )
        reply = self._reply
        if reply is None or reply.question.step != page.step:
            self._show(_WORKING)
        else:  # The last answer stays until the next is ready, so nothing flickers.
            self._show(reply.answer, reply)
        if self.worker.is_idle and (question != self._asked or self._moves):
            moves, self._moves, self._asked = self._moves, {}, question
            self.worker.ask(partial(replied, question, reply, self._settings, moves), self._take)

    def _take(self, reply: Reply) -> None:
        if self._asked is None:  # Another project was opened meanwhile.
            return
        if factors_of(reply.analysis) != factors_of(self._reply and self._reply.analysis):
            self._moves = {}
            self.page.forget_map()
        self._reply, self._settings = reply, reply.settings
        if reply.analysis is not None:
            self.page.list_responses(list(reply.analysis.responses))

    def _show(self, answer: Answer, reply: Reply | None = None) -> None:
        page, shown = self.page, (answer, self.page.is_second_view, self._picked)
        if self._shown is not None and answer is self._shown[0] and shown[1:] == self._shown[1:]:
            return
        self._shown = shown
        if reply is None:
            page.display(answer)
        else:
            page.display(answer, reply.analysis, reply.question.response)
        page.offer({} if reply is None else self._offers(reply))
        theme.show_text(page.source, "" if reply is None else self._source(reply))

    def _source(self, reply: Reply) -> str:
        sheet, project = reply.question.sheet, self._session.project
        text = f"From {sheet.count:,} of the {len(sheet.statuses):,} runs of design"
        is_present = stages.is_of_this_stage(sheet.entry, project.document)
        own = "" if is_present and not self._session.faults else ", by the problem that it had"
        return f"{text} {sheet.entry.number}{own}."

    def _offers(self, reply: Reply) -> Offers:
        sheet, step, name = reply.question.sheet, reply.question.step, reply.question.response
        offers: dict[str, Callable[[], object]] = {}
        if reply.analysis is None:
            for stated in reply.fitted.get(RESPONSES, ()):
                if stated.get("transform") is not None:
                    undo = partial(self._set, "the transform", stated.get("name"), transform=None)
                    offers[f"Do not transform {stated.get('name')}"] = undo
            return offers
        fit = reply.analysis.responses[name]
        if step == "trust":
            if (better := fit.suggested_transform) is not None:
                offers[f"Use {better.words}"] = partial(
                    self._set, "the transform", transform=better.stated
                )
            picked = [row for row in fit.rows.tolist() if row == self._picked]
            for row in [*picked, *fit.flagged][:_MOST_OFFERED]:
                offers[f"Leave out run {row + 1}"] = partial(self._leave_out, row, True)
            for row in sorted(sheet.left_out)[:_MOST_OFFERED]:
                offers[f"Take back run {row + 1}"] = partial(self._leave_out, row, False)
        if step == "best" and fit.response.goal is None:
            for goal in ("maximise", "minimise"):
                offers[f"{goal.capitalize()} {name}"] = partial(self._set, "Goal", goal=goal)
        elif step == "best":
            offers["Plan the next stage"] = partial(self.page.turn_to, "next")
        return offers

    # Acting

    def _slide(self, k: int, move: Move) -> None:
        self._moves[k] = move
        self._display()

    def _reset_sliders(self) -> None:
        self._settings, self._moves, self._asked = None, {}, None
        self._display()

    def _pick(self, row: int) -> None:
        self._picked = row
        self._display()

    def _leave_out(self, row: int, is_out: bool) -> None:
        if (sheet := stages.fitted_sheet(self._session.project)) is not None:
            self._entering.leave_out(sheet, [row], is_out)

    def _leave_out_chosen(self) -> None:
        step = self.page.runs
        if runs := step.table.rows.sheet and step.table.rows.sheet.runs:
            rows = [row for row in step.table.chosen if runs.statuses[row] in ("done", "left out")]
            self._entering.leave_out(runs, rows, step.would_leave_out)

    def _show_fitted(self) -> None:
        if (sheet := stages.fitted_sheet(self._session.project)) is not None:
            self._session.show(sheet.entry.number)

    def _add_response(self) -> None:
        document = self._session.project.document
        place = (*RESPONSES, len(document.get(RESPONSES, ())))
        self._session.edit("adding to the responses", {place: new_response(document)})
        self._session.noted.emit("Its name, unit and goal are under Responses, on the Design page.")

    def _take_done(self) -> None:
        session = self._session
        session.with_problem(
            lambda document, _: session.start(
                "Checking the runs…", lambda _: Entry.of_done_runs(document), session.keep
            )
        )

    def _set(self, step: str, name: str | None = None, **keys: Any) -> None:
        """These keys of a response, which by default is the one on display."""
        sheet, reply = stages.fitted_sheet(self._session.project), self._reply
        if sheet is not None and reply is not None:
            number, response = sheet.entry.number, name or reply.question.response
            self._session.revise(
                step, lambda old: stages.with_response(old, number, response, keys)
            )

    def _drop_idle(self) -> None:
        if (reply := self._reply) is None or (analysis := reply.analysis) is None:
            return
        name = reply.question.response

        def drop(terms: Sequence[str]) -> None:
            if self._asked is None:
                return
            if len(terms) == len(analysis.responses[name].formula.effects):
                self._session.noted.emit("Every term stands out, or is part of one that does.")
            else:
                self._set("dropping the idle terms", name, terms=list(terms))

        self.worker.ask(lambda: analysis.without_idle(name), drop)

    def _plan(self, stage: Stage) -> None:
        session, reply, problem = self._session, self._reply, stage.problem
        if reply is None or problem is None:
            return
        if session.is_busy or not self.worker.is_idle:
            session.noted.emit("That must wait until the present work has ended, or is stopped.")
            return
        number = reply.question.sheet.entry.number
        session.revise(
            "planning the next stage",
            lambda old: stages.at_next_stage(old, number, reply.fitted, problem),
        )
        self.stage_planned.emit()
