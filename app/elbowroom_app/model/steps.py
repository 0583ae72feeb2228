"""Steps for the factors that are made in the window, so that settings can be weighed or dialled."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeGuard

from elbowroom.criteria.registry import GEOMETRIC_CRITERIA
from elbowroom.problem.rules.privacy_rules import rule_named
from elbowroom_app.model import mixture
from elbowroom_app.model.document import OUTLINE, Changes, Document, Key
from elbowroom_app.model.project import Project

# A range has at least so many steps. A polynomial's best settings are at the ends or on a flat
# optimum. Those on a slanted edge, at a gap, or of a nonlinear model need finer ones.
_USUAL_STEPS, _FINE_STEPS = 30, 300
_STEPS_FOR_A_RUN = 20  # For designs in which every run wants a setting of its own.
_MOST_STEPS = 100_000
_GAP_LOSS = 0.02  # The share by which whole steps may widen a gap.
# The first two would run every step, and rounding would spoil the orthogonality of the third.
_KINDS_WITHOUT_STEPS = ("full-factorial", "orthogonal-array", "orthogonal-composite")


class NewFactor(dict[str, Any]):
    """A factor's table whose step follows its range. Once the user sets the step, it is a dict.

    The class travels with the table through every edit, and is not stored in any file. `width` is
    about that of the range that it has from a map, if it states none.
    """

    width = 0.0


def as_new(factor: Mapping[str, Any]) -> dict[str, Any]:
    """One that comes with a step keeps it."""
    return dict(factor) if "step" in factor else NewFactor(factor)


def setting_step(document: Document, k: int, step: object) -> Changes:
    return {("factors", k): dict(document.get(("factors", k))), ("factors", k, "step"): step}


def with_steps(project: Project) -> Project:
    """With the step that now suits each `NewFactor`, or with none if any step would do harm."""
    document, classic = project.document, project.classic
    factors = document.get(("factors",), ())
    following = [k for k, factor in enumerate(factors) if isinstance(factor, NewFactor)]
    steps = {k: _suited(document, factors[k]) for k in following}
    if classic is not None and classic.kind in _KINDS_WITHOUT_STEPS:
        steps = dict.fromkeys(following)
    # Only with a common step can every ingredient reach its ends, and the blend still add up.
    ingredients = mixture.ingredients_of(document)
    parts = [k for k in following if steps[k] and factors[k].get("name") in ingredients]
    finest = min((steps[k] or 0 for k in parts), default=0)
    steps |= {k: finest if _span(factors[k]) <= finest * _MOST_STEPS else None for k in parts}
    changes: dict[Key, Any] = {
        ("factors", k, "step"): step for k, step in steps.items() if step != factors[k].get("step")
    }
    return replace(project, document=document.changed(changes)) if changes else project


def _suited(document: Document, factor: NewFactor) -> float | None:
    """The largest power of ten that is fine enough, and that meets the settings that matter."""
    span = _span(factor)
    if not span or _must_be_free(document, factor):
        return None
    room = min(span, _room_in_the_blend(document, factor))
    coarsest, least = room / _steps_needed(document, factor), factor.get("low")
    if factor.get("scale") == "log":
        coarsest = min(coarsest, least / 10) if _is_number(least) else 0
    if coarsest < span / _MOST_STEPS:
        return None
    marks, power = _marks(document, factor), math.floor(math.log10(coarsest) + 1e-9)
    while span / (step := 10**power if power >= 0 else float(f"1e{power}")) <= _MOST_STEPS:
        meets_marks = all(abs(x / step - round(x / step)) < 1e-6 for x in marks)
        if meets_marks and _keeps_gap(document, factor, step):
            return step if max(map(abs, marks), default=0) / step < 1e11 else None
        power -= 1
    return None


def _span(factor: NewFactor) -> float:
    """0 while it has no range."""
    low, high = factor.get("low"), factor.get("high")
    if low is None and high is None:
        return factor.width
    return high - low if _is_number(low) and _is_number(high) and high - low > 1e-20 else 0


def _total_for(document: Document, factor: NewFactor) -> float | None:
    """That of the mixture, if the factor is an ingredient."""
    blend = mixture.mixture_of(document)
    if blend is None or factor.get("name") not in blend.ingredients:
        return None
    return float(blend.whole) if re.fullmatch(r"\d+\.?\d*", blend.whole) else None


def _room_in_the_blend(document: Document, factor: NewFactor) -> float:
    """The other ingredients' limits may let it move less than its own range would."""
    names = mixture.ingredients_of(document)
    parts = [x for x in document.get(("factors",)) if x.get("name") in names]
    lows, highs = ([x.get(end) for x in parts] for end in ("low", "high"))
    if (total := _total_for(document, factor)) is None or not all(map(_is_number, lows + highs)):
        return math.inf
    room: float = min(total - sum(lows), sum(highs) - total)
    return room if room > 0 else math.inf


