"""The classical design that has the stated blocks, and the centre runs in each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from elbowroom.analysis import classical_plans as plans
from elbowroom.analysis.classical_plans import COMPOSITES, FACTORIALS, Plan
from elbowroom.arrays import Ints
from elbowroom.constructions import surfaces
from elbowroom.constructions.confounding import Split
from elbowroom.errors import ProblemError, refusal
from elbowroom.problem.axes import Axes
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.parts import Blocks

_SURFACE_CENTRES, _COMPOSITE_BLOCK_CENTRES = 3, 2


class Blocked(NamedTuple):
    """`centres` counts the centre runs in each of the `cells`: blocks of every layer, by number."""

    plan: Plan
    cells: Ints
    centres: Ints

    @property
    def numbers(self) -> Ints:
        """Those of the plan's runs, and then of the centre runs."""
        return np.vstack([self.plan.numbers, np.repeat(self.cells, self.centres, axis=0)])

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.numbers[:, 0])


class Request(NamedTuple):
    """The arguments of `classical_design`, with the problem's factors and blocks."""

    kind: str
    axes: Axes
    runs: int | None
    centre_runs: int | None
    blocks: Blocks
    structure: BlockStructure | None

    @property
    def has_paired_centres(self) -> bool:
        """A screening design's centre runs are then fold-over pairs too."""
        return self.kind == "definitive-screening" and bool(self.axes.is_category.any())

    @property
    def has_hard(self) -> bool:
        return self.structure is not None and bool(self.structure.is_hard.any())


def blocked_design(request: Request) -> Blocked:
    """Of the smallest size, and in the fewest blocks, that do. Raises ProblemError."""
    _check(request)
    kind, blocks = request.kind, request.blocks
    sizes = plans.sizes_of(kind, request.axes, request.runs)
    least = next(sizes)
    if blocks.sizes is None:
        tried = itertools.chain([least], itertools.islice(sizes, plans.MOST_SIZES_NAMED))
    else:  # What the design leaves of stated sizes goes to centre runs, so the largest is best.
        total = sum(blocks.sizes)
        fitting = itertools.takewhile(lambda runs: runs <= total, sizes)
        tried = itertools.chain(reversed(list(fitting)), [least])
    for runs in tried:
        for count in plans.counts_to_try(kind, len(request.axes), runs):
            if blocks.max_size is None:
                is_wanted = count == (blocks.count or len(blocks.sizes or ()))
            else:
                is_wanted = count * blocks.max_size >= runs
            plan = _plan(request, runs, count) if is_wanted else None
            if plan is not None and (found := _fitted(request, plan)) is not None:
                return found
    raise _no_such_blocks(request, least)


def _check(request: Request) -> None:
    if request.structure is not None and request.structure.is_begun.any():
        message = "the blocks of a classical design balance only when they are whole"
        raise refusal("blocks", message, "Begin new blocks, or search for a design.")
    if request.has_hard and request.kind not in FACTORIALS:
        message = "this design varies every factor within its blocks, to keep it clear of them"
        raise refusal("blocks.hard", message, "Use a factorial, or search for a design.")
    if request.blocks.layers and request.kind not in FACTORIALS:
        message = "each layer needs interactions to confound, which only a factorial can spare"
        raise refusal("blocks.layers", message, "Use a factorial, or search for a design.")
    if request.has_hard and request.centre_runs:
        message = "a hard factor is at one end throughout each block, and so never at its centre"
        raise refusal("centre_runs", message, "Leave them out, or search for a design.")
    if request.has_paired_centres and (request.centre_runs or 0) % 2:
        message = "with categories they come in pairs, which have each category once"
        raise refusal("centre_runs", message, "Give an even number.")


def _plan(request: Request, runs: int, count: int) -> Plan | None:
    splits = [Split(count, np.zeros(len(request.axes), bool))]
    if request.structure is not None:
        counts = [count, *(x.nested or x.crossed or 1 for x in request.blocks.layers)]
        layers = zip(counts, request.structure.layers, strict=True)
        splits = [Split(own, layer.is_hard, layer.parent) for own, layer in layers]
    return plans.plan_of(request.kind, request.axes, runs, splits)


