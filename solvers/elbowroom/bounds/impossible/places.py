"""Proofs that the caps and the quotas leave too few places for the runs, or ask for too many."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from elbowroom.arrays import TOLERANCE, Floats
from elbowroom.bounds.enclosures.extremes import MOST_LISTED
from elbowroom.errors import ProblemError, refusal
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.expressions.expressions import Node
from elbowroom.problem.expressions.intervals import enclose
from elbowroom.problem.expressions.program import assemble
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.strata import Stratification
from elbowroom.validated.numerics import NumericProblem

_MOST_CELLS = 5000  # In the linear program over all quotas together.


def runs_owed(numeric: NumericProblem, quota: Stratification) -> Floats:
    """The new runs that each of the quota's known strata needs, to reach `at_least`."""
    least = math.ceil(quota.at_least * (1 - TOLERANCE))
    return np.maximum(least - earlier_in(numeric, quota, quota.known_labels), 0)


def check_places(numeric: NumericProblem, fewest: int) -> None:
    """Raises ProblemError if `fewest` new runs have no room, or a quota's least cannot be met."""
    new = "new runs" if len(numeric.fixed) else "runs"
    is_capped = numeric.cap is not None or numeric.forbids_repeats
    points = numeric.region.every_point(MOST_LISTED) if is_capped or numeric.all_quotas else None
    if points is not None and (most := _caps(numeric, points).sum()) < fewest:
        message = f"the region's {len(points)} points hold at most {most:.0f} {new}, not {fewest}"
        raise refusal("design.runs", message, "Use fewer runs or more levels, or allow repeats.")
    for quota in numeric.quotas:
        if quota.at_least:
            _check_least(numeric, quota)
    if not numeric.all_quotas:
        return
    most = min(_room_in_cells(numeric, points), _room_by_counting(numeric))
    if most < fewest and not numeric.quotas:
        message = f"there are at most {most:.0f} strata for {fewest} {new}, which need one each"
        raise refusal("privacy.by", message, "Use fewer runs, or more strata.")
    if most < fewest:
        message = f"the strata have room for at most {most:.0f} {new}, not {fewest}"
        raise refusal("quotas", message, "Use fewer runs, or make more room.")


def _caps(numeric: NumericProblem, points: Floats) -> Floats:
    caps = np.full(len(points), 1 if numeric.forbids_repeats else math.inf)
    return caps if numeric.cap is None else np.minimum(caps, _whole(numeric.cap(points)))


def _whole(limit: Floats | float) -> Floats:
    return np.asarray(np.floor(limit * (1 + TOLERANCE)))


def earlier_in(numeric: NumericProblem, quota: Stratification, labels: Floats) -> Floats:
    taken = np.sort(quota.labels(numeric.fixed.scaled)) if len(numeric.fixed) else np.empty(0)
    return np.asarray(
        np.searchsorted(taken, labels, "right") - np.searchsorted(taken, labels), float
    )


def _check_least(numeric: NumericProblem, quota: Stratification) -> None:
    place, owed = f"{quota.place}.at_least", runs_owed(numeric, quota)
    if owed.sum() > (left := numeric.runs - len(numeric.fixed)):
        message = f"{quota.name} needs at least {owed.sum():.0f} new runs, and there are {left}"
        raise refusal(place, message, "Lower it, or use more runs.")
    if owed.any() and math.ceil(quota.at_least * (1 - TOLERANCE)) > _whole(quota.at_most):
        message = f"no whole number of runs is from {quota.at_least:g} to {quota.at_most:g}"
        raise refusal(place, message, "Give whole numbers.")
    if owed.any() and np.isnan(quota.labels(quota.members)).all() and _is_empty(quota):
        message = f"{quota.name} asks for runs where the region has no point"
        raise refusal(place, message, "Change the condition, or widen the region.")


def _is_empty(quota: Stratification) -> bool:
    if (points := quota.region.every_point(MOST_LISTED)) is not None:
        return bool(np.isnan(quota.labels(points)).all())
    if any(x.coefficients[quota.region.axes.is_log].any() for x in quota.where):
        return False  # Such a condition is not linear in scaled units.
    axes = quota.region.axes
    largest = np.maximum(np.abs(axes.low), np.abs(axes.high))
    widened = [side for comparison in quota.where for side in comparison.widened(largest)]
    try:
        Region(axes, [*quota.region.constraints, *widened])
    except ProblemError:
        return True
    return False


