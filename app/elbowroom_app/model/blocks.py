"""Changes to a document's blocks and their layers.

A layer is named by its key: `FIRST` for the days, and `(*LAYERS, k)` for a further one.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard

from elbowroom_app.model.document import LAYERS, Changes, Document, Key

FIRST, CENTRE_RUNS = ("blocks",), ("design", "centre_runs")
FIRST_NAME = "block"

_SIZES = ("max_size", "sizes", "count")
_USUAL_NAMES = {"nested": ("batch", "tray", "plate"), "crossed": ("operator", "machine", "site")}


def layer_keys(document: Document) -> list[Key]:
    further: list[Key] = [(*LAYERS, k) for k in range(len(document.get(LAYERS, ())))]
    return [] if document.get(FIRST) is None else [FIRST, *further]


def layer_words(document: Document) -> dict[str, str]:
    """What the forms call each layer, by its name in the problem."""
    names = [layer.get("name") for layer in document.get(LAYERS, ())]
    words = {FIRST_NAME: "day"} | {name: name for name in names if isinstance(name, str)}
    return {} if document.get(FIRST) is None else words


def rules_per(document: Document, name: object) -> list[Key]:
    """The keys by which rules hold within each block of the layer with this name."""
    keys: list[Key] = [("quotas", k, "per") for k in range(len(document.get(("quotas",), ())))]
    return [key for key in (*keys, ("privacy", "per")) if name and document.get(key) == name]


def sized(document: Document, key: str, value: Any) -> Changes:
    """One way to size the blocks takes the others' place. With none left, there are no blocks."""
    old = document.get(FIRST, {})
    rest = {name: x for name, x in old.items() if name not in _SIZES}
    if value is not None:
        return {FIRST: {key: value} | rest}
    if ("count" in old) != (key == "count"):
        return {}
    rules = [rule for name in layer_words(document) for rule in rules_per(document, name)]
    return dict.fromkeys([FIRST, *rules])


def with_effects(layer: Key, effects: str) -> Changes:
    if effects == "random":
        return {(*layer, "effects"): None}
    return {(*layer, "effects"): effects, (*layer, "variance_ratio"): None}


def hardening(document: Document, layer: Key, name: str, is_hard: bool) -> Changes:
    """A factor is hard to change in one layer at most."""
    changes: dict[Key, Any] = {}
    for key in layer_keys(document):
        names = [x for x in document.get((*key, "hard"), ()) if x != name]
        if is_hard and key == layer:
            names.append(name)
        changes[*key, "hard"] = names or None
    return changes


def with_factors(document: Document, factors: Sequence[dict[str, Any]]) -> Changes:
    """A factor that is gone is no longer hard to change."""
    keys, names = [(*key, "hard") for key in layer_keys(document)], [x.get("name") for x in factors]
    return {key: [x for x in document.get(key, ()) if x in names] or None for key in keys}


def kind_of(layer: Mapping[str, Any]) -> str:
    return "crossed" if "crossed" in layer else "nested"


def leading_nested(document: Document) -> int:
    """How many further layers lie each within the last, from the days down."""
    layers = document.get(LAYERS, ())
    return len(list(itertools.takewhile(lambda layer: kind_of(layer) == "nested", layers)))


def with_layer(document: Document, kind: str) -> Changes:
    """One more, "nested" in the smallest group within a day, or "crossed" with the days."""
    layers = list(document.get(LAYERS, ()))
    taken = [part.get("name") for part in (*layers, *document.get(("factors",), ()))]
    names = itertools.chain(_USUAL_NAMES[kind], (f"group{k}" for k in itertools.count(1)))
    layer = {"name": next(name for name in names if name not in taken), kind: 2}
    layers.insert(leading_nested(document) if kind == "nested" else len(layers), layer)
    return {LAYERS: layers}


def without_layer(document: Document, k: int) -> Changes:
    """A rule that held within each of its blocks then holds over all the runs."""
    layers = list(document.get(LAYERS))
    name, changes = layers.pop(k).get("name"), dict[Key, Any]({LAYERS: layers or None})
    if isinstance(name, str) and name not in layer_words(document.changed(changes)):
        changes |= dict.fromkeys(rules_per(document, name))
    return changes


def runs_step(blocks: Mapping[str, Any]) -> int:
    """Multiples of so many runs fill these blocks, and those of every layer, equally."""
    sizes = [blocks.get("count"), *(x.get(kind_of(x)) for x in blocks.get("layers", ()))]
    if "max_size" in blocks:
        sizes = [blocks["max_size"]]
    return math.prod(size for size in sizes if _is_count(size))


def days_of(document: Document) -> int | None:
    """The number of blocks in the first layer, if no runs are done and the document says it."""
    sizes, count, most = (document.get((*FIRST, key)) for key in ("sizes", "count", "max_size"))
    runs = document.get(("design", "runs"))
    if isinstance(sizes, list):
        return len(sizes)
    if _is_count(most) and _is_count(runs):
        return math.ceil(runs / most)
    return count if _is_count(count) else None


def why_no_daily_centre(document: Document) -> str:
    """Empty if as many centre runs as there are days give each day one."""
    if document.get((*FIRST, "hard")):
        return "not with a hard factor"
    if document.get(("design", "existing")) is not None:
        return "give their total under Runs"
    return ""


def has_daily_centre(document: Document) -> bool:
    days = days_of(document)
    return bool(days and document.get(CENTRE_RUNS) == days and not why_no_daily_centre(document))


def keeping_daily_centre(old: Document, new: Document) -> Document:
    """If each day had a centre run, it still has when the number of days has changed."""
    days = days_of(new)
    is_kept = has_daily_centre(old) and new.get(CENTRE_RUNS) == old.get(CENTRE_RUNS)
    return new.changed({CENTRE_RUNS: days}) if is_kept and days and days != days_of(old) else new


def _is_count(value: object) -> TypeGuard[int]:
    return isinstance(value, int) and value > 0
