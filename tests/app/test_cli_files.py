"""What the command line says of the tables that it reads, and does when it cannot write."""

import errno
import json
import os
from pathlib import Path

import pytest

from elbowroom import Cost, Factor, Model, Problem, save_problem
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


@pytest.mark.parametrize("command", ["solve p.toml", "classical p.toml full-factorial"])
@pytest.mark.parametrize(
    ("out", "report"),
    [("Plan", "plan"), ("caf\u00e9", "cafe\u0301"), ("plan", "plan."), ("Plan", "sub/../plan")],
)
def test_two_outputs_that_could_be_one_file_are_refused(capsys, command, out, report):
    os.mkdir("sub")
    assert main([*command.split(), "--out", out, "--report", report]) == 2
    assert "the run sheet goes there too" in capsys.readouterr().err
    assert sorted(os.listdir()) == ["p.toml", "sub"]


def test_outputs_of_one_name_may_be_in_two_folders():
    os.mkdir("sub")
    assert main(f"{FACTORIAL} Plan --report sub/plan".split()) == 0
    assert Path("Plan").read_text().startswith("run,x")


def test_a_study_does_not_write_over_a_table_that_it_reads(capsys):
    Path("s.results/cells").mkdir(parents=True)
    Path("s.results/summary.csv").write_text("x\n0\n1\n")
    Path("s.toml").write_text(
        '[problem]\nfactors = [{ name = "x" }]\nmodel.kind = "linear"\ndesign.runs = 2\n'
        'region.candidates = "s.results/summary.csv"\n'
    )
    assert main(["study", "s.toml", "--workers", "1"]) == 2
    assert "it is an input" in capsys.readouterr().err
    assert Path("s.results/summary.csv").read_text() == "x\n0\n1\n"


@pytest.mark.parametrize(
    "command", ["whole-runs p.toml d.csv --method floor", "cheapest p.toml d.csv"]
)
def test_commands_that_go_on_from_a_design_take_rounded_numbers(capsys, command):
    """A third of the runs at each of 0, 1/3 and 1. Cut down, 12 times 0.333 would be 3 runs."""
    factors, costs = [Factor("x", 0, 1, levels=4)], [Cost("money", "1 + x", 99)]
    problem = Problem(factors, runs=12, model=Model("quadratic"), kind="approximate", costs=costs)
    save_problem(problem, "p.toml")
    Path("d.csv").write_text("x,weight\n0,0.333\n0.333,0.333\n1,0.333\n")
    assert main(f"{command} --out o.csv --json".split()) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["spent"]["money"] == pytest.approx(4 * (1 + 4 / 3 + 2), rel=1e-6)
    assert "taken as rounded" in report["notices"][0]


BAKING = """title = "Crème"
factors = [{ name = "x", low = 0, high = 1, levels = 2 }]
model.kind = "linear"
design.runs = 2
"""


@pytest.mark.parametrize("command", ["solve p.toml --out o.csv", f"{FACTORIAL} o.csv"])
@pytest.mark.parametrize(("encoding", "count"), [("cp1252", 1), ("utf-8", 0)])
def test_a_guessed_encoding_of_the_problem_file_gets_a_notice(capsys, command, encoding, count):
    Path("p.toml").write_text(BAKING, encoding)
    assert main(f"{command} --json".split()) == 0
    notices = json.loads(capsys.readouterr().out)["notices"]
    assert sum(x.startswith("p.toml: it is not UTF-8") and "Crème" in x for x in notices) == count


def test_guessed_encodings_of_a_study_and_its_problem_get_notices(capsys):
    Path("p.toml").write_text(BAKING, "cp1252")
    Path("s.toml").write_text('title = "Müller"\nproblem = "p.toml"\n', "cp1252")
    assert main(["study", "s.toml", "--workers", "1", "--json"]) == 0
    first, second = json.loads(capsys.readouterr().out)["notices"]
    assert first.startswith("s.toml: it is not UTF-8") and second.startswith("p.toml: it is not")
