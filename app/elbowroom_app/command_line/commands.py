"""What each terminal command does. Each returns whether Ctrl-C cut it short."""

from __future__ import annotations

import math
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import elbowroom
from elbowroom.checker import violations
from elbowroom.design import block_by_block
from elbowroom.editing import facts
from elbowroom.files.writing import write_table
from elbowroom.report import tables, verdicts
from elbowroom.solving.driver import settings
from elbowroom_app.command_line import output
from elbowroom_app.command_line.terminal import watch

_SOLVE_KEYS = (
    "criterion", "value", "efficiency_bound", "method", "seed", "iterations", "seconds",
    "stop_reason", "bound_basis", "spent", "binding", "notices", "bound_is_proved", "plan",
)  # fmt: skip


def solve(options: Namespace) -> bool:
    start = time.perf_counter()
    problem = elbowroom.load_problem(options.problem)
    reading = time.perf_counter() - start  # Work on the problem too, and long with a large table.

    def find(**how: Any) -> elbowroom.Result:
        result = elbowroom.solve(problem, **how)
        return replace(result, seconds=result.seconds + reading)

    return _search(options, problem, find)


def whole_runs(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    design = elbowroom.load_design(problem, options.design)

    def find(**how: Any) -> elbowroom.Result:
        return _with_notices_of(design, elbowroom.whole_runs(problem, design, **how))

    return _search(options, problem, find)


def cheapest(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    design = elbowroom.load_design(problem, options.design)
    output.check_outputs(options, problem)
    result = elbowroom.cheapest_equivalent(problem, design, cost=options.cost)
    _deliver(options, _with_notices_of(design, result))
    return False


def evaluate(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    design = elbowroom.load_design(problem, options.design)
    if options.certificate:
        output.check_table(options.certificate, *output.sources(options, problem), options.design)
    found = elbowroom.evaluate(problem, design)
    report = dict(vars(found))
    lines = verdicts.findings(problem, found)
    lines += [f"Broken: {text}" for text in found.violations] or ["It obeys every rule."]
    lines += found.notices
    if options.certificate:
        proof = elbowroom.certify(problem, design)
        columns = {
            f.name: [f.categories[round(x)] for x in settings] if f.categories else settings
            for f, settings in zip(problem.factors, proof.points.T.tolist(), strict=True)
        }
        columns |= {
            "sensitivity": proof.sensitivity.tolist(),
            "threshold": proof.threshold.tolist(),
        }
        output.write(options.certificate, lambda path: write_table(path, columns))
        report["gains"] = proof.gains
        lines += verdicts.gains(proof)
    output.tell(options, report, lines)
    return False


def diagnose(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    if options.report:
        output.check_report(options.report, *output.sources(options, problem), *options.designs)
    how = {key: getattr(options, key) for key in ("effect", "change", "noise", "alpha")}
    judged = {
        path: elbowroom.diagnose(problem, elbowroom.load_design(problem, path), **how)
        for path in options.designs
    }
    lines, report = [*output.aligned(tables.comparison(judged)), *facts.notices_of(problem)], {}
    for name, found in judged.items():
        fit = found.estimates
        lines += [
            "",
            name,
            *tables.remarks(problem, found),
            *(output.aligned(tables.terms(fit)) if fit else ()),
        ]
        terms = fit and {key: value for key, value in vars(fit).items() if not key.startswith("_")}
        report[name] = {
            **vars(found.evaluation),
            "runs": found.runs,
            "criteria": found.criteria,
            "estimates": terms,
        }
    if options.report:
        output.write(options.report, lambda path: elbowroom.save_report(problem, judged, path))
    output.tell(options, report, lines)
    return False


def classical(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    output.check_outputs(options, problem)
    made = elbowroom.classical_design(
        problem, options.kind, runs=options.runs, centre_runs=options.centre_runs
    )
    sized = facts.resized(problem, made.design)
    design = block_by_block(sized, made.design)
    broken = violations(sized, design, any_size=True)
    output.export(options, sized, design, None)
    notices = [*made.design.notices, *facts.notices_of(problem)]
    lines = [
        f"{len(made.design)} runs.",
        *verdicts.aliasing(made),
        *(f"Broken: {x}" for x in broken),
        *notices,
    ]
    report = {
        "runs": len(made.design),
        "resolution": made.resolution,
        "aliases": made.aliases,
        "confounded": made.confounded,
        "violations": broken,
        "notices": notices,
    }
    output.tell(options, report, [*lines, f"Wrote {options.out}"])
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
    notices = facts.notices_of(problem)
    report = {"criterion": problem.criterion, **vars(curve), "notices": notices}
    output.tell(options, report, [*lines, *notices])
    return was_cut


def what_fits(options: Namespace) -> bool:
    problem = elbowroom.load_problem(options.problem)
    fit, was_cut = watch(
        problem, lambda task: elbowroom.what_fits(problem, seed=options.seed, stop=task.stop)
    )
    keys = ("largest_delta", "delta_factor", "most_runs", "runs_bound")
    notices = facts.notices_of(problem)
    report = {key: getattr(fit, key) for key in keys} | {"notices": notices}
    output.tell(options, report, [*verdicts.capacity(problem, fit), *notices])
    return was_cut


def _search(
    options: Namespace, problem: elbowroom.Problem, find: Callable[..., elbowroom.Result]
) -> bool:
    output.check_outputs(options, problem)
    how = {"method": options.method, "seed": options.seed, "time_limit": options.time_limit}
    result, was_cut = watch(
        problem,
        lambda task: find(**how, on_progress=task.report, stop=task.stop),
        settings(problem, **how).time_limit,
    )
    _deliver(options, result)
    return was_cut


def _with_notices_of(design: elbowroom.Design, result: elbowroom.Result) -> elbowroom.Result:
    return replace(result, notices=(*design.notices, *result.notices))


def _deliver(options: Namespace, result: elbowroom.Result) -> None:
    output.export(options, result.problem, result.design, result)
    lines = [
        verdicts.headline(result.problem, result),
        *verdicts.details(result),
        f"Wrote {options.out}",
    ]
    output.tell(options, {key: getattr(result, key) for key in _SOLVE_KEYS}, lines)
