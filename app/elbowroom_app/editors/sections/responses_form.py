"""The section of the responses: what is measured, and what is wanted of it."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import Edit, Field, choice, line
from elbowroom_app.editors.list_section import Column, ListSection
from elbowroom_app.model.document import RESPONSES, Changes, Document, Key
from elbowroom_app.model.renaming import renaming_response

_GOALS = {"": "Only fit", "maximise": "Maximise", "minimise": "Minimise", "target": "On target"}


def _has_target(document: Document) -> bool:
    return any(response.get("goal") == "target" for response in document.get(RESPONSES, ()))


_COLUMNS = [
    Column("Name", 12, "Something that you measure in each run", most_letters=20),
    Column("Unit", 4, "For the run sheet and the plots", most_letters=9),
    Column("Goal", 13, "What the best settings should do to it"),
    Column("Target", 5, "The value to aim at", applies=_has_target),
]
_DETAILS: dict[str, tuple[str, notation.Reader, str, str]] = {
    "low": ("Low limit", notation.number, "lowest seen", "Lower is useless, or else no better"),
    "high": ("High limit", notation.number, "highest seen", "Higher is no better, or else useless"),
    "importance": ("Importance", notation.number, "1", "Its weight beside the other responses"),
    "transform": ("Transform", notation.number, "none", "log, sqrt, or a Box-Cox power"),
    "trials": ("Out of", notation.text, "not a count", "The column with the number of trials"),
    "terms": ("Terms", notation.texts, "the model's", "Its own terms, as ticked under Results"),
}


class ResponseSection(ListSection):
    """A response's further settings do not fit in its row, so each has a line below the table."""

    def __init__(self, edit: Edit) -> None:
        super().__init__("Responses", "responses", edit, _COLUMNS, self._fields, new_response)
        self._detailed = 0

    def display(self, document: Document) -> None:
        while self._detailed < len(document.get(RESPONSES, ())):
            self._add_details(self._detailed)
            self._detailed += 1
        for field, *_ in self._rows:
            name = document.get((*field.key[:2], "name")) or "the response"
            caption = _DETAILS[str(field.key[2])][0]
            if len(document.get(RESPONSES, ())) > 1:
                caption = f"{name}: {caption.lower()}"
            field.widget.setAccessibleName(caption)
            self.form.labelForField(field.widget).setProperty("text", caption)
        super().display(document)

    def arrange(self) -> None:
        super().arrange()
        super(ListSection, self).arrange()

    @property
    def fields(self) -> list[Field]:
        return [*super().fields, *(each.field for each in self._rows)]

    def with_rows(self, rows: list[dict[str, Any]]) -> Changes:
        return {RESPONSES: rows or None}

    def _fields(self, k: int) -> list[Field]:
        own: Key = (*RESPONSES, k)

        def rename(document: Document, new: str | None) -> Changes:
            names = [response.get("name") for response in document.get(RESPONSES)]
            if not new or new in names or not names[k] or names.count(names[k]) > 1:
                return {(*own, "name"): new}
            return renaming_response(document, names[k], new)

        def aim(_: Document, goal: str) -> Changes:
            unused = {"": ("low", "high", "target"), "target": ()}.get(goal, ("target",))
            return {(*own, "goal"): goal or None, **{(*own, key): None for key in unused}}

        return [
            line(self._edit, "Response name", (*own, "name"), notation.text, "", rename),
            line(self._edit, "Response unit", (*own, "unit"), notation.text),
            choice(self._edit, "Goal", (*own, "goal"), _GOALS, aim),
            line(self._edit, "Target", (*own, "target"), notation.number),
        ]

    def _add_details(self, k: int) -> None:
        def has(*keys: str) -> Callable[[Document], object]:
            return lambda document: document.get((*RESPONSES, k, *keys)) is not None

        for key, (caption, read, hint, tip) in _DETAILS.items():
            field = line(self._edit, caption, (*RESPONSES, k, key), read, hint)
            applies = has("goal") if key in ("low", "high", "importance") else has()
            self.add(field, tip, applies, is_expert=True)


def new_response(document: Document) -> dict[str, Any]:
    """One to maximise, which is the usual case."""
    taken = {response.get("name") for response in document.get(RESPONSES, ())}
    names = itertools.chain(["response"], (f"response{k}" for k in itertools.count(2)))
    return {"name": next(name for name in names if name not in taken), "goal": "maximise"}
