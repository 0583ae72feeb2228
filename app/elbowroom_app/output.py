"""Where the terminal commands' answers go: files, standard output, and JSON."""

from __future__ import annotations

import json
import math
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

import elbowroom
from elbowroom.errors import refusal
from elbowroom.problem.problem import numerics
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
    """The problem file and the tables that it reads."""
    parts = (problem.candidates, problem.existing)
    read = [str(x.path) for x in parts if isinstance(x, elbowroom.Table) and x.path]
    return [options.problem, *read]


def check_outputs(options: Namespace, problem: elbowroom.Problem) -> None:
    for path in filter(None, (options.out, options.report)):
        check_output(path, *sources(options, problem), getattr(options, "design", None))
    if options.report and os.path.abspath(options.report) == os.path.abspath(options.out):
        raise refusal(options.report, "the run sheet goes there too", "Name another file.")
    known = numerics(problem)  # A sheet of one run tries out the sheet's options.
    trial = elbowroom.Design(known.axes.names, known.axes.tidy(known.region.probes[:1]))
    elbowroom.run_sheet(problem, trial, shuffle=options.shuffle, response=options.response)


def export(
    options: Namespace,
    problem: elbowroom.Problem,
    design: elbowroom.Design,
    result: elbowroom.Result | None,
) -> None:
    how = {key: getattr(options, key) for key in ("shuffle", "response", "decimal_comma")}
    write(options.out, lambda path: elbowroom.save_design(problem, design, path, **how))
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


def write(path: str, save: Callable[[str], None]) -> None:
    try:
        save(path)
    except OSError as error:
        try:
            spare = os.path.join(tempfile.mkdtemp(prefix="elbowroom-"), "spare" + Path(path).suffix)
            save(spare)
            cure = f"It was saved as {spare} instead."
        except OSError:
            cure = "Choose another place."
        raise refusal(path, f"it cannot be written ({error.strerror})", cure) from None


def tell(options: Namespace, report: dict[str, Any], lines: Iterable[str]) -> None:
    print(*lines, sep="\n", file=sys.stderr if options.json else sys.stdout)
    if options.json:
        print(json.dumps(_finite(report), allow_nan=False))


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, tuple | list | np.ndarray):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
