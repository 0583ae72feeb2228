"""Entering results, keeping them, and reading them on the Results page, by clicks."""

import csv

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QApplication, QWidget

from elbowroom import Blocks, Factor, Model, Problem, Response
from elbowroom_app.model.campaign.stages import fitted_sheet
from elbowroom_app.model.storage.project_file import load_project

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
SQUARE = [Factor("x", 0, 10), Factor("y", 0, 10)]
MOST = [Response("yield", goal="maximise")]


@pytest.fixture(autouse=True)
def _short_searches(work):
    work(0.02)


def with_results(user, problem, truth):
    """Pastes a column of results, with a little noise, into the design that is found."""
    user.solve(problem)
    points = user.entry.design.points
    results = truth(*points.T) + 0.05 * np.random.default_rng(0).normal(size=len(points))
    user.menu("enter")
    QApplication.clipboard().setText("\n".join(map(str, results)))
    user.keys("V")
    return results.tolist()


def click_cell(user, table, row, name):
    index = table.rows.index(row, table.rows.column_of(name))
    table.scrollTo(index)
    table.setFocus()
    user.qtbot.mouseClick(table.viewport(), LEFT, pos=table.visualRect(index).center())
    user.wait()


def test_typed_results_are_undone_and_autosaved(user):
    user.solve(Problem(SQUARE, runs=6, model=Model("linear")))
    user.click("responses.add")
    assert user.entry.problem.responses[0].goal == "maximise"
    assert not user.session.is_stale(user.entry)
    user.tab("Run sheet")
    table = user.bench.sheet.table
    click_cell(user, table, 0, "response")
    for text in ("61,5", "spilt", "70"):
        user.enter(text)
    click_cell(user, table, 0, "x")
    user.enter("4.5")
    assert [row[-2:] for row in user.sheet()[1:5]] == [
        ["61.5", "done"],
        ["spilt", "failed"],
        ["70", "done"],
        ["", "new"],
    ]
    assert user.sheet()[1][1] == "4.5" and len(user.session.project.entries) == 1
    user.keys("Z")
    assert user.sheet()[1][1] != "4.5"
    click_cell(user, table, 2, "response")
    user.keys("Delete", PLAIN)
    autosave = user.window.projects.autosave

    def saved():
        sheet = autosave.path.exists() and fitted_sheet(load_project(autosave.path))
        return sheet and sheet.made["response"][:3]

    user.until(lambda: saved() == [61.5, "spilt", ""])
    user.click("results_page")
    user.step("Which factors matter")
    assert 'row 2, column response: "spilt"' in user.window.fitting.page.warnings.text().lower()


def test_results_outlast_every_edit(user):
    page = user.window.fitting.page
    problem = Problem(SQUARE, runs=8, model=Model("interactions"), responses=MOST)
    results = with_results(user, problem, lambda x, y: 50 + 2 * x)
    user.step("Which factors matter")
    user.click("results.drop")
    user.click("design_page")
    user.fill({"factors[1].name": "temp", "responses[1].name": "purity"})
    assert "temp" in user.session.project.document.get(("responses", 0, "terms"))
    user.tab("Run sheet")
    assert user.sheet()[0] == ["run", "temp", "y", "purity", "status"]
    user.session.select(frozenset({0}))
    user.canvas.nudged.emit(0, 1 if user.entry.design.points[0, 0] < 5 else -1)
    user.wait()
    assert "A run with results stays" in user.window.status.currentMessage()

    user.click("remove")
    assert "was kept" in user.message
    user.click("factors.add")
    user.click("responses[1].remove")
    user.click("run")
    user.click("results_page")
    user.step("Which factors matter")
    assert page.verdict.text().startswith("What clearly moves purity: temp")
    assert "design 1, by the problem that it had" in page.source.text()
    user.step("The runs")
    user.click("results.other")
    assert page.runs.table.rows.sheet.runs.made["purity"] == results


