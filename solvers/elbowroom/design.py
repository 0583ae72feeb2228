"""A design in the user's units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elbowroom.arrays import TOLERANCE, Floats
from elbowroom.errors import refusal
from elbowroom.problem.blocks.structure import COLUMN
from elbowroom.problem.faults import listing
from elbowroom.problem.rules.earlier import GivenRuns
from elbowroom.validated.problem import Problem, numerics


class Design:
    """Settings of the named `factors`, as read-only `points` (n, d) in their own units.

    An exact design has a row for each run, and no `weights`. An approximate design gives each row
    its share of the problem's runs. A category is its position in the factor's list; `run_sheet`
    gives its name. For a design from a table, `notices` say what was skipped or taken as rounded.

    `blocks` has the number of each row's block, as on the run sheet, so the rows may be in any
    order. Without it, the rows go block by block, after any runs that are done. `layers` has such
    numbers for each further layer, by its name.

    >>> er.Design(["x", "y"], [[0, 0], [1, 0], [0, 1], [1, 1]], blocks=[1, 2, 2, 1])
    <Design of 4 runs in x, y>
    """

    def __init__(
        self,
        factors: Sequence[str],
        points: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        notices: Sequence[str] = (),
        blocks: ArrayLike | None = None,
        layers: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.factors, self.notices = tuple(factors), tuple(notices)
        self.points = _read_only("points", points)
        self.weights = None if weights is None else _read_only("weights", weights)
        self.blocks = None if blocks is None else _read_only("blocks", blocks)
        self.layers = {name: _read_only("layers", x) for name, x in (layers or {}).items()}
        if self.points.shape[1:] != (len(self.factors),) or not len(self.points):
            cure = f"Give one row for each run, with {len(self.factors)} columns."
            raise refusal("points", f"they have the shape {self.points.shape}", cure)
        layered = [("layers", numbers) for numbers in self.layers.values()]
        for place, column in (("weights", self.weights), ("blocks", self.blocks), *layered):
            if column is not None and column.shape != (len(self),):
                cure = f"Give one for each of the {len(self)} points."
                raise refusal(place, f"they have the shape {column.shape}", cure)

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        rows = "runs" if self.weights is None else "weighted points"
        return f"<Design of {len(self)} {rows} in {', '.join(self.factors)}>"


def _read_only(place: str, values: ArrayLike) -> Floats:
    try:
        array = np.array(values, float, order="C")
    except (TypeError, ValueError):
        raise refusal(place, "they are not a table of numbers") from None
    if not np.isfinite(array).all():
        raise refusal(place, "they are not all finite numbers")
    array.flags.writeable = False
    return array


def block_numbers(design: Design) -> dict[str, Floats]:
    """The design's columns of blocks, by their headings on the run sheet."""
    return ({} if design.blocks is None else {COLUMN: design.blocks}) | design.layers


def with_blocks(problem: Problem, design: Design) -> Design:
    """A design whose rows go block by block, now with the numbers of their blocks."""
    structure = numerics(problem).blocks
    if structure is None or len(design) > len(structure):
        return design
    numbers = {layer.name: layer.numbers for layer in structure.first(len(design)).layers}
    labels: dict[str, Any] = {"blocks": numbers.pop(COLUMN), "layers": numbers}
    return Design(design.factors, design.points, design.weights, notices=design.notices, **labels)


def block_by_block(problem: Problem, design: Design) -> Design:
    """The design with its rows in the order of the problem's blocks. Raises ProblemError.

    Searches, criteria and figures read a row's block from its place, so every public function that
    takes a design begins with this.
    """
    structure, numbers = numerics(problem).blocks, block_numbers(design)
    if structure is None or not numbers:
        return design
    if structure.has_numbers(numbers):
        return _done_runs_first(problem, design)
    rows, notices = np.arange(len(design)), design.notices
    first = numbers.get(COLUMN)
    is_grouped = first is not None and (np.diff(first[structure.fixed :]) >= 0).all()
    if first is not None and is_grouped and not structure.has_sizes_of(first):
        notices += ("Its own blocks have other sizes, so its rows are taken block by block.",)
    else:
        rows = structure.rows_in_order(numbers, "design")
    weights = None if design.weights is None else design.weights[rows]
    moved = Design(design.factors, design.points[rows], weights, notices=notices)
    return _done_runs_first(problem, with_blocks(problem, moved))


