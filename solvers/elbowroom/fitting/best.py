"""The best settings in the region, by the desirability of Derringer and Suich (1980)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.fitting.response_fit import ResponseFit
from elbowroom.geometry.ascent import climb
from elbowroom.job import blocks, complete
from elbowroom.problem.axes import Axes
from elbowroom.problem.region.region import Region
from elbowroom.problem.tables.table import Cell

_STARTS, _POLISHED, _APART = 10, 3, 0.3
# The widths over which the corners of a desirability are rounded off, from the first climb on.
_SOFTNESS = (3e-2, 1e-3, 1e-5)
_TIE_BREAK = 1e-6  # Where every goal is met in full, a wider margin is a little better.
_UNDEFINED = -1e30
_EDGE = 1e-4
_FAR = 2  # A prediction whose error is this many times any at the runs is an extrapolation.


@dataclass(frozen=True, kw_only=True, eq=False)
class Best:
    """The `settings` by name, with each response's prediction there.

    `intervals` are those in which the result of one confirmation run should fall, 19 times in 20.
    `edges` name the limits of the region that the settings touch. `doubts` say, for each response
    with a goal and a poor fit, why it is poor. `point` has the settings as a row of a Design would.
    """

    settings: Mapping[str, Cell]
    predictions: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    desirability: float
    edges: tuple[str, ...]
    doubts: Mapping[str, tuple[str, ...]]
    point: Floats = field(repr=False)


class _Goal:
    """An end that is not stated is the furthest that was observed, or predicted at the `probes`."""

    def __init__(self, fit: ResponseFit, probes: Floats) -> None:
        self.fit, self.response = fit, (stated := fit.response)
        values = np.append(_values(fit, probes), fit.observed)
        low, high = np.nanmin(values), np.nanmax(values)
        width = high - low or 1.0
        inner = [x for x in (stated.low, stated.target, stated.high) if x is not None]
        self.low = low if low < min(inner, default=high) else min(inner, default=high) - width
        self.high = high if high > max([*inner, self.low]) else max([*inner, self.low]) + width
        self.low = self.low if stated.low is None else stated.low
        self.high = self.high if stated.high is None else stated.high

    def lines(self, scaled: Floats) -> tuple[Floats, Floats | float]:
        """The desirability is the lower of these two, cut to the range from 0 to 1."""
        stated, values = self.response, _values(self.fit, scaled)
        if stated.target is not None:
            rising = (values - self.low) / (stated.target - self.low)
            return rising, (self.high - values) / (self.high - stated.target)
        share = (values - self.low) / (self.high - self.low)
        if stated.goal == "maximise":
            return share, np.inf if stated.high is None else 1.0
        return 1 - share, np.inf if stated.low is None else 1.0


def _values(fit: ResponseFit, scaled: Floats) -> Floats:
    values = np.concatenate([fit.value_at(scaled[part]) for part in blocks(len(scaled), 8192)])
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _desirability(goals: Sequence[_Goal], scaled: Floats) -> Floats:
    powers = np.array([goal.response.importance for goal in goals], float)
    each = np.column_stack([np.clip(np.minimum(*goal.lines(scaled)), 0, 1) for goal in goals])
    return np.prod(each ** (powers / powers.sum()), axis=1)


def _height(goals: Sequence[_Goal], softness: float, scaled: Floats) -> Floats:
    """The desirability's logarithm, smoothed, and with a slope where the desirability is 0."""
    total, weight = np.zeros(len(scaled)), sum(goal.response.importance for goal in goals)
    if not len(scaled):
        return total
    for goal in goals:
        first, second = goal.lines(scaled)
        with np.errstate(invalid="ignore"):
            lower = -softness * np.logaddexp(-first / softness, -second / softness)
        own = np.log(np.maximum(lower, softness)) + np.minimum(lower / softness - 1, 0)
        if goal.response.target is None:
            own += _TIE_BREAK * np.arctan(first)
        total += goal.response.importance / weight * own
    return np.where(np.isnan(total), _UNDEFINED, np.maximum(total, _UNDEFINED))


