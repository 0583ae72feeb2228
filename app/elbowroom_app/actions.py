"""The window's commands, with their menus, shortcuts and toolbar."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QToolBar, QToolButton

from elbowroom_resources import examples

Keys = QKeySequence.StandardKey


class Actions:
    def __init__(self, window: QMainWindow, open_example: Callable[[Path], None]) -> None:
        def action(text: str, tip: str, keys: Keys | str | None = None) -> QAction:
            made = QAction(text, window, toolTip=tip, statusTip=tip)
            if keys is not None:
                made.setShortcut(QKeySequence(keys))
            return made

        self.open = action("&Open…", "Open a problem file", Keys.Open)
        self.save = action("&Save problem…", "Save the problem file", Keys.Save)
        self.export = action("&Export…", "Write the design as a CSV or Excel run sheet", "Ctrl+E")
        self.copy = action(
            "&Copy run sheet", "Copy the design, to paste in a spreadsheet", "Ctrl+Shift+C"
        )
        self.report = action("Save re&port…", "Write a web page with the plots and diagnostics")
        self.shuffle = action("In &random order", "Shuffle the new runs, by the solver's seed")
        self.response = action("With an empty &response column", "Add a column for the results")
        self.decimal_comma = action(
            "With &decimal commas", "Write 0,5, with semicolons between columns"
        )
        self.diagnostics = action("D&iagnostics", "See errors, power and prediction variance")
        self.check = action("Chec&k a design file…", "Judge a design from any source")
        self.classical = action(
            "C&lassical design…", "Make a factorial or the like, and compare it"
        )
        self.quit = action("&Quit", "Close Elbowroom", Keys.Quit)
        self.undo = action("&Undo", "Take back the last edit", Keys.Undo)
        self.redo = action("&Redo", "Make that edit again", Keys.Redo)
        self.run = action("&Run", "Search for a design", "Ctrl+R")
        self.stop = action("S&top", "End the search, and keep the best design so far", "Esc")
        self.whole_runs = action("Make &whole runs", "Turn the weights into runs to carry out")
        self.certificate = action("&Certificate", "See the proof, and what more budget would buy")
        self.trade_off = action("Tra&de-off curve", "See the best value at each size of a budget")
        self.cheapest = action("Cheapest &equivalent", "Get the same information for less")
        self.what_fits = action("What &fits?", "Find the largest delta and the most runs")
        self.analyses = [
            self.whole_runs,
            self.diagnostics,
            self.certificate,
            self.trade_off,
            self.cheapest,
            self.what_fits,
        ]

        self.examples = QMenu("E&xamples", window)
        for title, path in examples().items():
            entry = self.examples.addAction(title.replace("&", "&&"))
            entry.triggered.connect(lambda _=False, path=path: open_example(path))
        file_menu = window.menuBar().addMenu("&File")
        file_menu.addMenu(self.examples)
        file_menu.addActions([self.open, self.save, self.export])
        options = file_menu.addMenu("Export optio&ns")
        for option in (self.shuffle, self.response, self.decimal_comma):
            option.setCheckable(True)
            options.addAction(option)
        file_menu.addActions([self.copy, self.report, self.quit])
        file_menu.insertSeparator(self.quit)
        window.menuBar().addMenu("&Edit").addActions([self.undo, self.redo])
        design_menu = window.menuBar().addMenu("&Design")
        design_menu.addActions([self.run, self.stop, *self.analyses, self.check, self.classical])
        design_menu.insertSeparator(self.check)
        design_menu.insertSeparator(self.whole_runs)

        self.toolbar = QToolBar("Toolbar", movable=False)
        self.toolbar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        gallery = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        gallery.setText("Examples ▾")
        gallery.setMenu(self.examples)
        self.toolbar.addWidget(gallery)
        self.toolbar.addActions(
            [self.open, self.save, self.run, self.stop, self.export, self.copy, self.report]
        )
        for first in (self.run, self.export):
            self.toolbar.insertSeparator(first)
        self.toolbar.widgetForAction(self.run).setObjectName("run")
        window.addToolBar(self.toolbar)
