"""Blocks in numbers. A design's rows are in a fixed order, so a row's place says its block."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.faults import Faults, listing
from elbowroom.problem.listed import ListedRegion
from elbowroom.problem.parts import Blocks
from elbowroom.problem.region import Region
from elbowroom.problem.regressors import Regressors
from elbowroom.problem.spacing import GAP_RULES, Spacing
from elbowroom.problem.statement import Statement
from elbowroom.problem.table import Table, matches, same_text

COLUMN = "block"


@dataclass(frozen=True)
class Layout:
    """Each row's block in `labels`, from 0. The blocks of the `fixed` earlier runs come first.

    `ratio` is the variance between blocks over that within; for fixed effects it is infinite.
    """

    labels: Ints
    fixed: int
    ratio: float
    is_hard: Bools

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.labels)

    @cached_property
    def starts(self) -> Ints:
        """The first row of each new block, and the end of the last."""
        changes = np.flatnonzero(np.diff(self.labels[self.fixed :], prepend=-1))
        return np.append(self.fixed + changes, len(self.labels))

    @cached_property
    def shrinkage(self) -> Floats:
        """The c of each block in M = X'X - Σ c s s', where s is the sum of the block's rows."""
        return np.asarray(1 / (1 / max(self.ratio, 1e-300) + self.sizes))

    def labels_of(self, runs: int) -> Ints:
        """For the first so many rows. Raises ProblemError if the blocks have no room for them."""
        if runs > len(self.labels):
            message = f"it has {runs} runs, and the blocks hold {len(self.labels)}"
            raise refusal("design", message, "Change the blocks' sizes.")
        return self.labels[:runs]

    def whitened(self, rows: Floats) -> Floats:
        """Rows whose plain cross product is the information that is left beside the blocks."""
        labels = self.labels_of(len(rows))
        sizes, sums = np.bincount(labels), np.zeros((labels.max() + 1, rows.shape[1]))
        np.add.at(sums, labels, rows)
        kept = 1 / np.sqrt(1 + self.ratio * sizes)
        return np.asarray(rows - ((1 - kept) / sizes)[labels, None] * sums[labels])

    def whole_plot_terms(self, model: Regressors) -> Bools:
        """The terms that cannot vary within a block: the constant, and those of hard factors."""
        hard = {model.axes.names[k] for k in np.flatnonzero(self.is_hard)}
        return np.array([node.names() <= hard for node in model.nodes])

    def hard_changes(self, points: Floats) -> Bools:
        """Where a new run (n, d) has a hard factor set otherwise than the first of its block."""
        labels = self.labels_of(len(points))
        first = np.unique(labels, return_index=True)[1][np.unique(labels, return_inverse=True)[1]]
        changes = (np.abs(points - points[first]) > 1e-12) & self.is_hard
        changes[: self.fixed] = False
        return np.asarray(changes)

    def absorbed(self, model: Regressors) -> int | None:
        """The position of the constant term, if fixed blocks take its place."""
        constants = [t for t, node in enumerate(model.nodes) if node.is_number]
        return constants[0] if constants and np.isinf(self.ratio) else None


def read_blocks(
    blocks: Blocks, runs: int, region: Region, done: Table | None, fixed: int
) -> Layout:
    """Raises ProblemError."""
    faults, names = Faults(), region.axes.names
    faults.choice("blocks.effects", blocks.effects, ("random", "fixed"))
    if blocks.effects == "fixed":
        faults.unused("blocks.variance_ratio", blocks.variance_ratio, "for fixed effects")
    elif (ratio := blocks.variance_ratio) is not None and faults.number(
        "blocks.variance_ratio", ratio
    ):
        faults.expect(
            0 <= ratio <= 1e6, "blocks.variance_ratio", ratio, "a number from 0 to a million"
        )
    if faults.items("blocks.hard", blocks.hard, "factor names"):
        for name in blocks.hard:
            faults.choice("blocks.hard", name, names)
    if sum(x is not None for x in (blocks.sizes, blocks.count, blocks.max_size)) != 1:
        faults.add("blocks", "it needs either sizes or count or max_size", "Give one of them.")
    elif blocks.max_size is not None:
        faults.whole("blocks.max_size", blocks.max_size, 1, 10**6)
    elif blocks.sizes is None:
        faults.whole("blocks.count", blocks.count, 1, max(runs - fixed, 1))
    elif faults.items("blocks.sizes", blocks.sizes, "numbers of runs", at_least=1):
        for size in blocks.sizes:
            faults.whole("blocks.sizes", size, 1, runs)
    if same_text(COLUMN, list(names)):
        faults.add("factors", f'the run sheet needs the name "{COLUMN}"', "Rename that factor.")
    faults.raise_if_any()
    ratio = 1.0 if blocks.variance_ratio is None else float(blocks.variance_ratio)
    labels, is_hard = _labels(blocks, runs, done, fixed), np.isin(names, blocks.hard)
    return Layout(labels, fixed, np.inf if blocks.effects == "fixed" else ratio, is_hard)


def block_count(blocks: Blocks, runs: int) -> int:
    """Among how many blocks so many new runs are shared out, if their sizes are not listed."""
    return blocks.count or max(math.ceil(runs / (blocks.max_size or 1)), 1)


