"""Changes to a document's blocks, and the blocks that a table of runs has."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from elbowroom import Table
from elbowroom.editing import facts
from elbowroom.problem.blocks.columns import block_headings
from elbowroom.problem.tables.table import same_text
from elbowroom_app.model.document import Changes, Document

HARD = ("blocks", "hard")

_SIZES = ("max_size", "sizes", "count")


def sized(document: Document, key: str, value: Any) -> Changes:
    """One way to size the blocks takes the others' place. With none left, there are no blocks."""
    old = document.get(("blocks",), {})
    rest = {name: x for name, x in old.items() if name not in _SIZES}
    if value is not None:
        return {("blocks",): {key: value} | rest}
    is_other = ("count" in old) != (key == "count")
    return {} if is_other else {("blocks",): None}


def with_effects(_: Document, effects: str) -> Changes:
    if effects == "random":
        return {("blocks", "effects"): None}
    return {("blocks", "effects"): effects, ("blocks", "variance_ratio"): None}


def hardening(document: Document, name: str, is_hard: bool) -> Changes:
    others = [x for x in document.get(HARD, ()) if x != name]
    return {HARD: [*others, name] if is_hard else others or None}


def with_factors(document: Document, factors: Sequence[dict[str, Any]]) -> Changes:
    """A factor that is gone is no longer hard to change."""
    hard, names = document.get(HARD), [factor.get("name") for factor in factors]
    return {HARD: [name for name in hard if name in names] or None} if hard else {}


def runs_step(blocks: Mapping[str, Any]) -> int:
    """Multiples of so many runs fill these blocks, and those of every layer, equally."""
    sizes = [blocks.get("count")] + [count_of(layer) for layer in blocks.get("layers", ())]
    if "max_size" in blocks:
        sizes = [blocks["max_size"]]
    return math.prod(size for size in sizes if isinstance(size, int) and size > 0)


def count_of(layer: Mapping[str, Any]) -> Any:
    return layer.get("nested", layer.get("crossed"))


def is_block_column(name: str) -> bool:
    return bool(block_headings([name]))


def of_runs(table: Table, factors: Sequence[dict[str, Any]], more: int) -> dict[str, Any]:
    """The section for runs with a column of blocks that is no factor. Raises ProblemError.

    Factors that never change within a block are hard, and `more` runs come in blocks no larger.
    """
    names = [factor["name"] for factor in factors]
    if same_text("block", names):  # A problem in blocks cannot have a factor of this name.
        return {}
    sizes, hard = facts.blocks_in(table, names)
    if len(sizes) < 2:  # Minitab gives a design with no blocks a column Blocks, with 1 throughout.
        return {}
    blocks: dict[str, Any] = {"max_size": max(sizes)} if more else {"sizes": sizes}
    return {"blocks": blocks | ({"hard": hard} if hard else {})}
