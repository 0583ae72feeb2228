"""From a first design to the best settings, by clicks."""

import csv

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

NAMES = ["temp", "time", "acid", "stir", "water", "salt", "feed", "light"]
OPTIMUM, PEAK = {"temp": 7.5, "acid": 2.5, "feed": 7.0}, 90


@pytest.fixture(autouse=True)
def _short_searches(work):
    work(0.02)


def truth(settings):
    """Only three of the eight factors matter."""
    return PEAK - 0.5 * sum((float(settings[name]) - x) ** 2 for name, x in OPTIMUM.items())


def measured(run, rng):
    """Each day has a shift of its own."""
    day = np.random.default_rng([7, int(run["block"])]).normal(0, 0.5)
    return f"{truth(run) + day + rng.normal(0, 0.3):.2f}"


def test_eight_factors_are_screened_and_a_second_stage_finds_the_optimum(user):
    rng, page = np.random.default_rng(1), user.window.fitting.page
    user.click("start.screen")
    QApplication.clipboard().setText("".join(f"{name}\t0\t10\n" for name in NAMES))
    user.click("factors.paste")
    user.click("responses.add")
    user.fill({"design.runs": "24", "blocks.max_size": "6", "responses[1].name": "yield"})
    user.fill({"responses[1].unit": "%"})
    user.click("run")
    assert "24 runs in 4 blocks" in user.verdict

    # The first stage comes back in the exported sheet, sorted by yield.
    user.menu("shuffle")
    columns = {name.split(" (")[0]: cells for name, cells in user.export().items()}
    runs = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    runs = sorted((run | {"yield": measured(run, rng)} for run in runs), key=lambda x: x["yield"])
    with open(user.answer("filled.csv"), "w", newline="") as stream:
        writer = csv.DictWriter(stream, list(runs[0]))
        writer.writeheader()
        writer.writerows(runs)
    user.click("results_page")
    user.click("import_results")
    assert not user.message and user.window.minimumSizeHint().width() <= 1280
    user.step("Which factors matter")
    assert all(name in page.verdict.text() for name in OPTIMUM)
    user.click("results.drop")
    assert set(OPTIMUM) <= set(user.ticked_terms()) != set(NAMES)
    user.step("Can the fit be trusted")
    user.step("The best settings")
    assert "edge of the region" in page.details.text()
    user.step("The next stage")
    user.click("results.stage.narrow")

    # The second is typed into the run sheet.
    assert len(user.entry.design) > 24 and user.bench.isVisible()
    user.tab("Run sheet")
    user.click("enter")
    header, *rows = user.sheet(page.runs.table)
    runs = [dict(zip(header, cells, strict=True)) for cells in rows]
    assert {run["status"] for run in runs[:24]} == {"done"}
    assert min(int(run["block"]) for run in runs[24:]) == 5
    for run in runs[24:]:
        user.enter(measured(run, rng))
    user.step("Which factors matter")
    user.click("results.drop")
    user.step("What will happen")
    user.click("results.view.2")
    user.step("The best settings")
    grid = page.settings
    best = {grid.verticalHeaderItem(k).text(): grid.item(k, 0).text() for k in range(8)}
    assert truth(best) > PEAK - 1  # The first stage's best corner falls short by over 10.
    assert "confirmation run should give" in page.details.text()
