"""Run, Pause, Stop and Keep improving, and the other commands that end in a new design."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import elbowroom
from elbowroom import Design, Problem, Progress, Result
from elbowroom.analysis.derived import whole_cap
from elbowroom.design import with_blocks
from elbowroom.editing.pins import around_pins
from elbowroom.errors import refusal
from elbowroom.files.bench import with_blocks_in_turn
from elbowroom.names import KINDS, TITLES
from elbowroom.report import verdicts
from elbowroom_app.model.document import Document
from elbowroom_app.model.entry import Entry
from elbowroom_app.model.frames import Recording
from elbowroom_app.model.project import Classic
from elbowroom_app.task import Task
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.session import Session

Watch = Callable[[Progress], None]

_SHORTEST, _LONGEST = 5.0, 600.0  # Seconds of one more try.
_SURE = 1 - 1e-7


class Searches:
    def __init__(self, session: Session, commands: Actions) -> None:
        self._session, self._commands = session, commands
        self._tries = itertools.count(1)
        commands.pause.toggled.connect(self._pause)
        commands.stop.triggered.connect(self._stop)
        commands.improve.triggered.connect(self._improve)
        commands.whole_runs.triggered.connect(self._make_whole_runs)
        session.changed.connect(self.offer)
        session.runner.ticked.connect(self._leave_the_compiler)

    def offer(self) -> None:
        session, commands, entry = self._session, self._commands, self._session.entry
        is_idle = session.is_open and not session.is_busy
        is_current = entry is not None and not session.is_stale(entry) and not entry.violations
        commands.run.setText("&Re-solve the rest" if self._pinned() else "&Run")
        commands.stop.setEnabled(session.is_busy)
        commands.pause.setEnabled(session.recording is not None)
        commands.pause.setChecked(commands.pause.isChecked() and session.recording is not None)
        may_gain = (
            entry is not None and not entry.any_size and (entry.found.efficiency_bound or 0) < _SURE
        )
        commands.improve.setEnabled(bool(is_idle and is_current and may_gain))
        commands.whole_runs.setVisible(
            is_current and entry is not None and entry.design.weights is not None
        )
        commands.whole_runs.setEnabled(is_idle)

    def run(self) -> None:
        self._session.with_problem(
            self._make_classical if self._session.project.classic else self._run
        )

    def _pinned(self) -> Entry | None:
        """The entry on display, if it has pins that make sense in the problem as it is now."""
        entry, now = (
            self._session.project.entry,
            self._session.problem,
        )
        if entry is None or not entry.pins or now is None or self._session.project.classic:
            return None
        return entry if entry.keeps_pins_in(now) else None

    def _run(self, document: Document, problem: Problem) -> None:
        if (misfit := self._session.misfit) is not None:
            title, cure = TITLES[problem.solver.method], misfit.cure or {}
            offers = {"Change the result": partial(self._session.edit, "Result", cure)}
            words = f"The method “{title}” cannot be used: {misfit.why}."
            self._session.say(words, "fault", offers if cure else None)
            self._session.error = refusal("solver.method", misfit.why)  # For `gui --screenshot`.
            return
        pinned = self._pinned()

        def work(task: Task[Entry], watch: Watch) -> Entry:
            if pinned is not None:
                return _around_pins(document, problem, pinned, task, watch)
            result = _solve(problem, None, task, watch)
            return Entry.searched(document, _in_turn(result, problem.solver.seed))

        self._search(Recording(document, problem), work)

    def _improve(self) -> None:
        """From the design on display. Whole runs get more time, and weights a tighter bound."""
        session, old = self._session, self._session.project.entry
        if old is None:
            return
        spent = old.moments[-1].seconds if old.moments else 0
        solver = replace(old.problem.solver, method="auto", efficiency=None, time_limit=None)
        if old.design.weights is None:
            seed = (solver.seed + 1000 * old.number + next(self._tries)) % 2**63
            solver = replace(solver, seed=seed, time_limit=min(max(2 * spent, _SHORTEST), _LONGEST))

        def work(task: Task[Entry], watch: Watch) -> Entry:
            problem = replace(old.problem, solver=solver)
            if old.pins:
                return _around_pins(old.document, problem, old, task, watch)
            result = _solve(problem, old.design, task, watch)
            seed = old.document.get(("solver", "seed"), elbowroom.Solver().seed)
            return Entry.searched(old.document, _in_turn(result, seed))

        def keep(new: Entry, recording: Recording) -> None:
            before, after = old.found.efficiency_bound or 0, new.found.efficiency_bound or 0
            # For whole runs, a bound is news if it closes a tenth of the gap.
            is_surer = after > before + (0.1 * (1 - before) if new.design.weights is None else 1e-9)
            if old.yields_to(new.design, new.found.value) or is_surer:
                session.keep(replace(new, name=f"improved from {old.number}"), recording)
            else:
                seconds = recording.moments[-1].seconds - spent
                session.say(
                    f"Another {seconds:.1f} s found nothing better than design {old.number}."
                )

        self._search(Recording(old.document, old.problem, old.moments), work, keep)

    def _make_whole_runs(self) -> None:
        if (before := self._session.entry) is None:
            return
        changes: dict[Any, Any] = dict.fromkeys(
            [("design", "kind"), ("design", "limits"), ("solver", "method")]
        )
        changes["design", "max_per_point"] = whole_cap(before.problem)
        self._session.edit("making whole runs", changes)

        def search(document: Document, exact: Problem) -> None:
            def work(task: Task[Entry], watch: Watch) -> Entry:
                how: dict[str, Any] = {
                    "seed": exact.solver.seed,
                    "time_limit": exact.solver.time_limit,
                }
                result = elbowroom.whole_runs(
                    before.problem, before.design, **how, on_progress=watch, stop=task.stop
                )
                return Entry.searched(document, result, f"whole runs from {before.number}")

            self._search(Recording(document, exact), work)

        self._session.with_problem(search)

    def _make_classical(self, document: Document, problem: Problem) -> None:
        kind, runs, centres = self._session.project.classic or Classic()

        def work(_: Task[Entry]) -> Entry:
            made = elbowroom.classical_design(problem, kind, runs=runs, centre_runs=centres)
            design = with_blocks_in_turn(made.problem, made.design, problem.solver.seed)
            entry = Entry.brought(KINDS[kind], document, design, any_size=True)
            return replace(entry, remarks=tuple(verdicts.aliasing(made, most=6)))

        self._session.start("Making the design…", work, self._session.keep)

    def _search(
        self,
        recording: Recording,
        work: Callable[[Task[Entry], Watch], Entry],
        keep: Callable[[Entry, Recording], None] | None = None,
    ) -> None:
        session = self._session

        def recorded(task: Task[Entry]) -> Entry:
            def watch(progress: Progress) -> None:
                recording.take(progress)
                task.report(progress)

            entry = work(task, watch)
            return replace(entry, moments=recording.moments)

        def deliver(entry: Entry) -> None:
            session.recording = None
            recording.close()
            (keep or session.keep)(entry, recording)

        if not session.is_busy:
            session.recording, session.selection, session.replayed = recording, frozenset(), None
        session.start("Searching…", recorded, deliver)

    def _pause(self, is_paused: bool) -> None:
        self._commands.pause.setText("Res&ume" if is_paused else "&Pause")
        if (task := self._session.runner.task) is not None:
            task.is_paused = is_paused

    def _stop(self) -> None:
        self._session.runner.stop()

    def _leave_the_compiler(self, task: Task[Any]) -> None:
        """The compiler cannot be stopped, so a search that has nothing to lose is left behind."""
        has_design = task.latest is not None and task.latest.design is not None
        if task.stop.is_set() and task.is_compiling and not has_design:
            self._session.runner.drop()


def _in_turn(result: Result, seed: int) -> Result:
    """With the days that its sheet will have in random order, so that the window shows the same."""
    return replace(result, design=with_blocks_in_turn(result.problem, result.design, seed))


def _solve(problem: Problem, start: Design | None, task: Task[Entry], watch: Watch) -> Result:
    return elbowroom.solve(problem, start=start, on_progress=watch, stop=task.stop, every_step=True)


def _around_pins(
    document: Document, problem: Problem, pinned: Entry, task: Task[Entry], watch: Watch
) -> Entry:
    """It goes on from the pinned design, unless the runs that are free break a rule."""
    pinning = around_pins(problem, with_blocks(pinned.problem, pinned.design), pinned.pins)
    put_back = lru_cache(1)(pinning.put_back)  # The same design is news only once.

    def watch_in_place(progress: Progress) -> None:
        watch(replace(progress, design=progress.design and put_back(progress.design)))

    result = pinning.unpinned(_solve(pinning.rest, pinning.start, task, watch_in_place))
    entry = Entry.searched(document, result, f"around the pins of {pinned.number}")
    return replace(entry, pins=pinning.pins)
