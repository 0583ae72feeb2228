"""The problem being edited, as a value."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from elbowroom import Fault, Problem, ProblemError, Table, load_outline, load_table
from elbowroom.editing import facts
from elbowroom.files.problem_file import (
    TABLE_SECTIONS,
    plain_part,
    problem_from_dict,
    problem_to_dict,
    tables_and_notices,
    words_in,
)

Key = tuple[str | int, ...]
"""The way to a value in the problem file's tables, such as ("factors", 0, "low")."""

Changes = Mapping[Key, Any]
"""New values by key. None removes the key, and a list's next position adds to the list."""

TABLE_KEYS: tuple[Key, ...] = tuple((section, key) for key, section in TABLE_SECTIONS.items())
OUTLINE, AT_MOST = ("region", "outline"), ("region", "at_most")
LAYERS = ("blocks", "layers")
EXISTING, RESPONSES = ("design", "existing"), ("responses",)

_LISTS = ("factors", "costs", "quotas")
_SECTIONS = ("region", "model", "design", "blocks", "privacy", "solver")
_CHOICES = (
    *("kind", "criterion", "limits", "coding", "response", "rule", "units", "method"),
    *("effects", "per", "goal"),
)


def place_of(key: Key) -> str:
    """The key as a fault names it: ``factors[1].low``."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)[1:]


@dataclass(frozen=True)
class Document:
    """The tables of a problem file, which may be at fault while they are being edited.

    Until the first edit, `notices` say what was assumed in reading the file.
    """

    tables: Mapping[str, Any]
    notices: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def of(cls, problem: Problem, notices: Sequence[str] = ()) -> Document:
        document = cls(problem_to_dict(problem), tuple(notices))
        vars(document)["_verdict"] = problem
        return document

    @classmethod
    def open(cls, path: str | Path) -> Document:
        """Raises ProblemError, unless the file's faults are such that the forms can mend them."""
        (tables, notices), folder = tables_and_notices(path), Path(path).parent
        try:
            return cls.of(problem_from_dict(tables, folder), notices)
        except ProblemError as error:
            document = cls(tables)
            if not document.fits_the_forms or any(map(_has_no_field, error.faults)):
                raise
        named = {key: name for key in TABLE_KEYS if isinstance(name := document.get(key), str)}
        changes: dict[Key, Any] = {
            key: load_table(folder / name, *words_in(tables)) for key, name in named.items()
        }
        if isinstance(name := document.get((*OUTLINE, "file")), str):
            stated = document.get(OUTLINE)
            given = {x: stated[x] for x in ("degrees", "crs", "only", "without") if x in stated}
            read = load_outline(folder / name, stated.get("factors"), **given)
            changes[OUTLINE] = plain_part(read) | stated | {"file": read.file}
        return cls(document.changed(changes).tables, tuple(notices))

    @property
    def fits_the_forms(self) -> bool:
        """Whether its lists and tables have the shape that the forms expect."""
        lists = [self.tables.get(name, []) for name in (*_LISTS, *RESPONSES)]
        if not all(isinstance(each, list) for each in lists):
            return False
        parts = [self.tables.get(name, {}) for name in _SECTIONS]
        parts += [table for each in lists for table in each]
        if not all(isinstance(part, dict) for part in parts):
            return False
        layers = self.get(LAYERS, [])
        if not (isinstance(layers, list) and all(isinstance(layer, dict) for layer in layers)):
            return False
        parts += layers
        texts = [self.get(("region", key), []) for key in ("constraints", "forbid")]
        limits = self.get(("region", "at_most"), [])
        try:
            for key in TABLE_KEYS:
                if not isinstance(self.get(key), str | None):
                    Table.of("", self.get(key))
        except ProblemError:
            return False
        return (
            all(isinstance(part.get(key, ""), str) for part in parts for key in _CHOICES)
            and isinstance(self.get(("design", "ard"), {}), dict)
            and all(isinstance(part.get("hard", []), list) for part in parts)
            and isinstance(self.get(OUTLINE, {}), dict)
            and all(isinstance(each, list) for each in (*texts, limits))
            and all(isinstance(text, str) for each in texts for text in each)
            and all(isinstance(limit, dict) for limit in limits)
        )

    @property
    def is_checked(self) -> bool:
        """Whether `problem` and `faults` are known. Finding them can take a second."""
        return "_verdict" in vars(self)

    @property
    def problem(self) -> Problem | None:
        verdict = self._validated()
        return verdict if isinstance(verdict, Problem) else None

    @property
    def faults(self) -> tuple[Fault, ...]:
        verdict = self._validated()
        return () if isinstance(verdict, Problem) else verdict

    def _validated(self) -> Problem | tuple[Fault, ...]:
        # cached_property would make every document wait for the one that a worker is checking.
        if not self.is_checked:
            try:
                vars(self)["_verdict"] = problem_from_dict(self.tables)
            except ProblemError as error:
                vars(self)["_verdict"] = error.faults
        return vars(self)["_verdict"]

    def is_like(self, other: Document, *, any_size: bool = False) -> bool:
        """Whether both state one experiment, whatever their titles, units and solver settings."""
        (runs, rest), (their_runs, their_rest) = self._experiment(), other._experiment()
        return rest == their_rest and (any_size or runs == their_runs)

    def _experiment(self) -> tuple[object, list[Any]]:
        if "_stated" not in vars(self):
            tables = dict(self.tables if self.problem is None else problem_to_dict(self.problem))
            tables["design"] = dict(tables.get("design", {}))
            runs = tables["design"].pop("runs", None)
            tables["factors"] = [{**x, "unit": None} for x in tables.get("factors", ())]
            stated = [tables.get(name) for name in (*_LISTS, *_SECTIONS[:-1])]
            as_read = [] if self.problem is None else facts.table_digest(self.problem)
            vars(self)["_stated"] = runs, [*stated, as_read]
        return vars(self)["_stated"]

    @property
    def labels(self) -> tuple[Any, list[Any], list[Any]]:
        """The title, the units and the responses, which no design depends on."""
        units = [factor.get("unit") or None for factor in self.get(("factors",), ())]
        return self.get(("title",)) or None, units, list(self.get(RESPONSES, ()))

    def get(self, key: Key, default: Any = None) -> Any:
        value: Any = self.tables
        for part in key:
            try:
                value = value[part]
            except LookupError:
                return default
        return value

    def changed(self, changes: Changes) -> Document:
        # An outline's many corners are only ever replaced whole, so documents share them.
        rings = [self.get((*OUTLINE, key)) for key in ("corners", "holes", "parts")]
        tables = copy.deepcopy(dict(self.tables), {id(x): x for x in rings if x})
        for key, value in changes.items():
            _put(tables, key, value)
        return Document(tables)


def _has_no_field(fault: Fault) -> bool:
    return fault.message == "unknown key" or fault.place == "format"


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
