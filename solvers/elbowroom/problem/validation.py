"""Checks a whole problem, as far as each fault allows, and derives its numeric forms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from elbowroom.problem import parts
from elbowroom.problem.axes import Axes, read_axes
from elbowroom.problem.faults import Faults
from elbowroom.problem.limits import Budget, Stratification, read_budgets, read_quotas
from elbowroom.problem.reading import read_comparisons
from elbowroom.problem.region import Region
from elbowroom.problem.regressors import Regressors
from elbowroom.problem.spacing import Spacing, read_spacing
from elbowroom.problem.terms import polynomial_terms, read_terms

if TYPE_CHECKING:
    from elbowroom.problem.problem import Problem

MAX_EXACT_RUNS = 10_000
MAX_APPROXIMATE_RUNS = 10**9
MAX_ITEMS = 200
MAX_SUBSPACES = 2000

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Numerics:
    """What the methods and the checker compute with. Everything takes scaled points."""

    region: Region
    model: Regressors | None
    budgets: tuple[Budget, ...]
    quotas: tuple[Stratification, ...]
    spacing: Spacing | None
    notices: tuple[str, ...]

    @property
    def axes(self) -> Axes:
        return self.region.axes

    @property
    def regressors(self) -> Regressors:
        """`model`, for code that runs only under the criteria that need one."""
        if self.model is None:
            raise LookupError("this problem has no model")
        return self.model


def validate(problem: Problem) -> Numerics:
    """Raises ProblemError with every fault. A check is skipped only if its input is at fault."""
    faults = Faults()
    faults.text("title", problem.title)
    factors = _each("factors", problem.factors, parts.Factor, faults, at_least=1)
    axes = read_axes(factors, faults)
    names = [factor.name for factor in factors if isinstance(factor.name, str)]
    region = _read_region(problem.constraints, names, axes, faults)

    regressors, notices = None, list[str]()
    model = _optional("model", problem.model, parts.Model, faults)
    terms = None if model is None else read_terms(model, names, faults)
    if model is not None and terms is not None and region is not None:
        with faults.catching():
            if model.kind is not None:
                terms, notices = polynomial_terms(model.kind, region)
            regressors = Regressors(model, terms, region)

    runs = _check_design(problem, len(terms or ()), faults)
    if problem.max_per_point is not None and axes is not None and not axes.is_discrete.all():
        message = "a continuous factor has endless points, so a cap on each limits nothing"
        faults.add("design.max_per_point", message, "Give every factor levels, or use a quota.")
    _check_criterion(problem, len(factors), faults)
    budgets = read_budgets(_each("costs", problem.costs, parts.Cost, faults), names, region, faults)
    quotas = read_quotas(
        _each("quotas", problem.quotas, parts.Quota, faults), names, region, faults
    )
    privacy = _optional("privacy", problem.privacy, parts.Privacy, faults)
    spacing = None if privacy is None else read_spacing(privacy, runs, names, region, faults)
    if faults.expect(
        isinstance(problem.solver, parts.Solver), "solver", problem.solver, "a Solver"
    ):
        check_solver(problem.solver, faults)

    faults.raise_if_any()
    assert region is not None
    return Numerics(region, regressors, budgets, quotas, spacing, tuple(notices))


def check_solver(solver: parts.Solver, faults: Faults) -> None:
    faults.text("solver.method", solver.method)
    faults.whole("solver.seed", solver.seed, 0, 2**63 - 1)
    faults.whole("solver.deletion_period", solver.deletion_period, 0, 10**6)
    if solver.time_limit is not None:
        faults.positive("solver.time_limit", solver.time_limit)
    target = solver.efficiency
    if target is not None and faults.positive("solver.efficiency", target):
        faults.expect(target < 1, "solver.efficiency", target, "a number below 1, such as 0.9999")


def _each(
    place: str, items: Any, kind: type[Kind], faults: Faults, at_least: int = 0
) -> list[Kind]:
    wanted = f"{'one or more ' * at_least}{place}"
    if not faults.items(place, items, wanted, at_least):
        return []
    if len(items) > MAX_ITEMS:
        faults.add(place, f"there are {len(items):,}, which is too many", "Use fewer.")
        return []
    passed = [
        faults.expect(isinstance(item, kind), f"{place}[{k}]", item, f"a {kind.__name__}")
        for k, item in enumerate(items, 1)
    ]
    return list(items) if all(passed) else []


def _optional(place: str, part: object, kind: type[Kind], faults: Faults) -> Kind | None:
    if part is not None:
        faults.expect(isinstance(part, kind), place, part, f"a table, or {kind.__name__}(...)")
    return part if isinstance(part, kind) else None


def _read_region(
    texts: Sequence[str], names: Sequence[str], axes: Axes | None, faults: Faults
) -> Region | None:
    place, before = "region.constraints", len(faults)
    if not faults.items(place, texts, "comparisons"):
        return None
    if len(texts) > MAX_ITEMS:
        faults.add(place, f"there are {len(texts):,}", f"Use at most {MAX_ITEMS}.")
        return None
    constraints = []
    for k, text in enumerate(texts, 1):
        found = read_comparisons(f"{place}[{k}]", text, names, faults)
        if axes is not None and any(c.coefficients[axes.is_log].any() for c in found):
            message = f'"{text}" is not linear on the log scale of one of its factors'
            faults.add(f"{place}[{k}]", message, "Give that factor the linear scale.")
        constraints += found
    if axes is not None and len(faults) == before:
        with faults.catching():
            region = Region(axes, constraints)
            if len(region.probes):
                return region
    return None


def _check_design(problem: Problem, parameters: int, faults: Faults) -> int:
    """Returns the number of runs, or a stand-in if that is at fault."""
    faults.choice("design.kind", problem.kind, ("exact", "approximate"))
    approximate = problem.kind == "approximate"
    if faults.choice("design.limits", problem.limits, ("at-most", "equal")) and (
        problem.limits == "equal" and not approximate
    ):
        cure = 'Use kind = "approximate", or limits = "at-most".'
        faults.add("design.limits", "whole runs can seldom meet a budget exactly", cure)
    if approximate and problem.privacy is not None:
        cure = 'Use kind = "exact", or remove the rule.'
        faults.add("privacy", "an approximate design has weights, not runs to keep apart", cure)
    if problem.max_per_point is not None:
        if approximate:
            faults.positive("design.max_per_point", problem.max_per_point)
        else:
            faults.whole("design.max_per_point", problem.max_per_point, 1, MAX_EXACT_RUNS)

    fewest = 2 if problem.criterion in parts.GEOMETRIC_CRITERIA else 1
    most = MAX_APPROXIMATE_RUNS if approximate else MAX_EXACT_RUNS
    if not faults.whole("design.runs", problem.runs, fewest, most):
        return 2
    if not approximate and problem.criterion in parts.MODEL_CRITERIA and problem.runs < parameters:
        message = f"{problem.runs} runs cannot estimate the model's {parameters} parameters"
        faults.add("design.runs", message, f"Use at least {parameters} runs, or a smaller model.")
    return problem.runs


def _check_criterion(problem: Problem, dimension: int, faults: Faults) -> None:
    name, known = problem.criterion, parts.MODEL_CRITERIA + parts.GEOMETRIC_CRITERIA
    if name != "custom" and not faults.choice("design.criterion", name, known):
        return
    if name in parts.MODEL_CRITERIA:
        if problem.model is None:
            cure = 'Add one, such as kind = "quadratic", or choose a space-filling criterion.'
            faults.add("model", f"the criterion {name} needs a model", cure)
    elif problem.kind == "approximate":
        message = f"an approximate design has no runs for the criterion {name} to measure"
        faults.add("design.criterion", message, 'Use kind = "exact", or one of D, A and I.')

    if name == "custom":
        passed = isinstance(problem.objective, parts.Objective) and callable(
            problem.objective.value
        )
        faults.expect(passed, "objective", problem.objective, "an Objective with a Python function")
    else:
        faults.unused("objective", problem.objective, 'unless the criterion is "custom"')
    if problem.p is not None and faults.number("design.p", problem.p):
        faults.expect(1 <= problem.p <= 100, "design.p", problem.p, "a number from 1 to 100")
    ard = _optional("design.ard", problem.ard, parts.Ard, faults)
    if ard is not None and dimension:
        _check_ard(ard, dimension, faults)


def _check_ard(ard: parts.Ard, dimension: int, faults: Faults) -> None:
    for key, value in (("z", ard.z), ("lambda", ard.power)):
        if faults.number(f"design.ard.{key}", value):
            faults.expect(1 <= value <= 50, f"design.ard.{key}", value, "a number from 1 to 50")
    place, sizes = "design.ard.dimensions", ard.dimensions
    if sizes is None or not faults.items(place, sizes, "dimensions", at_least=1):
        return
    if all([faults.whole(place, size, 1, dimension) for size in sizes]):
        count = sum(math.comb(dimension, size) for size in sizes)
        if len(set(sizes)) < len(sizes):
            faults.add(place, "a dimension is listed twice", "List each once.")
        elif count > MAX_SUBSPACES:
            cure = f"Choose dimensions that make at most {MAX_SUBSPACES:,}."
            faults.add(place, f"they make {count:,} subspaces", cure)
