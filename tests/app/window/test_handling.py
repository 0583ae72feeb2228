import numpy as np
import pytest
import shapely
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent

from elbowroom import Cost, Factor, Model, Privacy, Problem, Quota
from reference import apart, cube, d_value, least_distance, quadratic

PLAIN = Qt.KeyboardModifier.NoModifier
SQUARE = Problem(cube(2), runs=4, model=Model("linear"), privacy=Privacy("min-distance", 0.3))


def linear_d(points):
    return d_value(np.column_stack([np.ones(len(points)), 2 * points - 1]))


def corners(user):
    return sorted(user.canvas.tool.polygons[0].corners.round(6).tolist())


def test_dragging_a_run_shows_the_criterion_and_the_broken_rule(user):
    user.solve(SQUARE)
    seen = []
    user.drag((1, 1), (0.9, 0.1), lambda: seen.append((user.results.broken.text(), user.legend)))
    assert "min-distance is broken" in seen[0][0] and "breaks a rule" in seen[0][1]
    path = user.answer("refused.csv")
    user.click("export")
    assert not path.exists() and "gets no run sheet" in user.message

    user.drag((0.9, 0.1), (0.6, 0.7))
    points = user.export("x1", "x2")
    assert points[3] == pytest.approx([0.6, 0.7], abs=0.01)
    assert f"D = {linear_d(points):.6g}" in user.results.details.text()
    assert [entry.name for entry in user.session.project.entries] == ["auto", "moved by hand"]
    user.click("undo")
    user.click("undo")
    assert linear_d(user.export("x1", "x2")) == pytest.approx(1)


def test_a_moved_design_has_a_true_bound_and_snaps_to_levels(user):
    user.solve(
        Problem(cube(2, levels=5), runs=4, model=Model("linear"), costs=[Cost("c", "2 - x1", 6)])
    )
    user.drag((1, 1), (0.45, 0.8))
    assert "spends 6.5 of a budget of 6" in user.results.broken.text()
    assert user.entry.found.efficiency_bound is None
    user.keys("Right", PLAIN)
    user.keys("Right", PLAIN)
    points = user.export("x1", "x2")
    assert points[3].tolist() == [1, 0.75]
    assert 0.999 * linear_d(points) < user.entry.found.efficiency_bound <= linear_d(points)


def test_selection_is_linked_and_a_setting_can_be_typed(user):
    user.solve(SQUARE)
    table = user.bench.sheet.table
    user.point((0, 1))
    user.point((1, 1), Qt.KeyboardModifier.ControlModifier)
    user.tab("Run sheet")
    assert table.chosen == {1, 3}
    user.tab("Plot")
    user.drag((-0.05, -0.05), (1.05, 0.5))
    user.tab("Run sheet")
    assert table.chosen == {0, 2}
    cell = table.rows.index(1, 1)
    user.qtbot.mouseClick(
        table.viewport(), Qt.MouseButton.LeftButton, pos=table.visualRect(cell).center()
    )
    assert user.canvas.selection == {1}
    for text, wanted in (("soon", 0), ("0.25", 0.25)):
        user.qtbot.keyClick(table, Qt.Key.Key_F2)
        user.qtbot.keyClicks(table.indexWidget(cell), text)
        user.qtbot.keyClick(table.indexWidget(cell), Qt.Key.Key_Return)
        user.until(lambda: table.indexWidget(cell) is None)
        user.wait()
        assert ("not a finite number" in user.message) == (text == "soon")
        assert user.export("x1")[1, 0] == wanted


def test_pinned_runs_stay_while_the_rest_are_solved_again(user):
    user.solve(apart(0.2, runs=9))
    user.drag((1, 1), (0.75, 0.25))
    pinned = user.entry.design.points[list(user.canvas.selection)][0]
    worse = user.entry.found.value
    user.click("pin")
    assert "pinned" in user.legend and user.widget("run").text() == "Re-solve the rest"
    user.click("run")
    points = user.export("x1", "x2")
    assert len(points) == 9 and (points[0] == pinned).all() and user.entry.pins == {0}
    assert least_distance(points) >= 0.2 * (1 - 1e-9) and d_value(quadratic(points)) > worse
    assert "status" not in user.export()


def test_a_latin_hypercube_stays_one_around_its_pins(user):
    user.solve(Problem(cube(2), runs=7, criterion="maximin", privacy=Privacy("latin-hypercube")))
    first = user.entry.design.points[3]
    user.point(first)
    user.keys("P")
    user.click("run")
    points = user.export("x1", "x2")
    assert (points[0] == first).all()
    assert np.sort(points, axis=0) == pytest.approx(np.linspace(0, 1, 7)[:, None].repeat(2, 1))


def test_pins_need_not_fill_the_least_numbers_by_themselves(user):
    quotas = [Quota(at_least=3, where="x1 <= 0.1")]
    user.solve(Problem(cube(2), runs=8, model=Model("linear"), centre_runs=2, quotas=quotas))
    user.point((1, 1))
    user.click("pin")
    user.click("run")
    points = user.export("x1", "x2").tolist()
    assert user.entry.number == 2 and points[0] == [1, 1] and points.count([0.5, 0.5]) == 2


