"""The privacy rule in numbers: which pairs of runs may not stand in one design (thesis III.2)."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints, rounded_down
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.expressions import Node, number
from elbowroom.problem.expressions.reading import Formula, read_expression
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import RULES, Privacy
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.strata import read_strata

GAP_RULES = ("bridge", "time-separation", "latin-hypercube")
SNUG = 1 - TOLERANCE
"""A gap times this is still permitted. It lets levels that are exactly delta apart be used."""

KEYS_OF_RULE = {
    "bridge": ("delta",),
    "time-separation": ("delta", "factors"),
    "min-distance": ("delta", "scale", "factors"),
    "strata": ("by",),
    "custom": ("conflicts",),
}


@dataclass(frozen=True)
class Spacing:
    """A privacy rule over scaled points.

    A scaled difference times `stretch` is in the units of `delta`. Under "min-distance" its length
    must reach delta. Under "bridge", "time-separation" and "latin-hypercube" each of its
    coordinates must, except those whose stretch is 0. Two runs use the larger of their deltas.
    `units` is the length of each factor's range in the units in which the user gave delta.
    A Latin hypercube has no gap on a factor with categories, or with fewer levels than runs.
    """

    rule: str
    axes: Axes
    stretch: Floats
    units: Floats
    delta: Formula | None = None
    by: Formula | None = None
    custom: Callable[[Floats, Floats], Bools] | None = None
    stated_delta: float | None = None
    """Delta in the user's units, if they gave one number."""

    def conflicts(self, point: Floats, others: Floats, settings: Floats | None = None) -> Bools:
        """Whether each of `others` (n, d) lies in the privacy set of `point`, or it in theirs.

        The checker also gives the `settings` of the point and then the others, as on the run sheet.
        """
        own, theirs = (None, None) if settings is None else (settings[:1], settings[1:])
        if self.custom is not None:
            if settings is None:
                settings = self.axes.as_run(np.vstack([point, others]))
            verdicts = self.custom(settings[0].copy(), settings[1:].copy())
            return np.asarray(verdicts, bool).reshape(len(others))
        if self.by is not None:
            return np.asarray(self.by.labels(others, theirs) == self.by.labels(point[None], own))
        gaps = np.abs(others - point)
        if self.delta is None:
            return np.asarray(gaps.max(axis=1) <= TOLERANCE)
        apart = self.apart(gaps + 2 * self.axes.resolution)
        needed = self.delta.constant or np.maximum(
            self.delta(others, theirs), self.delta(point[None], own)
        )
        return np.asarray(apart < needed * SNUG)

    def described(self, factor: float) -> str:
        """A multiple of delta in words, rounded down so that it still fits."""
        if self.stated_delta is None:
            return f"{rounded_down(factor):g} times delta"
        return f"delta = {rounded_down(factor * self.stated_delta):g}"

    def crowded(self, points: Floats, settings: Floats | None = None) -> Bools:
        """Which points may conflict with another. It spares large designs a test of every pair."""
        if self.custom is not None:
            return np.ones(len(points), bool)
        if self.by is not None:
            return _nearest(self.by.labels(points, settings)[:, None]) == 0
        if self.delta is None:
            return _nearest(points) <= TOLERANCE * len(self.axes)
        stretched = (points * self.stretch)[:, self.stretch > 0]
        views = [stretched] if self.rule == "min-distance" else list(stretched.T[:, :, None])
        nearest = np.min([_nearest(view) for view in views], axis=0, initial=np.inf)
        return np.asarray(nearest < self.delta(points, settings).max() * (1 - TOLERANCE / 2))

    def apart(self, differences: Floats) -> Floats:
        """What is compared with delta, for each scaled difference (n, d) of two runs."""
        gaps = np.abs(differences) * self.stretch
        if self.rule == "min-distance":
            return np.asarray(np.linalg.norm(gaps, axis=1))
        return np.asarray(gaps[:, self.stretch > 0].min(axis=1, initial=np.inf))


def _nearest(points: Floats) -> Floats:
    """The distance from each point to the nearest of the others."""
    points = np.nan_to_num(points, posinf=1e100, neginf=-1e100)
    return np.asarray(scipy.spatial.KDTree(points).query(points, [2])[0][:, 0])