def _done_runs_first(problem: Problem, design: Design) -> Design:
    """In a block that was begun, only their settings tell the earlier runs from the new ones."""
    numeric = numerics(problem)
    blocks, earlier = numeric.blocks, numeric.earlier
    if blocks is None or len(design) != len(blocks) or not blocks.is_begun.any():
        return design
    points, rows = as_scaled(problem, design), np.arange(len(design))
    for cell in np.unique(blocks.cells[: blocks.fixed]):
        places = np.flatnonzero(blocks.cells == cell)
        done = places[places < blocks.fixed]
        found = GivenRuns(earlier.natural[done], earlier.scaled[done], 0).rows_in(points[places])
        if (found >= 0).all():
            rows[places] = np.append(places[found], np.delete(places, found))
    moved = Design(design.factors, design.points[rows], design.weights, notices=design.notices)
    return with_blocks(problem, moved)


def sized_for(problem: Problem, design: Design) -> Problem:
    """The problem in blocks, with the runs and the sizes of blocks that `design` has.

    Its first rows are any earlier runs. Raises ProblemError.
    """
    structure = numerics(problem).blocks
    assert problem.blocks is not None and structure is not None and design.blocks is not None
    sizes = np.unique(design.blocks[structure.fixed :], return_counts=True)[1].tolist()
    blocks = replace(problem.blocks, sizes=sizes, count=None, max_size=None, fill=False)
    return replace(problem, runs=len(design), blocks=blocks)


def as_scaled(problem: Problem, design: Design) -> Floats:
    """The design's points in the problem's scaled coordinates and order of factors."""
    return numerics(problem).axes.placed(_in_order(problem, design))


def as_settings(problem: Problem, design: Design, scaled: Floats) -> Floats:
    """The design's own numbers, in the problem's order. One that stands for a level is that level.

    `scaled` is `as_scaled` of it.
    """
    numeric = numerics(problem)
    axes, spacing = numeric.axes, numeric.spacing
    nearest = axes.tidy(scaled)
    is_level = axes.is_discrete & axes.are_alike(axes.scaled(nearest), scaled)
    is_end = (scaled == 0) | (scaled == 1)
    settings = np.where(is_level | (is_end & ~axes.is_held), nearest, _in_order(problem, design))
    if spacing is None or not spacing.fixes_levels:
        return settings
    levels = np.round(scaled * (numeric.runs - 1)) / max(numeric.runs - 1, 1)
    is_latin = (spacing.stretch > 0) & (np.abs(scaled - levels) <= TOLERANCE)
    return np.where(is_latin, axes.as_run(levels), settings)


def costs_of_runs(problem: Problem, design: Design) -> dict[str, Floats]:
    """What one run at each row takes of each budget."""
    budgets = numerics(problem).budgets
    if not budgets:
        return {}
    points = as_scaled(problem, design)
    settings = as_settings(problem, design, points)
    return {budget.name: budget.per_run(points, settings) for budget in budgets}


def _in_order(problem: Problem, design: Design) -> Floats:
    axes = numerics(problem).axes
    if sorted(design.factors) != sorted(axes.names):
        message = f"it sets {listing(design.factors)}, and the problem has {listing(axes.names)}"
        raise refusal("design", message, "Use the problem's factor names.")
    columns = [design.factors.index(name) for name in axes.names]
    for k in np.flatnonzero(axes.is_category):
        if np.abs(design.points[:, columns[k]] / axes.high[k] - 0.5).max() > 0.5 + 1e-9:
            cure = f"Give each category's position, from 0 to {axes.high[k]:.0f}."
            raise refusal("design", f"{axes.names[k]} has a category that does not exist", cure)
    return design.points[:, columns]


def shares(problem: Problem, count: int, weights: Floats | None) -> Floats:
    """Each row's weight in the information matrix: 1/N for a run of an exact design."""
    return np.full(count, 1 / problem.runs) if weights is None else weights
