"""Gathers the licence of everything that is in the frozen program."""

from __future__ import annotations

import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
_QT = ("pyside6_essentials", "shiboken6")
_QT_TEXTS = Path(__file__).with_name("qt-licences")
_PYPROJ_TEXTS = Path(__file__).with_name("pyproj-licences")
_PREFACE = """\
Elbowroom is under the MIT licence, in LICENSE.txt. It includes the software below, unchanged.
Each folder here holds the terms of one part.

Qt, PySide6 and Shiboken are used under the LGPL version 3, and GEOS (in shapely) under the LGPL
version 2.1. They are separate shared libraries, which you may replace. Their sources are at
https://download.qt.io/official_releases/ and https://libgeos.org/. The notices of the parts of Qt
that others wrote are in Qt-third-party.

PROJ (in pyproj) comes with a database of coordinate systems. Most are from the EPSG Dataset, which
IOGP owns, and whose terms of use are at https://epsg.org/terms-of-use.html. The notices of the
libraries that pyproj brings along, as the Debian project compiled them, are in pyproj-third-party.

"""


def gather(folder: Path, sources: Iterable[str]) -> None:
    """`sources` are the files that were frozen, where they lie on this computer."""
    frozen = {Path(source).resolve() for source in sources}
    parts = {f"Python-{platform.python_version()}": [_python_licence()]}
    for package in metadata.distributions():
        files = {Path(str(file.locate())).resolve(): file for file in package.files or ()}
        name = package.name.lower().replace("-", "_")
        if name != "elbowroom" and not frozen.isdisjoint(files):
            texts = [
                path
                for path, file in files.items()
                if _LICENCE_FILE.search(file.name) and file.suffix not in (".py", ".pyc")
            ]
            if name in _QT:  # Its wheels name their licence, and do not carry it.
                texts += _QT_TEXTS.glob("*.txt")
            parts[f"{package.name}-{package.version}"] = texts
    parts["Qt-third-party"] = sorted((_QT_TEXTS / "third-party").iterdir())
    parts["pyproj-third-party"] = sorted(_PYPROJ_TEXTS.iterdir())
    parts |= _system_licences(frozen)
    for part, texts in parts.items():
        if not texts:
            raise FileNotFoundError(f"{part} is in the build, and its licence was not found")
        (folder / part).mkdir(parents=True)
        for text in texts:
            target = folder / part / text.name
            for parent in text.parents:
                if target.exists():
                    target = target.with_name(f"{parent.name}-{target.name}")
            shutil.copyfile(text, target)
    listing = "".join(f"{part}\n" for part in sorted(parts, key=str.casefold))
    (folder / "README.txt").write_text(_PREFACE + listing, encoding="utf-8")


def _python_licence() -> Path:
    places = (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix))
    for place in places:
        if (place / "LICENSE.txt").is_file():
            return place / "LICENSE.txt"
    raise FileNotFoundError(f"Python's LICENSE.txt is in neither {places[0]} nor {places[1]}")


def _system_licences(frozen: set[Path]) -> dict[str, list[Path]]:
    """Those of the Linux distribution's libraries, as its package manager knows them."""
    if sys.platform != "linux":
        return {}
    libraries = [
        path
        for path in frozen
        if path.is_relative_to("/usr")
        and not any(path.is_relative_to(own) for own in (sys.prefix, sysconfig.get_path("stdlib")))
        and re.match(r"lib(?!python).*\.so", path.name)
    ]
    if not shutil.which("dpkg-query"):
        print("Add the licences of these before you share the build:", *libraries, file=sys.stderr)
        return {}
    parts = {}
    for library in libraries:
        # dpkg may know the file as /lib/... or as /usr/lib/...
        command = ["dpkg-query", "--search", f"*/{library.parent.name}/{library.name}"]
        owner = subprocess.run(command, capture_output=True, text=True).stdout.partition(":")[0]
        notice = Path("/usr/share/doc", owner, "copyright")
        parts[owner or library.name] = [notice, *_cited_by(notice)] if notice.is_file() else []
    return parts


def _cited_by(notice: Path) -> list[Path]:
    names = re.findall(r"/usr/share/common-licenses/[\w.-]*\w", notice.read_text(errors="replace"))
    return [Path(name) for name in sorted(set(names)) if Path(name).is_file()]
