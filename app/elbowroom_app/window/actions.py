"""The window's commands, with their menus, shortcuts and toolbar."""

from __future__ import annotations

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QSizePolicy, QToolBar, QWidget

from elbowroom_app import theme
from elbowroom_app.widgets import button_for


class Actions:
    """Each action's object name is the name of its attribute."""

    def __init__(self, window: QMainWindow) -> None:
        self._icons: dict[QAction, str] = {}

        def action(text: str, tip: str, keys: str = "", icon: str = "") -> QAction:
            made = QAction(text, window, statusTip=tip, iconVisibleInMenu=False)
            made.setShortcuts([QKeySequence(each) for each in keys.split()])
            shown = made.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            made.setToolTip(tip + f" ({shown})" * bool(keys))
            self._icons |= {made: icon} if icon else {}
            return made

        self.start_page = action(
            "&Start", "Begin something new, or open an example", "Ctrl+1 Ctrl+N", "home"
        )
        self.design_page = action("&Design", "The problem and its designs", "Ctrl+2", "design")
        self.results_page = action(
            "&Results", "Enter results, see what matters, and plan the next runs", "Ctrl+4", "model"
        )
        self.study_page = action("S&tudy", "Compare settings and methods", "Ctrl+3", "study")
        self.open = action("&Open…", "Open a project, a problem file or a study", "Ctrl+O", "open")
        self.save = action(
            "&Save", "Save the problem, its tables and its results", "Ctrl+S", "save"
        )
        self.save_as = action("Save &as…", "Save the project under another name", "Ctrl+Shift+S")
        self.export = action("&Export run sheet…", "Write the design as CSV or Excel", "Ctrl+E")
        self.shuffle = action("In &random order", "Shuffle the new runs, by the search's seed")
        self.walk = action("In &walking order", "List the sites of a field along a short walk")
        self.bench = action("For the &bench", "With units, names of runs, and columns for results")
        self.response = action("With an &empty response column", "Add a column for the results")
        self.decimal_comma = action("With &decimal commas", "Write 0,5, with semicolons")
        self.enter = action("&Enter results", "Type, paste or import what the runs gave")
        self.import_results = action(
            "&Import results…", "Read the run sheet that you have filled in", "Ctrl+Shift+I"
        )
        self.export_problem = action("Export &problem file…", "Write the problem alone, as TOML")
        self.save_plot = action(
            "Save p&lot…", "Write the plot on display as PNG, SVG or PDF", "Ctrl+Shift+P"
        )
        self.save_progress = action(
            "Save progress &charts…", "Write the search's charts as PNG, SVG or PDF"
        )
        self.report = action("Save &report…", "Write a web page with the plots and diagnostics")
        self.quit = action("&Quit", "Close Elbowroom", "Ctrl+Q")
        self.undo = action("&Undo", "Take back the last edit", "Ctrl+Z", "undo")
        self.redo = action("&Redo", "Make that edit again", "Ctrl+Shift+Z Ctrl+Y", "redo")
        self.copy = action("&Copy run sheet", "Copy the design, for a spreadsheet", "Ctrl+Shift+C")
        self.copy_python = action(
            "Copy as &Python", "Copy a program that solves this problem", "Ctrl+Shift+Y"
        )
        self.run = action("&Run", "Search for a design", "Ctrl+R F5", "run")
        self.pause = action("&Pause", "Hold the search, or let it go on", "F6", "pause")
        self.stop = action(
            "&Stop", "End the search, and keep the best design so far", "Esc", "stop"
        )
        self.improve = action(
            "Keep &improving", "Search on for a better design", "Ctrl+I", "improve"
        )
        self.pin = action("Pi&n", "Keep the selected runs when the rest are solved again", "Ctrl+P")
        self.unpin = action("&Unpin all", "Let every run move again")
        self.whole_runs = action("Make &whole runs", "Turn the weights into runs to carry out")
        self.certificate = action("&Certificate", "See the proof, and what more budget would buy")
        self.trade_off = action("&Trade-off curve", "See the best value at each size of a budget")
        self.robustness = action(
            "Ro&bustness", "See the efficiency if a parameter is not as guessed"
        )
        self.cheapest = action(
            "Same for &less", "Get the same information at the least cost (cheapest equivalent)"
        )
        self.power = action("Power a&gainst runs", "Plot the power at each number of runs")
        self.what_fits = action("What &fits?", "Find the widest gap and the most runs")
        self.compare = action("C&ompare", "Set designs of the history side by side", "Ctrl+D")
        self.remove = action("Re&move", "Take the design on display out of the history")
        self.check = action("Chec&k a design file…", "Judge a design from any source")
        self.classical = action("Cl&assical design…", "Make a factorial or the like")
        self.themes = {
            "system": action("As the s&ystem", "Follow the desktop's light or dark look"),
            "light": action("&Light", "Dark on light"),
            "dark": action("Dar&k", "Light on dark"),
        }
        self.reset_layout = action("&Reset the layout", "Give the panels their usual sizes")
        self.help = action("&Manual", "Open the manual", "F1", "help")
        self.about = action("&About Elbowroom", "The version, and where the methods come from")
        for name, made in vars(self).items():
            if isinstance(made, QAction):
                made.setObjectName(name)

        self.pages = self.start_page, self.design_page, self.results_page, self.study_page
        self.options = self.bench, self.shuffle, self.walk, self.response, self.decimal_comma
        self.offers = (
            self.pin,
            self.unpin,
            self.whole_runs,
            self.certificate,
            self.robustness,
            self.trade_off,
            self.cheapest,
            self.what_fits,
        )
        for choices in (self.pages, self.themes.values()):
            group = QActionGroup(window)
            for choice in choices:
                group.addAction(choice).setCheckable(True)
        for switch in (*self.options, self.pause):
            switch.setCheckable(True)
        for short, words in (
            *((self.undo, "Undo"), (self.redo, "Redo"), (self.help, "Help")),
            (self.whole_runs, "Whole runs"),
            (self.bench, "For the bench"),
            (self.shuffle, "In random order"),
            (self.walk, "In walking order"),
            (self.response, "Response column"),
            (self.decimal_comma, "Decimal commas"),
        ):
            short.setIconText(words)
        self.recent, self.examples = QMenu("Recen&t", window), QMenu("E&xamples", window)
        self._add_menus(window)
        self._add_toolbar(window)
        theme.follow(window, self._restyle)

    def _add_menus(self, window: QMainWindow) -> None:
        options, themes = QMenu("Run sheet optio&ns", window), QMenu("T&heme", window)
        options.addActions(self.options)
        themes.addActions(list(self.themes.values()))
        menus: dict[str, list[tuple[QAction | QMenu, ...]]] = {
            "&File": [
                (self.open, self.recent, self.examples),
                (self.save, self.save_as),
                (self.export, options, self.import_results, self.export_problem),
                (self.save_plot, self.save_progress, self.report),
                (self.quit,),
            ],
            "&Edit": [(self.undo, self.redo), (self.copy, self.copy_python)],
            "&View": [self.pages, (themes, self.reset_layout)],
            "&Design": [
                (self.run, self.pause, self.stop, self.improve),
                self.offers,
                (self.enter, self.power, self.check, self.classical),
                (self.compare, self.remove),
            ],
            "&Help": [(self.help, self.about)],
        }
        for title, groups in menus.items():
            menu = window.menuBar().addMenu(title)
            for group in groups:
                menu.addSeparator()
                menu.addActions([x.menuAction() if isinstance(x, QMenu) else x for x in group])

    def _add_toolbar(self, window: QMainWindow) -> None:
        toolbar, gap = QToolBar("Toolbar", movable=False), QWidget()
        toolbar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        toolbar.setIconSize(QSize(16, 16))
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        for k, group in enumerate(
            (self.pages, (self.open, self.save), (self.undo, self.redo), (self.help,))
        ):
            if k:
                toolbar.addSeparator() if k < 3 else toolbar.addWidget(gap)
            for action in group:
                toolbar.addWidget(button_for(action, ""))
        window.addToolBar(toolbar)

    def _restyle(self) -> None:
        for action, name in self._icons.items():
            is_primary = action is self.run
            action.setIcon(theme.icon(name, theme.now.paper if is_primary else theme.now.muted))
