"""The factors as coordinates: the map between the user's units and the unit cube."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from elbowroom.arrays import SLACK, TOLERANCE, Bools, Floats, Ints, significant
from elbowroom.problem.expressions.expressions import Node, apply, symbol
from elbowroom.problem.expressions.written import DIGITS, as_written, setting_table
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Factor

MAX_FACTORS = 100
MAX_CATEGORIES = 500
MAX_LEVELS = 10_000_000
RESERVED_NAME = "weight"

LEVEL_TOLERANCE = 1e-7
"""A scaled setting that is this close to a level is that level."""

_NOISE = 8  # The most units in the last place that scaling a setting and its way back can lose.


class Axes:
    """*Scaled* coordinates map each factor's range to [0, 1]; *natural* ones are its own units.

    `levels[k]` holds the scaled settings of factor k in rising order, or None if it is continuous.
    """

    def __init__(
        self, factors: Sequence[Factor], rows: Floats | None = None, *, holds: bool = False
    ) -> None:
        """With the natural `rows` of a candidate table, a factor's levels are its values.

        With `holds`, a held factor keeps its range, but has that setting as its only level.
        """
        self.factors = tuple(factors)
        self.names = tuple(factor.name for factor in factors)
        ends = np.array([_ends(factor) for factor in factors], float)
        self.low: Floats = ends[:, 0].copy()
        self.high: Floats = ends[:, 1].copy()
        self.is_log = np.array([factor.scale == "log" for factor in factors])
        self._origin = self._straightened(self.low)
        self.span: Floats = self._straightened(self.high) - self._origin
        self.is_category = np.array([factor.categories is not None for factor in factors])
        self._listed = [
            _listed(f) if rows is None else np.unique(rows[:, k]) for k, f in enumerate(factors)
        ]
        self.is_held = np.array([factor.hold is not None for factor in factors])
        for k in np.flatnonzero(self.is_held & holds).tolist():
            self._listed[k] = np.array([held_setting(factors[k])])
        self.levels = tuple(self._levels(k) for k in range(len(factors)))
        self.is_discrete = np.array([levels is not None for levels in self.levels])
        self._writers: dict[int, Node] = {}

    def __len__(self) -> int:
        return len(self.names)

    @property
    def resolution(self) -> Floats:
        """The scaled step that is lost when each factor is written as a double."""
        size = np.maximum(np.abs(self._origin), np.abs(self._origin + self.span))
        return np.asarray(np.spacing(size + self.is_log) / self.span)

    @cached_property
    def tolerance(self) -> float:
        """The scaled length by which a run may lie outside the region.

        It is less than `TOLERANCE` only where that could pass one level off as the next.
        """
        gaps = [np.diff(levels).min(initial=1) for levels in self.levels if levels is not None]
        length = np.clip(min(gaps, default=1) / 1000, SLACK, TOLERANCE)
        return float(length + 4 * self.resolution.max())

    def slack_on(self, names: Iterable[str]) -> float:
        """The part of `tolerance` that a search uses, for a limit on these factors."""
        if any(self.is_discrete[self.names.index(name)] for name in names):
            return self.tolerance
        return SLACK + 4 * float(self.resolution.max())

    def scaled(self, natural: Floats) -> Floats:
        return (self._straightened(natural) - self._origin) / self.span

    def placed(self, natural: Floats) -> Floats:
        """`scaled`, with each setting that stands for a level or an end exactly on it."""
        scaled = _into_range(self.scaled(natural))
        snapped = self.snapped(scaled)
        return np.ascontiguousarray(np.where(self.are_alike(scaled, snapped), snapped, scaled))

    def is_on_levels(self, scaled: Floats) -> Bools:
        """Whether each setting is at a level of its factor, or is continuous."""
        return self.are_alike(scaled, self.snapped(scaled))

    def are_alike(self, scaled: Floats, snapped: Floats) -> Bools:
        """Whether each scaled setting is close enough to count as its `snapped` one."""
        return np.asarray(np.abs(scaled - snapped) <= LEVEL_TOLERANCE + 2 * self.resolution)

    def natural(self, scaled: Floats) -> Floats:
        return np.asarray(np.clip(self._unclipped(scaled), self.low, self.high))

    def _unclipped(self, scaled: Floats) -> Floats:
        points = self._origin + scaled * self.span
        points[..., self.is_log] = np.exp(points[..., self.is_log])
        return np.asarray(points)

    def as_run(self, scaled: Floats) -> Floats:
        """The settings that expressions see. One off the range or the levels stays where it is."""
        points = self._unclipped(_into_range(scaled))
        for k, column in enumerate(points.T):
            column[:] = as_written(column, self._table(k))
        points[:, self.is_category] = points[:, self.is_category].round()
        return points

    def tidy(self, scaled: Floats) -> Floats:
        """The nearest levels, and continuous settings as short decimals, in the factors' units."""
        points = self.natural(scaled)
        for k, levels in enumerate(self.levels):
            if levels is not None:
                points[:, k] = self._level_values[k][_nearest(levels, scaled[:, k])]
            elif self.resolution[k] < 1e-15:
                short, column = self._shortened(k, points[:, k], DIGITS), scaled[:, k]
                ends = [self.low[k], self.high[k]]
                points[:, k] = np.select([column <= 0, column >= 1], ends, short)
            else:  # The range is so narrow that it needs every digit.
                points[:, k] = as_written(points[:, k], self._table(k))
        return points

    def _shortened(self, k: int, values: Floats, digits: int) -> Floats:
        size = values if self.is_log[k] else self._size(k)
        decimals = digits - 1 - np.floor(np.log10(size))
        up, down = 10.0 ** np.clip(decimals, 0, 300), 10.0 ** np.maximum(-decimals, 0)
        rounded = np.round(values * up / down) / up * down + 0.0  # Adding 0 turns -0 into 0.
        return np.asarray(np.clip(rounded, self.low[k], self.high[k]))

    def _size(self, k: int) -> float:
        return float(max(abs(self.low[k]), abs(self.high[k])))

    def snapped(self, scaled: Floats) -> Floats:
        """The points with each discrete factor moved to its nearest level."""
        points = scaled.copy()
        for k, levels in enumerate(self.levels):
            if levels is not None:
                points[:, k] = levels[_nearest(levels, points[:, k])]
        return points

    def over_scaled(self, node: Node) -> Node:
        """Rewrite an expression over natural units so that its names mean scaled coordinates.

        Where the last digit can matter, a name gives the very number of the run sheet.
        """
        used, delicate = node.names(), node.delicate_names()
        naturals = {}
        for k, name in enumerate(self.names):
            if name in delicate and not self.is_category[k]:
                naturals[name] = self.setting(k)
            elif name in used:
                naturals[name] = self._line(k)
        return node.substitute(naturals)

    def setting(self, k: int) -> Node:
        """Factor k as `as_run` gives it, as an expression over scaled coordinates."""
        return apply("as written", self._line(k), self._writer(k))

    def _line(self, k: int) -> Node:
        line = symbol(self.names[k]) * self.span[k] + self._origin[k]
        return apply("exp", line) if self.is_log[k] else line

    def _table(self, k: int) -> Floats:
        table = self._writer(k).table
        assert table is not None
        return table

    def _writer(self, k: int) -> Node:
        """One node for each factor, so that a program holds its table only once."""
        if k not in self._writers:
            size = 1.0 if self.is_log[k] else self._size(k)
            decimals = DIGITS - 1 - math.floor(math.log10(size))
            noise = _NOISE * self.resolution[k] * self.span[k]
            table = setting_table(self._level_values[k], noise, decimals, self.is_log[k])
            self._writers[k] = Node("table", table=table)
        return self._writers[k]

    @cached_property
    def _level_values(self) -> list[Floats]:
        """Each factor's levels in its own units; the ends of its range if it is continuous."""
        return [
            self._even_values(k) if values is None else values
            for k, values in enumerate(self._listed)
        ]

    def _even_values(self, k: int) -> Floats:
        """A level is a short decimal if it is one, as 0.3. A third keeps every digit."""
        low, high, last = self.low[k], self.high[k], (self.factors[k].levels or 2) - 1
        steps = np.arange(last + 1.0)
        if self.is_log[k]:
            values = np.exp(self._origin[k] + steps / last * self.span[k])
        else:
            values = (low * (last - steps) + high * steps) / last
        short = self._shortened(k, values, DIGITS - 1)
        noise = _NOISE * self.resolution[k] * self.span[k] * (values if self.is_log[k] else 0.5)
        values = np.where(np.abs(short - values) <= noise, short, values)
        values[[0, -1]] = low, high
        return values

    def describe(self, scaled: Floats) -> str:
        """One scaled point in the user's terms, for a message."""
        words = []
        for factor, x in zip(self.factors, self.tidy(scaled[None])[0], strict=True):
            setting = factor.categories[round(x)] if factor.categories else f"{x:.6g}"
            words.append(f"{factor.name} = {setting}")
        return ", ".join(words)

    def _straightened(self, natural: Floats) -> Floats:
        points = np.array(natural, float)
        with np.errstate(all="ignore"):
            points[..., self.is_log] = np.log(np.maximum(points[..., self.is_log], 1e-308))
        return points

    def _levels(self, k: int) -> Floats | None:
        factor, values = self.factors[k], self._listed[k]
        if values is not None:
            return np.asarray(
                ((np.log(values) if self.is_log[k] else values) - self._origin[k]) / self.span[k]
            )
        return None if factor.levels is None else np.arange(factor.levels) / (factor.levels - 1)


