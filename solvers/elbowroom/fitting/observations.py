"""A table of results, as the runs' settings, blocks and numbers."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.disk import FilePath
from elbowroom.errors import refusal
from elbowroom.files.problem_file import words_in
from elbowroom.files.tables import load_table
from elbowroom.problem.blocks.columns import block_headings, blocks_of_table
from elbowroom.problem.blocks.reading import layer_names
from elbowroom.problem.blocks.structure import labels_within
from elbowroom.problem.faults import Faults, abridged, listing
from elbowroom.problem.parts import Response
from elbowroom.problem.region.listed import other_positions
from elbowroom.problem.responses import numbers_under
from elbowroom.problem.rules.earlier import read_earlier
from elbowroom.problem.tables.headings import is_same_unit, name_and_unit
from elbowroom.problem.tables.located import located
from elbowroom.problem.tables.numerals import is_percentage
from elbowroom.problem.tables.table import Table, as_text, matches, plain
from elbowroom.validated.problem import Problem, numerics

Results = FilePath | Table | Mapping[str, Any]

STATUS_COLUMNS = ("run status", "status")
_TURNS = ("run order", "runorder", "order", "run")
_NAMES = ("run", "run id", "id", *_TURNS)
_MOST_NAMED = 10
_MOST_RUNS, _MOST_BLOCKS = 100_000, 2000


@dataclass(frozen=True, eq=False)
class Observations:
    """Every array has an entry for each row of the `table`, in its order.

    `values` has each response, with NaN where there is no number. `numbers` has each layer's blocks
    as on a run sheet. `run_numbers` name the runs, and `turns` say when each was made; they are
    None unless the table has them. A row `is_pending` if it is
    marked as new and has nothing under any response.
    """

    table: Table
    place: str
    natural: Floats
    scaled: Floats
    numbers: Mapping[str, Floats]
    run_numbers: Floats | None
    turns: Floats | None
    values: Mapping[str, Floats]
    is_left_out: Bools
    is_pending: Bools

    def __len__(self) -> int:
        return len(self.table)

    @property
    def order(self) -> Floats:
        """When each run was made: its number, or else its row's."""
        return np.arange(1.0, len(self) + 1) if self.turns is None else self.turns

    @property
    def has_failed(self) -> Bools:
        return np.asarray(np.isnan(list(self.values.values())).all(axis=0) & ~self.is_pending)

    def called(self, rows: Sequence[int] | Ints) -> str:
        """Rows in words, as in "runs 3 and 7", or without run numbers "lines 4 and 8"."""
        if self.run_numbers is None:
            names = [self.table.row_place(row) for row in sorted(rows)]
        else:
            names = [f"run {number:.15g}" for number in np.sort(self.run_numbers[list(rows)])]
        noun, numbers = names[0].split()[0], [name.split()[1] for name in names]
        return f"{noun}{'s' if len(rows) > 1 else ''} {abridged(numbers)}"

    def cell_place(self, row: int, name: str) -> str:
        return self.table.cell_place(self.place, row, name)


def block_labels(problem: Problem, runs: Observations) -> dict[str, Ints]:
    """For each layer, labels that count across the whole table."""
    labels: dict[str, Ints] = {}
    parents = np.zeros(len(runs), np.int64)
    layers = () if problem.blocks is None else problem.blocks.layers
    crossed = {layer.name for layer in layers if layer.crossed is not None}
    for name, numbers in runs.numbers.items():
        parents = labels[name] = labels_within(0 * parents if name in crossed else parents, numbers)
    return labels


def has_results(problem: Problem) -> bool:
    """Whether its earlier runs have a number under any response."""
    if problem.existing is None:
        return False
    table = Table.of("design.existing", problem.existing)
    columns = [numbers_under(table, "design.existing", x.name) for x in problem.responses]
    return not np.isnan(columns).all()


def read_results(
    problem: Problem, results: Results | None, leave_out: Collection[int]
) -> tuple[Observations, list[str]]:
    """The runs, and notices of how they were read. Raises ProblemError."""
    numeric, (table, place) = numerics(problem), _table_of(problem, results)
    if not problem.responses:
        others = [f'"{table.header[k]}"' for k in other_positions(table, problem.factors)]
        cure = "Add [[responses]], with the name of a column."
        if others:
            cure += f" Besides the factors, the table has {abridged(others)}."
        raise refusal("responses", "the problem names none", cure)
    if len(table) > _MOST_RUNS:
        raise refusal(place, f"it has {len(table):,} rows", f"Fit at most {_MOST_RUNS:,}.")
    table = located(table, place, numeric.ground, numeric.region)
    natural, notices = read_earlier(table, numeric.region, place)
    numbers, said = _blocks(problem, table, place)
    values = {x.name: values_under(x, table, place, notices) for x in problem.responses}
    if np.isnan(list(values.values())).all():
        names = listing([x.name for x in problem.responses], "or")
        raise refusal(place, f"it has no number under {names}", "Enter the results in that column.")
    faults = Faults()
    for row in leave_out:
        faults.whole("leave_out", row, 0, len(table) - 1)
    faults.raise_if_any()
    taken = [*numeric.axes.names, *values]
    runs = Observations(
        table=table,
        place=place,
        natural=natural,
        scaled=numeric.axes.placed(natural),
        numbers=numbers,
        run_numbers=_numbering(table, place, _NAMES, taken),
        turns=_numbering(table, place, _TURNS, taken),
        values=values,
        is_left_out=np.isin(np.arange(len(table)), list(leave_out)),
        is_pending=_pending(problem, table, place),
    )
    if sum(len(np.unique(x)) for x in block_labels(problem, runs).values()) > _MOST_BLOCKS:
        raise refusal(place, "it has too many blocks", f"Fit at most {_MOST_BLOCKS:,}.")
    return runs, [*notices, *said, *_about_the_runs(problem, runs)]


