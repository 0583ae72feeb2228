"""The main window: its pages, the commands joined to them, and the desktop's habits."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QMessageBox, QStackedWidget, QWidget

import elbowroom
from elbowroom_app import theme
from elbowroom_app.model.campaign.stages import fitted_sheet
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.widgets import Banner, column, holder
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.commands.analyses import Analyses
from elbowroom_app.window.commands.beginnings import Beginnings
from elbowroom_app.window.commands.diagnosing import Diagnosing
from elbowroom_app.window.commands.entering import Entering
from elbowroom_app.window.commands.exports import Exports
from elbowroom_app.window.commands.handling import Handling
from elbowroom_app.window.commands.projects import Projects
from elbowroom_app.window.commands.searches import Searches
from elbowroom_app.window.commands.shaping import Shaping
from elbowroom_app.window.help_view import HelpView
from elbowroom_app.window.preferences import Preferences
from elbowroom_app.window.session import Session
from elbowroom_app.window.shortcuts import Shortcuts
from elbowroom_app.window.start_page import StartPage
from elbowroom_app.window.status_bar import StatusBar
from elbowroom_app.window.workbench import Workbench
from elbowroom_resources import examples

if TYPE_CHECKING:
    from elbowroom_app.study.view import StudyView
    from elbowroom_app.window.commands.fitting import Fitting

_ABOUT = (
    "Elbowroom {}\nPlans experiments under constraints. MIT licence.\n\nThe S&C algorithm and the "
    "Privacy Sets Algorithm are from E. Benková, Algorithms for computing optimal designs of "
    "experiments under constraints, Comenius University, 2022."
)


def opening_size(screen: QSize) -> QSize:
    """All of a laptop's screen, and most of a larger one."""
    return (
        (screen * 0.85).expandedTo(QSize(1366, 768)).boundedTo(QSize(2200, 1300).boundedTo(screen))
    )


