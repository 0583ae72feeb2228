"""Takes the outline in a map file, for the problem that is open or for a new one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from elbowroom import Outline, ProblemError, load_outline
from elbowroom.files.outline_file import UNSURE_OF_DEGREES
from elbowroom_app import dialogs
from elbowroom_app.model import outline_edits
from elbowroom_app.model.document import Document
from elbowroom_app.model.outline_edits import SIDES
from elbowroom_app.model.project import Project
from elbowroom_app.window.commands.projects import Projects
from elbowroom_app.window.session import Session
from elbowroom_app.window.workbench import Workbench

_HINT = (
    "Set the gap between runs and any margin from the edge, and choose how many. Then press Run."
)


class Maps:
    def __init__(self, session: Session, bench: Workbench, projects: Projects) -> None:
        self._session, self._bench, self._projects = session, bench, projects
        bench.editor.region.map_asked.connect(self._ask)

    def take(self, path: Path, degrees: bool | None = None) -> None:
        sides = outline_edits.evident_sides(self._session.project.document) or SIDES

        def read() -> tuple[Outline, Document] | None:
            try:
                outline = load_outline(path, sides, degrees=degrees)
            except ProblemError as error:
                if error.faults[0].message == UNSURE_OF_DEGREES:
                    return None
                raise
            return outline, outline_edits.on_a_map(outline)

        def deliver(found: tuple[Outline, Document] | None) -> None:
            if found is None:
                offers = {
                    "Longitude and latitude": partial(self.take, path, True),
                    "The factors' own units": partial(self.take, path, False),
                }
                self._session.say(f"What are the corners in {path.name}?", "notice", offers)
            else:
                self._offer(path, *found)

        self._projects.reader.ask(read, deliver)

    def _ask(self) -> None:
        if path := dialogs.file_to_open(self._bench, "Outline", dialogs.MAPS):
            self.take(path)

    def _offer(self, path: Path, outline: Outline, fresh: Document) -> None:
        document = self._session.project.document
        if not self._bench.isVisible():
            self._begin(fresh)
        elif sides := outline_edits.evident_sides(document):
            self._place(path, outline, sides)
        else:
            names, offers = outline_edits.numeric_factors(document), {}
            if len(names) > 1:
                offers[f"{names[0]} and {names[1]}"] = partial(
                    self._place, path, outline, names[:2]
                )
            offers["New factors east and north"] = partial(self._place, path, outline, SIDES)
            offers["A new problem"] = partial(self._begin, fresh)
            self._session.say(f"What is the outline in {path.name} for?", "notice", offers)

    def _begin(self, document: Document) -> None:
        if self._projects.may_leave():
            self._session.open(Project(document), None, is_saved=False)
            self._bench.hint = _HINT
            self._bench.display()

    def _place(self, path: Path, outline: Outline, sides: Sequence[str]) -> None:
        self._session.edit(
            f"loading {path.name}", lambda old: outline_edits.placing(old, outline, sides)
        )
        unit = "metres" if outline.degrees else outline.unit
        self._session.say(
            f"The factors {sides[0]} and {sides[1]} now take their ranges from {path.name}"
            + (f", in {unit}." if unit else ".")
        )
