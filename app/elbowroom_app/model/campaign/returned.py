"""Results that come back: in the sheet that was exported, in any order, or as pasted cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from elbowroom import Response, Table
from elbowroom.arrays import Floats, Ints
from elbowroom.errors import refusal
from elbowroom.fitting.observations import STATUS_COLUMNS, values_under
from elbowroom.problem.faults import abridged, listing
from elbowroom.problem.tables.headings import name_and_unit
from elbowroom.problem.tables.table import Cell, as_text, matches, plain
from elbowroom_app.model.campaign.logbook import Cells
from elbowroom_app.model.campaign.worksheet import (
    FAILED,
    NAME,
    ORDER,
    ROW,
    Worksheet,
    as_results,
    typed_results,
)

# These are shares of a factor's range in the design.
_ROUNDING, _FAR = 0.005, 0.25
# Among runs at the same settings, the block decides, then any result so far, and then the order.
_OTHER_BLOCK, _OTHER_RESULT, _OTHER_PLACE = 1e-2, 1e-4, 1e-7


class Returned(NamedTuple):
    """The `cells` to enter, for so many `runs`, and what was assumed in reading them."""

    cells: Cells
    runs: int
    notices: list[str]


def words_of(sheet: Worksheet) -> tuple[list[str], list[str]]:
    """The names and the labels by which the reader finds a sheet's header and its code page."""
    labels = [label for factor in sheet.factors for label in factor.categories or ()]
    units = [*(factor.unit for factor in sheet.factors), *sheet.measured.values()]
    names = [*(factor.name for factor in sheet.factors), *sheet.measured]
    return names, labels + [unit for unit in units if not unit.isascii()]


def _other_columns(sheet: Worksheet, table: Table) -> dict[str, Sequence[Cell]]:
    """Those that the run sheet does not have, unless they are empty."""
    known = [*sheet.shown(), *sheet.old_names.values(), ROW, ORDER, "earlier run", *STATUS_COLUMNS]
    taken = {k for name in known for k in matches(name, table.header)}
    others = {x: table.columns[k] for k, x in enumerate(table.header) if x and k not in taken}
    return {heading: cells for heading, cells in others.items() if any(map(as_text, cells))}


def other_numbers(sheet: Worksheet, table: Table) -> list[tuple[str, str]]:
    """The name and the unit of each column of numbers that the run sheet does not have."""
    return [
        name_and_unit(heading)
        for heading, cells in _other_columns(sheet, table).items()
        if np.isfinite(table.numbers_or_nan(cells)).any()
    ]


def returned(sheet: Worksheet, table: Table, place: str) -> Returned:
    """Rows are matched to runs by `id`, or else by blocks and settings. Raises ProblemError.

    An empty cell leaves what was entered before, so that results can come back day by day.
    """
    notices = list(table.notices)
    results = _results(sheet, table, place, notices)
    settings, gaps = _settings(sheet, table, place)
    numbers = {
        name: table.numbers_or_nan(table.cells(place, name))
        for name in sheet.layers
        if matches(name, table.header)
    }
    # A sheet that is not for the bench numbers its runs in the order of the work.
    turns = [x for x in (ORDER, NAME) if matches(x, table.header) and x not in sheet.old_names]
    if turns and sheet.has_order:
        numbers[ORDER] = table.numbers_or_nan(table.cells(place, turns[0]))
    if matches(ROW, table.header) and not matches(ROW, list(sheet.shown())[1:]):
        rows = _rows_by_id(sheet, table, place)
        if gaps and (missing := [x.name for x in sheet.factors if x.name not in gaps]):
            notices.append(f"It has no column for {abridged(missing, 'or')}, so the plan's stands.")
    else:
        rows = _nearest_rows(sheet, table, place, gaps, numbers, results)
    lines, cells = np.arange(len(table)), dict[str, dict[int, Cell]]()
    own_gaps = {name: x[lines, rows] for name, x in gaps.items()}
    if own_gaps and (np.max(list(own_gaps.values()), axis=0) > _FAR).mean() > 0.5:
        message = f"most of its rows have other settings than design {sheet.entry.number} has"
        raise refusal(place, message, "Choose its design in the history, or load it as done runs.")
    for name, given in settings.items():
        pairs = zip(rows.tolist(), given, own_gaps[name], strict=True)
        cells[name] = {row: cell for row, cell, gap in pairs if gap > 0}
    for name, values in numbers.items():
        if (values % 1 == 0).all():
            cells[name] = dict(zip(rows.tolist(), values.tolist(), strict=True))
        elif name != ORDER:
            notices.append(f"The column {name} is not all whole numbers, so the plan's stands.")
    for name, given in results.items():
        cells[name] = {
            row: cell for row, cell in zip(rows.tolist(), given, strict=True) if cell != ""
        }
    notices += _about_changes(sheet, cells)
    if others := list(_other_columns(sheet, table)):
        notices.append(f"Not taken, since no response has that name: {abridged(others)}.")
    return Returned(cells, len({row for name in results for row in cells[name]}), notices)


