"""Opening a stored result whose problem an earlier release let pass, and this one refuses."""

from __future__ import annotations

import copy
from collections.abc import Iterator

from elbowroom import ProblemError, Table
from elbowroom.problem.blocks.columns import block_headings
from elbowroom.problem.tables.numerals import is_error
from elbowroom.problem.tables.table import as_text, matches
from elbowroom_app.model.document import EXISTING, TABLE_KEYS, Document


def as_it_was_solved(document: Document) -> tuple[Document, list[str]]:
    """`document` if it is valid. Otherwise a valid one for its design, and a remark that says so.

    Raises ProblemError if there is none.
    """
    if document.problem is not None:
        return document, []
    for earlier, how in _earlier_readings(document):
        if earlier.problem is not None:
            return earlier, [f"Its problem is now refused: {document.faults[0]} It is shown {how}."]
    raise ProblemError(document.faults)


def _earlier_readings(document: Document) -> Iterator[tuple[Document, str]]:
    if isinstance(done := document.get(EXISTING), Table):
        # Only a column named block used to give the blocks.
        own = [done.header[k] for k in matches("block", done.header)]
        unread = set(block_headings(done.header)) - set(own)
        renamed = copy.copy(done)
        renamed.header = tuple(f"{x} of the table" if x in unread else x for x in done.header)
        yield document.changed({EXISTING: renamed}), "without the earlier runs' own blocks"

    tables = {key: x for key in TABLE_KEYS if isinstance(x := document.get(key), Table)}
    labelled = {key: _with_errors_as_labels(table) for key, table in tables.items()}
    yield document.changed(labelled), "with its tables' errors as labels"

    # A step in a cost could be missed, so that earlier runs seemed to leave some of the budget.
    yield document.changed({("costs",): None}), "without its costs"


def _with_errors_as_labels(table: Table) -> Table:
    labelled = copy.copy(table)
    labelled.columns = tuple(
        tuple(f"error {cell}" if is_error(as_text(cell)) else cell for cell in column)
        for column in table.columns
    )
    return labelled
