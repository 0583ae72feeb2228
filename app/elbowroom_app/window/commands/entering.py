"""Typing, pasting and importing results, and leaving runs out."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication, QWidget

from elbowroom import ProblemError, Table, load_table
from elbowroom.errors import refusal
from elbowroom.files.tables import table_from_text
from elbowroom.problem.faults import listing
from elbowroom.problem.tables.table import Cell
from elbowroom_app import dialogs
from elbowroom_app.model.campaign import returned
from elbowroom_app.model.campaign.logbook import Cells
from elbowroom_app.model.campaign.stages import with_entry
from elbowroom_app.model.campaign.worksheet import FAILED, Worksheet, typed_results, worksheet_of
from elbowroom_app.model.document import RESPONSES
from elbowroom_app.model.project import Project
from elbowroom_app.results.run_table import RunTable
from elbowroom_app.runner import Background
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.session import Session

_PASTED = "the pasted table"
_IN_THIS_ORDER = (
    "They were pasted in the order shown here, and the sheet is exported in random order. If they "
    "are from that sheet, undo this, and paste or import the whole sheet with its header."
)


class Entering(QObject):
    """All of it goes to the design on display."""

    imported = Signal()

    def __init__(self, window: QWidget, session: Session, commands: Actions) -> None:
        super().__init__(window)
        self._window, self._session, self._commands = window, session, commands
        self.reader = Background(self)
        self.reader.failed.connect(session.fail)
        commands.import_results.triggered.connect(self._ask_for_file)
        session.changed.connect(self._offer)

    def serve(self, table: RunTable) -> None:
        table.rows.entered.connect(self._type)
        table.pasted.connect(lambda: self.paste(table))
        table.cleared.connect(lambda: self._clear(table))

    @property
    def is_on_display(self) -> bool:
        return self._commands.results_page.isChecked()

    @property
    def _sheet(self) -> Worksheet | None:
        project = self._session.project
        return None if project.entry is None else worksheet_of(project.entry, project.document)

    def _offer(self) -> None:
        entry = self._session.project.entry
        has_runs = entry is not None and entry.design.weights is None
        for action in (self._commands.enter, self._commands.import_results):
            action.setEnabled(has_runs and self._session.recording is None)

    def _enter(self, name: str, sheet: Worksheet, cells: Cells) -> None:
        self._session.revise(name, lambda project: with_entry(project, sheet.having(cells)))

    def _type(self, row: int, name: str, text: str) -> None:
        if (sheet := self._sheet) is None:
            return
        if name in sheet.measured:
            self._enter("entering a result", sheet, {name: {row: typed_results([text])[0]}})
            return
        try:
            cell = sheet.setting(row, name, text)
        except ProblemError as error:
            self._session.fail(error)
        else:
            self._enter("recording a setting", sheet, {name: {row: cell}})

    def _clear(self, table: RunTable) -> None:
        """The results in the cursor's column, or else all those of the chosen runs."""
        if (sheet := self._sheet) is not None:
            name, empty = table.rows.name_at(table.currentIndex()), dict[int, Cell]()
            empty |= dict.fromkeys(table.chosen, "")
            names = [name] if name in sheet.measured else list(sheet.measured)
            self._enter("clearing results", sheet, dict.fromkeys(names, empty))

    def mark_failed(self, rows: Collection[int]) -> None:
        """Those of the runs that have no result."""
        if (sheet := self._sheet) is not None and sheet.measured:
            cells: dict[int, Cell] = {x: FAILED for x in rows if sheet.statuses[x] == "new"}
            self._enter("marking runs as failed", sheet, {next(iter(sheet.measured)): cells})

    def leave_out(self, sheet: Worksheet, rows: Collection[int], is_out: bool) -> None:
        name = "leaving runs out" if is_out else "taking runs back"
        self._session.revise(name, lambda old: with_entry(old, sheet.leaving_out(rows, is_out)))

    def paste(self, table: RunTable) -> None:
        session, text = self._session, QApplication.clipboard().text()
        if (sheet := self._sheet) is None:
            return
        if returned.has_header(sheet, text):
            self._bring_back(_PASTED, lambda *words: table_from_text(text, *words))
            return
        here = table.currentIndex()
        try:
            found = returned.pasted(sheet, text, max(here.row(), 0), table.rows.name_at(here))
        except ProblemError as error:
            session.fail(error)
            return
        self._enter("pasting results", sheet, found.cells)
        may_be_mixed = found.runs > 1 and self._commands.shuffle.isChecked()
        session.say("\n".join([*found.notices, _IN_THIS_ORDER] if may_be_mixed else found.notices))

    def _ask_for_file(self) -> None:
        if path := dialogs.file_to_open(self._window, "Import results", dialogs.TABLES):
            self.import_file(path)

    def import_file(self, path: Path) -> None:
        self._bring_back(path.name, lambda *words: load_table(path, *words))

    def _bring_back(self, place: str, read: Callable[[list[str], list[str]], Table]) -> None:
        session, project = self._session, self._session.project
        if (sheet := self._sheet) is None:
            cure = "Press Run, and make whole runs of any weights."
            session.fail(refusal(place, "there are no runs yet to take its results", cure))
            return

        def work() -> tuple[Table, Project, list[str]]:
            table = read(*returned.words_of(sheet))
            return table, *_with_results(project, sheet, table, place)

        def deliver(answer: tuple[Table, Project, list[str]]) -> None:
            table, changed, notices = answer
            if session.project is not project:  # It was edited meanwhile.
                if session.project.entry and session.project.entry.design is sheet.entry.design:
                    self._bring_back(place, lambda *_: table)
                return
            session.revise(f"taking results from {place}", lambda _: changed)
            session.say("\n".join(notices[1:]))
            self.imported.emit()
            session.noted.emit(notices[0])

        self.reader.ask(work, deliver)


def _with_results(
    project: Project, sheet: Worksheet, table: Table, place: str
) -> tuple[Project, list[str]]:
    """A problem with no responses takes them from the table. Raises ProblemError."""
    added = []
    if not sheet.measured and (others := returned.other_numbers(sheet, table)):
        responses = [{"name": name} | ({"unit": unit} if unit else {}) for name, unit in others]
        project = replace(project, document=project.document.changed({RESPONSES: responses}))
        sheet = worksheet_of(sheet.entry, project.document) or sheet
        added.append(f"New among the responses, with no goal yet: {listing([*sheet.measured])}.")
    found = returned.returned(sheet, table, place)
    count = f"Took the results of {found.runs:,} run{'s' if found.runs > 1 else ''} from {place}"
    return with_entry(project, sheet.having(found.cells)), [count, *added, *found.notices]
