"""The random order in which runs in blocks are made."""

from __future__ import annotations

import zlib
from collections import defaultdict

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.problem.blocks.structure import BlockStructure


def shuffled_rows(blocks: BlockStructure, runs: int, seed: int) -> Ints:
    """The rows with the blocks of each layer shuffled, and the runs within them.

    A crossed layer has one order for all the blocks that it meets. Blocks that were begun come
    first, starting with that of the last earlier run.
    """
    rows, fixed = np.arange(runs), blocks.fixed
    if len(blocks.first(runs)) <= fixed:
        return rows
    rng = np.random.default_rng(seed)
    keys = [rng.random(runs - fixed)]
    for k, layer in enumerate(blocks.layers):
        turns, begun = rng.random(len(layer.sizes)), layer.labels[:fixed]
        if k == 0 or layer.parent is not None:
            turns[begun] -= 1
            turns[begun[-1:]] -= 1
        keys.insert(1, turns[layer.labels[fixed:runs]])
    rows[fixed:] = fixed + np.lexsort(keys)
    return rows


def traded_numbers(blocks: BlockStructure, settings: Floats, seed: int) -> Ints:
    """Each row's number in each layer (layers, n), once new blocks have traded places at random.

    A block trades only with those that meet the other layers as it does, and so have its size. Its
    turn is drawn from the seed and from its own settings. So a design whose blocks are already in
    that order keeps them, and a window can show the very days that its sheet will have.
    """
    blocks = blocks.first(len(settings))
    numbers = np.array([layer.numbers for layer in blocks.layers])
    for k, layer in enumerate(blocks.layers):
        kinds: dict[bytes, list[Ints]] = defaultdict(list)
        for block in np.setdiff1d(layer.labels, layer.labels[: blocks.fixed]):
            rows = np.flatnonzero(layer.labels == block)
            kinds[_as_a_set(np.delete(numbers[:, rows], k, axis=0).T)].append(rows)
        for kind, members in kinds.items():
            contents = [zlib.crc32(kind + _as_a_set(settings[rows] + 0.0)) for rows in members]
            turns = np.empty(len(members))
            for content in set(contents):
                copies = np.equal(contents, content)
                turns[copies] = np.sort(np.random.default_rng([seed, content]).random(copies.sum()))
            places = [numbers[k, rows[0]] for rows in members]
            for member, number in zip(np.argsort(turns), places, strict=True):
                numbers[k, members[member]] = number
    return numbers


def _as_a_set(rows: Floats | Ints) -> bytes:
    """The same for any order of the rows."""
    return b"|".join(sorted(row.tobytes() for row in rows))
