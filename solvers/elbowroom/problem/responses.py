"""What is measured: the stated responses, and their numbers in a table of runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults
from elbowroom.problem.model.terms import read_terms
from elbowroom.problem.parts import GOALS, Model, Response
from elbowroom.problem.tables.table import Table, matches, same_text

POWERS = {"log": 0.0, "sqrt": 0.5}
"""The Box-Cox power of each transform that has a name."""

_LARGEST = 1e30
_LARGEST_POWER = 5


def check_responses(
    responses: Sequence[Response],
    model: Model | None,
    names: Vocabulary,
    taken: Sequence[str],
    faults: Faults,
) -> None:
    """`taken` are the columns of the run sheet besides the factors."""
    columns = [*names, *taken, "run", "weight", "status"]
    for k, response in enumerate(responses, 1):
        place = f"responses[{k}]"
        if faults.name(f"{place}.name", response.name):
            if same_text(response.name, columns):
                message = f'the run sheet already has a column "{response.name}"'
                faults.add(f"{place}.name", message, "Rename the response.")
            columns.append(response.name)
        faults.text(f"{place}.unit", response.unit)
        _check_goal(response, place, faults)
        _check_distribution(response, model, place, faults)
        if response.terms is not None:
            read_terms(Model(terms=response.terms), names, faults, f"{place}.terms")


def _check_goal(response: Response, place: str, faults: Faults) -> None:
    faults.positive(f"{place}.importance", response.importance)
    limits = {"low": response.low, "target": response.target, "high": response.high}
    if response.goal is None:
        for key, limit in limits.items():
            faults.unused(f"{place}.{key}", limit, "without a goal")
        return
    if not faults.choice(f"{place}.goal", response.goal, GOALS):
        return
    if response.goal != "target":
        faults.unused(f"{place}.target", limits.pop("target"), 'unless the goal is "target"')
    elif response.target is None:
        faults.expect(False, f"{place}.target", None, "the value to aim at")
    given = {key: x for key, x in limits.items() if x is not None}
    are_numbers = all([faults.number(f"{place}.{key}", x) for key, x in given.items()])
    if are_numbers and (np.diff(list(given.values())) <= 0).any():
        stated = ", ".join(f"{key} = {x:g}" for key, x in given.items())
        faults.add(place, f"it has {stated}", f"Make {' < '.join(given)}.")


def _check_distribution(
    response: Response, model: Model | None, place: str, faults: Faults
) -> None:
    transform, key = response.transform, f"{place}.transform"
    if family_of(response, model) != "normal":
        faults.unused(key, transform, "for counts, which have a link of their own")
    elif isinstance(transform, str):
        faults.choice(key, transform, POWERS)
    elif transform is not None and faults.number(key, transform):
        wanted = f"a Box-Cox power from -{_LARGEST_POWER} to {_LARGEST_POWER}"
        faults.expect(abs(transform) <= _LARGEST_POWER, key, transform, wanted)
    if response.trials is not None and faults.name(f"{place}.trials", response.trials):
        has_mean = model is not None and model.mean is not None and response.terms is None
        if has_mean or (model is not None and model.response == "poisson"):
            faults.unused(f"{place}.trials", response.trials, "unless the model is logistic")


def family_of(response: Response, model: Model | None) -> str:
    """It is "normal", "logistic" or "poisson". With `trials`, a model's terms give the logit."""
    if response.trials is not None:
        return "logistic"
    return "normal" if model is None else model.response


def numbers_under(table: Table, place: str, name: str) -> Floats:
    """A column of results, with NaN wherever it has no number, or if the table lacks it."""
    if not matches(name, table.header):
        return np.full(len(table), np.nan)
    numbers = table.numbers_or_nan(table.cells(place, name))
    return np.where(np.abs(numbers) <= _LARGEST, numbers, np.nan)


def failed_runs(table: Table, place: str, responses: Sequence[Response]) -> Bools:
    """The rows with no number under any response. If no row has one, results are not in yet."""
    has_number = np.zeros(len(table), bool)
    for response in responses:
        if isinstance(response.name, str):
            has_number |= ~np.isnan(numbers_under(table, place, response.name))
    return np.asarray(~has_number & has_number.any())
