"""Where the terminal commands' answers go: files, standard output, and JSON."""

from __future__ import annotations

import json
import math
import os
import sys
import unicodedata
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

import elbowroom
from elbowroom.editing import facts
from elbowroom.errors import refusal
from elbowroom.files.fallback import not_written, save_elsewhere
from elbowroom.files.run_sheet import check_sheet_ending
from elbowroom.files.writing import as_delimited, check_ending
from elbowroom.report import tables


def check_output(path: str, *inputs: str | None) -> None:
    """Refuse a place that cannot take the output before any work is spent on it."""
    target = Path(path)
    try:
        if target.is_dir():
            raise refusal(path, "it is a folder", "Name a file.")
        if not target.parent.is_dir():
            raise refusal(path, "its folder does not exist", "Make the folder, or choose another.")
        if target.exists() and any(given and target.samefile(given) for given in inputs):
            raise refusal(path, "it is an input, which would be overwritten", "Name another file.")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise refusal(path, "it may not be written", "Choose another place.")
    except OSError as error:
        raise refusal(path, f"it cannot be written ({error.strerror})") from None


def sources(options: Namespace, problem: elbowroom.Problem) -> list[str]:
    """The problem file and the other files that it reads."""
    return [options.problem, *files_read_by(problem)]


def files_read_by(problem: elbowroom.Problem) -> list[str]:
    parts = (problem.candidates, problem.existing)
    read = [str(x.path) for x in parts if isinstance(x, elbowroom.Table) and x.path]
    drawn = [problem.outline.file] if problem.outline and problem.outline.file else []
    return [*read, *drawn]


def check_table(path: str, *inputs: str | None) -> None:
    check_output(path, *inputs)
    check_ending(path)


def check_report(path: str, *inputs: str | None) -> None:
    check_output(path, *inputs)
    if (ending := Path(path).suffix.lower()) not in ("", ".html", ".htm"):
        cure = "End its name with .html. A browser can print it."
        raise refusal(path, f"a report cannot be written as {ending}", cure)


def check_outputs(options: Namespace, problem: elbowroom.Problem) -> None:
    inputs = [*sources(options, problem), getattr(options, "design", None)]
    check_output(options.out, *inputs)
    check_sheet_ending(problem, options.out)
    if options.report:
        if _could_be_one_file(options.report, options.out):
            cure = "Name another file. On macOS and Windows, letter case does not tell two apart."
            raise refusal(options.report, "the run sheet goes there too", cure)
        check_report(options.report, *inputs)
    trial = facts.any_run(problem)  # A sheet of one run tries out the sheet's options.
    elbowroom.run_sheet(problem, trial, **_layout(options))


def _layout(options: Namespace) -> dict[str, Any]:
    return {key: getattr(options, key) for key in ("shuffle", "response", "walk", "bench")}


def _could_be_one_file(one: str, other: str) -> bool:
    """On any file system, for files that need not exist yet.

    macOS and Windows pass over letter case, macOS over how an accent is encoded, and Windows over
    dots and spaces at the end. A drive on Linux may do the same.
    """
    a, b = (Path(os.path.realpath(path)) for path in (one, other))
    names = {unicodedata.normalize("NFD", x.name).casefold().rstrip(". ") for x in (a, b)}
    return (
        len(names) == 1 and a.parent.is_dir() and b.parent.is_dir() and a.parent.samefile(b.parent)
    )


def export(
    options: Namespace,
    problem: elbowroom.Problem,
    design: elbowroom.Design,
    result: elbowroom.Result | None,
) -> None:
    layout = _layout(options)
    try:
        elbowroom.save_design(
            problem, design, options.out, **layout, decimal_comma=options.decimal_comma
        )
    except OSError as error:
        if not hasattr(error, "__notes__"):  # No fallback file could be written either.
            sheet = as_delimited(elbowroom.run_sheet(problem, design, **layout), ",", False)
            print(sheet, end="", file=sys.stderr if options.json else sys.stdout)
            error.add_note("No other file could be written, so the run sheet was printed.")
        raise not_written(options.out, error) from None
    if options.report:
        judged = {Path(options.out).name: elbowroom.diagnose(problem, design)}
        write(
            options.report, lambda path: elbowroom.save_report(problem, judged, path, result=result)
        )


def aligned(rows: tables.Rows) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        row[0].ljust(widths[0])
        + "".join(x.rjust(w + 2) for x, w in zip(row[1:], widths[1:], strict=True))
        for row in rows
    ]


def write(path: str, save: Callable[[Path], None]) -> None:
    """Save a report or a certificate, in a fallback file if its own cannot be written."""
    target = Path(path)
    try:
        save(target)
    except OSError as error:
        if whereabouts := save_elsewhere(target.name, target.parent, save):
            error.add_note(whereabouts)
        raise not_written(path, error) from None


def tell(options: Namespace, report: dict[str, Any], lines: Iterable[str]) -> None:
    print(*lines, sep="\n", file=sys.stderr if options.json else sys.stdout)
    if options.json:
        print(json.dumps(_finite(report), allow_nan=False))


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
