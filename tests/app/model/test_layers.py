"""Blocks in layers, as the window's documents hold them."""

from dataclasses import replace

import pytest

from elbowroom import Blocks, Factor, Layer, Model, Privacy, Problem, ProblemError, Quota, Study
from elbowroom.studies.outcome import result_of, run_cell
from elbowroom_app.model.document import Document
from elbowroom_app.model.project import Project
from elbowroom_app.model.storage.project_file import load_project, save_project
from elbowroom_app.model.storage.python_code import as_python
from elbowroom_app.study.values import suggested

LAYERS = [Layer("tray", nested=2, hard=["b"]), Layer("oven", crossed=3, effects="fixed")]
BAKERY = Problem(
    [Factor(name, 0, 10) for name in "abc"],
    runs=24,
    model=Model("linear"),
    blocks=Blocks(max_size=6, hard=["a"], layers=LAYERS, fill=True),
    existing={"block": [1], "tray": ["top"], "oven": ["old"], "a": [0], "b": [0], "c": [0]},
    quotas=[Quota(2, where="c >= 5", per="tray")],
    privacy=Privacy("min-distance", 0.1, per="oven"),
)


def test_a_project_and_the_python_code_keep_the_layers(tmp_path):
    save_project(Project(Document.of(BAKERY)), tmp_path / "p.elbowroom")
    names = {}
    exec(as_python(BAKERY).partition("result =")[0], names)
    assert load_project(tmp_path / "p.elbowroom").document.problem == names["problem"] == BAKERY


@pytest.mark.parametrize("layers", ["3", "[3]", '[{name = "t", hard = "a"}]', "[{effects = 1}]"])
def test_layers_that_no_form_can_show_are_refused(tmp_path, layers):
    text = f'[[factors]]\nname = "a"\n[blocks]\ncount = 2\nlayers = {layers}\n'
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(ProblemError):
        Document.open(tmp_path / "p.toml")


@pytest.mark.parametrize("size", [{"max_size": 6}, {"count": 2}])
def test_a_study_suggests_runs_that_fill_every_layer(size):
    problem = replace(BAKERY, existing=None, blocks=Blocks(**size, layers=LAYERS))
    counts = suggested("runs", problem)
    assert len(counts) > 2 and all(replace(problem, runs=runs) for runs in counts)


def test_a_study_says_which_runs_do_not_suit_the_layers(work):
    work(0.02)
    problem = Problem(BAKERY.factors, runs=12, model=BAKERY.model, blocks=BAKERY.blocks)
    even, uneven = Study(problem, vary={"runs": [18, 20]}).cells[:2]
    assert result_of(even, run_cell(even)).design.layers["oven"].tolist() == [1, 2, 3] * 6
    assert "a block of 5 runs cannot meet 3 of oven equally often" in run_cell(uneven).message
