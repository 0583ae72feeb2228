"""The window, driven by clicks and keys. Only the system's dialogs are answered by the tests."""

import gc
import threading

import numpy as np
import pytest
from elbowroom_app.document import Document
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QComboBox, QDialog, QFileDialog, QMessageBox, QWidget

import elbowroom
from elbowroom import Solver, load_problem, save_problem
from elbowroom_app import theme
from elbowroom_app.window import MainWindow
from elbowroom_resources import FIRST_EXAMPLE, examples
from reference import apart, bridge, least_distance, least_gap, size_and_cost

PATIENCE = 120_000  # Milliseconds. Kernels may have to be compiled first.


class User:
    def __init__(self, window, qtbot, monkeypatch, folder):
        self.window, self.qtbot, self.monkeypatch, self.folder = window, qtbot, monkeypatch, folder

    def widget(self, name):
        widget = self.window.findChild(QWidget, name)
        self.qtbot.waitUntil(widget.isVisible)
        return widget

    def type(self, name, text):
        self.widget(name).selectAll()
        self.qtbot.keyClick(self.widget(name), Qt.Key.Key_Delete)
        self.qtbot.keyClicks(self.widget(name), text)

    def choose(self, name, value):
        box = self.widget(name)
        box.showPopup()
        row = box.model().index(box.findData(value), 0)
        box.view().setCurrentIndex(row)
        self.qtbot.keyClick(box.view(), Qt.Key.Key_Return)
        assert box.currentData() == value

    def click(self, name):
        self.qtbot.mouseClick(self.widget(name), Qt.MouseButton.LeftButton)

    def press(self, command):
        action = getattr(self.window.commands, command)
        buttons = [b for b in self.window.outcome.buttons if b.defaultAction() is action]
        button = buttons[0] if buttons else self.window.commands.toolbar.widgetForAction(action)
        assert button.isVisible() and button.isEnabled()
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def finish(self, command="run"):
        with self.qtbot.waitSignal(self.window.runner.ended, timeout=PATIENCE):
            self.press(command)

    def answer(self, dialog, name):
        self.monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(self.folder / name), ""))
        return self.folder / name

    def open(self, problem):
        save_problem(problem, self.answer("getOpenFileName", "opened.toml"))
        self.press("open")

    def export(self):
        path = self.answer("getSaveFileName", "runs.csv")
        self.press("export")
        return np.genfromtxt(path, delimiter=",", names=True, encoding="utf-8-sig")

    def faults(self):
        return " ".join(
            s.faults.text() for s in self.window.editor.sections if s.faults.isVisible()
        )


@pytest.fixture
def user(qapp, qtbot, monkeypatch, tmp_path):
    theme.apply(qapp)
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Discard)
    window = MainWindow(Document.open(FIRST_EXAMPLE))
    window.show()
    yield User(window, qtbot, monkeypatch, tmp_path)
    window.hide()
    window.close()
    window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()


def test_open_edit_run_stop_export(user, qtbot):
    window = user.window
    user.open(bridge())
    user.type("factors[1].name", "dose")
    user.type("factors[1].high", "3")
    user.type("region.constraints", "dose + x2 <= 3")
    user.type("design.runs", "15")
    user.type("privacy.delta", "0.1")
    user.choose("model.kind", "interactions")
    user.choose("solver.method", "psa")
    user.type("solver.time_limit", "600")
    user.press("run")

    qtbot.waitUntil(lambda: len(window.plots.design.dots.data) == 15, timeout=PATIENCE)
    assert window.result is None and window.plots.design.bands.bands[0].isVisible()
    assert [bars.opts["height"].sum() for bars in window.plots.histograms.bars] == [15, 15]
    seen = window.plots.progress.value.getData()[1].max()
    user.finish("stop")
    assert window.result.stop_reason == "stopped" and window.result.value >= seen * (1 - 1e-9)

    rows = user.export()
    points = np.column_stack([rows["dose"], rows["x2"]])
    assert len(points) == 15 and least_gap(points).min() >= 0.1 * (1 - 1e-9)
    assert points.sum(axis=1).max() <= 3 + 1e-9 and points[:, 0].max() > 1
    assert window.result.problem.terms == ("1", "dose", "x2", "dose*x2")


