"""Finding one's way on a constrained grid of levels that is too large to list."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg import null_space

from elbowroom.arrays import Floats
from elbowroom.problem.axes import Axes

_MOST_STEPS = 600
_LARGEST_MULTIPLE = 200
_MOST_NODES = 20_000


class Rows(NamedTuple):
    """The constraints ``normals @ u <= offsets``. An equation is two of them."""

    normals: Floats
    offsets: Floats


def level_steps(axes: Axes) -> Floats:
    """The mean scaled distance between a factor's neighbouring levels; 0 if it is continuous."""
    return np.array([0 if x is None else np.ptp(x) / max(len(x) - 1, 1) for x in axes.levels])


def grid_steps(axes: Axes, equations: Floats) -> Floats:
    """Short moves (k, d) from one point of the grid to another that keep the equations.

    A discrete factor moves by one level if continuous factors can make up for that. Otherwise a
    few move together by whole numbers of levels, as two components of a mixture do.
    """
    units, free = level_steps(axes), ~axes.is_discrete
    restore = np.zeros((len(axes), len(equations)))
    restore[free] = np.linalg.pinv(equations[:, free]) if equations[:, free].size else 0
    alone = np.diag(units) - (restore @ equations * units).T
    left_over = alone @ equations.T
    is_tied = np.abs(left_over).max(axis=1, initial=0) > 1e-9 * units
    steps, tied = list(alone[(units > 0) & ~is_tied]), np.flatnonzero(is_tied)
    rng = np.random.default_rng(0)
    rank = np.linalg.matrix_rank(left_over[tied], rtol=1e-9) if len(tied) else 0
    for size in range(2, min(rank + 1, len(tied)) + 1):
        groups = [list(x) for x in itertools.islice(itertools.combinations(tied, size), 401)]
        if len(groups) > 400:
            groups = [list(rng.choice(tied, size, replace=False)) for _ in range(400)]
        for group in groups:
            if (multiples := _whole_solution(left_over[group].T)) is not None:
                steps.append(multiples @ alone[group])
    return np.array(steps[:_MOST_STEPS]).reshape(-1, len(axes))


def _whole_solution(matrix: Floats) -> Floats | None:
    """Small whole numbers, none of them 0, that `matrix` takes to zero, if just one ratio does."""
    solutions = null_space(matrix, rcond=1e-9).T
    if len(solutions) != 1 or np.abs(solutions).min() < 1e-6:
        return None
    trials = np.arange(1, _LARGEST_MULTIPLE + 1)[:, None] * solutions / np.abs(solutions).min()
    whole = trials[np.abs(trials - trials.round()).max(axis=1) < 1e-6]
    return np.asarray(whole[0].round()) if len(whole) else None


def mended(axes: Axes, rows: Rows, relaxed: Floats) -> Floats:
    """Points at the levels near `relaxed`, moved a level at a time while that lessens the breach.

    Of moves that do equally well it takes the one that stays closest, so on a mixture this is
    rounding by largest remainders.
    """
    points = axes.snapped(relaxed)
    movable = np.flatnonzero(axes.is_discrete & rows.normals.any(axis=0))
    factors, busy = np.repeat(movable, 2), np.arange(len(points))
    for _ in range(4 * len(movable)):
        excess = points[busy] @ rows.normals.T - rows.offsets
        breach = np.maximum(excess, 0).sum(axis=1)
        busy, excess, breach = (x[breach > 1e-12] for x in (busy, excess, breach))
        if not len(busy):
            break
        scores, settings = np.empty((2, len(factors), len(busy)))
        for move, k in enumerate(factors):
            levels, here = axes.levels[k], points[busy, k]
            assert levels is not None
            place = np.searchsorted(levels, here) + (1 if move % 2 else -1)
            settings[move] = there = levels[np.clip(place, 0, len(levels) - 1)]
            after = np.maximum(excess + np.outer(there - here, rows.normals[:, k]), 0).sum(axis=1)
            detour = np.abs(there - relaxed[busy, k]) - np.abs(here - relaxed[busy, k])
            scores[move] = np.where(after < breach - 1e-13, after + 1e-4 * detour, np.inf)
        best, gains = scores.argmin(axis=0), np.isfinite(scores.min(axis=0))
        busy, best = busy[gains], best[gains]
        points[busy, factors[best]] = settings[best, np.flatnonzero(gains)]
    return points


def solve_for_point(axes: Axes, rows: Rows, heading: Floats) -> tuple[Floats | None, bool]:
    """A point of the grid far along `heading`, by integer programming, or None.

    Also returns whether it is proved that there is none.
    """
    columns, origin, tops, choices = [], np.zeros(len(axes)), [], []
    for k, (levels, unit) in enumerate(zip(axes.levels, level_steps(axes), strict=True)):
        direction = np.eye(len(axes))[k]
        if levels is None:
            columns.append(direction)
            tops.append(1)
        elif np.allclose(np.diff(levels), unit, rtol=1e-9, atol=0) or not rows.normals[:, k].any():
            origin[k] = levels[0]
            columns.append(direction * unit)
            tops.append(len(levels) - 1)
        else:  # Uneven levels get one indicator each.
            choices.append(range(len(columns), len(columns) + len(levels)))
            columns += [direction * level for level in levels]
            tops += [1] * len(levels)
    basis = np.array(columns).T
    one_of = np.array([np.isin(range(len(columns)), x) for x in choices], float)
    # The solver's tolerance is absolute, and must be well below the step between two levels.
    scale = 1e4
    room = rows.offsets - rows.normals @ origin + 1e-12
    limits = [scipy.optimize.LinearConstraint(scale * rows.normals @ basis, -np.inf, scale * room)]
    if choices:
        limits.append(scipy.optimize.LinearConstraint(one_of, 1, 1))
    answer = scipy.optimize.milp(
        -heading @ basis,
        constraints=limits,
        integrality=basis[axes.is_discrete].any(axis=0) | ~basis.any(axis=0),
        bounds=scipy.optimize.Bounds(0, tops),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.2},
    )
    if answer.x is None:
        return None, answer.status == 2
    return axes.snapped((origin + basis @ answer.x)[None])[0], False