def best_settings(region: Region, fits: Sequence[ResponseFit]) -> Best | None:
    """Exact on a table or a small grid. Elsewhere it is the best of several climbs."""
    goals = [_Goal(fit, region.probes) for fit in fits if fit.response.goal is not None]
    if not goals:
        return None
    axes, height = region.axes, partial(_height, goals, _SOFTNESS[-1])
    heights = height(region.probes)
    if heights.max() == _UNDEFINED:
        raise refusal("responses", "the fitted models predict no finite value in the region")
    point = region.probes[heights.argmax()]
    if region.table is None and (not axes.is_discrete.all() or region.listed(len(heights)) is None):
        point = _climbed(region, goals, point)
    used = frozenset[str]().union(*(goal.fit.formula.factors for goal in goals))
    natural = _rounded(region, goals, centred(region, point, set(axes.names) - used))
    needed = frozenset[str]().union(*(goal.fit.needed_factors for goal in goals))
    scaled = axes.placed(natural[None])
    results = {fit.response.name: fit.at(scaled, of_new_run=True) for fit in fits}
    doubts = {goal.response.name: _doubts(goal.fit, scaled) for goal in goals}
    return Best(
        settings=settings_by_name(axes, natural),
        predictions={name: x.value.item() for name, x in results.items()},
        intervals={name: (x.low.item(), x.high.item()) for name, x in results.items()},
        desirability=_desirability(goals, scaled).item(),
        edges=tuple(_edges(region, scaled, needed)),
        doubts={name: own for name, own in doubts.items() if own},
        point=natural,
    )


def _doubts(fit: ResponseFit, scaled: Floats) -> tuple[str, ...]:
    gradient = fit.formula.linearised(np.vstack([scaled, fit.runs.scaled]), fit.estimate.parameters)
    there, *at_runs = fit.uncertainty.of_predictor(gradient[1], False)[0]
    if there > _FAR * max(at_runs):
        return (*fit.doubts, "it has no run near these settings")
    return fit.doubts


def settings_by_name(axes: Axes, natural: Floats) -> dict[str, Cell]:
    return {
        factor.name: x if factor.categories is None else factor.categories[round(x)]
        for factor, x in zip(axes.factors, natural.tolist(), strict=True)
    }


def centred(region: Region, point: Floats, names: set[str]) -> Floats:
    """The scaled point with each of these numeric factors mid-range, if the region allows that."""
    axes = region.axes
    middle = axes.snapped(np.full((1, len(axes)), 0.5))[0]
    for k in np.flatnonzero(np.isin(axes.names, list(names)) & ~axes.is_category):
        moved = np.where(np.arange(len(axes)) == k, middle, point)
        point = moved if region.permits(moved[None])[0] else point
    return point


def _climbed(region: Region, goals: Sequence[_Goal], best_probe: Floats) -> Floats:
    """A pattern search copes with levels and edges, and a smooth method then follows ridges."""
    rough, sharp = (partial(_height, goals, x) for x in (_SOFTNESS[0], _SOFTNESS[-1]))
    ranked, starts = region.probes[np.argsort(-rough(region.probes))], list[Floats]()
    while len(ranked) and len(starts) < _STARTS:
        starts.append(ranked[0])
        ranked = ranked[np.linalg.norm(ranked - ranked[0], axis=1) > _APART]
    peaks = complete(climb(region, rough, np.array(starts), 1e-3))
    peaks = peaks[np.argsort(-sharp(peaks))]
    peaks = peaks[np.sort(np.unique(peaks.round(1), axis=0, return_index=True)[1])][:_POLISHED]
    found = np.vstack([best_probe, peaks, *(_polished(region, goals, peak) for peak in peaks)])
    found = found[region.permits(found)]
    best = found[[sharp(found).argmax()]] if len(found) else best_probe[None]
    last = complete(climb(region, sharp, best, 1e-6))
    return last[0] if region.permits(last)[0] else best[0]


