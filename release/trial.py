"""The archive, unpacked and run as by someone who has no Python and may not write beside it."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from release.layout import ARCHIVE, CONSOLE, FOLDER, executable

# Root may write anywhere, so under root the program runs as the user nobody.
_IS_ROOT = sys.platform != "win32" and os.geteuid() == 0
_NOBODY = 65534


class Trial:
    """`folder` is the program, `home` its user's home, and `work` where it is started."""

    def __init__(self, place: Path) -> None:
        self.folder = place / "Mes programmes à l'essai" / FOLDER.name
        self.home, self.work = place / "Zoë Ĺuptáková", place / "měření 1"
        self.cache = self.home / ".cache" / "elbowroom"
        shutil.unpack_archive(ARCHIVE, self.folder.parent)
        set_writable(self.folder, False)
        for own in (self.home, self.work):
            own.mkdir()
            if _IS_ROOT:
                shutil.chown(own, _NOBODY, _NOBODY)

    def start(self, command: list[str | Path], **variables: str) -> subprocess.Popen[str]:
        environment = {"HOME": str(self.home)}
        if sys.platform != "linux":  # There the usual cache folder need not follow HOME.
            environment["ELBOWROOM_CACHE"] = str(self.cache)
        if sys.platform == "win32":
            environment |= {name: os.environ[name] for name in ("SYSTEMROOT", "TEMP")}
        user: dict[str, Any] = {"user": _NOBODY, "group": _NOBODY, "extra_groups": []}
        return subprocess.Popen(
            command,
            cwd=self.work,
            env=environment | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            **(user if _IS_ROOT else {}),
        )

    def run(
        self, *arguments: str | Path, program: str = CONSOLE, status: int = 0, **variables: str
    ) -> tuple[str, str]:
        """Its standard output and error. It must end with `status`, and with no traceback."""
        with self.start([executable(self.folder, program), *arguments], **variables) as process:
            try:
                output, errors = process.communicate(timeout=1800)
            finally:
                process.kill()
        assert process.returncode == status, f"status {process.returncode}\n{output}{errors}"
        assert "Traceback" not in errors, errors
        return output, errors

    def example(self, name: str) -> Path:
        return self.folder / "examples" / f"{name}.toml"

    def kernels(self) -> dict[Path, int]:
        """Each file of the cache, and when it was written."""
        return {path: path.stat().st_mtime_ns for path in self.cache.glob("kernels/*")}


def set_writable(folder: Path, is_writable: bool) -> None:
    for path in (folder, *folder.rglob("*")):
        if not path.is_symlink():
            mode = path.stat().st_mode
            path.chmod(mode | 0o200 if is_writable else mode & ~0o222)


@contextmanager
def unpacked() -> Iterator[Trial]:
    if not ARCHIVE.is_file():
        sys.exit(f"There is no {ARCHIVE}. Make it with: python3 run.py build")
    with tempfile.TemporaryDirectory(prefix="elbowroom-") as name:
        os.chmod(name, 0o755)
        yield Trial(Path(name))
