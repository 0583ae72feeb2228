"""Where the window keeps a study's cells, and what it shows of them. It knows no Qt."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from elbowroom import Problem, Study, StudyResults, save_study
from elbowroom.studies.cells import CASE
from elbowroom.studies.export import file_name
from elbowroom.studies.plots.plots import Plot, plots_of
from elbowroom.studies.results import MEASURES, Row
from elbowroom.studies.settings import BUDGET, settings_of
from elbowroom.studies.store import SNAPSHOT, Store, folder_of
from elbowroom_app.study.values import suggested
from elbowroom_app.window.preferences import home_folder
from elbowroom_resources.thesis_studies import FOLDER

Draft = Mapping[str, Any]
"""The arguments of a `Study`, which may be at fault."""

_MOST_RECENT = 6
_ALWAYS_SHOWN = (
    CASE,
    "method",
    "seed",
    "seeds",
    "status",
    "designs",
    *MEASURES,
    "points",
    "message",
)


class Sheet(NamedTuple):
    """A study's results at one moment, ready to be shown."""

    results: StudyResults
    rows: list[Row]
    summary: list[Row]
    plots: list[Plot]

    @classmethod
    def of(cls, results: StudyResults) -> Sheet:
        still = results.snapshot()
        return cls(still, still.rows(), still.summary(), plots_of(still))

    @property
    def columns(self) -> set[str]:
        """Those worth their room on the screen. The CSV has them all."""
        study = self.results.study
        varied = [name for name, values in study.vary.items() if len(values) > 1]
        has_bound = any(row["efficiency_bound"] is not None for row in self.rows)
        return {*_ALWAYS_SHOWN, *varied, *["efficiency_bound", "bound_is_proved"] * has_bound}


def draft_of(study: Study) -> Draft:
    return {field.name: getattr(study, field.name) for field in fields(study)}


def first_draft(problem: Problem, earlier: Draft | None = None) -> Draft:
    """A study of `problem` with what still applies of the `earlier` choices, or a first guess."""
    known = settings_of(problem)
    if problem.solver.time_limit is not None:  # The form's time is the only one.
        problem = replace(problem, solver=replace(problem.solver, time_limit=None))
    if earlier is not None:
        vary = {name: values for name, values in earlier["vary"].items() if name in known}
        return {**earlier, "problem": problem, "title": problem.title, "vary": vary}
    name = next((x for x in known if x == "delta" or x.startswith(BUDGET)), "runs")
    return {
        "problem": problem,
        "title": problem.title,
        "vary": {name: tuple(suggested(name, problem))},
        "methods": ("auto",),
        "seeds": 1,
        "time_limit": 2.0 if problem.kind == "exact" else None,
    }


def own_folder(name: str) -> Path:
    """For a study that has no file of the user's to keep its results beside."""
    return _shelf() / (file_name(name) or "untitled")


def folder_for(path: Path) -> Path:
    return own_folder(path.stem) if path.resolve().parent == FOLDER.resolve() else folder_of(path)


def recent() -> list[Path]:
    """The files of the studies that were last run in the window's own folder."""
    try:
        files = _shelf().glob(f"*/{SNAPSHOT}")
        return sorted(files, key=lambda path: -path.stat().st_mtime)[:_MOST_RECENT]
    except OSError:
        return []


def save_with_cells(results: StudyResults, path: Path) -> Path:
    """Save the study, and copy its cells to its new folder, which is returned."""
    folder = folder_for(path)
    save_study(results.study, path)
    if results.outcomes and folder.resolve() != results.folder.resolve():
        store = Store(folder)
        store.prepare(results.study)
        for key in results.outcomes.keys() - store.keys():
            store.save(key, results.outcomes[key])
    return folder


def _shelf() -> Path:
    return home_folder() / "studies"