def test_a_flagged_run_is_left_out_and_taken_back_in_the_next_stage(user):
    page = user.window.fitting.page
    problem = Problem(SQUARE, runs=12, model=Model("linear"), responses=MOST)
    with_results(user, problem, lambda x, y: x + y + 9 * (np.arange(12) == 4))
    user.step("Can the fit be trusted")
    user.click("Leave out run 5")
    assert "Left out of every fit: run 5" in page.warnings.text()
    view = page.plots[0].views[0]
    pixel = QPointF(*view.pixels(view.panel.places[0])).toPoint()
    user.qtbot.mouseClick(page.plots[0].viewport(), LEFT, pos=pixel)
    user.wait()
    alike = np.flatnonzero((user.entry.design.points == user.entry.design.points[0]).all(axis=1))
    assert any(page.findChild(QWidget, f"Leave out run {row + 1}") for row in alike)
    user.step("The next stage")
    user.fill({"results.new_runs": "2"})
    user.click("results.stage.confirm")
    assert user.entry.design.points[12:].tolist() == [[10, 10]] * 2
    user.menu("enter")
    user.click("results.failed")
    click_cell(user, page.runs.table, 4, "yield")
    assert user.sheet(page.runs.table)[5][-1] == "left out"
    user.click("results.leave")
    statuses = [row[-1] for row in user.sheet(page.runs.table)[1:]]
    assert statuses == ["done"] * 12 + ["failed", "new"]


def test_the_sliders_stay_in_the_region(user):
    page = user.window.fitting.page
    limits = {"constraints": ["x + y <= 12"], "responses": MOST}
    with_results(
        user, Problem(SQUARE, runs=8, model=Model("linear"), **limits), lambda x, y: 2 * x + y
    )
    user.step("What will happen")
    assert [user.widget(f"results.setting.{name}").text() for name in "xy"] == ["10", "2"]
    user.type("results.setting.x", "5")
    user.keys("Return", PLAIN)
    user.widget("results.slider.y").setFocus()
    user.keys("End", PLAIN)
    assert float(user.widget("results.setting.y").text()) == pytest.approx(7, abs=0.01)
    assert float(page.verdict.text().split()[-1]) == pytest.approx(17, abs=0.3)
    user.click("results.reset")
    assert user.widget("results.setting.x").text() == "10"


def test_a_value_that_the_transform_cannot_take_is_named(user):
    page, logged = user.window.fitting.page, [Response("yield", transform="log")]
    problem = Problem(SQUARE, runs=6, model=Model("linear"), responses=logged)
    with_results(user, problem, lambda x, y: np.where(np.arange(6) == 2, -1, 5 + x))
    user.step("The best settings")
    assert "row 3, column yield" in page.warnings.text().lower()
    user.click("Do not transform yield")
    user.click("Minimise yield")
    assert user.problem().responses == (Response("yield", goal="minimise"),)


def test_a_mixture_has_a_triangle_and_a_nonlinear_fit_becomes_the_prior(user):
    page, parts = user.window.fitting.page, [Factor(name, 0, 1) for name in "abc"]
    whole = {"constraints": ["a + b + c = 1"], "responses": MOST}
    problem = Problem(parts, runs=9, model=Model("quadratic"), **whole)
    with_results(user, problem, lambda a, b, c: a + 2 * b + 8 * a * c)
    user.step("What will happen")
    user.click("results.view.2")
    assert page.mapped == ("a", "b", "c") and page.plots[0].figure.panels

    decay = Model(mean="a*exp(-b*t)", parameters={"a": 5, "b": 0.2})
    problem = Problem([Factor("t", 0, 10)], runs=6, model=decay, responses=[Response("left")])
    with_results(user, problem, lambda t: 10 * np.exp(-0.3 * t))
    user.step("Which factors matter")
    user.step("The next stage")
    user.click("results.stage.prior")
    assert user.entry.problem.model.parameters["b"]["normal"][0] == pytest.approx(0.3, abs=0.02)


def test_the_example_opens_at_its_results_which_the_report_has(user):
    page = user.window.fitting.page
    user.click("example.coupling")
    assert page.isVisible() and "temp" in page.verdict.text()
    assert not user.session.history.is_modified
    user.choose("results.response", "impurity")
    user.click("results.view.2")
    assert "impurity" in page.verdict.text() and page.numbers.rowCount() > 10
    path = user.answer("report.html")
    user.menu("report")
    assert "The best settings found are" in path.read_text("utf-8")


def test_the_sheet_has_the_names_the_days_and_the_results_of_the_window(user):
    problem = Problem(
        SQUARE, runs=12, model=Model("linear"), responses=MOST, blocks=Blocks(count=4)
    )
    with_results(user, problem, lambda x, y: x + 2 * y)
    made = fitted_sheet(user.session.project).made
    user.menu("shuffle")
    user.menu("copy")
    rows = list(csv.DictReader(QApplication.clipboard().text().splitlines(), delimiter="\t"))
    assert [row["id"] for row in rows] != [row["order"] for row in rows]
    for name in ("block", "x", "y", "yield"):
        assert [float(row[name]) for row in rows] == [
            made[name][int(row["id"]) - 1] for row in rows
        ]
