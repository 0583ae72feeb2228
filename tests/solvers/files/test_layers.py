"""Run sheets and problem files with several layers of blocks."""

import csv
import itertools
from dataclasses import replace

import numpy as np
import pytest

from elbowroom import (
    Blocks,
    Design,
    Factor,
    Layer,
    Model,
    Privacy,
    Problem,
    Quota,
    load_design,
    load_problem,
    run_sheet,
    save_design,
    save_problem,
)
from elbowroom.checker import violations
from elbowroom.files.printed_design import design_from_table
from elbowroom.files.tables import table_from_text

FACTORS = [Factor(name, 0, 100) for name in "abc"]
TRAYS, OVENS = Layer("tray", nested=2, hard=["b"]), Layer("oven", crossed=2, hard=["b"])
ROWS = list(itertools.product((1, 2, 3), (1, 2), (1, 2)))


def problem(layer, existing=None, **blocks):
    stated = Blocks(**({"max_size": 4} | blocks), hard=["a"], layers=[layer])
    return Problem(FACTORS, runs=12, model=Model("linear"), blocks=stated, existing=existing)


def design(layer):
    """Each setting tells where its run belongs: a its day, b its tray or oven, and c its row."""
    is_nested = layer.nested is not None
    points = [(day, 10 * day * is_nested + own, k) for k, (day, own, _) in enumerate(ROWS)]
    return Design("abc", points)


def begun(layer, rows):
    """The problem in which these rows of the design are done."""
    columns = dict(zip("abc", design(layer).points[rows].T.tolist(), strict=True))
    columns |= {"block": [ROWS[k][0] for k in rows], layer.name: [ROWS[k][1] for k in rows]}
    points = design(layer).points
    whole = Design("abc", np.vstack([points[rows], np.delete(points, rows, axis=0)]))
    return problem(layer, columns, max_size=None, count=3, fill=True), whole


def stretches(*columns):
    return [key for key, _ in itertools.groupby(zip(*columns, strict=True))]


@pytest.mark.parametrize("layer", [TRAYS, OVENS])
def test_random_order_keeps_every_block_together(layer):
    orders, days, inner = set(), set(), set()
    for seed in range(40):
        sheet = run_sheet(problem(layer), design(layer), shuffle=seed)
        assert list(sheet) == ["run", "block", layer.name, "a", "b", "c"]
        assert sheet["block"] == sheet["a"] and sheet[layer.name] == [b % 10 for b in sheet["b"]]
        assert len(stretches(sheet["block"])) == 3
        assert len(stretches(sheet["block"], sheet[layer.name])) == 6
        days.add(tuple(sheet["block"][::4]))
        inner.add(tuple(sheet[layer.name][::4]))
        orders.add(tuple(x % 2 for x in sheet["c"]))
    assert len(days) > 3 and len(orders) > 10
    assert inner == {(1, 1, 1), (2, 2, 2)} if layer.crossed else len(inner) > 4


def test_one_layer_keeps_its_released_order():
    days = replace(problem(TRAYS), blocks=Blocks(count=3))
    rng = np.random.default_rng(7)
    runs, blocks = rng.random(12), rng.random(3)
    order = sorted(range(12), key=lambda k: (blocks[k // 4], runs[k]))
    assert run_sheet(days, design(TRAYS), shuffle=7)["c"] == order


def test_a_begun_block_is_finished_first():
    for seed in range(10):
        sheet = run_sheet(*begun(TRAYS, [0, 10]), shuffle=seed)
        assert sheet["c"][:3] == [0, 10, 11] and sheet["c"][5] == 1
        assert sheet["block"] == [1, 3, 3, 3, 3, 1, 1, 1, 2, 2, 2, 2]
        assert sheet["status"] == ["done"] * 2 + ["new"] * 10


@pytest.mark.parametrize("layer", [TRAYS, OVENS])
@pytest.mark.parametrize("done", [[], [0, 1, 2, 3, 4, 6]])
def test_a_sheet_is_read_back_in_any_row_order(tmp_path, layer, done):
    stated, made = begun(layer, done) if done else (problem(layer), design(layer))
    save_design(stated, made, tmp_path / "runs.csv", shuffle=1)
    header, *lines = (tmp_path / "runs.csv").read_text(encoding="utf-8-sig").splitlines()
    for order in (lines[::-1], np.random.default_rng(0).permutation(lines)):
        (tmp_path / "runs.csv").write_text("\n".join([header, *order]))
        read = load_design(stated, tmp_path / "runs.csv")
        assert not violations(stated, read) and read.points[: len(done), 2].tolist() == done
        assert (read.points[:, :2] == made.points[:, :2]).all()


def test_labels_are_text_and_count_within_their_parent():
    names = {1: "Mon", 2: "Tue", 3: "Wed"}
    lines = [
        f"{names[a]},1.{'1'.ljust(int(b) % 10, '0')},{a},{b},{c}"
        for a, b, c in design(TRAYS).points
    ]
    table = table_from_text("\n".join(["Block,Tray,a,b,c", *lines[::2], *lines[1::2]]))
    assert (design_from_table(problem(TRAYS), table, "d").points == design(TRAYS).points).all()


def test_the_labels_of_earlier_runs_stay_apart_in_files(tmp_path):
    done = table_from_text("block;tray;a;b;c\n1;1,1;1;11;0\n1;1,10;1;12;2\n")
    save_problem(problem(TRAYS, done, fill=True), tmp_path / "p.toml")
    stated, made = load_problem(tmp_path / "p.toml"), begun(TRAYS, [0, 2])[1]
    save_design(stated, made, tmp_path / "runs.csv")
    with open(tmp_path / "runs.csv", encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["tray"] for row in rows[:4]] == ["1", "2", "1", "2"]
    assert [row["earlier tray"] for row in rows[:3]] == ["1,1", "1,10", ""]
    assert not violations(stated, load_design(stated, tmp_path / "runs.csv"))


def test_a_day_that_is_over_need_not_have_followed_the_plan():
    done = {"block": [1, 2], "oven": [2, 1], "a": [1, 2], "b": [2, 1], "c": [0, 0]}
    blocks = Blocks(max_size=4, layers=[OVENS], fill=True)
    stated = replace(problem(OVENS), runs=9, existing=done, blocks=blocks)
    sheet = run_sheet(stated, Design("abc", np.ones((9, 3))))
    assert sheet["block"] == [1, 2, 2, 2, 2, 3, 3, 3, 3]
    assert sheet["oven"] == [2, 1, 1, 2, 2, 1, 1, 2, 2]


def test_a_problem_file_has_a_table_for_each_layer(tmp_path):
    layers = [TRAYS, Layer("operator", crossed=2, effects="fixed")]
    stated = replace(
        problem(TRAYS),
        blocks=Blocks(count=3, layers=layers, fill=True),
        quotas=[Quota(1, where="c >= 50", per="tray")],
        privacy=Privacy("min-distance", 0.1, per="block"),
    )
    save_problem(stated, tmp_path / "p.toml")
    assert load_problem(tmp_path / "p.toml") == stated
    assert (tmp_path / "p.toml").read_text().count("[[blocks.layers]]") == 2
    save_problem(replace(problem(TRAYS), blocks=Blocks(count=3)), tmp_path / "p.toml")
    assert (tmp_path / "p.toml").read_text().endswith("runs = 12\n\n[blocks]\ncount = 3\n")