def held_setting(factor: Factor) -> float:
    """That of a held factor, with a category as its position."""
    assert factor.hold is not None
    if factor.categories is None:
        return float(factor.hold)
    return float(factor.categories.index(str(factor.hold)))


def _listed(factor: Factor) -> Floats | None:
    if factor.categories is not None:
        return np.arange(float(len(factor.categories)))
    if factor.step is not None:
        return _multiples(factor.step, *_ends(factor))
    return None if factor.values is None else np.sort(np.array(factor.values, float))


def _multiples(step: float, low: float, high: float) -> Floats:
    """The whole multiples of `step` in a range, as they would be typed: 0.3, not 3 * 0.1."""
    counts = np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    values = np.sign(counts) * significant(np.abs(counts * step), 14)
    return np.asarray(np.clip(values, low, high))


def _into_range(scaled: Floats) -> Floats:
    """A setting that passes an end of its range by no more than the tolerance is that end."""
    return np.where(np.abs(scaled - 0.5) <= 0.5 + TOLERANCE, np.clip(scaled, 0, 1), scaled)


def _nearest(levels: Floats, values: Floats) -> Ints:
    """The position of the level that is nearest to each value."""
    if len(levels) == 1:
        return np.zeros(len(values), np.int64)
    above = np.clip(np.searchsorted(levels, values), 1, len(levels) - 1)
    return np.asarray(above - (values - levels[above - 1] < levels[above] - values))


