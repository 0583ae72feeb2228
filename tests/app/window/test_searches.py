import gc
import itertools
import threading
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage

import elbowroom
from elbowroom import Solver
from elbowroom.figures.marks import Raster
from elbowroom_app import theme
from elbowroom_app.task import Task
from elbowroom_app.window.commands import searches
from reference import apart, bridge, cube, d_value, least_gap, quadratic, size_and_cost

ENDLESS = Solver(method="psa", time_limit=600)


def test_run_pause_resume_stop_export(user):
    user.open(bridge(runs=15, solver=ENDLESS))
    user.click("run", wait=False)
    user.until(lambda: "levels that runs block" in user.legend)
    assert user.entry is None and user.canvas.figure.panels[0].above.heights.sum() == 15
    user.click("pause", wait=False)
    user.qtbot.wait(500)
    held = user.session.recording.moments[-1]
    user.qtbot.wait(300)
    assert user.session.recording.moments[-1] is held and user.results.headline.text() == "Paused"
    user.click("pause", wait=False)
    user.until(lambda: user.session.recording.moments[-1].seconds > held.seconds)
    user.click("pause", wait=False)
    user.click("stop")
    points = user.export("x1", "x2")
    assert user.entry.result.stop_reason == "stopped" and not user.window.commands.pause.isChecked()
    assert len(points) == 15 and least_gap(points).min() >= 0.05 * (1 - 1e-9)
    assert d_value(quadratic(points)) >= held.value * (1 - 1e-9)


def test_a_budget_from_weights_to_replay_to_proof_to_whole_runs(user):
    def tinted():
        return sum(
            x.marked.sum() for x in user.canvas.figure.panels[0].marks if isinstance(x, Raster)
        )

    bench = user.bench
    user.solve(size_and_cost(solver=Solver(method="sc")))
    assert "can be more than 0.1% better" in user.verdict
    _, bound, left = bench.progress.charts.figure.panels
    assert left.title == f"{tinted():,} candidates left"
    assert bound.title.startswith("Efficiency ≥ 99.999") and bound.marks[0].lines[0][-1, 1] >= 5
    x1, x2, weights = user.export("x1", "x2", "weight").T
    assert weights @ (0.1 + 6 * x1 + x2) == pytest.approx(1, rel=1e-4)
    at_the_end = tinted()
    user.qtbot.keyClick(bench.progress.slider, Qt.Key.Key_Home)
    user.wait()
    assert tinted() > at_the_end and bench.progress.charts.figure.panels[2].title != left.title

    user.click("certificate")
    assert (
        bench.certificate.isVisible() and "One more unit of cost" in bench.certificate.words.text()
    )
    user.click("trade_off")
    values = bench.trade_off.plot.figure.panels[0].marks[1].places[:, 1]
    assert bench.trade_off.isVisible() and len(values) > 5 and (np.diff(values) >= 0).all()
    user.click("cheapest")
    user.click("whole_runs")
    assert "weight" not in user.export() and user.export("cost").sum() <= 100 + 1e-6
    assert not user.results.stale.isVisible() and len(user.session.project.entries) == 3


def test_keep_improving_keeps_only_a_better_design(user, monkeypatch):
    monkeypatch.setattr(searches, "_LONGEST", 0.3)
    user.open(bridge(runs=9))
    user.answer("poor.csv").write_text(
        "x1,x2\n" + "".join(f"{k / 9},{k * k % 11 / 11 + k % 2 / -1.1}\n" for k in range(9))
    )
    user.menu("check")
    poor = d_value(quadratic(user.export("x1", "x2")))
    user.click("improve")
    assert d_value(quadratic(user.export("x1", "x2"))) > 2 * poor
    user.solve(elbowroom.Problem(cube(2, levels=3), runs=4, criterion="maximin"))
    user.click("improve")  # The corners are the optimum.
    assert "nothing better" in user.message and len(user.session.project.entries) == 1


def test_keep_improving_and_re_solve_go_on_from_the_design(user, monkeypatch):
    def solve(problem, start, **how):
        starts.append(start)
        return real(problem, start=start, **how)

    starts, real = [], elbowroom.solve
    monkeypatch.setattr(searches, "_LONGEST", 0.3)
    monkeypatch.setattr(elbowroom, "solve", solve)
    user.solve(bridge(runs=9))
    first = user.entry
    assert first.result.plan and first.result.plan in user.results.details.text()
    user.click("improve")
    second = user.entry
    user.point(user.canvas.figure.panels[0].places[0])
    user.click("pin")
    user.click("run")
    assert starts == [None, first.design, second.design]
    assert user.entry.number > second.number and user.entry.found.value >= second.found.value


