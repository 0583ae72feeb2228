"""Linear limits on a design besides its size: budgets and quotas (thesis II.1.1)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.problem.algebra import Comparison, linear_form
from elbowroom.problem.axes import Axes
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Cost, Quota
from elbowroom.problem.reading import Formula, read_comparisons, read_expression
from elbowroom.problem.region import Region
from elbowroom.problem.vocabulary import Vocabulary


@dataclass(frozen=True)
class Budget:
    """The sum of `per_run` over the runs is at most `total`."""

    name: str
    per_run: Formula
    total: float


@dataclass(frozen=True)
class Stratification:
    """A quota: each stratum holds at most `at_most` runs."""

    name: str
    axes: Axes
    where: tuple[Comparison, ...]
    by: Formula | None
    at_most: float

    def labels(self, scaled: Floats) -> Floats:
        """A number that names each point's stratum, or NaN where the quota does not apply."""
        labels = np.zeros(len(scaled)) if self.by is None else self.by.labels(scaled)
        natural = self.axes.tidy(scaled) if self.where else scaled
        for comparison in self.where:
            labels[~comparison.holds(natural)] = np.nan
        return labels

    def strata(self, scaled: Floats) -> Ints:
        """Each point's stratum, numbered from 0 among these points; -1 where none applies."""
        labels = self.labels(scaled)
        return np.where(np.isnan(labels), -1, np.unique(labels, return_inverse=True)[1])


def read_budgets(
    costs: Sequence[Cost], names: Vocabulary, region: Region | None, faults: Faults
) -> tuple[Budget, ...]:
    budgets, seen = [], {*names, "run", "runs", "weight"}
    for k, cost in enumerate(costs, 1):
        place, before = f"costs[{k}]", len(faults)
        if faults.name(f"{place}.name", cost.name):
            if cost.name in seen:
                message = f'"{cost.name}" is taken by a factor, a cost or the run sheet'
                faults.add(f"{place}.name", message, "Rename this cost.")
            seen.add(cost.name)
        faults.positive(f"{place}.budget", cost.budget)
        node = read_expression(f"{place}.per_run", cost.per_run, names, faults, also=names.columns)
        if node is None or region is None:
            continue
        with faults.catching():
            per_run = Formula(f"{place}.per_run", node, region, positive=True)
            per_run(region.probes)
            slopes = None if region.axes.is_discrete.any() else linear_form(per_run.node, names)
            if slopes is not None:
                per_run(region.extreme_point(-slopes[:-1])[None])
        if len(faults) == before:
            budgets.append(Budget(cost.name, per_run, float(cost.budget)))
    return tuple(budgets)


def read_quotas(
    quotas: Sequence[Quota], names: Vocabulary, region: Region | None, faults: Faults
) -> tuple[Stratification, ...]:
    found = []
    for k, quota in enumerate(quotas, 1):
        place, before = f"quotas[{k}]", len(faults)
        faults.positive(f"{place}.at_most", quota.at_most)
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
            found.append(Stratification(name, region.axes, tuple(where), by, float(quota.at_most)))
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
        if (
            not region.axes.is_discrete.all()
            and (by.labels(nudged) != by.labels(region.probes)).mean() > 0.5
        ):
            cure = 'Give the factor levels, or cut it into bands, as in "floor(x1/10)".'
            faults.add(place, f'"{text}" varies continuously, so it makes no strata', cure)
        return by
    return None
