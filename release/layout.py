"""The names and places of what is built."""

from __future__ import annotations

import platform
import sys
from pathlib import Path

from elbowroom.version import VERSION

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "build"
FOLDER = ROOT / "dist" / "Elbowroom"

# Windows and macOS ignore case, so the two cannot be Elbowroom and elbowroom.
CONSOLE, WINDOWED = "elbowroom", "elbowroom-gui"
APP = "Elbowroom.app"

_SYSTEM = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
_ENDING = "zip" if sys.platform == "win32" else "tar.gz"
ARCHIVE = FOLDER.with_name(f"elbowroom-{VERSION}-{_SYSTEM}-{platform.machine().lower()}.{_ENDING}")


def executable(folder: Path, name: str) -> Path:
    """Where the executable `name` is in an unpacked `folder`."""
    if sys.platform == "darwin":
        return folder / APP / "Contents" / "MacOS" / name
    return folder / (f"{name}.exe" if sys.platform == "win32" else name)
