"""Moving and pinning runs in blocks, and finding the blocks of a table."""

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
    NoDesignError,
    Privacy,
    Problem,
    ProblemError,
    Quota,
    Table,
    evaluate,
    run_sheet,
    solve,
)
from elbowroom.design import with_blocks
from elbowroom.editing.by_hand import moved
from elbowroom.editing.facts import value_of
from elbowroom.editing.pins import around_pins
from elbowroom.editing.table_blocks import blocks_in

TRAYS, OVENS = Layer("tray", nested=2, hard=["b"]), Layer("oven", crossed=2, hard=["b"])
DONE = {"block": [1, 1, 2], "tray": [1, 2, 1], "oven": [1, 2, 2]}
DONE |= {"a": [0, 0, 4], "b": [0, 4, 4], "c": [1, 3, 0]}
LATIN = [Layer("row", crossed=3), Layer("column", crossed=3)]


@pytest.fixture(autouse=True)
def _short_searches(work):
    work(0.02)


def problem(runs, blocks, **parts):
    factors = [Factor(name, 0, 4, levels=5) for name in "abc"]
    return Problem(factors, runs=runs, model=Model("linear"), blocks=blocks, **parts)


PROBLEMS = {
    "unequal": problem(12, Blocks([5, 3, 4], hard=["a"])),
    "centres": problem(12, Blocks(count=3), centre_runs=3),
    "hard centres": problem(12, Blocks(count=4, hard=["a"]), centre_runs=2),
    "after irregular days": problem(11, Blocks(count=2, layers=[TRAYS]), existing=DONE),
    "new ovens": problem(11, Blocks(count=2, layers=[OVENS]), existing=DONE),
    "begun": problem(12, Blocks(count=3, layers=[OVENS], fill=True), existing=DONE),
    "latin": problem(12, Blocks(count=3, layers=LATIN), existing=DONE),
    "rules": problem(
        12,
        Blocks(count=3),
        quotas=[Quota(at_least=1, where="c = 2", per="block")],
        privacy=Privacy("min-distance", 0.3, per="block"),
    ),
}


@pytest.mark.parametrize("stated", PROBLEMS.values(), ids=list(PROBLEMS))
def test_pinned_runs_stay_in_their_blocks(stated):
    design, pins = solve(stated).design, {3, 4, 5, 10}
    pinning = around_pins(stated, design, pins)
    result = solve(pinning.rest)
    found = pinning.unpinned(result).design
    assert not evaluate(stated, found).violations and pinning.pins == pins
    assert (found.points[list(pins)] == design.points[list(pins)]).all()
    assert (found.blocks == design.blocks).all()
    # The search had the same blocks, or it would have found another value.
    assert value_of(stated, found) == pytest.approx(result.value)
    assert (pinning.put_back(pinning.start).points == design.points).all()


def test_two_pinned_centre_runs_of_one_day_leave_the_others_theirs():
    stated, corners = PROBLEMS["centres"], list(itertools.product((0, 4), repeat=3))
    points = [*[(2, 2, 2)] * 2, *corners[:5], (2, 2, 2), *corners[5:], (2, 2, 2)]
    pinning = around_pins(stated, with_blocks(stated, Design("abc", points)), {0, 1})
    days = pinning.unpinned(solve(pinning.rest)).design.points.reshape(3, 4, 3)
    assert (days == 2).all(axis=2).any(axis=1).all()


def test_pins_keep_their_days_when_the_runs_change():
    stated = problem(12, Blocks(count=3))
    design = with_blocks(stated, Design("abc", [(k % 5, k // 5, 1) for k in range(12)]))
    pinning = around_pins(replace(stated, runs=15, centre_runs=3), design, {4, 11})
    found = pinning.unpinned(solve(pinning.rest)).design
    assert found.blocks[sorted(pinning.pins)].tolist() == [2, 3]
    assert (found.points[sorted(pinning.pins)] == design.points[[4, 11]]).all()
    with pytest.raises(ProblemError, match="no place for the pinned run 12"):
        around_pins(replace(stated, blocks=Blocks(count=2)), design, {11})


def test_pins_that_break_a_rule_of_their_block_give_no_design():
    stated = PROBLEMS["rules"]
    pinning = around_pins(stated, with_blocks(stated, Design("abc", np.zeros((12, 3)))), {4, 5})
    with pytest.raises(NoDesignError, match="rows 5 and 6, in block 2"):
        pinning.unpinned(solve(pinning.rest))


@pytest.mark.parametrize(("layer", "along"), [(TRAYS, [6, 7]), (OVENS, [2, 3, 6, 7, 10, 11])])
def test_a_hard_factor_moves_its_block_in_its_own_layer(layer, along):
    stated = problem(12, Blocks(count=3, hard=["a"], layers=[layer]))
    points = moved(stated, Design("abc", np.zeros((12, 3))), {6: np.ones(3)}).points
    assert [np.flatnonzero(x).tolist() for x in points.T] == [[4, 5, 6, 7], along, [6]]


def test_a_run_that_is_done_is_never_moved():
    stated = PROBLEMS["begun"]
    points = moved(stated, Design("abc", np.zeros((12, 3))), {3: np.ones(3)}).points
    assert not points[:3].any() and points[3:, 1].sum() == 5


@pytest.mark.parametrize("layers", [[TRAYS], [OVENS], [Layer("operator", crossed=2)]])
def test_a_run_sheet_gives_back_its_layers(layers):
    blocks = Blocks([4, 4, 4], hard=["a"], layers=layers)
    rows = itertools.product(range(3), range(2), range(2))
    is_nested = layers == [TRAYS]
    points = [(x, (y + x * is_nested) % 3 if layers[0].hard else z, z) for x, y, z in rows]
    sheet = run_sheet(problem(12, blocks), Design("abc", points), shuffle=3)
    sheet["mass"] = [1, 2, 4, 4] * 3
    assert blocks_in(Table.of("", sheet), "abc", ["block", layers[0].name, "mass"]) == blocks


def test_the_subplots_of_another_program_are_a_layer_if_they_are_regular():
    columns = {"Whole Plots": [1] * 4 + [2] * 4, "Subplots": [1, 1, 2, 2, 3, 3, 4, 4]}
    columns |= {"a": [0] * 4 + ["4", "4.0"] * 2, "b": [0, 0, 4, 4] * 2, "c": [0, 4] * 4}
    subplots = Layer("Subplots", nested=2, hard=["b"])
    assert blocks_in(Table.of("", columns), "abc", []) == Blocks(
        [4, 4], hard=["a"], layers=[subplots]
    )
    columns["Subplots"][3] = 1
    assert blocks_in(Table.of("", columns), "abc", []) == Blocks([3, 1, 2, 2], hard=["a"])
