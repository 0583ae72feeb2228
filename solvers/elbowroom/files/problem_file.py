"""The problem file: TOML, and the nested tables that it holds (docs/problem-file.md)."""

from __future__ import annotations

import math
import os
import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w

from elbowroom.disk import BACKSLASH_CURE, FilePath, read_bytes, write_atomically
from elbowroom.errors import refusal
from elbowroom.files.encodings import decode
from elbowroom.files.outline_file import store_outline, way_to, with_file_read
from elbowroom.files.tables import load_table
from elbowroom.problem.blocks.columns import block_headings
from elbowroom.problem.blocks.reading import layer_names
from elbowroom.problem.faults import Faults, nearest
from elbowroom.problem.parts import (
    Ard,
    AtMost,
    Blocks,
    Cost,
    Factor,
    Layer,
    Model,
    Outline,
    Privacy,
    Quota,
    Response,
    Solver,
)
from elbowroom.problem.tables.numerals import is_percentage
from elbowroom.problem.tables.table import Table, matches
from elbowroom.validated.problem import Problem

FORMAT = 1
MAX_BYTES = 4 << 20

_LISTS: dict[str, type] = {"factors": Factor, "costs": Cost, "quotas": Quota, "responses": Response}
_TABLES: dict[str, type] = {"model": Model, "blocks": Blocks, "privacy": Privacy, "solver": Solver}
# Sections whose keys are arguments of Problem itself.
_SECTIONS = {
    "region": ("constraints", "forbid", "at_most", "outline", "candidates"),
    "design": (
        "kind",
        "runs",
        "criterion",
        "limits",
        "max_per_point",
        "p",
        "ard",
        "existing",
        "centre_runs",
        "min_repeats",
        "units",
        "focus",
    ),
}
_ORDER = (
    *("factors", "responses", "region", "model", "design"),
    *("blocks", "costs", "quotas", "privacy", "solver"),
)
_KEY_OF_FIELD = {"power": "lambda"}
_PYTHON_ONLY = "conflicts"
_CORNER = re.compile(r"^( +)\[\n +([-+.\de]+),\n +([-+.\de]+),\n +\],$", re.MULTILINE)
TABLE_SECTIONS = {"candidates": "region", "existing": "design"}


def load_problem(path: FilePath) -> Problem:
    """Read a problem file. Raises ProblemError with every fault found.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> er.save_problem(line, "line.toml")
    >>> er.load_problem("line.toml") == line
    True
    """
    tables, notices = tables_and_notices(path)
    return problem_from_dict(tables, Path(path).parent, notices)


def save_problem(problem: Problem, path: FilePath) -> None:
    """Write a problem file atomically. Raises OSError, or ProblemError if none can hold it.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> er.save_problem(line, "line.toml")
    """
    text = problem_text(problem, Path(os.path.realpath(path)).parent)
    if len(text.encode()) > MAX_BYTES:
        message = f"it would be larger than {MAX_BYTES >> 20} MB, and could not be read again"
        cure = "Keep the outline in a map file, or simplify it."
        cure = cure if problem.outline else "Keep its tables in files, read by load_table."
        raise refusal(os.fspath(path), message, cure)
    write_atomically(path, text)


def problem_text(problem: Problem, folder: Path | None) -> str:
    """The problem file for `folder`. With None, a table's file is given by its name alone."""
    tables = problem_to_dict(problem)
    for key, section in TABLE_SECTIONS.items():
        if isinstance(table := tables.get(section, {}).get(key), Table):
            tables[section][key] = stored_table(table, problem, folder)
    if problem.outline is not None:
        store_outline(tables, problem.outline, folder)
    sections = [tomli_w.dumps({key: tables[key] for key in ("format", "title") if key in tables})]
    for name in _ORDER:  # One by one, or short lists of tables would be written inline.
        if name in _LISTS:
            sections += [f"[[{name}]]\n{tomli_w.dumps(table)}" for table in tables.get(name, ())]
        elif name in tables:
            layers = tables[name].pop("layers", ())
            sections.append(tomli_w.dumps({name: tables[name]}))
            sections += [f"[[{name}.layers]]\n{tomli_w.dumps(layer)}" for layer in layers]
    # tomli-w gives each number of an outline's corner its own line.
    return _CORNER.sub(r"\1[\2, \3],", "\n".join(sections))


def label_headings(table: Table, problem: Problem) -> list[str]:
    """Those of the columns that name blocks in some layer. Their cells are text."""
    layers = [k for name in layer_names(problem.blocks)[1:] for k in matches(name, table.header)]
    return block_headings(table.header) + [table.header[k] for k in layers]


def stored_table(table: Table, problem: Problem, folder: Path | None) -> str | dict[str, list[Any]]:
    """The way to a table's file from `folder`. One that has no file is written in place."""
    if table.path is not None:
        return way_to(table.path, folder)
    columns = {}
    for name, cells in zip(table.header, table.columns, strict=True):
        numbers = table.numbers_or_nan(cells).tolist()
        is_numeric = all(map(math.isfinite, numbers)) and any("," in str(x) for x in cells)
        if is_numeric and name in label_headings(table, problem):
            is_numeric = len(set(numbers)) == len(set(cells))  # "1,1" and "1,10" are two blocks.
        if is_numeric:
            pairs = zip(numbers, map(is_percentage, cells), strict=True)
            cells = tuple(f"{x!r}%" if has_sign else x for x, has_sign in pairs)
        columns[name] = list(cells)
    return columns


