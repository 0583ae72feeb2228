"""What the command line says of the tables that it reads, and does when it cannot write."""

import errno
import json
import os
from pathlib import Path

import pytest

from elbowroom import Factor, Model, Problem, save_problem
from elbowroom_app.cli import main

FACTORIAL = "classical p.toml full-factorial --out"


@pytest.fixture(autouse=True)
def problem_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_problem(Problem([Factor("x", 0, 1, levels=4)], runs=3, model=Model("linear")), "p.toml")


@pytest.mark.parametrize("command", ["evaluate", "diagnose"])
def test_notices_reach_the_words_and_the_json(capsys, command):
    Path("d.csv").write_text("run,x\n1,0\n2,0.667\n3,1\nTotal,1.667\n")
    assert main([command, "p.toml", "d.csv", "--json"]) == 0
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    skipped, rounded = report.get("d.csv", report)["notices"]
    assert 'line 5 ("Total")' in skipped and "0.667 was taken as rounded" in rounded
    assert printed.err.count(skipped) == printed.err.count(rounded) == 1


@pytest.mark.parametrize("outputs", ["--out o.ods", "--out o.csv --report r.pdf"])
def test_an_ending_is_refused_before_the_search(capsys, monkeypatch, outputs):
    monkeypatch.setattr("elbowroom.solve", lambda *_, **__: pytest.fail("it searched"))
    assert main(f"solve p.toml {outputs}".split()) == 2
    assert "cannot be written as" in capsys.readouterr().err and os.listdir() == ["p.toml"]


def test_a_file_that_is_open_in_excel_leaves_the_design_beside_it(capsys, monkeypatch):
    def replace_unless_open(draft, target):
        if target.name == "o.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        os.rename(draft, target)

    monkeypatch.setattr(os, "replace", replace_unless_open)
    assert main(f"{FACTORIAL} o.csv".split()) == 2
    (spare,), message = Path.cwd().glob("o-saved-*.csv"), capsys.readouterr().err
    assert "close it" in message and str(spare) in message
    assert spare.read_text().startswith("run,x\n1,0\n")


def test_with_nowhere_to_write_the_sheet_is_printed(capsys, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    assert main(f"{FACTORIAL} o.csv".split()) == 2
    printed = capsys.readouterr()
    assert printed.out.startswith("run,x\n1,0\n") and "was printed" in printed.err
