"""The design as a run sheet, out and in."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from elbowroom.arrays import significant
from elbowroom.design import Design, as_scaled
from elbowroom.errors import refusal
from elbowroom.files.disk import FilePath, write_atomically
from elbowroom.files.tables import load_table
from elbowroom.problem.faults import Faults
from elbowroom.problem.listed import ListedRegion
from elbowroom.problem.problem import Problem, numerics
from elbowroom.problem.table import FORMULA_STARTS, Cell, Table, matches

Columns = Mapping[str, Sequence[Cell]]

_WORKBOOK_ROWS = 1_048_575


def run_sheet(
    problem: Problem, design: Design, *, shuffle: int | None = None, response: str | None = None
) -> dict[str, list[Cell]]:
    """The sheet's columns, with categories by name.

    They are the run number, the factors, the weight, each cost of one run, whether a run is done
    or new, and a candidate table's other columns. `shuffle` is a seed that puts the new runs in
    random order. `response` names an empty column to add.
    """
    known, points, faults = numerics(problem), as_scaled(problem, design), Faults()
    if shuffle is not None:
        faults.whole("shuffle", shuffle, 0, 2**63 - 1)
    if response is not None:
        faults.name("response", response)
    faults.raise_if_any()
    is_done = known.earlier.among(points)
    new = np.flatnonzero(~is_done)
    new = new if shuffle is None else np.random.default_rng(shuffle).permutation(new)
    order = np.concatenate([np.flatnonzero(is_done), new])

    columns: dict[str, list[Cell]] = {}
    if design.weights is None and not matches("run", design.factors):
        columns["run"] = np.arange(1.0, len(design) + 1).tolist()
    for factor in known.axes.factors:
        settings = design.points[order, design.factors.index(factor.name)].tolist()
        labels = factor.categories
        columns[factor.name] = settings if labels is None else [labels[round(x)] for x in settings]
    if design.weights is not None:
        columns["weight"] = design.weights[order].tolist()
    for budget in known.budgets:
        columns[budget.name] = significant(budget.per_run(points[order]), 12).tolist()
    if is_done.any():
        name = "run status" if matches("status", list(columns)) else "status"
        columns[name] = ["done" if done else "new" for done in is_done[order]]
    if isinstance(known.region, ListedRegion):
        taken = [*columns, "weight", *filter(None, [response])]
        others = known.region.other_cells(points[order])
        columns |= {name: list(cells) for name, cells in others.items() if not matches(name, taken)}
    if response is not None:
        if matches(response, list(columns)):
            raise refusal("response", f'the sheet already has a column "{response}"', "Rename it.")
        columns[response] = [""] * len(design)
    return columns


def save_design(
    problem: Problem,
    design: Design,
    path: FilePath,
    *,
    shuffle: int | None = None,
    response: str | None = None,
    decimal_comma: bool = False,
) -> None:
    """Write `run_sheet` as xlsx, as TSV, or else as CSV, by the ending of `path`.

    With `decimal_comma`, a CSV file has semicolons. The file is replaced whole or not at all.
    Raises OSError.
    """
    write_table(path, run_sheet(problem, design, shuffle=shuffle, response=response), decimal_comma)


def write_table(path: FilePath, columns: Columns, decimal_comma: bool = False) -> None:
    ending = Path(path).suffix.lower()
    if ending == ".xlsx":
        write_atomically(path, _workbook(columns, os.fspath(path)))
    else:
        text = as_delimited(
            columns, "\t" if ending == ".tsv" else ",;"[decimal_comma], decimal_comma
        )
        # Excel takes a file without a byte-order mark for its local code page.
        write_atomically(path, "\ufeff" * (not text.isascii()) + text)


def as_delimited(columns: Columns, delimiter: str, decimal_comma: bool) -> str:
    """Every digit of each number, and text that no spreadsheet takes for a formula."""

    def written(cell: Cell) -> str:
        if isinstance(cell, str):
            return "'" * cell.startswith(FORMULA_STARTS) + cell
        digits = repr(cell).removesuffix(".0")
        if decimal_comma and digits[-4:-3] == ".":
            digits += "0"  # 1,234 could be read as a thousand and more.
        return digits.replace(".", ",") if decimal_comma else digits

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(written, columns))
    writer.writerows(map(written, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def _workbook(columns: Columns, place: str) -> bytes:
    import openpyxl  # Slow to import, and seldom needed.
    from openpyxl.cell import WriteOnlyCell

    if len(next(iter(columns.values()))) > _WORKBOOK_ROWS:
        raise refusal(place, "the design has more rows than a workbook holds", "Write CSV.")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Runs")
    sheet.freeze_panes = "A2"

    def stored(value: Cell) -> object:
        cell = WriteOnlyCell(sheet, value if isinstance(value, str) else repr(value))
        # Left to itself, openpyxl takes "=A1" for a formula, and cuts numbers to 16 digits.
        cell.data_type = "s" if isinstance(value, str) else "n"
        return None if value == "" else cell

    for row in (columns, *zip(*columns.values(), strict=True)):
        sheet.append([stored(value) for value in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def load_design(problem: Problem, path: FilePath) -> Design:
    """Read a table's factor columns, and its weights if the problem is approximate.

    Other columns, empty rows and lines above the header are passed over. Raises ProblemError.
    """
    factors = numerics(problem).axes.factors
    labels = [label for factor in factors for label in factor.categories or ()]
    return design_from_table(
        problem, load_table(path, [factor.name for factor in factors], labels), os.fspath(path)
    )


def design_from_table(problem: Problem, table: Table, place: str) -> Design:
    axes = numerics(problem).axes
    weights = table.numbers(place, "weight") if problem.kind == "approximate" else None
    return Design(axes.names, table.settings(place, axes.factors), weights)
