"""The factors as coordinates: the map between the user's units and the unit cube."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from elbowroom.arrays import Floats, significant
from elbowroom.problem.expressions import Node, apply, symbol
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Factor

MAX_FACTORS = 100
MAX_CATEGORIES = 500
MAX_LEVELS = 10_000_000
RESERVED_NAME = "weight"


class Axes:
    """*Scaled* coordinates map each factor's range to [0, 1]; *natural* ones are its own units.

    `levels[k]` holds the scaled settings of factor k in rising order, or None if it is continuous.
    """

    def __init__(self, factors: Sequence[Factor], rows: Floats | None = None) -> None:
        """With the natural `rows` of a candidate table, a factor's levels are its values."""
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
        self.levels = tuple(self._levels(k) for k in range(len(factors)))
        self.is_discrete = np.array([levels is not None for levels in self.levels])

    def __len__(self) -> int:
        return len(self.names)

    @property
    def resolution(self) -> Floats:
        """The scaled step that is lost when each factor is written as a double."""
        size = np.maximum(np.abs(self._origin), np.abs(self._origin + self.span))
        return np.asarray(np.spacing(size + self.is_log) / self.span)

    def scaled(self, natural: Floats) -> Floats:
        return (self._straightened(natural) - self._origin) / self.span

    def natural(self, scaled: Floats) -> Floats:
        return np.asarray(np.clip(self._unclipped(scaled), self.low, self.high))

    def _unclipped(self, scaled: Floats) -> Floats:
        points = self._origin + scaled * self.span
        points[..., self.is_log] = np.exp(points[..., self.is_log])
        return np.asarray(points)

    def tidy(self, scaled: Floats) -> Floats:
        """`natural` without rounding noise: 0.35, not 0.35000000000000003."""
        points = self.natural(scaled)
        for k, values in enumerate(self._listed):
            column = points[:, k]
            if values is not None:
                points[:, k] = _nearest(values, column)
                continue
            size = column if self.is_log[k] else max(abs(self.low[k]), abs(self.high[k]))
            digits = 13 - np.floor(np.log10(size))
            up, down = 10.0 ** np.clip(digits, 0, 300), 10.0 ** np.maximum(-digits, 0)
            rounded = np.round(column * up / down) / up * down + 0.0  # Adding 0 turns -0 into 0.
            if self.resolution[k] < 1e-15:  # Otherwise the range needs every digit.
                points[:, k] = np.clip(rounded, self.low[k], self.high[k])
        return points

    def snapped(self, scaled: Floats) -> Floats:
        """The points with each discrete factor moved to its nearest level."""
        points = scaled.copy()
        for k, levels in enumerate(self.levels):
            if levels is not None:
                points[:, k] = _nearest(levels, points[:, k])
        return points

    def over_scaled(self, node: Node) -> Node:
        """Rewrite an expression over natural units so that its names mean scaled coordinates."""
        naturals = {}
        for k, name in enumerate(self.names):
            line = symbol(name) * self.span[k] + self._origin[k]
            naturals[name] = apply("exp", line) if self.is_log[k] else line
        return node.substitute(naturals)

    def as_run(self, scaled: Floats) -> Floats:
        """`tidy`, but a setting that is off the range or the levels, in an earlier run, stays."""
        points = self.tidy(scaled)
        is_off = np.abs(self.scaled(points) - scaled) > 1e-6 + 4 * self.resolution
        is_off &= ~self.is_category
        points[is_off] = self._unclipped(scaled)[is_off].round(10)
        return points

    def tidy_node(self, k: int) -> Node:
        """Factor k in its own units, rounded as `tidy` does, as an expression over scaled ones."""
        natural = self.over_scaled(symbol(self.names[k]))
        size = self.low[k] if self.is_log[k] else max(abs(self.low[k]), abs(self.high[k]))
        up = 10.0 ** (13 - math.floor(math.log10(size)))
        return apply("floor", natural * up + 0.5) / up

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


def _nearest(levels: Floats, values: Floats) -> Floats:
    if len(levels) == 1:
        return np.full(len(values), levels[0])
    above = np.clip(np.searchsorted(levels, values), 1, len(levels) - 1)
    return np.asarray(levels[above - (values - levels[above - 1] < levels[above] - values)])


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
        place = f"factors[{number}]"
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
    return Axes(factors) if factors and len(faults) == before else None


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
