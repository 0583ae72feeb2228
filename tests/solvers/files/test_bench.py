"""The sheet for the bench: names that stay, days in order, units, and a workbook to print."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import elbowroom as er
from elbowroom.files.bench import with_blocks_in_turn
from layered import labels_of, stays

FACTORS = [er.Factor("temp", 20, 80, unit="°C"), er.Factor("time", 0, 99), er.Factor("pH", 0, 99)]
RESPONSES = [er.Response("yield", unit="%", goal="maximise"), er.Response("purity")]
STRUCTURES = {
    "none": None,
    "unequal": er.Blocks([4, 2, 4, 2], hard=["temp"]),
    "nested": er.Blocks(count=3, hard=["temp"], layers=[er.Layer("tray", nested=2, hard=["time"])]),
    "crossed": er.Blocks(
        count=4, hard=["temp"], layers=[er.Layer("oven", crossed=3, hard=["time"])]
    ),
}


def planned(name="none"):
    """Random settings that keep the hard factors still. No two runs share their pH."""
    blocks = STRUCTURES[name]
    problem = er.Problem(
        FACTORS,
        runs=12,
        model=er.Model("linear"),
        responses=RESPONSES,
        blocks=blocks,
        title="A & B",
    )
    rows, rng = np.arange(12), np.random.default_rng(1)
    days = {"none": rows, "unequal": np.repeat(range(4), [4, 2, 4, 2]), "nested": rows // 4}
    inner = {"nested": rows // 2, "crossed": rows % 3}.get(name, rows)
    temps, times = rng.integers(20, 80, (2, 12))
    points = np.c_[temps[days.get(name, rows // 3)], times[inner], rng.permutation(12)]
    return problem, er.Design(["temp", "time", "pH"], points)


@pytest.mark.parametrize("name", STRUCTURES)
def test_a_run_keeps_its_name_and_the_sheet_is_the_same_design(name, tmp_path):
    problem, design = planned(name)
    firsts, value = Counter(), er.evaluate(problem, design).value
    for seed in range(40):
        sheet = er.run_sheet(problem, design, shuffle=seed, bench=True)
        rows = np.array(sheet["id"], int) - 1
        assert sheet["pH"] == design.points[rows, 2].tolist() and sheet["order"] == [*range(1, 13)]
        firsts[rows[0]] += 1
        if problem.blocks is not None:
            plain = er.run_sheet(problem, design)
            assert sheet["block"] == plain["block"] and stays(sheet, "temp (°C)", "block")
            assert len({*zip(labels_of(plain, "block")[rows], sheet["block"], strict=True)}) <= 4
    assert len(firsts) >= 6  # Of the 8 or 12 runs that could come first.
    er.save_design(problem, design, tmp_path / "runs.csv", shuffle=3, bench=True)
    found = er.evaluate(problem, er.load_design(problem, tmp_path / "runs.csv"))
    assert not found.violations and found.value == pytest.approx(value)


@pytest.mark.parametrize("name", ["unequal", "nested", "crossed"])
def test_a_design_with_its_blocks_in_turn_shows_the_days_of_its_sheet(name):
    problem, design = planned(name)
    for seed in range(10):
        shown = with_blocks_in_turn(problem, design, seed)
        sheet = er.run_sheet(problem, shown, shuffle=seed, bench=True)
        rows = np.array(sheet["id"], int) - 1
        for layer, numbers in ({"block": shown.blocks} | shown.layers).items():
            assert sheet[layer] == numbers[rows].tolist()
        assert er.evaluate(problem, shown).value == pytest.approx(
            er.evaluate(problem, design).value
        )


def test_blocks_that_are_alike_need_not_follow_each_other():
    blocks = er.Blocks(count=4, hard=["temp"])
    problem = er.Problem(FACTORS[:1], runs=4, model=er.Model("linear"), blocks=blocks)
    design = er.Design(["temp"], [[20], [20], [80], [80]])
    sheets = (er.run_sheet(problem, design, shuffle=seed, bench=True) for seed in range(80))
    assert len({tuple(sheet["temp (°C)"]) for sheet in sheets}) == 6


def test_headings_with_and_without_the_bench():
    problem, design = planned()
    assert list(er.run_sheet(problem, design)) == ["run", "temp", "time", "pH"]
    headings = ["order", "id", "temp (°C)", "time", "pH", "yield (%)", "purity"]
    assert list(er.run_sheet(problem, design, bench=True, response="yield")) == headings
    clashing = replace(problem, responses=[er.Response("id", trials="n")])
    sheet = er.run_sheet(clashing, design, bench=True)
    assert list(sheet)[1] == "run id" and list(sheet)[-2:] == ["n", "id"]


def test_results_come_back_by_name_and_the_next_sheet_keeps_the_names():
    problem, design = planned("unequal")
    sheet = er.run_sheet(problem, design, shuffle=2, bench=True)
    sheet["yield (%)"] = ["" if x == 7 else 50 + x**2 for x in sheet["id"]]
    analysis = er.fit(problem, sheet)
    assert "With no result: run 7." in analysis.notices
    stage = er.next_stage(analysis, "more", 4)
    later = er.run_sheet(stage, er.solve(stage).design, shuffle=1, bench=True)
    for column in ("order", "id", "block", "pH", "yield (%)"):
        assert later[column][:12] == sheet[column]
    assert sorted(later["id"][12:]) == [13, 14, 15, 16] and "earlier id" not in later


def test_the_workbook_is_ready_to_print(tmp_path):
    problem, design = planned("unequal")
    er.save_design(problem, design, tmp_path / "runs.xlsx", shuffle=1, bench=True)
    page = openpyxl.load_workbook(tmp_path / "runs.xlsx").active
    assert page.print_title_rows == "$1:$1" and page.sheet_properties.pageSetUpPr.fitToPage
    assert page.oddHeader.center.text == "A && B" and page["A1"].font.bold
    heavy = [row[0].row for row in page.iter_rows() if row[0].border.top.style == "medium"]
    assert heavy == [6, 8, 12]
    assert [cell.fill.fill_type for cell in page[2]] == [None] * 6 + ["solid"] * 2
    assert page.column_dimensions["D"].width > len("temp (°C)")
    assert len(er.load_design(problem, tmp_path / "runs.xlsx")) == 12


def test_a_waypoint_has_the_name_of_its_run(tmp_path):
    corners = [[17, 48], [17.01, 48], [17.01, 48.01], [17, 48.01]]
    outline = er.Outline(["east", "north"], corners, degrees=True)
    sides = [er.Factor("east", unit="m"), er.Factor("north", unit="m")]
    problem = er.Problem(sides, runs=5, criterion="maximin", outline=outline)
    design = er.Design(["east", "north"], [[10 * k, 0] for k in range(1, 6)])
    er.save_design(problem, design, tmp_path / "sites.gpx", shuffle=1, bench=True)
    found = re.findall(
        r"<name>(\d)</name><cmt>.*?east \(m\) = (\d)0", (tmp_path / "sites.gpx").read_text()
    )
    assert len(found) == 5 and all(a == b for a, b in found) and found != sorted(found)
