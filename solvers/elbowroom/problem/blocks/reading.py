"""From the stated `Blocks` to their structure: the statement's faults, and each row's place."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.blocks.columns import blocks_of_table
from elbowroom.problem.blocks.structure import COLUMN, BlockLayer, BlockStructure, labels_within
from elbowroom.problem.faults import Faults, listing
from elbowroom.problem.parts import Blocks, Layer
from elbowroom.problem.tables.table import Table, same_text

MAX_LAYERS = 3
MAX_LAYERED_BLOCKS = 1000
"""Several layers need a matrix with a row and a column for each block."""

_OWN_COLUMNS = (COLUMN, "run", "weight", "status")


def layer_names(blocks: object) -> list[str]:
    """The run sheet's columns of blocks, for a statement that may be at fault."""
    if not isinstance(blocks, Blocks):
        return []
    layers = blocks.layers if isinstance(blocks.layers, tuple) else ()
    return [COLUMN, *(x.name for x in layers if isinstance(x, Layer) and isinstance(x.name, str))]


def block_count(blocks: Blocks, runs: int) -> int:
    """Among how many blocks so many runs are shared out, if their sizes are not listed."""
    return blocks.count or max(math.ceil(runs / (blocks.max_size or 1)), 1)


def read_blocks(
    blocks: Blocks, runs: int, factors: Sequence[str], done: Table | None, fixed: int
) -> BlockStructure:
    """`done` has the `fixed` earlier runs. Raises ProblemError."""
    _check_statement(blocks, runs, runs if blocks.fill else runs - fixed, factors)
    names = layer_names(blocks)
    stated, notices = dict[str, Floats](), list[str]()
    if done is not None:
        stated, notices = blocks_of_table(done, "design.existing", factors, names[1:])
    counts_earlier = fixed > 0 and (blocks.fill or sum(blocks.sizes or ()) == runs)
    if counts_earlier:
        numbers = _with_earlier_inside(blocks, runs, fixed, stated)
    else:
        numbers = _after_earlier(blocks, runs, fixed, stated)
    if missing := [name for name in names if fixed and name not in stated]:
        notices.append(_no_column(missing, bool(numbers[:fixed].any())))
    structure = BlockStructure(_layers(blocks, numbers, factors), fixed)
    if blocks.layers and len(structure.penalties) > MAX_LAYERED_BLOCKS:
        message = f"they have {len(structure.penalties):,} blocks in all"
        raise refusal("blocks.layers", message, f"Use at most {MAX_LAYERED_BLOCKS:,}.")
    if structure.is_begun.any() and not blocks.fill:
        notices.append("New runs fill up the blocks that the earlier runs have begun.")
    return BlockStructure(structure.layers, fixed, tuple(notices))


def _no_column(missing: list[str], are_several: bool) -> str:
    what = "blocks" if missing == [COLUMN] else listing(missing)
    how = "block by block, in the order of their rows" if are_several else "for one block"
    return (
        f"The earlier runs have no column of {what}, so they were taken {how}. "
        f'If that is wrong, give them a column "{missing[0]}".'
    )


def _check_statement(blocks: Blocks, runs: int, shared: int, factors: Sequence[str]) -> None:
    """`shared` runs are shared out among the blocks."""
    faults, hard = Faults(), list[str]()
    _check_effects("blocks", blocks, factors, hard, faults)
    if sum(x is not None for x in (blocks.sizes, blocks.count, blocks.max_size)) != 1:
        faults.add("blocks", "it needs either sizes or count or max_size", "Give one of them.")
    elif blocks.max_size is not None:
        faults.whole("blocks.max_size", blocks.max_size, 1, 10**6)
    elif blocks.sizes is None:
        faults.whole("blocks.count", blocks.count, 1, max(shared, 1))
    elif faults.items("blocks.sizes", blocks.sizes, "numbers of runs", at_least=1):
        for size in blocks.sizes:
            faults.whole("blocks.sizes", size, 1, runs)
    faults.expect(isinstance(blocks.fill, bool), "blocks.fill", blocks.fill, "true or false")
    if same_text(COLUMN, list(factors)):
        faults.add("factors", f'the run sheet needs the name "{COLUMN}"', "Rename that factor.")
    wanted, taken = "layers, each its own [[blocks.layers]]", [*_OWN_COLUMNS, *factors]
    layers = blocks.layers if faults.items("blocks.layers", blocks.layers, wanted) else ()
    if len(layers) > MAX_LAYERS:
        faults.add("blocks.layers", f"there are {len(layers)}", f"Use at most {MAX_LAYERS}.")
    for k, layer in enumerate(layers[:MAX_LAYERS], 1):
        place = f"blocks.layers[{k}]"
        if not faults.expect(isinstance(layer, Layer), place, layer, "a Layer"):
            continue
        if faults.name(f"{place}.name", layer.name):
            if same_text(layer.name, taken):
                message = f'the run sheet already has a column "{layer.name}"'
                faults.add(f"{place}.name", message, "Rename the layer.")
            taken.append(layer.name)
        if (layer.nested is None) == (layer.crossed is None):
            faults.add(place, "it needs either nested or crossed", "Give one of them.")
        elif layer.nested is not None:
            faults.whole(f"{place}.nested", layer.nested, 2, max(runs, 2))
        else:
            faults.whole(f"{place}.crossed", layer.crossed, 2, max(runs, 2))
        _check_effects(place, layer, factors, hard, faults)
    faults.raise_if_any()