def read_spacing(
    privacy: Privacy, runs: int, names: Vocabulary, region: Region | None, faults: Faults
) -> Spacing | None:
    """The rule for a design of `runs` runs, or None if it or the region is at fault."""
    before, rule = len(faults), privacy.rule
    faults.choice("privacy.units", privacy.units, ("scaled", "natural"))
    if rule != "custom" and not faults.choice("privacy.rule", rule, RULES):
        return None
    keys = KEYS_OF_RULE.get(rule, ())
    for key in ("delta", "factors", "scale", "by", "conflicts"):
        if key not in keys:
            faults.unused(f"privacy.{key}", getattr(privacy, key), f"for the rule {rule}")

    stretch = np.ones(len(names))
    delta: Node | None = None
    by = None
    if "delta" in keys:
        if rule == "bridge" and isinstance(privacy.delta, Mapping):
            stretch, delta = (
                _reciprocals("privacy.delta", privacy.delta, names, 0, faults),
                number(1),
            )
        else:
            delta = read_expression("privacy.delta", privacy.delta, names, faults)
    if rule == "latin-hypercube":
        delta = number(1 / max(runs - 1, 1))
    elif rule == "min-distance" and privacy.scale is not None:
        stretch = _reciprocals("privacy.scale", privacy.scale, names, 1, faults)
    elif rule == "strata":
        by = read_strata("privacy.by", privacy.by, names, region, faults)
    elif rule == "custom":
        wanted = "a Python function conflicts(point, others)"
        faults.expect(callable(privacy.conflicts), "privacy.conflicts", privacy.conflicts, wanted)
    is_chosen = "factors" in keys and (rule == "time-separation" or privacy.factors is not None)
    if is_chosen:
        chosen = privacy.factors or ()
        if faults.items("privacy.factors", privacy.factors, "factor names", at_least=1) and all(
            [faults.choice("privacy.factors", name, names) for name in chosen]
        ):
            stretch = stretch * [name in chosen for name in names]
    if names.categories and delta is not None:
        is_category = np.array([name in names.categories for name in names])
        if not (is_chosen or isinstance(privacy.delta, Mapping) or is_category.all()):
            stretch = stretch * ~is_category
        elif stretch[is_category].any():
            message = f"{rule} measures gaps, and those between categories have no size"
            faults.add("privacy.rule", message, "Keep the gap on numeric factors.")
    if region is None or len(faults) > before:
        return None

    axes = region.axes
    if rule == "latin-hypercube":
        stretch = stretch * [levels is None or len(levels) >= runs for levels in axes.levels]
    units = axes.span if privacy.units == "natural" and "delta" in keys else np.ones(len(axes))
    formula = None if delta is None else Formula("privacy.delta", delta, region, must_be="positive")
    if formula is not None:
        with faults.catching():
            formula(region.probes)
    stated = formula.constant if formula and isinstance(privacy.delta, str | int | float) else None
    return Spacing(rule, axes, stretch * units, units, formula, by, privacy.conflicts, stated)


def _reciprocals(
    place: str, table: object, names: Sequence[str], otherwise: float, faults: Faults
) -> Floats:
    """1 / the table's number for each factor, and `otherwise` for a factor that it leaves out."""
    values = np.full(len(names), float(otherwise))
    entries = table if isinstance(table, Mapping) else {}
    faults.expect(bool(entries), place, table, "a number for each factor, as in { x1 = 0.1 }")
    for name, text in entries.items():
        if faults.choice(place, name, names):
            node = read_expression(f"{place}.{name}", text, Vocabulary(()), faults)
            if node is not None and faults.positive(f"{place}.{name}", node.value):
                values[names.index(name)] = 1 / node.value
    return values


def spaced_levels(levels: Floats, gap: float) -> Ints:
    """The positions of as many of the rising `levels` as can be `gap` apart."""
    chosen, place = [], 0
    while place < len(levels):
        chosen.append(place)
        place = max(int(np.searchsorted(levels, levels[place] + gap)), place + 1)
    return np.array(chosen, np.int64)


def free_levels(earlier: Floats, runs: int) -> Floats:
    """The scaled levels of a Latin hypercube of `runs` runs that are left for the new ones.

    Each `earlier` setting stands for one level, as near to it as the others allow.
    """
    levels = np.arange(runs) / max(runs - 1, 1)
    # Rounding makes a tie fall the same way for settings that were read back from a file.
    taken = scipy.optimize.linear_sum_assignment(
        (np.sort(earlier).round(9)[:, None] - levels) ** 2
    )[1]
    return np.delete(levels, taken)
