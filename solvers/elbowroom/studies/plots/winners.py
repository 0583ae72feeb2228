"""The winner's map: which method does best at each mix of two settings (figures 3.17, 3.18)."""

from __future__ import annotations

import math
from collections.abc import Sequence

from elbowroom.studies.outcome import DONE, FAILED
from elbowroom.studies.plots.chart import NEUTRAL, Chart, Key, Mark, Point, listed_axis
from elbowroom.studies.plots.slices import Entry, Slice
from elbowroom.studies.results import PENDING, is_larger_better, ratio

TIE = 1e-6
"""A lead smaller than this share of the value counts as none."""


def winners(part: Slice, names: Sequence[str], rivals: Sequence[str]) -> Chart:
    """A place stays empty until every rival's cells there have ended without failing."""
    x, across = part.axis(names[0])
    y, up = part.axis(names[1]) if len(names) > 1 else (listed_axis("", [""]), {})
    who = " against ".join(rivals) if len(rivals) == 2 else "The best method"
    legend = [Key(name, part.methods.index(name)) for name in rivals]
    legend += [
        Key("lead of 0.01%", NEUTRAL, size=_radius(1e-4)),
        Key("of 1%", NEUTRAL, size=_radius(0.01)),
        Key("tie", NEUTRAL, "ring", 4),
        Key("the only design", NEUTRAL, "triangle"),
        Key("no design", NEUTRAL, "plus"),
    ]
    chart = Chart(part.titled(who), x, y, legend=legend)
    for place in part.split(names):
        entries = [entry for entry in place.entries if entry.cell.method in rivals]
        if not any(entry.row["status"] in (PENDING, FAILED) for entry in entries):
            at = across[place.fixed[names[0]]], up.get(place.fixed[names[-1]], 0)
            chart.marks.append(_verdict(at, entries, part.methods))
    return chart


def _verdict(at: Point, entries: Sequence[Entry], methods: Sequence[str]) -> Mark:
    """Each method is judged by its median seed, or the better of the middle two."""
    sense = -1 if is_larger_better(entries[0].cell) else 1

    def loss(entry: Entry) -> float:
        return sense * entry.row["value"] if entry.row["status"] == DONE else math.inf

    ranked = (sorted((x for x in entries if x.cell.method == name), key=loss) for name in methods)
    first, second, *_ = sorted((x[(len(x) - 1) // 2] for x in ranked if x), key=loss)
    winner, colour = first.cell, methods.index(first.cell.method)
    if first.row["status"] != DONE:
        return Mark(at, NEUTRAL, "plus", 5, None, f"{winner.variant}: no design")
    if second.row["status"] != DONE:
        return Mark(at, colour, "triangle", 6, winner, "the only design")
    lead = 1 - ratio(first.row["value"], second.row["value"])
    if lead < TIE:
        return Mark(at, NEUTRAL, "ring", 4, winner, f"a tie with {second.cell.method}")
    remark = f"{100 * lead:.2g}% ahead of {second.cell.method}"
    return Mark(at, colour, "circle", _radius(lead), winner, remark)


def _radius(lead: float) -> float:
    """Leads run from millionths to tenths, so the radius follows their logarithm."""
    return 2 + 0.35 * math.log10(lead / TIE) ** 2
