"""The fit of one response, and what it predicts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.fitting.checks import BoxCox
from elbowroom.fitting.estimation import Estimate, Runs
from elbowroom.fitting.families import Counts, Transform
from elbowroom.fitting.formulas import Effect, Formula
from elbowroom.fitting.inference import LEVEL, EffectTest, Uncertainty, critical_values
from elbowroom.problem.parts import Response
from elbowroom.solving.driver import single_blas_thread


class Prediction(NamedTuple):
    """In the response's own unit, or as a share of successes, with a 95% interval.

    After a transform, the `value` is a median. The interval is NaN if the noise is unknown.
    """

    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class ResponseFit:
    """A number that does not apply, or that the runs cannot give, is NaN.

    `terms` are in the model's own order and coding, each with an entry in `estimates`,
    `standard_errors`, `freedoms` and `p_values`. `effects` test them with a category's columns
    together. `choices` are the effects that could be in the model, whether or not they are.
    `noise` is the standard deviation within blocks, and `block_deviations` has those between the
    blocks of each random layer. All of these are on the scale of any transform or link.

    `rows` are those of the table that were used, from 0. For each there is what was `observed`
    and `predicted`, its block's effect included, and its studentised residual. The `flagged` rows
    have residuals beyond the `residual_limit`. `doubts` say why the fit is poor, if it is.
    """

    response: Response
    terms: tuple[str, ...]
    estimates: Floats
    standard_errors: Floats
    freedoms: Floats
    p_values: Floats
    effects: tuple[EffectTest, ...] = field(repr=False)
    choices: tuple[str, ...] = field(repr=False)
    noise: float
    block_deviations: Mapping[str, float]
    pseudo_standard_error: float
    r_squared: float
    predicted_r_squared: float
    lack_of_fit_p: float
    box_cox: BoxCox | None
    rows: Ints = field(repr=False)
    observed: Floats = field(repr=False)
    predicted: Floats = field(repr=False)
    residuals: Floats = field(repr=False)
    residual_limit: float = field(repr=False)
    flagged: tuple[int, ...]
    doubts: tuple[str, ...]
    formula: Formula = field(repr=False)
    runs: Runs = field(repr=False)
    estimate: Estimate = field(repr=False)
    uncertainty: Uncertainty = field(repr=False)

    @property
    def family(self) -> str:
        """It is "normal", "logistic" or "poisson"."""
        return self.runs.family.name

    @property
    def usual_trials(self) -> int:
        """How many a new run of a logistic model is taken to try: the median of those so far."""
        return self.runs.family.usual_trials if isinstance(self.runs.family, Counts) else 1

    @property
    def intervals(self) -> Floats:
        """The 95% interval of each estimate, as (terms, 2)."""
        margins = critical_values(self.freedoms) * self.standard_errors
        return self.estimates[:, None] + np.outer(margins, [-1, 1])

    @property
    def suggested_transform(self) -> Transform | None:
        """One that would fit clearly better. Its `stated` is what `Response.transform` takes."""
        return self.box_cox and self.box_cox.better_than(Transform(self.response.transform))

    @property
    def tested(self) -> list[tuple[Effect, EffectTest]]:
        """The effects beyond the model's base, each with its test."""
        varying = [effect for effect in self.formula.effects if effect.factors]
        return [pair for pair in zip(varying, self.effects, strict=True) if not pair[0].is_base]

    @property
    def active(self) -> list[Effect]:
        """The effects that stand out from the noise, the clearest first."""
        ranked = sorted((pair for pair in self.tested if pair[1].p < LEVEL), key=lambda x: x[1].p)
        return [effect for effect, _ in ranked]

    @property
    def needed_factors(self) -> frozenset[str]:
        """The factors that are not shown to be idle: active, untested, or parts of a mixture."""
        if not self.formula.is_linear:
            return self.formula.factors
        is_estimable: Bools = self.uncertainty.is_estimable
        needed = [effect for effect in self.formula.effects if effect.is_base]
        for effect, test in self.tested:
            is_lost = not is_estimable[list(effect.columns)].any() and len(effect.factors) > 1
            if test.p < LEVEL or (math.isnan(test.p) and not is_lost):
                needed.append(effect)
        return frozenset[str]().union(*(effect.factors for effect in needed))

    def value_at(self, scaled: Floats) -> Floats:
        """The prediction alone, at scaled points. With fixed blocks, it is for the average one."""
        return self.runs.family.mean(self.formula.linearised(scaled, self.estimate.parameters)[0])

    def at(self, scaled: Floats, *, of_new_run: bool = False) -> Prediction:
        """With the interval for the mean, or for the result `of_new_run` in a new random block."""
        family = self.runs.family
        predictor, gradient = self.formula.linearised(scaled, self.estimate.parameters)
        with single_blas_thread:  # Waking other threads takes longer than these small products.
            errors, freedoms = self.uncertainty.of_predictor(gradient, of_new_run)
        margins = errors * critical_values(freedoms)
        if of_new_run and isinstance(family, Counts):
            pairs = list(zip(predictor, margins / critical_values(np.array(np.inf)), strict=True))
            low, high = (
                np.array([family.new_result(share, *pair) for pair in pairs])
                for share in (LEVEL / 2, 1 - LEVEL / 2)
            )
            return Prediction(family.mean(predictor), low, high)
        with np.errstate(invalid="ignore"):
            low, high = family.mean(predictor - margins), family.mean(predictor + margins)
        return Prediction(family.mean(predictor), low, high)