def _polished(region: Region, goals: Sequence[_Goal], start: Floats) -> Floats:
    """None or one point, by SLSQP on ever sharper desirabilities."""
    directions, (normals, offsets) = region.free_directions, region.halfspaces
    if not len(directions):
        return start[None]
    nudges = 1e-7 * np.vstack([np.zeros(len(start)), directions, -directions])

    def depth(move: Floats, softness: float) -> tuple[float, Floats]:
        heights = _height(goals, softness, start + move @ directions + nudges)
        ahead, behind = np.split(heights[1:], 2)
        return -heights[0], (behind - ahead) / 2e-7

    def room(move: Floats) -> Floats:
        point = start + move @ directions
        curved = () if region.shape is None else -region.shape.excess(point[None])[0]
        return np.nan_to_num(np.append(offsets - normals @ point, curved), posinf=1, neginf=-1)

    move = np.zeros(len(directions))
    for softness in _SOFTNESS:
        move = scipy.optimize.minimize(
            depth,
            move,
            (softness,),
            "SLSQP",
            jac=True,
            constraints={"type": "ineq", "fun": room},
            options={"ftol": 1e-12, "maxiter": 40},
        ).x
    return region.rounded(np.clip(np.nan_to_num(start + move @ directions), 0, 1)[None])


def _rounded(region: Region, goals: Sequence[_Goal], point: Floats) -> Floats:
    """In the factors' units, with few digits where that keeps to the region and costs nothing."""
    axes, exact = region.axes, region.axes.tidy(point[None])[0]
    least = _desirability(goals, point[None])[0] * (1 - 1e-4)
    sizes = np.floor(np.log10(np.where(axes.is_log, exact, axes.span))).astype(int)
    is_kept = axes.is_discrete | (exact == axes.low) | (exact == axes.high)
    for digits in (4, 5, 6, 8):
        short = [round(x, digits - n) for x, n in zip(exact.tolist(), sizes.tolist(), strict=True)]
        natural = np.where(is_kept, exact, short) + 0.0
        scaled = axes.placed(natural[None])
        if region.may_round(point[None], scaled)[0] and _desirability(goals, scaled)[0] >= least:
            return natural
    return exact


def _edges(region: Region, scaled: Floats, needed: frozenset[str]) -> list[str]:
    """An idle factor is at an end of its range only by chance, so that is not counted."""
    axes, edges = region.axes, []
    for k, (name, levels) in enumerate(zip(axes.names, axes.levels, strict=True)):
        ends = (0.0, 1.0) if levels is None else (levels[0], levels[-1])
        if name in needed and not (axes.is_category[k] or axes.is_held[k]):
            for end, word in zip(ends, ("lowest", "highest"), strict=True):
                if abs(scaled[0, k] - end) < _EDGE:
                    edges.append(f"{name} is at its {word}")
    excess = region.excess(scaled)[0]
    for limit, own in zip(region.constraints, excess, strict=False):
        if not limit.equal and own > -_EDGE:
            edges.append(f'"{limit.text}" is only just kept')
    if (shape := region.shape) is not None:  # A curved edge is found by small steps across it.
        steps = np.vstack([region.free_directions, region.grid_steps / _EDGE / 10])
        steps = steps[~steps[:, axes.is_category].any(axis=1)]
        around = scaled + 10 * _EDGE * np.vstack([steps, -steps])
        around = around[(np.abs(around - 0.5) <= 0.5 + 1e-12).all(axis=1)]
        is_met = shape.breaches(around).any(axis=0) if len(around) else ()
        edges += [f"{shape.texts[k]} is only just kept" for k in np.flatnonzero(is_met)]
    return list(dict.fromkeys(edges))
