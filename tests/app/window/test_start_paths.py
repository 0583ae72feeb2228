"""From the start page to a run sheet, which plain formulas check."""

import itertools

import numpy as np
import pytest
from PySide6.QtCore import Qt

from elbowroom_resources import examples, thumbnail
from reference import d_value, grid, least_distance, quadratic

FACTORIAL = "Run;Temp;pH;Yield (%)\n1;60;5;3,1\n2;90;5;4,4\n3;60;8;2,9\n4;90;8;6,0\n"


def factor(number, name, low, high):
    fields = {"name": name, "low": low, "high": high}
    return {f"factors[{number}].{key}": str(text) for key, text in fields.items()}


def test_a_model_within_a_budget(user):
    user.click("start.budget")
    user.qtbot.keyClicks(user.window.focusWidget(), "temp")
    user.fill({"factors[1].low": "300", "factors[1].high": "400"} | factor(2, "time", 5, 60))
    user.fill({"costs[1].per_run": "20 + 0.5*(temp - 300)", "costs[1].budget": "700"})
    assert "cost of one run" in user.legend and user.entry is None
    user.click("run")
    temp, time = user.export("temp", "time").T
    spent = (20 + 0.5 * (temp - 300)).sum()
    assert spent <= 700 + 1e-6 and len(temp) <= 20 and 5 <= time.min() <= time.max() <= 60
    coded = np.column_stack([(temp - 350) / 50, (time - 32.5) / 27.5])
    # A 3 by 3 factorial with three more cheap runs twice over is within the budget.
    rival = np.vstack([grid(2, 3, -1), *[grid(2, 3, -1)[:3]] * 3])
    assert (45 + 25 * rival[:, 0]).sum() <= 700
    assert d_value(quadratic(coded)) * len(coded) > d_value(quadratic(rival)) * len(rival)
    assert "better" in user.verdict and "of 700 spent" in user.verdict


def test_a_model_with_runs_kept_apart(user):
    user.click("start.apart")
    user.fill(factor(1, "east", 0, 300) | factor(2, "north", 0, 200))
    user.fill({"factors[1].unit": "m", "factors[2].unit": "m", "design.runs": "12"})
    user.choose("privacy.units", "natural")
    user.fill({"privacy.delta": "40", "region.constraints": "east + north <= 420"})
    user.keys("R")
    points = user.export("east", "north")
    assert len(points) == 12 and least_distance(points) >= 40 * (1 - 1e-9)
    assert points.sum(axis=1).max() <= 420 + 1e-6 and points.min() >= 0
    assert "Yes: all 12 runs 40 m apart." in user.verdict
    rect, limits = user.canvas.views[0].box.geometry(), user.canvas.views[0].limits
    assert np.ptp(limits, axis=0) == pytest.approx([1.12, 1.12], rel=1e-3)
    assert rect.width() / rect.height() == pytest.approx(300 / 200, rel=0.01)


def test_filling_a_space_by_keyboard_alone(user):
    user.widget("start.fill").setFocus()
    user.keys("Return", Qt.KeyboardModifier.NoModifier)
    for text in ("flow", "10", "50"):
        user.qtbot.keyClicks(user.window.focusWidget(), text)
        user.keys("Tab", Qt.KeyboardModifier.NoModifier)
    user.keys("R")
    path = user.answer("filled.csv")
    user.keys("E")
    rows = np.genfromtxt(path, delimiter=",", names=True)
    assert np.sort(rows["flow"]) == pytest.approx(np.arange(10, 51, 2))
    assert np.sort(rows["x3"]) == pytest.approx(np.arange(21) / 2)


def test_adding_to_a_design(user):
    user.click("start.add")
    user.answer("done.csv").write_text(FACTORIAL)
    user.click("import.load")
    user.type("import.count", "5")
    user.click("import.continue")
    assert "already done" in user.legend
    user.click("run")
    assert user.export()["status"] == ("done",) * 4 + ("new",) * 5
    coded = (user.export("Temp", "pH") - [75, 6.5]) / [15, 1.5]
    assert coded[:4].tolist() == [[-1, -1], [1, -1], [-1, 1], [1, 1]]
    # The 3 by 3 factorial is the best of 9 runs for a quadratic (Box and Draper, 1971).
    assert d_value(quadratic(coded)) == pytest.approx(d_value(quadratic(grid(2, 3, -1))), rel=1e-4)
    user.answer("done.csv")
    user.click("export")
    assert "a file that this problem reads" in user.message
    assert (user.folder / "done.csv").read_text() == FACTORIAL


def test_checking_a_pasted_design(user, qapp):
    user.click("start.add")
    qapp.clipboard().setText(FACTORIAL.replace(";", "\t"))
    user.click("import.paste")
    user.click("import.check")
    user.click("import.continue")
    terms = user.bench.diagnostics.terms
    # An orthogonal design of four runs estimates each of four terms with the error 1/2.
    assert terms.isVisible() and [terms.item(k, 0).text() for k in range(4)] == ["0.5"] * 4
    assert user.entry.found.value == pytest.approx(1) and user.entry.found.efficiency_bound > 0.9999
    assert user.export("Temp", "pH").tolist() == [[60, 5], [90, 5], [60, 8], [90, 8]]


def test_a_classical_design(user):
    user.click("start.classical")
    user.fill(factor(1, "speed", 100, 300))
    user.choose("classical.kind", "box-behnken")
    user.choose("model.kind", "cubic")  # It cannot estimate this, and is made all the same.
    user.answer("classic.elbowroom")
    user.keys("S")
    user.click("open")
    user.click("run")
    coded = (user.export("speed", "x2", "x3") - [200, 5, 5]) / [100, 5, 5]
    edges = [x for x in itertools.product((-1, 0, 1), repeat=3) if x.count(0) == 1]
    assert sorted(map(tuple, coded.tolist())) == sorted(edges + [(0, 0, 0)] * 3)
    user.click("classical.close")
    user.choose("model.kind", "quadratic")
    user.click("run")
    assert len(user.export("speed")) == 15 and len(user.session.project.entries) == 2


@pytest.mark.parametrize("path", examples().values(), ids=lambda path: path.stem)
def test_every_example_runs_from_the_gallery_in_every_view(user, work, path):
    work(0.02)
    assert thumbnail(path).read_bytes().startswith(b"\x89PNG")
    user.click(f"example.{path.stem}")
    user.click("design_page")  # One that has results opens at those.
    user.click("run")
    assert user.message == ""
    assert {len(cells) for cells in user.export().values()} == {len(user.entry.design)}
    for action in user.bench.design.layer_actions.values():
        action.setChecked(True)
    for name in [name for name, x in user.bench.design.views.items() if x.isVisible()] or [None]:
        user.click(f"view.{name}") if name else user.wait()
        assert user.message == "" and user.canvas.figure.panels
        assert name == "faces" or any(len(x.rows) for x in user.canvas.figure.panels)
        assert not user.canvas.grab().isNull()
