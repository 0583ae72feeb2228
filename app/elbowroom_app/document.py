"""The problem being edited, as a value, and its history. It knows no Qt."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from elbowroom import Fault, Problem, ProblemError, load_problem
from elbowroom.files.problem_file import problem_from_dict, problem_to_dict

Key = tuple[str | int, ...]
"""The way to a value in the problem file's tables, such as ("factors", 0, "low")."""

Changes = Mapping[Key, Any]
"""New values by key. None removes the key, and a list's next position adds to the list."""


def place_of(key: Key) -> str:
    """The key as a fault names it: ``factors[1].low``."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)[1:]


@dataclass(frozen=True)
class Document:
    """The tables of a problem file, which may be at fault while they are being edited."""

    tables: Mapping[str, Any]
    path: Path | None = None

    @classmethod
    def open(cls, path: str | Path) -> Document:
        """Raises ProblemError."""
        return cls(problem_to_dict(load_problem(path)), Path(path))

    @property
    def problem(self) -> Problem | None:
        return self._validated if isinstance(self._validated, Problem) else None

    @property
    def faults(self) -> tuple[Fault, ...]:
        return () if isinstance(self._validated, Problem) else self._validated

    @cached_property
    def _validated(self) -> Problem | tuple[Fault, ...]:
        try:
            return problem_from_dict(self.tables)
        except ProblemError as error:
            return error.faults

    def get(self, key: Key, default: Any = None) -> Any:
        value: Any = self.tables
        for part in key:
            try:
                value = value[part]
            except LookupError:
                return default
        return value

    def changed(self, changes: Changes) -> Document:
        tables = copy.deepcopy(dict(self.tables))
        for key, value in changes.items():
            _put(tables, key, value)
        return replace(self, tables=tables)


def _put(holder: Any, key: Key, value: Any) -> None:
    here, rest = key[0], key[1:]
    is_there = here in holder if isinstance(holder, dict) else int(here) < len(holder)
    if not is_there and value is None:
        return
    if not is_there:
        empty: Any = [] if rest and isinstance(rest[0], int) else {}
        if isinstance(holder, list):
            holder.append(empty)
        else:
            holder[here] = empty
    if rest:
        _put(holder[here], rest, value)
    elif value is None:
        del holder[here]
    else:
        holder[here] = value


class _Step(NamedTuple):
    name: str
    document: Document
    typed_in: Key | None


class History:
    """Every change to the document passes through here, with a name, and can be undone."""

    def __init__(self, document: Document) -> None:
        self._done = [_Step("", document, None)]
        self._undone: list[_Step] = []
        self._saved = [document.tables]

    @property
    def document(self) -> Document:
        return self._done[-1].document

    @property
    def is_modified(self) -> bool:
        return self.document.tables not in self._saved

    @property
    def undo_name(self) -> str:
        """The name of the step that `undo` would take back; empty if there is none."""
        return self._done[-1].name

    @property
    def redo_name(self) -> str:
        return self._undone[-1].name if self._undone else ""

    def edit(self, name: str, changes: Changes, typed_in: Key | None = None) -> None:
        """Keystrokes in one field, named by `typed_in`, merge into one step."""
        document = self.document.changed(changes)
        if document != self.document:
            if typed_in is not None and self._done[-1].typed_in == typed_in and not self._undone:
                self._done.pop()
            self._push(_Step(name, document, typed_in))

    def open(self, document: Document) -> None:
        """Opening is a step too, so the edits before it can be had back."""
        self._saved.append(document.tables)
        self._push(_Step("opening a problem", document, None))

    def mark_saved(self, path: Path) -> None:
        self._saved = [self.document.tables]
        self._done[-1] = _Step(self.undo_name, replace(self.document, path=path), None)

    def undo(self) -> None:
        if len(self._done) > 1:
            self._undone.append(self._done.pop())

    def redo(self) -> None:
        if self._undone:
            self._done.append(self._undone.pop())

    def _push(self, step: _Step) -> None:
        self._done.append(step)
        self._undone.clear()
