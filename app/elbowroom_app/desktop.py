"""Whether this machine can show a window. It uses the standard library alone: run.py loads it."""

from __future__ import annotations

import ctypes
import os
import shutil
import sys

# The system libraries that Qt's wheels link to, with the Debian package of each.
_ALWAYS = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11.so.6": "libx11-6",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libfreetype.so.6": "libfreetype6",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libzstd.so.1": "libzstd1",
}
_ON_SCREEN = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
IS_LINUX = sys.platform.startswith("linux")


def is_offscreen() -> bool:
    return os.environ.get("QT_QPA_PLATFORM", "").startswith(("offscreen", "minimal", "vnc"))


def has_display() -> bool:
    """Qt aborts the process if it finds none, so this must be asked first."""
    if not IS_LINUX or is_offscreen() or os.environ.get("WAYLAND_DISPLAY"):
        return True
    if not os.environ.get("DISPLAY"):
        return False
    xcb = _load("libxcb.so.1")
    if xcb is None:
        return True  # `missing_libraries` tells of that.
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed


def missing_libraries(on_screen: bool) -> dict[str, str]:
    """The libraries that Qt needs and cannot load, with their Debian packages."""
    needed = (_ALWAYS | _ON_SCREEN if on_screen else _ALWAYS) if IS_LINUX else {}
    return {library: package for library, package in needed.items() if _load(library) is None}


def install_advice(missing: dict[str, str]) -> str:
    """What is missing, and the one command that installs it."""
    if shutil.which("apt-get"):
        command = "sudo apt-get update && sudo apt-get install -y " + " ".join(missing.values())
    elif manager := next(filter(shutil.which, ("dnf", "zypper")), None):
        command = f"sudo {manager} install " + " ".join(f"'{name}()(64bit)'" for name in missing)
    elif shutil.which("pacman"):
        command = "sudo pacman -S --needed qt6-base"
    else:
        return f"Qt needs these system libraries. Install them first: {', '.join(missing)}"
    return f"Qt needs system libraries that are missing. Install them with:\n    {command}"


def _load(library: str) -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL(library)
    except OSError:
        return None
