"""The design as a CSV run sheet, out and in."""

from __future__ import annotations

import csv
import io
import math
import os
import unicodedata

import numpy as np

from elbowroom.arrays import Floats, significant
from elbowroom.design import Design, as_scaled
from elbowroom.errors import refusal
from elbowroom.files.disk import FilePath, read_text, write_atomically
from elbowroom.problem.faults import Faults, listing
from elbowroom.problem.problem import Problem, numerics

_MAX_BYTES = 512 << 20
_MAX_FAULTS = 20
_FORMULA_STARTS = ("=", "+", "-", "@")


def sheet(problem: Problem, design: Design) -> dict[str, Floats]:
    """The columns: the run number, the factors, the weight, and each cost of one run."""
    columns = dict(zip(design.factors, design.points.T, strict=True))
    if design.weights is not None:
        columns["weight"] = design.weights
    elif "run" not in map(_key, design.factors):
        columns = {"run": np.arange(1.0, len(design) + 1)} | columns
    for budget in numerics(problem).budgets:
        columns[budget.name] = significant(budget.per_run(as_scaled(problem, design)), 12)
    return columns


def save_design(problem: Problem, design: Design, path: FilePath) -> None:
    columns = sheet(problem, design)
    write_table(path, list(columns), np.column_stack(list(columns.values())))


def write_table(path: FilePath, header: list[str], rows: Floats) -> None:
    """Write a CSV file atomically, with every digit of each number. Raises OSError."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    # The apostrophe keeps a spreadsheet from running a name as a formula.
    writer.writerow("'" * name.startswith(_FORMULA_STARTS) + name for name in header)
    writer.writerows([repr(value).removesuffix(".0") for value in row.tolist()] for row in rows)
    # Excel takes a file without a byte-order mark for its local code page.
    write_atomically(path, "\ufeff" * (not "".join(header).isascii()) + text.getvalue())


def load_design(problem: Problem, path: FilePath) -> Design:
    """Read a run sheet's factor columns, and its weights if the problem is approximate.

    Other columns, empty rows and lines above the header are passed over. Raises ProblemError.
    """
    place, names = os.fspath(path), numerics(problem).axes.names
    wanted = [*names, *["weight"] * (problem.kind == "approximate")]
    delimiter, columns, rows = _find_table(read_text(path, _MAX_BYTES), wanted, place)
    if not rows:
        raise refusal(place, "it has a header and no runs", "Add one row for each run.")

    faults, values = Faults(), np.zeros((len(rows), len(wanted)))
    cells = [[row[k].strip() if k < len(row) else "" for k in columns] for _, row in rows]
    has_points = any("." in cell for row in cells for cell in row)
    decimal_commas = delimiter != "," and not has_points
    for r, (line, _) in enumerate(rows):
        for c, cell in enumerate(cells[r]):
            values[r, c] = _number(cell.replace(",", ".") if decimal_commas else cell)
            if not math.isfinite(values[r, c]) and len(faults) < _MAX_FAULTS:
                message = f'"{cell}" is not a finite number' if cell else "the cell is empty"
                faults.add(f"{place}, line {line}, column {wanted[c]}", message, "Give a number.")
    faults.raise_if_any()
    weights = values[:, -1] if len(wanted) > len(names) else None
    return Design(names, values[:, : len(names)], weights)


def _number(cell: str) -> float:
    try:
        return math.nan if "_" in cell else float(cell.replace("\u2212", "-"))
    except ValueError:
        return math.nan


def _key(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().removeprefix("'").casefold()


def _find_table(
    text: str, wanted: list[str], place: str
) -> tuple[str, list[int], list[tuple[int, list[str]]]]:
    """The delimiter, the position of each wanted column, and the rows with their line numbers."""
    missing = wanted
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for header in reader:
                found = [_positions(name, header) for name in wanted]
                absent = [name for name, at in zip(wanted, found, strict=True) if not at]
                missing = min(missing, absent, key=len)
                if not absent:
                    rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
                    _check_shape(header, wanted, found, rows, place)
                    return delimiter, [at[0] for at in found], rows
                if reader.line_num > 50:
                    break
        except csv.Error as error:
            raise refusal(f"{place}, line {reader.line_num}", f"it is not CSV: {error}") from None
    cure = f"Start the file with a header that names {listing(wanted)}."
    raise refusal(place, f"it has no column for {listing(missing)}", cure)


def _positions(name: str, header: list[str]) -> list[int]:
    exact = [k for k, cell in enumerate(header) if cell.strip() == name]
    return exact or [k for k, cell in enumerate(header) if _key(cell) == _key(name)]


def _check_shape(
    header: list[str],
    wanted: list[str],
    found: list[list[int]],
    rows: list[tuple[int, list[str]]],
    place: str,
) -> None:
    for name, at in zip(wanted, found, strict=True):
        if len(at) > 1 or found.count(at) > 1:
            raise refusal(place, f"it is unclear which column is {name}", "Name each factor once.")
    for line, row in rows:
        if "".join(row[len(header) :]).strip():
            message = f"it has {len(row)} cells, and the header has {len(header)}"
            cure = "Write decimals with a point, or separate the columns by semicolons."
            raise refusal(f"{place}, line {line}", message, cure)
