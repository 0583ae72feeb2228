"""The study file: TOML that names or holds a problem (docs/studies.md)."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from elbowroom.disk import FilePath, write_atomically
from elbowroom.errors import ProblemError, refusal
from elbowroom.files.problem_file import (
    load_problem,
    problem_from_dict,
    problem_text,
    tables_and_notices,
)
from elbowroom.problem.faults import Faults, nearest
from elbowroom.studies.settings import BUDGET
from elbowroom.studies.study import Study
from elbowroom.validated.problem import Problem

FORMAT = 1
_KEYS = ("title", "notes", "methods", "seeds", "time_limit", "random", "vary", "cases", "problem")


def load_study(path: FilePath) -> Study:
    """Read a study file, and the problem files that it names. Raises ProblemError.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> study = er.Study(line, methods=["auto", "psa"])
    >>> er.save_study(study, "study.toml")
    >>> list(er.load_study("study.toml").methods)
    ['auto', 'psa']
    """
    (data, notices), folder, faults = tables_and_notices(path), Path(path).parent, Faults()
    version = data.pop("format", FORMAT)
    if faults.whole("format", version, 1, 1000) and version > FORMAT:
        message = f"the file has format {version}, and this Elbowroom reads format {FORMAT}"
        raise refusal("format", message, "Update Elbowroom.")
    if "factors" in data and "design" in data:
        cure = f'Write a study that names it, with problem = "{Path(path).name}".'
        raise refusal(os.fspath(path), "it is a problem file, not a study", cure)
    for key in [key for key in data if key not in _KEYS]:
        faults.add(key, "unknown key", nearest(key, _KEYS))
        del data[key]

    before = len(faults)
    data = _with_problem("", data, folder, notices, faults)
    data["vary"] = _flat(data.get("vary", {}))
    if isinstance(data.get("cases"), list):
        data["cases"] = [
            _with_problem(f"cases[{k}].", _flat(case), folder, notices, faults)
            for k, case in enumerate(data["cases"], 1)
        ]
    if len(faults) == before:  # Without its problem, a study's other faults would be echoes.
        with faults.catching():
            study = Study(**data, notices=list(dict.fromkeys(notices)))
    faults.raise_if_any()
    return study


def save_study(study: Study, path: FilePath) -> None:
    """Write a study file atomically, with its problems inside it. Raises OSError.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> study = er.Study(line, methods=["auto", "psa"])
    >>> er.save_study(study, "study.toml")
    """
    folder = Path(path).resolve().parent

    def plain(value: Any) -> Any:
        if isinstance(value, Problem):
            tables = tomllib.loads(problem_text(value, folder))
            return {key: table for key, table in tables.items() if key != "format"}
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        return [plain(item) for item in value] if isinstance(value, tuple) else value

    kept = [key for key in _KEYS if getattr(study, key)] + ["random"] * (study.random == {})
    stated = {key: plain(getattr(study, key)) for key in kept}
    write_atomically(path, tomli_w.dumps({"format": FORMAT} | stated))


def _with_problem(place: str, table: Any, folder: Path, notices: list[str], faults: Faults) -> Any:
    """`table` with its problem read. Study's own validation names anything else that is there.

    The notices of a problem's file are added to `notices`.
    """
    given = table.get("problem") if isinstance(table, dict) else None
    try:
        if isinstance(given, str):
            problem = load_problem(folder / given)
            notices += problem.notices
            return table | {"problem": problem}
        if isinstance(given, dict):
            return table | {"problem": problem_from_dict(given, folder)}
    except ProblemError as error:
        start = f"{place}problem." if isinstance(given, dict) else f"{place}problem: "
        faults.found += [replace(x, place=(start + x.place).rstrip(".: ")) for x in error.faults]
    return table


def _flat(table: Any) -> Any:
    """TOML reads ``budget.money`` as a table in a table."""
    if not isinstance(table, dict) or not isinstance(table.get("budget"), dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= {BUDGET + x: value[x] for x in value} if key == "budget" else {key: value}
    return flat