class MainWindow(QMainWindow):
    def __init__(self, kept: Preferences) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self._kept = kept
        session, commands = self.session, self.commands = Session(self), Actions(self)
        self.start, self.bench = StartPage(), Workbench(session, commands)
        self.banner, self.pages, self.status = (
            Banner("Message"),
            QStackedWidget(),
            StatusBar(session),
        )
        self.projects = Projects(self, session, commands, kept)
        for page in (self.start, self.bench):
            self.pages.addWidget(page)
        self.setCentralWidget(
            holder(
                column(self.projects.recovery, self.banner, self.pages, spacing=0, grows=self.pages)
            )
        )
        self.setStatusBar(self.status)

        self.searches = Searches(session, commands)
        self._analyses = Analyses(session, commands, self.bench)
        self._diagnosing = Diagnosing(session, commands, self.bench)
        self._handling = Handling(session, commands, self.bench.design, self.bench.sheet.table)
        self._shaping = Shaping(session, self.bench.design)
        self._exports = Exports(session, commands, self.bench, self.projects, self._plot_on_display)
        self._entering = Entering(self, session, commands)
        self._entering.serve(self.bench.sheet.table)
        self._beginnings = Beginnings(
            session, self.bench, self.projects, self._analyses, self._entering
        )
        self._workers = [
            self._entering.reader,
            self.bench.design.artist,
            self._diagnosing.worker,
            self._diagnosing.verdict_worker,
            self._handling.judge,
            self.projects.reader,
            session.checker,
        ]
        self._shortcuts = Shortcuts(self)
        self._connect()
        self._recall()
        self._turn_to(self.start)

    @property
    def is_at_rest(self) -> bool:
        """Whether nothing is being solved, checked, read or drawn."""
        is_idle = all(worker.is_idle for worker in self._workers)
        is_idle &= not self.bench.design.canvas.is_building
        is_idle &= not (self._is_fitting and self.fitting.page.is_building)
        is_idle &= not self._has_study or self.study.bench.is_settled
        return is_idle and self.session.is_settled and not self.session.is_busy

    @property
    def _has_study(self) -> bool:
        return "study" in vars(self)

    @property
    def _is_studying(self) -> bool:
        return self._has_study and self.pages.currentWidget() is self.study

    @cached_property
    def study(self) -> StudyView:
        from elbowroom_app.study.view import StudyView  # The first page shows sooner without it.

        view = StudyView()
        view.design_chosen.connect(self._beginnings.take_result)
        view.design_chosen.connect(lambda: self._turn_to(self.bench))
        self.pages.addWidget(view)
        return view

    @cached_property
    def fitting(self) -> Fitting:
        from elbowroom_app.window.commands.fitting import Fitting  # As for the study.

        made = Fitting(self.session, self.commands, self._entering)
        made.stage_planned.connect(self.run)
        made.page.runs.table.copied.connect(self.bench.sheet.table.copied)
        self.pages.addWidget(made.page)
        self._workers.append(made.worker)
        return made

    @property
    def _is_fitting(self) -> bool:
        return "fitting" in vars(self) and self.pages.currentWidget() is self.fitting.page

    def _show_results(self, step: str | None = None) -> None:
        self.fitting.open_at(step)
        self._turn_to(self.fitting.page)

    @cached_property
    def manual(self) -> HelpView:
        return HelpView(self)

    def run(self) -> None:
        """What the Run button of the page on display does."""
        if self._is_studying:
            self.study.bar.run.click()
        else:
            self._turn_to(self.bench)
            self.searches.run()

    def open_study(self, path: Path) -> None:
        self._turn_to(self.study)
        self.study.open_study(path)

    def _connect(self) -> None:
        session, commands = self.session, self.commands
        session.changed.connect(self._display)
        session.opened.connect(self._show_opened)
        self._entering.imported.connect(lambda: self._show_results("runs"))
        commands.results_page.triggered.connect(lambda: self._show_results())
        commands.enter.triggered.connect(lambda: self._show_results("runs"))
        commands.enter.triggered.connect(lambda: self.fitting.begin_entering())
        session.said.connect(self.banner.say)
        self.start.started.connect(self._beginnings.start)
        self.start.file_chosen.connect(self.projects.open)
        self.projects.recent_changed.connect(self._list_recent)
        self.projects.study_asked.connect(self.open_study)
        commands.start_page.triggered.connect(lambda: self._turn_to(self.start))
        commands.study_page.triggered.connect(lambda: self._turn_to(self.study))
        for action in (
            commands.design_page,
            commands.classical,
            commands.compare,
            commands.check,
            commands.power,
        ):
            action.triggered.connect(lambda: self._turn_to(self.bench))
        commands.run.triggered.connect(self.run)
        commands.undo.triggered.connect(session.undo)
        commands.redo.triggered.connect(session.redo)
        commands.quit.triggered.connect(self.close)
        commands.reset_layout.triggered.connect(self.reset_layout)
        commands.help.triggered.connect(lambda: self.manual.show())
        commands.help.triggered.connect(lambda: self.manual.raise_())
        commands.about.triggered.connect(
            lambda: QMessageBox.about(self, "About Elbowroom", _ABOUT.format(elbowroom.__version__))
        )
        for name, action in commands.themes.items():
            action.triggered.connect(lambda _=False, name=name: self._use_theme(name))
        for option in commands.options:
            option.triggered.connect(
                lambda is_on, x=option: self._kept.set(**{x.objectName(): is_on})
            )
        self._list_files(commands.examples, examples())

    def _plot_on_display(self) -> FigureWidget:
        return self.fitting.page.plots[0] if self._is_fitting else self.bench.plot_on_display

    def _show_opened(self) -> None:
        if fitted_sheet(self.session.project) is None:
            self._turn_to(self.bench)
        else:
            self._show_results("matters")

    def _turn_to(self, page: QWidget) -> None:
        session, commands = self.session, self.commands
        if self._has_study and page is self.study:
            self.study.set_problem(None if session.faults else session.problem)
        self.pages.setCurrentWidget(page)
        later = commands.results_page if self._is_fitting else commands.study_page
        first = {self.start: commands.start_page, self.bench: commands.design_page}
        first.get(page, later).setChecked(True)
        session.changed.emit()

    def _display(self) -> None:
        session, commands = self.session, self.commands
        self.setWindowTitle(f"{self.projects.name}[*] – " * session.is_open + "Elbowroom")
        if session.is_open:
            self.setWindowModified(session.history.is_modified)
        commands.design_page.setEnabled(session.is_open)
        commands.results_page.setEnabled(session.is_open)
        is_editing = self.pages.currentWidget() is self.bench or self._is_fitting
        commands.run.setEnabled(self._is_studying or (session.is_open and not session.is_busy))
        for action, verb, name in (
            (commands.undo, "&Undo", session.history.undo_name),
            (commands.redo, "&Redo", session.history.redo_name),
        ):
            action.setText(f"{verb} {name}".strip())
            action.setEnabled(bool(name) and is_editing)

    def _list_files(self, menu: QMenu, paths: Mapping[str, Path]) -> None:
        menu.clear()
        menu.setEnabled(bool(paths))
        for words, path in paths.items():
            entry = menu.addAction(words.replace("&", "&&"))
            entry.triggered.connect(lambda _=False, path=path: self.projects.open(path))

    def _list_recent(self) -> None:
        paths = self._kept.recent
        self.start.list_recent(paths)
        self._list_files(self.commands.recent, {str(path): path for path in paths})

    # What is remembered

    def reset_layout(self) -> None:
        self.bench.reset_layout(self.width(), self.height() - 100)

    def _use_theme(self, name: str) -> None:
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        theme.apply(application, name)
        self._kept.set(theme=name)

    def _recall(self) -> None:
        kept, commands = self._kept, self.commands
        commands.themes.get(kept.get("theme", ""), commands.themes["system"]).setChecked(True)
        for option in commands.options:
            is_usual = option in (commands.bench, commands.shuffle)
            option.setChecked(kept.get(option.objectName(), is_usual))
        self._list_recent()
        self.resize(opening_size(self.screen().availableSize()))
        if self.screen().availableSize().height() < self.height() + 40:
            self.setWindowState(Qt.WindowState.WindowMaximized)  # There is no room for a frame.
        self.reset_layout()
        for name, restore in (
            ("geometry", self.restoreGeometry),
            ("columns", self.bench.columns.restoreState),
            ("rows", self.bench.middle.restoreState),
        ):
            restore(QByteArray.fromHex(kept.get(name, "").encode(errors="ignore")))

    # Events

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        names = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        if names:
            event.acceptProposedAction()
            self._beginnings.take_file(Path(names[0]))

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.isVisible() and not self.projects.may_leave():
            event.ignore()
            return
        self.bench.fold_progress(False)
        states = self.saveGeometry(), self.bench.columns.saveState(), self.bench.middle.saveState()
        geometry, columns, rows = (bytes(state.data()).hex() for state in states)
        self._kept.set(geometry=geometry, columns=columns, rows=rows)
        was_asked = self.isVisible()
        self.hide()  # At once, even if a worker is in the compiler and takes a while to stop.
        self.status.stop_preparing()
        self.session.close()
        self.projects.autosave.close(keep=not was_asked)
        for worker in self._workers:
            worker.abandon()
        if self._has_study:
            self.study.shut_down()
