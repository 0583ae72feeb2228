"""Takes the outline in a map file, for the problem that is open or for a new one."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from elbowroom import Outline, ProblemError
from elbowroom.editing.map_files import MapFile, has_only_points, is_unsure_of_degrees
from elbowroom_app import dialogs
from elbowroom_app.model import outline_edits
from elbowroom_app.model.document import OUTLINE, Document
from elbowroom_app.model.outline_edits import SIDES
from elbowroom_app.model.project import Project
from elbowroom_app.window.commands.projects import Projects
from elbowroom_app.window.polygon_dialog import PolygonDialog
from elbowroom_app.window.session import Session
from elbowroom_app.window.workbench import Workbench

_HINT = (
    "Set the gap between runs and any margin from the edge, and choose how many. Then press Run."
)


class Maps:
    """`take_points` gets a file that has points and no polygon."""

    def __init__(
        self,
        session: Session,
        bench: Workbench,
        projects: Projects,
        take_points: Callable[[Path], None],
    ) -> None:
        self._take_points = take_points
        self._session, self._bench, self._projects = session, bench, projects
        bench.editor.region.map_asked.connect(self._ask)

    def take(self, path: Path, degrees: bool | None = None) -> None:
        sides = outline_edits.evident_sides(self._session.project.document) or SIDES
        has_problem = self._bench.isVisible()

        def read() -> MapFile | ProblemError:
            try:
                return MapFile(path, sides, degrees)
            except ProblemError as error:
                if is_unsure_of_degrees(error) or (has_problem and has_only_points(error)):
                    return error
                raise

        def deliver(found: MapFile | ProblemError) -> None:
            if isinstance(found, MapFile):
                self._choose_from(found)
            elif has_only_points(found):
                self._take_points(path)
            else:
                offers = {
                    "Longitude and latitude": partial(self.take, path, True),
                    "The factors' own units": partial(self.take, path, False),
                }
                self._session.say(f"What are the corners in {path.name}?", "notice", offers)

        self._projects.reader.ask(read, deliver)

    def _choose_from(self, found: MapFile) -> None:
        def use(only: Sequence[str], without: Sequence[str]) -> None:
            def read() -> tuple[Outline, Document]:
                outline = found.outline(only, without)
                return outline, outline_edits.on_a_map(outline)

            self._projects.reader.ask(read, lambda made: self._offer(found.path, *made))

        if len(found.polygons) == 1:
            use((), ())
            return
        stated = self._session.project.document.get(OUTLINE, {})
        is_again = stated.get("file") == os.path.realpath(found.path)
        before = [stated.get(key, ()) if is_again else () for key in ("only", "without")]
        dialog = PolygonDialog(self._bench.window(), found.path.name, found.polygons, *before)
        dialog.accepted.connect(lambda: use(dialog.only, dialog.without))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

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
            self._session.say(" ".join(document.get((*OUTLINE, "notices"), ())))

    def _place(self, path: Path, outline: Outline, sides: Sequence[str]) -> None:
        self._session.edit(
            f"loading {path.name}", lambda old: outline_edits.placing(old, outline, sides)
        )
        unit = "metres" if outline.degrees else outline.unit
        said = f"The factors {sides[0]} and {sides[1]} now take their ranges from {path.name}"
        said += f", in {unit}." if unit else "."
        self._session.say(" ".join([said, *outline.notices]))
