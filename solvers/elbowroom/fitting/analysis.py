"""`fit`, and what it hands back."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.fitting.best import Best, best_settings
from elbowroom.fitting.fitter import Fitter
from elbowroom.fitting.inference import LEVEL
from elbowroom.fitting.observations import Observations, Results, read_results
from elbowroom.fitting.response_fit import Prediction, ResponseFit
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Factor
from elbowroom.problem.region.region import Region
from elbowroom.problem.tables.table import Cell, Table
from elbowroom.solving.driver import single_blas_thread
from elbowroom.validated.problem import Problem, numerics


@dataclass(frozen=True, eq=False)
class Analysis:
    """The fit of each response that has results, by its name. docs/results.md lists what one holds.

    `notices` say what was skipped or assumed, and what is amiss with each fit.
    """

    problem: Problem = field(repr=False)
    responses: Mapping[str, ResponseFit]
    notices: tuple[str, ...]
    observations: Observations = field(repr=False)

    @cached_property
    def best(self) -> Best | None:
        """The permissible settings that best meet the goals, or None if no response has one."""
        with single_blas_thread:
            return best_settings(self.region, list(self.responses.values()))

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        """The problem's. After a confirmation, which holds all, those in a model are free again."""
        stated = tuple(self.problem.factors)
        if any(factor.hold is None for factor in stated):
            return stated
        used = frozenset[str]().union(*(x.formula.factors for x in self.responses.values()))
        return tuple(replace(x, hold=None) if x.name in used else x for x in stated)

    @cached_property
    def region(self) -> Region:
        """Where the best settings and the profiler stay."""
        return region_with(self.problem, self.factors)

    def predict(
        self, settings: Mapping[str, Cell | Sequence[Cell] | Floats], *, new_run: bool = False
    ) -> dict[str, Prediction]:
        """Each response at these settings: a value, or a list of them, for each factor by name.

        A category is given by its name, and a held factor need not be given. The 95% intervals are
        for the mean, or with `new_run` for one more result. Raises ProblemError.
        """
        axes, faults = numerics(self.problem).axes, Faults()
        for name in settings:
            faults.choice("settings", name, axes.names)
        faults.raise_if_any()
        given = {x.name: x.hold for x in axes.factors if x.hold is not None} | dict(settings)
        columns = {name: np.array(x, object).ravel().tolist() for name, x in given.items()}
        count = max(map(len, columns.values()), default=1)
        columns = {name: x * count if len(x) == 1 else x for name, x in columns.items()}
        scaled = axes.placed(Table.of("settings", columns).settings("settings", axes.factors))
        return {name: x.at(scaled, of_new_run=new_run) for name, x in self.responses.items()}

    def without_idle(self, response: str) -> tuple[str, ...]:
        """The terms that are left once the idle ones are dropped, as `Response.terms` takes them.

        The least clear goes first, and the rest are fitted again. A term stays while it is part of
        another that stays. Lenth's method judges all at once. Raises ProblemError.
        """
        faults = Faults()
        faults.choice("response", response, self.responses)
        faults.raise_if_any()
        found = self.responses[response]
        if not found.formula.is_linear:
            raise refusal("response", f"the model of {response} has parameters, not terms to drop")
        fitter = Fitter(self.problem, found.response, self.observations, found.rows)
        with single_blas_thread:
            while True:
                kept, is_by_lenth = _less_idle(found), found.uncertainty.is_by_lenth.any()
                if is_by_lenth or len(kept) == len(found.formula.effects):
                    return kept
                found = fitter.fit(kept)

    def _repr_html_(self) -> str:
        from elbowroom.report.notebook import analysis_html  # Only notebooks need the layers above.

        return analysis_html(self)


def _less_idle(found: ResponseFit) -> tuple[str, ...]:
    """Without the least clear term that may go, or under Lenth's method without all such."""
    effects, is_estimable = list(found.formula.effects), found.uncertainty.is_estimable
    idle = [
        (math.inf if math.isnan(test.p) else test.p, effect)
        for effect, test in found.tested
        if test.p >= LEVEL or not is_estimable[list(effect.columns)].any()
    ]
    idle.sort(key=lambda pair: -pair[0])
    while len(effects) > 1:
        free = [k for k, (_, x) in enumerate(idle) if not any(map(x.is_part_of, effects))]
        if not free:
            break
        dropped = idle.pop(free[0])[1]
        effects = [effect for effect in effects if effect is not dropped]
        if not found.uncertainty.is_by_lenth.any():
            break
    return tuple(effect.name for effect in effects)


def region_with(problem: Problem, factors: Sequence[Factor]) -> Region:
    """The problem's region, if it had these factors. Raises ProblemError."""
    if tuple(factors) == tuple(problem.factors):
        return numerics(problem).region
    keys = ("constraints", "forbid", "at_most", "outline", "candidates")
    limits = {key: getattr(problem, key) for key in keys}
    return numerics(Problem(factors, runs=2, criterion="maximin", **limits)).region


def fit(
    problem: Problem, results: Results | None = None, *, leave_out: Collection[int] = ()
) -> Analysis:
    """Fit the problem's model to each of its `responses`.

    `results` is a file, a Table or a dict of columns; by default it is the problem's `existing`.
    It has the factors, the blocks and the responses, with the runs in any order. They need not keep
    the problem's rules, and may lack results. `leave_out` are rows to pass over, counted from 0.
    Raises ProblemError.

    >>> x, most = er.Factor("x", 0, 9), er.Response("yield", goal="maximise")
    >>> line = er.Problem([x], runs=4, model=er.Model("linear"), responses=[most])
    >>> found = er.fit(line, {"x": [0, 0, 9, 9], "yield": [20, 22, 31, 29]})
    >>> found.responses["yield"].estimates.round(6).tolist(), found.best.settings
    ([25.5, 4.5], {'x': 9.0})
    """
    observations, notices = read_results(problem, results, list(leave_out))
    fits = {}
    with single_blas_thread:
        for response in problem.responses:
            has_number = ~np.isnan(observations.values[response.name])
            if not len(rows := np.flatnonzero(has_number & ~observations.is_left_out)):
                notices.append(f"{response.name}: there is no result to fit.")
                continue
            fitter = Fitter(problem, response, observations, rows)
            fits[response.name] = fitter.fit(response.terms)
            notices += fitter.notices
    if not fits:
        raise refusal("leave_out", "no run with a result is left", "Take some back.")
    return Analysis(problem, fits, tuple(dict.fromkeys([*problem.notices, *notices])), observations)
