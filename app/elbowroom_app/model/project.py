"""A problem with its designs and their results, and the history of every change to them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from elbowroom_app.model.document import Document
from elbowroom_app.model.entry import Entry

MOST_ROWS_KEPT = 50_000


class Classic(NamedTuple):
    """A classical design to make. None stands for each default."""

    kind: str = "full-factorial"
    runs: int | None = None
    centre_runs: int | None = None


@dataclass(frozen=True)
class Project:
    """`shown` is the number of the entry on display. With `classic`, Run makes that design.

    `checksum` is that of the project file as it was read, if the project came from one.
    """

    document: Document
    entries: tuple[Entry, ...] = ()
    shown: int | None = None
    classic: Classic | None = None
    checksum: bytes | None = field(default=None, compare=False)

    @property
    def entry(self) -> Entry | None:
        return next((entry for entry in self.entries if entry.number == self.shown), None)

    def numbered(self, number: int) -> Entry:
        return next(entry for entry in self.entries if entry.number == number)

    def having(self, entry: Entry) -> Project:
        """With `entry` on display, in the place of any that has its number."""
        others = [other for other in self.entries if other.number != entry.number]
        entries = sorted([*others, entry], key=lambda each: each.number)
        return replace(self, entries=tuple(entries), shown=entry.number)

    def without(self, numbers: set[int]) -> Project:
        entries = tuple(entry for entry in self.entries if entry.number not in numbers)
        last = entries[-1].number if entries else None
        return replace(self, entries=entries, shown=last if self.shown in numbers else self.shown)


class _Step(NamedTuple):
    name: str
    project: Project
    gesture: object = None


class History:
    """Every edit passes through here, with a name, and can be undone.

    A design that a search finds is not an edit: it joins every step, so undoing never loses it.
    """

    def __init__(self, project: Project, *, is_saved: bool = True) -> None:
        self._done, self._undone = [_Step("", project)], list[_Step]()
        self._saved = project if is_saved else None
        self._last_number = max((entry.number for entry in project.entries), default=0)

    @property
    def project(self) -> Project:
        return self._done[-1].project

    @property
    def is_modified(self) -> bool:
        return self._saved is None or replace(self._saved, shown=self.project.shown) != self.project

    @property
    def undo_name(self) -> str:
        """The name of the step that `undo` would take back; empty if there is none."""
        return self._done[-1].name

    @property
    def redo_name(self) -> str:
        return self._undone[-1].name if self._undone else ""

    def edit(self, name: str, change: Callable[[Project], Project], gesture: object = None) -> None:
        """Edits of one `gesture`, such as keystrokes in a field, merge into one step.

        Each of them changes the project as it was before the first.
        """
        goes_on = gesture is not None and self._done[-1].gesture == gesture and not self._undone
        if goes_on:
            shown = self._done.pop().project.shown
            self.show(shown)
        project = change(self.project)
        if project != self.project:
            self._done.append(_Step(name, project, gesture))
            self._undone.clear()

    def numbered(self, entry: Entry) -> Entry:
        self._last_number += 1
        return replace(entry, number=self._last_number)

    def keep(self, entry: Entry) -> Entry:
        """Of huge designs from stopped searches alike, only the best and the last stay."""
        entry = self.numbered(entry)
        alike = [
            x for x in self.project.entries if _is_unfinished(x) and x.document == entry.document
        ]
        best = entry
        for other in alike:
            best = other if best.yields_to(other.design, other.found.value) else best
        outdone = {other.number for other in alike if other is not best}
        for steps in (self._done, self._undone):
            steps[:] = [_Step(x.name, x.project.without(outdone).having(entry)) for x in steps]
        return entry

    def show(self, number: int | None) -> None:
        self._done[-1] = self._done[-1]._replace(project=replace(self.project, shown=number))

    def relabel(self, entries: Mapping[Entry, Entry]) -> None:
        """Put these in the place of their keys. It follows from an edit, and is not one itself."""
        now = tuple(entries.get(entry, entry) for entry in self.project.entries)
        self._done[-1] = self._done[-1]._replace(project=replace(self.project, entries=now))

    def mark_saved(self, project: Project) -> None:
        self._saved = project
        self._done[-1] = self._done[-1]._replace(gesture=None)

    def undo(self) -> None:
        if len(self._done) > 1:
            self._undone.append(self._done.pop())

    def redo(self) -> None:
        if self._undone:
            self._done.append(self._undone.pop())


def _is_unfinished(entry: Entry) -> bool:
    """Weights that are still spread over every candidate, at up to 100 MB for each design."""
    is_stopped = entry.result is not None and entry.result.stop_reason == "stopped"
    return is_stopped and len(entry.design) > MOST_ROWS_KEPT
