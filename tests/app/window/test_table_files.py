"""Untidy tables into the window, and run sheets out of it."""

import shutil
from pathlib import Path

import openpyxl
import pytest

from elbowroom import Factor, Model, Problem, load_table
from elbowroom.validated.problem import numerics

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
    assert NOTICES[name] in user.results.notices.text()


@pytest.mark.parametrize("place", ["region.candidates", "design.existing"])
def test_a_loaded_table_shows_what_was_skipped(user, place):
    user.open(LAB)
    user.click("region.more")
    for name, notice in NOTICES.items():
        written(user, name)
        user.click(f"{place}.load")
        numeric = numerics(user.session.project.document.problem)
        rows = (
            numeric.earlier.natural
            if numeric.earlier
            else numeric.axes.natural(numeric.region.rows)
        )
        assert rows.tolist() == CORNERS and notice in user.widget(f"{place}.notices").text()


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def test_units_in_a_header_become_the_factors_units(user):
    rows = "".join(f"{temp},{conc}\n" for temp, conc in CORNERS)
    user.answer("d.csv").write_text("temp [K],Conc (%)\n" + rows)
    user.drop(user.folder / "d.csv")
    user.click("import.check")
    user.click("import.continue")
    assert [(x.name, x.unit) for x in user.problem().factors] == [("temp", "K"), ("Conc", "%")]
    assert user.entry.design.points.tolist() == CORNERS
    user.open(LAB)
    user.answer("d.csv").write_text("temp [°C],Conc (%)\n" + rows)
    user.click("design.existing.load")
    assert "is in °C, and the factor is in K" in user.faults()


def test_a_formula_that_was_never_computed_is_named_and_no_row_vanishes(user):
    user.open(LAB)
    workbook(user.answer("d.xlsx"), [("temp", "conc"), CORNERS[0], ("=A2", "=B2+50"), *CORNERS[2:]])
    user.menu("check")
    assert "formula that was never computed" in user.message and user.entry is None


def test_percent_signs_and_a_cost_in_capitals_among_candidates(user):
    user.open(LAB)
    rows = "".join(f"{t},{c}%,{2 + c // 50}\n" for t in (-10, 10) for c in (0, 10, 30, 50))
    user.answer("c.csv").write_text("temp,conc,PRICE\n" + rows)
    user.click("region.more")
    user.click("region.candidates.load")
    user.click("costs.add")
    user.fill({"design.runs": "4", "costs[1].per_run": "price", "costs[1].budget": "10"})
    user.click("run")
    assert sorted(user.export("temp", "conc").tolist()) == CORNERS
    assert "10 of 10 spent" in user.verdict


def test_a_mixture_that_was_rounded_for_print_breaks_no_rule(user):
    user.click("start.mixture")
    user.fill({"design.runs": "7"} | {f"factors[{row}].step": "" for row in (1, 2, 3)})
    user.answer("d.csv").write_text(
        "x1,x2,x3\n100,0,0\n0,100,0\n0,0,100\n50,50,0\n50,0,50\n0,50,50\n33.3,33.3,33.3\n"
    )
    user.menu("check")
    assert user.entry.violations == () and "rounded" in user.results.notices.text()
    assert user.entry.design.points[-1] == pytest.approx([100 / 3] * 3)


def test_typeset_terms_and_a_table_outlast_a_new_name(user):
    user.open(LAB)
    user.answer("done.csv").write_text("Of May\ntemp [K],conc\n-10,0\n")
    user.click("design.existing.load")
    user.choose("model.kind", "terms")
    user.widget("model.terms").setPlainText("1, temp, temp × conc, temp² − conc − 1")
    user.fill({"factors[1].name": "oven heat"})
    terms = user.problem().terms
    assert terms == ("1", "`oven heat`", "`oven heat` × conc", "`oven heat`² − conc − 1")
    assert "above the header" in user.widget("design.existing.notices").text()
    user.fill({"factors[1].unit": "°C"})
    assert "is in K" in user.faults()


def test_notices_survive_in_a_project(user):
    user.open(Problem([Factor("x", 0, 1, levels=4)], runs=3, model=Model("linear")))
    user.answer("done.csv").write_text("Of May\nx,y\n0,5\n")
    user.click("design.existing.load")
    user.answer("d.csv").write_text("x\n0.667\n1\n0\n")
    user.menu("check")
    user.answer("kept.elbowroom")
    user.keys("S")
    user.click("open")
    first, second = user.results.notices.text().split("\n\n")
    assert first.startswith("done.csv: the text above the header") and not user.entry.violations
    assert second.startswith("d.csv, line 2, column x: 0.667 was taken as rounded")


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


@pytest.mark.parametrize("high", [1, -1])
def test_a_guessed_encoding_is_said_when_a_problem_file_opens(user, high):
    text = f'factors = [{{ name = "crème", low = 0, high = {high} }}]\ndesign.runs = 4\n'
    user.answer("p.toml").write_text(text + 'model.kind = "linear"\n', "cp1252")
    user.click("open")
    assert "not UTF-8" in user.message and "crème" in user.message
