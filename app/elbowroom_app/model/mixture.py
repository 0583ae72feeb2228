"""The constraint that makes all the factors add up to a whole."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from elbowroom.problem.expressions.expressions import quote
from elbowroom_app.model.document import Changes, Document, Key

_CONSTRAINTS = ("region", "constraints")

Factors = Sequence[dict[str, Any]]


def whole_of(document: Document) -> str | None:
    """What the factors add up to, as it was typed, or None if they are not a mixture."""
    sums = _sums(document)
    return sums[0].partition("=")[2].strip() if sums else None


def mixing(document: Document, is_mixture: bool) -> Changes:
    """The whole is 1, 10 or 100, whichever the ranges suggest."""
    factors = document.get(("factors",))
    highs = [x for factor in factors if isinstance(x := factor.get("high"), int | float)]
    whole = next((x for x in (1, 10) if max(highs, default=1) <= x), 100)
    added = [f"{_sum(factors)} = {whole}"] if is_mixture else []
    return {_CONSTRAINTS: [*added, *_others(document)] or None}


def with_factors(document: Document, factors: Factors) -> Changes:
    """These factors for the document's own. A mixture stays one, of those that are numbers."""
    changes: dict[Key, Any] = {("factors",): list(factors)}
    if (whole := whole_of(document)) is not None:
        parts = [factor for factor in factors if "categories" not in factor]
        added = [f"{_sum(parts)} = {whole}"] if len(parts) > 1 else []
        changes[_CONSTRAINTS] = [*added, *_others(document)] or None
    return changes


def _sum(factors: Factors) -> str:
    return " + ".join(quote(str(factor.get("name"))) for factor in factors)


def _sums(document: Document) -> list[str]:
    stem = _sum(document.get(("factors",), ())).replace(" ", "") + "="
    return [x for x in document.get(_CONSTRAINTS, ()) if x.replace(" ", "").startswith(stem)]


def _others(document: Document) -> list[str]:
    sums = _sums(document)
    return [x for x in document.get(_CONSTRAINTS, ()) if x not in sums]
