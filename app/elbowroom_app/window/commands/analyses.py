"""The window's commands that ask a question about the problem or its designs."""

from __future__ import annotations

from pathlib import Path

import elbowroom
from elbowroom import Certificate, Diagnostics, Fit, Problem, TradeOff
from elbowroom.analysis.robustness import Profile, has_prior, robustness
from elbowroom.arrays import rounded_down
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.figures.charts import certificate_chart, robustness_chart, trade_off_chart
from elbowroom.figures.marks import Figure
from elbowroom.problem.rules.privacy_rules import rule_named
from elbowroom.report import verdicts
from elbowroom_app import dialogs
from elbowroom_app.model.document import Document
from elbowroom_app.model.entry import Entry
from elbowroom_app.plots.comparison_view import side_by_side
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.session import Session
from elbowroom_app.window.workbench import Workbench

_LATEST_COMPARED, _MOST_COMPARED = 4, 9
_ROBUSTNESS = (
    "100% is the best that {} could do if the parameter were known to have that value. "
    "Any other parameters are at their medians."
)


class Analyses:
    def __init__(self, session: Session, commands: Actions, bench: Workbench) -> None:
        self._session, self._commands, self._bench = session, commands, bench
        commands.certificate.triggered.connect(self._certify)
        commands.robustness.triggered.connect(self._trace_robustness)
        commands.cheapest.triggered.connect(self._cheapen)
        commands.trade_off.triggered.connect(lambda: session.with_problem(self._trace_trade_off))
        commands.what_fits.triggered.connect(lambda: session.with_problem(self._find_what_fits))
        commands.check.triggered.connect(self._ask_for_design)
        commands.compare.triggered.connect(self._compare)
        commands.remove.triggered.connect(self._remove)
        bench.results.rejudge.clicked.connect(lambda: session.with_problem(self._judge_anew))
        session.changed.connect(self.offer)

    def offer(self) -> None:
        """Show the commands that apply."""
        session, commands, entry = self._session, self._commands, self._session.entry
        problem = session.problem
        is_modelled = problem is not None and problem.criterion in MODEL_CRITERIA
        has_costs = is_modelled and problem is not None and bool(problem.costs)
        privacy = None if problem is None else problem.privacy
        rule = rule_named(privacy and privacy.rule)
        own = entry if entry and not session.is_stale(entry) and not entry.violations else None
        is_sound = own is not None and own.found.value > 0
        is_free = is_sound and own is not None and own.problem.existing is None
        is_free = is_free and problem is not None and problem.blocks is None
        for action, applies in (
            (commands.certificate, is_free and is_modelled and rule.allows_neighbours),
            (commands.robustness, is_sound and is_modelled and own and has_prior(own.problem)),
            (commands.trade_off, has_costs),
            (commands.cheapest, has_costs and own is not None and own.design.weights is not None),
            (commands.what_fits, rule.is_distance and not (privacy and privacy.per)),
        ):
            action.setVisible(bool(applies))
            action.setEnabled(bool(applies) and not session.is_busy)
        commands.check.setEnabled(session.is_open and not session.is_busy)
        for action in (commands.compare, commands.remove):
            action.setEnabled(entry is not None and not session.is_busy)

    def _certify(self) -> None:
        bench, entry = self._bench, self._session.entry

        def show(certificate: Certificate) -> None:
            assert entry is not None
            figure = certificate_chart(entry.problem, len(entry.design), certificate)
            words = verdicts.proof(certificate, is_exact=entry.design.weights is None)
            bench.certificate.display(figure, "\n".join(words))
            bench.reveal(bench.certificate, f"Certificate of {entry.number}")

        if entry is not None:
            self._session.start(
                "Checking every candidate…",
                lambda _: elbowroom.certify(entry.problem, entry.design),
                show,
            )

    def _trace_robustness(self) -> None:
        if (entry := self._session.entry) is None:
            return

        def show(profiles: list[Profile]) -> None:
            rival = "weights" if entry.problem.blocks is None else "a short search in these blocks"
            self._bench.robustness.display(robustness_chart(profiles), _ROBUSTNESS.format(rival))
            self._bench.reveal(self._bench.robustness, f"Robustness of {entry.number}")

        self._session.start(
            "Solving at each value of the parameters…",
            lambda task: robustness(entry.problem, entry.design, task.stop),
            show,
        )

    def _trace_trade_off(self, _: Document, problem: Problem) -> None:
        def show(curve: TradeOff) -> None:
            self._bench.trade_off.display(trade_off_chart(problem, curve))
            self._bench.reveal(self._bench.trade_off, "Trade-off")

        if cost := self._ask_for_cost(problem):
            self._session.start(
                "Solving at each budget…",
                lambda task: elbowroom.trade_off(problem, cost=cost, stop=task.stop),
                show,
            )

    def _cheapen(self) -> None:
        if (old := self._session.entry) is None or not (cost := self._ask_for_cost(old.problem)):
            return

        def work(_: object) -> Entry:
            result = elbowroom.cheapest_equivalent(old.problem, old.design, cost=cost)
            return Entry.searched(old.document, result, f"design {old.number} for less")

        self._session.start("Looking for a cheaper design…", work, self._session.keep)

    def _find_what_fits(self, _: Document, problem: Problem) -> None:
        session = self._session

        def show(fit: Fit) -> None:
            runs, offers = fit.most_runs, {}
            if fit.largest_delta is not None:
                gap = rounded_down(fit.largest_delta)
                offers[f"Use a gap of {gap:g}"] = lambda: session.edit(
                    "Gap", {("privacy", "delta"): gap}
                )
            offers[f"Use {runs} runs"] = lambda: session.edit("Runs", {("design", "runs"): runs})
            session.say(" ".join(verdicts.capacity(problem, fit)), "notice", offers)

        session.start(
            "Packing runs…", lambda task: elbowroom.what_fits(problem, stop=task.stop), show
        )

    def _ask_for_cost(self, problem: Problem) -> str | None:
        return dialogs.one_of(self._bench, "Which budget?", [cost.name for cost in problem.costs])

    def _ask_for_design(self) -> None:
        if path := dialogs.file_to_open(self._bench, "Check a design", dialogs.TABLES):
            self.check_file(path)

    def check_file(self, path: Path) -> None:
        session = self._session
        session.with_problem(
            lambda document, problem: session.start(
                f"Checking {path.name}…",
                lambda _: Entry.brought(path.name, document, elbowroom.load_design(problem, path)),
                session.keep,
            )
        )

    def _judge_anew(self, document: Document, problem: Problem) -> None:
        if (old := self._session.project.entry) is not None:
            name = f"design {old.number}, judged anew"
            self._session.start(
                "Checking the design…",
                lambda _: Entry.brought(
                    name, document, old.design_for(problem), any_size=old.any_size
                ),
                self._session.keep,
            )

    def _remove(self) -> None:
        if (entry := self._session.project.entry) is None:
            return
        number = entry.number

        def remove() -> None:
            self._session.revise(f"removing design {number}", lambda old: old.without({number}))

        if entry.log.rows:
            text = f"Design {number} was kept, because results were entered for its runs."
            self._session.say(text, "notice", {"Remove it and its results": remove})
        else:
            remove()

    def _compare(self) -> None:
        bench, every = self._bench, self._session.project.entries
        ticked = [entry for entry in every if entry.number in bench.results.history.ticked]
        entries = ticked[-_MOST_COMPARED:] or list(every[-_LATEST_COMPARED:])
        look, layers, how = (
            bench.design.look,
            bench.design.layers,
            bench.diagnostics.settings,
        )
        differ = not any(all(x.is_for(entry.document) for x in entries) for entry in entries)
        remark = "These designs are for different problems. Each is judged by its own." * differ

        def work(_: object) -> tuple[Figure, dict[str, Diagnostics]]:
            judged = {entry.label: entry.diagnosed(**how) for entry in entries}
            return side_by_side(entries, look, layers), judged

        def show(answer: tuple[Figure, dict[str, Diagnostics]]) -> None:
            bench.comparison.display(*answer, remark)
            bench.reveal(bench.comparison, "Comparison")

        self._session.start("Comparing…", work, show)
