"""Whether the rest of a problem can do with its blocks. Each refusal says why it cannot."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.problem.blocks.covariance import whitened
from elbowroom.problem.blocks.structure import BlockLayer, BlockStructure, labels_within
from elbowroom.problem.faults import Faults, listing
from elbowroom.problem.model.focus import Focus
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.parts import Blocks, Privacy, Quota
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.spacing import Spacing
from elbowroom.problem.statement import Statement

MAX_WEIGHTED_BLOCKS = 200
"""Under a prior, and for counts or proportions, a search keeps a matrix over the blocks of all
layers but the largest."""


def check_per(
    quotas: Sequence[Quota], privacy: Privacy | None, layers: Sequence[str], faults: Faults
) -> None:
    """That each rule which holds within blocks names one of the `layers`."""
    named = {f"quotas[{k}].per": quota.per for k, quota in enumerate(quotas, 1)}
    named["privacy.per"] = None if privacy is None else privacy.per
    for place, per in named.items():
        if not layers:
            faults.unused(place, per, "without blocks")
        elif per is not None:
            faults.choice(place, per, layers)


def check_runs(problem: Statement, blocks: BlockStructure, faults: Faults) -> None:
    if problem.kind == "approximate":
        message = "an approximate design has weights, and no runs to share out among them"
        faults.add("blocks", message, 'Use kind = "exact", or remove the blocks.')
    room = len(blocks) - len(np.unique(blocks.cells))
    if (problem.min_repeats or 0) > room:
        message = f"only a repeat within a block counts, and these blocks have room for {room}"
        faults.add("design.min_repeats", message, "Ask for fewer, or use larger blocks.")


def check_hard(
    blocks: BlockStructure,
    region: Region,
    spacing: Spacing | None,
    per: str | None,
    avoids: str | None,
    earlier: Floats,
    faults: Faults,
) -> None:
    """`per` is that of the privacy rule, and `avoids` that of the criterion.

    `earlier` has the scaled runs that are done.
    """
    gaps = np.zeros(len(region.axes)) if spacing is None else spacing.stretch * spacing.has_gaps
    for k, layer in enumerate(blocks.layers):
        if not layer.is_hard.any():
            continue
        place = f"{_place(k)}.hard"
        if avoids == "shared settings":
            message = "this criterion is infinite if two runs share a setting"
            faults.add(place, message, "Use maximin, or D, A or I.")
        elif spacing and gaps[layer.is_hard].any() and not _meet_once(layer, blocks, per):
            message = f"runs of a block share a hard factor's setting, which {spacing.name} forbids"
            faults.add(place, message, "Give a Bridge gap for the other factors only.")
        leaders = np.unique(blocks.leaders[blocks.fixed :, layer.is_hard])
        begun = earlier[leaders[leaders < blocks.fixed]]
        is_outside = (np.abs(begun - 0.5) > 0.5 + 1e-9) | ~region.axes.is_on_levels(begun)
        if is_outside[:, layer.is_hard].any():
            message = "a block was begun at a setting of a hard factor that new runs may not have"
            faults.add(place, message, "Widen that factor's range, or begin a new block.")


def _meet_once(layer: BlockLayer, blocks: BlockStructure, other: str | None) -> bool:
    """Whether no two runs share a block both of this layer and of the `other`."""
    labels = np.zeros(len(blocks), np.int64) if other is None else blocks.layer(other).labels
    return bool(labels_within(labels, layer.labels).max() + 1 == len(blocks))


def check_terms(
    problem: Statement,
    blocks: BlockStructure,
    model: Regressors,
    has_prior: bool,
    earlier: Floats,
    faults: Faults,
) -> None:
    """That there are blocks enough, and runs enough beside them, to estimate the model."""
    assert problem.blocks is not None
    before = len(faults)
    count = len(blocks.penalties) - max(len(layer.sizes) for layer in blocks.layers)
    if (has_prior or model.root_weight is not None) and count > MAX_WEIGHTED_BLOCKS:
        message = f"beside the largest they have {count:,} blocks, with weights that vary"
        faults.add("blocks.layers", message, f"Use at most {MAX_WEIGHTED_BLOCKS}.")
    for k, layer in enumerate(blocks.layers):
        if layer.is_fixed:
            _check_fixed(k, blocks, model, faults)
        else:
            _check_random(k, blocks, model, earlier, faults)
    if len(faults) == before and any(layer.is_fixed for layer in blocks.layers):
        _check_contrasts(problem.blocks, blocks, model, earlier, faults)


def check_focus(
    blocks: BlockStructure, model: Regressors, focus: Focus | None, faults: Faults
) -> None:
    absorbed = blocks.absorbed(model)
    if absorbed is not None and {absorbed} == set(focus.terms if focus else range(len(model))):
        message = f"fixed blocks cannot be told apart from {model.names[absorbed]}, which is all "
        faults.add("blocks.effects", f"{message}that is asked for", 'Use effects = "random".')


def _place(k: int) -> str:
    return f"blocks.layers[{k}]" if k else "blocks"


def _check_fixed(k: int, blocks: BlockStructure, model: Regressors, faults: Faults) -> None:
    probes, absorbed = model.probes[-5000:], blocks.absorbed(model)
    f, ones = model(probes), model.root_weights(probes)
    has_constant = np.abs(f @ np.linalg.lstsq(f, ones)[0] - ones).max() < 1e-7 * ones.max()
    is_whole = blocks.whole_plot_terms(blocks.layers[k], model)
    lost = [model.names[t] for t in np.flatnonzero(is_whole) if t != absorbed]
    if lost or (has_constant and absorbed is None):
        what = listing(lost[:5]) if lost else "the terms that add up to a constant"
        message = f"fixed blocks cannot be told apart from {what}"
        faults.add(f"{_place(k)}.effects", message, 'Use effects = "random".')


def _check_random(
    k: int, blocks: BlockStructure, model: Regressors, earlier: Floats, faults: Faults
) -> None:
    """The terms that stay the same within a block take one block each."""
    layer = blocks.layers[k]
    is_whole = blocks.whole_plot_terms(layer, model)
    needed, known = int(is_whole.sum()), _known_rank(model, earlier, is_whole)
    count = len(blocks.new_blocks(layer))
    around = _fixed_around(layer, blocks)
    if around is not None:  # Each of those takes one too, and together they replace the constant.
        needed += len(blocks.new_blocks(around)) - (blocks.absorbed(model) is not None)
    if count + known >= needed:
        return
    which = "blocks" if k == 0 else f"blocks of {layer.name}"
    message = f"{count} {which} cannot estimate the {is_whole.sum()} terms that stay the same "
    message += "within one" + " beside the fixed blocks around them" * (around is not None)
    cure = f"Use at least {needed - known} {which}"
    if layer.parent is not None:
        each = math.ceil((needed - known) / len(blocks.new_blocks(blocks.layers[layer.parent])))
        cure += f", as with nested = {each}"
    faults.add(_place(k), message, f"{cure}.")


def _fixed_around(layer: BlockLayer, blocks: BlockStructure) -> BlockLayer | None:
    """The nearest fixed layer that this one is nested in."""
    while layer.parent is not None:
        layer = blocks.layers[layer.parent]
        if layer.is_fixed:
            return layer
    return None


def _known_rank(model: Regressors, earlier: Floats, terms: Bools) -> int:
    if not (len(earlier) and terms.any()):
        return 0
    # In natural units, terms may differ in size by many powers of ten.
    sizes = np.abs(model.raw(np.vstack([model.probes[-5000:], earlier]))[:, terms]).max(axis=0)
    return _rank(model.raw(earlier)[:, terms] / np.where(sizes > 0, sizes, 1))


def _rank(rows: Floats) -> int:
    """Only rounding error counts as 0, since too low a rank would refuse a possible design."""
    return int(np.linalg.matrix_rank(rows, tol=1e-10))


def fixed_rank(blocks: BlockStructure) -> int:
    """The number of parameters that the fixed layers take."""
    fixed = [k for k, layer in enumerate(blocks.layers) if layer.is_fixed]
    if len(fixed) < 2:
        return sum(len(np.unique(blocks.layers[k].labels)) for k in fixed)
    cells = np.unique(blocks.columns[:, fixed], axis=0)
    return _rank(np.eye(len(blocks.penalties))[cells].sum(axis=1))


def _check_contrasts(
    stated: Blocks, blocks: BlockStructure, model: Regressors, earlier: Floats, faults: Faults
) -> None:
    """That the new runs can add the rank that is lacking in the information beside fixed blocks.

    Each adds at most 1, unless it is needed to estimate the effect of a new block.
    """
    lacking, count = len(model) - (blocks.absorbed(model) is not None), fixed_rank(blocks)
    if len(earlier):
        roots = model.root_weights(earlier)[None]
        lacking -= _rank(whitened(blocks, model(earlier)[None], roots)[0])
        count -= fixed_rank(blocks.first(len(earlier)))
    if len(blocks) - blocks.fixed - count >= lacking:
        return
    total = sum(len(layer.sizes) for layer in blocks.layers if layer.is_fixed)
    message = f"{len(blocks)} runs cannot estimate the model beside {total} fixed blocks"
    if stated.max_size == 1:
        faults.add("blocks.max_size", message, "Put at least 2 runs in a block.")
        return
    if stated.max_size is not None and not stated.layers:  # More runs take more blocks.
        count = math.ceil(lacking / (stated.max_size - 1))
    least = blocks.fixed + lacking + count
    faults.add("design.runs", message, f"Use at least {least} runs, or fewer and larger blocks.")
