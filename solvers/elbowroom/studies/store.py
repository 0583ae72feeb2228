"""The folder of a study's results. Each cell is a file of its own, written whole when it ends."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from elbowroom.disk import FilePath, write_atomically
from elbowroom.errors import ProblemError, refusal
from elbowroom.studies.cells import digest
from elbowroom.studies.outcome import Outcome
from elbowroom.studies.study import Study
from elbowroom.studies.study_file import load_study, save_study

FORMAT = 1
SNAPSHOT = "study.toml"
_CELLS = "cells"


def folder_of(path: FilePath) -> Path:
    """Where the results of a study file are kept, unless the user names a folder."""
    file = Path(path)
    if file.name == SNAPSHOT and (file.parent / _CELLS).is_dir():
        return file.parent
    return file.with_name(f"{file.stem}.results")


class Store:
    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder)
        self._cells = self.folder / _CELLS

    def prepare(self, study: Study) -> None:
        """Make the folder, and put a copy of `study` in it. Raises ProblemError or OSError."""
        place = os.fspath(self.folder)
        if self.folder.exists() and not self.folder.is_dir():
            raise refusal(place, "it is a file", "Name a folder.")
        is_new = not self._cells.is_dir()
        if is_new and any(not x.name.startswith(".") for x in self.folder.glob("*")):
            message = "it holds other files, which results could overwrite"
            raise refusal(place, message, "Name a new or empty folder.")
        self._cells.mkdir(parents=True, exist_ok=True)
        with suppress(ProblemError):
            if load_study(self.folder / SNAPSHOT) == study:
                return  # It may be the very file that was opened, with the user's comments.
        save_study(study, self.folder / SNAPSHOT)

    def keys(self) -> set[str]:
        return {path.stem for path in self._cells.glob("*.json")}

    def save(self, key: str, outcome: Outcome) -> None:
        """Raises OSError."""
        plain = asdict(outcome)
        record = {"format": FORMAT, "check": _check(key, plain), "outcome": plain}
        write_atomically(self._cells / f"{key}.json", json.dumps(record))

    def load(self, key: str) -> Outcome | None:
        """None if the file is damaged, edited, renamed or of another format."""
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            record = json.loads((self._cells / f"{key}.json").read_bytes())
            if record["format"] == FORMAT and record["check"] == _check(key, record["outcome"]):
                return Outcome(**record["outcome"])
        return None


def _check(key: str, plain: object) -> str:
    return digest(key + json.dumps(plain, sort_keys=True))
