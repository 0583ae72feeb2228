"""The problem that is left when some runs of a design are pinned, and the way back from it."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from elbowroom.analysis.evaluation import evaluate
from elbowroom.arrays import Ints
from elbowroom.checker import violations
from elbowroom.design import Design, as_scaled, block_numbers, with_blocks
from elbowroom.editing.facts import done_rows
from elbowroom.errors import NoDesignError, ProblemError, refusal
from elbowroom.files.run_sheet import run_sheet
from elbowroom.problem.blocks.centres import are_spread, centre_rows
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.rules.spacing import free_levels
from elbowroom.results import Result
from elbowroom.validated.problem import Problem, numerics


@dataclass(frozen=True)
class Pinning:
    """In `rest`, the pinned runs of `problem` are runs that are done, so they come first.

    In blocks, `places` has the row in `problem` of each row in `rest`. `pins` are the pinned rows
    of a result. `start` is the pinned design for `rest`, unless its free runs break a rule.
    """

    problem: Problem
    rest: Problem
    pins: frozenset[int]
    start: Design | None
    places: Ints | None = None

    def put_back(self, design: Design) -> Design:
        """A design for `rest`, with each run in its own block of `problem`."""
        if self.places is None:
            return design
        points = design.points[np.argsort(self.places[: len(design)])]
        return with_blocks(self.problem, Design(design.factors, points))

    def unpinned(self, result: Result) -> Result:
        """A result for `rest`, checked and bounded as one for `problem` itself."""
        design = self.put_back(result.design)
        if broken := violations(self.problem, design):
            raise NoDesignError(f"no design was found around the pins: {broken[0]}.")
        found = result if result.efficiency_bound is None else evaluate(self.problem, design)
        return replace(
            result,
            problem=self.problem,
            design=design,
            efficiency_bound=found.efficiency_bound,
            bound_basis=found.bound_basis,
            bound_is_proved=found.bound_is_proved,
        )


def around_pins(problem: Problem, design: Design, pins: Collection[int]) -> Pinning:
    """For a design whose done runs come first, and which carries its blocks if there are any.

    It may have been made for another number of runs. Raises ProblemError.
    """
    done, blocks = len(numerics(problem).earlier), numerics(problem).blocks
    rows = np.array([*range(done), *sorted(pins)], np.int64)
    _refuse_if_none_is_free(problem, rows)
    if broken := _broken_by_part(problem, Design(design.factors, design.points[rows])):
        raise refusal("", f"among the pinned runs, {broken[0]}", "Move or unpin them.")
    if blocks is not None:
        return _in_blocks(problem, blocks, design, rows)
    rest = replace(problem, existing=_settings(problem, design, rows))
    start = None if violations(rest, design) else design
    return Pinning(problem, rest, frozenset(range(done, len(rows))), start)


def _in_blocks(problem: Problem, blocks: BlockStructure, design: Design, rows: Ints) -> Pinning:
    """The pinned runs have begun their blocks, which the search fills up."""
    assert problem.blocks is not None
    seats, centre_runs = _seats(blocks, design, rows), problem.centre_runs
    pins = frozenset(seats[blocks.fixed :].tolist())
    is_in_place = len(design) == len(blocks) and np.array_equal(seats, rows)
    if is_in_place and (centres := _centre_rows(problem, blocks, design, pins)) is not None:
        # They are held too, or a pinned run at the centre would count for another block's.
        seats = rows = np.union1d(rows, centres)
        centre_runs = None
        _refuse_if_none_is_free(problem, rows)
    numbers = _numbers_to_fill(blocks)
    sizes = np.bincount(numbers[0])[1:].tolist()
    columns = {x.name: own[seats].tolist() for x, own in zip(blocks.layers, numbers, strict=True)}
    rest = replace(
        problem,
        existing=_settings(problem, design, rows) | columns,
        blocks=replace(problem.blocks, sizes=sizes, count=None, max_size=None, fill=True),
        centre_runs=centre_runs,
    )
    places = np.append(seats, np.delete(np.arange(len(blocks)), seats))
    start = Design(design.factors, design.points[places]) if is_in_place else None
    if start is not None and violations(rest, start):
        start = None
    return Pinning(problem, rest, pins, start, places)


def _refuse_if_none_is_free(problem: Problem, held: Ints) -> None:
    if len(held) >= problem.runs:
        raise refusal("", "every run is pinned, so nothing is left to search", "Unpin some runs.")


def _settings(problem: Problem, design: Design, rows: Ints) -> dict[str, Any]:
    sheet = run_sheet(problem, Design(design.factors, design.points[rows]))
    columns: dict[str, Any] = {name: sheet[name] for name in design.factors}
    if failed := numerics(problem).earlier.failed:
        # Only a run with a number under some response gives information, as a pinned one must.
        columns[problem.responses[0].name] = ["" if row in failed else 0 for row in rows]
    return columns


def _seats(blocks: BlockStructure, design: Design, rows: Ints) -> Ints:
    """For each of these rows, a place in the blocks that it had: if possible, its own."""
    numbers, seats = block_numbers(design), list(range(blocks.fixed))
    for row in rows[blocks.fixed :]:
        is_alike = np.ones(len(blocks), bool)
        for layer, own in zip(blocks.layers, numbers.values(), strict=False):
            is_alike &= layer.numbers == own[row]
        free = np.setdiff1d(np.flatnonzero(is_alike), seats)
        if not len(free):
            message = f"the blocks have changed, and have no place for the pinned run {row + 1}"
            raise refusal("", message, "Unpin it.")
        seats.append(row if row in free else free[0])
    return np.array(seats, np.int64)


def _centre_rows(
    problem: Problem, blocks: BlockStructure, design: Design, pins: frozenset[int]
) -> Ints | None:
    """The design's centre runs, by preference pinned ones, if they are where they must be."""
    numeric, points = numerics(problem), as_scaled(problem, design)
    given = numeric.centre, numeric.earlier.scaled
    is_free = [k >= blocks.fixed and k not in pins for k in range(len(points))]
    order = np.argsort(is_free, kind="stable")
    with suppress(ProblemError):  # Some are missing.
        if are_spread(blocks, *given, points):
            return order[centre_rows(blocks.reordered(order), *given, points[order])]
    return None


