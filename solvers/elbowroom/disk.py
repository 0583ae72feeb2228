"""The one place where a user's file is read or written."""

from __future__ import annotations

import io
import os
import re
import secrets
import shutil
import stat
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from elbowroom.errors import refusal

if sys.platform != "win32":
    import fcntl

FilePath = str | os.PathLike[str]

BACKSLASH_CURE = "In a Windows path, write / for each \\, or put the path in 'single quotes'."

_PIECE_BYTES = 1 << 20
_DRAFT_NAME = re.compile(r"\.elbowroom-[0-9a-f]{12}\.tmp")
# A draft is spared this long after it was last written, since a network drive may not share locks.
_GRACE_SECONDS = 600
# A folder with more files is cleared only once by a process: a study saves thousands into one.
_MANY_FILES = 500

_large_folders_cleared: set[Path] = set()


def read_bytes(path: FilePath, max_bytes: int) -> bytes:
    place, data = os.fspath(path), io.BytesIO()
    try:
        with open(path, "rb") as stream:
            # In pieces, because read(n) reserves n bytes however short the file is.
            size = os.fstat(stream.fileno()).st_size  # A pipe says 0.
            while size <= max_bytes and (piece := stream.read(_PIECE_BYTES)):
                data.write(piece)
                size = data.tell()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        cure = "Check the path."
        if not place.isprintable():  # TOML reads the \t of "data\table.csv" as a tab.
            place, cure = repr(place)[1:-1], BACKSLASH_CURE
        elif "\\" in place and os.sep == "/":
            cure = "Write / for each \\, which works on every system."
        elif isinstance(error, PermissionError):
            cure = "If it is open in Excel or another program, close it."
        raise refusal(place, f"it cannot be read ({reason})", cure) from None
    if size > max_bytes:
        raise refusal(
            place, f"it is larger than {max_bytes >> 20} MB", "Check that it is the file."
        )
    return data.getvalue()


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file whole or not at all, by renaming a draft beside it. Raises OSError."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    with suppress(FileNotFoundError):
        mode = os.stat(path).st_mode  # A loop of links fails here.
        if stat.S_ISCHR(mode) or stat.S_ISFIFO(mode):  # Such as /dev/stdout: never replace.
            Path(path).write_bytes(data)
            return
    target = Path(os.path.realpath(path))
    _clear_abandoned_drafts(target.parent)
    draft = target.with_name(f".elbowroom-{secrets.token_hex(6)}.tmp")
    try:
        with ExitStack() as until_renamed:
            with open(draft, "xb") as stream:
                _mark_in_use(stream.fileno(), until_renamed)
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _mark_in_use(descriptor: int, until: ExitStack) -> None:
    """Lock a draft until the stack closes or the process dies.

    Windows needs no lock, since it does not delete a file that is open.
    """
    if sys.platform != "win32":
        holder = os.dup(descriptor)
        until.callback(os.close, holder)
        with suppress(OSError):  # Some drives have no locks.
            fcntl.flock(holder, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _clear_abandoned_drafts(folder: Path) -> None:
    """Delete what killed saves have left. A failure to do so must not stop the present save."""
    if folder in _large_folders_cleared:
        return
    try:
        names = os.listdir(folder)
    except OSError:
        return
    if len(names) > _MANY_FILES:
        _large_folders_cleared.add(folder)
    for name in filter(_DRAFT_NAME.fullmatch, names):
        with suppress(OSError):
            _delete_if_abandoned(folder / name)


def _delete_if_abandoned(draft: Path) -> None:
    """Raises OSError if a save still has the draft in use."""
    status = draft.lstat()
    if not stat.S_ISREG(status.st_mode) or time.time() - status.st_mtime < _GRACE_SECONDS:
        return
    if sys.platform != "win32":
        with open(draft, "rb") as stream:
            fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
    draft.unlink()
