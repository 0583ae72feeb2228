"""A factor, a layer or a response that is renamed takes its results along."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from elbowroom_app.model.document import LAYERS, RESPONSES, Document, Key
from elbowroom_app.model.entry import Entry
from elbowroom_app.model.project import Project
from elbowroom_app.model.renaming import renaming, renaming_layer, renaming_response

_FACTORS = ("factors",)


def followed(before: Document, project: Project) -> Project:
    """The project after an edit of the problem that was `before`, with every logbook in step."""
    entries = project.entries
    for key in (_FACTORS, LAYERS, RESPONSES):
        old, new = before.get(key, ()), project.document.get(key, ())
        for k in range(len(new) if len(old) == len(new) else 0):
            name = new[k].get("name")
            is_renamed = name != old[k].get("name") and _bare(old[k]) == _bare(new[k])
            is_usable = isinstance(name, str) and "`" not in name
            if is_renamed and is_usable and _names(project.document, key).count(name) == 1:
                entries = tuple(_renamed(x, key, k, _names(before, key), name) for x in entries)
    return project if entries == project.entries else replace(project, entries=entries)


def _bare(table: dict[str, Any]) -> dict[str, Any]:
    """One that differs in more than its labels has been replaced, not renamed."""
    return {key: x for key, x in table.items() if key not in ("name", "unit", "terms")}


def _names(document: Document, key: Key) -> list[Any]:
    return [table.get("name") for table in document.get(key, ())]


def _renamed(entry: Entry, key: Key, k: int, before: list[Any], new: str) -> Entry:
    document, old = entry.logged_document, before[k]
    own = _names(document, key)
    others = [x for each in {_FACTORS, LAYERS, RESPONSES} - {key} for x in _names(document, each)]
    if not old or old in others or before.count(old) > 1:
        # The name was at fault for a while, and the logbook still has the one before that.
        old = own[k] if len(own) == len(before) and own[k] not in before else None
    if old is None or new in (*own, *others, *entry.log.cells, "run", "order", "block"):
        return entry
    if key == RESPONSES:
        changes = renaming_response(document, old, new)
    elif old in own:
        changes = (renaming if key == _FACTORS else renaming_layer)(document, own.index(old), new)
    else:
        return entry
    cells = {new if name == old else name: x for name, x in entry.log.cells.items()}
    return replace(entry, log=replace(entry.log, cells=cells, document=document.changed(changes)))
