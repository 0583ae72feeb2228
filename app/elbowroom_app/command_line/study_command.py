"""The command `study`: run or resume a study, and write its tables and plots."""

from __future__ import annotations

import os
import signal
import sys
import threading
from argparse import Namespace
from collections import Counter
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tqdm import tqdm

import elbowroom
from elbowroom.errors import refusal
from elbowroom.job import cores
from elbowroom.problem.faults import nearest
from elbowroom.studies.cluster import cluster
from elbowroom.studies.export import save_outputs
from elbowroom.studies.outcome import FAILED
from elbowroom.studies.results import PENDING, written
from elbowroom.studies.store import folder_of
from elbowroom_app.command_line import output
from elbowroom_resources.thesis_studies import thesis_studies

_MOST_LINES = 60
_BAR: dict[str, Any] = {"unit": "cell", "disable": None, "leave": False, "smoothing": 0}


def study(options: Namespace) -> bool:
    """Returns whether Ctrl-C cut it short. Raises NoDesignError if a cell failed."""
    if options.list:
        return _list(options)
    path, folder = _find(options.study)
    plan, folder = elbowroom.load_study(path), Path(options.out or folder)
    _check_outputs(path, plan, folder)
    try:
        with ExitStack() as stack:
            how: dict[str, Any] = {
                "workers": cores() if options.workers is None else options.workers
            }
            if options.scheduler is not None:
                how = {"executor": _connect(options.scheduler, stack)}
            results, was_cut = _watch(plan, folder, how)
        notices = save_outputs(results, designs=options.designs)
    except OSError as error:
        cure = "The cells that were saved are kept. Make room, or name another folder with --out."
        place = str(error.filename or folder)
        raise refusal(place, f"it cannot be written ({error.strerror})", cure) from None
    _tell(options, results, notices)
    failed = [cell for cell in plan.cells if results.status(cell) == FAILED]
    if failed and not was_cut:
        raise elbowroom.NoDesignError(
            f"{len(failed)} of the cells failed, and the next run tries them again. The first is "
            f"{failed[0].label}: {results.outcomes[failed[0].key].message}"
        )
    return was_cut


def _find(name: str | None) -> tuple[Path, Path]:
    """The study file, and the folder for its results."""
    shipped = thesis_studies()
    if name is None:
        raise refusal("study", "no study is named", "Name a study file, or see --list.")
    if not Path(name).is_file() and name in shipped:
        return shipped[name].path, Path(f"{name}.results")
    if not Path(name).exists() and Path(name).stem == name:
        raise refusal(name, "it is neither a file nor one of our studies", nearest(name, shipped))
    return Path(name), folder_of(name) if Path(name).name else Path(name)


def _check_outputs(path: Path, plan: elbowroom.Study, folder: Path) -> None:
    """Refuse to write the study's tables over a file that it reads."""
    problems = [plan.problem, *(case.get("problem") for case in plan.cases)]
    inputs = [name for x in problems if x is not None for name in output.files_read_by(x)]
    for table in filter(os.path.isfile, (folder / "results.csv", folder / "summary.csv")):
        output.check_output(str(table), str(path), *inputs)


def _list(options: Namespace) -> bool:
    shipped = thesis_studies()
    width = max(map(len, shipped)) + 2
    lines = [name.ljust(width) + entry.title for name, entry in shipped.items()]
    report = {name: {"title": x.title, "path": str(x.path)} for name, x in shipped.items()}
    output.tell(options, report, lines)
    return False


def _connect(address: str, stack: ExitStack) -> Executor:
    executor, workers = stack.enter_context(cluster(address))
    if not workers:
        print("The cluster has no workers yet. The cells wait for one.", file=sys.stderr)
    return executor


def _watch(
    plan: elbowroom.Study, folder: Path, how: dict[str, Any]
) -> tuple[elbowroom.StudyResults, bool]:
    stop, bars = threading.Event(), list[Any]()

    def show(results: elbowroom.StudyResults) -> None:
        done = len(results.outcomes)
        if not bars:
            resumed = [f"{done:,} of {results.total:,} cells are saved already."] * bool(done)
            for line in (*results.notices, *resumed):
                print(line, file=sys.stderr)
            bars.append(tqdm(total=results.total, initial=done, **_BAR))
        bars[0].update(done - bars[0].n)

    previous = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        results = elbowroom.run_study(plan, folder, **how, on_progress=show, stop=stop)
    finally:
        signal.signal(signal.SIGINT, previous)
        for bar in bars:
            bar.close()
    return results, stop.is_set()


def _tell(options: Namespace, results: elbowroom.StudyResults, notices: list[str]) -> None:
    summary, counts = results.summary(), Counter(map(results.status, results.study.cells))
    lines = []
    if len(summary) <= _MOST_LINES:
        table = [[written(name, value) for name, value in row.items()] for row in summary]
        lines = output.aligned([list(summary[0]), *table])
    lines += [
        "Cells: " + ", ".join(f"{count:,} {status}" for status, count in counts.items()) + ".",
        *notices,
        f"Wrote results.csv, summary.csv and plots in {results.folder}",
        *["Run the same command again to go on."] * (PENDING in counts),
    ]
    report = {
        "folder": str(results.folder),
        "cells": dict(counts),
        "summary": summary,
        "notices": [*results.notices, *notices],
    }
    output.tell(options, report, lines)
