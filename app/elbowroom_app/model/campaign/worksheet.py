"""A design's runs as they were made: the plan, the earlier results and the logbook in one table."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache

from elbowroom import Factor, Table, run_sheet
from elbowroom.editing import facts
from elbowroom.fitting.observations import STATUS_COLUMNS
from elbowroom.fitting.stages import LEFT_OUT
from elbowroom.problem.tables.table import Cell, as_text, matches, same_text
from elbowroom_app.model.campaign.logbook import Cells
from elbowroom_app.model.document import EXISTING, LAYERS, Document
from elbowroom_app.model.entry import Entry

NAME, ORDER, ROW, FAILED = "run", "order", "id", "failed"


class Worksheet:
    """Every column has a cell for each row of the design, under the name that it has now.

    `measured` has the unit of each column that takes results. `planned` is the sheet before
    anything was entered, and `made` after. `old_names` are those of the design's own problem.
    """

    def __init__(self, entry: Entry, responses: Sequence[tuple[str, str]]) -> None:
        self.entry, then, now = entry, entry.document, entry.logged_document
        own = self.own_factors = facts.factors_of(entry.problem)
        names = _names(now, "factors")
        self.factors: list[Factor] = [replace(x, name=n) for x, n in zip(own, names, strict=True)]
        layers = [[x["name"] for x in each.get(LAYERS, ())] for each in (then, now)]
        self.layers = ["block", *layers[1]] if entry.problem.blocks is not None else []
        renamed = dict(zip([*_names(then, "factors"), *layers[0]], names + layers[1], strict=True))
        self.old_names = {new: old for old, new in renamed.items()}

        sheet = {renamed.get(k, k): x for k, x in run_sheet(entry.problem, entry.design).items()}
        self._numbers = {} if NAME in names else {NAME: sheet.pop(NAME, [])}
        taken_names = [*names, *self.layers, *(name for name, _ in responses)]
        self.has_order = not same_text(ORDER, taken_names)
        first = [*([ORDER] if self.has_order else []), *self.layers, *names]
        if self.has_order:  # Runs of earlier stages may have theirs.
            turns = enumerate(sheet.get(ORDER, [""] * len(entry.design)), 1)
            sheet[ORDER] = [x if isinstance(x, float) else float(row) for row, x in turns]
        self.planned = {name: sheet.pop(name) for name in first}
        stated = [(name, unit) for name, unit in responses if not same_text(name, first)]
        self.measured = dict(stated)
        self.measured |= {x: "" for x in entry.log.cells if x not in (*first, *self.measured)}
        self._earlier = facts.done_numbers(entry.problem, entry.design).tolist()
        self._was_left_out: set[int] = set()
        self.planned |= {name: self._earlier_results(name, sheet) for name in self.measured}
        shown = [*self.measured, *(x.name for x in entry.problem.responses), *STATUS_COLUMNS]
        taken = {k for name in (*shown, "earlier run") for k in matches(name, list(sheet))}
        self._others = {name: x for k, (name, x) in enumerate(sheet.items()) if k not in taken}
        self.made = {
            name: [entry.log.cells.get(name, {}).get(row, x) for row, x in enumerate(cells)]
            for name, cells in self.planned.items()
        }
        flags = dict.fromkeys(self._was_left_out, True) | dict(entry.log.left_out)
        self.left_out = frozenset(row for row, is_out in flags.items() if is_out)
        self.statuses = [self._status(row) for row in range(len(entry.design))]

    def _earlier_results(self, name: str, carried: dict[str, list[Cell]]) -> list[Cell]:
        """Those of the runs that were done before. A candidate may bring its number of trials."""
        found = matches(name, list(carried))
        cells: list[Cell] = [""] * len(self._earlier)
        if found:
            cells = list(list(carried.values())[found[0]])
        existing = self.entry.logged_document.get(EXISTING)
        table = None if existing is None else Table.of("", existing)
        if table is None or not (found := matches(name, table.header)):
            return cells
        given = table.columns[found[0]]
        values = as_results(table, given)
        for row, k in enumerate(self._earlier):
            if k >= 0:
                cells[row] = values[k]
                if (text := as_text(given[k])).startswith(LEFT_OUT):
                    cells[row] = typed_results([text.removeprefix(LEFT_OUT)])[0]
                    self._was_left_out.add(row)
        return cells

    def results_of(self, row: int) -> list[Cell]:
        return [self.made[name][row] for name in self.measured]

    def _status(self, row: int) -> str:
        cells = self.results_of(row)
        if row in self.left_out:
            return "left out"
        if any(isinstance(cell, float) for cell in cells):
            return "done"
        if any(cells):
            return FAILED
        return "done" if self._earlier[row] >= 0 else "new"

    @property
    def count(self) -> int:
        """How many runs have a number under some response."""
        rows = range(len(self.statuses))
        return sum(any(isinstance(x, float) for x in self.results_of(row)) for row in rows)

    @property
    def order(self) -> list[Cell] | None:
        """When each run was made, if a sheet that came back had them in another order."""
        given = self.made[ORDER] if self.has_order else []
        is_known = given != sorted(given) and len(set(given)) == len(given)
        return given if is_known else None

    def shown(self) -> dict[str, list[Cell]]:
        """For the window. A run's name is its row, which the sheet for the bench has as `id`."""
        return self._in_order() | self._others | {self._status_name: list(self.statuses)}

    def table(self) -> Table:
        """For `fit`. Costs and degrees follow from the settings, so they stay behind."""
        derived = [*(cost.name for cost in self.entry.problem.costs), "longitude", "latitude"]
        columns = self._in_order() | {k: x for k, x in self._others.items() if k not in derived}
        columns[self._status_name] = ["new" if x == "new" else "done" for x in self.statuses]
        return Table(list(columns), columns.values(), decimal="")

    def _in_order(self) -> dict[str, list[Cell]]:
        columns = {name: cells for name, cells in self._numbers.items() if cells} | self.made
        if self.has_order and self.order is None:
            del columns[ORDER]
        return columns

    def entered_in(self, sheet: dict[str, list[Cell]], ids: str) -> dict[str, list[Cell]]:
        """A sheet for the bench, with the results so far and the settings that runs really had."""
        filled = dict(sheet)
        for name, cells in self.entry.log.cells.items():
            if name != ORDER:
                found = matches(self.old_names.get(name, name), list(sheet))
                heading = list(sheet)[found[0]] if found else name
                pairs = zip(sheet[ids], sheet.get(heading, [""] * len(sheet[ids])), strict=True)
                filled[heading] = [cells.get(int(number) - 1, cell) for number, cell in pairs]
        return filled

    @property
    def _status_name(self) -> str:
        return "run status" if same_text("status", list(self.made)) else "status"

    def setting(self, row: int, name: str, text: str) -> Cell:
        """The one that is typed for a factor, or with no text the plan's. Raises ProblemError."""
        if not text.strip():
            return self.planned[name][row]
        factor = next(factor for factor in self.factors if factor.name == name)
        cell = Table([name], [[text]], lines=[row + 1], decimal="")
        value = float(cell.settings("The run sheet", [factor]).item())
        return value if factor.categories is None else factor.categories[round(value)]

    def having(self, cells: Cells) -> Entry:
        """The design with these cells entered. One that is as planned is not kept."""
        log, kept = self.entry.log, {}
        for name in dict.fromkeys([*log.cells, *cells]):
            merged = {**log.cells.get(name, {}), **cells.get(name, {})}
            if own := {row: x for row, x in merged.items() if x != self.planned[name][row]}:
                kept[name] = own
        return (
            self.entry if kept == log.cells else replace(self.entry, log=replace(log, cells=kept))
        )

    def leaving_out(self, rows: Collection[int], is_out: bool) -> Entry:
        flags = dict(self.entry.log.left_out) | dict.fromkeys(rows, is_out)
        flags = {row: x for row, x in flags.items() if x != (row in self._was_left_out)}
        return replace(self.entry, log=replace(self.entry.log, left_out=flags))


def _names(document: Document, key: str) -> list[str]:
    return [table["name"] for table in document.get((key,), ())]


def worksheet_of(entry: Entry, document: Document) -> Worksheet | None:
    """With a column for each response of the problem as it is now. Weights are no runs to make."""
    if entry.design.weights is not None:
        return None
    responses = document.get(("responses",)) or entry.logged_responses
    columns = [(x.get("name"), str(x.get("unit", ""))) for x in responses]
    columns += [(x.get("trials"), "") for x in responses]
    return _worksheet(entry, tuple(x for x in columns if isinstance(x[0], str)))


_worksheet = lru_cache(4)(Worksheet)


def as_results(table: Table, cells: Sequence[Cell]) -> list[Cell]:
    """A column's numbers as such. Any other text is kept as it was written."""
    numbers = table.numbers_or_nan(cells).tolist()
    return [
        x if math.isfinite(x) else as_text(cell) for x, cell in zip(numbers, cells, strict=True)
    ]


def typed_results(texts: Sequence[str]) -> list[Cell]:
    """A comma is a decimal mark, unless it could group thousands."""
    return as_results(Table([""], [texts], decimal=""), texts)
