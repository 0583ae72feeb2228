"""Blocks in plain words, and which error tests which term."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from elbowroom.arrays import Ints
from elbowroom.figures.terms import term_words
from elbowroom.problem.blocks.structure import COLUMN, BlockLayer, BlockStructure
from elbowroom.problem.faults import listing
from elbowroom.validated.problem import Problem, numerics

if TYPE_CHECKING:
    from elbowroom.analysis.diagnostics import Estimates

_MOST_NAMED = 6
_ABSORBED = "The fixed blocks take the intercept's place, so it has no error of its own."


def sizes_words(blocks: BlockStructure) -> str:
    """Such as "3 blocks of 4, each split into 2 blocks of tray". Finished ones are left out."""
    first = blocks.layers[0]
    sizes = first.sizes[blocks.new_blocks(first)]
    begun = int(np.isin(blocks.new_blocks(first), first.labels[: blocks.fixed]).sum())
    new = "new " if blocks.fixed and not begun else ""
    words = f"{len(sizes):,} {new}block{'s' * (len(sizes) > 1)} of {_span(sizes)}"
    if begun:
        words += f" ({begun:,} already begun)"
    return ", ".join([words, *(_layer_words(blocks, layer) for layer in blocks.layers[1:])])


def _span(counts: Ints) -> str:
    least, most = counts.min(), counts.max()
    return f"{most:,}" if least == most else f"{least:,} to {most:,}"


def _layer_words(blocks: BlockStructure, layer: BlockLayer) -> str:
    if layer.parent is None:
        return f"crossed with {len(blocks.new_blocks(layer)):,} {_blocks_of(layer.name)}"
    parent = blocks.layers[layer.parent]
    each = "each" if parent is blocks.layers[0] else f"each {parent.name}"
    return f"{each} split into {layer.numbers[blocks.fixed :].max():,} {_blocks_of(layer.name)}"


def _blocks_of(layer: str) -> str:
    return "blocks" if layer == COLUMN else f"blocks of {layer}"


def in_blocks(problem: Problem, runs: int) -> str:
    """To follow a number of runs: " in 3 blocks", or nothing."""
    if (blocks := numerics(problem).blocks) is None:
        return ""
    count = len(set(blocks.layers[0].labels[blocks.fixed : runs]))
    return f" in {count:,} block{'s' * (count != 1)}"


def statement(problem: Problem) -> list[str]:
    """The blocks' sizes, what is assumed of them, and the factors that are hard to change."""
    if (blocks := numerics(problem).blocks) is None:
        return []
    lines = [f"The runs are made in {sizes_words(blocks)}."]
    for layer in blocks.layers:
        if layer.is_fixed:
            lines.append(f"Each {layer.name} has a fixed effect of its own.")
        else:
            which = "Blocks" + _blocks_of(layer.name).removeprefix("blocks")
            lines.append(f"{which} differ at random, with a variance ratio of {layer.ratio:g}.")
        if hard := [numerics(problem).axes.names[k] for k in np.flatnonzero(layer.is_hard)]:
            where = "a block" if layer.name == COLUMN else f"each {layer.name}"
            lines.append(f"Hard to change, and so the same within {where}: {listing(hard)}.")
    return lines


def _error_words(layers: tuple[str, ...]) -> str:
    return f"between {listing([_blocks_of(x) for x in layers])}" if layers else "within blocks"


def error_cells(estimates: Estimates) -> list[str]:
    """For each term, the error that tests it, with its degrees of freedom."""
    assert estimates.term_layers is not None
    cells = []
    for layers, freedom, error in zip(
        estimates.term_layers, estimates.term_freedoms, estimates.standard_errors, strict=True
    ):
        count = f", {round(freedom, 1):g} df" if math.isfinite(freedom) else ""
        cells.append("absorbed by blocks" if math.isnan(error) else _error_words(layers) + count)
    return cells


def tests_words(estimates: Estimates) -> list[str]:
    """What blocks mean for the terms that do not vary within one."""
    lines, groups = list[str](), dict[tuple[tuple[str, ...], bool], list[str]]()
    for k, layers in enumerate(estimates.term_layers or ()):
        if math.isnan(estimates.standard_errors[k]):
            lines.append(_ABSORBED)
        elif layers:
            key = layers, bool(estimates.term_freedoms[k] > 0)
            groups.setdefault(key, []).append(term_words(estimates.terms[k]))
    for (layers, can_test), names in groups.items():
        more = len(names) - _MOST_NAMED
        named = listing([*names[:_MOST_NAMED], f"{more} more"] if more > 0 else names)
        where = _error_words(layers)
        if can_test:
            lines.append(f"The error {where} tests {named}.")
        else:
            lines.append(f"No degrees of freedom are left {where} to test {named}. Add blocks.")
    return lines
