"""The rings in a table with a row for each corner."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from elbowroom.errors import refusal
from elbowroom.files.maps.drawing import Drawing
from elbowroom.files.tables import load_plain_table
from elbowroom.problem.faults import listing
from elbowroom.problem.region.systems import WGS_84
from elbowroom.problem.tables.headings import name_and_unit
from elbowroom.problem.tables.located import LATITUDES, LONGITUDES, PAIRS, degree_columns
from elbowroom.problem.tables.table import matches, plain

_LABELS = ("part", "ring")


def read_corner_table(path: Path, factors: Sequence[str], drawing: Drawing) -> None:
    """A new ring starts wherever a column `part` or `ring` changes."""
    pairs, place = [tuple(factors), *PAIRS], drawing.place
    table = load_plain_table(path, [*itertools.chain(*pairs), *LONGITUDES, *LATITUDES])
    found = [x for x in pairs if len(x) == 2 and all(matches(name, table.header) for name in x)]
    degrees = degree_columns(table, ())
    if not (found or degrees):
        header = listing([x[:30] for x in table.header if x][:8])
        message = f"it has no polygon, and no columns of corners among {header}"
        cure = f"Name them {listing(factors)}, x and y, or longitude and latitude."
        raise refusal(place, message, cure)
    names, system = degrees or found[0], WGS_84 if degrees else ""
    corners = np.column_stack([table.numbers(place, name) for name in names])
    if not degrees:
        units = {name_and_unit(table.header[matches(x, table.header)[0]])[1] for x in names}
        if len(units) > 1:
            raise refusal(place, f"{listing(names)} have different units", "Give both in one.")
        unit = units.pop()
        if unit.lower() in ("°", "deg", "degree", "degrees"):
            system = WGS_84
        else:
            drawing.is_plane, drawing.unit = bool(unit) or names == pairs[0], unit
    labels = [table.texts(place, name) for name in _LABELS if matches(name, table.header)]
    groups = itertools.groupby(range(len(table)), lambda row: [plain(x[row]) for x in labels])
    drawn = []
    for rows in (list(group) for _, group in groups):
        if len(rows) < 3:
            where = table.cell_place(place, rows[0], names[0])
            cure = "Keep a ring's rows together, and spell its name alike."
            raise refusal(where, "the ring that starts here has under three corners", cure)
        drawn.append(corners[rows].tolist())
    if not drawn:
        raise refusal(place, "it has no corners", "Give a header, and a row for each corner.")
    drawing.add_polygon(drawn, {}, system, in_any_order=True)
