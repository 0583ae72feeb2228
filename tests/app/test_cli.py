import csv
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from elbowroom import Blocks, Factor, Model, Privacy, Problem, save_problem
from elbowroom_app.cli import main
from reference import apart, bridge, cube, d_value, grid, least_gap, quadratic, size_and_cost

COMMAND = [sys.executable, "-m", "elbowroom_app"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(capsys, command):
    assert main([*command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def table(path="out.csv"):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_solve_then_evaluate_then_round(capsys):
    save_problem(size_and_cost(11), "p.toml")
    solved = report(capsys, "solve p.toml --out out.csv --method sc --seed 3")
    rows = table()
    value = d_value(quadratic(np.column_stack([rows["x1"], rows["x2"]])), rows["weight"])
    assert solved["value"] == pytest.approx(value) and solved["efficiency_bound"] >= 0.99999
    assert [solved[key] for key in ("criterion", "method", "seed", "stop_reason")] == [
        "D",
        "sc",
        3,
        "converged",
    ]
    assert solved["iterations"] > 0 and solved["seconds"] > 0

    judged = report(capsys, "evaluate p.toml out.csv --certificate proof.csv")
    assert judged["value"] == pytest.approx(value) and judged["violations"] == []
    proof = table("proof.csv")
    assert (proof["sensitivity"] <= proof["threshold"] * 1.01).all() and judged["gains"]["cost"] > 0

    assert report(capsys, "cheapest p.toml out.csv --out same.csv")["value"] == pytest.approx(value)
    report(capsys, "whole-runs p.toml out.csv --out runs.csv --method floor")
    assert table("runs.csv")["cost"].sum() <= 100 + 1e-7
    curve = report(capsys, "trade-off p.toml --budgets 50 100")
    assert curve["values"][0] < curve["values"][1] == pytest.approx(value, rel=1e-4)


def test_evaluate_lists_broken_rules(capsys, tmp_path):
    save_problem(bridge(criterion="maxpro"), "p.toml")
    (tmp_path / "d.csv").write_text("x1,x2\n0,0\n0,1\n")
    judged = report(capsys, "evaluate p.toml d.csv")
    assert judged["value"] is None and len(judged["violations"]) == 2


def test_a_classical_design_in_blocks_is_read_back_at_the_size_that_it_names(capsys):
    def pose(runs, blocks):
        save_problem(
            Problem(cube(3, -1), runs=runs, model=Model("linear"), blocks=blocks), "p.toml"
        )

    pose(9, Blocks(count=2))
    made = report(
        capsys, "classical p.toml full-factorial --centre-runs 2 --out out.csv --shuffle 1"
    )
    assert made["confounded"] == ["x1*x2*x3"] and made["violations"] == []
    assert "state 10 runs in 2 blocks of 5" in made["notices"][-1]
    sheet = table()
    signs = sheet["x1"] * sheet["x2"] * sheet["x3"]
    assert sorted(signs[sheet["block"] == k].sum() for k in (1, 2)) == [-4, 4]
    pose(10, Blocks([5, 5]))
    found = report(capsys, "diagnose p.toml out.csv")["out.csv"]["estimates"]
    assert found["term_layers"] == [["block"], [], [], []] and found["term_freedoms"] == [
        1,
        5,
        5,
        5,
    ]


def test_a_classical_design_is_compared_with_an_optimal_one(capsys, tmp_path):
    save_problem(size_and_cost(3, kind="exact", runs=9, costs=[]), "p.toml")
    assert (
        report(capsys, "classical p.toml central-composite --centre-runs 2 --out ccd.xlsx")["runs"]
        == 10
    )
    report(
        capsys,
        "solve p.toml --out out.csv --shuffle 1 --response y --decimal-comma --report r.html",
    )
    assert (tmp_path / "out.csv").read_text().startswith("run;x1;x2;y\n")
    both = report(capsys, "diagnose p.toml out.csv ccd.xlsx --effect 2")
    assert both["out.csv"]["criteria"]["D"] == pytest.approx(d_value(quadratic(grid(2, 3))))
    assert both["ccd.xlsx"]["criteria"]["D"] < both["out.csv"]["criteria"]["D"]
    assert len(both["ccd.xlsx"]["estimates"]["power"]) == 6 and "seed 0" in (
        tmp_path / "r.html"
    ).read_text("utf-8")


def test_what_fits(capsys):
    save_problem(apart(1, runs=2, criterion="maximin"), "p.toml")
    fit = report(capsys, "what-fits p.toml")
    assert (
        fit["largest_delta"] == pytest.approx(2**0.5) and fit["most_runs"] == fit["runs_bound"] == 4
    )


@pytest.mark.parametrize(
    ("problem", "options", "status", "words"),
    [
        ("[[factors]\n", "", 2, "not valid TOML"),
        ("colour = 1", "", 2, "colour: unknown key"),
        (None, "", 2, "cannot be read"),
        (bridge(privacy=Privacy("bridge", 0.06)), "", 2, "21 runs need a gap of at most 0.05"),
        (bridge(), "--method nope", 2, "unknown"),
        (bridge(), "--time-limit -1", 2, "positive"),
        (bridge(), "--out nowhere/x.csv", 2, "folder does not exist"),
        (bridge(), "--out p.toml", 2, "would be overwritten"),
        (apart(0.28), "", 3, "did fit"),
    ],
)
def test_a_failure_names_its_cause_and_leaves_the_old_output(
    capsys, tmp_path, problem, options, status, words
):
    if isinstance(problem, str):
        (tmp_path / "p.toml").write_text(problem)
    elif problem is not None:
        save_problem(problem, "p.toml")
    (tmp_path / "out.csv").write_text("earlier")
    assert main(f"solve p.toml --out out.csv --json {options}".split()) == status
    printed = capsys.readouterr()
    assert words in printed.err and printed.out == ""
    assert (tmp_path / "out.csv").read_text() == "earlier"


@posix_only
def test_a_terminal_shows_a_bar_and_ctrl_c_writes_the_best_design():
    import pty
    import termios

    save_problem(bridge(), "p.toml")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 120))
    arguments = [
        "solve",
        "p.toml",
        "--out",
        "out.csv",
        "--method",
        "psa",
        "--time-limit",
        "600",
        "--json",
    ]
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"D = " not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert json.loads(process.stdout.read())["stop_reason"] == "stopped"
    os.close(ours)
    assert process.returncode == 130 and b"%|" in shown
    assert len(table()) == 21 and least_gap(table()["x1"]) >= 0.05 * (1 - 1e-9)


def test_the_window_runs_and_takes_its_own_screenshot(tmp_path):
    save_problem(size_and_cost(11), "p.toml")
    done = subprocess.run(
        [*COMMAND, "gui", "p.toml", "--run", "--screenshot", "w.png"], capture_output=True
    )
    assert done.returncode == 0 and b"Traceback" not in done.stderr
    assert (tmp_path / "w.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
def test_without_a_display_it_says_so(capsys, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert main([]) == 2 and "no display" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command",
    [
        "solve p.toml --out",
        "evaluate p.toml runs.csv --certificate",
        "diagnose p.toml runs.csv --report",
    ],
)
def test_no_command_overwrites_the_candidate_table(capsys, tmp_path, command):
    sites = "x\n0\n1\n2\n"
    (tmp_path / "sites.csv").write_text(sites)
    (tmp_path / "runs.csv").write_text(sites)
    (tmp_path / "p.toml").write_text(
        '[[factors]]\nname = "x"\n[region]\ncandidates = "sites.csv"\n'
        '[model]\nkind = "linear"\n[design]\nruns = 3\n'
    )
    assert main([*command.split(), "sites.csv"]) == 2
    assert "would be overwritten" in capsys.readouterr().err
    assert (tmp_path / "sites.csv").read_text() == sites


def test_diagnostics_in_blocks_come_as_json(capsys):
    save_problem(
        Problem(cube(2, levels=3), runs=8, model=Model("linear"), blocks=Blocks([4, 4])), "p.toml"
    )
    report(capsys, "solve p.toml --out out.csv")
    found = report(capsys, "diagnose p.toml out.csv")["out.csv"]
    assert found["estimates"]["between_blocks"] == [True, False, False]
    assert found["estimates"]["left_out"][0] == "x1*x2"
    by_change = report(capsys, "diagnose p.toml out.csv --change 2")["out.csv"]["estimates"]
    assert by_change["power"][0] is None
    assert by_change["power"][1:] == pytest.approx(found["estimates"]["power"][1:])


def test_a_certificate_names_its_categories(capsys):
    factors = [Factor("x", 0, 1, levels=2), Factor("kind", categories=["oak", "ash"])]
    save_problem(Problem(factors, runs=4, model=Model("linear")), "p.toml")
    report(capsys, "solve p.toml --out out.csv")
    report(capsys, "evaluate p.toml out.csv --certificate proof.csv")
    with open("proof.csv", encoding="utf-8-sig") as stream:
        assert {row["kind"] for row in csv.DictReader(stream)} == {"oak", "ash"}


def test_the_report_of_a_classical_design_lets_it_have_its_own_size(capsys, tmp_path):
    save_problem(Problem(cube(3, levels=2), runs=12, model=Model("linear")), "p.toml")
    made = report(capsys, "classical p.toml full-factorial --out out.csv --report r.html")
    assert made["runs"] == 8 and "not 12" not in (tmp_path / "r.html").read_text("utf-8")