def _results(
    sheet: Worksheet, table: Table, place: str, notices: list[str]
) -> dict[str, list[Cell]]:
    names = [name for name in sheet.measured if matches(name, table.header)]
    if not names:
        message = f"it has no column for {listing(list(sheet.measured), 'or') or 'any results'}"
        others = [name for name, _ in other_numbers(sheet, table)]
        cure = f"Give a response the name {abridged(others, 'or')}." if others else "Add one."
        raise refusal(place, message, cure)
    results = {}
    for name, unit in sheet.measured.items():
        values_under(Response(name, unit=unit), table, place, notices)
        if name in names:
            results[name] = as_results(table, table.cells(place, name))
    for heading in [x for x in STATUS_COLUMNS if matches(x, table.header)][:1]:
        for line, status in enumerate(table.cells(place, heading)):
            if plain(as_text(status)) == FAILED and all(x[line] == "" for x in results.values()):
                results[names[0]][line] = FAILED
    if all(cell == "" for cells in results.values() for cell in cells):
        raise refusal(place, f"it has nothing under {listing(names, 'or')}", "Enter the results.")
    return results


def _settings(
    sheet: Worksheet, table: Table, place: str
) -> tuple[dict[str, list[Cell]], dict[str, Floats]]:
    """Those that the table has, and how far each of its rows is from each run, as (rows, runs).

    The gap is a share of the factor's range, and 0 where rounding for print explains it.
    """
    settings, gaps = dict[str, list[Cell]](), {}
    for factor, own in zip(sheet.factors, sheet.own_factors, strict=True):
        read_as = next((x for x in (factor, own) if matches(x.name, table.header)), None)
        if read_as is None:
            continue
        given, made = table.settings(place, [read_as])[:, 0], sheet.made[factor.name]
        if (labels := factor.categories) is not None:
            settings[factor.name] = [labels[round(x)] for x in given]
            gaps[factor.name] = 1.0 * (given[:, None] != [labels.index(str(x)) for x in made])
            continue
        span = float(np.ptp(np.array(made, float))) or abs(float(made[0])) or 1.0
        gap = np.abs(given[:, None] - np.array(made, float)) / span
        slack = np.clip(table.rounding_errors(place, read_as) / span, 1e-9, _ROUNDING)
        settings[factor.name], gaps[factor.name] = given.tolist(), gap * (gap > slack[:, None])
    return settings, gaps


def _rows_by_id(sheet: Worksheet, table: Table, place: str) -> Ints:
    ids, count, seen = table.numbers(place, ROW), len(sheet.statuses), dict[float, int]()
    for line, number in enumerate(ids.tolist()):
        where = table.cell_place(place, line, ROW)
        if number not in range(1, count + 1):
            message = f"design {sheet.entry.number} has no run with the id {number:g}"
            raise refusal(where, message, f"Its ids go from 1 to {count}.")
        if seen.setdefault(number, line) != line:
            message = f"{table.row_place(seen[number])} has the id {number:g} too"
            raise refusal(where, message, "Give each run one row.")
    return ids.astype(np.int64) - 1


