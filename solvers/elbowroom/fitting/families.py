"""How a response scatters about its model: normally, after any transform, or as a count."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import special

from elbowroom.arrays import Bools, Floats
from elbowroom.problem.expressions.expressions import Node, apply
from elbowroom.problem.responses import POWERS

_LEAST_WEIGHT = 1e-16
_LARGEST_LOGARITHM = 300
_NODES = special.ndtri((np.arange(400) + 0.5) / 400)  # Equally likely values of a standard normal.


class Transform(NamedTuple):
    """As `Response.transform`. A power λ gives (y^λ - 1)/λ, which rises with y for any λ."""

    stated: str | float | None = None

    @property
    def power(self) -> float:
        if self.stated is None:
            return 1.0
        return POWERS[self.stated] if isinstance(self.stated, str) else float(self.stated)

    @property
    def words(self) -> str:
        names = {0.0: "the logarithm", 0.5: "the square root", 1.0: "no transform"}
        return names.get(self.power, f"the power {self.power:g}")

    def takes(self, values: Floats) -> Bools:
        if self.stated is None:
            return np.ones(len(values), bool)
        return values >= 0 if self.power > 0 else values > 0

    def __call__(self, values: Floats) -> Floats:
        if self.stated is None:
            return values
        return np.sqrt(values) if self.stated == "sqrt" else special.boxcox(values, self.power)

    def undone(self, values: Floats) -> Floats:
        """Beyond the transform's own range, that is 0 or infinity."""
        if self.stated is None:
            return values
        if self.stated == "sqrt":
            return np.maximum(values, 0) ** 2
        with np.errstate(over="ignore", divide="ignore"):
            if self.power == 0:
                return np.exp(values)
            return np.maximum(1 + self.power * values, 0) ** (1 / self.power)

    def of_expression(self, node: Node) -> Node:
        if self.stated is None:
            return node
        if self.stated == "sqrt":
            return apply("sqrt", node)
        return apply("log", node) if self.power == 0 else (node**self.power - 1) / self.power


class Family(ABC):
    """The results of one response, and how they depend on a predictor (McCullagh and Nelder, 1989).

    `observed` is in the response's own unit, and for a logistic model the share of successes.
    """

    name: str
    has_noise = False
    """Whether the scatter has a size of its own, which must be estimated."""

    def __init__(self, observed: Floats) -> None:
        self.observed = observed

    @abstractmethod
    def mean(self, predictor: Floats) -> Floats:
        """The prediction, in the unit of `observed`."""

    @abstractmethod
    def empirical(self) -> Floats:
        """A finite predictor for each result by itself, from which a fit can start."""

    @abstractmethod
    def working(self, predictor: Floats) -> tuple[Floats, Floats]:
        """The weights and the residuals of a step of Fisher scoring."""

    @abstractmethod
    def deviance(self, predictor: Floats) -> float:
        """Twice the loss of log likelihood against a perfect fit."""


class Normal(Family):
    name, has_noise = "normal", True

    def __init__(self, observed: Floats, transform: Transform) -> None:
        super().__init__(observed)
        self.transform, self._transformed = transform, transform(observed)

    def mean(self, predictor: Floats) -> Floats:
        return self.transform.undone(predictor)

    def empirical(self) -> Floats:
        return self._transformed

    def working(self, predictor: Floats) -> tuple[Floats, Floats]:
        return np.ones(len(predictor)), self._transformed - predictor

    def deviance(self, predictor: Floats) -> float:
        with np.errstate(over="ignore"):
            return float(((self._transformed - predictor) ** 2).sum())


class Counts(Family):
    """A run counts `observed` times `trials`. For a Poisson response, `trials` is 1."""

    def __init__(self, counts: Floats, trials: Floats) -> None:
        super().__init__(counts / trials)
        self.counts, self.trials = counts, trials

    @property
    @abstractmethod
    def sides(self) -> Floats:
        """-1 where a count is as low as it can be, 1 where it is as high, and otherwise 0."""

    @abstractmethod
    def pooled(self, counts: Floats, trials: Floats) -> Floats:
        """The predictor that fits these totals exactly."""

    @abstractmethod
    def largest(self, mean: float) -> int:
        """A count of the usual size that a run with this mean all but never passes."""

    @abstractmethod
    def at_most(self, count: int, means: Floats) -> Floats:
        """The chance that one count of the usual size is no larger."""

    @property
    def usual_trials(self) -> int:
        return round(float(np.median(self.trials)))

    def new_result(self, share: float, predictor: float, spread: float) -> float:
        """That quantile of a new run's result, if its predictor is normal with this `spread`."""
        means = np.minimum(self.mean(predictor + spread * _NODES), 1e12)
        if np.isnan(means).any():
            return np.nan
        low, high = 0, self.largest(means[-1])
        while low < high:
            middle = (low + high) // 2
            is_enough = self.at_most(middle, means).mean() >= share
            low, high = (low, middle) if is_enough else (middle + 1, high)
        return low / self.usual_trials


class Logistic(Counts):
    name = "logistic"

    def mean(self, predictor: Floats) -> Floats:
        return special.expit(predictor)

    def empirical(self) -> Floats:
        return special.logit((self.counts + 0.5) / (self.trials + 1))

    def working(self, predictor: Floats) -> tuple[Floats, Floats]:
        chance, other = special.expit(predictor), special.expit(-predictor)
        slope = np.maximum(chance * other, _LEAST_WEIGHT)
        return self.trials * slope, (self.observed * other - (1 - self.observed) * chance) / slope

    def deviance(self, predictor: Floats) -> float:
        successes = special.rel_entr(self.observed, special.expit(predictor))
        failures = special.rel_entr(1 - self.observed, special.expit(-predictor))
        return float(2 * self.trials @ (successes + failures))

    @property
    def sides(self) -> Floats:
        return (self.observed == 1) * 1.0 - (self.observed == 0)

    def pooled(self, counts: Floats, trials: Floats) -> Floats:
        return special.logit(counts / trials)

    def largest(self, mean: float) -> int:
        return self.usual_trials

    def at_most(self, count: int, means: Floats) -> Floats:
        return special.bdtr(count, self.usual_trials, means)


class Poisson(Counts):
    name = "poisson"

    def mean(self, predictor: Floats) -> Floats:
        return np.exp(np.minimum(predictor, _LARGEST_LOGARITHM))

    def empirical(self) -> Floats:
        return np.log(self.counts + 0.5)

    def working(self, predictor: Floats) -> tuple[Floats, Floats]:
        mean = self.mean(predictor)
        weights = np.maximum(mean, _LEAST_WEIGHT)
        return weights, (self.counts - mean) / weights

    def deviance(self, predictor: Floats) -> float:
        return float(2 * special.kl_div(self.counts, self.mean(predictor)).sum())

    @property
    def sides(self) -> Floats:
        return -1.0 * (self.counts == 0)

    def pooled(self, counts: Floats, trials: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(counts / trials)

    def largest(self, mean: float) -> int:
        return round(2 * mean + 100)

    def at_most(self, count: int, means: Floats) -> Floats:
        return special.pdtr(count, means)