def _fitted(request: Request, plan: Plan) -> Blocked | None:
    """With its centre runs, if it then has blocks of the stated size."""
    blocks = request.blocks
    if blocks.sizes is None:
        found = _with_centres(request, plan, request.centre_runs)
        if len(found.cells) > found.sizes.size and len(set(found.centres)) > 1:
            message = f"they must be shared equally among the {len(found.cells)} smallest blocks"
            raise refusal("centre_runs", message, f"Use a multiple of {len(found.cells)}.")
        return found if found.sizes.max() <= (blocks.max_size or math.inf) else None
    own, sizes = np.bincount(plan.numbers[:, 0]), np.array(blocks.sizes)
    if request.kind in COMPOSITES:  # The cube's blocks are alike, so any odd one is the axial one.
        sizes = np.array(sorted(blocks.sizes, key=blocks.sizes.count, reverse=True))
    if (sizes < own).any():
        sizes = np.sort(sizes)[np.argsort(np.argsort(own))]
    spare = sizes - own
    if spare.min() < 0 or request.centre_runs not in (None, spare.sum()):
        return None
    if request.has_paired_centres:
        is_possible = not (spare % 2).any()
    else:
        is_possible = not (spare.any() and (request.has_hard or request.axes.is_category.any()))
    cells = np.unique(plan.numbers, axis=0)
    each = len(cells) // len(own)
    if not is_possible or (each > 1 and (spare != spare[0] // each * each).any()):
        return None
    return Blocked(plan, cells, spare[cells[:, 0]] // each)


def _with_centres(request: Request, plan: Plan, total: int | None) -> Blocked:
    """So many, or the usual number. They are shared evenly, and the smaller blocks go first."""
    cells, sizes = np.unique(plan.numbers, axis=0, return_counts=True)
    count, together = len(cells), 2 if request.has_paired_centres else 1
    if total is None:
        total = 0
        if request.kind == "definitive-screening":
            total = together * count
        elif request.kind in COMPOSITES:
            total = max(_SURFACE_CENTRES, _COMPOSITE_BLOCK_CENTRES * count)
        elif request.kind == "box-behnken":
            total = count * math.ceil(_SURFACE_CENTRES / count)
    if request.kind in COMPOSITES and total >= count > 1:
        return Blocked(plan, cells, _composite_centres(request, plan, count, total))
    each, more = divmod(total // together, count)
    is_small = np.argsort(np.argsort(sizes, kind="stable")) < more
    return Blocked(plan, cells, together * (each + is_small))


def _composite_centres(request: Request, plan: Plan, count: int, total: int) -> Ints:
    """As many in each block of the cube, and the rest with the axial runs; at least 1 in each.

    Where the axial distance is fixed, they bring the blocks as near to orthogonal as they can.
    """
    d = len(request.axes)
    cube = len(plan.coded) - 2 * d

    def misfit(each: int) -> float:
        in_cube = each * (count - 1)
        if request.kind == "orthogonal-composite":
            return abs(total - in_cube - each)
        wanted = surfaces.blocking_distance(cube, d, in_cube, total - in_cube)
        return abs(math.log(wanted / (cube**0.25 if request.kind == "rotatable-composite" else 1)))

    each = min(range(1, (total - 1) // (count - 1) + 1), key=misfit)
    return np.append(np.full(count - 1, each), total - each * (count - 1))


def _no_such_blocks(request: Request, runs: int) -> ProblemError:
    blocks = request.blocks
    if blocks.sizes is not None:
        key, wanted = "sizes", sizes_in_words(blocks.sizes)
    elif blocks.count is not None:
        key, wanted = "count", f"{blocks.count} block{'s' * (blocks.count > 1)}"
    else:
        key, wanted = "max_size", f"blocks of at most {blocks.max_size}"
    if blocks.layers or request.has_hard:
        wanted += ", with these " + ("layers" if blocks.layers else "hard factors") + ","
    clear = (
        "main effects and pairs" if request.kind in (*COMPOSITES, "box-behnken") else "main effects"
    )
    message = f"no {request.kind} design here in {wanted} keeps the {clear} clear of them"
    options = list(itertools.islice(_options(request, runs), plans.MOST_SIZES_NAMED))
    cure = "Search for a design instead."
    if options:
        cure = f"That of {runs} runs can have, with any centre runs: {'; '.join(options)}."
    return refusal(f"blocks.{key}", message, cure)


def _options(request: Request, runs: int) -> Iterator[str]:
    for count in plans.counts_to_try(request.kind, len(request.axes), runs):
        if (plan := _plan(request, runs, count)) is not None:
            yield sizes_in_words(_with_centres(request, plan, request.centre_runs).sizes.tolist())


def sizes_in_words(sizes: Sequence[int]) -> str:
    """Such as "4 blocks of 5", or "3 blocks of 6, 6, 8"."""
    listed = sizes if len(set(sizes)) > 1 else sizes[:1]
    return f"{len(sizes)} block{'s' * (len(sizes) > 1)} of {', '.join(map(str, listed))}"
