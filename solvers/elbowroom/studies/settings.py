"""The settings that a study can vary: what each may be, and where it goes in a problem."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from elbowroom.criteria.registry import GEOMETRIC_CRITERIA, MODEL_CRITERIA
from elbowroom.problem.expressions.reading import read_expression
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import MODEL_KINDS
from elbowroom.validated.problem import Problem, numerics

Check = Callable[[Faults, str, Any], object]
Tables = dict[str, Any]

BUDGET = "budget."
OF_THE_SOLVER = ("time_limit", "efficiency", "deletion_period", "grid")
"""Settings that change the search, and leave the problem as it is."""

_OPTIONS = {"ard": "ard", "p": "phi-p"}


class Setting(NamedTuple):
    """`path` leads to its key in the tables of a problem file."""

    label: str
    check: Check
    path: tuple[str | int, ...]


def _whole(low: int, high: int) -> Check:
    return lambda faults, place, value: faults.whole(place, value, low, high)


def _one_of(*known: str) -> Check:
    return lambda faults, place, value: faults.choice(place, value, known)


def _share(faults: Faults, place: str, value: Any) -> None:
    if faults.number(place, value):
        faults.expect(0 <= value <= 1, place, value, "a number from 0 to 1")


def _target(faults: Faults, place: str, value: Any) -> None:
    if faults.number(place, value):
        faults.expect(0 < value < 1, place, value, "a number between 0 and 1, such as 0.9999")


def _delta(problem: Problem) -> Check:
    def check(faults: Faults, place: str, value: Any) -> None:
        node = read_expression(place, value, Vocabulary(problem.factors), faults)
        if node is not None and node.is_number:
            faults.positive(place, node.value)

    return check


def _dimensions(most: int) -> Check:
    def check(faults: Faults, place: str, value: Any) -> None:
        if faults.items(place, value, "dimensions, such as [1, 2]", at_least=1):
            all(faults.whole(place, each, 1, most) for each in value)

    return check


_SOLVER = {
    "time_limit": Setting("time limit (s)", Faults.positive, ("solver", "time_limit")),
    "efficiency": Setting("target efficiency", _target, ("solver", "efficiency")),
    "deletion_period": Setting(
        "deletion period (0: never)", _whole(0, 10**6), ("solver", "deletion_period")
    ),
}
RANDOM = {
    "candidates": Setting("candidates", _whole(2, 10**6), ("random", "candidates")),
    "terms": Setting("terms", _whole(1, 30), ("random", "terms")),
    "average_share": Setting("share of average cost", _share, ("random", "average_share")),
    "dear_share": Setting("dear share of the rest", _share, ("random", "dear_share")),
}


def settings_of(problem: Problem | None) -> dict[str, Setting]:
    """The settings that `problem` has, by name. None stands for the random problems."""
    if problem is None:
        return RANDOM | _SOLVER
    count = len(problem.factors)
    found = {"runs": Setting("runs", _whole(1, 10**9), ("design", "runs"))}
    if problem.privacy is not None and problem.privacy.delta is not None:
        found["delta"] = Setting("gap (delta)", _delta(problem), ("privacy", "delta"))
    for k, cost in enumerate(problem.costs):
        path = ("costs", k, "budget")
        found[BUDGET + cost.name] = Setting(f"budget of {cost.name}", Faults.positive, path)
    criteria = _one_of(*MODEL_CRITERIA, *GEOMETRIC_CRITERIA)
    found["criterion"] = Setting("criterion", criteria, ("design", "criterion"))
    if problem.model is not None and problem.model.kind is not None:
        found["model"] = Setting("model", _one_of(*MODEL_KINDS), ("model", "kind"))
    if count > 1:
        found["factors"] = Setting("factors", _whole(1, count), ("factors",))
    if problem.criterion == "ard":
        path_of_ard = ("design", "ard", "dimensions")
        found["ard_dimensions"] = Setting("ARD dimensions", _dimensions(count), path_of_ard)
    if problem.kind == "approximate":
        return found | _SOLVER
    if numerics(problem).rule.is_distance:
        found["grid"] = Setting("grid of rc", _whole(2, 10_000), ("solver", "grid"))
    return found | {"time_limit": _SOLVER["time_limit"]}


def applied(tables: Tables, known: Mapping[str, Setting], values: Mapping[str, Any]) -> Tables:
    """`tables` with `values` in place. It is not changed, and shares what stays the same."""
    tables = dict(tables)
    for name, value in values.items():
        *way, key = known[name].path
        part: Any = tables
        for step in way:
            part[step] = copy.copy(part[step] if isinstance(step, int) else part.get(step, {}))
            part = part[step]
        part[key] = part[key][:value] if name == "factors" else value
    if "criterion" in values:  # The options of the problem's own criterion go with it.
        foreign = {key for key, owner in _OPTIONS.items() if owner != values["criterion"]}
        tables["design"] = {key: x for key, x in tables["design"].items() if key not in foreign}
    return tables


def shown(value: object) -> str:
    """A setting's value, as tables and plots write it."""
    if isinstance(value, tuple):
        return "+".join(map(shown, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
