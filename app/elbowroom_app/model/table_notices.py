"""Tables that remember which of their columns the window took for categories."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

from elbowroom import Table
from elbowroom.problem.tables.categories import category_notices
from elbowroom_app.model.document import Changes, Document, Key
from elbowroom_app.model.starts import with_table


def noted(table: Table, factors: Sequence[dict[str, Any]]) -> Table:
    """The table, with a notice for each of these factors of its own that has categories."""
    table = copy.copy(table)
    for factor in factors:
        if "categories" in factor:
            table.notices += tuple(category_notices(factor["name"], factor["categories"]))
    return table


def with_noted_table(document: Document, key: Key, table: Table) -> Changes:
    """As `with_table`, for a table that may bring its own factors."""
    changes = with_table(document, key, table)
    return {**changes, key: noted(table, changes.get(("factors",), ()))}
