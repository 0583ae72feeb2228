"""The points of a map file, as a table of runs or of candidates."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from elbowroom.errors import refusal
from elbowroom.files.maps.drawing import Drawing
from elbowroom.files.maps.placing import placed
from elbowroom.files.maps.reading import read_map
from elbowroom.problem.tables.located import DEGREE_COLUMNS, PAIRS, is_degree_heading
from elbowroom.problem.tables.table import Cell, Table, same_text

_MOST_COLUMNS, _MOST_CELLS = 1000, 20_000_000


def read_points(path: Path) -> Table | None:
    """A row for each point, with its attributes; or None if the file is no map.

    Its place is under longitude and latitude, or if the file names no system, under x and y.
    Raises ProblemError.
    """
    drawing = Drawing(os.fspath(path), for_points=True)
    if not read_map(path, drawing):
        return None
    shapes, system, are_degrees, _ = placed(drawing, None, None)
    places = np.vstack([shape[0] for shape in shapes])
    names = DEGREE_COLUMNS if system or are_degrees else PAIRS[0]
    if system is not None:
        link = system.link_at(places[0])
        places = link.to_wgs_84(places)
        drawing.notices += [link.doubt] if link.doubt else []
    headings = [
        heading
        for heading in dict.fromkeys(key for feature in drawing.features for key in feature.cells)
        if not same_text(heading, names) and not (names != PAIRS[0] and is_degree_heading(heading))
    ]
    if len(headings) > _MOST_COLUMNS or len(headings) * len(places) > _MOST_CELLS:
        raise refusal(drawing.place, "its points have too many attributes", "Remove some.")
    columns = [[_cell(x.cells.get(heading)) for x in drawing.features] for heading in headings]
    if drawing.others:
        drawing.notices.append("Only its points were read.")
    notices = [f"{path.name}: {notice}" for notice in drawing.notices]
    return Table(
        [*names, *headings], [*places.T.tolist(), *columns], path=path.resolve(), notices=notices
    )


def _cell(value: Any) -> Cell:
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    return "" if value is None else str(value)
