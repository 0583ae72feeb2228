"""Keeps the diagnostics page true to the design on display, and traces power against runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import elbowroom
from elbowroom import PowerCurve, Problem, ProblemError
from elbowroom.report import tables
from elbowroom_app.model.document import Document
from elbowroom_app.model.entry import Entry
from elbowroom_app.results import readings
from elbowroom_app.results.readings import Reading
from elbowroom_app.runner import Background
from elbowroom_app.task import Task
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.session import Session
from elbowroom_app.window.workbench import Workbench

_RUNS = ("design", "runs")
_TRACING = "Searching at each number of runs…"
_WORKING = Reading(None, "Working it out…")
_NO_DESIGN = Reading(None, "Press Run, and the design is judged here.")
_SEARCHING = Reading(None, "The design is judged here when the search has ended.")
_NO_CURVE = Reading(None, "Click Power against runs to plot it for the problem as it is now.")

_Judge = Callable[[], tuple[dict[str, Reading], str]]


class _Judgement(NamedTuple):
    """`question` is the design or the curve that was judged, and the settings of the test."""

    question: tuple[object, ...]
    views: dict[str, Reading]
    freedom: str = ""


class Diagnosing:
    def __init__(self, session: Session, commands: Actions, bench: Workbench) -> None:
        self._session, self._commands, self._bench = session, commands, bench
        self._page, self.worker = bench.diagnostics, Background(session)
        self.verdict_worker = Background(session)
        self._asked: tuple[object, ...] = ()
        self._asked_for_verdict: tuple[object, ...] = ()
        self._judged = _Judgement((), {})
        self._traced: tuple[Document, Document, PowerCurve] | None = None
        self.worker.failed.connect(session.fail)
        self.verdict_worker.failed.connect(session.fail)
        self._page.asked.connect(self._display)
        bench.results.set_effect.clicked.connect(self._ask_for_effect)
        self._page.runs_chosen.connect(lambda runs: session.edit("How many", {_RUNS: runs}))
        self._page.views["power"].clicked.connect(lambda: self._trace(again=False))
        bench.editor.advice.power_asked.connect(commands.power.trigger)
        bench.tabs.currentChanged.connect(self._display)
        commands.power.triggered.connect(lambda: self._trace(again=True))
        session.changed.connect(self._display)

    @property
    def _current_curve(self) -> PowerCurve | None:
        """It outlasts a change in the number of runs."""
        checked = self._session.checked
        if self._traced is None or checked is None:
            return None
        asked_for, posed, curve = self._traced
        return curve if checked is asked_for or posed.is_like(checked, any_size=True) else None

    def _display(self) -> None:
        session, page, entry = self._session, self._page, self._session.project.entry
        can_trace = session.project.document.get(("model",)) is not None and not session.is_busy
        self._commands.power.setEnabled(can_trace)
        page.views["power"].setEnabled(can_trace or page.view == "power")
        self._answer_on_effects(entry)
        if self._bench.tabs.currentWidget() is not page:
            return
        # With several responses, the user gives the change and the noise for any one of them.
        responses = session.project.document.get(("responses",), ())
        page.show_unit(str(responses[0].get("unit", "")) if len(responses) == 1 else "")
        if page.view == "power":
            self._display_power()
        elif session.recording is not None or entry is None:
            page.display(_NO_DESIGN if session.recording is None else _SEARCHING, can_trace)
        else:
            self._display_design(entry)

    def _answer_on_effects(self, entry: Entry | None) -> None:
        """The verdict's first answer follows the effect and the noise that this page is given."""
        test, results = self._page.settings, self._bench.results
        if entry is None or entry.problem.model is None:
            return
        if (question := (entry.design, test)) != self._asked_for_verdict:
            self._asked_for_verdict = question
            self.verdict_worker.ask(
                lambda: readings.of_effects(entry.problem, entry.design, **test),
                lambda words: results.display_effects(entry.design, words),
            )

    def _ask_for_effect(self) -> None:
        self._bench.tabs.setCurrentWidget(self._page)
        self._page.turn_to("terms")
        next(iter(self._page.boxes.values())).setFocus()

    def _display_design(self, entry: Entry) -> None:
        test = self._page.settings

        def judge() -> tuple[dict[str, Reading], str]:
            found = entry.diagnosed(**test)
            freedom = tables.freedom_words(found.estimates) if found.estimates else ""
            return readings.of_design(entry.problem, found), freedom

        self._show((entry.design, test), judge, has_model=entry.problem.model is not None)

    def _display_power(self) -> None:
        session, test = self._session, self._page.settings
        if (curve := self._current_curve) is None:
            is_tracing = session.is_busy and session.doing == _TRACING
            self._page.display(_WORKING if is_tracing else _NO_CURVE, has_model=True)
            return
        problem = None if session.faults else session.problem
        stated = problem.runs if problem is not None and problem.kind == "exact" else None
        self._show(
            (curve, test, stated),
            lambda: ({"power": readings.of_power(curve, stated, **test)}, ""),
            has_model=True,
        )

    def _show(self, question: tuple[object, ...], judge: _Judge, has_model: bool) -> None:
        """The last answer stays while only the settings have changed, so nothing flickers."""

        def deliver(answer: tuple[dict[str, Reading], str]) -> None:
            self._judged = _Judgement(question, *answer)
            self._display()

        if question != self._asked:
            self._asked = question
            self.worker.ask(judge, deliver)
        judged = self._judged
        if judged.question and judged.question[0] is question[0]:
            self._page.display(judged.views[self._page.view], has_model, judged.freedom)
        else:
            self._page.display(_WORKING, has_model)

    def _trace(self, again: bool) -> None:
        """It needs no valid number of runs, since it is the way to choose one."""
        session, document = self._session, self._session.project.document
        self._bench.tabs.setCurrentWidget(self._page)
        self._page.turn_to("power")

        def start(posed: Document, _: Problem | None = None) -> None:
            def work(task: Task[PowerCurve]) -> PowerCurve:
                if posed.problem is None:
                    raise ProblemError(posed.faults)
                return elbowroom.power_curve(posed.problem, stop=task.stop)

            def keep(curve: PowerCurve) -> None:
                self._traced = document, posed, curve

            session.start(_TRACING, work, keep)

        if self._current_curve is not None and not again:
            return
        if session.counts is not None and any(x.place == "design.runs" for x in session.faults):
            start(document.changed({_RUNS: session.counts.suggested}))
        else:
            session.with_problem(start)
