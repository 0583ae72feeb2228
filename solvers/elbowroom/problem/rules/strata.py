"""Quotas: how many runs each stratum of the region must and may hold (thesis II.1.1)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from elbowroom.arrays import Floats, Ints
from elbowroom.problem.axes import Axes
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.expressions.reading import Formula, read_comparisons, read_expression
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Quota
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.box_strata import with_missed_strata

_LISTED = 200_000
_ALONG_A_LINE = 4001


class PerBlock(NamedTuple):
    """The limits of a quota in each block of a layer that has new runs."""

    layer: str
    at_most: float
    at_least: float


@dataclass(frozen=True)
class Stratification:
    """Each stratum holds from `at_least` to `at_most` runs. `place` is its key in the problem.

    If it holds `per` block, those two are what follows for the whole design, as proofs need.
    """

    name: str
    place: str
    region: Region
    where: tuple[Comparison, ...]
    by: Formula | None
    at_most: float = math.inf
    at_least: float = 0
    per: PerBlock | None = None

    def in_each_block(self, blocks: BlockStructure, name: str) -> Stratification:
        """The same limits, for each block of the layer `name` by itself."""
        count = len(blocks.new_blocks(blocks.layer(name)))
        most = float(np.floor(self.at_most + 1e-9)) * count + blocks.fixed
        least = math.ceil(self.at_least - 1e-9) * count
        per = PerBlock(name, self.at_most, self.at_least)
        words = f"{self.name} in each {name}"
        return replace(self, name=words, at_most=most, at_least=least, per=per)

    def labels(self, scaled: Floats, settings: Floats | None = None) -> Floats:
        """A number that names each point's stratum, or NaN where the quota does not apply.

        The checker also gives the points' `settings`, the very numbers of their run sheet.
        """
        settings = self.region.axes.as_run(scaled) if settings is None else settings
        labels = np.zeros(len(scaled)) if self.by is None else self.by.labels(scaled, settings)
        for comparison in self.where:
            labels[~comparison.holds(settings)] = np.nan
        return labels

    def strata(self, scaled: Floats, settings: Floats | None = None) -> Ints:
        """Each point's stratum, numbered from 0 among these points; -1 where none applies."""
        labels = self.labels(scaled, settings)
        return np.where(np.isnan(labels), -1, np.unique(labels, return_inverse=True)[1])

    @property
    def members(self) -> Floats:
        """A scaled point of each stratum that a search finds, and of the rest of the region."""
        return self._search[0]

    @property
    def notices(self) -> list[str]:
        if not self.at_least or self.by is None:
            return []
        if self._search[1]:
            idle = f"No point of the region comes under {self.name}, so it asks for nothing."
            return [] if len(self.known_labels) else [idle]
        return [
            f"A search of the region found {len(self.known_labels):,} strata of {self.name}, and "
            "its at_least holds for those. There may be others that are too small to find."
        ]

    @cached_property
    def _search(self) -> tuple[Floats, bool]:
        """`members`, and whether it is proved that no stratum is missing."""
        region = self.region
        points = region.every_point(_LISTED)
        is_whole = points is not None
        points = self._sample() if points is None else points
        points = points[np.unique(self.labels(points), return_index=True)[1]]
        if is_whole or self.by is None or not self.at_least:
            return points, is_whole
        return with_missed_strata(self, points)

    @cached_property
    def known_labels(self) -> Floats:
        """The rising labels of `members`. A condition alone is one stratum, even if it is empty."""
        labels = np.zeros(1) if self.by is None else self.labels(self.members)
        return np.asarray(labels[~np.isnan(labels)])

    @property
    def factors(self) -> Ints:
        """The positions of the factors that decide a run's stratum."""
        names = set() if self.by is None else self.by.node.names()
        used = np.array([name in names for name in self.region.axes.names])
        for comparison in self.where:
            used |= comparison.coefficients != 0
        return np.flatnonzero(used)

    def _sample(self) -> Floats:
        """Points along each factor that matters, on each condition's edge, and at random."""
        region, axes = self.region, self.region.axes
        parts = [region.probes]
        headings = list(np.eye(len(axes))[self.factors])
        headings += [comparison.coefficients * axes.span for comparison in self.where]
        for heading in headings:
            ends = region.extreme_point(-heading), region.extreme_point(heading)
            parts.append(np.linspace(*ends, _ALONG_A_LINE))
            parts += [_crossing(axes, comparison, *ends)[None] for comparison in self.where]
        if len(self.factors) > 1:
            parts.append(region.sample(5000, np.random.default_rng(1)))
        return axes.placed(axes.tidy(region.rounded(np.vstack(parts))))


