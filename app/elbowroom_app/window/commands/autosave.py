"""A copy of the unsaved work, which outlives a crash or a kill."""

from __future__ import annotations

import secrets
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QLockFile, QObject, QTimer

from elbowroom import Design
from elbowroom_app.model.entry import Entry
from elbowroom_app.model.frames import Recording
from elbowroom_app.model.project import MOST_ROWS_KEPT, Project
from elbowroom_app.model.storage.project_file import SUFFIX, save_project
from elbowroom_app.runner import Background
from elbowroom_app.window.session import Session

_DELAY = 1500  # Milliseconds from a change to its copy.
_RETRY_DELAY = 5000  # And from a failure to the next try.
_LOCK_SUFFIX = ".lock"
_WARNING = "No autosave can be kept"


class _Work(NamedTuple):
    """What a crash would lose: a project, and the `best` design of a `search` that is running."""

    project: Project
    search: Recording | None = None
    best: Design | None = None

    def as_project(self) -> Project:
        if self.search is None or self.best is None:
            return self.project
        number = 1 + max((entry.number for entry in self.project.entries), default=0)
        return self.project.having(replace(Entry.unfinished(self.search, self.best), number=number))


class Autosave(QObject):
    """Each window holds a lock beside its own copy. A copy whose lock is free is an orphan."""

    def __init__(self, session: Session, home: Path | None) -> None:
        super().__init__(session)
        self._session, self.writer = session, Background(self)
        self._written: _Work | None = None
        self._must_retry = self._has_warned = self._is_warning_shown = False
        self.path = home and home / "autosave" / f"{secrets.token_hex(6)}{SUFFIX}"
        self._lock: QLockFile | None = None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._write)
        self.writer.failed.connect(self._fail)
        self.writer.ended.connect(self._schedule)
        session.changed.connect(self._schedule)
        session.runner.ticked.connect(self._schedule)
        session.said.connect(self._note_message)

    def orphans(self) -> list[Path]:
        """The newest first. The locks that killed windows have left are deleted on the way."""
        if self.path is None:
            return []
        folder, found = self.path.parent, []
        files = [*folder.glob(f"*{SUFFIX}"), *folder.glob(f"*{_LOCK_SUFFIX}")]
        for path in {file.with_suffix(SUFFIX) for file in files} - {self.path}:
            if not _is_held(path):
                with suppress(OSError):
                    found.append((path.stat().st_mtime, path))
        return [path for _, path in sorted(found, reverse=True)]

    def adopt(self, orphan: Path) -> None:
        """Make it this window's own copy, so that the work is on disk throughout."""
        self.writer.abandon()
        with suppress(OSError):
            orphan.replace(self._claim())
        self._written = None  # It is written afresh in any case, in case that failed.
        self._schedule()

    def close(self, *, keep: bool) -> None:
        """`keep` leaves the unsaved work behind, for a user who has not been asked about it."""
        self._timer.stop()
        self.writer.abandon()
        work = self._unsaved() if keep else None
        if self.path is not None and (work is not None or self._lock is not None):
            with suppress(OSError):
                _replace(self._claim(), work)
        if self._lock is not None:
            self._lock.unlock()
        self.path = None

    def _claim(self) -> Path:
        """Make the folder and try for the lock, if either is missing. Raises OSError."""
        assert self.path is not None
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if self._lock is None:
            self._lock = _lock_of(self.path)
        if not self._has_lock():
            self._lock.unlock()
            self._lock.tryLock(0)
        return self.path

    def _has_lock(self) -> bool:
        lock = self._lock
        return lock is not None and lock.isLocked() and Path(lock.fileName()).exists()

    def _unsaved(self) -> _Work | None:
        """Weights that are still spread over a huge set of candidates take too long to copy."""
        session, search = self._session, self._session.recording
        best = None if search is None else search.design
        if best is not None and len(best) <= MOST_ROWS_KEPT:
            return _Work(session.project, search, best)
        return _Work(session.project) if session.history.is_modified else None

    def _schedule(self) -> None:
        if self.path is None or self._timer.isActive() or not self.writer.is_idle:
            return
        if self._must_retry:
            self._timer.start(_RETRY_DELAY)
        elif not _is_same(self._unsaved(), self._written):
            self._timer.start(_DELAY)

    def _write(self) -> None:
        work = self._unsaved()
        try:
            path = self._claim()
        except OSError as error:
            self._fail(error)
            self._schedule()
            return

        def succeed(_: None) -> None:
            # Without the lock, another window could take the copy for an orphan and remove it.
            self._written, self._must_retry = work, not self._has_lock()
            self._has_warned = False
            if self._is_warning_shown:
                self._session.say("")

        self.writer.ask(lambda: _replace(path, work), succeed)

    def _fail(self, error: Exception) -> None:
        self._must_retry = True
        if not self._has_warned:
            self._has_warned = True
            cause = getattr(error, "strerror", None) or error
            self._session.say(
                f"{_WARNING} in {self.path and self.path.parent} ({cause}). Elbowroom keeps "
                "trying. Until then, save your work often."
            )

    def _note_message(self, text: str) -> None:
        self._is_warning_shown = text.startswith(_WARNING)


def _is_same(one: _Work | None, other: _Work | None) -> bool:
    """By identity, which is quick: projects and designs are replaced, never changed."""
    if one is None or other is None:
        return one is other
    return one.project is other.project and one.best is other.best


def _replace(path: Path, work: _Work | None) -> None:
    if work is None:
        path.unlink(missing_ok=True)
    else:
        save_project(work.as_project(), path)


def _lock_of(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(_LOCK_SUFFIX)))
    lock.setStaleLockTime(0)  # It is stale only when its process has gone.
    return lock


def _is_held(path: Path) -> bool:
    """Whether a living window has this copy's lock. On a full disk none can be made to try it."""
    lock = _lock_of(path)
    if lock.tryLock(0):
        lock.unlock()
        return False
    return lock.error() == QLockFile.LockError.LockFailedError
