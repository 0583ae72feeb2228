"""The project file: a zip archive of the problem, its tables and its results (docs/projects.md)."""

from __future__ import annotations

import hashlib
import io
import itertools
import json
import math
import os
import re
import zipfile
import zlib
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from elbowroom import Design, ProblemError, Result, Table
from elbowroom.design import with_blocks
from elbowroom.disk import read_bytes, write_atomically
from elbowroom.editing import facts
from elbowroom.errors import refusal
from elbowroom.files.problem_file import read_tables
from elbowroom.fitting.observations import has_results
from elbowroom.names import KINDS
from elbowroom.solving.finishing import Bound
from elbowroom_app.model.document import TABLE_KEYS, Document
from elbowroom_app.model.entry import Entry, with_bound_of
from elbowroom_app.model.frames import Moment
from elbowroom_app.model.project import Classic, Project
from elbowroom_app.model.storage import format_1, logbooks
from elbowroom_app.model.storage.now_refused import as_it_was_solved

FORMAT = 3
SUFFIX = ".elbowroom"

_INDEX = "project.json"
_MAX_BYTES = 2 << 30
_ENDINGS = ("converged", "finished", "time-limit", "stopped")
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, OverflowError),
    *(LookupError, TypeError, ValueError, AttributeError),
)


def save_project(project: Project, path: Path) -> bytes:
    """Replace the file whole or not at all, and return its checksum. Raises OSError.

    The problem may be at fault.
    """
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        writer = _Writer(archive)
        index = {
            "format": FORMAT,
            "problem": writer.document(project.document),
            "shown": project.shown,
            "classic": project.classic,
            "results": [writer.entry(entry) for entry in project.entries],
        }
        archive.writestr(_INDEX, json.dumps(index, indent=1, default=str))
    write_atomically(path, data.getvalue())
    return _checksum(data.getvalue())


