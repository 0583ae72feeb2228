"""Renaming layers, responses and factors, and replacing factors, in everything that names them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from elbowroom import Table
from elbowroom.problem.expressions.expressions import quote
from elbowroom.problem.tables.headings import name_and_unit
from elbowroom.problem.tables.table import matches
from elbowroom_app.model import blocks, mixture
from elbowroom_app.model.document import (
    AT_MOST,
    EXISTING,
    LAYERS,
    OUTLINE,
    RESPONSES,
    TABLE_KEYS,
    Changes,
    Document,
    Key,
    place_of,
)

_NAME = re.compile(r"`([^`]*)`|(?<![\w.])([^\W\d]\w*)\b(?!\s*\()")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"


def _words_of_a_ban(factors: list[dict[str, Any]]) -> re.Pattern[str]:
    """A factor and any test of its category, which may be spelt like a factor; or another name."""

    def any_of(words: list[Any]) -> str:
        return "|".join(re.escape(word) for word in sorted(map(str, words), key=len, reverse=True))

    names = any_of([factor.get("name") for factor in factors])
    lists = [x for factor in factors if isinstance(x := factor.get("categories"), list)]
    tested = any_of([x.get("name") for x in factors if x.get("categories")]) or "(?!)"
    labels = any_of([label for each in lists for label in each])
    test = rf"""\s*(?:!=|≠|==?)\s*(?P<mark>[`"']?)(?:{labels})(?P=mark)(?!\w)"""
    return re.compile(
        rf"(?<![\w.])(?P<factor>(?P<tick>`?)(?:(?P<tested>{tested})|{names})(?P=tick))"
        rf"(?P<test>(?(tested){test}|(?![\w(])))|{_NAME.pattern}"
    )


def with_factors(document: Document, factors: list[dict[str, Any]]) -> Changes:
    return {**mixture.with_factors(document, factors), **blocks.with_factors(document, factors)}


def renaming(document: Document, k: int, new: str | None) -> Changes:
    names = [factor.get("name") for factor in document.get(("factors",))]
    old, changes = names[k], dict[Key, Any]({("factors", k, "name"): new})
    if not (new and isinstance(old, str)) or new in names or names.count(old) > 1 or "`" in new:
        return changes

    def respelt(found: re.Match[str]) -> str:
        name, power = found[1] or found[2] or "", ""
        if found[2] and name not in names:  # temp² is a square, unless a factor has that name.
            name = name.rstrip(_SUPERSCRIPTS)
            power = found[2][len(name) :]
        if name != old and (name in names or not name.startswith(f"{old}=")):
            return found[0]
        return quote(new + name[len(old) :]) + power

    def rewritten(value: Any, is_formula: bool) -> Any:
        if isinstance(value, list):
            return [rewritten(item, is_formula) for item in value]
        if isinstance(value, dict):
            return {new if name == old else name: item for name, item in value.items()}
        if value == old:
            return quote(new) if is_formula else new
        return _NAME.sub(respelt, value) if isinstance(value, str) else value

    keys: list[Key] = [("region", "constraints"), ("design", "focus")]
    keys += [("model", key) for key in ("terms", "mean", "predictor")]
    keys += [("privacy", key) for key in ("delta", "by", "factors", "scale")]
    for name, part in (
        ("costs", "per_run"),
        ("quotas", "where"),
        ("quotas", "by"),
        ("responses", "terms"),
    ):
        keys += [(name, row, part) for row in range(len(document.get((name,), ())))]
    for key in keys:
        if document.get(key) is not None:
            changes[key] = rewritten(document.get(key), key[-1] not in ("by", "factors"))
    lists: list[Key] = [(*OUTLINE, "factors"), *((*x, "hard") for x in blocks.layer_keys(document))]
    lists += [(*AT_MOST, n, "of") for n in range(len(document.get(AT_MOST, ())))]
    for key in lists:
        if isinstance(listed := document.get(key), list):
            changes[key] = [new if name == old else name for name in listed]

    def in_a_ban(found: re.Match[str]) -> str:
        if (name := found["factor"]) is None:
            return _NAME.sub(respelt, found[0])
        return (quote(new) if name.strip("`") == old else name) + found["test"]

    if bans := document.get(("region", "forbid")):
        pattern = _words_of_a_ban(document.get(("factors",)))
        changes["region", "forbid"] = [pattern.sub(in_a_ban, text) for text in bans]
    return changes | _reheaded(document, TABLE_KEYS, old, new)


def renaming_layer(document: Document, k: int, new: str | None) -> Changes:
    """Its column among the runs that are done is renamed too."""
    old, changes = document.get((*LAYERS, k, "name")), dict[Key, Any]({(*LAYERS, k, "name"): new})
    others = [blocks.FIRST_NAME, *(x.get("name") for x in document.get(("factors",), ()))]
    others += [layer.get("name") for n, layer in enumerate(document.get(LAYERS)) if n != k]
    if not (new and isinstance(old, str)) or new in others or old in others:
        return changes
    changes |= dict.fromkeys(blocks.rules_per(document, old), new)
    return changes | _reheaded(document, [EXISTING], old, new)


def renaming_response(document: Document, old: str, new: str) -> Changes:
    """Its results among the runs that are done are renamed too."""
    places = [k for k, x in enumerate(document.get(RESPONSES, ())) if x.get("name") == old]
    changes: dict[Key, Any] = {(*RESPONSES, k, "name"): new for k in places}
    return changes | _reheaded(document, [EXISTING], old, new)


def _reheaded(document: Document, tables: Sequence[Key], old: str, new: str) -> dict[Key, Table]:
    changes = {}
    for key in tables:
        table = document.get(key) and Table.of(place_of(key), document.get(key))
        if table and matches(old, table.header) and not matches(new, table.header):
            header = list(table.header)
            column = matches(old, header)[0]
            unit = "" if name_and_unit(old)[1] else name_and_unit(header[column])[1]
            header[column] = f"{new} [{unit}]" if unit and not name_and_unit(new)[1] else new
            changes[key] = Table(
                header,
                table.columns,
                decimal=table.decimal,
                notices=table.notices,
                is_exact=table.is_exact,
            )
    return changes
