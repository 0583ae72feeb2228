"""Centre runs in blocks, layers of blocks, and rules within them, by clicks."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLineEdit

from elbowroom import Blocks, Factor, Layer, Model, Privacy, Problem, Quota
from reference import quadratic

SQUARE = [Factor("heat", 0, 10), Factor("water", 0, 10)]
DAYS = Problem(SQUARE, runs=12, model=Model("linear"), blocks=Blocks(max_size=4))


@pytest.fixture(autouse=True)
def _short_searches(work):
    work(0.05)


def stretches(sheet):
    return [len(list(rows)) for _, rows in itertools.groupby(sheet.tolist())]


def d_value(settings, *same_block):
    x = quadratic(settings / 5 - 1)
    information = x.T @ np.linalg.solve(np.eye(len(x)) + sum(same_block), x) / len(x)
    return np.linalg.det(information) ** (1 / x.shape[1])


def test_twenty_runs_five_a_day_with_a_centre_run_each_day(user):
    user.click("start.split")
    user.fill({"design.runs": "20", "blocks.max_size": "5"})
    assert not user.widget("blocks.daily_centre").isEnabled()
    user.click("blocks.hard.1")
    user.click("blocks.daily_centre")
    user.click("run")
    user.menu("shuffle")
    sheet = user.export("block", "x1", "x2", "x3")
    day, settings = sheet[:, :1], sheet[:, 1:]
    assert stretches(day) == [5] * 4 and set(day.ravel()) == {1, 2, 3, 4}
    assert (settings == 5).all(axis=1).reshape(4, 5).sum(axis=1).tolist() == [1] * 4
    assert 0 <= settings.min() <= settings.max() <= 10
    assert user.entry.found.value == pytest.approx(d_value(settings, day == day.T))
    assert user.entry.found.value > 0.2

    user.fill({"design.runs": "25"})
    assert user.problem().centre_runs == 5 and user.widget("blocks.daily_centre").isChecked()
    user.keys("Z")
    assert (user.problem().runs, user.problem().centre_runs) == (20, 4)


def test_a_split_split_plot_from_the_start_page_to_its_sheet(user):
    user.click("start.split")
    user.fill({"design.runs": "30", "blocks.max_size": "6"})
    user.click("blocks.add_nested")
    user.fill({"blocks.layers[1].name": "tray", "blocks.layers[1].variance_ratio": "2"})
    user.click("blocks.layers[1].hard.2")
    user.click("run")
    user.choose("colour", "tray")
    assert "tray 2 of block 5" in user.legend
    user.menu("shuffle")
    sheet = user.export("block", "tray", "x1", "x2", "x3")
    assert stretches(sheet[:, [0, 2]]) == [6] * 5 and stretches(sheet[:, [0, 1, 3]]) == [3] * 10
    day, tray = (sheet[:, [k]] == sheet[:, k] for k in (0, 1))
    assert user.entry.found.value == pytest.approx(d_value(sheet[:, 2:], day, 2 * (day & tray)))

    value = user.entry.found.value
    user.menu("start_page")
    user.click("start.add")
    user.answer("runs.csv")
    user.click("import.load")
    user.click("import.check")
    user.click("import.continue")
    assert "tray was taken for 2 new groups within each block" in user.message
    user.fill({"blocks.layers[1].variance_ratio": "2"})
    user.click("rejudge")
    assert user.entry.found.value == pytest.approx(value) and not user.entry.violations


def test_the_form_follows_its_layers(user):
    quotas = [Quota(2, where="heat >= 5")]
    user.open(replace(DAYS, quotas=quotas, privacy=Privacy("min-distance", 0.1)))
    user.click("blocks.add_crossed")
    user.click("blocks.add_nested")
    user.click("blocks.hard.1")
    user.click("blocks.layers[1].hard.1")
    user.choose("blocks.layers[2].effects", "fixed")
    user.choose("quotas[1].per", "batch")
    user.choose("privacy.per", "operator")
    user.choose("privacy.rule", "bridge")
    user.fill({"factors[1].name": "oven", "blocks.layers[2].name": "cook"})
    layers = [Layer("batch", nested=2, hard=["oven"]), Layer("cook", crossed=2, effects="fixed")]
    stated = user.problem()
    assert stated.blocks == Blocks(max_size=4, layers=layers)
    assert (stated.quotas[0].per, stated.privacy.per) == ("batch", "cook")
    kinds = (QAbstractButton, QComboBox, QLineEdit)
    controls = [x for kind in kinds for x in user.bench.editor.findChildren(kind) if x.isVisible()]
    names = Counter(x.accessibleName() for x in controls if x.objectName().startswith("blocks"))
    assert "" not in names and set(names.values()) == {1}

    user.fill({"blocks.layers[2].count": "3"})
    assert "How many (cook): a block of 4 runs cannot meet 3" in user.faults()
    user.keys("Z")
    user.click("blocks.layers[1].remove")
    assert user.problem().blocks.layers == (layers[1],) and user.problem().quotas[0].per is None
    user.choose("blocks.layers[1].kind", "nested")
    assert user.problem().blocks.layers[0].nested == 2
    user.fill({"blocks.max_size": ""})
    assert user.problem().blocks is None and user.problem().privacy.per is None
    for _ in range(3):
        user.keys("Z")
    assert user.problem() == stated


def test_a_day_that_was_begun_is_filled_up(user):
    done = {"block": [1, 1], "tray": [1, 2], "heat": [0, 10], "water": [3, 3]}
    blocks = Blocks(max_size=4, layers=[Layer("tray", nested=2, hard=["heat"])])
    user.open(replace(DAYS, runs=8, existing=done, blocks=blocks))
    user.click("blocks.fill")
    user.fill({"blocks.layers[1].name": "shelf"})
    user.click("run")
    sheet = user.export("block", "shelf", "heat")
    assert sheet[:4].tolist() == [[1, 1, 0], [1, 2, 10]] * 2 and stretches(sheet[4:]) == [2, 2]


def test_pins_and_going_on_in_blocks(user):
    user.solve(replace(DAYS, centre_runs=3))
    user.tab("Run sheet")
    row = 4 + int((user.entry.design.points[4:] != 5).any(axis=1).argmax())
    rows = user.bench.sheet.table.model()
    rows.setData(rows.index(row, 2), "3")
    user.wait()
    user.menu("pin")
    pinned = user.entry.design.points[row].tolist()
    user.click("run")
    assert user.entry.name.startswith("around the pins") and user.entry.pins == {row}
    sheet = user.export("block", "heat", "water")
    assert sheet[row].tolist() == [2, *pinned]
    assert sheet[(sheet[:, 1:] == 5).all(axis=1), 0].tolist() == [1, 2, 3]
    assert (user.session.replays[user.entry.number].latest.points[row] * 10).round(6)[0] == 3
