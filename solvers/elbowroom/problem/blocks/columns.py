"""The columns of a table that give its rows' blocks."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.blocks.structure import COLUMN
from elbowroom.problem.faults import listing
from elbowroom.problem.tables.table import Table, matches

# Minitab writes Blocks and WP; JMP Block, Random Block, Whole Plots and Subplots; Design-Expert
# Block and Group; and R's packages block, Block, Blocks, Block.ccd, Block1 and blk.
_HEADINGS = (
    *("block", "blocks", "random block", "block.ccd", "block1", "blk"),
    *("whole plots", "whole plot", "wp", "subplots", "group"),
)


def block_headings(header: Sequence[str], others: Sequence[str] = ()) -> list[str]:
    """Those that name blocks or whole plots, unless they are the columns of these `others`."""
    taken = {k for name in others for k in matches(name, header)}
    found = {k for name in _HEADINGS for k in matches(name, header)}
    return [header[k] for k in sorted(found - taken)]


def blocks_of_table(
    table: Table, place: str, factors: Sequence[str], layers: Sequence[str] = ()
) -> tuple[dict[str, Floats], list[str]]:
    """Each row's number in each layer that has a column, and notices. Raises ProblemError.

    `layers` names those after the first. The first may have several columns, as Blocks and WP, and
    the runs of a block then agree in all of them.
    """
    columns = {COLUMN: _first_layer(table, place, [*factors, *layers])}
    for name in layers:
        columns[name] = {name: table.texts(place, name)} if matches(name, table.header) else {}
    numbers, notices, source = {}, [], table.name or place
    if columns[COLUMN] and list(columns[COLUMN]) != [COLUMN]:
        notices.append(f"{source}: the blocks were read from {listing(list(columns[COLUMN]))}.")
    for name, own in columns.items():
        for heading, labels in own.items():
            if "" in labels:
                where = table.cell_place(place, labels.index(""), heading)
                raise refusal(where, "the cell is empty", "Name its block.")
        if own:
            numbers[name], said = _numbered(table, list(zip(*own.values(), strict=True)))
            notices += [f"{source}: {notice}" for notice in said]
    return numbers, notices


def _first_layer(table: Table, place: str, others: Sequence[str]) -> dict[str, list[str]]:
    """The columns that give its blocks, by their headings."""
    headings = block_headings(table.header, others)
    if COLUMN in headings:  # Our own run sheet may carry other such columns, for the earlier runs.
        headings = [COLUMN]
    columns = {heading: table.texts(place, heading) for heading in headings}
    # Design-Expert puts every run in a group, within its block. Any other Group is something else.
    for k in matches("group", headings):
        groups = columns[headings[k]]
        if "" in groups or len(set(zip(*columns.values(), strict=True))) > len(set(groups)):
            del columns[headings[k]]
    return columns


def _numbered(table: Table, rows: list[tuple[str, ...]]) -> tuple[Floats, list[str]]:
    """Labels are text. Whole numbers that all differ stay as they are. Other labels are numbered
    from 1: by their values if all have one, or else in the order of their first rows.
    """
    values = {labels: [table.number(x) for x in labels] for labels in dict.fromkeys(rows)}
    order, notices = list(values), []
    if not np.isnan(list(values.values())).any():
        order.sort(key=values.__getitem__)
        alike = [(a, b) for a, b in itertools.pairwise(order) if values[a] == values[b]]
        if alike:
            one, other = (", ".join(labels) for labels in alike[0])
            notices.append(f'"{one}" and "{other}" were taken for two blocks.')
        elif all(len(x) == 1 and x[0].is_integer() for x in values.values()):
            return np.array([values[labels][0] for labels in rows]), []
    positions = {labels: k for k, labels in enumerate(order, 1)}
    return np.array([positions[labels] for labels in rows], float), notices
