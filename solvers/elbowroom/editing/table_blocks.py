"""The blocks that a table of runs has, in all the layers for which it has a column."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from elbowroom.arrays import Ints
from elbowroom.errors import ProblemError
from elbowroom.problem.blocks.columns import block_headings, blocks_of_table
from elbowroom.problem.blocks.reading import read_blocks
from elbowroom.problem.blocks.structure import COLUMN, labels_within
from elbowroom.problem.parts import Blocks, Layer
from elbowroom.problem.tables.table import Table, plain

_PLACE = "the table"
_USUALLY_CROSSED = ("operator", "machine", "site", "row", "column", "strip")
_USUALLY_NESTED = ("batch", "tray", "plate", "subplot", "sub-plot", "replicate")


def is_named_as_a_layer(heading: str) -> bool:
    return plain(heading).removesuffix("s") in (*_USUALLY_CROSSED, *_USUALLY_NESTED)


def blocks_in(table: Table, factors: Sequence[str], others: Sequence[str]) -> Blocks | None:
    """Those of a table with several blocks, by their sizes. Raises ProblemError.

    Of the `others` headings, each whose labels divide the blocks regularly is a further layer.
    A factor is hard to change in the first layer within whose blocks it never changes.
    """
    blocks, of_blocks = _from_headings_of_blocks(table, factors), block_headings(table.header)
    for heading in others:
        if blocks is not None and heading not in of_blocks:
            blocks = _with_layer(table, factors, blocks, heading) or blocks
    return blocks


def _from_headings_of_blocks(table: Table, factors: Sequence[str]) -> Blocks | None:
    """Of several columns of blocks, the finer ones are further layers if they can be."""
    headings = block_headings(table.header, factors)
    counts = {heading: len(set(table.texts(_PLACE, heading))) for heading in headings}
    finer = sorted((x for x in headings if counts[x] > 1), key=counts.__getitem__)[1:]
    blocks = _days(table, factors, finer)
    for heading in finer:
        blocks = blocks and _with_layer(table, factors, blocks, heading, finer)
    return blocks or _days(table, factors, ())


def _days(table: Table, factors: Sequence[str], layers: Sequence[str]) -> Blocks | None:
    numbers, _ = blocks_of_table(table, _PLACE, [*factors, *layers])
    if not numbers:
        return None
    labels = np.unique(numbers[COLUMN], return_inverse=True)[1]
    if labels.max() == 0:  # Minitab gives a design with no blocks a column Blocks, of 1 throughout.
        return None
    hard = _staying(table, factors, labels)
    return Blocks(np.bincount(labels).tolist(), hard=hard if len(hard) < len(factors) else ())


def _staying(table: Table, factors: Sequence[str], labels: Ints) -> list[str]:
    """The factors that never change within a block, however their numbers are written."""
    staying = []
    for name in factors:
        numbers = table.numbers_or_nan(table.cells(_PLACE, name))
        settings = table.texts(_PLACE, name) if np.isnan(numbers).any() else numbers.tolist()
        if len(set(zip(labels.tolist(), settings, strict=True))) == labels.max() + 1:
            staying.append(name)
    return staying


def _with_layer(
    table: Table, factors: Sequence[str], blocks: Blocks, heading: str, later: Sequence[str] = ()
) -> Blocks | None:
    """With that column as one more layer, if the table's rows fit. The `later` ones will follow."""
    names = [*(layer.name for layer in blocks.layers), heading]
    try:
        numbers, _ = blocks_of_table(table, _PLACE, [*factors, *later], names)
    except ProblemError:
        return None
    labels = {name: np.unique(x, return_inverse=True)[1] for name, x in numbers.items()}
    if numbers[heading].min() != 1 or numbers[heading].max() != labels[heading].max() + 1:
        return None  # Numbers that do not count up from 1 are settings or results.
    for layer in _readings(table, factors, blocks, labels, heading):
        with suppress(ProblemError):
            stated = replace(blocks, layers=[*blocks.layers, layer])
            read_blocks(stated, len(table), factors, None, 0).rows_in_order(numbers, _PLACE)
            return stated
    return None


def _readings(
    table: Table, factors: Sequence[str], blocks: Blocks, labels: Mapping[str, Ints], heading: str
) -> list[Layer]:
    """The column as a nested layer and as a crossed one, the likelier first.

    Labels that recur in every block could be either. Hard factors decide, or else the heading.
    """
    parents, own, hard = labels[COLUMN], labels[heading], list(blocks.hard)
    for layer in blocks.layers:
        last = labels[layer.name]
        parents = labels_within(parents, last) if layer.nested else last
        hard += layer.hard
    easy, within = [name for name in factors if name not in hard], labels_within(parents, own)
    count, rest = divmod(int(within.max()) + 1, int(parents.max()) + 1)
    crossed = Layer(heading, crossed=int(own.max()) + 1, hard=_staying(table, easy, own))
    if rest or within.max() + 1 == len(table):
        return [crossed]
    nested = Layer(heading, nested=count, hard=_staying(table, easy, within))
    if len(nested.hard) > len(crossed.hard):
        return [nested, crossed]
    is_crossed = crossed.hard or plain(heading).removesuffix("s") in _USUALLY_CROSSED
    return [crossed, nested] if is_crossed else [nested, crossed]