def _ends(factor: Factor) -> tuple[float, float]:
    if factor.categories is not None:
        return 0, len(factor.categories) - 1
    settings = factor.values or [end for end in (factor.low, factor.high) if end is not None]
    return min(settings), max(settings)


def read_axes(factors: Sequence[Factor], faults: Faults) -> Axes | None:
    """The axes, or None if a factor is at fault."""
    before = len(faults)
    if len(factors) > MAX_FACTORS:
        faults.add("factors", f"there are {len(factors)}", f"Use at most {MAX_FACTORS}.")
        return None
    seen = set()
    for number, factor in enumerate(factors, 1):
        place, faults_so_far = f"factors[{number}]", len(faults)
        if faults.name(f"{place}.name", factor.name):
            if factor.name in seen:
                faults.add(f"{place}.name", f'"{factor.name}" is used twice', "Rename one.")
            elif factor.name == RESERVED_NAME or "`" in factor.name:
                message = "it has a backtick" if "`" in factor.name else "the run sheet uses it"
                faults.add(f"{place}.name", f'"{factor.name}" is refused: {message}', "Rename it.")
            seen.add(factor.name)
        faults.text(f"{place}.unit", factor.unit)
        faults.choice(f"{place}.scale", factor.scale, ("linear", "log"))
        if factor.categories is None:
            _check_settings(factor, place, faults)
        else:
            _check_categories(factor, factor.categories, place, faults)
        if factor.hold is not None and len(faults) == faults_so_far:
            _check_hold(factor, f"{place}.hold", faults)
    return Axes(factors, holds=True) if factors and len(faults) == before else None


