"""A copy of the unsaved work, which outlives a crash or a kill."""

from __future__ import annotations

import secrets
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from elbowroom_app.model.project import Project
from elbowroom_app.model.project_file import SUFFIX, save_project
from elbowroom_app.runner import Background
from elbowroom_app.window.session import Session

_DELAY = 1500  # Milliseconds from a change to its copy.


class Autosave(QObject):
    """Each window holds a lock beside its own copy. A copy whose lock is free is an orphan."""

    def __init__(self, session: Session, home: Path | None) -> None:
        super().__init__(session)
        self._session, self.writer = session, Background(self)
        self._written: Project | None = None
        self._has_warned = False
        self.path = home and home / "autosave" / f"{secrets.token_hex(6)}{SUFFIX}"
        self._lock: QLockFile | None = None
        self._timer = QTimer(self, singleShot=True, interval=_DELAY)
        self._timer.timeout.connect(self._write)
        self.writer.failed.connect(self._warn)
        session.changed.connect(self._note)

    def orphans(self) -> list[Path]:
        """The newest first."""
        found = []
        for path in self.path.parent.glob(f"*{SUFFIX}") if self.path else ():
            if path != self.path and (lock := _lock_of(path)).tryLock(0):
                lock.unlock()
                with suppress(OSError):
                    found.append((path.stat().st_mtime, path))
        return [path for _, path in sorted(found, reverse=True)]

    def adopt(self, orphan: Path) -> None:
        """Make it this window's own copy, so that the work is on disk throughout."""
        self.writer.abandon()
        with suppress(OSError):
            orphan.replace(self._claim())
        self._written = self._session.project

    def close(self, *, keep: bool) -> None:
        """`keep` leaves the unsaved work behind, for a user who has not been asked about it."""
        self._timer.stop()
        self.writer.abandon()
        project = self._wanted() if keep else None
        if self.path is not None and (project is not None or self._lock is not None):
            with suppress(OSError):
                _replace(self._claim(), project)
        if self._lock is not None:
            self._lock.unlock()
        self.path = None

    def _claim(self) -> Path:
        assert self.path is not None
        if self._lock is None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = _lock_of(self.path)
            self._lock.tryLock(0)
        return self.path

    def _wanted(self) -> Project | None:
        return self._session.project if self._session.history.is_modified else None

    def _note(self) -> None:
        if self.path and self._wanted() is not self._written and not self._timer.isActive():
            self._timer.start()

    def _write(self) -> None:
        project = self._written = self._wanted()
        try:
            path = self._claim()
        except OSError as error:
            self._warn(error)
            return

        self.writer.ask(lambda: _replace(path, project), lambda _: None)

    def _warn(self, error: Exception) -> None:
        if not self._has_warned:
            self._has_warned = True
            self._session.say(f"No autosave can be kept ({error}). Save your work often.")


def _replace(path: Path, project: Project | None) -> None:
    path.unlink(missing_ok=True) if project is None else save_project(project, path)


def _lock_of(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # It is stale only when its process has gone.
    return lock
