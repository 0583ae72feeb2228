import csv
import json
import re
import shutil
from pathlib import Path

import pytest

import elbowroom as er
from elbowroom_app.cli import main
from elbowroom_resources import FIRST_EXAMPLE

FIT = ["fit", "coupling.toml", "coupling.csv"]


@pytest.fixture(autouse=True)
def beside_the_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in FIT[1:]:
        shutil.copy(FIRST_EXAMPLE.with_name(name), name)


def test_the_example_finds_what_was_simulated(capsys):
    assert main([*FIT, "--json", "--report", "r.html"]) == 0
    printed = capsys.readouterr()
    report, page = json.loads(printed.out), Path("r.html").read_text("utf-8")
    impurity = report["responses"]["impurity"]
    assert impurity["estimates"][1:3] == pytest.approx([0.7, 0.4], abs=0.06)
    assert {x["name"] for x in impurity["effects"] if x["p"] < 1e-3} == {"temp", "time"}
    assert report["best"]["settings"]["base"] == "phosphate" and "boiled dry" in printed.err
    assert re.findall("<h2>(.*?)</h2>", page)[:4] == [
        "Which factors matter",
        "Can the fit be trusted",
        "What will happen",
        "The best settings",
    ]
    assert page.count("<svg") == 10


def test_the_next_runs_follow_the_done_ones_in_a_new_block():
    assert main([*FIT, "--next", "4", "--out", "o.csv", "--time-limit", "0.2"]) == 0
    with open("o.csv", encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [(x["block"], x["status"], x["yield"]) for x in rows[24:]] == [("5", "new", "")] * 4
    problem = er.load_problem("coupling.toml")
    before, after = (er.fit(problem, x).responses["yield"] for x in (None, "o.csv"))
    assert after.estimates == pytest.approx(before.estimates)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--next 2", "go together"),
        ("--shuffle 1", "is for the next runs"),
        ("--next 0 --out o.csv", "a whole number from 1"),
        ("--next 2 --out coupling.csv", "it is an input"),
    ],
)
def test_wrong_flags(words, cause, capsys):
    assert main([*FIT, *words.split()]) == 2 and cause in capsys.readouterr().err


def test_a_saturated_blend_in_a_notebook():
    problem = er.Problem(
        [er.Factor(name, 0, 1) for name in "abc"],
        runs=3,
        model=er.Model("linear"),
        constraints=["a + b + c = 1"],
        responses=[er.Response("<y>", goal="minimise")],
    )
    analysis = er.fit(problem, {"a": [1, 0, 0], "b": [0, 1, 0], "c": [0, 0, 1], "<y>": [4, 2, 3]})
    page = analysis._repr_html_()
    assert "a = 0, b = 1 and c = 0" in page and "no interval" in page and "<y>" not in page
    assert len(er.plot(analysis, "map").axes) == 1
    with pytest.raises(er.ProblemError, match="Too few runs"):
        er.plot(analysis, "residuals")
