"""Words for the aliasing of a model's terms with those that it leaves out."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.figures.terms import term_words

if TYPE_CHECKING:
    from elbowroom.analysis.diagnostics import Estimates

MEANING = (
    "If a term that the model leaves out (a column) is real, this share of it shows up in a term "
    "of the model (a row). The fainter, the better."
)
_NEGLIGIBLE = 0.005


def _sizes(estimates: Estimates) -> Floats | None:
    """The aliases' sizes, or None if nothing is left out. A constant's bias misleads nobody."""
    if estimates.aliases is None or not estimates.left_out:
        return None
    sizes = np.where(np.isnan(estimates.change_errors)[:, None], 0, np.abs(estimates.aliases))
    return np.where(sizes < _NEGLIGIBLE, 0, sizes.round(9))


def largest(estimates: Estimates) -> float | None:
    sizes = _sizes(estimates)
    return None if sizes is None else float(sizes.max())


def cells(estimates: Estimates) -> list[str]:
    """For each term, the one left out that it is most aliased with."""
    sizes = _sizes(estimates)
    assert sizes is not None
    return [
        f"{term_words(estimates.left_out[row.argmax()])}: {row.max():.2f}" if row.any() else "–"
        for row in sizes
    ]


def words(estimates: Estimates) -> list[str]:
    """A sentence on the worst alias, if any term is left out."""
    if (sizes := _sizes(estimates)) is None:
        return []
    if not sizes.any():
        return ["No effect is aliased with a pair or a square that the model leaves out."]
    term, other = np.unravel_index(sizes.argmax(), sizes.shape)
    return [
        f"{term_words(estimates.terms[term])} is aliased {sizes.max():.2f} with "
        f"{term_words(estimates.left_out[other])}, which the model leaves out. "
        "No effect has a larger alias."
    ]
