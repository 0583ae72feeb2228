"""Blocks and split plots, by clicks."""

import numpy as np
import pytest

from elbowroom import Blocks, Factor, Model, Problem
from elbowroom_app.model.storage.project_file import load_project
from reference import quadratic

SQUARE = [Factor("oven", 0, 10), Factor("water", 0, 10)]
DAYS = "block,oven,water\n" + "".join(
    f"{day},{oven},{water}\n"
    for water in (0, 10)
    for day, oven in (("Mon", 0), ("Tue", 10), ("Wed", 0), ("Thu", 10))
)


@pytest.fixture(autouse=True)
def _short_searches(work):
    work(0.05)


def small(**blocks):
    return Problem(SQUARE, runs=8, model=Model("interactions"), blocks=Blocks(**blocks))


def terms(user):
    """The diagnostics' table, by term."""
    user.tab("Diagnostics")
    grid = user.bench.diagnostics.terms
    return {
        grid.verticalHeaderItem(n).text(): [grid.item(n, k).text() for k in range(4)]
        for n in range(grid.rowCount())
    }


def test_a_split_plot_from_the_start_page_to_its_sheet(user):
    user.click("start.split")
    user.fill({"factors[1].name": "oven", "design.runs": "18", "blocks.max_size": "3"})
    user.fill({"blocks.variance_ratio": "2"})
    user.click("run")
    assert "18 runs in 6 blocks" in user.verdict
    assert {f"block {k}" for k in range(1, 7)} <= set(user.legend)
    user.tab("Run sheet")
    assert user.sheet()[0][:3] == ["run", "block", "oven"]
    user.menu("shuffle")
    sheet = user.export("block", "oven", "x2", "x3")
    days = sheet.reshape(6, 3, 4)
    assert np.ptp(days[:, :, :2], axis=1).max() == 0 and sorted(days[:, 0, 0]) == [1, 2, 3, 4, 5, 6]
    x, same_day = quadratic(sheet[:, 1:] / 5 - 1), sheet[:, :1] == sheet[:, 0]
    information = x.T @ np.linalg.solve(np.eye(18) + 2 * same_day, x) / 18
    assert user.entry.found.value == pytest.approx(np.linalg.det(information) ** 0.1)
    table = terms(user)
    assert table["oven²"][3].startswith("between blocks, ")
    assert table["x2"][3].startswith("within blocks, ")

    path = user.answer("mine.elbowroom")
    user.keys("S")
    stored = load_project(path).entry
    assert stored.problem.blocks == Blocks(max_size=3, variance_ratio=2, hard=("oven",))
    assert stored.found.value == user.entry.found.value and not stored.violations
    user.fill({"blocks.variance_ratio": "3"})
    assert user.session.is_stale(user.entry)


def test_a_composite_design_in_its_orthogonal_blocks(user):
    user.click("start.classical")
    user.choose("classical.kind", "orthogonal-composite")
    user.choose("model.kind", "quadratic")
    user.fill({"blocks.max_size": "8"})
    user.click("run")
    sheet = user.export("block", "x1", "x2", "x3")
    x, days = quadratic(sheet[:, 1:] / 5 - 1), [sheet[:, 0] == k for k in (1, 2, 3)]
    assert [day.sum() for day in days] == [6, 6, 8] and not user.entry.violations
    assert np.ptp([x[day].mean(axis=0) for day in days], axis=0).max() < 1e-6
    assert terms(user)["x1²"][3] == "within blocks, 8 df"

    path = user.answer("mine.elbowroom")
    user.keys("S")
    stored = load_project(path).entry
    assert stored.problem.blocks.sizes == (6, 6, 8) and stored.found.value == user.entry.found.value
    user.choose("model.kind", "interactions")
    user.click("rejudge")
    assert user.entry.problem.blocks.sizes == (6, 6, 8) and len(user.entry.problem.terms) == 7
    user.fill({"blocks.max_size": "10, 8"})
    user.click("design.suggested")
    user.click("run")
    assert np.bincount(user.export("block")[:, 0].astype(int)).tolist() == [0, 10, 8]


def test_the_form_follows_the_factors_and_the_runs(user):
    user.click("start.split")
    user.click("blocks.hard.3")
    user.click("design.suggested")
    assert user.problem().runs == 32  # Two blocks beyond the six terms of x1 and x3.
    user.widget("factors[1].name").setFocus()
    user.keys("Minus")
    assert user.problem().blocks.hard == ("x3",)
    user.choose("blocks.effects", "fixed")
    assert "fixed blocks cannot be told apart from x3" in user.faults()
    user.click("blocks.hard.2")
    user.fill({"blocks.max_size": "4, 4, 6"})
    assert "add up to 14" in user.faults()
    user.click("design.suggested")
    assert user.problem().blocks == Blocks((4, 4, 6), effects="fixed")
    user.click("design.power")
    assert "fixes the number of runs" in user.faults()
    user.fill({"blocks.max_size": ""})
    assert user.problem().blocks is None


def test_a_hard_factor_moves_its_block(user):
    user.solve(small(count=4, hard=["oven"]))
    user.tab("Run sheet")
    before, rows = user.entry.design.points.copy(), user.bench.sheet.table.model()
    rows.setData(rows.index(2, 2), "4")
    user.wait()
    rows.setData(rows.index(2, 3), "6")
    user.wait()
    before[2:4, 0], before[2, 1] = 4, 6
    assert (user.entry.design.points == before).all() and not user.entry.violations


def test_fixed_blocks_absorb_the_intercept(user):
    user.solve(small(count=2, effects="fixed"))
    table = terms(user)
    assert table["Intercept"] == ["–", "–", "–", "absorbed by blocks"]
    assert table["oven"][0] == f"{8**-0.5:.3g}"


def test_runs_are_added_as_new_blocks(user):
    user.click("start.add")
    user.answer("done.csv").write_text(DAYS)
    user.click("import.load")
    user.type("import.count", "4")
    user.click("import.continue")
    assert user.problem().blocks == Blocks(max_size=2, hard=("oven",))
    user.click("run")
    block, oven = user.export("block", "oven").T
    assert block.tolist() == [1, 2, 3, 4] * 2 + [5, 5, 6, 6]
    assert oven[8] == oven[9] and oven[10] == oven[11]


def test_a_checked_design_keeps_its_blocks(user):
    user.open(small(count=4, hard=["oven", "water"]))
    user.answer("theirs.csv").write_text(DAYS)
    user.menu("check")
    assert user.entry.violations == ("water is hard to change, and changes within block 1",)
    assert "breaks a rule" in user.legend


@pytest.mark.parametrize(
    ("heading", "labels", "blocks"),
    [
        ("WP", [1, 2, 3, 4] * 2, Blocks(max_size=2, hard=("oven",))),
        ("Group", [1, 2, 3, 4] * 2, Blocks(max_size=2, hard=("oven",))),
        ("Group", ["sham", "sham", "real", "real"] * 2, None),
        ("PtType", [1] * 8, None),
    ],
)
def test_a_table_from_another_program_brings_its_whole_plots(user, heading, labels, blocks):
    rows = [f"{k + 1},1,{x},{10 * (k % 2)},{10 * (k // 4)}\n" for k, x in enumerate(labels)]
    user.click("start.add")
    user.answer("done.csv").write_text(f"StdOrder,Blocks,{heading},oven,water\n" + "".join(rows))
    user.click("import.load")
    user.click("import.continue")
    names = [factor.name for factor in user.problem().factors]
    assert user.problem().blocks == blocks
    assert names == (["Group", "oven", "water"] if "sham" in labels else ["oven", "water"])