def _check_effects(
    place: str, layer: Blocks | Layer, factors: Sequence[str], hard: list[str], faults: Faults
) -> None:
    """`hard` has the hard factors of the layers before, and gains this one's."""
    faults.choice(f"{place}.effects", layer.effects, ("random", "fixed"))
    key, ratio = f"{place}.variance_ratio", layer.variance_ratio
    if layer.effects == "fixed":
        faults.unused(key, ratio, "for fixed effects")
    elif ratio is not None and faults.number(key, ratio):
        faults.expect(0 <= ratio <= 1e6, key, ratio, "a number from 0 to a million")
    if faults.items(f"{place}.hard", layer.hard, "factor names"):
        for name in layer.hard:
            if faults.choice(f"{place}.hard", name, factors) and name in hard:
                message = f"{name} is already set once for each block of another layer"
                faults.add(f"{place}.hard", message, "Name it in one layer only.")
        hard += layer.hard


def _even_sizes(blocks: Blocks, runs: int) -> list[int]:
    return [len(x) for x in np.array_split(range(runs), block_count(blocks, runs)) if len(x)]


def _refuse_other_total(sizes: Sequence[int], runs: int, which: str) -> None:
    if sum(sizes) != runs:
        message = f"they add up to {sum(sizes)}, and must hold the {runs} {which}"
        raise refusal("blocks.sizes", message, "Change them, or the runs.")


def _laid_out(sizes: Sequence[int], layers: Sequence[Layer]) -> Ints:
    """Each row's number in each layer (n, layers), from 0, with the rows in rising order."""
    numbers = np.repeat(np.arange(len(sizes)), sizes)[:, None]
    for k, layer in enumerate(layers, 1):
        if layer.nested is not None:
            parents = _labels(layers[: k - 1], numbers)[-1]
            if (fewest := np.unique(parents, return_counts=True)[1].min()) < layer.nested:
                message = f"a block of {fewest} runs cannot hold {layer.nested} of {layer.name}"
                raise refusal(f"blocks.layers[{k}].nested", message, "Use fewer, or more runs.")
            own = _positions(parents) % layer.nested
        else:
            own = _crossing(numbers, layers[:k], sizes)
        numbers = np.column_stack([numbers, own])
        numbers = numbers[np.lexsort(numbers.T[::-1])]
    return numbers


def _crossing(numbers: Ints, layers: Sequence[Layer], sizes: Sequence[int]) -> Ints:
    """The numbers in the last of the `layers`, which is crossed with those of `numbers`."""
    name, count = layers[-1].name, layers[-1].crossed or 1
    if uneven := [size for size in sizes if size % count]:
        message = f"a block of {uneven[0]} runs cannot meet {count} of {name} equally often"
        cure = f"Give each block a multiple of {count} runs."
        raise refusal(f"blocks.layers[{len(layers)}].crossed", message, cure)
    cells = np.unique(numbers, axis=0, return_inverse=True)[1].ravel()
    # Where the cells are too small to meet them all, the layer runs through them as in a Latin
    # square, so that it does not repeat a layer that is crossed already.
    shift = sum(layer.crossed is not None for layer in layers[:-1])
    shift *= bool((np.bincount(cells) % count).any())
    return np.asarray((_positions(numbers[:, 0]) + shift * numbers[:, 0]) % count)


