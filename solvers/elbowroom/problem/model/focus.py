"""The terms of interest, to which D and A can be confined."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from elbowroom.arrays import Floats
from elbowroom.problem.faults import Faults, nearest
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.parts import Model
from elbowroom.problem.region.region import Region

PLACE = "design.focus"


class Focus(NamedTuple):
    """The positions of the `terms` of interest, and the model of the `others` alone.

    Only a search for whole runs needs the second.
    """

    terms: tuple[int, ...]
    others: Regressors | None = None


def read_focus(
    stated: Sequence[str],
    model: Model,
    whole: Regressors,
    region: Region,
    earlier: Floats,
    faults: Faults,
) -> Focus | None:
    """None if it is at fault or names every term. A categorical term means all its effects."""
    before = len(faults)
    if not faults.items(PLACE, stated, "names of terms", at_least=1):
        return None
    names, chosen = whole.names, set[int]()
    for k, text in enumerate(stated, 1):
        if faults.text(f"{PLACE}[{k}]", text):
            found = {j for j, name in enumerate(names) if spelling(text) in _spellings(name)}
            if not found:
                faults.add(f"{PLACE}[{k}]", f'the model has no "{text}"', nearest(text, names))
            chosen |= found
    if len(faults) > before or len(chosen) == len(names):
        return None
    terms = [(names[j], node) for j, node in enumerate(whole.unweighted) if j not in chosen]
    others = Regressors(model, terms, whole.root_weight, region, earlier)
    return Focus(tuple(sorted(chosen)), others)


def _spellings(name: str) -> tuple[str, str]:
    return spelling(name), spelling(name.partition("[")[0] if name.endswith("]") else name)


def spelling(text: str) -> str:
    """Without spaces and backticks, and with the factors of a plain product in order."""
    text = "".join(text.replace("`", "").replace("**", "^").replace("²", "^2").split())
    return text if set(text) & set("+-/([") else "*".join(sorted(text.replace("×", "*").split("*")))
