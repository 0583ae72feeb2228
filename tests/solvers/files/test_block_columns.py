"""The blocks of earlier runs and of designs, as other programs write them."""

from dataclasses import replace

import pytest

from elbowroom import (
    Blocks,
    Design,
    Factor,
    Model,
    Problem,
    ProblemError,
    load_design,
    load_problem,
    run_sheet,
    save_design,
    save_problem,
)
from elbowroom.files.printed_design import design_from_table
from elbowroom.files.tables import table_from_text
from elbowroom.validated.problem import numerics

X = [0, 0.25, 0.75, 1]
LINE = Problem([Factor("x", 0, 1)], runs=4, model=Model("linear"), blocks=Blocks(count=2))
WITH_TWO_MORE = Design(["x"], [[x] for x in (*X, 0.1, 0.9)])


def after(existing):
    return replace(LINE, runs=6, existing=existing, blocks=Blocks(count=1))


def notices(problem):
    return " ".join(numerics(problem).blocks.notices)


@pytest.mark.parametrize(
    "heading",
    ["block", "Block", "Blocks", "Random Block", "Whole Plots", "Whole.Plots", "WP", "Group",
     "Block.ccd", "Block1", "blk"],
)  # fmt: skip
def test_the_headings_of_other_programs(heading):
    problem = after({heading: [1, 2, 1, 2], "x": X})
    assert run_sheet(problem, WITH_TWO_MORE)["block"] == [1, 2, 1, 2, 3, 3]
    assert (f"read from {heading}." in notices(problem)) == (heading != "block")
    table = table_from_text(f"{heading},x\n1,0\n2,0.25\n1,0.75\n2,1\n")
    assert design_from_table(LINE, table, "d").points[:, 0].tolist() == [0, 0.75, 0.25, 1]


@pytest.mark.parametrize(
    ("columns", "blocks"),
    [
        ({"Blocks": [1, 1, 1, 1], "WP": [2, 2, 1, 1]}, [2, 2, 1, 1]),
        ({"Blocks": [1, 1, 2, 2], "WP": [1, 2, 1, 1]}, [1, 2, 3, 3]),
        ({"Block": ["Day 1", "Day 1", "Day 1", "Day 2"], "Group": [1, 1, 2, 3]}, [1, 1, 2, 3]),
        ({"Block": [1, 1, 2, 2], "Group": ["sham", "real", "sham", "real"]}, [1, 1, 2, 2]),
        ({"Group": ["sham", "", "", "real"]}, [1, 1, 1, 1]),
        ({"block": [1, 1, 2, 2], "WP": [1, 2, 3, 4]}, [1, 1, 2, 2]),
        ({"block": ["10", "10", "9", "9"]}, [2, 2, 1, 1]),
        ({"block": ["Tue", "Tue", "Mon", "Mon"]}, [1, 1, 2, 2]),
        ({"block": [1, 1.0, "1", 2]}, [1, 1, 1, 2]),
    ],
)
def test_which_runs_share_a_block(columns, blocks):
    assert run_sheet(after(columns | {"x": X}), WITH_TWO_MORE)["block"][:4] == blocks


@pytest.mark.parametrize(("one", "other"), [(".1", ".10"), ("1,1", "1,10")])
def test_labels_are_text_and_stay_apart_in_files(tmp_path, one, other):
    problem = after(table_from_text(f"Blocks;x\n{one};0\n{one};0.25\n{other};0.75\n{other};1\n"))
    assert f'"{one}" and "{other}" were taken for two blocks' in notices(problem)
    save_problem(problem, tmp_path / "p.toml")
    sheet = run_sheet(load_problem(tmp_path / "p.toml"), WITH_TWO_MORE)
    assert sheet["block"] == [1, 1, 2, 2, 3, 3]
    assert sheet["Blocks"] == [one, one, other, other, "", ""]
    save_design(problem, WITH_TWO_MORE, tmp_path / "d.csv")
    assert (load_design(problem, tmp_path / "d.csv").points == WITH_TWO_MORE.points).all()


def test_a_heading_that_names_a_factor_is_that_factor():
    factors = [*LINE.factors, Factor("group", categories=["a", "b"])]
    existing = {"x": X, "Group": ["a", "b", "a", "b"]}
    problem = replace(LINE, factors=factors, runs=8, existing=existing)
    assert numerics(problem).blocks.layers[0].sizes.tolist() == [4, 2, 2]
    assert "taken for one block" in notices(problem)


def test_sizes_that_count_the_earlier_runs_are_said_to_divide_them():
    problem = replace(LINE, runs=6, existing={"x": X}, blocks=Blocks(sizes=[2, 2, 2]))
    assert "taken block by block" in notices(problem)


@pytest.mark.parametrize(("label", "words"), [("", "is empty"), ("#N/A", "shows the error")])
def test_a_run_with_no_block_is_refused(label, words):
    with pytest.raises(ProblemError, match=f"row 2, column Blocks: the cell {words}"):
        after({"Blocks": [1, label, 2, 2], "x": X})


@pytest.mark.parametrize(("size", "least"), [(2, 12), (3, 9), (4, 8), (7, 7)])
def test_the_least_number_of_runs_counts_the_blocks_that_more_runs_take(size, least):
    """Six effects need six contrasts, and a block of n runs has n - 1."""
    factors, blocks = [Factor(x, 0, 1) for x in "abcdef"], Blocks(max_size=size, effects="fixed")
    Problem(factors, runs=least, model=Model("linear"), blocks=blocks)
    for runs in range(7, least):
        with pytest.raises(ProblemError, match=f"at least {least} runs"):
            Problem(factors, runs=runs, model=Model("linear"), blocks=blocks)


def test_no_number_of_runs_helps_in_fixed_blocks_of_one():
    with pytest.raises(ProblemError, match="at least 2 runs in a block"):
        replace(LINE, blocks=Blocks(max_size=1, effects="fixed"))


def test_the_problem_says_that_earlier_runs_were_taken_for_one_block():
    assert "taken for one block" in " ".join(numerics(after({"x": X})).notices)


def test_earlier_blocks_count_by_the_contrasts_that_they_estimate():
    """Each block is a run and its mirror image, so the three interactions cancel within it.

    They need three new blocks of two.
    """
    half = [(1, 1, 1), (1, 1, -1), (1, -1, 1), (-1, 1, 1)]
    rows = [(k, *(sign * x for x in run)) for k, run in enumerate(half) for sign in (1, -1)]
    parts = {
        "factors": [Factor(x, -1, 1) for x in "abc"],
        "model": Model("interactions"),
        "existing": dict(zip(["Blocks", *"abc"], zip(*rows, strict=True), strict=True)),
        "blocks": Blocks(max_size=2, effects="fixed"),
    }
    Problem(**parts, runs=14)
    for runs in (10, 12, 13):
        with pytest.raises(ProblemError, match="at least 14 runs"):
            Problem(**parts, runs=runs)


def test_earlier_whole_plots_count_by_their_settings():
    """A parabola in the hard factor needs three settings of it, and the earlier runs have one."""
    parts = {
        "factors": [Factor("oven", 0, 1), Factor("x", 0, 1)],
        "model": Model(terms=["1", "oven", "oven^2", "x"]),
        "existing": {"oven": [0, 0, 0, 0], "x": X},
        "runs": 10,
    }
    Problem(**parts, blocks=Blocks(count=2, hard=["oven"]))
    with pytest.raises(ProblemError, match="at least 2 blocks"):
        Problem(**parts, blocks=Blocks(count=1, hard=["oven"]))
