"""A setting's values as a line of text, and values to start from. It knows no Qt."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from elbowroom import Problem
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.editing import facts
from elbowroom.files.problem_file import plain_part
from elbowroom.studies.settings import BUDGET, shown
from elbowroom_app.model.blocks import runs_step

HINT = "10, 20, 30  or  10 to 50 by 5"

_NUMBER = r"[-+]?(?:\d{1,30}\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_RANGE = re.compile(rf"({_NUMBER}) +to +({_NUMBER})(?: +by +({_NUMBER}))?")
_LONGEST_RANGE = 1000
_USUAL: dict[str, Sequence[Any]] = {
    "model": ("linear", "interactions", "quadratic"),
    "time_limit": (0.5, 1, 2, 4),
    "efficiency": (0.99, 0.999, 0.9999),
    "deletion_period": (1, 4, 16, 64, 0),
    "grid": (3, 4, 5, 6, 7),
    "candidates": (150, 300, 600, 1200),
    "terms": (2, 4, 8),
    "average_share": (0, 0.25, 0.5, 0.75, 1),
    "dear_share": (0.1, 0.3, 0.5, 0.7, 0.9),
}


def written(values: Sequence[Any]) -> str:
    return ", ".join(map(shown, values))


def read(name: str, text: str) -> list[Any]:
    """What is not a number or a range stays text, for the study to take or to name as a fault.

    Where semicolons part the values, a comma between digits is a decimal mark.
    """
    if ";" in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text).replace(";", ",")
    found: list[Any] = []
    for part in filter(None, map(str.strip, re.split(r",(?![^(]*\))", text))):
        if name == "ard_dimensions":
            found.append(tuple(_number(word.strip()) for word in part.split("+")))
        elif all(re.fullmatch(_NUMBER, word) for word in part.split()):
            found += map(_number, part.split())
        else:
            found += _range(part) or [part]
    return found


def suggested(name: str, problem: Problem | None) -> Sequence[Any]:
    """A few values around the problem's own."""
    if name in _USUAL or problem is None:
        return _USUAL[name]
    count = len(problem.factors)
    if name == "runs":
        least = max(len(problem.terms), 2)
        counts = [max(round(problem.runs * k / 4), least) for k in range(2, 7)]
        if problem.blocks is not None and problem.blocks.layers:
            step = runs_step(plain_part(problem.blocks))
            counts = [problem.runs + step * round((n - problem.runs) / step) for n in counts]
        return sorted({n for n in counts if n >= least})
    if name == "delta":
        is_one = problem.privacy is not None and isinstance(
            problem.privacy.delta, str | float | int
        )
        constant = facts.constant_gap(problem) if is_one else None
        return _around(constant or 0.1)
    if name == "criterion":
        return MODEL_CRITERIA if problem.criterion in MODEL_CRITERIA else ("maximin", "maxpro")
    if name == "factors":
        return range(max(count - 3, 1), count + 1)
    if name == "ard_dimensions":
        return [(1,), (2,), (1, 2)][: 3 if count > 1 else 1]
    return _around(next(cost.budget for cost in problem.costs if BUDGET + cost.name == name))


def _around(value: float) -> list[float]:
    return [float(f"{value * k / 4:.3g}") for k in range(2, 7)]


def _number(word: str) -> Any:
    if not re.fullmatch(_NUMBER, word):
        return word
    return int(word) if word.lstrip("+-").isdigit() else float(word)


def _range(text: str) -> list[Any]:
    if (match := _RANGE.fullmatch(text)) is None:
        return []
    first, last, step = (Decimal(word or 1) for word in match.groups())  # So 0.3 is not 0.30…04.
    if not (step > 0 and 0 <= last - first < step * _LONGEST_RANGE):
        return []
    return [_number(str(first + k * step)) for k in range(int((last - first) / step) + 1)]
