"""Keeping the meaning of a project that was stored in format 1."""

from __future__ import annotations

import math
import re
from typing import Any

from elbowroom import Table
from elbowroom.problem.axes import MAX_CATEGORIES
from elbowroom.problem.region.listed import categories_among
from elbowroom.problem.tables.numerals import is_grouped, is_percentage
from elbowroom.problem.tables.table import as_text, same_text
from elbowroom_app.model.document import TABLE_KEYS, Document, Key


def migrate_index(index: dict[str, Any]) -> None:
    """There, `terms` saw a mixture's components coded, and only a bound's words told its kind."""
    for tables in (index["problem"], *(stored["problem"] for stored in index["results"])):
        constraints = str(Document(tables).get(("region", "constraints"), ""))
        has_equation = re.search(r"(?<![<>])=", constraints)
        if has_equation and "terms" in tables.get("model", {}):
            tables["model"].setdefault("coding", "coded")
    for stored in index["results"]:
        found = stored["found"]
        found["bound_is_proved"] = "proved over all" in (found["bound_basis"] or "")


def with_tables_as_then(document: Document) -> Document:
    """There, no number counted as rounded, and cells such as 10% or 1,000 were categories."""
    changes: dict[Key, Any] = {}
    for key in TABLE_KEYS:
        if document.get(key) is not None:
            changes[key] = Table.of("", document.get(key))
            changes[key].is_exact = True
    table = changes.get(("region", "candidates"))
    for k, factor in enumerate(document.get(("factors",), ())):
        if table is None or {"low", "high", "values", "categories"} & set(factor):
            continue
        for position in same_text(str(factor.get("name")), table.header)[:1]:
            labels = list(dict.fromkeys(map(as_text, table.columns[position])))
            texts = [
                math.isnan(table.number(x)) or is_percentage(x) or is_grouped(x)
                for x in labels[:50]
            ]
            if 2 * sum(texts) > len(texts) and len(labels) <= MAX_CATEGORIES:
                changes["factors", k, "categories"] = categories_among(labels)
    return document.changed(changes)
