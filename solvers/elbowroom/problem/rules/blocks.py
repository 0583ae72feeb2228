"""Blocks in numbers. Below the public functions, a row's place in a design says its block."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.faults import Faults, listing
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.parts import Blocks
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.spacing import Spacing
from elbowroom.problem.statement import Statement
from elbowroom.problem.tables.table import Table, matches, same_text

COLUMN = "block"

# Minitab writes Blocks and WP; JMP Block, Random Block, Whole Plots and Subplots; Design-Expert
# Block and Group; and R's packages block, Block, Blocks, Block.ccd, Block1 and blk.
_HEADINGS = (
    *("block", "blocks", "random block", "block.ccd", "block1", "blk"),
    *("whole plots", "whole plot", "wp", "subplots", "group"),
)


@dataclass(frozen=True)
class BlockStructure:
    """Each row's block in `labels`, from 0. The blocks of the `fixed` earlier runs come first.

    `ratio` is the variance between blocks over that within; for fixed effects it is infinite.
    `notices` say how the blocks of the earlier runs were found.
    """

    labels: Ints
    fixed: int
    ratio: float
    is_hard: Bools
    notices: tuple[str, ...] = ()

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

    def has_sizes_of(self, labels: Ints) -> bool:
        return sorted(np.bincount(labels)) == sorted(self.sizes)

    def rows_in_order(self, labels: Ints, place: str) -> Ints:
        """Which of the rows with these `labels` goes to each place. Raises ProblemError.

        Their blocks stand for those of the same size.
        """
        sizes, rows = np.bincount(labels), np.empty(len(labels), np.int64)
        if not self.has_sizes_of(labels):
            found, wanted = (", ".join(map(str, x[:30])) for x in (sizes, self.sizes))
            message = f"its blocks have {found} runs, and the problem's have {wanted}"
            raise refusal(place, message, "Change blocks.sizes.")
        own, theirs = np.argsort(self.sizes, kind="stable"), np.argsort(sizes, kind="stable")
        for block, label in zip(own, theirs, strict=True):
            rows[self.labels == block] = np.flatnonzero(labels == label)
        return rows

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
) -> BlockStructure:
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
    ratio = np.inf if blocks.effects == "fixed" else ratio
    earlier, notices = None, list[str]()
    if done is not None:
        earlier, notices = blocks_of_table(done, "design.existing", names)
    labels = _labels(blocks, runs, earlier, fixed)
    if fixed and earlier is None:
        how = "block by block, as in blocks.sizes" if labels[fixed - 1] else "for one block"
        notices.append(
            f"The earlier runs have no column of blocks, so they were taken {how}. "
            f'If that is wrong, give them a column "{COLUMN}".'
        )
    return BlockStructure(labels, fixed, ratio, np.isin(names, blocks.hard), tuple(notices))


def block_count(blocks: Blocks, runs: int) -> int:
    """Among how many blocks so many new runs are shared out, if their sizes are not listed."""
    return blocks.count or max(math.ceil(runs / (blocks.max_size or 1)), 1)


def _labels(blocks: Blocks, runs: int, stated: Ints | None, fixed: int) -> Ints:
    """Earlier runs are one block, or in the `stated` blocks, unless the sizes count them too."""
    new = runs - fixed
    sizes = blocks.sizes or [len(x) for x in np.array_split(range(new), block_count(blocks, new))]
    labels = np.repeat(np.arange(len(sizes)), sizes)
    earlier = np.zeros(fixed, np.int64) if stated is None else stated
    if len(labels) == runs - fixed:
        return np.append(earlier, earlier.max(initial=-1) + 1 + labels)
    if len(labels) == runs and labels[fixed - 1] != labels[fixed]:
        if stated is None:
            return labels
        if np.array_equal(np.sort(earlier), labels[:fixed]):
            return np.append(earlier, labels[fixed:])
    what = f"the {runs - fixed} new runs" if fixed else f"the {runs} runs"
    raise refusal(
        "blocks.sizes",
        f"they add up to {len(labels)}, and must hold {what}",
        "Change them, or the runs.",
    )


def block_headings(header: Sequence[str], factors: Sequence[str] = ()) -> list[str]:
    """Those that name blocks or whole plots, unless they are the `factors`' columns."""
    taken = {k for name in factors for k in matches(name, header)}
    found = {k for name in _HEADINGS for k in matches(name, header)}
    return [header[k] for k in sorted(found - taken)]


def blocks_of_table(
    table: Table, place: str, factors: Sequence[str]
) -> tuple[Ints | None, list[str]]:
    """Each row's block from 0, or None if no column gives it; and notices. Raises ProblemError.

    Labels are text. If all are numbers the blocks are in their order, or else in that of their
    first rows. With several columns, as Blocks and WP, the runs of a block agree in all of them.
    """
    columns = _label_columns(table, place, factors)
    if not columns:
        return None, []
    rows = list(zip(*columns.values(), strict=True))
    numbers = {labels: [table.number(x) for x in labels] for labels in dict.fromkeys(rows)}
    order, notices, source = list(numbers), [], table.name or place
    if list(columns) != [COLUMN]:
        notices.append(f"{source}: the blocks were read from {listing(list(columns))}.")
    if not np.isnan(list(numbers.values())).any():
        order.sort(key=numbers.__getitem__)
        alike = [(a, b) for a, b in itertools.pairwise(order) if numbers[a] == numbers[b]]
        if alike:
            one, other = (", ".join(labels) for labels in alike[0])
            notices.append(f'{source}: "{one}" and "{other}" were taken for two blocks.')
    positions = {labels: k for k, labels in enumerate(order)}
    return np.array([positions[labels] for labels in rows], np.int64), notices


