"""A real experiment on a laptop's screen: four numbers and a solvent."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QTextDocumentFragment
from PySide6.QtWidgets import QWidget
from scipy import stats

from elbowroom import Factor, Model, Problem, Solver
from elbowroom.figures.marks import Raster
from elbowroom_app.window.main import opening_size
from reference import bridge, cube

PLAIN = Qt.KeyboardModifier.NoModifier
CELLS = """Factor\tUnit\tMin\tMax\tLevels
Temperature\t°C\t60\t120\t
Reaction time\tmin\t10\t90\t
Pressure\tPa\t100000\t300000\t
pH\t\t4,5\t9\t
Solvent\t\t\t\twater, ethanol, acetone
"""
FACTORS = (
    Factor("Temperature", 60, 120, unit="°C"),
    Factor("Reaction time", 10, 90, unit="min"),
    Factor("Pressure", 100_000, 300_000, unit="Pa"),
    Factor("pH", 4.5, 9),
    Factor("Solvent", categories=["water", "ethanol", "acetone"]),
)
FIVE = Problem(FACTORS, runs=32, model=Model("quadratic"))


def test_from_pasted_factors_to_the_sheet_and_the_diagnostics(user, qapp):
    user.click("start.model")
    qapp.clipboard().setText(CELLS)
    user.click("factors.paste")
    assert "12 runs cannot estimate the model's 25 parameters" in user.faults()
    assert user.widget("design.least").text() == "Least: 25"
    user.click("design.suggested")
    steps = (1, 1, 1000, 0.01, None)
    stepped = tuple(replace(x, step=step) for x, step in zip(FACTORS, steps, strict=True))
    assert user.problem().factors == stepped and user.problem().runs == 32
    for name in ("factors[1].name", "factors[2].name", "factors[3].high", "factors[5].levels"):
        field = user.widget(name)
        assert field.fontMetrics().horizontalAdvance(field.text()) + 10 <= field.width()

    user.click("run")
    user.tab("Run sheet")
    header, *rows = user.sheet()
    assert header[1:] == [
        *("Temperature\n(°C)", "Reaction time\n(min)", "Pressure\n(Pa)", "pH", "Solvent")
    ]
    assert len(rows) == 32 and user.bench.sheet.table.horizontalScrollBar().maximum() == 0

    user.tab("Diagnostics")
    page = user.bench.diagnostics
    names = [page.terms.verticalHeaderItem(k).text() for k in range(page.terms.rowCount())]
    widest = max(map(page.fontMetrics().horizontalAdvance, names))
    assert "Temperature × Pressure" in names and widest < page.terms.verticalHeader().width()
    repeats = 32 - len(set(map(tuple, user.entry.design.points.tolist())))
    assert f"error: 7, of which {7 - repeats} for lack of fit" in page.freedom.text()
    user.click("diagnostics.correlations")
    assert [x.marked.shape for x in page.plot.figure.panels[0].marks if isinstance(x, Raster)][
        1:
    ] == [(24, 24)] * 2
    user.click("diagnostics.prediction")
    assert page.plot.isVisible() and page.plot.figure.title == "Fraction of design space"
    picture = user.answer("curve.svg")
    user.menu("save_plot")
    assert "Share of the region" in picture.read_text("utf-8")


def test_cells_pasted_into_a_name_fill_the_rows_from_there(user, qapp):
    user.click("start.screen")
    user.widget("factors[2].name").setFocus()
    qapp.clipboard().setText("speed\nfeed [mm]\n")
    user.keys("V")
    factors = user.problem().factors
    assert [x.name for x in factors] == ["x1", "speed", "feed", "x4", "x5", "x6"]
    assert factors[2] == Factor("feed", 0, 10, unit="mm", step=0.1)
    qapp.clipboard().setText("")
    user.click("factors.paste")
    assert "Copy a row for each factor" in user.message and user.problem().factors == factors


def test_no_field_moves_while_a_fault_comes_and_goes(user):
    def places():
        fields = [x for x in user.bench.editor.findChildren(QWidget) if x.objectName()]
        return {x: x.mapTo(user.window, QPoint()) for x in fields if x.isVisible()}

    user.click("start.screen")
    before = places()
    for name, wrong, right in (("factors[1].high", "", "10"), ("design.runs", "3", "12")):
        user.fill({name: wrong})
        user.click("run")
        assert user.faults() and user.widget(name).property("fault") and places() == before
        user.fill({name: right})
        assert user.faults() == "" and places() == before


def test_tab_goes_from_a_unit_to_the_next_name_and_a_key_removes_a_row(user):
    user.click("start.screen")
    user.widget("factors[1].unit").setFocus()
    user.keys("Tab", PLAIN)
    user.qtbot.keyClicks(user.window.focusWidget(), "flow rate")
    user.wait()
    assert [x.name for x in user.problem().factors][:3] == ["x1", "flow rate", "x3"]
    user.keys("Minus")
    assert [x.name for x in user.problem().factors] == ["x1", "x3", "x4", "x5", "x6"]


def test_screening_gives_an_orthogonal_design(user):
    user.click("start.screen")
    user.click("run")
    coded = user.export(*(f"x{k}" for k in range(1, 7))) / 5 - 1
    assert coded.T @ coded == pytest.approx(12 * np.eye(6))


def test_a_mixture_takes_in_a_new_ingredient(user):
    user.click("start.mixture")
    assert user.bench.design.look.view == "triangle"
    user.click("factors.add_ingredient")
    user.fill({"factors[4].name": "cane sugar", "factors[4].high": "20"})
    user.click("factors[1].remove")
    user.click("run")
    shares = user.export("x2", "x3", "cane sugar")
    assert shares.sum(axis=1) == pytest.approx(100) and shares[:, 2].max() == pytest.approx(20)


def test_ticks_choose_the_terms_and_follow_what_is_typed(user):
    user.open(FIVE)
    user.choose("model.kind", "terms")
    assert user.problem().terms == FIVE.terms and not user.widget("model.ticks.EE").isEnabled()
    user.click("model.ticks.pairs")
    user.click("model.ticks.squares")
    user.click("model.ticks.BE")
    user.click("model.ticks.DD")
    user.click("model.ticks.C")
    typed = "1, Temperature, `Reaction time`, pH, Solvent, `Reaction time`*Solvent, pH^2"
    assert user.widget("model.terms").toPlainText() == typed
    user.fill({"model.terms": "1, pH * Temperature, exp(pH)"})
    ticks = [x for x in user.window.findChildren(QWidget) if "model.ticks." in x.objectName()]
    assert {x.objectName()[12:] for x in ticks if x.isChecked()} == {"pairs", "AD"}
    user.click("model.ticks.pairs")
    assert len(user.problem().terms) == 2 + 6 + 4 * 2 and "exp(pH)" in user.problem().terms


def test_power_against_runs_in_one_click_even_from_too_few(user):
    user.open(Problem(cube(1), runs=2, model=Model("linear")))
    user.fill({"design.runs": "1"})
    user.click("design.power")
    page = user.bench.diagnostics

    def weakest():
        return dict(page.plot.figure.panels[0].marks[-1].places.tolist())

    def exact(runs, effect):  # Half of the runs stand at each end.
        shift = effect**2 * (runs - (runs % 2) / runs)
        return stats.ncf.sf(stats.f.isf(0.05, 1, runs - 2), 1, runs - 2, shift)

    assert page.plot.isVisible() and len(weakest()) > 5
    assert weakest() == pytest.approx({n: exact(n, 1) for n in weakest()}, abs=1e-3)
    page.boxes["change"].setValue(4)
    user.wait()
    assert weakest() == pytest.approx({n: exact(n, 2) for n in weakest()}, abs=1e-3)
    user.click("diagnostics.use")
    assert user.problem().runs == min(n for n in weakest() if exact(n, 2) >= 0.8)
    assert page.plot.isVisible()
    user.choose("model.kind", "quadratic")
    assert not page.plot.isVisible()


def test_a_search_shows_its_share_its_time_left_and_its_runs(user):
    user.open(bridge(runs=15, solver=Solver(method="psa", time_limit=600)))
    user.tab("Run sheet")
    user.click("run", wait=False)
    user.until(lambda: len(user.sheet()) == 16 and "left" in user.results.time_left.text())
    assert user.entry is None and user.results.share.isVisible()
    assert user.results.time_left.text().endswith("min left")
    table = user.bench.sheet.table.model()
    assert not table.flags(table.index(0, 1)) & Qt.ItemFlag.ItemIsEditable
    user.click("stop")
    assert not user.results.share.isVisible()
    shown = np.array(user.sheet()[1:], float)[:, 1:]
    assert shown == pytest.approx(user.export("x1", "x2"), abs=1e-5)


def test_a_new_unit_leaves_a_result_current_and_shows_in_it(user):
    user.solve(Problem([Factor("R&D", 0, 8), Factor("y", 0, 1)], runs=4, model=Model("linear")))
    user.fill({"factors[1].unit": "h"})
    assert not user.results.stale.isVisible() and "runs" in user.legend
    assert user.canvas.figure.panels[0].across.caption == "R&D (h)"
    user.tab("Run sheet")
    tip = user.bench.sheet.table.model().headerData(1, Qt.Orientation.Horizontal, 3)
    assert QTextDocumentFragment.fromHtml(tip).toPlainText().split() == ["R&D", "(h)"]
    user.click("undo")
    assert user.sheet()[0][1] == "R&D" and not user.results.stale.isVisible()


def test_a_unit_that_changes_how_a_table_is_read_does_outdate_a_result(user):
    done = {"x": ["0.2%", "0.9%", "50%"]}
    user.solve(Problem([Factor("x", 0, 1)], runs=5, model=Model("linear"), existing=done))
    user.fill({"factors[1].unit": "%"})
    assert user.session.problem.factors[0].unit == "%" and user.results.stale.isVisible()


def test_the_sheets_page_has_the_options_of_export(user):
    user.solve(Problem(cube(3), runs=8, model=Model("interactions")))
    user.tab("Run sheet")
    user.click("sheet.shuffle")
    user.click("sheet.response")
    points, corners = user.export("x1", "x2", "x3").tolist(), itertools.product((0, 1), repeat=3)
    assert points != sorted(points) == list(map(list, corners)) and "response" in user.export()


@pytest.mark.parametrize(
    ("screen", "window"),
    [((1280, 700), (1280, 700)), ((1440, 870), (1366, 768)), ((2560, 1400), (2176, 1190))],
)
def test_the_window_opens_larger_on_a_larger_screen(screen, window):
    assert opening_size(QSize(*screen)).toTuple() == window


def test_the_charts_of_the_search_give_way_to_the_sheet_and_come_back(user):
    user.open(FIVE)
    height, page = user.bench.progress.height(), user.bench.tabs.height()
    user.tab("Run sheet")
    assert user.bench.tabs.height() > page + 80 and user.widget("run").isEnabled()
    user.tab("Plot")
    assert user.bench.progress.height() == height
