"""The one place where a user's file is read or written."""

from __future__ import annotations

import os
import secrets
import shutil
import stat
from contextlib import suppress
from pathlib import Path

from elbowroom.errors import refusal

FilePath = str | os.PathLike[str]

BACKSLASH_CURE = "In a Windows path, write / for each \\, or put the path in 'single quotes'."


def read_bytes(path: FilePath, max_bytes: int) -> bytes:
    place = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            data = stream.read(max_bytes + 1)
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
    if len(data) > max_bytes:
        raise refusal(
            place, f"it is larger than {max_bytes >> 20} MB", "Check that it is the file."
        )
    return data


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file whole or not at all. Raises OSError."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    with suppress(FileNotFoundError):
        mode = os.stat(path).st_mode  # A loop of links fails here.
        if stat.S_ISCHR(mode) or stat.S_ISFIFO(mode):  # Such as /dev/stdout: never replace.
            Path(path).write_bytes(data)
            return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as stream:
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
