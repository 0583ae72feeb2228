"""The window's commands that ask a question about the problem or a design."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import elbowroom
from elbowroom import Design, Diagnostics, Problem, ProblemError, Result
from elbowroom.analysis.derived import whole_cap
from elbowroom.problem.parts import MODEL_CRITERIA
from elbowroom_app import dialogs, theme, verdicts

if TYPE_CHECKING:
    from elbowroom_app.window import MainWindow

FOUND = "Elbowroom"
"""The name of the window's own result among the designs that are compared."""


class Analyses:
    def __init__(self, window: MainWindow) -> None:
        self.window, self.plots, commands = window, window.plots, window.commands
        commands.whole_runs.triggered.connect(self._make_whole_runs)
        commands.certificate.triggered.connect(self._certify)
        commands.trade_off.triggered.connect(self._trace_trade_off)
        commands.cheapest.triggered.connect(self._cheapen)
        commands.what_fits.triggered.connect(self._find_what_fits)
        commands.diagnostics.triggered.connect(lambda: self._compare({}))
        commands.check.triggered.connect(self._check_file)
        commands.classical.triggered.connect(self._add_classical)
        self.plots.diagnostics.asked.connect(lambda: self._compare({}))

    def offer(self, problem: Problem | None, result: Result | None, is_idle: bool) -> None:
        """Show the commands that apply. `result` is None unless it is that of `problem`."""
        is_modelled = problem is not None and problem.criterion in MODEL_CRITERIA
        has_costs = is_modelled and problem is not None and bool(problem.costs)
        has_weights = result is not None and result.design.weights is not None
        rule = problem and problem.privacy and problem.privacy.rule
        is_free = result is not None and result.problem.existing is None
        commands = self.window.commands
        for action, applies in (
            (commands.whole_runs, has_weights),
            (commands.diagnostics, result is not None),
            (commands.certificate, is_free and is_modelled and rule in (None, "replication-free")),
            (commands.trade_off, has_costs),
            (commands.cheapest, has_weights and has_costs),
            (commands.what_fits, rule == "min-distance"),
        ):
            action.setVisible(applies)
            action.setEnabled(applies and is_idle)
        for control in (commands.check, commands.classical, self.plots.diagnostics):
            control.setEnabled(is_idle)

    def _make_whole_runs(self) -> None:
        window = self.window
        if (before := window.result) is None:
            return
        cleared = [("design", "kind"), ("design", "limits"), ("solver", "method")]
        changes: dict[Any, Any] = dict.fromkeys(cleared)
        changes["design", "max_per_point"] = whole_cap(before.problem)
        window.edit("making whole runs", changes)
        if exact := window.valid_problem():
            how: dict[str, Any] = {"seed": exact.solver.seed, "time_limit": exact.solver.time_limit}
            window.start(
                lambda task: elbowroom.whole_runs(
                    before.problem, before.design, **how, on_progress=task.report, stop=task.stop
                ),
                window.show_result,
            )

    def _certify(self) -> None:
        if (result := self.window.result) is None:
            return

        def show(certificate: elbowroom.Certificate) -> None:
            self.plots.certificate.draw(result, certificate)
            self.plots.reveal(self.plots.certificate)

        self.window.start(lambda _: elbowroom.certify(result.problem, result.design), show)

    def _trace_trade_off(self) -> None:
        problem = self.window.valid_problem()
        if problem is None or not (cost := self._ask_for_cost(problem)):
            return

        def show(curve: elbowroom.TradeOff) -> None:
            self.plots.trade_off.draw(problem, curve)
            self.plots.reveal(self.plots.trade_off)

        self.window.start(
            lambda task: elbowroom.trade_off(problem, cost=cost, stop=task.stop), show
        )

    def _cheapen(self) -> None:
        window = self.window
        if (before := window.result) is None or not (cost := self._ask_for_cost(before.problem)):
            return

        def show(result: Result) -> None:
            if window.result_frame is not None:
                progress, history = window.result_frame
                window.last_frame = replace(progress, design=result.design, deleted=None), history
            window.show_result(result)

        window.start(
            lambda _: elbowroom.cheapest_equivalent(before.problem, before.design, cost=cost), show
        )

    def _find_what_fits(self) -> None:
        if (problem := self.window.valid_problem()) is None:
            return

        def show(fit: elbowroom.Fit) -> None:
            theme.show_text(self.window.outcome.answer, "\n".join(verdicts.capacity(problem, fit)))

        self.window.start(lambda task: elbowroom.what_fits(problem, stop=task.stop), show)

    def _ask_for_cost(self, problem: Problem) -> str | None:
        return dialogs.one_of(self.window, "Which budget?", [cost.name for cost in problem.costs])

    def _check_file(self) -> None:
        problem = self.window.valid_problem()
        if problem and (
            path := dialogs.file_to_open(self.window, "Check a design", dialogs.TABLES)
        ):
            try:
                self._compare({path.name: elbowroom.load_design(problem, path)})
            except ProblemError as error:
                self.window.complain(str(error))

    def _add_classical(self) -> None:
        problem = self.window.valid_problem()
        if problem is None or (wish := dialogs.classical(self.window)) is None:
            return
        kind, runs, centre_runs = wish
        try:
            made = elbowroom.classical_design(problem, kind, runs=runs, centre_runs=centre_runs)
        except ProblemError as error:
            self.window.complain(str(error))
        else:
            name = f"{kind}, {len(made.design)}"
            self.plots.diagnostics.notes[name] = "\n".join(verdicts.aliasing(made, most=8))
            self._compare({name: made.design})

    def _compare(self, added: dict[str, Design]) -> None:
        """Judge the result, the designs that are already shown, and those `added`."""
        window, view = self.window, self.plots.diagnostics
        if window.runner.task is not None or (problem := window.valid_problem()) is None:
            return
        designs = {name: found.design for name, found in view.designs.items()} | added
        if (result := window.current_result()) is not None:
            designs = {FOUND: result.design} | designs | {FOUND: result.design}
        how = {"effect": view.effect.value(), "noise": view.noise.value()}
        chosen = next(iter(added), view.chosen.currentText())

        def show(judged: dict[str, Diagnostics]) -> None:
            view.draw(problem, judged, self.plots.design.pair, chosen)
            self.plots.reveal(view)

        if designs:
            window.start(
                lambda _: {k: elbowroom.diagnose(problem, x, **how) for k, x in designs.items()},
                show,
            )
