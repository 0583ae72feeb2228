"""Beginning, opening, saving and recovering a project."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from elbowroom import Fault, ProblemError
from elbowroom_app import dialogs
from elbowroom_app.model.project import Project
from elbowroom_app.model.storage.project_file import (
    SUFFIX,
    free_name_beside,
    has_changed,
    is_project,
    is_study,
    load_project,
    open_any,
    save_project,
)
from elbowroom_app.runner import Background
from elbowroom_app.widgets import Banner
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.commands.autosave import Autosave
from elbowroom_app.window.preferences import Preferences
from elbowroom_app.window.session import Session
from elbowroom_resources import FIRST_EXAMPLE


class Projects(QObject):
    recent_changed = Signal()
    study_asked = Signal(object)

    def __init__(
        self, window: QWidget, session: Session, commands: Actions, kept: Preferences
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._kept = window, session, kept
        self.reader, self.autosave = Background(self), Autosave(session, kept.home)
        self.recovery = Banner("Unsaved work")
        self._checksum: bytes | None = None  # Of the file, as this window last read or wrote it.
        self.reader.failed.connect(session.fail)
        commands.open.triggered.connect(self._ask_to_open)
        commands.save.triggered.connect(self.save)
        commands.save_as.triggered.connect(self._save_as)

    @property
    def name(self) -> str:
        session = self._session
        if session.path is not None and is_project(session.path):
            return session.path.stem
        return str(session.project.document.get(("title",), "Untitled"))

    def may_leave(self) -> bool:
        """Whether the work is saved, or the user lets it go."""
        question = "A search is running, and its design would be lost. Leave it?"
        if self._session.recording is not None and not dialogs.confirm(self._window, question):
            return False
        if not self._session.history.is_modified:
            return True
        answer = dialogs.save_first(self._window, f"“{self.name}”")
        return self.save() if answer else answer is not None

    def open(self, path: Path) -> None:
        def read() -> Project:
            try:
                return open_any(path)
            except ProblemError as error:
                raise ProblemError(
                    [Fault("", f"{path.name} was not opened."), *error.faults]
                ) from None

        def adopt(project: Project) -> None:
            if not self.may_leave():
                return
            if is_project(path) and has_changed(path, project.checksum):
                self.open(path)  # The work in hand may just have been saved to this very file.
            else:
                self.adopt(project, path)

        if is_study(path):
            self.study_asked.emit(path)
        else:
            self.reader.ask(read, adopt)

    def adopt(self, project: Project, path: Path) -> None:
        is_example = path.resolve().parent == FIRST_EXAMPLE.resolve().parent
        self._session.open(project, Path(path.name) if is_example else path)
        if notices := project.document.notices:
            self._session.say("\n".join(notices))
        self._checksum = project.checksum
        if not is_example:
            self._remember(path)

    def save(self) -> bool:
        path = self._session.path
        return self._save_to(path) if path is not None and is_project(path) else self._save_as()

    def suggestion(self, suffix: str) -> Path:
        """Beside the project, or else in the folder that was last used."""
        path = self._session.path or Path("design")
        if path.parent == Path() and (recent := self._kept.recent):
            path = recent[0].parent / path
        return path.with_suffix(suffix)

    def write(self, path: Path, save: Callable[[Path], None]) -> bool:
        try:
            save(path)
        except OSError as error:
            text = f"{path} cannot be written ({error.strerror}). Choose another place."
            self._session.say(text, "fault")
            return False
        except ProblemError as error:
            self._session.fail(error)
            return False
        self._session.say("")
        self._session.noted.emit(f"Wrote {path}")
        return True

    def offer_recovery(self) -> None:
        session, orphans = self._session, self.autosave.orphans()

        def restore(project: Project) -> None:
            if self.may_leave():
                session.open(project, None, is_saved=False)
                self.autosave.adopt(orphans[0])

        def discard() -> None:
            with suppress(OSError):
                orphans[0].unlink()
                self.offer_recovery()

        if orphans:
            when = time.strftime("%Y-%m-%d at %H:%M", time.localtime(orphans[0].stat().st_mtime))
            self.recovery.say(
                f"Elbowroom was closed before your work was saved. A copy was kept on {when}.",
                "notice",
                {
                    "Restore it": lambda: self.reader.ask(
                        lambda: load_project(orphans[0]), restore
                    ),
                    "Discard it": discard,
                },
            )

    def _ask_to_open(self) -> None:
        if path := dialogs.file_to_open(self._window, "Open", dialogs.OPENED):
            self.open(path)

    def _save_as(self) -> bool:
        path = dialogs.file_to_save(self._window, "Save the project", self.suggestion(SUFFIX))
        return path is not None and self._save_to(path)

    def _save_to(self, path: Path) -> bool:
        if not (self._is_own_file(path) and has_changed(path, self._checksum)):
            return self._write_project(path)
        keeps_both = dialogs.keep_both(self._window, path, free_name_beside(path))
        if keeps_both is None:
            return False
        if not keeps_both:
            return self._write_project(path)
        spare = free_name_beside(path)  # The name that was offered may have been taken since.
        if not self._write_project(spare):
            return False
        self._session.say(f"Your work is now in “{spare.name}”. “{path.name}” was left as it was.")
        return True

    def _is_own_file(self, path: Path) -> bool:
        try:
            return self._session.path is not None and path.samefile(self._session.path)
        except OSError:
            return False

    def _write_project(self, path: Path) -> bool:
        session, project = self._session, self._session.project

        def save(to: Path) -> None:
            self._checksum = save_project(project, to)

        if not self.write(path, save):
            return False
        session.path = path
        session.history.mark_saved(project)
        self._remember(path)
        session.changed.emit()
        return True

    def _remember(self, path: Path) -> None:
        self._kept.remember(path)
        self.recent_changed.emit()
