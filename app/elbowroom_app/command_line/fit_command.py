"""`elbowroom fit`: what the results show, and with --next the runs that should follow."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import elbowroom
from elbowroom.errors import refusal
from elbowroom.fitting.response_fit import ResponseFit
from elbowroom.report import findings, verdicts
from elbowroom_app.command_line import output
from elbowroom_app.command_line.terminal import watch

_RESPONSE_KEYS = (
    "terms", "estimates", "standard_errors", "freedoms", "p_values", "noise", "block_deviations",
    "r_squared", "predicted_r_squared", "lack_of_fit_p", "pseudo_standard_error", "doubts",
)  # fmt: skip
_BEST_KEYS = ("settings", "predictions", "desirability", "intervals", "edges", "doubts")
_NEXT_KEYS = ("criterion", "value", "efficiency_bound", "bound_is_proved", "spent", "notices")


def fit(options: Namespace) -> bool:
    """Returns whether Ctrl-C cut the search for the next runs short."""
    if (options.next is None) != (options.out is None):
        raise refusal("", "--next and --out go together", "Give both, or neither.")
    for flag in ("bench", "shuffle", "decimal_comma", "seed", "time_limit"):
        if options.out is None and getattr(options, flag) is not None:
            cure = "Add --next N --out CSV, or remove it."
            raise refusal("", f"--{flag.replace('_', '-')} is for the next runs", cure)
    problem = elbowroom.load_problem(options.problem)
    analysis = elbowroom.fit(problem, options.design)
    stage, result, was_cut = None, None, False
    if options.out is not None:
        # The problem file stays as it is, so blocks that it lacks would not be fitted later.
        stage = elbowroom.next_stage(analysis, "more", options.next, new_block=False)
        output.check_output(options.out, *output.sources(options, problem))
        output.check_outputs(options, stage)
    if options.report:
        output.check_report(options.report, *output.sources(options, problem), options.design)

    best = analysis.best
    lines = list(_text(analysis))
    report: dict[str, Any] = {
        "responses": {name: _numbers(found) for name, found in analysis.responses.items()},
        "best": best and {key: getattr(best, key) for key in _BEST_KEYS},
        "notices": analysis.notices,
    }
    if stage is not None:
        how = {"seed": options.seed, "time_limit": options.time_limit}
        result, was_cut = watch(
            stage,
            lambda task: elbowroom.solve(stage, **how, on_progress=task.report, stop=task.stop),
            options.time_limit or stage.solver.time_limit,
        )
        output.export(Namespace(**vars(options) | {"report": None}), stage, result.design, result)
        report["next"] = {key: getattr(result, key) for key in _NEXT_KEYS}
        lines += ["", "The next runs", verdicts.headline(stage, result), *verdicts.details(result)]
        lines.append(f"Wrote {options.out}")
    if options.report:
        output.write(
            options.report, lambda path: elbowroom.save_report(problem, {}, path, analysis=analysis)
        )
        lines.append(f"Wrote {options.report}")
    output.tell(options, report, lines)
    return was_cut


def _numbers(found: ResponseFit) -> dict[str, Any]:
    return {key: getattr(found, key) for key in _RESPONSE_KEYS} | {
        "effects": [test._asdict() for test in found.effects],
        "box_cox": found.box_cox and found.box_cox.power,
        "flagged": [row + 1 for row in found.flagged],
    }


def _text(analysis: elbowroom.Analysis) -> Iterator[str]:
    if general := findings.notices_about(analysis, None):
        yield from [*general, ""]
    for name, found in analysis.responses.items():
        yield from [*findings.what_matters(analysis, name), ""]
        if findings.has_joint_tests(found):
            yield from [*output.aligned(findings.effect_table(found)), ""]
        yield from [*output.aligned(findings.estimate_table(found)), ""]
        yield from [*findings.trust(analysis, name), *findings.notices_about(analysis, name), ""]
    yield from findings.best(analysis)
