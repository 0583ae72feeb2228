"""Keeping a design somewhere else when its file cannot be written."""

from __future__ import annotations

import errno
import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from elbowroom.disk import FilePath
from elbowroom.errors import ProblemError, refusal

# What Windows and network drives report of a file that another program holds open.
_LOCKED = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)


def save_elsewhere(name: str, folder: Path, save: Callable[[Path], None]) -> str:
    """Save under a new name like `name`, and say where. The answer is empty if nowhere will do.

    `folder` is tried first, then the temporary and the home folder, which may be on other disks.
    """
    for place in (folder.absolute, tempfile.gettempdir, Path.home):
        with suppress(OSError, RuntimeError):  # The latter if the user has no home folder.
            # Not with mkstemp, which on Windows tries 2^31 names in a folder that denies writes.
            stem = f"{Path(name).stem[:40]}-saved-{secrets.token_hex(4)}"
            spare = Path(place(), stem + Path(name).suffix)
            spare.touch(0o600, exist_ok=False)
            try:
                save(spare)
            except OSError:
                spare.unlink()
            else:
                return f"It was saved as {spare} instead."
    return ""


def advice_on(error: OSError) -> str:
    if error.errno in _LOCKED:
        return "If it is open in Excel or another program, close it."
    return "Make room on the disk." if error.errno == errno.ENOSPC else "Choose another place."


def not_written(path: FilePath, error: OSError) -> ProblemError:
    """The failure as a user is told of it. The error's notes name any fallback file."""
    cure = " ".join([advice_on(error), *getattr(error, "__notes__", ())])
    return refusal(os.fspath(path), f"it cannot be written ({error.strerror})", cure)
