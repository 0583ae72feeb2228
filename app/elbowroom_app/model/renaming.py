"""Renaming a factor in everything that names it."""

from __future__ import annotations

import re
from typing import Any

from elbowroom import Table
from elbowroom.doors.editing import quote
from elbowroom.doors.files import matches
from elbowroom_app.model.document import TABLE_KEYS, Changes, Document, Key, place_of

_NAME = re.compile(r"`([^`]*)`|(?<![\w.])([^\W\d]\w*)\b(?!\s*\()")


def renaming(document: Document, k: int, new: str | None) -> Changes:
    names = [factor.get("name") for factor in document.get(("factors",))]
    old, changes = names[k], dict[Key, Any]({("factors", k, "name"): new})
    if not (new and isinstance(old, str)) or new in names or names.count(old) > 1 or "`" in new:
        return changes

    def respelt(found: re.Match[str]) -> str:
        name = found[1] or found[2] or ""
        if name != old and (name in names or not name.startswith(f"{old}=")):
            return found[0]
        return quote(new + name[len(old) :])

    def rewritten(value: Any) -> Any:
        if isinstance(value, list):
            return [rewritten(item) for item in value]
        if isinstance(value, dict):
            return {new if name == old else name: item for name, item in value.items()}
        if isinstance(value, str):
            return new if value == old else _NAME.sub(respelt, value)
        return value

    keys: list[Key] = [("region", "constraints")]
    keys += [("model", key) for key in ("terms", "mean", "predictor")]
    keys += [("privacy", key) for key in ("delta", "by", "factors", "scale")]
    for name, part in (("costs", "per_run"), ("quotas", "where"), ("quotas", "by")):
        keys += [(name, row, part) for row in range(len(document.get((name,), ())))]
    changes |= {key: rewritten(document.get(key)) for key in keys if document.get(key) is not None}
    for key in TABLE_KEYS:
        table = document.get(key) and Table.of(place_of(key), document.get(key))
        if table and matches(old, table.header) and not matches(new, table.header):
            header = list(table.header)
            header[matches(old, header)[0]] = new
            changes[key] = Table(header, table.columns, decimal=table.decimal)
    return changes
