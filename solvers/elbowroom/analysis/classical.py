"""Classical designs in the factors' own units."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from elbowroom.analysis.classical_blocks import Blocked, Request, blocked_design, sizes_in_words
from elbowroom.analysis.classical_plans import COMPOSITES, FACTORIALS
from elbowroom.arrays import Floats, Ints
from elbowroom.constructions import surfaces, two_level
from elbowroom.design import Design, block_by_block, sized_for
from elbowroom.errors import ProblemError, refusal
from elbowroom.names import KINDS
from elbowroom.problem.axes import Axes
from elbowroom.problem.blocks.structure import COLUMN, BlockStructure
from elbowroom.problem.faults import Faults, listing
from elbowroom.problem.parts import Blocks
from elbowroom.validated.problem import Problem, numerics

SIZED_KINDS = (
    "fractional-factorial",
    "plackett-burman",
    "orthogonal-array",
    "definitive-screening",
)
_MOST_EFFECTS_NAMED = 15


@dataclass(frozen=True, kw_only=True, eq=False)
class Classical:
    """A fraction has a `resolution`, and `aliases` among effects of one or two factors.

    In blocks, `problem` has the design's own number of runs and sizes of blocks, so pass that one
    along with the design. `confounded` has the interactions that a factorial's blocks take up.
    """

    design: Design
    problem: Problem = field(repr=False)
    resolution: int | None = None
    aliases: tuple[str, ...] = ()
    confounded: tuple[str, ...] = ()


def classical_design(
    problem: Problem, kind: str, *, runs: int | None = None, centre_runs: int | None = None
) -> Classical:
    """A classical design on the problem's factors and in its blocks. Other rules play no part.

    `kind` is "full-factorial", "fractional-factorial", "plackett-burman", "central-composite"
    (face-centred), "rotatable-composite" or "orthogonal-composite" (both shrunk to fit the ranges),
    "box-behnken", "orthogonal-array" or "definitive-screening". `runs` sizes a fraction, a
    Plackett-Burman design or either of the last two, without its `centre_runs`; the default is the
    smallest that has such blocks. The design's notices say what the blocks take up.

    >>> five = er.Problem([er.Factor(x, -1, 1) for x in "abcde"], runs=16, model=er.Model("linear"))
    >>> er.classical_design(five, "fractional-factorial", runs=16).resolution
    5
    >>> days = er.Problem(five.factors, runs=32, model=five.model, blocks=er.Blocks(count=2))
    >>> er.classical_design(days, "full-factorial").confounded
    ('a*b*c*d*e',)
    """
    numeric, faults = numerics(problem), Faults()
    axes, structure = numeric.axes, numeric.blocks
    faults.choice("kind", kind, KINDS)
    if kind not in SIZED_KINDS:
        faults.unused("runs", runs, "for this design, whose size is fixed")
    if centre_runs is not None:
        faults.whole("centre_runs", centre_runs, 0, 1000)
    faults.raise_if_any()

    request = Request(kind, axes, runs, centre_runs, problem.blocks or Blocks(count=1), structure)
    found = blocked_design(request)
    points, notices = _on_levels(axes, kind, _coded(request, found) / 2 + 0.5, found.centres.any())
    confounded = [
        ["*".join(axes.names[k] for k in word) for word in words] for words in found.plan.confounded
    ]
    design = Design(axes.names, axes.tidy(points), notices=notices)
    if structure is not None:
        notices += _block_notices(request, found, points, confounded)
        labels = _labels(structure, found.numbers)
        natural = np.vstack([numeric.earlier.natural, design.points])
        design = Design(axes.names, natural, notices=notices, **labels)
        problem = _with_its_blocks(problem, design)
    columns, size = found.plan.columns, len(found.plan.coded)
    return Classical(
        design=design,
        problem=problem,
        resolution=two_level.resolution(columns, size) if columns else None,
        aliases=tuple(two_level.alias_chains(columns, axes.names)) if columns else (),
        confounded=tuple(itertools.chain(*confounded)),
    )


def _coded(request: Request, found: Blocked) -> Floats:
    """All the runs, with the centre runs last."""
    coded, centres, d = found.plan.coded, int(found.centres.sum()), len(request.axes)
    if request.has_paired_centres and not request.axes.is_category.all():
        return surfaces.with_categories(coded, request.axes.is_category, centres // 2)
    if request.kind in COMPOSITES:
        cube, distance = len(coded) - 2 * d, 1.0
        if request.kind == "rotatable-composite":
            distance = cube**0.25
        elif request.kind == "orthogonal-composite" and len(found.cells) == 1:
            distance = surfaces.orthogonal_distance(cube, len(coded) + centres)
        elif request.kind == "orthogonal-composite":
            axial = int(found.centres[-1])
            distance = surfaces.blocking_distance(cube, d, centres - axial, axial)
        coded = np.vstack([coded[:cube], distance * coded[cube:]]) / max(distance, 1)
    return np.vstack([coded, np.zeros((centres, d))])


def _on_levels(
    axes: Axes, kind: str, points: Floats, has_centres: bool | np.bool
) -> tuple[Floats, list[str]]:
    """The nearest settings, and a notice if that merges any. Raises ProblemError."""
    takes_categories = kind in ("full-factorial", "orthogonal-array") and not has_centres
    for k in np.flatnonzero(() if takes_categories else axes.is_category):
        if len(axes.factors[k].categories or ()) > 2 or len(np.unique(points[:, k])) > 2:
            message = f"this design needs a scale for {axes.names[k]}, and it has categories"
            raise refusal(
                "kind", message, "Use a full factorial, an orthogonal array or an optimal design."
            )
    snapped = axes.snapped(points)
    merged = [
        name
        for name, meant, taken in zip(axes.names, points.T, snapped.T, strict=True)
        if len(np.unique(taken.round(9))) < len(np.unique(meant.round(9)))
    ]
    notice = f"Too few levels for this design: settings of {listing(merged)} moved to the nearest."
    return snapped, [notice] if merged else []


def _labels(structure: BlockStructure, numbers: Ints) -> dict[str, Any]:
    """As `Design` takes them. The blocks come after those of any earlier runs."""
    labels = {}
    for layer, own in zip(structure.layers, numbers.T, strict=True):
        earlier = layer.numbers[: structure.fixed]
        first = 1 + (earlier.max(initial=0) if layer.parent is None else 0)
        labels[layer.name] = np.append(earlier, first + own)
    return {"blocks": labels.pop(COLUMN), "layers": labels}


def _with_its_blocks(problem: Problem, design: Design) -> Problem:
    try:
        sized = sized_for(problem, design)
    except ProblemError as error:
        fault = error.faults[0]
        message = f"this design of {len(design)} runs in blocks does not suit the problem: "
        cure = "Change that, or choose a larger design."
        raise refusal(fault.place, message + fault.message, cure) from None
    block_by_block(sized, design)  # It refuses layers that meet otherwise than the problem's.
    return sized


def _block_notices(
    request: Request, found: Blocked, points: Floats, confounded: list[list[str]]
) -> list[str]:
    """What the blocks take up, and their sizes if those are not the problem's own."""
    structure, sizes, notices = request.structure, found.sizes.tolist(), []
    assert structure is not None
    if request.kind in FACTORIALS:
        has_more_levels = any(len(np.unique(x)) > 2 for x in found.plan.coded.T)
        how = ", wholly or in part" if has_more_levels else ""
        for layer, words in zip(structure.layers, confounded, strict=True):
            more = len(words) - _MOST_EFFECTS_NAMED
            named = [*words[:_MOST_EFFECTS_NAMED], f"{more} more"] if more > 0 else words
            which = "blocks" if layer.name == COLUMN else f"blocks of {layer.name}"
            if words:
                notices.append(f"Confounded with {which}{how}: {listing(named)}.")
    elif len(sizes) > 1:
        notices.append(_orthogonality(request.kind, 2 * points - 1, found.numbers[:, 0]))
    if request.blocks.sizes is not None and request.centre_runs is None and found.centres.any():
        notices.append(f"{found.centres.sum()} centre runs fill up the blocks.")
    first = structure.layers[0]
    if sorted(sizes) != sorted(first.sizes[structure.new_blocks(first)]):
        runs = sum(sizes) + structure.fixed
        notices.append(f"To read its sheet back, state {runs} runs in {sizes_in_words(sizes)}.")
    return notices


def _orthogonality(kind: str, coded: Floats, blocks: Ints) -> str:
    if kind in ("plackett-burman", "orthogonal-array", "definitive-screening"):
        return "The blocks are orthogonal to the main effects, but may take up a part of others."
    squares = coded**2 - (coded**2).mean(axis=0)
    between = np.array([np.bincount(blocks, x) ** 2 @ (1 / np.bincount(blocks)) for x in squares.T])
    share = (between / np.maximum((squares**2).sum(axis=0), 1e-12)).max()
    if share < 1e-12:
        return "The blocks are orthogonal to all terms of a quadratic model."
    words = (
        f"The blocks are not quite orthogonal: they take up {100 * share:.2g}% "
        "of the variation in a factor's square."
    )
    if kind in ("central-composite", "rotatable-composite"):
        words += " The orthogonal composite design has the axial distance that avoids this."
    return words
