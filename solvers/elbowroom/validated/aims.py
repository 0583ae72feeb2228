"""Checks of what a problem asks for: its kind, its runs, its criterion, and how they combine."""

from __future__ import annotations

import math

from elbowroom.criteria.registry import CRITERIA, GEOMETRIC_CRITERIA, MODEL_CRITERIA
from elbowroom.problem import parts
from elbowroom.problem.faults import Faults
from elbowroom.problem.rules.privacy_rules import rule_named
from elbowroom.problem.statement import Statement

MAX_EXACT_RUNS = 10_000
MAX_APPROXIMATE_RUNS = 10**9
MAX_SUBSPACES = 2000


def check_design(problem: Statement, parameters: int, faults: Faults) -> int:
    """Returns the number of runs, or a stand-in if that is at fault."""
    faults.choice("design.kind", problem.kind, ("exact", "approximate"))
    approximate = problem.kind == "approximate"
    faults.choice("design.limits", problem.limits, ("at-most", "equal"))
    if problem.limits == "equal" and not approximate:
        cure = 'Use kind = "approximate", or limits = "at-most".'
        faults.add("design.limits", "whole runs can seldom meet a budget exactly", cure)
    if approximate and problem.privacy is not None:
        cure = 'Use kind = "exact", or remove the rule.'
        faults.add("privacy", "an approximate design has weights, not runs to keep apart", cure)
    if isinstance(problem.max_per_point, str):
        faults.text("design.max_per_point", problem.max_per_point)
    elif problem.max_per_point is not None:
        if approximate:
            faults.positive("design.max_per_point", problem.max_per_point)
        else:
            faults.whole("design.max_per_point", problem.max_per_point, 1, MAX_EXACT_RUNS)

    fewest = 2 if problem.criterion in GEOMETRIC_CRITERIA else 1
    most = MAX_APPROXIMATE_RUNS if approximate else MAX_EXACT_RUNS
    if not faults.whole("design.runs", problem.runs, fewest, most):
        return 2
    if not approximate and problem.criterion in MODEL_CRITERIA and problem.runs < parameters:
        message = f"{problem.runs} runs cannot estimate the model's {parameters} parameters"
        faults.add("design.runs", message, f"Use at least {parameters} runs, or a smaller model.")
    return problem.runs


def check_abilities(problem: Statement, has_prior: bool, faults: Faults) -> None:
    """A criterion that has no form for a focus or a prior is refused, and borrows no other's."""
    name = problem.criterion
    if name not in MODEL_CRITERIA:
        return
    if problem.focus is not None and not CRITERIA[name].judges_parameters:
        message = f"the criterion {name} looks at predictions, not at terms"
        faults.add("design.focus", message, "Use D or A.")
    if has_prior and not CRITERIA[name].takes_prior():
        message = f"the criterion {name} has no mean over a prior"
        faults.add("design.criterion", message, "Use D, A or I, or one value for each parameter.")


def check_criterion(problem: Statement, dimension: int, faults: Faults) -> None:
    name, known = problem.criterion, tuple(CRITERIA)
    if name != "custom" and not faults.choice("design.criterion", name, known):
        return
    if name in MODEL_CRITERIA:
        if problem.model is None:
            cure = 'Add one, such as kind = "quadratic", or choose a space-filling criterion.'
            faults.add("model", f"the criterion {name} needs a model", cure)
    elif problem.kind == "approximate":
        message = f"an approximate design has no runs for the criterion {name} to measure"
        faults.add("design.criterion", message, 'Use kind = "exact", or one of D, A and I.')

    if problem.units is not None:
        faults.choice("design.units", problem.units, ("scaled", "natural"))
    if name == "custom":
        passed = isinstance(problem.objective, parts.Objective) and callable(
            problem.objective.value
        )
        faults.expect(passed, "objective", problem.objective, "an Objective with a Python function")
    else:
        faults.unused("objective", problem.objective, 'unless the criterion is "custom"')
    if problem.p is not None and faults.number("design.p", problem.p):
        faults.expect(1 <= problem.p <= 100, "design.p", problem.p, "a number from 1 to 100")
    ard = faults.optional("design.ard", problem.ard, parts.Ard)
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


def check_combination(problem: Statement, faults: Faults) -> None:
    """Parts that are each in order, but have no meaning together."""
    rule = rule_named(getattr(problem.privacy, "rule", None))
    if rule.fixes_levels and problem.candidates is not None:
        message = "a Latin hypercube sets every level itself, so it cannot take a candidate table"
        cure = 'Use rule = "bridge", which keeps the same kind of gap.'
        faults.add("privacy.rule", message, cure)
