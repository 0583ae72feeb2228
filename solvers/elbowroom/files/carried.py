"""The columns that a run sheet carries over from the candidates and from the runs that are done."""

from __future__ import annotations

from collections.abc import Sequence

from elbowroom.arrays import Floats, Ints
from elbowroom.files.problem_file import label_headings
from elbowroom.problem.region.listed import other_positions
from elbowroom.problem.tables.located import DEGREE_COLUMNS
from elbowroom.problem.tables.table import Cell, Table, as_text, matches, plain, same_text
from elbowroom.validated.problem import Problem, numerics

Sheet = dict[str, list[Cell]]

_SAME_DEGREES = 1e-7


def with_carried(problem: Problem, points: Floats, own: Sheet, responses: Sequence[str]) -> Sheet:
    """The sheet's `own` columns for these scaled points, and then the carried ones.

    The `responses` come last, and hold the results of the runs that are done. A column of both
    tables is carried once. One whose name is taken gets "earlier" or "candidate" before it, unless
    it only repeats the sheet's.
    """
    numeric, sheet = numerics(problem), dict(own)
    listed, done = [], []
    if numeric.region.table is not None:
        table = Table.of("region.candidates", problem.candidates)
        listed = _other_columns(problem, table, numeric.region.table.table_rows(points))
    if problem.existing is not None:
        table = Table.of("design.existing", problem.existing)
        done = _other_columns(problem, table, numeric.earlier.numbers_of(points))

    def take_from_done(name: str, otherwise: list[Cell]) -> list[Cell]:
        found = matches(name, [heading for heading, _ in done])
        if not found:
            return otherwise
        cells = done.pop(found[0])[1]
        return [other if cell == "" else cell for cell, other in zip(cells, otherwise, strict=True)]

    results = {name: take_from_done(name, [""] * len(points)) for name in responses}

    def add(name: str, cells: list[Cell], source: str) -> None:
        while same_text(name, [*sheet, *results]):
            name = f"{source} {name}"
        sheet[name] = cells

    for name, cells in listed:
        cells = take_from_done(name, cells)
        is_cost = any(plain(name) == plain(x.name) == plain(str(x.per_run)) for x in problem.costs)
        if not is_cost and not _is_its_place(name, cells, own):
            add(name, cells, "candidate")
    for name, cells in done:
        is_status = name.endswith("status") and set(cells) <= {"done", "new", ""}
        namesakes = [list(own.values())[k] for k in same_text(name, list(own))]
        is_repeated = any(_repeats(cells, column) for column in namesakes)
        if not (is_status or is_repeated or _is_its_place(name, cells, own)):
            add(name, cells, "earlier")
    return sheet | results


def _other_columns(problem: Problem, table: Table, rows: Ints) -> list[tuple[str, list[Cell]]]:
    """The cells at these rows of the columns that are no factors. A row of -1 is empty."""
    columns, of_blocks = [], label_headings(table, problem)
    for k in other_positions(table, problem.factors):
        given = {row: table.columns[k][row] for row in set(rows.tolist()) if row >= 0}
        cells = {row: table.value(cell) for row, cell in given.items()}
        if table.header[k] in of_blocks:
            labels: dict[int, Cell] = {row: as_text(cell) for row, cell in given.items()}
            if len(set(labels.values())) > len(set(cells.values())):
                cells = labels  # As numbers, the blocks 1.1 and 1.10 would be one.
        columns.append((table.header[k], [cells.get(row, "") for row in rows.tolist()]))
    return columns


def _is_its_place(name: str, cells: list[Cell], own: Sheet) -> bool:
    """Whether it is the sheet's own longitude or latitude, but for the last digits."""
    name = plain(name)
    return (name in DEGREE_COLUMNS and name in own) and all(
        cell == "" or (isinstance(cell, float) and abs(cell - float(other)) < _SAME_DEGREES)
        for cell, other in zip(cells, own[name], strict=True)
    )


def _repeats(cells: list[Cell], column: list[Cell]) -> bool:
    return all(cell in ("", other) for cell, other in zip(cells, column, strict=True))