def _nearest_rows(
    sheet: Worksheet,
    table: Table,
    place: str,
    gaps: dict[str, Floats],
    numbers: dict[str, Floats],
    results: dict[str, list[Cell]],
) -> Ints:
    """The pairing of rows and runs with the least distance in all."""
    if missing := [factor.name for factor in sheet.factors if factor.name not in gaps]:
        message = f"it has no column {ROW}, and none for {abridged(missing, 'or')}"
        raise refusal(place, message, "Keep one or the other, to tell which run each row is.")
    if len(table) > (count := len(sheet.statuses)):
        message = f"it has {len(table):,} rows, and design {sheet.entry.number} has {count:,} runs"
        raise refusal(place, message, "Remove the other rows, or load it as done runs.")
    costs = np.sum(list(gaps.values()), axis=0)
    for name in set(numbers) - {ORDER}:
        costs += _OTHER_BLOCK * (numbers[name][:, None] != np.array(sheet.made[name], float))
    for name, given in results.items():
        made, cells = np.array(sheet.made[name], object), np.array(given, object)[:, None]
        costs += _OTHER_RESULT * (cells != made) * (1 + (made != ""))
    places = np.nan_to_num(numbers.get(ORDER, np.arange(1.0, len(table) + 1)))
    costs += _OTHER_PLACE * ((places[:, None] - np.arange(1, count + 1)) / count) ** 2
    return np.asarray(scipy.optimize.linear_sum_assignment(costs)[1], np.int64)


def _about_changes(sheet: Worksheet, cells: Cells) -> list[str]:
    notices = []
    for names, words in (
        (sheet.layers, "Made in another block than planned"),
        ([factor.name for factor in sheet.factors], "Made at other settings than planned"),
        (list(sheet.measured), "Results that were entered before were replaced"),
    ):
        rows = {
            row
            for name in names
            for row, cell in cells.get(name, {}).items()
            if sheet.made[name][row] not in ("", cell)
        }
        if rows:
            notices.append(f"{words}: run {abridged([str(row + 1) for row in sorted(rows)])}.")
    return notices


def has_header(sheet: Worksheet, text: str) -> bool:
    """Whether pasted cells say which runs they are, and so need not be in the sheet's order."""
    names = [ROW, *sheet.old_names, *sheet.old_names.values()]
    headings = [cell for line in text.splitlines()[:10] for cell in line.split("\t")]
    is_csv = "\t" not in text and any(name in text.partition("\n")[0] for name in names[1:])
    return any(matches(name, headings) for name in names) or (is_csv and "\n" in text.strip())


def pasted(sheet: Worksheet, text: str, row: int, column: str) -> Returned:
    """Cells that go down from this `row`, and across from this `column`. Raises ProblemError."""
    place, names = "the pasted cells", list(sheet.measured)
    if not names:
        raise refusal(place, "there is no column for results yet", "Add a response.")
    lines: Sequence[list[str]] = [line.split("\t") for line in text.splitlines()]
    names = names[names.index(column) if column in names else 0 :]
    heads = [[x for x in sheet.measured if matches(x, [cell])] for cell in (lines or [[""]])[0]]
    if all(heads):
        names, lines = [found[0] for found in heads], lines[1:]
    while lines and not "".join(lines[-1]).strip():
        lines = lines[:-1]
    if not lines:
        raise refusal(place, "there are none", "Copy the results first.")
    width, room = max(map(len, lines)), len(sheet.statuses) - row
    if len(lines) > room:
        message = f"they have {len(lines):,} rows, and the sheet has {room:,} from here down"
        raise refusal(place, message, "Click the cell where they begin.")
    if width > len(names):
        message = f"they have {width} columns, and only {listing(names)} can take them from here"
        raise refusal(place, message, "Copy the results alone, or the sheet with its header.")
    cells = {}
    for k, name in enumerate(names[:width]):
        texts = [line[k] if k < len(line) else "" for line in lines]
        cells[name] = dict(enumerate(typed_results(texts), row))
    return Returned(cells, len(lines), _about_changes(sheet, cells))
