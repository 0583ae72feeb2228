"""Blocks in numbers. Below the public functions, a row's place in a design says its blocks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.model.regressors import Regressors

COLUMN = "block"
"""The name of the first layer, and of its column in the run sheet."""


class BlockLayer(NamedTuple):
    """One way in which the runs are grouped. `labels` has each row's block, from 0.

    `numbers` are those of the run sheet, which in a nested layer count within the block of the
    layer at position `parent`. `ratio` is the variance between blocks over that within; for fixed
    effects it is infinite. `is_hard` marks the factors that are set once for each block.
    """

    name: str
    labels: Ints
    numbers: Ints
    ratio: float
    is_hard: Bools
    parent: int | None = None

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.labels)

    @property
    def is_fixed(self) -> bool:
        return bool(np.isinf(self.ratio))


@dataclass(frozen=True)
class BlockStructure:
    """The first `fixed` rows are the earlier runs. `notices` say how their blocks were found."""

    layers: tuple[BlockLayer, ...]
    fixed: int
    notices: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.layers[0].labels)

    def layer(self, name: str) -> BlockLayer:
        return next(layer for layer in self.layers if layer.name == name)

    def reordered(self, rows: Ints) -> BlockStructure:
        """The structure of these rows. A search puts the runs that it holds first."""
        layers = (x._replace(labels=x.labels[rows], numbers=x.numbers[rows]) for x in self.layers)
        return replace(self, layers=tuple(layers), fixed=int((rows < self.fixed).sum()))

    def first(self, runs: int) -> BlockStructure:
        """That of the first so many rows. Raises ProblemError if the blocks have no room."""
        if runs > len(self):
            message = f"it has {runs} runs, and the blocks hold {len(self)}"
            raise refusal("design", message, "Change the blocks' sizes.")
        return self if runs == len(self) else self.reordered(np.arange(runs))

    @cached_property
    def columns(self) -> Ints:
        """For each row and layer, its column of Z: the indicators of all layers, side by side."""
        starts = np.cumsum([0, *(len(layer.sizes) for layer in self.layers[:-1])])
        return np.asarray(np.column_stack([layer.labels for layer in self.layers]) + starts)

    @cached_property
    def penalties(self) -> Floats:
        """For each column of Z, one over its variance ratio."""
        ratios = [max(layer.ratio, 1e-300) for layer in self.layers]
        return 1 / np.repeat(ratios, [len(layer.sizes) for layer in self.layers])

    @cached_property
    def cells(self) -> Ints:
        """A label for rows that share a block in every layer. It rises along the new rows."""
        return np.unique(self.columns, axis=0, return_inverse=True)[1].ravel()

    def rows_of_new_blocks(self, name: str) -> list[Ints]:
        """For each block of that layer that has new runs, all of its rows."""
        layer = self.layer(name)
        return [np.flatnonzero(layer.labels == block) for block in self.new_blocks(layer)]

    def called(self, layer: BlockLayer, row: int) -> str:
        """A row's block in words, as in "tray 2 of block 1"."""
        own = f"{layer.name} {layer.numbers[row]}"
        if layer.parent is None:
            return own
        return f"{own} of {self.called(self.layers[layer.parent], row)}"

    def new_blocks(self, layer: BlockLayer) -> Ints:
        """The labels of those that have new runs."""
        return np.unique(layer.labels[self.fixed :])

    @cached_property
    def is_begun(self) -> Bools:
        """Which rows share a block with an earlier run, though they are new."""
        is_shared = np.isin(self.columns, self.columns[: self.fixed]).any(axis=1)
        return np.asarray(is_shared & (np.arange(len(self)) >= self.fixed))

    @cached_property
    def is_hard(self) -> Bools:
        """The factors that are hard to change in some layer."""
        return np.asarray(np.any([layer.is_hard for layer in self.layers], axis=0))

    def stays_within(self, layer: BlockLayer) -> Bools:
        """The factors that are hard to change in this layer, or in one that it is nested in."""
        if layer.parent is None:
            return layer.is_hard
        return layer.is_hard | self.stays_within(self.layers[layer.parent])

    def whole_plot_terms(self, layer: BlockLayer, model: Regressors) -> Bools:
        """The terms that cannot vary within its blocks: the constant, and those of hard factors."""
        hard = {model.axes.names[k] for k in np.flatnonzero(self.stays_within(layer))}
        return np.array([node.names() <= hard for node in model.unweighted])

    @cached_property
    def leaders(self) -> Ints:
        """For each row and factor, the row whose setting it takes: the first of its block.

        That is the row itself for a factor that is easy to change, and for an earlier run.
        """
        rows = np.arange(len(self))
        leaders = np.repeat(rows[:, None], len(self.is_hard), axis=1)
        for layer in self.layers:
            _, firsts, blocks = np.unique(layer.labels, return_index=True, return_inverse=True)
            leaders[:, layer.is_hard] = np.where(rows < self.fixed, rows, firsts[blocks])[:, None]
        return leaders

    def tied(self, points: Floats) -> Floats:
        """The runs (n, d), with each hard factor set as in the first run of its block."""
        return np.take_along_axis(points, self.first(len(points)).leaders, axis=0)

    def hard_changes(self, points: Floats) -> Bools:
        """Where a new run has a hard factor set otherwise than the first of its block."""
        return np.abs(points - self.tied(points)) > 1e-12

    def absorbed(self, model: Regressors) -> int | None:
        """The position of the constant term, if fixed blocks take its place."""
        constants = [t for t, node in enumerate(model.unweighted) if node.is_number]
        has_fixed = any(layer.is_fixed for layer in self.layers)
        return constants[0] if constants and has_fixed else None

    def has_numbers(self, numbers: Mapping[str, Floats]) -> bool:
        """Whether rows with these `numbers`, in any layers that have some, are in their places."""
        pairs = [(numbers[x.name], x.numbers) for x in self.layers if x.name in numbers]
        return all(np.array_equal(theirs, own[: len(theirs)]) for theirs, own in pairs)

    def has_sizes_of(self, numbers: Floats) -> bool:
        """Whether blocks with these numbers are as large as those of the first layer."""
        return sorted(np.unique(numbers, return_counts=True)[1]) == sorted(self.layers[0].sizes)

    def rows_in_order(self, numbers: Mapping[str, Floats], place: str) -> Ints:
        """Which row goes to each place, given each row's `numbers` in some of the layers.

        Their blocks stand for those of the same size, in order. Raises ProblemError.
        """
        theirs: dict[int, Ints] = {}
        for j, layer in enumerate(self.layers):
            if layer.name not in numbers:
                continue
            parents = np.zeros(len(numbers[layer.name]), np.int64), np.zeros(len(self), np.int64)
            if layer.parent in theirs:
                parents = theirs[layer.parent], self.layers[layer.parent].labels
            labels = labels_within(parents[0], numbers[layer.name])
            found, wanted = _by_size(labels, parents[0]), _by_size(layer.labels, parents[1])
            if np.bincount(labels)[found].tolist() != layer.sizes[wanted].tolist():
                raise _other_sizes(layer, labels, place)
            theirs[j] = wanted[np.argsort(found)][labels]
        own = np.array([self.layers[j].labels for j in theirs])
        given = np.array(list(theirs.values()))
        rows = np.empty(len(self), np.int64)
        rows[np.lexsort(own)] = np.lexsort(given)
        if not np.array_equal(given[:, rows], own):
            message = "its layers of blocks do not meet each other as the problem's do"
            raise refusal(place, message, "Change blocks.layers.")
        return rows


def labels_within(parents: Ints, numbers: Floats | Ints) -> Ints:
    """Labels from 0, for blocks whose numbers count within their parents."""
    return np.unique(np.column_stack([parents, numbers]), axis=0, return_inverse=True)[1].ravel()


def _by_size(labels: Ints, parents: Ints) -> Ints:
    """The blocks in the order of their parents, and then of their sizes."""
    return np.lexsort([np.bincount(labels), parents[np.unique(labels, return_index=True)[1]]])


def _other_sizes(layer: BlockLayer, labels: Ints, place: str) -> Exception:
    found, wanted = (", ".join(map(str, x[:30])) for x in (np.bincount(labels), layer.sizes))
    if layer.name == COLUMN:
        message = f"its blocks have {found} runs, and the problem's have {wanted}"
        return refusal(place, message, "Change blocks.sizes.")
    message = f"its blocks of {layer.name} have {found} runs, and the problem's have {wanted}"
    return refusal(place, message, "Change blocks.layers.")
