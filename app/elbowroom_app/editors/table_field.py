"""A field that holds a table: from a file, or pasted from a spreadsheet."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QApplication, QGridLayout, QSizePolicy, QWidget

from elbowroom import ProblemError, Table, load_table
from elbowroom.files.problem_file import words_in
from elbowroom.files.tables import table_from_text
from elbowroom_app import dialogs, theme
from elbowroom_app.editors.fields import Edit, Field
from elbowroom_app.model.document import Document, Key, place_of
from elbowroom_app.model.table_notices import with_noted_table
from elbowroom_app.widgets import button


def table_field(edit: Edit, name: str, key: Key) -> Field:
    widget, summary, fault = QWidget(), theme.label(role="muted"), theme.label(role="fault")
    shown, place = [Document({})], place_of(key)
    load = button(
        "Load…", f"Read the {name.lower()} from a text file or a workbook", f"{place}.load", "link"
    )
    paste = button(
        "Paste", "Take cells copied from a spreadsheet, with their header", f"{place}.paste", "link"
    )
    remove = button("×", "Remove the table", f"{place}.remove")
    summary.setWordWrap(False)
    summary.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    grid = QGridLayout(widget)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setSpacing(2)
    grid.setColumnStretch(0, 1)
    for column, part in enumerate((summary, load, paste, remove)):
        grid.addWidget(part, 0, column)
    grid.addWidget(fault, 1, 0, 1, 4)
    notices = theme.label(role="notice")
    notices.setObjectName(f"{place}.notices")
    grid.addWidget(notices, 2, 0, 1, 4)
    fault.hide()
    notices.hide()

    def take(read: Callable[[list[str], list[str]], Table]) -> None:
        try:
            edit(name, with_noted_table(shown[0], key, read(*words_in(shown[0].tables))))
        except ProblemError as error:
            theme.show_text(fault, str(error))

    def ask_for_file() -> None:
        if path := dialogs.file_to_open(widget, name, dialogs.TABLES):
            take(lambda names, labels: load_table(path, names, labels))

    def display(document: Document) -> None:
        shown[0], table = document, document.get(key)
        text = "none" if table is None else f"{len(Table.of(place, table)):,} rows"
        path = table.path if isinstance(table, Table) else None
        summary.setText(text + (f" of {path.name}" if path else ""))
        theme.show_text(notices, "\n".join(table.notices if isinstance(table, Table) else ()))
        remove.setVisible(table is not None)
        fault.hide()

    load.clicked.connect(ask_for_file)
    paste.clicked.connect(
        lambda: take(lambda *words: table_from_text(QApplication.clipboard().text(), *words))
    )
    remove.clicked.connect(lambda: edit(name, {key: None}))
    return Field.named(name, widget, key, display)
