"""Selecting, moving and pinning runs by hand."""

from __future__ import annotations

from dataclasses import replace

from elbowroom import Design, ProblemError
from elbowroom.arrays import Floats
from elbowroom.editing import by_hand
from elbowroom.figures.views.lens import Lens
from elbowroom.solving.methods import takes_earlier_runs
from elbowroom_app.model.entry import Entry
from elbowroom_app.plots.design_view import DesignView
from elbowroom_app.results.run_table import RunTable
from elbowroom_app.runner import Background
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.session import Session


class Handling:
    def __init__(
        self, session: Session, commands: Actions, view: DesignView, table: RunTable
    ) -> None:
        self._session, self._commands = session, commands
        self.judge = Background(session)
        self.judge.failed.connect(session.fail)
        self._in_hand: Design | None = None
        self._explained: frozenset[int] = frozenset()
        view.canvas.selected.connect(session.select)
        table.selected.connect(session.select)
        view.canvas.dragged.connect(self._drag)
        view.canvas.nudged.connect(self._nudge)
        table.rows.typed.connect(self._type)
        commands.pin.triggered.connect(self._pin)
        commands.unpin.triggered.connect(lambda: self._set_pins("unpinning", frozenset()))
        session.changed.connect(self.offer)

    def offer(self) -> None:
        entry, chosen = self._movable(), self._chosen()
        is_pinned = entry is not None and chosen <= entry.pins
        obstacle = self._obstacle(entry, chosen) if entry and chosen and not is_pinned else ""
        self._commands.pin.setVisible(bool(chosen) and not obstacle)
        if obstacle and chosen != self._explained:
            self._session.noted.emit(f"These runs cannot be pinned: {obstacle}.")
        self._explained = chosen
        verb = "U&npin" if is_pinned else "Pi&n"
        self._commands.pin.setText(f"{verb} {len(chosen)} run{'s' * (len(chosen) > 1)}")
        shown = self._session.project.entry
        self._commands.unpin.setVisible(bool(shown and shown.pins) and not self._session.is_busy)

    def _obstacle(self, entry: Entry, rows: frozenset[int]) -> str:
        """Why Run could not solve the rest again, with these rows pinned too."""
        problem = self._session.problem
        if self._session.project.classic:
            return "a classical design is laid out whole, and not searched for"
        if problem is None or not entry.keeps_pins_in(problem):
            return "the factors, the earlier runs or the kind of result have changed since"
        if not takes_earlier_runs(problem.solver.method):
            return "the chosen method cannot search around them. Choose Automatic under Search"
        if entry.done + len(entry.pins | rows) >= problem.runs:
            return "no run would be left to search for"
        return ""

    def _movable(self) -> Entry | None:
        session, entry = self._session, self._session.project.entry
        is_at_rest = (
            not session.is_busy and session.replayed is None and session.plotted is not None
        )
        return entry if entry and is_at_rest and entry.design.weights is None else None

    def _chosen(self) -> frozenset[int]:
        entry, rows = self._movable(), self._session.selection
        return rows - set(range(entry.done)) if entry and rows else frozenset()

    def _design(self, entry: Entry) -> Design:
        """With the moves that are still being judged."""
        return entry.design if self.judge.is_idle or self._in_hand is None else self._in_hand

    def _drag(self, row: int, lens: Lens, place: Floats, is_dropped: bool) -> None:
        if (entry := self._movable()) is None or row < entry.done:
            self._session.noted.emit("Only the new runs of a finished design can be moved.")
            return
        target = by_hand.dragged(entry.problem, entry.design.points[row], lens, place)
        self._move(entry, {row: target}, is_dropped)

    def _nudge(self, factor: int, way: int) -> None:
        if (entry := self._movable()) and (rows := self._chosen()):
            problem, points = entry.problem, self._design(entry).points
            targets = {row: by_hand.stepped(problem, points[row], factor, way) for row in rows}
            self._move(entry, targets)

    def _type(self, row: int, name: str, text: str) -> None:
        if (entry := self._movable()) is None:
            return
        k, point = entry.design.factors.index(name), self._design(entry).points[row].copy()
        try:
            point[k] = by_hand.typed(entry.problem, row, k, text)
        except ProblemError as error:
            self._session.fail(error)
        else:
            self._move(entry, {row: point})

    def _move(self, entry: Entry, targets: dict[int, Floats], is_final: bool = True) -> None:
        session = self._session
        design = by_hand.moved(entry.problem, self._design(entry), targets)
        if any((design.points[row] != entry.design.points[row]).any() for row in entry.log.rows):
            session.noted.emit("A run with results stays. Type what it had in the run sheet.")
            return
        self._in_hand = design

        def show(moved: Entry) -> None:
            now = self._movable()
            if now is None or now.problem is not entry.problem:
                return
            session.selection = frozenset(targets)
            if not is_final or (design.points == now.design.points).all():
                session.preview = moved if not is_final else None
                session.changed.emit()
                return
            # An earlier move may have made the new entry while this one was being judged.
            moved = (
                replace(moved, number=now.number)
                if now.name == moved.name
                else session.history.numbered(moved)
            )
            session.revise("moving a run", lambda project: project.having(moved))

        self.judge.ask(lambda: entry.by_hand(design), show)

    def _pin(self) -> None:
        if (entry := self._movable()) and (rows := self._chosen()):
            is_pinned = rows <= entry.pins
            self._set_pins(
                "unpinning" if is_pinned else "pinning",
                entry.pins - rows if is_pinned else entry.pins | rows,
            )

    def _set_pins(self, name: str, pins: frozenset[int]) -> None:
        if entry := self._session.project.entry:
            self._session.revise(name, lambda project: project.having(replace(entry, pins=pins)))
