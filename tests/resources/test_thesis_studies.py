import re
from pathlib import Path

import pytest

import elbowroom as er
from elbowroom.solving.methods import find_method
from elbowroom_resources.thesis_studies import QUICK, thesis_studies

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "thesis.md"
FULL = [name for name in thesis_studies() if not name.endswith(QUICK)]


def load(name):
    return er.load_study(thesis_studies()[name].path)


@pytest.mark.parametrize("name", FULL)
def test_a_quick_study_is_a_smaller_form_of_the_full_one_and_all_its_problems_are_valid(name):
    full, quick = load(name), load(name + QUICK)
    assert (quick.problem, quick.random, quick.methods) == (full.problem, full.random, full.methods)
    work = [sum(cell.time_limit or 1 for cell in study.cells) for study in (quick, full)]
    assert work[0] < work[1] / 4
    for cell in quick.cells:
        if cell.seed == 1 and cell.method == quick.cells[0].method:
            find_method(cell.problem(), cell.algorithm)


def test_the_full_studies_have_the_sizes_that_the_thesis_states():
    random = [load(f"ii-5-{name}") for name in ("average-cost", "dear-share", "deletion")]
    assert sum(len(study.cells) for study in random) == 15_000
    assert load("ii-5-methods").seeds == 100
    bridges = [cell.problem() for cell in load("iii-3-1-2").cells[::15]]
    assert [(len(x.factors), x.runs) for x in bridges] == [(2, 21), (4, 41), (6, 61), (8, 81)]
    seconds = {"iii-3-1-1": {60}, "iii-4-7-2": {40, 250}, "iii-4-7-3": {60}, "iii-4-7-4": {600}}
    assert {name: {x.time_limit for x in load(name).cells} for name in seconds} == seconds


def test_the_page_gives_every_study_and_its_functions_and_tests_exist():
    text = PAGE.read_text("utf-8")
    assert [name for name in FULL if f"`{name}`" not in text] == []
    named = re.findall(r"`([\w/]+\.py): ([\w.]+)`", text)
    assert len(named) > 30
    for file, name in named:
        folder = "tests/solvers" if name.startswith("test_") else "solvers/elbowroom"
        source = (ROOT / folder / file).read_text("utf-8")
        for part in name.split("."):
            assert re.search(rf"(def|class) {part}\b", source), f"{file}: {name}"