def load_project(path: Path) -> Project:
    """Every design is checked again. Raises ProblemError for a damaged or a newer file."""
    place, data = os.fspath(path), read_bytes(path, _MAX_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                raise ValueError("it unpacks to more than 2 GB")
            index = json.loads(archive.read(_INDEX))
            if (version := index["format"]) == 1:
                format_1.migrate_index(index)
            if version in range(1, FORMAT + 1):
                return replace(_Reader(archive, version).project(index), checksum=_checksum(data))
            if not version > FORMAT:
                raise ValueError(f"there is no format {version}")
    except _DAMAGE as error:
        cause = f"{error.args[0]} is missing" if type(error) is KeyError else str(error)
        cause = "it is not a whole zip archive" if "not a zip" in cause else cause
        cause = "a part fails its checksum" if "CRC" in cause or "decompressing" in cause else cause
        message = f"it is damaged, or is not an Elbowroom project ({cause})"
        raise refusal(place, message, "It was left as it is. Open a backup.") from None
    message = f"it has project format {version}, and this Elbowroom reads format {FORMAT}"
    raise refusal(place, message, "It was left as it is. Update Elbowroom to open it.")


def has_changed(path: Path, checksum: bytes | None) -> bool:
    """Whether the file may hold something other than it did. One that is gone holds nothing.

    The contents decide, since some drives keep coarse times and syncing may alter them.
    """
    try:
        return _checksum(read_bytes(path, _MAX_BYTES)) != checksum
    except ProblemError:
        return os.path.exists(path)


def free_name_beside(path: Path) -> Path:
    """For plan.elbowroom, the first of plan (2).elbowroom, plan (3).elbowroom, ... not in use."""
    stem = re.sub(r" \(\d{1,2}\)$", "", path.stem)
    names = (path.with_stem(f"{stem} ({k})") for k in itertools.count(2))
    return next(name for name in names if not os.path.lexists(name))


def _checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def is_project(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX


def is_study(path: Path) -> bool:
    with suppress(ProblemError):
        return not is_project(path) and bool(
            {"methods", "vary", "problem"} & set(read_tables(path))
        )
    return False


def open_any(path: Path) -> Project:
    """A project file, or a problem file with any results that it has. Raises ProblemError."""
    if is_project(path):
        return load_project(path)
    project = Project(document := Document.open(path))
    if document.problem is None or not has_results(document.problem):
        return project
    return project.having(replace(Entry.of_done_runs(document), number=1))


class _Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._names = archive, dict[object, str]()

    def document(self, document: Document) -> dict[str, Any]:
        held = {key: x for key in TABLE_KEYS if isinstance(x := document.get(key), Table)}
        return dict(document.changed({key: self._table(x) for key, x in held.items()}).tables)

    def _table(self, table: Table) -> str:
        key = table, table.notices, table.is_exact
        if key not in self._names:
            self._names[key] = f"tables/{len(self._names) + 1}.json"
            parts = ("header", "decimal", "notices", "is_exact", "columns")
            stored = {part: getattr(table, part) for part in parts}
            # The encoder's slower form lets other threads run, which one call for all would not.
            self._archive.writestr(self._names[key], "".join(json.JSONEncoder().iterencode(stored)))
        return self._names[key]

    def entry(self, entry: Entry) -> dict[str, Any]:
        design, name = entry.design, f"designs/{entry.number}"
        self._archive.writestr(f"{name}.points", design.points.astype("<f8").tobytes())
        if design.weights is not None:
            self._archive.writestr(f"{name}.weights", design.weights.astype("<f8").tobytes())
        found = {field.name: getattr(entry.found, field.name) for field in fields(entry.found)}
        found = {key: x for key, x in found.items() if key not in ("problem", "design")}
        own_blocks = with_blocks(entry.problem, design).blocks if entry.any_size else None
        return {
            "number": entry.number,
            "name": entry.name,
            "problem": self.document(entry.document),
            "factors": design.factors,
            "has_weights": design.weights is not None,
            "design_notices": design.notices,
            "any_size": entry.any_size,
            "blocks": None if own_blocks is None else own_blocks.tolist(),
            "pins": sorted(entry.pins),
            "remarks": entry.remarks,
            "found": found | {"spent": dict(entry.found.spent)},
            "moments": entry.moments,
            "log": logbooks.stored(entry.log, self.document),
        }


class _Reader:
    def __init__(self, archive: zipfile.ZipFile, version: int) -> None:
        self._archive, self._version = archive, version
        self._tables, self._documents = dict[str, Table](), dict[str, Document]()

    def project(self, index: dict[str, Any]) -> Project:
        entries = tuple(map(self._entry, index["results"]))
        if len({entry.number for entry in entries}) < len(entries):
            raise ValueError("two results have one number")
        classic = None
        if index["classic"] is not None:
            kind, *counts = index["classic"]
            if kind not in KINDS:
                raise ValueError(kind)
            classic = Classic(kind, *(_optional(int, x) for x in counts))
        shown = _optional(int, index["shown"])
        return Project(self._document(index["problem"]), entries, shown, classic)

    def _document(self, tables: dict[str, Any]) -> Document:
        text, document = json.dumps(tables), Document(tables)
        if not document.fits_the_forms:
            raise ValueError("a problem has the wrong shape")
        named = {key: x for key in TABLE_KEYS if isinstance(x := document.get(key), str)}
        document = document.changed({key: self._table(name) for key, name in named.items()})
        if self._version == 1:
            document = format_1.with_tables_as_then(document)
        return self._documents.setdefault(text, document)

    def _table(self, name: str) -> Table:
        if name not in self._tables:
            stored = json.loads(self._archive.read(name))
            header, columns = list(map(str, stored["header"])), stored["columns"]
            if len(header) != len(columns) or len(set(map(len, columns))) != 1:
                raise ValueError(f"{name} is not a table")
            decimal, notices = str(stored["decimal"]), list(map(str, stored.get("notices", ())))
            self._tables[name] = Table(
                header,
                columns,
                decimal=decimal,
                notices=notices,
                is_exact=bool(stored.get("is_exact")),
            )
        return self._tables[name]

    def _entry(self, stored: dict[str, Any]) -> Entry:
        document, remarks = as_it_was_solved(self._document(stored["problem"]))
        problem, number = document.problem, int(stored["number"])
        assert problem is not None

        def numbers(ending: str) -> Any:
            return np.frombuffer(self._archive.read(f"designs/{number}.{ending}"), "<f8")

        factors = list(map(str, stored["factors"]))
        weights = numbers("weights") if stored["has_weights"] else None
        points = numbers("points").reshape(-1, len(factors))
        notices = list(map(str, stored.get("design_notices", ())))
        design = Design(factors, points, weights, notices=notices, blocks=stored.get("blocks"))
        problem = facts.resized(problem, design) if stored["any_size"] else problem
        said = stored["found"]
        result = Result(
            problem=problem,
            design=design,
            criterion=problem.criterion,
            value=float(said["value"]),
            efficiency_bound=_optional(float, said["efficiency_bound"]),
            bound_basis=_optional(str, said["bound_basis"]),
            bound_is_proved=bool(said["bound_is_proved"]),
            plan=str(said.get("plan", "")),
            spent={cost.name: float(said["spent"][cost.name]) for cost in problem.costs},
            binding=tuple(map(str, said.get("binding", ()))),
            method=str(said.get("method", "")),
            seed=int(said.get("seed", 0)),
            iterations=int(said.get("iterations", 0)),
            seconds=float(said.get("seconds", 0)),
            stop_reason=_ENDINGS[_ENDINGS.index(said.get("stop_reason", "finished"))],
            notices=tuple(map(str, said.get("notices", ()))),
        )
        if remarks:  # The bound was found for a problem that is not quite this one.
            result = replace(result, **Bound()._asdict())
        entry = Entry(
            number=number,
            name=str(stored["name"]),
            document=document,
            problem=problem,
            design=design,
            found=result,
            any_size=bool(stored["any_size"]),
            pins=frozenset(row for row in map(int, stored["pins"]) if 0 <= row < len(design)),
            remarks=(*map(str, stored["remarks"]), *remarks),
            moments=tuple(_moment(*moment) for moment in stored["moments"]),
        )
        if self._version > 2:
            entry = replace(entry, log=logbooks.read(stored["log"], entry, self._document))
        return _rechecked(entry, was_searched=bool(result.method))


def _rechecked(entry: Entry, was_searched: bool) -> Entry:
    """A stored bound stands only beside the value that it was found for."""
    now = entry.rejudged(entry.design)
    if now.violations or not math.isclose(now.value, entry.found.value, rel_tol=1e-9):
        return replace(entry, found=replace(now, **Bound()._asdict()))
    if was_searched:
        return entry
    return replace(entry, found=with_bound_of(entry.found, now))


def _moment(seconds: Any, value: Any, bound: Any, restarts: Any, left: Any) -> Moment:
    numbers = _optional(float, value), _optional(float, bound)
    return Moment(float(seconds), *numbers, int(restarts), _optional(int, left))


def _optional(kind: type, value: Any) -> Any:
    return None if value is None else kind(value)
