"""The Study view, driven by clicks and keys. The tests answer only the system's dialogs."""

import csv
import multiprocessing
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QFileDialog, QWidget

import elbowroom as er
from elbowroom_app import theme
from elbowroom_app.study.view import StudyView
from elbowroom_resources.thesis_studies import thesis_studies
from small_studies import LINE, budget_study, optimum

PATIENCE = 300_000  # Milliseconds. Kernels may have to be compiled first.
LEFT = Qt.MouseButton.LeftButton


class Researcher:
    def __init__(self, view, qtbot, monkeypatch, folder):
        self.view, self.qtbot, self.monkeypatch, self.folder = view, qtbot, monkeypatch, folder

    def find(self, name):
        return self.view.findChild(QWidget, f"study.{name}")

    def wait(self):
        self.qtbot.waitUntil(lambda: self.view.bench.is_settled, timeout=PATIENCE)

    def click(self, name, file=None):
        for dialog in ("getOpenFileName", "getSaveFileName"):
            self.monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(self.folder / file), ""))
        widget = self.find(name)
        assert widget.isVisible() and widget.isEnabled()
        self.qtbot.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))

    def fill(self, name, text):
        self.find(name).selectAll()
        self.qtbot.keyClicks(self.find(name), text)

    def pick(self, name, data):
        box = self.find(name)
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(box.findData(data), 0))
        self.qtbot.keyClick(box.view(), Qt.Key.Key_Return)
        self.wait()

    def column(self, heading):
        model, across = self.view.cells.model(), Qt.Orientation.Horizontal
        k = [model.headerData(k, across) for k in range(model.columnCount())].index(heading)
        return [model.index(row, k).data() for row in range(model.rowCount())]

    def click_row(self, row):
        table = self.view.cells
        at = table.visualRect(table.model().index(row, 0)).center()
        self.qtbot.mouseClick(table.viewport(), LEFT, pos=at)

    def open_with_results(self, study):
        er.save_study(study, self.folder / "line.toml")
        er.run_study(study, self.folder / "line.results")
        self.click("open", "line.toml")
        self.wait()


@pytest.fixture
def user(qtbot, monkeypatch, tmp_path):
    monkeypatch.setenv("ELBOWROOM_HOME", str(tmp_path / "data"))
    view = StudyView()
    qtbot.addWidget(view)
    view.resize(1366, 690)
    view.show()
    yield Researcher(view, qtbot, monkeypatch, tmp_path)
    view.shut_down()
    assert multiprocessing.active_children() == []


def test_a_study_is_set_up_run_exported_and_saved(user, tmp_path):
    view = user.view
    assert not view.bar.run.isEnabled()
    view.set_problem(LINE)
    user.wait()
    user.click("method.sc")
    user.fill("workers", "1")
    user.fill("values.budget.money", "5 to 15 by 5")
    user.click("run")  # At once, while the last keys are still being read.
    user.wait()
    wanted = [optimum(budget) for budget in (5, 10, 15) for _ in ("auto", "sc")]
    assert list(map(float, user.column("value"))) == pytest.approx(wanted, rel=1e-5)
    assert view.bar.progress.text() == "6 of 6 cells" and not view.bar.run.isEnabled()

    user.click("export", "cells.csv")
    user.wait()
    rows = csv.DictReader((tmp_path / "cells.csv").read_text().splitlines())
    assert [float(row["value"]) for row in rows] == pytest.approx(wanted, rel=1e-5)
    view.set_problem(replace(LINE, runs=12))  # The results stay until the user says otherwise.
    assert user.column("status") == ["done"] * 6 and view.renew.isVisible()

    user.click("save", "mine.toml")
    user.wait()
    saved = er.load_study(tmp_path / "mine.toml")
    assert (saved.problem, saved.methods) == (LINE, ("auto", "sc"))
    assert er.StudyResults(saved, tmp_path / "mine.results").pending == []
    user.pick("picker", "")
    assert set(user.column("status")) == {"pending"} and "left out: 6" in view.notice.text()


