"""What each terminal command does. Each returns whether Ctrl-C cut it short."""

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
from elbowroom.files.run_sheet import write_table
from elbowroom.solving import settings
from elbowroom_app import verdicts
from elbowroom_app.terminal import watch

_SOLVE_KEYS = (
    "criterion", "value", "efficiency_bound", "method", "seed", "iterations", "seconds",
    "stop_reason", "bound_basis", "spent", "binding", "notices",
)  # fmt: skip


def solve(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    return _search(options, problem, lambda **how: elbowroom.solve(problem, **how))


def whole_runs(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    design = elbowroom.load_design(problem, options.design)
    return _search(options, problem, lambda **how: elbowroom.whole_runs(problem, design, **how))


def cheapest(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    design = elbowroom.load_design(problem, options.design)
    check_output(options.out, options.problem)
    _deliver(options, elbowroom.cheapest_equivalent(problem, design, cost=options.cost))
    return False


def evaluate(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    design = elbowroom.load_design(problem, options.design)
    found = elbowroom.evaluate(problem, design)
    report = dict(vars(found))
    lines = [verdicts.headline(found), *verdicts.spending(problem, found)]
    lines += [f"Broken: {text}" for text in found.violations] or ["It obeys every rule."]
    if options.certificate:
        check_output(options.certificate, options.problem, options.design)
        proof = elbowroom.certify(problem, design)
        header = [*(factor.name for factor in problem.factors), "sensitivity", "threshold"]
        rows = np.column_stack([proof.points, proof.sensitivity, proof.threshold])
        _write(options.certificate, lambda path: write_table(path, header, rows))
        report["gains"] = proof.gains
        lines += verdicts.gains(proof)
    _tell(options, report, lines)
    return False


def trade_off(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    which = {"cost": options.cost, "budgets": options.budgets}
    curve, was_cut = watch(
        problem, lambda task: elbowroom.trade_off(problem, **which, stop=task.stop)
    )
    lines = [f"{curve.cost:>14}  {problem.criterion}"]
    for budget, value in zip(curve.budgets, curve.values, strict=True):
        lines.append(f"{budget:14.7g}  " + ("no design" if math.isnan(value) else f"{value:.7g}"))
    _tell(options, {"criterion": problem.criterion, **vars(curve)}, lines)
    return was_cut


def what_fits(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    fit, was_cut = watch(
        problem, lambda task: elbowroom.what_fits(problem, seed=options.seed, stop=task.stop)
    )
    keys = ("largest_delta", "delta_factor", "most_runs", "runs_bound")
    _tell(options, {key: getattr(fit, key) for key in keys}, verdicts.capacity(problem, fit))
    return was_cut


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


def _search(
    options: Namespace, problem: elbowroom.Problem, find: Callable[..., elbowroom.Result]
) -> bool:
    check_output(options.out, options.problem)
    how = {"method": options.method, "seed": options.seed, "time_limit": options.time_limit}
    result, was_cut = watch(
        problem,
        lambda task: find(**how, on_progress=task.report, stop=task.stop),
        settings(problem, **how).time_limit,
    )
    _deliver(options, result)
    return was_cut


def _deliver(options: Namespace, result: elbowroom.Result) -> None:
    _write(options.out, result.to_csv)
    lines = [verdicts.headline(result), *verdicts.details(result), f"Wrote {options.out}"]
    _tell(options, {key: getattr(result, key) for key in _SOLVE_KEYS}, lines)


def _write(path: str, save: Callable[[str], None]) -> None:
    try:
        save(path)
    except OSError as error:
        try:
            spare = os.path.join(tempfile.mkdtemp(prefix="elbowroom-"), "table.csv")
            save(spare)
            cure = f"It was saved as {spare} instead."
        except OSError:
            cure = "Choose another place."
        raise refusal(path, f"it cannot be written ({error.strerror})", cure) from None


def _tell(options: Namespace, report: dict[str, Any], lines: Iterable[str]) -> None:
    print(*lines, sep="\n", file=sys.stderr if options.json else sys.stdout)
    if options.json:
        print(json.dumps({key: _finite(value) for key, value in report.items()}, allow_nan=False))


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
