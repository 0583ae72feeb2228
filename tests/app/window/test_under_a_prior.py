"""A prior, by clicks."""

import numpy as np
import pytest


def test_a_prior_from_the_start_page_to_its_sheet(user):
    user.click("example.dose-finding")
    user.choose("model.kind", "mean")
    user.fill({"model.mean": "exp(-b*dose)", "model.parameters": "b = uniform(0.02, 0.06)"})
    user.click("design.more")
    user.choose("design.kind", "approximate")
    assert "draws from the prior" in user.legend
    user.click("run")
    # The mean of log(x² exp(-2 b x)) is greatest at 1 over the mean of b.
    dose, weight = user.export("dose", "weight").T
    assert dose == pytest.approx(25, abs=0.1) and weight.sum() == pytest.approx(1)
    assert user.entry.found.value == pytest.approx((25 / np.e) ** 2, rel=1e-4)

    user.click("robustness")
    (panel,) = user.bench.robustness.plot.figure.panels
    b, efficiency = panel.marks[-1].places.T
    assert user.bench.robustness.isVisible() and b[[0, -1]] == pytest.approx([0.02, 0.06])
    assert efficiency == pytest.approx((25 * b * np.exp(1 - 25 * b)) ** 2, abs=5e-3)

    user.fill({"model.parameters": "b = 0.04"})
    user.click("run")
    assert "mean response, 0 to 1" in user.legend and "draws from the prior" not in user.legend
    assert not user.window.commands.robustness.isVisible()