def _labels(blocks: Blocks, runs: int, done: Table | None, fixed: int) -> Ints:
    """Earlier runs are one block, or as their table says, unless the sizes count them too."""
    new = runs - fixed
    sizes = blocks.sizes or [len(x) for x in np.array_split(range(new), block_count(blocks, new))]
    labels = np.repeat(np.arange(len(sizes)), sizes)
    has_column = done is not None and bool(matches(COLUMN, done.header))
    earlier = (
        block_numbers(done, "design.existing")
        if done is not None and has_column
        else np.zeros(fixed, np.int64)
    )
    if len(labels) == runs - fixed:
        return np.append(earlier, earlier.max(initial=-1) + 1 + labels)
    if len(labels) == runs and labels[fixed - 1] != labels[fixed]:
        if not has_column:
            return labels
        if np.array_equal(np.sort(earlier), labels[:fixed]):
            return np.append(earlier, labels[fixed:])
    what = f"the {runs - fixed} new runs" if fixed else f"the {runs} runs"
    raise refusal(
        "blocks.sizes",
        f"they add up to {len(labels)}, and must hold {what}",
        "Change them, or the runs.",
    )


def block_numbers(table: Table, place: str) -> Ints:
    """Each row's block from 0, in the order of their numbers, or else of their first rows."""
    texts = table.texts(place, COLUMN)
    if "" in texts:
        raise refusal(
            table.cell_place(place, texts.index(""), COLUMN), "the cell is empty", "Name its block."
        )
    numbers = np.array([table.number(text) for text in texts])
    keys = [texts.index(text) for text in texts] if np.isnan(numbers).any() else numbers
    return np.asarray(np.unique(keys, return_inverse=True)[1])


def check_blocks(
    problem: Statement,
    layout: Layout,
    region: Region,
    model: Regressors | None,
    spacing: Spacing | None,
    faults: Faults,
) -> None:
    """That the rest can do with them. `model` is None unless the criterion needs it."""
    has_prior = problem.model is not None and any(
        isinstance(x, Mapping) for x in (problem.model.parameters or {}).values()
    )
    obstacles = {
        "an approximate design, which has no runs": problem.kind == "approximate",
        "centre runs or a least number of repeats": problem.centre_runs or problem.min_repeats,
        "a prior or a focus": has_prior or problem.focus,
        "a rule written in Python": model is not None and spacing is not None and spacing.custom,
    }
    for obstacle in (words for words, is_there in obstacles.items() if is_there):
        faults.add("blocks", f"they cannot be combined with {obstacle}", "Remove one of the two.")
    if layout.is_hard.any():
        _check_hard(layout.is_hard, region, model is not None, spacing, faults)
    if model is not None:
        _check_terms(layout, model, faults)


def _check_hard(
    is_hard: Bools, region: Region, has_model: bool, spacing: Spacing | None, faults: Faults
) -> None:
    in_equations = np.abs(region.equations) > 1e-12
    if not has_model:
        faults.add("blocks.hard", "a space-filling design repeats no setting", "Use D, A or I.")
    elif isinstance(region, ListedRegion):
        message = "runs from a candidate table cannot keep a factor still"
        faults.add(
            "blocks.hard", message, "Give the factors levels, and forbid what is not listed."
        )
    elif (in_equations[:, is_hard].any(axis=1) & in_equations[:, ~is_hard].any(axis=1)).any():
        message = "an equation ties a hard factor to one that is not"
        faults.add("blocks.hard", message, "Make all of its factors hard, or none.")
    elif spacing is not None and spacing.rule in GAP_RULES and spacing.stretch[is_hard].any():
        message = f"runs of a block share a hard factor's setting, which {spacing.rule} forbids"
        faults.add("blocks.hard", message, "Give a Bridge gap for the other factors only.")


def _check_terms(layout: Layout, model: Regressors, faults: Faults) -> None:
    is_whole, count, runs = layout.whole_plot_terms(model), len(layout.sizes), len(layout.labels)
    if np.isinf(layout.ratio):
        f = model(model.probes[-5000:])
        has_constant = np.abs(f @ np.linalg.lstsq(f, np.ones(len(f)))[0] - 1).max() < 1e-7
        lost = [model.names[t] for t in np.flatnonzero(is_whole) if t != layout.absorbed(model)]
        needed = count + len(model) - (layout.absorbed(model) is not None)
        if lost or (has_constant and layout.absorbed(model) is None):
            what = listing(lost[:5]) if lost else "the terms that add up to a constant"
            message = f"fixed blocks cannot be told apart from {what}"
            faults.add("blocks.effects", message, 'Use effects = "random".')
        elif runs < needed:
            message = f"{runs} runs cannot estimate the model beside {count} fixed blocks"
            faults.add("design.runs", message, f"Use at least {needed} runs, or fewer blocks.")
    elif (new := len(layout.starts) - 1) + layout.fixed < (needed := int(is_whole.sum())):
        message = f"{new} blocks cannot estimate the {needed} terms that stay the same within one"
        faults.add("blocks", message, f"Use at least {needed - layout.fixed} blocks.")
