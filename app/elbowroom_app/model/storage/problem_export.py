"""A project's problem as a problem file, and the files of its tables."""

from __future__ import annotations

import itertools
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from elbowroom import Problem, ProblemError, Table, load_table, save_problem
from elbowroom.files.problem_file import TABLE_SECTIONS, problem_to_dict, stored_table, words_in
from elbowroom.files.writing import write_table
from elbowroom_app.model.document import OUTLINE, TABLE_KEYS, Document

_MOST_CELLS_IN_PLACE = 5000


def table_files(document: Document) -> list[Path]:
    """The outline's file counts too."""
    tables = [document.get(key) for key in TABLE_KEYS]
    paths = [table.path for table in tables if isinstance(table, Table) and table.path]
    return paths + [Path(x) for x in [document.get((*OUTLINE, "file"))] if isinstance(x, str)]


def is_as_on_disk(table: Table, problem: Problem) -> bool:
    """Whether it has a file, and that has not been changed or removed since it was read."""
    if table.path is None:
        return False
    try:
        return load_table(table.path, *words_in(problem_to_dict(problem))) == table
    except ProblemError:
        return False


def without_its_file(table: Table) -> Table:
    return Table(table.header, table.columns, decimal=table.decimal)


def export_problem(problem: Problem, path: Path) -> None:
    """A large table that has no file gets a new one beside the problem's. Raises OSError."""
    for key in TABLE_SECTIONS:
        table = getattr(problem, key)
        if not isinstance(table, Table) or is_as_on_disk(table, problem):
            continue
        table = without_its_file(table)
        if len(table) * len(table.header) > _MOST_CELLS_IN_PLACE:
            names = (f"{path.stem}-{key}{f'-{k}' * (k > 1)}.csv" for k in itertools.count(1))
            folder = Path(os.path.realpath(path)).parent
            beside = next(folder / name for name in names if not (folder / name).exists())
            columns = stored_table(table, problem, None)
            assert not isinstance(columns, str)
            write_table(beside, columns)
            table.path = beside
        changes: dict[str, Any] = {key: table}
        problem = replace(problem, **changes)
    save_problem(problem, path)
