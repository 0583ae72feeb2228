"""The privacy rules, and the registry in which a problem's `privacy.rule` is looked up."""

from __future__ import annotations

import numpy as np
import scipy

from elbowroom.arrays import TOLERANCE, Bools, Floats
from elbowroom.problem.rules.spacing import Spacing


class NoRule(Spacing):
    """What may be assumed of a problem with no privacy rule. It has no instances."""

    has_kernel = allows_neighbours = True


class ReplicationFree(Spacing):
    name, title, wording = "replication-free", "No repeats", "{runs}, none repeated"
    has_kernel = allows_neighbours = forbids_repeats = True

    def conflicts(self, point: Floats, others: Floats, settings: Floats | None = None) -> Bools:
        return np.asarray(np.abs(others - point).max(axis=1) <= TOLERANCE)

    def crowded(self, points: Floats, settings: Floats | None = None) -> Bools:
        return _nearest(points) <= TOLERANCE * len(self.axes)


class MinDistance(Spacing):
    name, keys = "min-distance", ("delta", "scale", "factors")
    title, wording = "A minimum distance", "all {runs} {gap} apart"
    has_kernel = is_distance = forbids_repeats = True

    def apart(self, differences: Floats) -> Floats:
        return np.asarray(np.linalg.norm(differences * self.stretch, axis=1))

    def crowded(self, points: Floats, settings: Floats | None = None) -> Bools:
        nearest = _nearest((points * self.stretch)[:, self.stretch > 0])
        return nearest < _widest_delta(self, points, settings)


class _Gaps(Spacing):
    has_kernel = has_gaps = forbids_repeats = True

    def apart(self, differences: Floats) -> Floats:
        gaps = np.abs(differences) * self.stretch
        return np.asarray(gaps[:, self.stretch > 0].min(axis=1, initial=np.inf))

    def crowded(self, points: Floats, settings: Floats | None = None) -> Bools:
        columns = (points * self.stretch).T[self.stretch > 0]
        nearest = np.min([_nearest(x[:, None]) for x in columns], axis=0, initial=np.inf)
        return np.asarray(nearest < _widest_delta(self, points, settings))


class Bridge(_Gaps):
    """Jones, Silvestrini, Montgomery and Steinberg (2015)."""

    name, keys = "bridge", ("delta",)
    title, wording = "A gap on every factor (Bridge)", "all {runs} {gap} apart on each factor"


class TimeSeparation(_Gaps):
    name, keys = "time-separation", ("delta", "factors")
    title, wording = "A gap on chosen factors", "all {runs} {gap} apart on the chosen factors"


class LatinHypercube(_Gaps):
    """It has no gap on a factor with categories, or with fewer levels than runs."""

    name, title, wording = "latin-hypercube", "Latin hypercube", "{runs} in a Latin hypercube"
    fixes_levels = True


class OnePerStratum(Spacing):
    name, keys = "strata", ("by",)
    title, wording = "One run in each stratum", "{runs}, one to a stratum"
    has_kernel = has_strata = forbids_repeats = True

    def conflicts(self, point: Floats, others: Floats, settings: Floats | None = None) -> Bools:
        assert self.by is not None
        own, theirs = (None, None) if settings is None else (settings[:1], settings[1:])
        return np.asarray(self.by.labels(others, theirs) == self.by.labels(point[None], own))

    def crowded(self, points: Floats, settings: Floats | None = None) -> Bools:
        assert self.by is not None
        return _nearest(self.by.labels(points, settings)[:, None]) == 0


class CustomRule(Spacing):
    """The user's own function, which takes settings in the factors' units."""

    name, keys = "custom", ("conflicts",)

    def conflicts(self, point: Floats, others: Floats, settings: Floats | None = None) -> Bools:
        assert self.custom is not None
        if settings is None:
            settings = self.axes.as_run(np.vstack([point, others]))
        verdicts = self.custom(settings[0].copy(), settings[1:].copy())
        return np.asarray(verdicts, bool).reshape(len(others))


RULES: dict[str, type[Spacing]] = {
    rule.name: rule
    for rule in (
        ReplicationFree,
        MinDistance,
        Bridge,
        TimeSeparation,
        LatinHypercube,
        OnePerStratum,
        CustomRule,
    )
}


def rule_named(name: object) -> type[Spacing]:
    """For a problem that is not yet validated: anything but a rule's name gives `NoRule`."""
    return RULES.get(name, NoRule) if isinstance(name, str) else NoRule


def _nearest(points: Floats) -> Floats:
    """The distance from each point to the nearest of the others."""
    points = np.nan_to_num(points, posinf=1e100, neginf=-1e100)
    return np.asarray(scipy.spatial.KDTree(points).query(points, [2])[0][:, 0])


def _widest_delta(spacing: Spacing, points: Floats, settings: Floats | None) -> float:
    assert spacing.delta is not None
    return float(spacing.delta(points, settings).max() * (1 - TOLERANCE / 2))