def test_a_click_on_a_cell_opens_its_design(user, qtbot):
    user.open_with_results(budget_study())
    view, header = user.view, user.view.cells.horizontalHeader()
    for _ in ("ascending", "descending"):
        qtbot.mouseClick(header.viewport(), LEFT, pos=QPoint(20, 8))
    assert user.column("budget.money") == ["40", "10", "5"]
    with qtbot.waitSignal(view.design_chosen, timeout=PATIENCE) as caught:
        user.click_row(0)
    assert caught.args[0].problem.costs[0].budget == 40
    assert caught.args[1] == "budget.money 40, auto, seed 1"

    x, y = view.plots.chart.views[0].pixels(np.array([10, optimum(10)]))
    with qtbot.waitSignal(view.design_chosen, timeout=PATIENCE) as caught:
        qtbot.mouseClick(view.plots.chart.viewport(), LEFT, pos=QPoint(round(x), round(y)))
    assert caught.args[0].design.weights == pytest.approx([1 / 6] * 3, rel=1e-6)


def test_every_plot_is_drawn_in_the_theme_and_saved(user, qapp, tmp_path):
    user.open_with_results(budget_study(methods=["auto", "sc"], seeds=2))
    kinds, titles = user.find("kind"), set()
    for kind in [kinds.itemData(k) for k in range(kinds.count())]:
        user.pick("kind", kind)
        titles.add(user.view.plots.chart.chart.title)
    assert len(titles) == 7
    try:
        theme.apply(qapp, "dark")
        user.click("save_plot", "dark.png")
        user.wait()
    finally:
        theme.apply(qapp, "light")
    image = QImage(str(tmp_path / "dark.png"))
    colours = {image.pixelColor(x, image.height() // 2).name() for x in range(image.width())}
    assert image.pixelColor(1, 1).name() == theme.DARK.paper and len(colours) > 3
    user.click("save_plot", "light.svg")
    user.wait()
    drawing = (tmp_path / "light.svg").read_text("utf-8")
    assert "Iterations over 2 seeds" in drawing and theme.LIGHT.blue in drawing
    user.click("save_plot", "nowhere/plot.svg")
    user.wait()
    assert "plot.svg cannot be written" in user.view.message.text()


def test_stopping_keeps_what_is_done_and_closing_ends_the_workers(user, qtbot, tmp_path):
    endless = er.Problem([er.Factor("x", 0, 1), er.Factor("y", 0, 1)], runs=9, criterion="maxpro")
    cases = [{"name": "short"}, {"name": "long", "problem": endless, "time_limit": 3600}]
    er.save_study(er.Study(LINE, cases=cases), tmp_path / "two.toml")
    view = user.view
    view.open_study(tmp_path / "two.toml")
    user.wait()
    user.fill("workers", "1")
    user.click("run")
    qtbot.waitUntil(lambda: user.column("status") == ["done", "pending"], timeout=PATIENCE)
    assert view.is_busy and view.bar.run.text() == "Stop" and not view.form.isEnabled()
    user.click("run")
    user.wait()
    assert view.bar.run.text() == "Resume" and view.bar.progress.text() == "1 of 2 cells"
    user.click_row(1)
    user.wait()
    assert "has not been run yet" in view.message.text()

    user.click("run")
    qtbot.waitUntil(lambda: bool(multiprocessing.active_children()), timeout=PATIENCE)
    view.shut_down()
    assert not view.is_busy


def test_faults_are_shown_and_the_study_in_hand_stays(user, tmp_path):
    user.open_with_results(budget_study())
    view = user.view
    user.fill("values.budget.money", "5, lots")
    user.wait()
    assert 'it cannot be "lots"' in view.fault.text() and not view.bar.run.isEnabled()
    user.fill("values.budget.money", "5, 7")
    user.wait()
    assert user.column("status") == ["done", "pending"] and not view.fault.isVisible()
    (tmp_path / "bad.toml").write_text("seeds = [")
    user.click("open", "bad.toml")
    assert "not valid TOML" in view.message.text()
    assert user.column("status") == ["done", "pending"]


def test_the_form_shows_each_quick_study_of_the_thesis_without_changing_it(user):
    for name, shipped in thesis_studies().items():
        if name.endswith("quick"):
            user.pick("picker", str(shipped.path))
            assert er.Study(**user.view.form.draft()) == user.view.bench.sheet.results.study
            assert user.view.bar.run.isEnabled()
            assert user.find("time").isHidden() == name.startswith(("iii-3-1-2", "iii-4-7-2"))
            assert user.view.bench.folder == user.folder / "data" / "studies" / name
