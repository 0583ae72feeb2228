import errno
import os
import tempfile
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from elbowroom import (
    Cost,
    Design,
    Factor,
    Model,
    Problem,
    ProblemError,
    load_design,
    load_table,
    run_sheet,
)
from elbowroom.files.run_sheet import save_design
from elbowroom.files.tables import table_from_text
from reference import cube

PROBLEM = Problem(cube(2), runs=3, model=Model("linear"), costs=[Cost("money", "1 + x1", 9)])
DESIGN = Design(["x1", "x2"], [[0, 0.35], [1, 0], [0.5, 1]])


def load(tmp_path, text):
    (tmp_path / "runs.csv").write_text(text, encoding="utf-8")
    return load_design(PROBLEM, tmp_path / "runs.csv")


def test_the_sheet(tmp_path):
    save_design(PROBLEM, DESIGN, tmp_path / "runs.csv")
    expected = "run,x1,x2,money\n1,0,0.35,1\n2,1,0,2\n3,0.5,1,1.5\n"
    assert (tmp_path / "runs.csv").read_text() == expected


def test_every_digit_and_any_name_survive(tmp_path):
    names = ["=A1", "Temp, °C", "run"]
    problem = Problem(
        [Factor(x, 0, 1) for x in names], runs=9, model=Model("linear"), kind="approximate"
    )
    rng = np.random.default_rng(0)
    design = Design(names, rng.random((5, 3)), rng.random(5))
    save_design(problem, design, tmp_path / "runs.csv")
    back = load_design(problem, tmp_path / "runs.csv")
    assert (back.points == design.points).all() and (back.weights == design.weights).all()
    assert (tmp_path / "runs.csv").read_text("utf-8-sig").startswith("'=A1,")


@pytest.mark.parametrize(
    "text",
    [
        "x2,note,x1\n0.35,a,0\n0,b,1\n1,c,0.5\n",
        "\ufeffMy runs\n\n X1 ; X2 \r\n0;0,35\r\n;\r\n1;0\r\n0,5;1\r\n",
        "x1\tx2\n0\t3.5e-1\n1\t0\n.5\t1",
    ],
)
def test_a_sheet_as_people_save_it(tmp_path, text):
    assert load(tmp_path, text).points.tolist() == DESIGN.points.tolist()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x1,y\n0,0\n", "no column for x2"),
        ("x1,x2\n0,0\n1,high\n", 'line 3, column x2: "high"'),
        ("x1,x2\n0,nan\n", "line 2, column x2"),
        ("x1,x2\n0\n", "empty"),
        ("x1,x2\n0,5,0,25\n", "line 2: it has 4 cells"),
        ("x1,x2,x1\n0,0,1\n", "which column is x1"),
        ("x1,x2\n", "no runs"),
    ],
)
def test_a_bad_sheet_names_the_cell(tmp_path, text, words):
    with pytest.raises(ProblemError, match=words):
        load(tmp_path, text)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "runs.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        save_design(PROBLEM, DESIGN, tmp_path / "runs.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("runs.csv", "old")]


def test_a_sheet_that_cannot_be_written_is_kept_beside_its_file(tmp_path):
    (tmp_path / "runs.csv").symlink_to("runs.csv")
    with pytest.raises(OSError) as caught:
        save_design(PROBLEM, DESIGN, tmp_path / "runs.csv")
    (spare,) = tmp_path.glob("runs-saved-*.csv")
    assert caught.value.errno == errno.ELOOP and str(spare) in caught.value.__notes__[0]
    assert load_design(PROBLEM, spare).points.tolist() == DESIGN.points.tolist()


def test_a_full_disk_sends_the_sheet_to_another(tmp_path, monkeypatch):
    def replace_unless_full(draft, target):
        if "full" in target.parts:
            raise OSError(errno.ENOSPC, "No space left on device")
        os.rename(draft, target)

    (tmp_path / "full").mkdir()
    monkeypatch.setattr(os, "replace", replace_unless_full)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(OSError, match="No space"):
        save_design(PROBLEM, DESIGN, tmp_path / "full" / "runs.xlsx")
    assert len(load_design(PROBLEM, *tmp_path.glob("runs-saved-*.xlsx"))) == 3
    assert not list((tmp_path / "full").iterdir())