def _label_columns(table: Table, place: str, factors: Sequence[str]) -> dict[str, list[str]]:
    """The columns that give the blocks, by their headings."""
    headings = block_headings(table.header, factors)
    if COLUMN in headings:  # Our own run sheet may carry other such columns, for the earlier runs.
        headings = [COLUMN]
    columns = {heading: table.texts(place, heading) for heading in headings}
    # Design-Expert puts every run in a group, within its block. Any other Group is something else.
    for k in matches("group", headings):
        groups = columns[headings[k]]
        if "" in groups or len(set(zip(*columns.values(), strict=True))) > len(set(groups)):
            del columns[headings[k]]
    for heading, labels in columns.items():
        if "" in labels:
            where = table.cell_place(place, labels.index(""), heading)
            raise refusal(where, "the cell is empty", "Name its block.")
    return columns


def check_blocks(
    problem: Statement,
    layout: BlockStructure,
    region: Region,
    model: Regressors | None,
    spacing: Spacing | None,
    earlier: Floats,
    faults: Faults,
) -> None:
    """That the rest can do with them. `model` is None unless the criterion needs it.

    `earlier` has the scaled runs that are done.
    """
    has_prior = problem.model is not None and any(
        isinstance(x, Mapping) for x in (problem.model.parameters or {}).values()
    )
    obstacles = {
        "an approximate design, which has no runs": problem.kind == "approximate",
        "centre runs or a least number of repeats": problem.centre_runs or problem.min_repeats,
        "a prior or a focus": has_prior or problem.focus,
        "a rule written in Python": model is not None and spacing and not spacing.has_kernel,
    }
    for obstacle in (words for words, is_there in obstacles.items() if is_there):
        faults.add("blocks", f"they cannot be combined with {obstacle}", "Remove one of the two.")
    if layout.is_hard.any():
        _check_hard(layout.is_hard, region, model is not None, spacing, faults)
    if model is not None:
        assert problem.blocks is not None
        _check_terms(problem.blocks, layout, model, earlier, faults)


def _check_hard(
    is_hard: Bools, region: Region, has_model: bool, spacing: Spacing | None, faults: Faults
) -> None:
    in_equations = np.abs(region.equations) > 1e-12
    if not has_model:
        faults.add("blocks.hard", "a space-filling design repeats no setting", "Use D, A or I.")
    elif region.table is not None:
        message = "runs from a candidate table cannot keep a factor still"
        faults.add(
            "blocks.hard", message, "Give the factors levels, and forbid what is not listed."
        )
    elif (in_equations[:, is_hard].any(axis=1) & in_equations[:, ~is_hard].any(axis=1)).any():
        message = "an equation ties a hard factor to one that is not"
        faults.add("blocks.hard", message, "Make all of its factors hard, or none.")
    elif spacing is not None and spacing.has_gaps and spacing.stretch[is_hard].any():
        message = f"runs of a block share a hard factor's setting, which {spacing.name} forbids"
        faults.add("blocks.hard", message, "Give a Bridge gap for the other factors only.")


def _check_terms(
    blocks: Blocks, layout: BlockStructure, model: Regressors, earlier: Floats, faults: Faults
) -> None:
    is_whole = layout.whole_plot_terms(model)
    if np.isinf(layout.ratio):
        f = model(model.probes[-5000:])
        has_constant = np.abs(f @ np.linalg.lstsq(f, np.ones(len(f)))[0] - 1).max() < 1e-7
        lost = [model.names[t] for t in np.flatnonzero(is_whole) if t != layout.absorbed(model)]
        if lost or (has_constant and layout.absorbed(model) is None):
            what = listing(lost[:5]) if lost else "the terms that add up to a constant"
            message = f"fixed blocks cannot be told apart from {what}"
            faults.add("blocks.effects", message, 'Use effects = "random".')
        else:
            known = _rank(layout.whitened(model(earlier))) if len(earlier) else 0
            _check_contrasts(blocks, layout, int((~is_whole).sum()) - known, faults)
        return
    new, needed = len(layout.starts) - 1, int(is_whole.sum())
    known = 0
    if len(earlier) and needed:  # In natural units, terms may differ in size by many powers of ten.
        points = np.vstack([model.probes[-5000:], earlier])
        sizes = np.abs(model.raw(points)[:, is_whole]).max(axis=0)
        known = _rank(model.raw(earlier)[:, is_whole] / np.where(sizes > 0, sizes, 1))
    if new + known < needed:
        message = f"{new} blocks cannot estimate the {needed} terms that stay the same within one"
        faults.add("blocks", message, f"Use at least {needed - known} blocks.")


def _rank(rows: Floats) -> int:
    """Only rounding error counts as 0, since too low a rank would refuse a possible design."""
    return int(np.linalg.matrix_rank(rows, tol=1e-10))


def _check_contrasts(blocks: Blocks, layout: BlockStructure, lacking: int, faults: Faults) -> None:
    """That the new runs can add the `lacking` rank to the information beside fixed blocks.

    A block of n runs has n - 1 contrasts within it, and each adds at most 1 to the rank.
    """
    runs, count = len(layout.labels), len(layout.starts) - 1
    if runs - layout.fixed - count >= lacking:
        return
    message = f"{runs} runs cannot estimate the model beside {len(layout.sizes)} fixed blocks"
    if blocks.max_size == 1:
        faults.add("blocks.max_size", message, "Put at least 2 runs in a block.")
        return
    if blocks.max_size is not None:  # More runs take more blocks.
        count = math.ceil(lacking / (blocks.max_size - 1))
    least = layout.fixed + lacking + count
    faults.add("design.runs", message, f"Use at least {least} runs, or fewer and larger blocks.")
