"""Main effects, pairs and squares, as they stand among a model's own terms."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterable
from typing import Any

from elbowroom.problem.expressions.expressions import quote
from elbowroom_app.model.document import Changes, Document

Effect = tuple[int, ...]
"""The positions of the factors that are multiplied, in order: (0,), (0, 1) or (0, 0)."""

_TERMS = ("model", "terms")
_NAME = r"\s*(`[^`]+`|[^\W\d]\w*?)\s*"
_EFFECT = re.compile(rf"{_NAME}(?:\*{_NAME}|((?:\^|\*\*)\s*2|²)\s*)?")
_CONTRAST = re.compile(r"\[[^`]*\]$")


def groups(document: Document) -> dict[str, list[Effect]]:
    """Those that the factors allow. A square needs three levels, which are numbers."""
    factors = document.get(("factors",), ())
    return {
        "Main effects": [(k,) for k in range(len(factors))],
        "Pairs": list(itertools.combinations(range(len(factors)), 2)),
        "Squares": [(k, k) for k, factor in enumerate(factors) if _can_bend(factor)],
    }


def present(document: Document) -> set[Effect]:
    return {effect for _, effect in _read(document) if effect is not None}


def ticking(document: Document, effects: Collection[Effect], is_on: bool) -> Changes:
    """Every other term stays as it was typed."""
    if not is_on:
        return {_TERMS: [term for term, effect in _read(document) if effect not in effects]}
    names, there = [quote(name) for name in _names(document)], present(document)
    added = [
        f"{names[x[0]]}^2" if len(set(x)) < len(x) else "*".join(names[k] for k in x)
        for x in effects
        if x not in there
    ]
    return {_TERMS: [*(term for term, _ in _read(document)), *added]}


def as_typed(terms: Iterable[str]) -> list[str]:
    """A problem's terms, in which `metal[tin]` and `metal[iron]` both come from `metal`."""
    return list(dict.fromkeys(_CONTRAST.sub("", term) for term in terms))


def _can_bend(factor: dict[str, Any]) -> bool:
    values = factor.get("values")
    has_two = factor.get("levels") == 2 or (isinstance(values, list) and len(values) < 3)
    return "categories" not in factor and not has_two


def _names(document: Document) -> list[str]:
    return [str(factor.get("name")) for factor in document.get(("factors",), ())]


def _read(document: Document) -> list[tuple[Any, Effect | None]]:
    places, terms = {name: k for k, name in enumerate(_names(document))}, document.get(_TERMS)

    def effect_of(term: object) -> Effect | None:
        if (found := _EFFECT.fullmatch(str(term))) is None:
            return None
        first, second, square = found.groups()
        names = [x.strip("`") for x in (first, first if square else second) if x]
        return tuple(sorted(places[x] for x in names)) if set(names) <= set(places) else None

    return [(term, effect_of(term)) for term in terms] if isinstance(terms, list) else []