def _positions(labels: Ints) -> Ints:
    """How many rows before each have its label."""
    order, positions = np.argsort(labels, kind="stable"), np.empty(len(labels), np.int64)
    positions[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return positions


def _labels(layers: Sequence[Layer], numbers: Ints) -> list[Ints]:
    """For the first layer and these further ones, labels that count across the whole design."""
    labels = [numbers[:, 0]]
    for layer, own in zip(layers, numbers.T[1:], strict=True):
        labels.append(own if layer.nested is None else labels_within(labels[-1], own))
    return labels


def _ranked(blocks: Blocks, fixed: int, stated: Mapping[str, Floats]) -> Ints:
    """The earlier runs' numbers (fixed, layers), from 0 and with no gaps. A missing column is 0."""
    numbers = np.zeros((fixed, 0), np.int64)
    for k, name in enumerate(layer_names(blocks)):
        parents = np.zeros(fixed, np.int64)
        if k and blocks.layers[k - 1].nested is not None:
            parents = _labels(blocks.layers[: k - 1], numbers)[-1]
        labels = labels_within(parents, stated.get(name, np.zeros(fixed)))
        firsts = np.full(fixed, fixed)
        np.minimum.at(firsts, parents, labels)
        numbers = np.column_stack([numbers, labels - firsts[parents]])
    return numbers


def _after_earlier(blocks: Blocks, runs: int, fixed: int, stated: Mapping[str, Floats]) -> Ints:
    """The numbers of all rows, if the new runs come in new blocks."""
    sizes = blocks.sizes or _even_sizes(blocks, runs - fixed)
    _refuse_other_total(sizes, runs - fixed, "new runs" if fixed else "runs")
    new = _laid_out(sizes, blocks.layers)
    if not fixed:
        return new
    earlier = _ranked(blocks, fixed, stated)
    counts_on = np.array([True, *(layer.nested is None for layer in blocks.layers)])
    return np.vstack([earlier, new + (earlier.max(axis=0) + 1) * counts_on])


def _with_earlier_inside(
    blocks: Blocks, runs: int, fixed: int, stated: Mapping[str, Floats]
) -> Ints:
    """The numbers of all rows, if the blocks count the earlier runs too."""
    ranked = _ranked(blocks, fixed, stated)
    if blocks.max_size is None:
        sizes = list(blocks.sizes or _even_sizes(blocks, runs))
        _refuse_other_total(sizes, runs, "runs")
    else:
        begun = ranked[:, 0] if COLUMN in stated else np.arange(fixed) // blocks.max_size
        sizes = np.bincount(begun).tolist()
        sizes[-1] += min(max(blocks.max_size - sizes[-1], 0), runs - fixed)
        sizes += _even_sizes(blocks, runs - sum(sizes))
    known = [k for k, name in enumerate(layer_names(blocks)) if name in stated]
    readings: list[Floats] = [ranked[:, known].astype(float)]
    if blocks.fill and known:  # The blocks that were begun need not be the first ones.
        readings.insert(0, np.column_stack(list(stated.values())) - 1)
        if blocks.max_size is not None and COLUMN in stated:
            readings[0][:, 0] = ranked[:, 0]
    for reading in readings:
        if (numbers := _seated(blocks, sizes, known, reading)) is not None:
            return numbers
    message = f"the earlier runs do not fit in blocks of {', '.join(map(str, sizes[:30]))} runs"
    raise refusal("blocks.sizes", message, "Change the blocks, or those of the earlier runs.")


def _seated(blocks: Blocks, sizes: list[int], known: list[int], reading: Floats) -> Ints | None:
    """The numbers of all rows, if the earlier runs fit with those of `reading` in `known` layers.

    A block that they fill is over, so it need not have followed the plan of the further layers.
    """
    is_over = np.zeros(len(reading), bool)
    if blocks.fill and blocks.layers and len(known) > len(blocks.layers) and reading.min() >= 0:
        over = [k for k, size in enumerate(sizes) if (reading[:, 0] == k).sum() == size]
        is_over = np.isin(reading[:, 0], over)
        sizes = [0 if k in over else size for k, size in enumerate(sizes)]
    places = _laid_out(sizes, blocks.layers)
    if (seats := _seats(places[:, known], reading[~is_over])) is None:
        return None
    earlier = np.zeros((len(reading), places.shape[1]), np.int64)
    earlier[:, known], earlier[~is_over] = reading, places[seats]
    numbers = np.vstack([earlier, np.delete(places, seats, axis=0)])
    has_gaps = any(x.max() >= len(np.unique(x)) for x in _labels(blocks.layers, numbers))
    return None if has_gaps else numbers


def _seats(places: Ints, numbers: Floats) -> list[int] | None:
    """For each row of `numbers`, the first free one of the `places` that has them."""
    free: dict[tuple[float, ...], list[int]] = {}
    for row in reversed(range(len(places))):
        free.setdefault(tuple(places[row].tolist()), []).append(row)
    seats = []
    for wanted in numbers.tolist():
        if not free.get(tuple(wanted)):
            return None
        seats.append(free[tuple(wanted)].pop())
    return seats


def _layers(blocks: Blocks, numbers: Ints, factors: Sequence[str]) -> tuple[BlockLayer, ...]:
    stated: list[Blocks | Layer] = [blocks, *blocks.layers]
    names, labels, layers = layer_names(blocks), _labels(blocks.layers, numbers), []
    for k, layer in enumerate(stated):
        ratio = 1.0 if layer.variance_ratio is None else float(layer.variance_ratio)
        ratio = math.inf if layer.effects == "fixed" else ratio
        parent = k - 1 if isinstance(layer, Layer) and layer.nested is not None else None
        is_hard = np.isin(factors, layer.hard)
        layers.append(BlockLayer(names[k], labels[k], numbers[:, k] + 1, ratio, is_hard, parent))
    return tuple(layers)