def _must_be_free(document: Document, factor: NewFactor) -> bool:
    """Whether something else fixes its settings: levels, a table, a rule or an equation."""
    if {"levels", "values", "categories"} & set(factor) or document.get(("region", "candidates")):
        return True
    equations = [x for x in _limits_on(document, factor) if not re.search("[<>≤≥]", x)]
    return bool(equations) or rule_named(document.get(("privacy", "rule"))).fixes_levels


def _limits_on(document: Document, factor: NewFactor) -> list[str]:
    """The constraints that name it, but for a mixture's sum."""
    name, blend = re.escape(str(factor.get("name"))), mixture.mixture_of(document)
    return [
        text
        for row, text in enumerate(document.get(("region", "constraints"), ()))
        if re.search(rf"(?<!\w){name}(?!\w)", text) and (blend is None or row != blend.row)
    ]


def _steps_needed(document: Document, factor: NewFactor) -> float:
    runs = document.get(("design", "runs"))
    if document.get(("design", "criterion")) in GEOMETRIC_CRITERIA or document.get(("privacy",)):
        return max(_FINE_STEPS, _STEPS_FOR_A_RUN * runs if _is_number(runs) else 0)
    is_cut = _limits_on(document, factor) or document.get(OUTLINE)
    return _FINE_STEPS if is_cut or document.get(("model", "parameters")) else _USUAL_STEPS


def _marks(document: Document, factor: NewFactor) -> Sequence[float]:
    """The settings that must be whole multiples: the ends, the middle, a hold and a total."""
    marks = [factor.get(key) for key in ("low", "high", "hold")]
    if (total := _total_for(document, factor)) is not None:
        marks.append(total)
    elif _is_number(marks[0]) and _is_number(marks[1]):
        marks.append((marks[0] + marks[1]) / 2)
    sides = document.get((*OUTLINE, "factors"))
    if isinstance(sides, list) and factor.get("name") in sides:
        marks = [factor.get("hold")]  # The ends of a map's range are in the region at one point.
    return [x for x in marks if _is_number(x)]


def _keeps_gap(document: Document, factor: NewFactor, step: float) -> bool:
    """Whether a gap on this factor, rounded up to whole steps, is much the same and still fits."""
    if not rule_named(document.get(("privacy", "rule"))).has_gaps:
        return True
    delta, runs = document.get(("privacy", "delta")), document.get(("design", "runs"))
    if isinstance(delta, dict):
        delta = delta.get(factor.get("name"))
    if delta is None or not _is_number(runs):
        return True
    if not _is_number(delta):  # A formula may leave no room to spare.
        return False
    gap = delta if document.get(("privacy", "units")) == "natural" else delta * _span(factor)
    widened = math.ceil(gap / step - 1e-9) * step
    # An equation or a constraint may leave less room than the range, so a tight gap must be exact.
    is_exact, is_roomy = widened <= gap * (1 + 1e-9), widened * (runs - 1) <= 0.9 * _span(factor)
    return is_exact or (is_roomy and widened <= gap * (1 + _GAP_LOSS))


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and abs(value) < 1e30
