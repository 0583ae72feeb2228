"""What the Study view says about a study. It knows no Qt."""

from __future__ import annotations

from collections import Counter

from elbowroom import StudyResults
from elbowroom.studies.outcome import DONE, FAILED, NO_DESIGN, REFUSED

_ENDINGS = {DONE: "with a design", NO_DESIGN: "with none", REFUSED: "refused", FAILED: "failed"}


def standing(results: StudyResults, workers: int) -> str:
    """How the cells have ended, and how long the others may take."""
    counts = Counter(outcome.status for outcome in results.outcomes.values())
    parts = [f"{counts[status]:,} {text}" for status, text in _ENDINGS.items() if counts[status]]
    limits = [cell.time_limit for cell in results.pending]
    if limits and all(limits):
        seconds = sum(filter(None, limits)) / min(workers, len(limits))
        parts.append(f"about {duration(seconds)} to go")
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def placeholder(results: StudyResults | None, is_running: bool) -> str:
    """What stands in the place of a plot with nothing in it."""
    if results is None:
        return "Set up a problem in the editor, or choose one of the thesis's studies above."
    if results.outcomes:
        return "This plot has no design to show" + (" yet." if results.pending else ".")
    if is_running:
        return "The first cells are running. A solver's first use takes up to half a minute more."
    return (
        "Tick the settings to vary and the methods to compare, and press Run.\n"
        "Then click any cell, here or in the table, to open its design."
    )


def usual_kind(results: StudyResults) -> str:
    """The plot that says most about a study of this shape."""
    study = results.study
    varied = sum(len(values) > 1 for values in study.vary.values())
    if study.random is not None:
        return "box-seconds" if varied else "efficiency"
    if varied > 1 and len(study.methods) > 1:
        return "winner"
    return "curve" if varied else "trace"
