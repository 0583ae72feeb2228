"""The tables, plots and run sheets that the command line writes beside a study's cells."""

from __future__ import annotations

import re
from pathlib import Path

from elbowroom.figures.saving import CREATOR, save_figure
from elbowroom.studies.outcome import DONE
from elbowroom.studies.plots.drawing import SIZE, figure_of
from elbowroom.studies.plots.plots import plots_of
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
            save_figure(figure_of(chart), folder / f"{name}.svg", size=SIZE)
            written.add(name)
    for path in folder.glob("*.svg"):  # Our plots of an earlier form of the study would mislead.
        if path.stem not in written and _is_ours(path):
            path.unlink()
    return [
        f"Only {MOST_PLOTS} of the {count:,} {kind} plots were written. The window shows them all."
        for kind, count in counts.items()
        if count > MOST_PLOTS
    ]


def _is_ours(path: Path) -> bool:
    """By its metadata, or by its class in a folder of format 1."""
    head = path.read_bytes()[:2000].decode(errors="replace")
    return f"<dc:title>{CREATOR}</dc:title>" in head or 'class="elbowroom-study"' in head
