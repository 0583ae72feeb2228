"""The ways in other than a file of our own: the start page's paths, dropped tables and studies."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from elbowroom import Result, Table, load_table
from elbowroom.files.printed_design import design_from_table
from elbowroom.files.problem_file import words_in
from elbowroom_app.dialogs import MAP_SUFFIXES, TABLE_SUFFIXES
from elbowroom_app.model.document import Document, Key
from elbowroom_app.model.entry import Entry
from elbowroom_app.model.project import Project
from elbowroom_app.model.starts import STARTS, from_runs, project_for
from elbowroom_app.model.table_notices import with_noted_table
from elbowroom_app.window.commands.analyses import Analyses
from elbowroom_app.window.commands.entering import Entering
from elbowroom_app.window.commands.maps import Maps
from elbowroom_app.window.commands.projects import Projects
from elbowroom_app.window.import_dialog import ImportDialog
from elbowroom_app.window.session import Session
from elbowroom_app.window.workbench import Workbench


class Beginnings:
    def __init__(
        self,
        session: Session,
        bench: Workbench,
        projects: Projects,
        analyses: Analyses,
        entering: Entering,
    ) -> None:
        self._session, self._bench, self._projects, self._analyses = (
            session,
            bench,
            projects,
            analyses,
        )
        self._maps, self._entering = Maps(session, bench, projects, self._offer_table), entering

    def start(self, name: str) -> None:
        if STARTS[name].tables is None:
            self._ask_for_runs()
        elif self._projects.may_leave():
            self._begin(name, project_for(name))

    def take_file(self, path: Path) -> None:
        """One that was dropped on the window."""
        if path.suffix.lower() in MAP_SUFFIXES:
            self._maps.take(path)
        elif path.suffix.lower() not in TABLE_SUFFIXES:
            self._projects.open(path)
        elif self._entering.is_on_display and not self._bench.isVisible():
            self._entering.import_file(path)
        elif not self._bench.isVisible():
            self._ask_for_runs().load(path)
        else:
            self._offer_table(path)

    def _offer_table(self, path: Path) -> None:
        offers = {
            "Runs already done": lambda: self._load(path, ("design", "existing")),
            "Candidates to choose from": lambda: self._load(path, ("region", "candidates")),
            "A design to check": lambda: self._analyses.check_file(path),
        }
        if path.suffix.lower() in TABLE_SUFFIXES:
            offers["An outline's corners"] = lambda: self._maps.take(path)
        if self._session.project.entry is not None:
            offers = {"Results": lambda: self._entering.import_file(path), **offers}
        self._session.say(f"What is in {path.name}?", "notice", offers)

    def take_result(self, result: Result, label: str) -> None:
        """One that a study found."""
        document = Document.of(result.problem)
        if not self._session.is_open:
            self._session.open(Project(document), None)
        self._session.keep(Entry.searched(document, result, label))

    def _begin(self, name: str, project: Project, *, is_saved: bool = True) -> None:
        self._session.open(project, None, is_saved=is_saved)
        self._bench.hint = STARTS[name].hint
        self._bench.display()
        self._bench.editor.begin()

    def _load(self, path: Path, key: Key) -> None:
        session, words = self._session, words_in(self._session.project.document.tables)
        self._projects.reader.ask(
            lambda: load_table(path, *words),
            lambda table: session.edit(
                f"loading {path.name}", lambda old: with_noted_table(old, key, table)
            ),
        )

    def _ask_for_runs(self) -> ImportDialog:
        dialog = ImportDialog(self._bench.window())

        def go_on() -> None:
            table, factors, more = dialog.table, dialog.factors, dialog.more
            if table is not None and self._projects.may_leave():
                self._projects.reader.ask(
                    lambda: _project_of(table, from_runs(table, factors, more), more), begin
                )

        def begin(project: Project) -> None:
            self._begin("add", project, is_saved=False)
            self._session.say("\n".join(project.document.notices))
            if project.entries:
                self._bench.tabs.setCurrentWidget(self._bench.diagnostics)

        dialog.accepted.connect(go_on)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()
        return dialog


def _project_of(table: Table, document: Document, more: int) -> Project:
    if more or document.problem is None:
        return Project(document)
    name = table.path.name if table.path else "your runs"
    entry = Entry.brought(name, document, design_from_table(document.problem, table, name))
    return Project(document).having(replace(entry, number=1))