def test_a_pin_off_the_levels_of_a_latin_hypercube_is_refused(user):
    user.solve(Problem(cube(2), runs=5, criterion="maximin", privacy=Privacy("latin-hypercube")))
    user.drag(user.entry.design.points[2], (0.4, 0.6))
    user.click("pin")
    user.click("run")
    assert "x1 is off the Latin hypercube's levels" in user.message


def test_a_drawn_polygon_becomes_inequalities_and_typed_ones_move_its_corners(user):
    user.click("start.budget")
    user.click("tool.draw")
    drawn = [(0, 0), (0.8, 0.2), (1, 1), (0.2, 0.9)]
    for corner in (*drawn, drawn[0]):
        user.point(corner)
    hull = [[0, 0], [0.2, 0.9], [0.8, 0.2], [1, 1]]
    assert corners(user) == hull
    assert len(user.widget("region.constraints").toPlainText().splitlines()) == 4
    user.drag((0.8, 0.2), (0.9, 0.1))
    user.point((0.6, 0.95))  # A click on an edge puts a handle there.
    user.drag((0.6, 0.95), (0.5, 1))
    assert corners(user) == [[0, 0], [0.2, 0.9], [0.5, 1], [0.9, 0.1], [1, 1]]
    user.click("undo")
    user.click("undo")
    assert corners(user) == hull
    user.click("run")
    shape = shapely.MultiPoint(hull).convex_hull.buffer(1e-9)
    assert shapely.intersects_xy(shape, user.export("x1", "x2") / 10).all()
    user.fill({"region.constraints": "x1 + x2 <= 15"})
    assert corners(user) == [[0, 0], [0, 1], [0.5, 1], [1, 0], [1, 0.5]]


def test_a_run_of_a_mixture_is_dragged_in_the_triangle(user):
    user.solve(Problem(cube(3), runs=3, model=Model("linear"), constraints=["x1 + x2 + x3 = 1"]))
    user.drag((1, 0), (0.5, 0.75**0.5 / 3))
    points = user.export("x1", "x2", "x3")
    assert points.sum(axis=1) == pytest.approx(1) and points[0] == pytest.approx(
        [1 / 3] * 3, abs=0.01
    )


def test_views_of_three_factors_turn_open_and_zoom(user, qapp):
    user.solve(apart(0.5, 3, runs=10))
    user.click("view.faces")
    assert {x.title for x in user.canvas.figure.panels} == {
        f"x{k} = {end}" for k in "123" for end in "01"
    }
    assert "power diagram" in user.legend
    user.bench.design.layer_actions["diagram"].trigger()
    user.wait()
    assert "power diagram" not in user.legend
    user.click("view.solid")
    before = np.sort(user.canvas.figure.panels[0].places, axis=0)
    user.drag((-0.4, -0.4), (0, -0.4))
    assert np.abs(np.sort(user.canvas.figure.panels[0].places, axis=0) - before).max() > 0.01
    user.click("view.matrix")
    last = [x.cell for x in user.canvas.figure.panels].index((2, 1))
    viewport = user.canvas.viewport()
    user.qtbot.mouseDClick(viewport, Qt.MouseButton.LeftButton, pos=user.pixel((0.5, 0.5), last))
    user.wait()
    panel = user.canvas.figure.panels[0]
    assert (panel.across.caption, panel.up.caption) == ("x2", "x3")
    assert panel.places == pytest.approx(user.entry.design.points[:, 1:])
    view, at = user.canvas.views[0], QPointF(user.pixel((0.25, 0.25)))
    keys = Qt.MouseButton.NoButton, PLAIN, Qt.ScrollPhase.NoScrollPhase, False
    qapp.sendEvent(
        viewport, QWheelEvent(at, viewport.mapToGlobal(at), QPoint(), QPoint(0, 480), *keys)
    )
    user.wait()
    assert np.ptp(view.limits[:, 0]) < 0.6
    assert view.place(at) == pytest.approx([0.25, 0.25], abs=0.01)
    user.drag((0.3, 0.3), (0.2, 0.25), button=Qt.MouseButton.RightButton)
    assert view.place(at) == pytest.approx([0.35, 0.3], abs=0.01)
    user.qtbot.mouseDClick(viewport, Qt.MouseButton.LeftButton, pos=at.toPoint())
    assert not view.is_zoomed


def test_a_category_colours_the_runs_and_the_pointer_tells_their_settings(user):
    factors = [
        Factor("R&D", 0, 8, unit="h"),
        Factor("y", 0, 1),
        Factor("tool", categories=["a", "<b>"]),
    ]
    user.solve(Problem(factors, runs=8, model=Model("interactions")))  # The 2³ factorial.
    assert {"a", "<b>"} <= set(user.legend)
    panel = user.canvas.figure.panels[0]
    row = user.entry.design.points.tolist().index([8, 0, 1])
    user.hover(panel.places[row])
    assert user.tip() == f"Run {row + 1}\nR&D: 8 h\ny: 0\ntool: <b>"
    user.choose("colour", "None")
    user.hover((0.5, 0.5))
    assert "runs" in user.legend and "a" not in user.legend and user.tip() == ""
    user.hover((1, 0))
    assert user.tip().count(": 8 h · 0 · ") == 2