def _numbers_to_fill(blocks: BlockStructure) -> list[Ints]:
    """Each row's number in each layer, such that `Blocks.fill` lays the new rows out as they are.

    It counts a crossed layer's blocks from 1. So where those count on from the earlier runs', the
    new blocks take the first numbers, and the earlier ones follow.
    """
    numbers = [layer.numbers for layer in blocks.layers]
    unnested = [k for k, layer in enumerate(blocks.layers) if layer.parent is None]
    if len(unnested) > 1 and not blocks.is_begun.any():
        for k in unnested:
            numbers[k] = (numbers[k] - numbers[k][blocks.fixed :].min()) % numbers[k].max() + 1
    return numbers


def _broken_by_part(problem: Problem, part: Design) -> list[str]:
    """The rules that no further runs could mend. They could still fill any least number.

    Those that hold within blocks are left to the check of the result.
    """
    numeric = numerics(problem)
    privacy = None if numeric.spacing is None else problem.privacy
    if numeric.spacing is not None and numeric.rule.fixes_levels:
        new = as_scaled(problem, part)[~done_rows(problem, part)]
        for k in np.flatnonzero(numeric.spacing.stretch > 0):
            levels = free_levels(numeric.earlier.scaled[:, k], problem.runs)
            takers = np.abs(new[:, k, None] - levels) < 1e-7
            if not takers.any(axis=1).all() or (takers.sum(axis=0) > 1).any():
                return [f"{numeric.axes.names[k]} is off the Latin hypercube's levels"]
        privacy = None
    ceilings = [x for x in problem.quotas if x.at_most is not None and x.per is None]
    relaxed = replace(
        problem,
        privacy=privacy,
        quotas=[replace(quota, at_least=None) for quota in ceilings],
        centre_runs=None,
        min_repeats=None,
        blocks=None,
    )
    return violations(relaxed, part, any_size=True)