def test_a_result_is_marked_when_its_problem_changes_and_any_can_be_compared(user):
    user.solve(size_and_cost(3, kind="exact", runs=12, costs=[]))
    user.fill({"title": "Another title"})
    assert not user.results.stale.isVisible()
    user.fill({"design.runs": "9"})
    assert user.results.stale.isVisible() and "runs" not in user.legend
    user.reply("No")
    path = user.answer("stale.csv")
    user.click("export")
    assert not path.exists() and "before the problem changed" in user.questions[-1]
    user.click("rejudge")
    assert "12 runs, not 9" in user.results.broken.text()
    user.menu("remove")
    user.click("run")
    user.menu("classical")
    user.choose("classical.kind", "central-composite")
    user.click("run")
    history, table = user.results.history.list, user.bench.comparison.table
    for row in (0, 2):
        history.setCurrentRow(row)
        user.qtbot.keyClick(history, Qt.Key.Key_Space)
    user.click("compare")
    assert [table.item(0, k).text() for k in range(table.columnCount())] == ["12", "11"]
    assert [len(x.rows) for x in user.bench.comparison.plot.figure.panels] == [12, 11]
    user.click("restore")
    assert user.widget("factors[1].name") and user.session.problem.runs == 12
    user.click("remove")
    assert history.count() == 2
    user.click("undo")
    assert history.count() == 3
    page = user.answer("report.html")
    user.menu("report")
    assert "Design 1" in page.read_text("utf-8")


def test_power_follows_the_effect(user):
    user.solve(size_and_cost(3, kind="exact", runs=12, costs=[]))
    user.tab("Diagnostics")
    tab = user.bench.diagnostics
    before = float(tab.terms.item(1, 2).text()[:-1])
    tab.boxes["change"].setValue(10)
    user.wait()
    assert float(tab.terms.item(1, 2).text()[:-1]) > before


def test_what_fits_offers_its_answers(user):
    user.open(apart(1, runs=2, criterion="maximin"))
    user.click("what_fits")
    assert "a gap of 1.414" in user.message
    user.click("Use 4 runs")
    user.click("run")
    assert sorted(user.export("x1", "x2").round(6).tolist()) == [[0, 0], [0, 1], [1, 0], [1, 1]]


@pytest.mark.parametrize("command", ["save_plot", "save_progress"])
def test_plots_are_saved_as_png_svg_and_pdf(user, command):
    user.solve(apart(0.2, runs=8))
    for name in ("plot.png", "plot.svg", "plot.pdf"):
        user.answer(name)
        user.menu(command)
    image = QImage(str(user.folder / "plot.png"))
    pixels = itertools.product(range(0, image.width(), 9), range(image.height()))
    assert theme.LIGHT.blue in {image.pixelColor(*at).name() for at in pixels}
    assert (user.folder / "plot.pdf").read_bytes().startswith(b"%PDF")
    drawing = ElementTree.parse(user.folder / "plot.svg").getroot()
    assert ("x1" if command == "save_plot" else "restarts") in "".join(drawing.itertext())
    assert not [x for x in drawing.iter() if x.tag.endswith("image")]


def test_a_failing_solver_becomes_a_message_and_loses_nothing(user, monkeypatch):
    user.open(apart(0.9))
    before = user.session.project
    user.click("run")
    assert "packing bound" in user.faults()
    monkeypatch.setattr(elbowroom, "solve", lambda *_, **__: 1 / 0)
    user.click("run")
    assert "ZeroDivisionError" in user.message
    assert user.session.project == before and user.window.commands.run.isEnabled()


def test_stop_does_not_wait_for_the_compiler(user, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(elbowroom, "solve", lambda *_, **__: release.wait())
    monkeypatch.setattr(Task, "is_compiling", True)
    user.open(bridge())
    user.click("run", wait=False)
    user.until(lambda: "Compiling" in user.results.details.text())
    user.click("stop")
    assert user.window.commands.run.isEnabled()
    release.set()


def test_a_worker_never_collects_garbage(user, monkeypatch):
    """It would destroy Qt objects in the wrong thread, which crashes the process."""
    threads = set()

    def litter(*_, **__):
        gc.callbacks.append(lambda *_: threads.add(threading.current_thread()))
        heap = [[] for _ in range(100_000)]
        gc.callbacks.pop()
        raise elbowroom.NoDesignError(f"made {len(heap)} lists.")

    monkeypatch.setattr(elbowroom, "solve", litter)
    user.solve(bridge())
    assert threads <= {threading.main_thread()} and gc.isenabled()


def test_closing_asks_first_and_then_ends_the_run(user):
    user.open(bridge(solver=ENDLESS))
    user.click("run", wait=False)
    user.reply("Cancel")
    assert not user.window.close() and user.session.is_busy
    user.reply("Discard")
    assert user.window.close() and not user.session.is_busy and len(user.questions) == 2
