"""The plain check that every result passes. It shares no state with any search.

The user's expressions are evaluated on `settings`, the very numbers of the run sheet. Lengths are
measured on `points`, the same runs scaled.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.design import Design, as_scaled, as_settings, costs_of_runs, shares
from elbowroom.problem.axes import LEVEL_TOLERANCE
from elbowroom.problem.blocks.centres import are_spread
from elbowroom.problem.faults import listing
from elbowroom.problem.rules.earlier import GivenRuns
from elbowroom.problem.rules.replication import repeats_in
from elbowroom.problem.rules.spacing import Spacing, free_levels
from elbowroom.problem.rules.strata import Stratification
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.problem import Problem, numerics

_NAMED = 5


def violations(problem: Problem, design: Design, *, any_size: bool = False) -> list[str]:
    """A message for each rule of `problem` that `design` breaks. Rows count from 1."""
    points = as_scaled(problem, design)
    if (design.weights is None) != (problem.kind == "exact"):
        has = "has no" if design.weights is None else "has"
        return [f"the problem asks for an {problem.kind} design, and this one {has} weights"]
    runs = problem.runs * shares(problem, len(points), design.weights)
    numeric, settings = numerics(problem), as_settings(problem, design, points)
    return _broken(numeric, points, settings, runs, any_size) or list(_centres(numeric, points))


def keeps_rules(numeric: NumericProblem, points: Floats) -> bool:
    """For a search: whether runs at these scaled points, fixed ones first, keep every rule."""
    settings = np.vstack([numeric.fixed.natural, numeric.axes.as_run(points[len(numeric.fixed) :])])
    return not _broken(numeric, points, settings, np.ones(len(points)), False)


def keeps_limits(numeric: NumericProblem, points: Floats) -> bool:
    """The same for the budgets, the quotas and the cap alone."""
    is_new = np.arange(len(points)) >= len(numeric.fixed)
    settings = numeric.axes.as_run(points)
    return not any(_limits(numeric, points, settings, np.ones(len(points)), is_new))


def _broken(
    numeric: NumericProblem, points: Floats, settings: Floats, runs: Floats, any_size: bool
) -> list[str]:
    is_new = ~numeric.earlier.among(points, runs)
    return [
        *_earlier(numeric, is_new),
        *_region(numeric, points, settings, is_new),
        *(() if any_size else _size(numeric, runs)),
        *_limits(numeric, points, settings, runs, is_new),
        *_privacy(numeric, points, settings, is_new),
        *_blocks(numeric, points),
        *_replication(numeric, points, is_new),
    ]


def spending(problem: Problem, design: Design) -> dict[str, float]:
    """How much of each budget `design` uses."""
    runs = problem.runs * shares(problem, len(design), design.weights)
    return {name: float(runs @ costs) for name, costs in costs_of_runs(problem, design).items()}


def _rows(chosen: Bools) -> str:
    numbers = [str(k + 1) for k in np.flatnonzero(chosen)[:_NAMED]]
    more = int(chosen.sum()) - len(numbers)
    return "row" + "s" * (len(numbers) > 1) + " " + listing(numbers + [f"{more} more"] * (more > 0))


def _earlier(numeric: NumericProblem, is_new: Bools) -> Iterator[str]:
    if missing := len(numeric.earlier) - int((~is_new).sum()):
        each = "" if numeric.is_exact else f", each as a row of weight 1/{numeric.runs}"
        yield f"{missing} of the earlier runs are missing{each}"


def _region(
    numeric: NumericProblem, points: Floats, settings: Floats, is_new: Bools
) -> Iterator[str]:
    region = numeric.region
    axes = region.axes
    if region.table is not None:
        misses = np.abs(points - region.onto_levels(points)).max(axis=1)
        if (unlisted := is_new & (misses > LEVEL_TOLERANCE)).any():
            yield f"no candidate has the settings of {_rows(unlisted)}"
        return
    outside = (np.abs(points - 0.5) > 0.5 + TOLERANCE) & is_new[:, None]
    off_level = ~axes.is_on_levels(points) & is_new[:, None]
    for k, name in enumerate(axes.names):
        if outside[:, k].any():
            yield f"{name} is outside [{axes.low[k]:g}, {axes.high[k]:g}] in {_rows(outside[:, k])}"
        elif off_level[:, k].any():
            yield f"{name} is not at one of its levels in {_rows(off_level[:, k])}"
    is_broken = region.breaches(points).T & is_new
    for constraint, broken in zip(region.constraints, is_broken, strict=True):
        if broken.any():
            yield f'"{constraint.text}" is broken in {_rows(broken)}'
    if (shape := region.shape) is not None:
        breaches = shape.breaches(points, settings) & is_new[:, None]
        for text in dict.fromkeys(shape.texts):
            if (broken := np.asarray(breaches[:, np.equal(shape.texts, text)].any(axis=1))).any():
                yield f"{text} is broken in {_rows(broken)}"


def _size(numeric: NumericProblem, runs: Floats) -> Iterator[str]:
    if (runs < 0).any():
        yield f"the weight is negative in {_rows(runs < 0)}"
    share = runs.sum() / numeric.runs
    if numeric.is_exact:
        is_lattice = numeric.rule.fixes_levels
        may_be_short = bool(numeric.budgets) and not is_lattice and numeric.blocks is None
        if len(runs) > numeric.runs or (len(runs) < numeric.runs and not may_be_short):
            yield f"there are {len(runs)} runs, not {'at most ' * may_be_short}{numeric.runs}"
    elif share > 1 + TOLERANCE or (numeric.has_equal_limits and share < 1 - TOLERANCE):
        yield f"the weights add up to {share:.10g}, not 1"


def _limits(
    numeric: NumericProblem, points: Floats, settings: Floats, runs: Floats, is_new: Bools
) -> Iterator[str]:
    """Earlier runs may fill a stratum or a point past its limit, if no new run joins them."""
    for budget in numeric.budgets:
        spent = runs @ budget.per_run(points, settings)
        too_little = numeric.has_equal_limits and spent < budget.total * (1 - TOLERANCE)
        if too_little or spent > budget.total * (1 + TOLERANCE):
            yield f"{budget.name}: it spends {spent:.10g} of a budget of {budget.total:g}"
    for quota in numeric.quotas:
        labels = quota.labels(points, settings)
        if quota.per is None:
            limits = quota.at_least, quota.at_most
            yield from (f"{quota.name} {x}" for x in _quota(quota, limits, labels, runs, is_new))
            continue
        for rows, block in _each_block(numeric, quota.per.layer, len(points)):
            limits = quota.per.at_least, quota.per.at_most
            for fault in _quota(quota, limits, labels[rows], runs[rows], is_new[rows]):
                yield f"{quota.name} {fault} in {block}"
    if numeric.cap is not None:
        same = np.unique(points.round(10), axis=0, return_inverse=True)[1].ravel()
        used, caps = np.bincount(same, runs)[same], numeric.cap(points)
        for k in np.flatnonzero(is_new & (used > caps * (1 + TOLERANCE)))[:1]:
            yield f"one point has {used[k]:.10g} runs, not at most {caps[k]:g}"


def _quota(
    quota: Stratification, limits: tuple[float, float], labels: Floats, runs: Floats, is_new: Bools
) -> Iterator[str]:
    at_least, at_most = limits
    strata = np.where(np.isnan(labels), -1, np.unique(labels, return_inverse=True)[1])
    most = np.bincount(strata + 1, runs)[strata[is_new & (strata >= 0)] + 1].max(initial=0)
    if most > at_most * (1 + TOLERANCE):
        yield f"allows {at_most:g} runs, and {most:.10g} are used"
    if at_least:
        known, every = quota.known_labels, np.append(labels, quota.known_labels)
        # A stratum outside the region, where only earlier runs stand, cannot be filled.
        is_in = np.isin(every, np.append(labels[is_new], known))
        counts = np.append(runs, np.zeros(len(known)))[is_in]
        filled = np.bincount(np.unique(every[is_in], return_inverse=True)[1], counts)
        if (least := min(filled, default=np.inf)) < at_least * (1 - TOLERANCE):
            yield f"asks for {at_least:g} runs, and has {least:.10g}"


def _each_block(numeric: NumericProblem, layer: str, runs: int) -> Iterator[tuple[Ints, str]]:
    """The rows and the name of each block that has new runs."""
    assert numeric.blocks is not None
    blocks = numeric.blocks.first(runs)
    for rows in blocks.rows_of_new_blocks(layer):
        yield rows, blocks.called(blocks.layer(layer), rows[0])


def _blocks(numeric: NumericProblem, points: Floats) -> Iterator[str]:
    if numeric.blocks is None:
        return
    blocks = numeric.blocks.first(len(points))
    if numeric.earlier.among(points)[blocks.fixed :].any():
        yield "an earlier run stands in a new block, and earlier blocks must come first"
    changes = blocks.hard_changes(points)
    for layer in blocks.layers:
        for k in np.flatnonzero(layer.is_hard & changes.any(axis=0)):
            block = blocks.called(layer, int(changes[:, k].argmax()))
            yield f"{numeric.axes.names[k]} is hard to change, and changes within {block}"


def _centres(numeric: NumericProblem, points: Floats) -> Iterator[str]:
    blocks, centre = numeric.blocks, numeric.centre
    is_whole = blocks is not None and len(points) == len(blocks) and len(centre)
    if blocks and is_whole and not are_spread(blocks, centre, numeric.earlier.scaled, points):
        how = "as few blocks as can hold them" if blocks.is_hard.any() else "the blocks evenly"
        yield f"the centre runs are not shared out among {how}"


def _replication(numeric: NumericProblem, points: Floats, is_new: Bools) -> Iterator[str]:
    if len(numeric.centre):
        centre = GivenRuns(numeric.axes.natural(numeric.centre), numeric.centre, 0)
        if missing := int((centre.rows_in(points[is_new]) < 0).sum()):
            yield f"{missing} of the {numeric.stated.centre_runs} centre runs are missing"
    needed, where = numeric.min_repeats, " of their block" * (numeric.blocks is not None)
    if needed and (repeats := repeats_in(points, numeric.blocks)) < needed:
        yield f"{repeats} runs repeat another{where}, not {needed} or more"


def _latin_hypercube(
    numeric: NumericProblem, spacing: Spacing, points: Floats, is_new: Bools
) -> Iterator[str]:
    axes, runs = numeric.axes, len(points)
    must_balance = numeric.region.is_box and not (numeric.budgets or numeric.quotas or numeric.cap)
    must_balance &= numeric.block_spacing is None
    is_hard = np.zeros(len(axes), bool) if numeric.blocks is None else numeric.blocks.is_hard
    for k, (name, levels) in enumerate(zip(axes.names, axes.levels, strict=True)):
        if spacing.stretch[k] > 0:
            wanted = free_levels(points[~is_new, k], runs)
            slack = TOLERANCE + 2 * axes.resolution[k]
            if (np.abs(np.sort(points[is_new, k]) - wanted) > slack).any():
                yield f"{name} does not take each level of a Latin hypercube once"
        elif must_balance and is_new.all() and levels is not None and not is_hard[k]:
            used = np.abs(points[:, k, None] - levels).argmin(axis=1)
            if np.ptp(np.bincount(used, minlength=len(levels))) > 1:
                yield f"{name} does not take its levels equally often, as a Latin hypercube must"


def _privacy(
    numeric: NumericProblem, points: Floats, settings: Floats, is_new: Bools
) -> Iterator[str]:
    spacing = numeric.any_spacing
    if spacing is None:
        return
    groups: Iterable[tuple[Ints, str]] = [(np.arange(len(points)), "")]
    if numeric.block_spacing is not None:
        groups = _each_block(numeric, numeric.block_spacing.layer, len(points))
    for rows, block in groups:
        if spacing.fixes_levels:
            faults = _latin_hypercube(numeric, spacing, points[rows], is_new[rows])
        else:
            faults = _close_pairs(spacing, rows + 1, points[rows], settings[rows], is_new[rows])
        yield from (f"{fault}, in {block}" if block else fault for fault in faults)


def _close_pairs(
    spacing: Spacing, numbers: Ints, points: Floats, settings: Floats, is_new: Bools
) -> Iterator[str]:
    count, first = 0, ""
    for i in np.flatnonzero(spacing.crowded(points, settings)[:-1]):
        conflicts = spacing.conflicts(points[i], points[i + 1 :], settings[i:])
        close = np.flatnonzero(conflicts & (is_new[i] | is_new[i + 1 :]))
        count += len(close)
        if len(close) and not first:
            first = f"rows {numbers[i]} and {numbers[i + 1 + close[0]]}"
    if count:
        others = f", and by {count - 1} more pair{'s' * (count > 2)}" * (count > 1)
        yield f"the rule {spacing.name} is broken by {first}{others}"
