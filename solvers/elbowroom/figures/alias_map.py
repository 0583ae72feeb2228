"""A colour map of the alias matrix: the model's terms against those that it leaves out."""

from __future__ import annotations

import textwrap

import numpy as np

from elbowroom.analysis.diagnostics import Estimates
from elbowroom.arrays import Floats
from elbowroom.figures.charts import add_signed_cells
from elbowroom.figures.marks import Figure, Panel
from elbowroom.figures.scale import Scale
from elbowroom.figures.terms import term_words

_MOST_ROW_NAMES = 45
_LETTERS_ACROSS = 80  # The columns' labels share about so many.


def alias_map(estimates: Estimates) -> Figure:
    """A constant has no row. Where there is nothing to draw, the figure's note says why."""
    if estimates.aliases is None:
        return Figure(note="Aliasing needs a model that is linear, with at most 100 main effects.")
    if not estimates.left_out:
        return Figure(note="The model leaves out no main effect, pair or square.")
    tested = np.flatnonzero(np.isfinite(estimates.change_errors))
    if not len(tested):
        return Figure(note="The model has only a constant.")
    values, others = estimates.aliases[tested], [term_words(x) for x in estimates.left_out]
    names, (height, width) = [term_words(estimates.terms[k]) for k in tested], values.shape

    def tip(place: Floats) -> str:
        a, b = np.clip([height - place[1], place[0]], 0, [height - 1, width - 1]).astype(int)
        return f"{names[a]}\nis aliased {values[a, b]:z.2f} with\n{others[b]}"

    rows = [
        (height - k - 0.5, textwrap.shorten(name, 48, placeholder="…"))
        for k, name in enumerate(names)
    ]
    columns = [(k + 0.5, name) for k, name in enumerate(others)]
    every = width * (max(map(len, others)) + 2) // _LETTERS_ACROSS + 1
    corners = np.array([[0.0, 0], [width, height]])
    panel = Panel(
        corners,
        across=Scale("Terms that the model leaves out", labels=tuple(columns[every // 2 :: every])),
        up=Scale(labels=tuple(rows[:: (height - 1) // _MOST_ROW_NAMES + 1])),
        tip=tip,
    )
    add_signed_cells(panel, values, corners)
    return Figure([panel], title="Aliasing with the terms that the model leaves out")
