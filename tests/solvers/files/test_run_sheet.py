import os

import numpy as np
import pytest

from elbowroom import Cost, Design, Factor, Model, Problem, ProblemError, load_design
from elbowroom.files.run_sheet import save_design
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
