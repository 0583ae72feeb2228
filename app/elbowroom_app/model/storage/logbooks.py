"""A design's results, as the project file has them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from elbowroom.problem.tables.table import Cell
from elbowroom_app.model.campaign.logbook import Logbook
from elbowroom_app.model.campaign.worksheet import Worksheet
from elbowroom_app.model.document import Document
from elbowroom_app.model.entry import Entry


def stored(log: Logbook, tables_of: Callable[[Document], dict[str, Any]]) -> dict[str, Any]:
    return {
        "cells": {name: sorted(cells.items()) for name, cells in log.cells.items()},
        "left_out": sorted(log.left_out.items()),
        "problem": None if log.document is None else tables_of(log.document),
    }


def read(
    given: dict[str, Any], entry: Entry, document_of: Callable[[dict[str, Any]], Document]
) -> Logbook:
    """Raises what damage does: ValueError, TypeError or LookupError."""
    log = Logbook(
        {name: {int(row): _cell(x) for row, x in cells} for name, cells in given["cells"].items()},
        {int(row): bool(is_out) for row, is_out in given["left_out"]},
        None if given["problem"] is None else document_of(given["problem"]),
    )
    if not log.rows <= set(range(len(entry.design))):
        raise ValueError(f"design {entry.number} has results for runs that it lacks")
    if log.rows:
        Worksheet(replace(entry, log=log), ())  # It fails if the names do not suit the design.
    return log


def _cell(given: Any) -> Cell:
    if isinstance(given, str):
        return given
    if not math.isfinite(given):
        raise ValueError(f"a result is {given}")
    return float(given)
