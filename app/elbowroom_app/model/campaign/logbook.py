"""What was entered about the runs of one design."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from elbowroom.problem.tables.table import Cell
from elbowroom_app.model.document import Document

Cells = Mapping[str, Mapping[int, Cell]]
"""By the name of a run sheet's column, and then by the design's row."""


@dataclass(frozen=True)
class Logbook:
    """`cells` are the results, and any setting, block or order that differed from the plan.

    `left_out` says for a row whether it is, since a run of an earlier stage can be taken back.
    `document` is the design's problem under the names that its parts have been given since, and
    with the responses' terms. It is None until it differs.
    """

    cells: Cells = field(default_factory=dict)
    left_out: Mapping[int, bool] = field(default_factory=dict)
    document: Document | None = None

    @property
    def rows(self) -> frozenset[int]:
        """Those about which anything was entered, other than their place in the order."""
        columns = [cells for name, cells in self.cells.items() if name != "order"]
        return frozenset(self.left_out).union(*columns)
