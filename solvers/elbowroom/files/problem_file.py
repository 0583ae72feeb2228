"""The problem file: TOML, and the nested tables that it holds (docs/problem-file.md)."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import tomli_w

from elbowroom.errors import refusal
from elbowroom.files.disk import FilePath, read_text, write_atomically
from elbowroom.problem.faults import Faults, nearest
from elbowroom.problem.parts import Ard, Cost, Factor, Model, Privacy, Quota, Solver
from elbowroom.problem.problem import Problem

FORMAT = 1
_MAX_BYTES = 4 << 20

_LISTS: dict[str, type] = {"factors": Factor, "costs": Cost, "quotas": Quota}
_TABLES: dict[str, type] = {"model": Model, "privacy": Privacy, "solver": Solver}
# Sections whose keys are arguments of Problem itself.
_SECTIONS = {
    "region": ("constraints",),
    "design": ("kind", "runs", "criterion", "limits", "max_per_point", "p", "ard"),
}
_ORDER = ("factors", "region", "model", "design", "costs", "quotas", "privacy", "solver")
_KEY_OF_FIELD = {"power": "lambda"}
_PYTHON_ONLY = "conflicts"
# Keys that the format reserves, and what to do instead.
_UNSUPPORTED = {
    "categories": "Number the categories, and list the numbers under values.",
    "candidates": "Describe the region by levels and constraints.",
    "existing": "Remove it.",
}


def load_problem(path: FilePath) -> Problem:
    """Read a problem file. Raises ProblemError with every fault found."""
    return problem_from_dict(read_tables(path))


def save_problem(problem: Problem, path: FilePath) -> None:
    """Write a problem file atomically. Raises OSError, or ProblemError for custom functions."""
    tables = problem_to_dict(problem)
    sections = [tomli_w.dumps({key: tables[key] for key in ("format", "title") if key in tables})]
    for name in _ORDER:  # One by one, or short lists of tables would be written inline.
        if name in _LISTS:
            sections += [f"[[{name}]]\n{tomli_w.dumps(table)}" for table in tables.get(name, ())]
        elif name in tables:
            sections.append(tomli_w.dumps({name: tables[name]}))
    write_atomically(path, "\n".join(sections))


def read_tables(path: FilePath) -> dict[str, Any]:
    """The file's tables, not yet validated."""
    text = read_text(path, _MAX_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cure = "Mend that line: text needs straight quotes, and decimals a point."
        raise refusal(os.fspath(path), f"it is not valid TOML: {error}", cure) from None


def problem_from_dict(data: Mapping[str, Any]) -> Problem:
    """The problem that these tables of a problem file describe. Raises ProblemError."""
    faults = Faults()
    version = data.get("format", FORMAT)
    if faults.whole("format", version, 1, 1000) and version > FORMAT:
        message = f"the file has format {version}, and this Elbowroom reads format {FORMAT}"
        raise refusal("format", message, "Update Elbowroom.")
    data = _known("", data, ("format", "title", *_ORDER), faults)

    arguments: dict[str, Any] = {"title": data.get("title", ""), "runs": None, "factors": None}
    for name, keys in _SECTIONS.items():
        arguments |= _known(name, data.get(name, {}), keys, faults)
    if "ard" in arguments:
        arguments["ard"] = _part("design.ard", arguments["ard"], Ard, faults)
    for name, kind in _TABLES.items():
        if name in data:
            arguments[name] = _part(name, data[name], kind, faults)
    for name, kind in _LISTS.items():
        tables = data.get(name)
        if isinstance(tables, list | tuple):
            arguments[name] = [
                _part(f"{name}[{k}]", t, kind, faults) for k, t in enumerate(tables, 1)
            ]
        elif tables is not None:
            faults.expect(False, name, tables, f"each its own [[{name}]], in double brackets")

    with faults.catching():
        problem = Problem(**arguments)
    faults.raise_if_any()
    return problem


def problem_to_dict(problem: Problem) -> dict[str, Any]:
    """The tables of the problem's file. Keys at their defaults are left out."""
    if problem.objective is not None or (problem.privacy and problem.privacy.conflicts):
        raise refusal("", "a Python function cannot be stored in a problem file")
    stated = _plain(problem)
    for name, keys in _SECTIONS.items():
        stated[name] = {key: stated[key] for key in keys if key in stated}
    return {"format": FORMAT} | {key: stated[key] for key in ("title", *_ORDER) if stated.get(key)}


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {
            _KEY_OF_FIELD.get(field.name, field.name): _plain(getattr(value, field.name))
            for field in fields(value)
            if getattr(value, field.name) != field.default
        }
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _known(place: str, table: Any, keys: Collection[str], faults: Faults) -> dict[str, Any]:
    """The entries of `table` under known keys. Each other key is a fault."""
    if not faults.expect(isinstance(table, Mapping), place, table, "a table of keys and values"):
        return {}
    for key in table:
        where = f"{place}.{key}".lstrip(".")
        if key in _UNSUPPORTED:
            faults.add(where, "this version of Elbowroom does not support it", _UNSUPPORTED[key])
        elif key not in keys:
            home = next((name for name, known in _SECTIONS.items() if key in known), None)
            cure = f"It belongs under [{home}]." if home else nearest(str(key), keys)
            faults.add(where, "unknown key", cure)
    return {key: value for key, value in table.items() if key in keys}


def _part(place: str, table: Any, kind: type, faults: Faults) -> Any:
    if not isinstance(table, Mapping):
        return table  # Problem's own validation names it.
    named = {_KEY_OF_FIELD.get(f.name, f.name): f for f in fields(kind) if f.name != _PYTHON_ONLY}
    given = _known(place, table, named, faults)
    required = {field.name: None for field in named.values() if field.default is MISSING}
    return kind(**(required | {named[key].name: value for key, value in given.items()}))
