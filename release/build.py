"""Freezes Elbowroom, lays the folder out for its user, and packs it: `python3 run.py build`."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import elbowroom_resources
from elbowroom.version import VERSION
from release.kernels import compile_kernels
from release.layout import APP, ARCHIVE, CONSOLE, FOLDER, ROOT, WINDOWED, WORK, executable

_FROZEN = WORK / "frozen"
_README = """\
Elbowroom {version} plans experiments under constraints.

Double-click {window} to open the window. In a terminal, {console} --help lists the commands.
Keep this folder together. It can be anywhere, and needs no Python.

examples   problems to open or to copy
manual     the pages of the Help menu; install.md tells of this folder
licences   the terms of the software that Elbowroom includes
"""


def freeze() -> None:
    places = ["--distpath", str(_FROZEN), "--workpath", str(WORK / "pyinstaller")]
    command = [sys.executable, "-m", "PyInstaller", "--noconfirm", "--log-level", "WARN", *places]
    if subprocess.call([*command, str(ROOT / "build.spec")]):
        sys.exit("PyInstaller failed, for the reason above.")


def lay_out() -> None:
    if FOLDER.exists():
        shutil.rmtree(FOLDER)
    if sys.platform == "darwin":
        FOLDER.mkdir(parents=True)
        shutil.move(_FROZEN / APP, FOLDER)
        (FOLDER / CONSOLE).symlink_to(executable(Path(), CONSOLE))
    else:
        FOLDER.parent.mkdir(exist_ok=True)
        shutil.move(_FROZEN / FOLDER.name, FOLDER)
    if sys.platform == "linux":
        shutil.copytree(ROOT / "release" / "linux", FOLDER, dirs_exist_ok=True)
        shutil.copy(WORK / "elbowroom.png", FOLDER)
        # Here the two differ only in name, and the archive holds a hard link in no space.
        (FOLDER / WINDOWED).unlink()
        (FOLDER / WINDOWED).hardlink_to(FOLDER / CONSOLE)
    shutil.copytree(elbowroom_resources.FIRST_EXAMPLE.parent, FOLDER / "examples")
    shutil.copytree(elbowroom_resources.manual(), FOLDER / "manual")
    shutil.copytree(WORK / "licences", FOLDER / "licences")
    shutil.copy(ROOT / "LICENSE", FOLDER / "LICENSE.txt")
    window = APP if sys.platform == "darwin" else executable(FOLDER, WINDOWED).name
    text = _README.format(version=VERSION, window=window, console=CONSOLE)
    (FOLDER / "README.txt").write_text(text, encoding="utf-8")


def pack() -> None:
    """A failed build leaves an earlier archive as it was."""
    draft = WORK / ARCHIVE.name
    if draft.suffix == ".zip":
        shutil.make_archive(str(draft.with_suffix("")), "zip", FOLDER.parent, FOLDER.name)
    else:
        with tarfile.open(draft, "w:gz", compresslevel=6) as archive:
            archive.add(FOLDER, FOLDER.name, filter=_for_anyone)
    draft.replace(ARCHIVE)


def _for_anyone(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    member.mode = 0o755 if member.mode & 0o100 else 0o644
    return member


if __name__ == "__main__":
    print("Compiling the kernels, and freezing Elbowroom. This takes minutes.", file=sys.stderr)
    compile_kernels()
    freeze()
    lay_out()
    pack()
    print(f"Built {FOLDER}\nPacked {ARCHIVE} ({ARCHIVE.stat().st_size / 1e6:.0f} MB)")