def _check_hold(factor: Factor, place: str, faults: Faults) -> None:
    if factor.categories is not None:
        faults.choice(place, factor.hold, factor.categories)
    elif faults.number(place, factor.hold):
        axis, setting = Axes([factor]), held_setting(factor)
        scaled = axis.scaled(np.array([[setting]]))
        if not axis.low[0] <= setting <= axis.high[0]:
            message = f"{setting:g} is outside the range of {factor.name}"
            faults.add(place, message, "Widen the range, or hold it elsewhere.")
        elif not axis.is_on_levels(scaled).all():
            message = f"{setting:g} is not one of the levels of {factor.name}"
            faults.add(place, message, f"The nearest is {axis.tidy(scaled).item():.15g}.")


def _check_categories(factor: Factor, labels: Sequence[str], place: str, faults: Faults) -> None:
    for key in ("low", "high", "levels", "values", "step"):
        faults.unused(f"{place}.{key}", getattr(factor, key), "beside categories")
    faults.unused(f"{place}.scale", factor.scale == "log" or None, "beside categories")
    place = f"{place}.categories"
    if not faults.items(place, labels, "two or more names", at_least=2):
        return
    if len(labels) > MAX_CATEGORIES:
        faults.add(place, f"there are {len(labels):,}", f"Use at most {MAX_CATEGORIES}.")
    elif all([faults.name(place, label) for label in labels]) and len(set(labels)) < len(labels):
        faults.add(place, "a category is listed twice", "List each once.")


def _check_settings(factor: Factor, place: str, faults: Faults) -> None:
    valid = faults.positive if factor.scale == "log" else faults.number
    if factor.values is not None:
        for key in ("low", "high", "levels", "step"):
            faults.unused(f"{place}.{key}", getattr(factor, key), "beside values")
        place = f"{place}.values"
        if not faults.items(place, factor.values, "two or more numbers", at_least=2):
            return
        if not all(valid(place, value) for value in factor.values):
            return
        if len(set(factor.values)) < len(factor.values):
            faults.add(place, "a value is listed twice", "List each value once.")
    else:
        if factor.levels is not None:
            faults.whole(f"{place}.levels", factor.levels, 2, MAX_LEVELS)
        if not all([valid(f"{place}.low", factor.low), valid(f"{place}.high", factor.high)]):
            return
        if factor.step is not None:
            _check_step(factor, factor.step, place, faults)
        place = f"{place}.low"
        if factor.low is not None and factor.high is not None and factor.low >= factor.high:
            message = f"{factor.name} has low = {factor.low:g}, not below high = {factor.high:g}"
            faults.add(place, message, "Make low smaller than high.")
    low, high = _ends(factor)
    size = max(abs(low), abs(high))
    if size > 1e30 or 0 < high - low < max(1e-30, 1e-10 * size):
        message = (
            f"the range of {factor.name} is too {'wide' if size > 1e30 else 'narrow'} to compute"
        )
        faults.add(place, message, "Use other units, or another origin.")


def _check_step(factor: Factor, step: float, place: str, faults: Faults) -> None:
    faults.unused(f"{place}.levels", factor.levels, "beside step")
    low, high = _ends(factor)
    if not faults.positive(f"{place}.step", step):
        return
    if (high - low) / step > MAX_LEVELS or max(-low, high) / step > 1e12:
        cure = "Use a larger step, or none."
        faults.add(f"{place}.step", f"{step:g} is too fine for the range of {factor.name}", cure)
    elif len(_multiples(step, low, high)) < 2:
        message = f"fewer than two multiples of {step:g} lie between {low:g} and {high:g}"
        faults.add(f"{place}.step", message, "Use a smaller step, or a wider range.")