def test_a_budget_from_weights_to_proof_to_whole_runs(user):
    window, plots = user.window, user.window.plots
    user.open(size_and_cost(21, solver=Solver(method="sc")))
    user.type("costs[1].budget", "150")
    user.finish()
    assert plots.design.deleted.image.isVisible() and plots.progress.bound.getData()[1][-1] >= 5
    assert "At least 99.999" in window.outcome.verdict.text()
    rows = user.export()
    assert 100 * rows["weight"] @ (0.1 + 6 * rows["x1"] + rows["x2"]) == pytest.approx(
        150, rel=1e-4
    )

    user.finish("certificate")
    assert (
        plots.certificate.isVisible() and "One more unit of cost" in plots.certificate.words.text()
    )
    user.finish("trade_off")
    assert plots.trade_off.isVisible() and (np.diff(plots.trade_off.curve.getData()[1]) >= 0).all()
    user.finish("cheapest")
    assert window.result.method == "cheapest-equivalent"
    user.finish("whole_runs")
    rows = user.export()
    assert "weight" not in rows.dtype.names and rows["cost"].sum() <= 150 + 1e-6
    assert not window.outcome.stale.isVisible()


def test_a_problem_built_from_rows_is_saved(user):
    user.click("factors.add")
    user.type("factors[3].levels", "1, 2, 5")
    user.click("costs[1].remove")
    user.click("costs.add")
    user.type("costs[1].per_run", "1 + x3")
    user.click("quotas.add")
    user.type("quotas[1].by", "x3")
    user.choose("model.kind", "mean")
    user.type("model.mean", "a*exp(-b*time) + c*x3")
    user.type("model.parameters", "a = 1, b = 0.1, c = 2")
    path = user.answer("getSaveFileName", "mine.toml")
    user.press("save")
    saved = load_problem(path)
    assert saved.factors[2].values == (1, 2, 5) and saved.terms == ("a", "b", "c")
    assert [cost.per_run for cost in saved.costs] == ["1 + x3"] and saved.quotas[0].by == "x3"
    assert not user.window.isWindowModified()


def test_categories_pasted_candidates_and_earlier_runs_through_to_the_clipboard(user, qapp):
    window = user.window
    user.click("costs[1].remove")
    user.click("factors.add")
    user.type("factors[3].levels", "<b>, =A1")
    user.choose("model.kind", "linear")
    user.type("design.runs", "6")
    rows = [f"{t}\t{m}\t{c}" for t in (300, 400) for m in (5, 40) for c in ("<b>", "=A1")]
    qapp.clipboard().setText("\n".join(["Temp\ttime\tx3", *rows]))
    user.click("region.candidates.paste")
    user.answer("getOpenFileName", "done.csv").write_text("temp;time;x3\n350,5;20;<b>\n")
    user.click("design.existing.load")
    user.finish()
    assert len(window.plots.design.earlier.data) == 1
    window.commands.decimal_comma.trigger()
    window.commands.response.trigger()
    user.press("copy")
    header, first, *new = qapp.clipboard().text().splitlines()
    assert (
        header == "run\ttemp\ttime\tx3\tstatus\tresponse" and first == "1\t350,5\t20\t<b>\tdone\t"
    )
    assert len(new) == 5 and all(
        "\t".join(row.split("\t")[1:4]).replace("'", "") in rows for row in new
    )

    path = user.answer("getSaveFileName", "mine.toml")
    user.press("save")
    assert elbowroom.evaluate(load_problem(path), window.result.design).violations == ()


def test_diagnostics_a_classical_rival_and_the_report(user, qtbot, monkeypatch):
    window, view = user.window, user.window.plots.diagnostics
    user.open(size_and_cost(3, kind="exact", runs=12, costs=[]))
    user.finish()
    user.finish("diagnostics")
    assert view.isVisible() and view.terms.rowCount() == 6

    def fill_in(dialog):
        dialog.findChild(QComboBox).setCurrentText("central-composite")
        return True

    monkeypatch.setattr(QDialog, "exec", fill_in)
    with qtbot.waitSignal(window.runner.ended, timeout=PATIENCE):
        window.commands.classical.trigger()
    assert [view.comparison.item(0, k).text() for k in range(2)] == ["12", "11"]
    before = view.terms.item(1, 2).text()
    with qtbot.waitSignal(window.runner.ended, timeout=PATIENCE):
        view.effect.setValue(5)
    assert float(view.terms.item(1, 2).text()[:-1]) > float(before[:-1])

    sheet = user.answer("getSaveFileName", "rival.xlsx")
    qtbot.mouseClick(view.export, Qt.MouseButton.LeftButton)
    user.answer("getOpenFileName", "rival.xlsx")
    with qtbot.waitSignal(window.runner.ended, timeout=PATIENCE):
        window.commands.check.trigger()
    assert view.designs[sheet.name].criteria == view.designs["central-composite, 11"].criteria
    page = user.answer("getSaveFileName", "report.html")
    user.finish("report")
    assert "central-composite, 11" in page.read_text("utf-8")


