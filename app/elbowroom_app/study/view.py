"""The page on which a study is set up, run and read."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from elbowroom import Problem, ProblemError, load_study
from elbowroom.disk import FilePath
from elbowroom.studies.cells import Cell
from elbowroom.studies.export import file_name
from elbowroom_app import dialogs, theme
from elbowroom_app.study import shelf, wording
from elbowroom_app.study.bar import StudyBar
from elbowroom_app.study.bench import Bench
from elbowroom_app.study.form import StudyForm
from elbowroom_app.study.plot_panel import PlotPanel
from elbowroom_app.study.table import RowTable


class StudyView(QWidget):
    """`design_chosen` carries the `Result` of a cell that the user clicks, and the cell's label."""

    design_chosen = Signal(object, str)

    def __init__(self) -> None:
        super().__init__()
        self._offered: Problem | None = None  # In the editor.
        self._taken: Problem | None = None  # The editor's, when the study was last made from it.
        self._path: Path | None = None
        self._sheet: shelf.Sheet | None = None
        self.bench, self.bar, self.form = Bench(self), StudyBar(), StudyForm()
        self.plots, self.cells, self.medians = PlotPanel(), RowTable("cells"), RowTable("medians")
        self.fault, self.notice = theme.label(role="fault"), theme.label(role="notice")
        self.message = theme.label(role="fault")
        self.renew = QPushButton("Study the editor's problem as it is now")
        self.renew.setObjectName("study.renew")
        self._lay_out()

        self.bench.changed.connect(self._refresh)
        self.bench.progressed.connect(self.bar.progress.setValue)
        self.bench.complained.connect(self._say)
        self.bench.design_found.connect(self.design_chosen)
        self.form.edited.connect(self._read_form)
        self.renew.clicked.connect(self._take_editors)
        self.bar.picker.activated.connect(self._pick)
        self.bar.open.clicked.connect(self._open)
        self.bar.save.clicked.connect(self._save)
        self.bar.run.clicked.connect(self._run_or_stop)
        self.bar.export.clicked.connect(self._export)
        self.plots.save_button.clicked.connect(self._save_plot)
        self.plots.chart.cell_chosen.connect(self._choose)
        self.cells.chosen.connect(self._choose_row)
        self._say("")
        self._refresh()

    @property
    def is_busy(self) -> bool:
        """Whether a study is running or being saved."""
        return self.bench.is_working

    def set_problem(self, problem: Problem | None) -> None:
        """The editor's problem. The study follows it until it has results, and then offers to."""
        self._offered = problem
        if self.isVisible():
            self._follow_editor()

    def open_study(self, path: FilePath) -> None:
        """Show a study file and its saved results, or say on the page why that cannot be done."""
        if self.is_busy:
            self._say("Stop the study that is running before you open another.")
            return
        try:
            draft = shelf.draft_of(load_study(path))
        except ProblemError as error:
            self._say(f"{Path(path).name} cannot be opened.\n{ProblemError(error.faults[:4])}")
        else:
            self._path, self._taken = Path(path), None
            self._begin(draft, shelf.folder_for(self._path))
        self.bar.list_studies(self._path)

    def shut_down(self) -> None:
        """Stop all work and wait for it. The cells that have ended are saved already."""
        self.bench.shut_down()

    def showEvent(self, event: QShowEvent) -> None:
        self._follow_editor()

    def _lay_out(self) -> None:
        scroll = QScrollArea(widgetResizable=True)
        scroll.setWidget(self.form)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setFixedWidth(self.fontMetrics().averageCharWidth() * 40 + 40)
        tables = QTabWidget()
        tables.addTab(self.cells, "Cells")
        tables.addTab(self.medians, "Medians")
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        for k, (part, share) in enumerate(((self.plots, 2), (tables, 1))):
            splitter.addWidget(part)
            splitter.setStretchFactor(k, share)
        splitter.setSizes([680, 320])
        right, body, page = QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        for widget in (self.fault, self.message, self.notice, self.renew):
            right.addWidget(widget)
        right.addWidget(splitter, 1)
        body.addWidget(scroll)
        body.addLayout(right, 1)
        page.addWidget(self.bar)
        page.addLayout(body, 1)
        page.setContentsMargins(0, 0, 0, 0)
        page.setSpacing(0)

    def _follow_editor(self) -> None:
        has_results = self._sheet is not None and bool(self._sheet.results.outcomes)
        is_new = self._offered is not None and self._offered != self._taken
        if self._path is None and is_new and not (has_results or self.is_busy):
            self._take_editors()
        self._refresh()

    def _take_editors(self) -> None:
        problem, earlier = self._offered, self._taken
        is_same = (
            problem and earlier and (problem.title, problem.kind) == (earlier.title, earlier.kind)
        )
        self._path, self._taken = None, problem
        choices = self.form.draft() if is_same else None
        draft = None if problem is None else shelf.first_draft(problem, choices)
        self._begin(draft, shelf.own_folder(problem.title if problem else ""))
        self.bar.list_studies(None)

    def _begin(self, draft: shelf.Draft | None, folder: Path) -> None:
        self._say("")
        self.plots.forget_choice()
        if draft is not None:
            self.form.display(draft)
        self.bench.take(draft, folder, is_new=True)

    def _read_form(self) -> None:
        self._say("")
        self.bench.take(self.form.draft(), self.bench.folder)

    def _refresh(self) -> None:
        bench, bar, sheet = self.bench, self.bar, self.bench.sheet
        results, is_idle = sheet and sheet.results, not self.is_busy
        is_valid = results is not None and not bench.fault
        self.form.setVisible(self._path is not None or self._taken is not None)
        for widget in (self.form, bar.picker, bar.open):
            widget.setEnabled(is_idle)
        bar.save.setEnabled(is_idle and is_valid)
        bar.export.setEnabled(bool(is_valid and results and results.outcomes))
        has_moved = self._taken is not None and self._offered not in (None, self._taken)
        self.renew.setVisible(is_idle and has_moved)
        theme.show_text(self.fault, bench.fault)
        theme.show_text(self.notice, " ".join(results.notices) if results else "")
        verb = "Resume" if results and results.outcomes and results.pending else "Run"
        may_run = bool(is_valid and results and results.pending)
        bar.set_run(verb if is_idle else "Stop", may_run or not is_idle)
        bar.progress.setVisible(results is not None)
        bar.standing.setText(
            wording.standing(results, self.form.workers.value()) if results else ""
        )
        if results is not None:
            bar.progress.setMaximum(results.total)
            if is_idle:  # During a run, the bar is ahead of the sheet.
                bar.progress.setValue(len(results.outcomes))
            bar.progress.setToolTip(f"The cells are kept in {results.folder}")
        if sheet is not self._sheet:
            self._sheet = sheet
            columns = sheet.columns if sheet else ()
            self.cells.display(sheet.rows if sheet else [], columns)
            self.medians.display(sheet.summary if sheet else [], columns)
        empty, kind = (
            wording.placeholder(results, not is_idle),
            results and wording.usual_kind(results),
        )
        self.plots.display(sheet.plots if sheet else [], empty, kind or "")

    def _say(self, text: str) -> None:
        theme.show_text(self.message, text)

    def _pick(self) -> None:
        if path := self.bar.picker.currentData():
            self.open_study(path)
        else:
            self._take_editors()

    def _open(self) -> None:
        if path := dialogs.file_to_open(self, "Open a study", "Study files (*.toml)"):
            self.open_study(path)

    def _run_or_stop(self) -> None:
        self._say("")
        if self.is_busy:
            self.bench.runner.stop()
        else:
            self.bench.run(self.form.workers.value())

    def _choose_row(self, row: int) -> None:
        if self._sheet is not None:
            self._choose(self._sheet.results.study.cells[row])

    def _choose(self, cell: Cell) -> None:
        self._say("")
        self.bench.fetch(cell)

    def _save(self) -> None:
        def saved(folder: Path) -> None:
            self._path, self._taken = path, None
            self.bar.list_studies(path)
            self.bench.take(self.form.draft(), folder)

        if path := self._ask("Save the study", "study.toml"):
            self.bench.save(path, saved)

    def _export(self) -> None:
        if self._sheet is not None:
            self._write("Export the cells", "cells.csv", self._sheet.results.to_csv)

    def _save_plot(self) -> None:
        self._write(
            "Save the plot", f"{self.plots.kind.currentData()}.png", self.plots.chart.saver()
        )

    def _ask(self, title: str, ending: str) -> Path | None:
        name = file_name(self.form.draft()["title"], ending)
        return dialogs.file_to_save(self, title, Path(name))

    def _write(self, title: str, ending: str, write: Callable[[Path], None]) -> None:
        if path := self._ask(title, ending):
            self._say("")
            self.bench.write(lambda: write(path))
