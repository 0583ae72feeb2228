"""What the frozen program leaves out. An entry is (name in the build, source, kind)."""

from __future__ import annotations

import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import PurePath

Entry = tuple[str, str, str]

UNUSED_MODULES = [
    *("pip", "pkg_resources", "setuptools", "tkinter", "readline", "curses"),
    *("ssl", "_ssl", "_hashlib"),  # There is no network. hashlib has its own SHA-256.
    *(f"PySide6.Qt{name}" for name in ("DBus", "Network", "Test", "UiTools", "PrintSupport")),
    *(f"pyqtgraph.{name}" for name in ("examples", "flowchart", "jupyter", "opengl")),
    *("numba.np.ufunc.omppool", "numba.np.ufunc.tbbpool", "numba.pycc", "numba.tests"),
]

_UNUSED_FILES = re.compile(
    r"""
    PySide6/(Qt/)?translations/
    | PySide6/opengl32sw
    | PySide6/(Qt/)?plugins/(
        egldeviceintegrations | generic | networkinformation | tls | xcbglintegrations
        | wayland-graphics-integration
        | imageformats/(?!(lib)?q(svg|ico|jpeg)\.)
        | platforminputcontexts/.*virtualkeyboard
        | platforms/(lib)?q(eglfs|linuxfb|minimalegl|vkkhrdisplay|vnc|direct2d)
        | platformthemes/libqgtk3
    )
    """,
    re.VERBOSE,
)
# These must match the computer's own fonts, drivers and desktop, and every desktop has them.
_HOST_LIBRARIES = re.compile(
    r"lib(stdc\+\+|gcc_s|X11|X11-xcb|dbus-1|fontconfig|freetype|glib-2\.0|gthread-2\.0)\.so"
)


def trimmed(entries: list[Entry]) -> list[Entry]:
    kept = [
        entry
        for entry in entries
        if not _UNUSED_FILES.match(PurePath(entry[0]).as_posix())
        and not _HOST_LIBRARIES.match(entry[0])
    ]
    return without_orphans(kept, _linked_libraries) if sys.platform == "linux" else kept


def without_orphans(entries: list[Entry], linked: Callable[[str], list[str]]) -> list[Entry]:
    """Drop the libraries of Qt and of the system that nothing links to any more."""

    def is_optional(name: str, kind: str) -> bool:
        is_shared = PurePath(name).parent.as_posix() in (".", "PySide6/Qt/lib")
        return kind in ("BINARY", "SYMLINK") and is_shared and not name.startswith("libpython")

    binaries = [entry for entry in entries if entry[2] in ("BINARY", "EXTENSION")]
    sources = {PurePath(name).name: source for name, source, _ in binaries}
    waiting = [source for name, source, kind in binaries if not is_optional(name, kind)]
    needed: set[str] = set()
    while waiting:
        found = (set(linked(waiting.pop())) & sources.keys()) - needed
        needed |= found
        waiting += [sources[name] for name in found]
    return [
        (name, source, kind)
        for name, source, kind in entries
        if not is_optional(name, kind) or PurePath(name).name in needed
    ]


def _linked_libraries(path: str) -> list[str]:
    headers = subprocess.run(["objdump", "-p", path], capture_output=True, text=True, check=True)
    return re.findall(r"NEEDED\s+(\S+)", headers.stdout)