def test_faults_show_as_one_types_and_block_the_run_until_undone(user, qtbot):
    user.type("factors[1].low", "500")
    qtbot.waitUntil(lambda: "not below high" in user.faults())
    assert user.widget("factors[1].low").property("fault")
    user.press("run")
    assert user.window.runner.task is None and user.window.outcome.error.isVisible()
    user.window.commands.undo.trigger()
    assert user.widget("factors[1].low").text() == "300" and user.faults() == ""


def test_the_power_diagram_and_what_fits(user, qtbot):
    window = user.window
    user.open(apart(0.5, 3, runs=10))
    user.finish()
    plot = window.plots.design
    assert [plot.face.itemText(k) for k in range(2)] == ["x3 = 0", "x3 = 1"]
    assert plot.diagram.cells.isVisible() and not plot.diagram.discs.path().isEmpty()
    qtbot.keyClick(plot.face, Qt.Key.Key_End)
    assert not plot.diagram.cells.isVisible()
    assert least_distance(window.result.design.points) >= 0.5 * (1 - 1e-9)

    user.open(apart(1, runs=2, criterion="maximin"))
    assert window.outcome.stale.isVisible() and len(plot.dots.data) == 0
    user.finish("what_fits")
    assert (
        "delta = 1.414" in window.outcome.answer.text() and "4 runs" in window.outcome.answer.text()
    )


@pytest.mark.parametrize("title", examples())
def test_every_example_runs_from_the_menu(user, title):
    next(
        entry
        for entry in user.window.commands.examples.actions()
        if entry.text() == title.replace("&", "&&")
    ).trigger()
    user.finish()
    assert user.window.windowTitle().startswith(title)
    assert (
        len(user.export()) == len(user.window.result.design) == user.window.outcome.rows.rowCount()
    )
    assert len(user.window.plots.design.dots.data) > 0


def test_a_bad_file_a_bad_folder_and_a_failing_solver_lose_nothing(user, monkeypatch):
    window, before = user.window, user.window.history.document
    user.answer("getOpenFileName", "bad.toml").write_text("[[factors]")
    user.press("open")
    assert "not valid TOML" in window.outcome.error.text()
    user.answer("getSaveFileName", "nowhere/p.toml")
    user.press("save")
    assert "cannot be written" in window.outcome.error.text()
    monkeypatch.setattr(elbowroom, "solve", lambda *_, **__: 1 / 0)
    user.finish()
    assert "ZeroDivisionError" in window.outcome.error.text()
    assert window.history.document == before and window.commands.run.isEnabled()


def test_a_worker_never_collects_garbage(user, monkeypatch):
    """It would destroy Qt objects in the wrong thread, which crashes the process."""
    threads = set()

    def litter(*_, **__):
        gc.callbacks.append(lambda *_: threads.add(threading.current_thread()))
        heap = [[] for _ in range(100_000)]
        gc.callbacks.pop()
        raise elbowroom.NoDesignError(f"made {len(heap)} lists.")

    monkeypatch.setattr(elbowroom, "solve", litter)
    user.finish()
    assert threads <= {threading.main_thread()} and gc.isenabled()


def test_closing_asks_first_and_then_ends_the_run(user, monkeypatch):
    user.open(bridge(solver=Solver(method="psa")))
    user.type("solver.time_limit", "600")
    user.press("run")
    with monkeypatch.context() as patch:
        patch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Cancel)
        assert not user.window.close() and user.window.runner.task is not None
    assert user.window.close() and user.window.runner.task is None
