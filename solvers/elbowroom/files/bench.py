"""What makes a run sheet one for the bench: names of runs, units, and columns for the results."""

from __future__ import annotations

import numpy as np

from elbowroom.design import Design, block_by_block, with_blocks
from elbowroom.files.carried import Sheet
from elbowroom.problem.blocks.order import traded_numbers
from elbowroom.problem.blocks.reading import layer_names
from elbowroom.problem.tables.headings import name_and_unit
from elbowroom.problem.tables.table import matches, same_text
from elbowroom.validated.problem import Problem, numerics


def numbering_headings(problem: Problem) -> tuple[str, str]:
    """Those of the order of the work, and of the runs' names."""
    taken = [*_units(problem), *(cost.name for cost in problem.costs), *layer_names(problem.blocks)]
    when, name = (f"run {x}" if same_text(x, taken) else x for x in ("order", "id"))
    return when, name


def result_columns(problem: Problem, response: str | None, bench: bool) -> list[str]:
    """The names of those that are to be filled in. A number tried comes before its successes."""
    names: list[str] = []
    stated = problem.responses if bench else ()
    for name in (*(x for each in stated for x in (each.trials, each.name)), response):
        if name is not None and not same_text(name, [*names, *numerics(problem).axes.names]):
            names.append(name)
    return names


def for_the_bench(problem: Problem, sheet: Sheet) -> Sheet:
    """With units in its headings, and the done runs in the order in which they were made."""
    sheet, when = dict(sheet), numbering_headings(problem)[0]
    if not same_text("run", numerics(problem).axes.names):
        sheet.pop("run", None)  # It was there so that no carried column could take that heading.
    made = [x for x in sheet.get(f"earlier {when}", ()) if isinstance(x, float)]
    if made and len(set(made)) == len(numerics(problem).earlier):
        del sheet[f"earlier {when}"]
        rows = [*np.argsort(made), *range(len(made), len(sheet[when]))]
        sheet = {name: x if name == when else [x[k] for k in rows] for name, x in sheet.items()}
    units = _units(problem)
    return {_heading(name, units.get(name, "")): cells for name, cells in sheet.items()}


def _units(problem: Problem) -> dict[str, str]:
    """Of each factor and each response."""
    return {x.name: x.unit for x in problem.factors} | {x.name: x.unit for x in problem.responses}


def _heading(name: str, unit: str) -> str:
    """With the unit, unless the name has one, or the two together could not be read back."""
    both = f"{name} ({unit})"
    return both if unit and not name_and_unit(name)[1] and matches(name, [both]) else name


def with_blocks_in_turn(problem: Problem, design: Design, shuffle: int) -> Design:
    """The design with the blocks that its shuffled sheet for the bench has."""
    blocks = numerics(problem).blocks
    if blocks is None or len(design) != len(blocks):
        return design
    design = block_by_block(problem, design)
    rows = np.lexsort(traded_numbers(blocks, design.points, shuffle)[::-1])
    rows = np.append(np.arange(blocks.fixed), rows[rows >= blocks.fixed])
    moved = Design(design.factors, design.points[rows], notices=design.notices)
    return with_blocks(problem, moved)