def _table_of(problem: Problem, results: Results | None) -> tuple[Table, str]:
    if results is None:
        if problem.existing is None:
            raise refusal("results", "there are none", "Give a table, or a file.")
        return Table.of("design.existing", problem.existing), "design.existing"
    if isinstance(results, str | os.PathLike):
        names, labels = words_in({"factors": [vars(x) for x in numerics(problem).axes.factors]})
        results = load_table(results, [*names, *(x.name for x in problem.responses)], labels)
    if isinstance(results, Table):
        return results, results.name or "results"
    try:  # The columns may be arrays, or those of a data frame.
        columns = {name: list(map(_cell, cells)) for name, cells in dict(results).items()}
    except (TypeError, ValueError):
        columns = {}
    return Table.of("results", columns), "results"


def _cell(given: Any) -> Any:
    value = given.item() if isinstance(given, np.generic) else given
    return "" if value is None or (isinstance(value, float) and np.isnan(value)) else value


def _blocks(problem: Problem, table: Table, place: str) -> tuple[dict[str, Floats], list[str]]:
    factors, layers = numerics(problem).axes.names, layer_names(problem.blocks)
    if not layers:
        unused = block_headings(table.header, [*factors, *(x.name for x in problem.responses)])
        notice = "{}: the column {} was not used, because the problem has no blocks."
        return {}, [notice.format(place, heading) for heading in unused]
    numbers, notices = blocks_of_table(table, place, factors, layers[1:])
    if missing := [name for name in layers if name not in numbers]:
        message = f"it has no column {listing(missing, 'or')}, and the problem has such blocks"
        raise refusal(place, message, "Add it: the tests depend on which runs shared a block.")
    return numbers, notices


def values_under(response: Response, table: Table, place: str, notices: list[str]) -> Floats:
    """Adds a notice for each cell that holds something other than a number."""
    name, values = response.name, numbers_under(table, place, response.name)
    if not (found := matches(name, table.header)):
        notices.append(f"{place}: it has no column for {name}.")
        return values
    unit = "" if name_and_unit(name)[1] else name_and_unit(table.header[found[0]])[1]
    if unit and response.unit and not is_same_unit(unit, response.unit):
        message = f"the column {name} is in {unit}, and the response is in {response.unit}"
        raise refusal(place, message, "Convert the column, or give both the same unit.")
    cells = table.cells(place, name)
    texts = [row for row in np.flatnonzero(np.isnan(values)).tolist() if as_text(cells[row])]
    for row in texts[:_MOST_NAMED]:
        where, text = table.cell_place(place, row, name), as_text(cells[row])
        notices.append(f'{where}: "{text}" cannot be read as a number, so it was not used.')
    if len(texts) > _MOST_NAMED:
        notices.append(f"Nor can {len(texts) - _MOST_NAMED:,} more cells under {name}.")
    has_sign = np.array(list(map(is_percentage, cells)))
    if has_sign.any() and len(bare := np.flatnonzero((np.abs(values) > 0) & ~has_sign)):
        where = table.cell_place(place, int(bare[0]), name)
        notices.append(f"{where}: it has no percent sign, and other cells do. 5% was read as 5.")
    return values


def _numbering(
    table: Table, place: str, headings: Sequence[str], taken: Sequence[str]
) -> Floats | None:
    """The first of these columns that gives every row a number of its own."""
    for name in headings:
        if len(matches(name, table.header)) == 1 and not matches(name, taken):
            numbers = numbers_under(table, place, name)
            if not np.isnan(numbers).any() and len(np.unique(numbers)) == len(numbers):
                return numbers
    return None


def _pending(problem: Problem, table: Table, place: str) -> Bools:
    named = [name for name in STATUS_COLUMNS if len(matches(name, table.header)) == 1]
    if not named:
        return np.zeros(len(table), bool)
    is_pending = np.array([plain(as_text(x)) == "new" for x in table.cells(place, named[0])])
    for response in problem.responses:
        if matches(response.name, table.header):
            is_pending &= [not as_text(cell) for cell in table.cells(place, response.name)]
    return is_pending


def _about_the_runs(problem: Problem, runs: Observations) -> list[str]:
    numeric, notices = numerics(problem), []
    for is_meant, words in (
        (runs.is_pending, "Not yet done"),
        (runs.has_failed, "With no result"),
        (runs.is_left_out, "Left out of every fit"),
    ):
        if is_meant.any():
            notices.append(f"{words}: {runs.called(np.flatnonzero(is_meant))}.")
    has_others = ~(runs.has_failed | runs.is_pending | runs.is_left_out)
    for name, values in runs.values.items():
        if (is_missing := has_others & np.isnan(values)).any() and not np.isnan(values).all():
            notices.append(
                f"{name}: it has no result in {runs.called(np.flatnonzero(is_missing))}."
            )
    is_earlier = numeric.earlier.among(runs.scaled)
    is_stray = ~numeric.region.permits(runs.scaled) & ~is_earlier & ~runs.has_failed
    if is_stray.any():
        notices.append(
            "Outside the region or off its levels, and taken as they stand: "
            f"{runs.called(np.flatnonzero(is_stray))}."
        )
    if missing := len(numeric.earlier) - int(is_earlier.sum()):
        notices.append(
            f"The table lacks the settings of {missing:,} of the problem's earlier runs. Only its "
            "own rows are fitted, and only they count as done in a next stage."
        )
    return notices