def _crossing(axes: Axes, comparison: Comparison, start: Floats, end: Floats) -> Floats:
    """Where a line meets the condition's edge, or else its nearer end. Log factors bend it."""

    def excess(share: float) -> float:
        natural = axes.natural(start + share * (end - start))
        return float(natural @ comparison.coefficients - comparison.limit)

    first, last = excess(0), excess(1)
    share = float(np.clip(first / ((first - last) or 1), 0, 1))
    if first * last < 0 and comparison.coefficients[axes.is_log].any():
        share = scipy.optimize.brentq(excess, 0, 1, xtol=1e-15)
    return start + share * (end - start)


def read_quotas(
    quotas: Sequence[Quota], names: Vocabulary, region: Region | None, faults: Faults
) -> tuple[Stratification, ...]:
    found = []
    for k, quota in enumerate(quotas, 1):
        place, before = f"quotas[{k}]", len(faults)
        if quota.at_most is not None or quota.at_least is None:
            faults.positive(f"{place}.at_most", quota.at_most)
        if quota.at_least is not None:
            faults.positive(f"{place}.at_least", quota.at_least)
        most, least = quota.at_most or math.inf, quota.at_least or 0
        if len(faults) == before and least > most:
            faults.add(f"{place}.at_least", f"{least:g} is above at_most = {most:g}", "Lower it.")
        if quota.where is None and quota.by is None:
            faults.add(place, "it does not say which runs it limits", "Give where, by or both.")
        where, by = [], None
        if quota.where is not None:
            where = _read_condition(f"{place}.where", quota.where, names, faults)
        if quota.by is not None:
            by = read_strata(f"{place}.by", quota.by, names, region, faults)
        if region is not None and len(faults) == before:
            words = [quota.where and f"where {quota.where}", quota.by and f"for each {quota.by}"]
            name = " ".join(["the quota", *filter(None, words)])
            found.append(Stratification(name, place, region, tuple(where), by, most, least))
    return tuple(found)


def _read_condition(place: str, text: str, names: Vocabulary, faults: Faults) -> list[Comparison]:
    """A linear condition, or ``factor = category``."""
    name, _, label = (part.strip(" `") for part in str(text).partition("="))
    if name not in names.categories:
        return read_comparisons(place, text, names, faults)
    if not faults.choice(place, label, names.categories[name]):
        return []
    return [
        Comparison(
            np.eye(len(names))[names.index(name)], names.categories[name].index(label), True, text
        )
    ]


def read_strata(
    place: str, text: object, names: Vocabulary, region: Region | None, faults: Faults
) -> Formula | None:
    """An expression whose values name strata. It must not vary continuously."""
    if not faults.text(place, text):
        return None
    node = read_expression(place, text, names, faults, also=names.columns, takes_categories=True)
    if node is None or region is None:
        return None
    with faults.catching():
        by = Formula(place, node.substitute(names.indicators), region)
        by(region.probes)
        nudged = np.clip(region.probes + 1e-7 * ~region.axes.is_discrete, 0, 1)
        is_continuous = not region.axes.is_discrete.all()
        if is_continuous and (by.labels(nudged) != by.labels(region.probes)).mean() > 0.5:
            cure = 'Give the factor levels, or cut it into bands, as in "floor(x1/10)".'
            faults.add(place, f'"{text}" varies continuously, so it makes no strata', cure)
        return by
    return None
