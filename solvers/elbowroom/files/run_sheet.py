"""The design as a run sheet, out and in."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from elbowroom.arrays import Bools, Ints, significant
from elbowroom.design import Design, as_scaled, block_by_block, costs_of_runs, shares
from elbowroom.disk import FilePath, write_atomically
from elbowroom.errors import Fault, ProblemError, refusal
from elbowroom.files.bench import for_the_bench, numbering_headings, result_columns
from elbowroom.files.carried import with_carried
from elbowroom.files.fallback import save_elsewhere
from elbowroom.files.maps.walking import check_walk, walked
from elbowroom.files.maps.waypoints import WRITERS, waypoints_of
from elbowroom.files.printed_design import design_from_table
from elbowroom.files.problem_file import words_in
from elbowroom.files.tables import load_table
from elbowroom.files.writing import Columns, Page, check_ending, write_table
from elbowroom.problem.blocks.order import shuffled_rows, traded_numbers
from elbowroom.problem.faults import Faults
from elbowroom.problem.tables.located import DECIMALS, DEGREE_COLUMNS
from elbowroom.problem.tables.table import Cell, same_text
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.problem import Problem, numerics


def run_sheet(
    problem: Problem,
    design: Design,
    *,
    shuffle: int | None = None,
    response: str | None = None,
    walk: bool = False,
    bench: bool = False,
) -> dict[str, list[Cell]]:
    """The sheet's columns, with categories by name.

    They are the run number, the block in each layer, the factors, longitude and latitude if the
    outline has them, the weight, each cost of one run, whether a run is done or new, and the other
    columns of the candidates and of the done runs. `shuffle` is a seed that puts the new runs in
    random order, block by block. `response` names a column to add, empty for the new runs.
    With `walk`, they are in the order of a short walk through the outline, block by block.

    The sheet for the `bench` has the `order` of the work, and each run's `id`, which is its row in
    the design from 1. Headings have units, each response has a column, and shuffled blocks are
    numbered in the order of the work.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> ends = er.Design(["x"], [[-1], [-1], [1], [1]])
    >>> er.run_sheet(line, ends)["x"]
    [-1.0, -1.0, 1.0, 1.0]
    """
    design = block_by_block(problem, design)
    numeric, points, faults = numerics(problem), as_scaled(problem, design), Faults()
    if shuffle is not None:
        faults.whole("shuffle", shuffle, 0, 2**63 - 1)
    if response is not None:
        faults.name("response", response)
    if walk:
        check_walk(numeric, shuffle, faults)
    faults.raise_if_any()
    is_done = numeric.earlier.among(
        points, problem.runs * shares(problem, len(points), design.weights)
    )
    order, numbers = _order_and_blocks(numeric, design, is_done, shuffle, bench)
    if walk:
        order = walked(numeric, points, order, int(is_done.sum()))

    columns: dict[str, list[Cell]] = {}
    places = np.arange(1.0, len(design) + 1).tolist()
    if design.weights is None and bench:
        when, name = numbering_headings(problem)
        columns |= {when: places, name: (order + 1.0).tolist()}
    if design.weights is None and not same_text("run", design.factors):
        columns["run"] = places
    columns |= {name: own[order].astype(float).tolist() for name, own in numbers.items()}
    for factor in numeric.axes.factors:
        settings = design.points[order, design.factors.index(factor.name)].tolist()
        labels = factor.categories
        columns[factor.name] = settings if labels is None else [labels[round(x)] for x in settings]
    if numeric.ground is not None and numeric.ground.frame.is_on_globe:
        metres = np.column_stack([columns[name] for name in numeric.ground.factors])
        degrees = numeric.ground.frame.to_degrees(metres).round(DECIMALS)
        columns |= dict(zip(DEGREE_COLUMNS, degrees.T.tolist(), strict=True))
    if design.weights is not None:
        columns["weight"] = design.weights[order].tolist()
    for name, costs in costs_of_runs(problem, design).items():
        columns[name] = significant(costs[order], 12).tolist()
    if is_done.any():
        name = "run status" if same_text("status", list(columns)) else "status"
        columns[name] = ["done" if done else "new" for done in is_done[order]]
    if response is not None and same_text(response, list(columns)):
        raise refusal("response", f'the sheet already has a column "{response}"', "Rename it.")
    results = result_columns(problem, response, bench)
    sheet = with_carried(problem, points[order], columns, results)
    return for_the_bench(problem, sheet) if bench else sheet


def _order_and_blocks(
    numeric: NumericProblem, design: Design, is_done: Bools, shuffle: int | None, bench: bool
) -> tuple[Ints, dict[str, Ints]]:
    """The design's rows in the order of the work, and each row's number in each layer."""
    blocks, runs = numeric.blocks, len(design)
    if blocks is None:
        new = np.flatnonzero(~is_done)
        new = new if shuffle is None else np.random.default_rng(shuffle).permutation(new)
        return np.concatenate([np.flatnonzero(is_done), new]), {}
    numbers = {layer.name: layer.numbers for layer in blocks.first(runs).layers}
    if shuffle is None or not bench:
        return np.arange(runs) if shuffle is None else shuffled_rows(blocks, runs, shuffle), numbers
    traded, chance = traded_numbers(blocks, design.points, shuffle), np.random.default_rng(shuffle)
    new = np.lexsort([chance.random(runs), *traded[::-1]])
    order = np.append(np.arange(min(blocks.fixed, runs)), new[new >= blocks.fixed])
    return order, dict(zip(numbers, traded, strict=True))


def save_design(
    problem: Problem,
    design: Design,
    path: FilePath,
    *,
    shuffle: int | None = None,
    response: str | None = None,
    decimal_comma: bool = False,
    walk: bool = False,
    bench: bool = False,
) -> None:
    """Write `run_sheet` as xlsx, TSV or CSV, by the ending of `path`.

    With an outline on the globe, it can also be points on a map: .geojson, .kml or .gpx.
    With `decimal_comma`, a CSV file has semicolons. A workbook for the `bench` is laid out for
    print. The file is replaced whole or not at all.
    Raises ProblemError for another format's ending. If writing fails, the sheet is saved in a
    fallback file, and the OSError that is raised names that file in a note.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> er.save_design(line, er.solve(line).design, "runs.xlsx", shuffle=1, response="yield")
    """
    columns = run_sheet(problem, design, shuffle=shuffle, response=response, walk=walk, bench=bench)
    save_sheet(problem, columns, path, response, decimal_comma, bench)


def save_sheet(
    problem: Problem,
    columns: Columns,
    path: FilePath,
    response: str | None,
    decimal_comma: bool,
    bench: bool,
) -> None:
    """As `save_design`, for the columns of a `run_sheet` that was made with these options."""
    check_sheet_ending(problem, path)
    target, results = Path(path), len(result_columns(problem, response, bench))
    title = problem.title or target.stem

    def save(place: FilePath) -> None:
        if as_map := WRITERS.get(target.suffix.lower()):
            write_atomically(place, as_map(waypoints_of(problem, columns, bench), title))
        else:
            page = Page(title, results, problem.blocks is not None) if bench else None
            write_table(place, columns, decimal_comma, page)

    try:
        save(path)
    except OSError as error:
        if whereabouts := save_elsewhere(target.name, target.parent, save):
            error.add_note(whereabouts)
        raise
    except ProblemError as error:  # A workbook has no room for it.
        fault = error.faults[0]
        cure = save_elsewhere(f"{target.stem}.csv", target.parent, save) or fault.cure
        raise ProblemError([Fault(fault.place, fault.message, cure)]) from None


def check_sheet_ending(problem: Problem, path: FilePath) -> None:
    """Raises ProblemError if the problem's run sheet cannot have the format that is named."""
    if (ending := Path(path).suffix.lower()) not in WRITERS:
        check_ending(path)
    elif not has_waypoints(problem):
        message = (
            f"{ending} needs longitude and latitude, and the problem has no outline in degrees"
        )
        cure = "End its name with .csv, .tsv or .xlsx, or state the outline's crs."
        raise refusal(os.fspath(path), f"{message} or in a known system", cure)


def has_waypoints(problem: Problem) -> bool:
    """Whether its run sheet has longitude and latitude."""
    ground = numerics(problem).ground
    return ground is not None and ground.frame.is_on_globe


def load_design(problem: Problem, path: FilePath) -> Design:
    r"""Read a table's factor columns, and its weights if the problem is approximate.

    Other columns, empty rows and lines above the header are passed over, and a number that was
    rounded for print stands for its permissible value. See the design's `notices`.
    Raises ProblemError.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> _ = Path("runs.csv").write_text("x,yield\n-1,20\n-1,22\n1,31\n1,30\n")
    >>> er.load_design(line, "runs.csv")
    <Design of 4 runs in x>
    """
    words = words_in({"factors": [vars(factor) for factor in numerics(problem).axes.factors]})
    return design_from_table(problem, load_table(path, *words), os.fspath(path))