def _room_in_cells(numeric: NumericProblem, points: Floats | None) -> float:
    """The most new runs, by a linear program over cells in which all points share their strata.

    Without the region's `points`, it takes the quotas that only discrete factors decide.
    """
    quotas: Sequence[Stratification] = numeric.all_quotas
    if points is not None:
        caps = np.minimum(_caps(numeric, points), numeric.runs)
    else:
        quotas = [quota for quota in quotas if numeric.axes.is_discrete[quota.factors].all()]
        if not quotas or (points := _combinations(numeric.axes, quotas)) is None:
            return math.inf
        caps = np.full(len(points), numeric.runs)
    cell = np.zeros(len(points), np.int64)
    for quota in quotas:
        strata = quota.strata(points) + 1
        _, first, cell = np.unique(
            cell * (strata.max() + 1) + strata, return_index=True, return_inverse=True
        )
    if len(first) > _MOST_CELLS:
        return math.inf
    rows = [sparse.csr_array(np.ones((1, len(first))))]
    limits = [np.array([numeric.runs - len(numeric.fixed)], float)]
    for quota in quotas:
        labels = quota.labels(points[first])
        if quota.at_most < math.inf:
            found = np.unique(labels[~np.isnan(labels)])
            rows.append(membership(found, labels))
            limits.append(np.maximum(_whole(quota.at_most) - earlier_in(numeric, quota, found), 0))
        if quota.at_least:
            rows.append(-membership(quota.known_labels, labels))
            limits.append(-runs_owed(numeric, quota))
    ranges = np.column_stack([np.zeros(len(first)), np.bincount(cell, caps)])
    answer = linprog(
        -np.ones(len(first)), sparse.vstack(rows), np.concatenate(limits), bounds=ranges
    )
    if answer.status == 2:
        message = "no share of the runs gives each stratum its at_least and keeps the other limits"
        raise refusal("quotas", message, "Lower an at_least, or make more room.")
    return math.inf if answer.status else math.floor(-answer.fun + 1e-4)


def membership(strata: Floats, labels: Floats) -> sparse.csr_array:
    """A row for each of the rising `strata`, with 1 for the cells that have its label."""
    cells = np.flatnonzero(np.isin(labels, strata))
    places = np.searchsorted(strata, labels[cells]), cells
    return sparse.csr_array((np.ones(len(cells)), places), shape=(len(strata), len(labels)))


def _combinations(axes: Axes, quotas: Sequence[Stratification]) -> Floats | None:
    """Every combination of the levels of the factors that decide these quotas."""
    used = {int(k) for quota in quotas for k in quota.factors}
    levels = [x if k in used and x is not None else np.zeros(1) for k, x in enumerate(axes.levels)]
    return Region(axes, ()).lattice(levels, MOST_LISTED)


def _room_by_counting(numeric: NumericProblem) -> float:
    """The least room in one quota that holds every run, or in conditions that together do."""
    rooms, conditions, shared = [math.inf], [], 0.0
    for quota in numeric.all_quotas:
        count = 1 if quota.by is None else _most_values(quota.by.stated, numeric.axes)
        if max(count, quota.at_most) == math.inf:
            continue
        room = count * float(_whole(quota.at_most))
        if not quota.where:
            rooms.append(room)
        elif len(quota.where) == 1 and not quota.where[0].equal:
            conditions.append(quota.where[0])
            shared += room
    if conditions and shared < numeric.runs and _cover(numeric.region, conditions):
        rooms.append(shared)
    return min(rooms)


def _cover(region: Region, conditions: Sequence[Comparison]) -> bool:
    """Whether each point of the region meets one of these inequalities."""
    axes, (normals, offsets) = region.axes, region.inequalities
    natural = np.array([condition.coefficients for condition in conditions])
    if natural[:, axes.is_log].any():
        return False
    rows = natural * axes.span
    limits = np.array([condition.limit for condition in conditions]) - natural @ axes.low
    lengths = np.linalg.norm(rows, axis=1)
    # The last variable is the least distance by which a point breaks every condition.
    answer = linprog(
        np.append(np.zeros(len(axes)), -1),
        np.block([[normals, np.zeros((len(normals), 1))], [-rows, lengths[:, None]]]),
        np.concatenate([offsets, -limits]),
        bounds=[(0, 1)] * len(axes) + [(None, 1)],
    )
    return bool(answer.status == 0 and -answer.fun <= 1e-12)


def _most_values(node: Node, axes: Axes) -> float:
    """An expression over natural units takes no more values than this."""
    if node.is_number:
        return 1
    if node.operation == "name":
        levels = axes.levels[axes.names.index(node.name)] if node.name in axes.names else None
        return math.inf if levels is None else len(levels)
    count = math.prod(float(_most_values(operand, axes)) for operand in node.operands)
    if node.operation in ("floor", "sign") and node.names() <= set(axes.names):
        low, high = enclose(assemble([node], axes.names), axes.low[None], axes.high[None])
        if np.isfinite([low, high]).all():
            count = min(count, (high - low).item() + 1)
    return count
