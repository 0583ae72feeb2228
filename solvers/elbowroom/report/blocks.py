"""Blocks in plain words, and which error tests which term."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from elbowroom.figures.terms import term_words
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.faults import listing
from elbowroom.validated.problem import Problem, numerics

if TYPE_CHECKING:
    from elbowroom.analysis.diagnostics import Estimates

_MOST_NAMED = 6


def sizes_words(blocks: BlockStructure) -> str:
    """Such as "3 blocks of 4 runs". Those of earlier runs are left out."""
    sizes = np.diff(blocks.starts)
    least, most = sizes.min(), sizes.max()
    each = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    return f"{len(sizes):,} {'new ' * bool(blocks.fixed)}block{'s' * (len(sizes) > 1)} of {each}"


def in_blocks(problem: Problem, runs: int) -> str:
    """To follow a number of runs: " in 3 blocks", or nothing."""
    if (blocks := numerics(problem).blocks) is None:
        return ""
    count = len(set(blocks.layers[0].labels[blocks.fixed : runs]))
    return f" in {count:,} block{'s' * (count != 1)}"


def statement(problem: Problem) -> list[str]:
    """The blocks' sizes, what is assumed of them, and the factors that are hard to change."""
    if problem.blocks is None or (blocks := numerics(problem).blocks) is None:
        return []
    effects = "Each block has a fixed effect of its own."
    if math.isfinite(blocks.layers[0].ratio):
        effects = f"Blocks differ at random, with a variance ratio of {blocks.layers[0].ratio:g}."
    lines = [f"The runs are made in {sizes_words(blocks)}.", effects]
    if hard := problem.blocks.hard:
        lines.append(f"Hard to change, and so the same within a block: {listing(list(hard))}.")
    return lines


def error_cells(estimates: Estimates) -> list[str]:
    """For each term, the error that tests it, with its degrees of freedom."""
    assert estimates.between_blocks is not None
    cells = []
    for is_between, freedom, error in zip(
        estimates.between_blocks, estimates.term_freedoms, estimates.standard_errors, strict=True
    ):
        count = f", {freedom:g} df" * math.isfinite(freedom)
        where = "between" if is_between else "within"
        cells.append("absorbed by blocks" if math.isnan(error) else f"{where} blocks{count}")
    return cells


def tests_words(estimates: Estimates) -> list[str]:
    """What blocks mean for the terms that cannot vary within one."""
    if estimates.between_blocks is None or not estimates.between_blocks.any():
        return []
    if np.isnan(estimates.standard_errors).any():
        return ["The fixed blocks take the intercept's place, so it has no error of its own."]
    names = [term_words(estimates.terms[k]) for k in np.flatnonzero(estimates.between_blocks)]
    more = len(names) - _MOST_NAMED
    named = listing(names[:_MOST_NAMED] + [f"{more} more"] * (more > 0))
    freedom = estimates.term_freedoms[estimates.between_blocks][0]
    if freedom == 0:
        return [f"No degrees of freedom are left between blocks to test {named}. Add a block."]
    return [f"The error between blocks tests {named}, and that within them the other terms."]