def test_too_many_rows_for_a_workbook_are_kept_as_csv(tmp_path, monkeypatch):
    monkeypatch.setattr("elbowroom.files.writing.WORKBOOK_ROWS", 2)
    with pytest.raises(ProblemError, match=r"more rows than a workbook.*saved as"):
        save_design(PROBLEM, DESIGN, tmp_path / "runs.xlsx")
    assert len(load_design(PROBLEM, *tmp_path.glob("runs-saved-*.csv"))) == 3


@pytest.mark.parametrize("name", ["runs.ods", "runs.XLS", "runs.pdf"])
def test_another_format_is_refused(tmp_path, name):
    with pytest.raises(ProblemError, match="cannot be written as"):
        save_design(PROBLEM, DESIGN, tmp_path / name)
    assert not list(tmp_path.iterdir())


def listed(**columns):
    return replace(PROBLEM, candidates={"x1": [0, 1, 0.5], "x2": [0.35, 0, 1], **columns})


def test_any_character_survives_in_a_workbook(tmp_path):
    notes = ("a\x0bb", "c\0d\uffff", "_x000B_")
    save_design(listed(note=notes), DESIGN, tmp_path / "runs.xlsx")
    assert load_table(tmp_path / "runs.xlsx").columns[-1] == notes


def test_carried_numbers_stay_numbers_and_codes_stay_text(tmp_path):
    problem = listed(east=["-71.06", -2.5, "n/a"], code=["007", "12E3", "1234567890123456789"])
    save_design(problem, DESIGN, tmp_path / "runs.csv", decimal_comma=True)
    assert (tmp_path / "runs.csv").read_text().split()[1] == "1;0;0,35;1;-71,06;007"
    save_design(problem, DESIGN, tmp_path / "runs.xlsx")
    *_, east, code = openpyxl.load_workbook(tmp_path / "runs.xlsx").active.iter_cols(
        values_only=True
    )
    assert east[1:] == (-71.06, -2.5, "n/a") and code[1:] == ("007", "12E3", "1234567890123456789")


def test_done_runs_keep_their_results_and_other_columns():
    done = "run;x1;x2;Yield;weight;jar;status\n7;1;0;2,5;10;B2;done\n9;1;0;3,5;11;;new\n"
    problem = replace(listed(jar=["A", "B", "C"]), runs=4, existing=table_from_text(done))
    design = Design(["x1", "x2"], [[0, 0.35], [1, 0], [0.5, 1], [1, 0]])
    sheet = run_sheet(problem, design, response="yield")
    assert list(sheet.items())[4:] == [
        ("status", ["done", "done", "new", "new"]),
        ("jar", ["B2", "B", "A", "C"]),
        ("earlier run", [7, 9, "", ""]),
        ("weight", [10, 11, "", ""]),
        ("yield", [2.5, 3.5, "", ""]),
    ]
    assert run_sheet(problem, design)["Yield"] == [2.5, 3.5, "", ""]


@pytest.mark.parametrize("decimal_comma", [False, True])
@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize("line_break", ["\r", "\r\n", "\n"])
def test_a_line_break_in_a_note_stays_in_its_cell(tmp_path, line_break, ending, decimal_comma):
    done = {"x": [0.5], f"lab{line_break}note": [f"spilt{line_break}=2+2"]}
    problem = Problem([Factor("x", 0, 1)], runs=3, model=Model("linear"), existing=done)
    path = tmp_path / f"runs.{ending}"
    save_design(problem, Design(["x"], [[0.5], [0], [1]]), path, decimal_comma=decimal_comma)
    assert load_design(problem, path).points.tolist() == [[0.5], [0], [1]]
    table = load_table(path)
    assert table.header[-1].splitlines() == ["lab", "note"]
    assert [cell.splitlines() for cell in table.columns[-1]] == [["spilt", "=2+2"], [], []]