def read_tables(path: FilePath) -> dict[str, Any]:
    """The file's tables, not yet validated."""
    return tables_and_notices(path)[0]


def tables_and_notices(path: FilePath) -> tuple[dict[str, Any], list[str]]:
    """As `read_tables`, with a notice if the file's encoding was guessed."""
    text, notices = decode(read_bytes(path, MAX_BYTES), os.fspath(path))
    try:
        return tomllib.loads(text), [f"{Path(path).name}: {notice}" for notice in notices]
    except (ValueError, RecursionError) as error:
        cure = "Mend that line: text needs straight quotes, and decimals a point."
        line = re.search(r"at line (\d+)", str(error))
        if line and re.search(r'"[^"]*\\', text.split("\n")[int(line[1]) - 1]):
            cure = BACKSLASH_CURE
        raise refusal(os.fspath(path), f"it is not valid TOML: {error}", cure) from None


def problem_from_dict(
    data: Mapping[str, Any], folder: Path = Path(), notices: Sequence[str] = ()
) -> Problem:
    """The problem that these tables describe, with paths from `folder`. Raises ProblemError."""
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
    if "outline" in arguments:
        arguments["outline"] = _part("region.outline", arguments["outline"], Outline, faults)
    if isinstance(limits := arguments.get("at_most"), list | tuple):
        arguments["at_most"] = [
            _part(f"region.at_most[{k}]", x, AtMost, faults) for k, x in enumerate(limits, 1)
        ]
    for name, kind in _TABLES.items():
        if name in data:
            arguments[name] = _part(name, data[name], kind, faults)
    if isinstance(blocks := arguments.get("blocks"), Blocks) and isinstance(blocks.layers, tuple):
        stated = enumerate(blocks.layers, 1)
        layers = [_part(f"blocks.layers[{k}]", x, Layer, faults) for k, x in stated]
        arguments["blocks"] = replace(blocks, layers=layers)
    for name, kind in _LISTS.items():
        tables = data.get(name)
        if isinstance(tables, list | tuple):
            arguments[name] = [
                _part(f"{name}[{k}]", t, kind, faults) for k, t in enumerate(tables, 1)
            ]
        elif tables is not None:
            faults.expect(False, name, tables, f"each its own [[{name}]], in double brackets")

    if isinstance(outline := arguments.get("outline"), Outline):
        before = len(faults)
        with faults.catching():
            arguments["outline"] = with_file_read(outline, folder)
        if len(faults) > before:
            faults.raise_if_any()
    for key in TABLE_SECTIONS:
        if isinstance(arguments.get(key), str):
            before = len(faults)
            with faults.catching():
                arguments[key] = load_table(folder / arguments[key], *words_in(data))
            if len(faults) > before:
                faults.raise_if_any()  # Without the table, other faults could be only its echoes.
    with faults.catching():
        problem = Problem(**arguments, notices=notices)
    faults.raise_if_any()
    return problem


def words_in(data: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The factors' names, and the words that a table may hold, in tables that may be at fault."""
    factors = data.get("factors") if isinstance(data.get("factors"), list | tuple) else ()
    tables = [table for table in factors or () if isinstance(table, Mapping)]
    lists = [x for table in tables if isinstance(x := table.get("categories"), list | tuple)]
    units = [unit for table in tables if not (unit := str(table.get("unit"))).isascii()]
    labels = [str(x) for found in lists for x in found]
    return [str(table.get("name")) for table in tables], labels + units


def problem_to_dict(problem: Problem) -> dict[str, Any]:
    """The tables of the problem's file. Keys at their defaults are left out."""
    if problem.objective is not None or (problem.privacy and problem.privacy.conflicts):
        raise refusal("", "a Python function cannot be stored in a problem file")
    stated = plain_part(problem)
    for name, keys in _SECTIONS.items():
        stated[name] = {key: stated[key] for key in keys if key in stated}
    return {"format": FORMAT} | {key: stated[key] for key in ("title", *_ORDER) if stated.get(key)}


def plain_part(value: Any) -> Any:
    """Any part of a problem, as tables and lists."""
    if is_dataclass(value):
        return {
            _KEY_OF_FIELD.get(field.name, field.name): plain_part(getattr(value, field.name))
            for field in fields(value)
            if getattr(value, field.name) != field.default
        }
    if isinstance(value, Mapping):
        return {key: plain_part(item) for key, item in value.items()}
    return [plain_part(item) for item in value] if isinstance(value, tuple) else value


def _known(place: str, table: Any, keys: Collection[str], faults: Faults) -> dict[str, Any]:
    """The entries of `table` under known keys. Each other key is a fault."""
    if not faults.expect(isinstance(table, Mapping), place, table, "a table of keys and values"):
        return {}
    for key in table:
        where = f"{place}.{key}".lstrip(".")
        if key not in keys:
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
