"""The tables, plots and run sheets that the command line writes beside a study's cells."""

from __future__ import annotations

import re
from pathlib import Path

from elbowroom.files.disk import write_atomically
from elbowroom.studies.drawing import OPENING, Drawing
from elbowroom.studies.outcome import DONE
from elbowroom.studies.plots import plots_of
from elbowroom.studies.results import StudyResults, write_rows

MOST_PLOTS = 300
"""Of each kind."""


def save_outputs(results: StudyResults, *, designs: bool = False) -> list[str]:
    """Write into the results' folder, and return notices. Raises OSError."""
    folder = results.folder
    results.to_csv(folder / "results.csv")
    write_rows(folder / "summary.csv", results.summary())
    if designs:
        (folder / "designs").mkdir(exist_ok=True)
        for cell in results.study.cells:
            if results.status(cell) == DONE:
                results.result(cell).to_csv(folder / "designs" / f"{cell.key}.csv")
    return _save_plots(results, folder / "plots")


def file_name(*words: str) -> str:
    """Words as a name that any file system takes."""
    return re.sub(r"[^a-z0-9.+]+", "-", " ".join(x[:100] for x in words).lower()).strip("-.")


def _save_plots(results: StudyResults, folder: Path) -> list[str]:
    folder.mkdir(exist_ok=True)
    written, counts = set[str](), dict[str, int]()
    for plot in plots_of(results):
        counts[plot.kind] = counts.get(plot.kind, 0) + 1
        if counts[plot.kind] <= MOST_PLOTS and not (chart := plot.make()).is_empty:
            name = file_name(plot.kind, plot.view)
            name += f"_{counts[plot.kind]}" * (name in written)
            write_atomically(folder / f"{name}.svg", Drawing(chart).svg)
            written.add(name)
    for path in folder.glob("*.svg"):  # Our plots of an earlier form of the study would mislead.
        if path.stem not in written and path.read_bytes().startswith(OPENING.encode()):
            path.unlink()
    return [
        f"Only {MOST_PLOTS} of the {count:,} {kind} plots were written. The window shows them all."
        for kind, count in counts.items()
        if count > MOST_PLOTS
    ]
