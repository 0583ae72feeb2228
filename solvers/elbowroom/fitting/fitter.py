"""From the results of one response to its fit, with a notice of everything that is amiss."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.fitting import checks
from elbowroom.fitting.estimation import Estimate, Runs, estimate, separation, starting_values
from elbowroom.fitting.families import Family, Logistic, Normal, Poisson, Transform
from elbowroom.fitting.formulas import (
    Formula,
    effect_names,
    largest_polynomial,
    linear_formula,
    nonlinear_formula,
)
from elbowroom.fitting.inference import LEVEL, Uncertainty
from elbowroom.fitting.observations import Observations, block_labels
from elbowroom.fitting.response_fit import ResponseFit
from elbowroom.problem.faults import Faults, abridged
from elbowroom.problem.model.focus import spelling
from elbowroom.problem.model.held import independent_columns
from elbowroom.problem.parts import Model, Response
from elbowroom.problem.responses import family_of, numbers_under
from elbowroom.problem.tables.table import matches
from elbowroom.validated.problem import Problem, numerics

POOR_PREDICTION = 0.5
"""A fit whose predicted R² is lower is called poor."""

_MOST_NAMED = 8
_CORRELATED = 0.3


class Fitter:
    """One response of a problem, at the table's `rows`. `notices` grow as it is fitted."""

    def __init__(
        self, problem: Problem, response: Response, observations: Observations, rows: Ints
    ) -> None:
        """Raises ProblemError, naming each result that the response's family cannot take."""
        self.problem, self.response = problem, response
        self.observations, self.rows, self.notices = observations, rows, list[str]()
        self._region, self._transform = numerics(problem).region, Transform(response.transform)
        self._fixed, self._random = self._blocks()
        centred = self._fixed - self._fixed.mean(axis=0)
        scaled, random = observations.scaled[rows], list(self._random.values())
        self.runs = Runs(scaled, self._family(), centred, random)

    def _say(self, words: str) -> None:
        self.notices.append(f"{self.response.name}: {words}")

    def _refuse(self, is_wrong: Bools, column: str, numbers: Floats, why: str, cure: str) -> None:
        faults = Faults()
        for k in np.flatnonzero(is_wrong)[:_MOST_NAMED]:
            found = "it has no number" if np.isnan(numbers[k]) else f"it is {numbers[k]:.12g}"
            faults.add(self.observations.cell_place(self.rows[k], column), f"{found}, {why}", cure)
        faults.raise_if_any()

    def _family(self) -> Family:
        name, column = self.response.name, self.response.trials
        results, table = self.observations.values[name][self.rows], self.observations.table
        family = family_of(self.response, self.problem.model)
        if family == "normal":
            why = f"which {self._transform.words} cannot take"
            cure = "Correct it, leave the run out, or choose another transform."
            self._refuse(~self._transform.takes(results), name, results, why, cure)
            return Normal(results, self._transform)
        is_wrong, trials = (results < 0) | (results % 1 != 0), np.ones(len(results))
        self._refuse(is_wrong, name, results, "and must be a count", "Give a whole number.")
        if family == "poisson":
            return Poisson(results, trials)
        cure = "Give 0 or 1, or name the column with the number tried as the response's trials."
        if column is not None:
            if not matches(column, table.header):
                message = f"it has no column {column}, for the number tried"
                raise refusal(self.observations.place, message, "Add it.")
            trials = numbers_under(table, self.observations.place, column)[self.rows]
            is_wrong, cure = ~(trials >= 1) | (trials % 1 != 0), "Give a whole number."
            self._refuse(is_wrong, column, trials, "and must be the number tried", cure)
            cure = "Correct one of them."
        self._refuse(results > trials, name, results, "which is more than were tried", cure)
        return Logistic(results, trials)

    def _blocks(self) -> tuple[Floats, dict[str, Floats]]:
        """The indicators of all fixed blocks, and those of each random layer."""
        fixed, random = [np.empty((len(self.rows), 0))], {}
        layout = numerics(self.problem).blocks
        for name, labels in block_labels(self.problem, self.observations).items():
            assert layout is not None
            indicators = 1.0 * (labels[self.rows, None] == np.unique(labels[self.rows]))
            if layout.layer(name).is_fixed:
                fixed.append(indicators)
            elif indicators.shape[1] == 1:
                self._say(f"all results are from one {name}, so they say nothing of another.")
            else:
                random[name] = indicators
        return np.hstack(fixed), random

    def formula(self, terms: Sequence[str] | None) -> tuple[Formula, tuple[str, ...]]:
        """That with these `terms`, or else the planned one; and all the effects on offer."""
        model, region, scaled = self.problem.model, self._region, self.runs.scaled
        if model is not None and model.parameters is not None:
            if terms is None:
                if self.response.transform is not None:
                    self._say("the transform was applied to the results and to the model alike.")
                return nonlinear_formula(model, region, self._transform), ()
            model = Model(terms=terms)
        elif model is None:
            model = largest_polynomial(region, scaled, self._fixed)
            if terms is None:
                self._say(
                    "the problem has no model, so the largest polynomial that the runs support "
                    f'was fitted: the kind "{model.kind}".'
                )
        planned = effect_names(model, region)
        used = planned if terms is None else list(map(str, terms))
        formula, said = linear_formula(model, used, region, scaled, self._fixed)
        self.notices += said
        own = {spelling(text): text for text in used}
        if not own.keys() >= set(map(spelling, planned)):
            self._say(
                "terms were dropped from the model. If these results chose which, the p-values of "
                "the rest are too small, and the intervals too narrow."
            )
        offered = [own.pop(spelling(text), text) for text in planned]
        return formula, (*offered, *own.values())

    def estimate(self, formula: Formula) -> Estimate:
        """Raises ProblemError if the model is undefined at a run."""
        start = starting_values(formula, self.runs)
        values = np.column_stack(formula.linearised(self.runs.scaled, start))
        if len(wrong := self.rows[~(np.abs(values) < 1e100).all(axis=1)]):
            where = self.observations.called(wrong)
            message = f"the model of {self.response.name} is undefined or overflows at {where}"
            cure = "Correct the settings, leave those runs out, or change the model."
            raise refusal(self.observations.place, message, cure)
        if not values[:, 1:].any():
            message = f"every term of the model of {self.response.name} is 0 at these runs"
            raise refusal(self.observations.place, message, "Add runs, or change the model.")
        return estimate(formula, self.runs, start)

    def fit(self, terms: Sequence[str] | None) -> ResponseFit:
        formula, choices = self.formula(terms)
        runs, found = self.runs, self.estimate(formula)
        uncertainty, blocks = Uncertainty(formula, runs, found), runs.fixed.shape[1]
        is_separated, is_endless = separation(runs.family, found)
        is_known = uncertainty.is_estimable & ~is_endless[blocks:]
        if not formula.is_linear:  # A parameter that is lost has no natural value, as 0 for a term.
            is_known &= ~found.is_mixed_up[blocks:]
        estimates = np.where(is_known, found.parameters, np.nan)
        errors = np.where(is_known & found.has_converged, uncertainty.errors, np.nan)
        freedoms = np.where(np.isnan(errors), np.nan, uncertainty.freedoms)
        ratios = self._t_ratios(estimates, errors, found)
        residuals, limit = checks.studentised(runs, found)
        r_squared, predicted = checks.shares_explained(runs, found)
        lack_of_fit = checks.lack_of_fit(runs, found)
        noise, deviations = self._deviations(found, uncertainty)
        self._about_lost_terms(formula, found)
        self._about_the_tests(formula, found, uncertainty)
        doubts = self._about_the_estimates(formula, found, is_separated, is_endless[blocks:])
        if lack_of_fit < LEVEL:
            doubts.append("it misses the results by more than their own scatter explains")
        if predicted < POOR_PREDICTION:
            doubts.append("it predicts a run poorly from the others")
        if not found.freedom:
            doubts.append("no run is left over to check it")
        return ResponseFit(
            response=self.response,
            terms=formula.terms,
            estimates=estimates,
            standard_errors=errors,
            freedoms=freedoms,
            p_values=2 * special.stdtr(freedoms, -np.abs(ratios)),
            effects=tuple(uncertainty.test(x, ratios) for x in formula.effects if x.factors),
            choices=choices,
            noise=noise,
            block_deviations=deviations,
            pseudo_standard_error=uncertainty.pseudo_standard_error,
            r_squared=r_squared,
            predicted_r_squared=predicted,
            lack_of_fit_p=lack_of_fit,
            box_cox=checks.box_cox(runs, found) if formula.is_linear else None,
            rows=self.rows,
            observed=runs.family.observed,
            predicted=runs.family.mean(found.predictor),
            residuals=residuals,
            residual_limit=limit,
            flagged=tuple(self.rows[checks.outliers(runs, found, residuals, limit)].tolist()),
            doubts=tuple(doubts),
            formula=formula,
            runs=runs,
            estimate=found,
            uncertainty=uncertainty,
        )

    def _t_ratios(self, estimates: Floats, errors: Floats, found: Estimate) -> Floats:
        """Without any noise, a term is either certain or no more than rounding."""
        if not (found.freedom and checks.is_perfect(self.runs, found)):
            with np.errstate(divide="ignore", invalid="ignore"):
                return estimates / errors
        self._say("the model fits the results exactly, so they show no noise to test it against.")
        sizes = np.abs(estimates * found.matrix[:, self.runs.fixed.shape[1] :]).max(axis=0)
        is_rounding = sizes <= 1e-9 * np.abs(found.predictor).max()
        return np.where(np.isnan(errors), np.nan, np.where(is_rounding, 0, np.inf))

    def _deviations(self, found: Estimate, known: Uncertainty) -> tuple[float, dict[str, float]]:
        """The standard deviation of the noise, and that between the blocks of each layer."""
        variance = known.variance if found.freedom else math.nan
        if not self.runs.family.has_noise:
            variance = 1.0
        elif self._random and found.freedom and not self._has_error_within_blocks(found):
            self._say("no run is left to measure the noise within blocks apart from theirs.")
            return math.nan, dict.fromkeys(self._random, math.nan)
        for name, ratio in zip(self._random, found.ratios, strict=True):
            if ratio == 0:
                self._say(
                    f"the variance from one {name} to the next is estimated as 0. It may only be "
                    "small, so the tests keep the degrees of freedom that the blocks give."
                )
            elif np.isnan(ratio) and found.freedom:
                self._say(f"no {name} is left over to measure how much they differ by chance.")
        deviations = dict(zip(self._random, np.sqrt(found.ratios * variance).tolist(), strict=True))
        return math.sqrt(variance) if self.runs.family.has_noise else math.nan, deviations

    def _has_error_within_blocks(self, found: Estimate) -> bool:
        if found.freedom > sum(layer.shape[1] for layer in self.runs.random):
            return True
        rank = independent_columns(np.hstack([*self.runs.random, found.kept])).sum()
        return bool(rank < len(self.rows))

    def _about_lost_terms(self, formula: Formula, found: Estimate) -> None:
        blocks = self.runs.fixed.shape[1]
        if not len(lost := np.flatnonzero(~found.is_kept[blocks:])):
            return
        cause = "these runs"
        every = formula.linearised(self.observations.scaled, found.parameters)[1]
        own_rank = independent_columns(found.matrix[:, blocks:]).sum()
        if np.isfinite(every).all() and independent_columns(every).sum() > own_rank:
            unused = np.setdiff1d(np.arange(len(self.observations)), self.rows)
            cause = f"without {self.observations.called(unused)}, the runs"
        names = np.array(["the blocks"] * blocks + list(formula.terms))[found.is_mixed_up].tolist()
        partners = ["the constant" if name == "1" else name for name in dict.fromkeys(names)]
        words = f"{cause} cannot estimate {abridged([formula.terms[k] for k in lost])}"
        if not formula.is_linear:
            words += f" apart from {abridged(partners)}" if partners else ""
            words += ". The fit may have run off to a limit of the model, such as a straight line."
        else:
            words += ". Predictions take such a term as 0."
            if partners:
                words += f" Any such effect is mixed into the estimates of {abridged(partners)}."
        self._say(words)

    def _about_the_tests(self, formula: Formula, found: Estimate, known: Uncertainty) -> None:
        if len(by_lenth := np.flatnonzero(known.is_by_lenth).tolist()):
            which = abridged([formula.terms[k] for k in by_lenth]) if found.freedom else "the terms"
            self._say(
                f"no run is left over to test {which}, so Lenth's method was used. It takes most "
                "effects to be idle, and measures the noise by the smaller ones."
            )
            if np.abs(np.triu(known.correlations(by_lenth), 1)).max() > _CORRELATED:
                self._say("the estimates are correlated, which makes Lenth's method rough.")
        is_untested = known.is_estimable & (known.freedoms == 0)
        if untested := [formula.terms[k] for k in np.flatnonzero(is_untested)]:
            names = abridged(["the constant" if name == "1" else name for name in untested])
            self._say(f"there is no test or interval for {names}. Add runs, or drop terms.")
        if self._random and not self.runs.family.has_noise:
            self._say(
                "counts in random blocks were fitted by penalised quasi-likelihood, which is rough "
                "if most counts are small. Predictions are for a block with no effect of its own."
            )

    def _about_the_estimates(
        self, formula: Formula, found: Estimate, is_separated: Bools, is_endless: Bools
    ) -> list[str]:
        """Returns the doubts that they raise."""
        doubts = []
        if is_separated.any():
            names = [formula.terms[k] for k in np.flatnonzero(is_endless)] or ["some blocks"]
            rows = self.observations.called(self.rows[is_separated])
            self._say(
                f"there is separation. The model fits {rows} ever better as its parameters grow, "
                f"so there is no finite estimate for {abridged(names)}. Add runs where the outcome "
                "is in doubt, or drop terms."
            )
            doubts.append("the outcomes are separated, so some estimates are infinite")
        elif not found.has_converged:
            self._say(
                "the fit did not converge. The estimates are only where the search stopped, and "
                "have no standard errors. Try another guess, or a simpler model."
            )
            doubts.append("it did not converge")
        if not found.is_kept[self.runs.fixed.shape[1] :].all():
            doubts.append("some of its terms cannot be estimated")
        if (spread := checks.overdispersion(self.runs, found)) > 1:
            self._say(
                f"the counts vary {spread:.1f} times as much as a {self.runs.family.name} model "
                "allows, so its intervals are too narrow."
            )
            doubts.append("the counts vary more than it allows")
        return doubts
