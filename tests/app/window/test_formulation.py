"""A formulator's way through the window: ingredients, process settings, prices and steps."""

import numpy as np
import pytest
from PySide6.QtWidgets import QWidget

RANGES = {"oil": (10, 50), "water": (20, 60), "wax": (5, 30), "scent": (0.1, 0.9)}
PRICES = [2, 0.1, 6, 80]


def name_factor(user, row, name, low, high):
    cells = {"name": name, "low": low, "high": high}
    user.fill({f"factors[{row}].{key}": str(text) for key, text in cells.items()})


def texts(user, pattern, rows):
    widgets = [user.widget(pattern.format(row)) for row in rows]
    return [x.currentText() if hasattr(x, "currentText") else x.text() for x in widgets]


def test_four_ingredients_two_process_settings_and_a_budget(user):
    user.window.resize(1280, 720)
    user.click("start.mixture")
    user.click("factors.add_ingredient")
    for row, (name, ends) in enumerate(RANGES.items(), 1):
        name_factor(user, row, name, *ends)
    for row, (name, *ends, unit) in {5: ("heat", 60, 90, "K"), 6: ("force", 5, 15, "kN")}.items():
        user.click("factors.add_process")
        name_factor(user, row, name, *ends)
        user.fill({f"factors[{row}].unit": unit})
    roles = texts(user, "mixture[{}].role", range(1, 7))
    assert roles == ["Ingredient"] * 4 + ["Process setting"] * 2
    assert texts(user, "factors[{}].unit", range(1, 7)) == ["%"] * 4 + ["K", "kN"]
    assert texts(user, "factors[{}].step", range(1, 7)) == ["0.01"] * 4 + ["1", "0.1"]

    user.fill({f"mixture[{row}].price": str(x) for row, x in enumerate(PRICES, 1)})
    assert "budget" in user.faults().lower()
    user.fill({"mixture.batch": "0.5", "mixture.budget": "16", "design.runs": "14"})
    user.choose("model.kind", "linear")
    user.click("run")
    runs = user.entry.design.points
    assert runs[:, :4].sum(axis=1) == pytest.approx(100)
    assert runs * 100 == pytest.approx(np.round(runs * 100))
    spent = 0.5 * (runs[:, :4] / 100 @ PRICES).sum()
    assert spent == pytest.approx(user.entry.found.spent["materials"]) and spent <= 16 + 1e-9

    user.click("view.triangle")
    marks = user.canvas.figure.panels[0].marks
    assert "wax + scent (%)" in [getattr(mark, "text", "") for mark in marks]
    user.tab("Diagnostics")
    page = user.bench.diagnostics
    assert "pseudo-components" in page.remarks.text()
    assert max(float(page.terms.item(k, 1).text().replace(",", "")) for k in range(6)) < 20
    user.click("diagnostics.aliases")
    assert "which the model leaves out" in page.remarks.text()
    own = [x for x in user.window.findChildren(QWidget) if x.objectName().startswith("mixture")]
    assert all(x.accessibleName() for x in own)


def test_a_step_follows_the_range_until_it_is_set_and_a_factor_can_be_held(user):
    user.click("start.model")
    user.fill({"factors[1].high": "5000", "factors[2].step": ""})
    user.fill({"factors[2].high": "0.5"})
    assert texts(user, "factors[{}].step", (1, 2)) == ["100", ""]
    user.click("factors.more")
    user.fill({"factors[1].hold": "1234"})
    user.click("run")
    assert set(user.entry.design.points[:, 0]) == {1234}
