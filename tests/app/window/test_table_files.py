"""Untidy tables into the window, and run sheets out of it."""

import shutil
from pathlib import Path

import openpyxl
import pytest

from elbowroom import Factor, Model, Problem, load_table
from elbowroom.problem.problem import numerics

CORNERS = [[-10, 0], [-10, 50], [10, 0], [10, 50]]
LAB = Problem(
    [Factor("temp", -10, 10, unit="K"), Factor("conc", 0, 50, unit="%")],
    runs=8,
    model=Model("linear"),
)
TEXTS = {
    "r.txt": '"temp"\t"conc"\n"1"\t-10\t0\n"2"\t-10\t50\n"3"\t10\t0\n"4"\t10\t50\n',
    "total.csv": "run,temp,conc\n1,-10,0%\n2,-10,50%\n3,10,0%\n4,10,50%\nTotal,0,100%\n",
    "lettered.tsv": "\tFactor 1\tFactor 2\nRun\tA:temp\tB:conc\n\tK\t%\n"
    "1\t-10\t0\n2\t-10\t50\n3\t10\t0\n4\t10\t50\n",
    "spaced.txt": "temp  conc\n K  %\n -10  0\n -10  50\n  10  0\n  10  50\n",
}
NOTICES = {
    "r.txt": "starts with a name",
    "total.csv": "summary",
    "lettered.tsv": "read as units",
    "spaced.txt": "read as units",
    "hidden.xlsx": "not the hidden",
    "corners.xls": "not the hidden",
}


def written(user, name):
    path = user.answer(name)
    if name in TEXTS:
        path.write_text(TEXTS[name])
    elif name.endswith(".xls"):
        shutil.copy(Path(__file__).parents[2] / "solvers/files/samples" / name, path)
    else:
        book = openpyxl.Workbook()
        book.active.append(["temp", "conc"])
        sheet = book.create_sheet("runs")
        sheet.append(["temp", "conc"])
        for temp, conc in CORNERS:
            sheet.append([temp, conc / 100])
            sheet.cell(sheet.max_row, 2).number_format = "0%"
        book.active.sheet_state, book.active = "hidden", 1
        book.save(path)
    return path


@pytest.mark.parametrize("name", NOTICES)
def test_a_dropped_table_becomes_a_design_with_its_factors(user, name):
    user.drop(written(user, name))
    assert NOTICES[name] in user.widget("import.message").text()
    user.click("import.check")
    user.click("import.continue")
    assert user.entry.design.points.tolist() == CORNERS
    assert NOTICES[name] in user.results.details.text()


@pytest.mark.parametrize("place", ["region.candidates", "design.existing"])
def test_a_loaded_table_shows_what_was_skipped(user, place):
    user.open(LAB)
    user.click("region.more")
    for name, notice in NOTICES.items():
        written(user, name)
        user.click(f"{place}.load")
        known = numerics(user.session.project.document.problem)
        rows = known.earlier.natural if known.earlier else known.axes.natural(known.region.rows)
        assert rows.tolist() == CORNERS and notice in user.widget(f"{place}.notices").text()


def test_notices_survive_in_a_project(user):
    user.open(Problem([Factor("x", 0, 1, levels=4)], runs=3, model=Model("linear")))
    user.answer("done.csv").write_text("Of May\nx,y\n0,5\n")
    user.click("design.existing.load")
    user.answer("d.csv").write_text("x\n0.667\n1\n0\n")
    user.menu("check")
    user.answer("kept.elbowroom")
    user.keys("S")
    user.click("open")
    details = user.results.details.text()
    assert "done.csv: the text above the header" in details and not user.entry.violations
    assert "d.csv, line 2, column x: 0.667 was taken as rounded" in details


def test_candidates_that_bring_categories_say_so(user):
    user.open(LAB)
    user.answer("c.csv").write_text("metal,size\ncopper,1\ncoper,2\niron,1\niron,2\ncopper,2\n")
    user.click("region.more")
    user.click("region.candidates.load")
    assert '"copper" is one letter from "coper"' in user.widget("region.candidates.notices").text()


def test_a_sheet_comes_in_random_order_and_is_never_lost(user):
    user.leave()
    (user.home / "preferences.json").unlink()  # The options are now those of a new user.
    user.start()
    user.click("start.classical")
    user.click("run")
    shown, sheet = user.entry.design.points.tolist(), user.export("x1", "x2", "x3").tolist()
    assert sheet != shown and sorted(sheet) == sorted(shown)
    user.answer("loop.csv").symlink_to("loop.csv")
    user.click("export")
    (spare,) = user.folder.glob("loop-saved-*.csv")
    assert str(spare) in user.message and len(load_table(spare)) == len(shown)
