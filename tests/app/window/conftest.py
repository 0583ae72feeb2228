"""Drives the window by clicks and keys. Only the system's dialogs are answered by the tests."""

import csv
import gc

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QMouseEvent, QTextDocumentFragment
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from elbowroom import load_problem, save_problem
from elbowroom_app import theme
from elbowroom_app.window.main import MainWindow
from elbowroom_app.window.preferences import Preferences

PATIENCE = 180_000  # Milliseconds. Kernels may have to be compiled first.
LEFT = Qt.MouseButton.LeftButton
PLAIN = Qt.KeyboardModifier.NoModifier


class User:
    """At a laptop's screen."""

    def __init__(self, qtbot, monkeypatch, folder, home):
        self.qtbot, self.monkeypatch, self.folder, self.home = qtbot, monkeypatch, folder, home
        self.questions = []
        self.reply("Discard")
        self.start()
        self.window.reset_layout()

    def start(self):
        self.window = MainWindow(Preferences(self.home))
        self.window.setWindowState(Qt.WindowState.WindowNoState)
        self.window.resize(1366, 768)
        self.session, self.bench = self.window.session, self.window.bench
        self.canvas, self.results = self.bench.design.canvas, self.bench.results
        with self.qtbot.waitActive(self.window):
            self.window.show()
            self.window.activateWindow()

    def leave(self):
        self.reply("Discard")
        self.window.close()
        self.window.deleteLater()

    @property
    def entry(self):
        return self.session.entry

    @property
    def message(self):
        banner = self.window.banner
        return banner.words.text() if banner.isVisible() else ""

    @property
    def verdict(self):
        """The answers on the result's card."""
        answers = self.results.effects, self.results.limits, self.results.better
        return "\n".join(x.text() for x in answers if x.isVisible())

    @property
    def legend(self):
        return [key.words for key in self.canvas.figure.legend]

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def wait(self):
        self.until(lambda: self.window.is_at_rest)
        QApplication.processEvents()  # What was drawn last is painted, as before any real click.
        self.until(lambda: self.window.is_at_rest)

    def widget(self, name):
        def shown():
            return [x for x in self.window.findChildren(QWidget, name) if x.isVisible()]

        self.qtbot.waitUntil(lambda: bool(shown()))
        return shown()[0]

    def click(self, name, wait=True):
        widget = self.widget(name)
        assert widget.isEnabled()
        self.qtbot.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
        if wait:
            self.wait()

    def type(self, name, text):
        self.widget(name).setFocus()
        self.widget(name).selectAll()
        self.qtbot.keyClick(self.widget(name), Qt.Key.Key_Delete)
        self.qtbot.keyClicks(self.widget(name), text)

    def fill(self, fields):
        for name, text in fields.items():
            self.type(name, text)
        self.wait()

    def choose(self, name, value):
        box = self.widget(name)
        box.showPopup()
        row = box.findData(value) if box.findData(value) >= 0 else box.findText(value)
        box.view().setCurrentIndex(box.model().index(row, 0))
        self.qtbot.keyClick(box.view(), Qt.Key.Key_Return)
        assert value in (box.currentData(), box.currentText())
        self.wait()

    def keys(self, key, modifiers=Qt.KeyboardModifier.ControlModifier, wait=True):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)
        target = self.window.focusWidget() or self.window
        self.qtbot.keyClick(target, getattr(Qt.Key, f"Key_{key}"), modifiers)
        if wait:
            self.wait()

    def menu(self, name):
        action = getattr(self.window.commands, name)
        assert action.isEnabled()
        action.trigger()
        self.wait()

    def tab(self, title, bar=None):
        bar = bar or self.bench.tabs.tabBar()
        place = [bar.tabText(k) for k in range(bar.count())].index(title)
        self.qtbot.mouseClick(bar, LEFT, pos=bar.tabRect(place).center())
        self.wait()

    def pixel(self, place, panel=0):
        return QPointF(*self.canvas.views[panel].pixels(np.array(place, float))).toPoint()

    def point(self, place, modifiers=PLAIN):
        self.qtbot.mouseClick(self.canvas.viewport(), LEFT, modifiers, self.pixel(place))
        self.wait()

    def hover(self, place):
        viewport, at = self.canvas.viewport(), QPointF(self.pixel(place))
        buttons = Qt.MouseButton.NoButton, Qt.MouseButton.NoButton, PLAIN
        move = QMouseEvent(QEvent.Type.MouseMove, at, viewport.mapToGlobal(at), *buttons)
        QApplication.sendEvent(viewport, move)

    def tip(self):
        """The design's tooltip, as it reads."""
        return QTextDocumentFragment.fromHtml(self.canvas.views[0].box.toolTip()).toPlainText()

    def drag(self, start, end, meanwhile=lambda: None, button=LEFT):
        start, end = self.pixel(start), self.pixel(end)
        self.qtbot.mousePress(self.canvas.viewport(), button, pos=start)
        for step in ((start + end) / 2, end):
            self.qtbot.mouseMove(self.canvas.viewport(), step)
            self.wait()
        meanwhile()
        self.qtbot.mouseRelease(self.canvas.viewport(), button, pos=end)
        self.wait()

    def answer(self, name):
        """The next file dialog picks this file."""
        for dialog in ("getOpenFileName", "getSaveFileName"):
            self.monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(self.folder / name), ""))
        return self.folder / name

    def drop(self, path):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        self.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
        self.wait()

    def reply(self, button):
        def question(parent, title, text, *_):
            self.questions.append(text)
            is_yes_or_no = not text.startswith("Save")
            answer = (
                {"Discard": "Yes", "Cancel": "No"}.get(button, button) if is_yes_or_no else button
            )
            return getattr(QMessageBox.StandardButton, answer)

        self.monkeypatch.setattr(QMessageBox, "question", question)

    def open(self, problem):
        save_problem(problem, self.answer("opened.toml"))
        self.click("open")

    def solve(self, problem):
        self.open(problem)
        self.click("run")

    def export(self, *names):
        """The exported sheet's columns as text, or those with these `names` as one array."""
        path = self.answer("runs.csv")
        path.unlink(missing_ok=True)
        self.click("export")
        with open(path, encoding="utf-8-sig", newline="") as stream:
            header, *rows = csv.reader(stream)
        columns = dict(zip(header, zip(*rows, strict=True), strict=True))
        without_units = {heading.split(" (")[0]: cells for heading, cells in columns.items()}
        return np.array([without_units[name] for name in names], float).T if names else columns

    def faults(self):
        label = self.bench.editor.fault_list
        return label.text() if label.isVisible() else ""

    def problem(self):
        """As a problem file would have it."""
        path = self.answer("mine.toml")
        self.menu("export_problem")
        return load_problem(path)

    def step(self, title):
        """Of the Results page."""
        self.tab(title, self.window.fitting.page.steps)

    def enter(self, text):
        """Type into the run sheet's current cell, and press Enter."""
        self.qtbot.keyClicks(self.window.focusWidget(), text[0])
        self.qtbot.keyClicks(self.window.focusWidget(), text[1:])
        self.qtbot.keyClick(self.window.focusWidget(), Qt.Key.Key_Return)
        self.wait()

    def ticked_terms(self):
        terms = self.window.fitting.page.terms.list
        items = map(terms.item, range(terms.count()))
        return [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]

    def sheet(self, table=None):
        """The run sheet's page as it reads: the header, and then the rows."""
        rows = (table or self.bench.sheet.table).model()
        columns = range(rows.columnCount())
        header = [rows.headerData(k, Qt.Orientation.Horizontal, 0) for k in columns]
        return [
            header,
            *([rows.index(n, k).data() for k in columns] for n in range(rows.rowCount())),
        ]


@pytest.fixture
def user(qapp, qtbot, monkeypatch, tmp_path, home):
    theme.apply(qapp)
    Preferences(home).set(shuffle=False)  # So that a sheet's rows are those on screen.
    user = User(qtbot, monkeypatch, tmp_path, home)
    yield user
    user.leave()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
