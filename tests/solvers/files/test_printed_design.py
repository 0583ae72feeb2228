"""Numbers that were rounded for print, in designs, candidates and earlier runs."""

from dataclasses import replace

import numpy as np
import pytest

from elbowroom import Cost, Factor, Model, Privacy, Problem
from elbowroom.checker import violations
from elbowroom.files.printed_design import design_from_table
from elbowroom.files.tables import table_from_text
from elbowroom.validated.problem import numerics

LINEAR = Model("linear")
MIXTURE = Problem(
    [Factor(x, 0, 1) for x in "abc"], runs=6, model=LINEAR, constraints=["a + b + c = 1"]
)
BLENDS = "a,b,c\n0.667,0.167,0.167\n0.167,0.667,0.167\n0.167,0.167,0.667\n0.333,0.333,0.333\n"


def read(problem, text):
    design = design_from_table(problem, table_from_text(text), "runs")
    return design, violations(problem, design, any_size=problem.kind == "exact")


def line(factor, **rest):
    return Problem([factor], runs=4, model=LINEAR, **rest)


@pytest.mark.parametrize(
    ("problem", "text", "meant"),
    [
        (MIXTURE, "a,b,c\n0.333,0.333,0.333", [1 / 3] * 3),
        (MIXTURE, "a,b,c\n33%,33%,33%", [1 / 3] * 3),
        (MIXTURE, "a,b,c\n0.13,0.88,0", [0.125, 0.875, 0]),
        (line(Factor("x", 0, 1, levels=4)), "x\n0.667", [2 / 3]),
        (line(Factor("x", 0, 1, levels=4)), "x\n0.6666667", [2 / 3]),
        (line(Factor("x"), candidates={"x": [0, 2**0.5, 3]}), "x\n1.4142136", [2**0.5]),
        (line(Factor("x", 0, 100, levels=4)), "x\n67", [200 / 3]),
        (line(Factor("x", 1, 1000, levels=7, scale="log")), "x\n316\n3.16", [10**2.5]),
        (line(Factor("x", 0, 2 / 3)), "x\n0.667", [2 / 3]),
        (line(Factor("x", 0, 1), constraints=["3*x <= 2"]), "x\n0.67", [2 / 3]),
        (line(Factor("x"), candidates={"x": [0, 2**0.5, 3]}), "x\n1.414", [2**0.5]),
        (line(Factor("x", 0, 1), existing={"x": [2**0.5]}), "x\n1.414\n0", [2**0.5]),
        (line(Factor("x", 0, 1), privacy=Privacy("latin-hypercube")), "x\n.33\n0\n.67\n1", [1 / 3]),
    ],
)
def test_a_rounded_number_stands_for_the_permissible_one(problem, text, meant):
    design, broken = read(problem, text)
    assert design.points[0] == pytest.approx(meant, rel=1e-12) and not broken
    assert "line 2" in design.notices[-1] and "taken as rounded" in design.notices[-1]


@pytest.mark.parametrize(
    ("problem", "text"),
    [
        (MIXTURE, "a,b,c\n0.332,0.333,0.333"),
        (MIXTURE, "a,b,c\n0.330,0.330,0.330"),
        (MIXTURE, "a,b,c\n0.3,0.3,0.3"),
        (MIXTURE, "a,b,c\n0.33,0.33,0.33\n0.125,0.125,0.750"),
        (line(Factor("x", 0, 1, levels=4)), "x\n0.666"),
        (line(Factor("x", 0, 1, levels=4)), "x\n0.7"),
        (line(Factor("x", 0, 100), constraints=["x <= 74.8"]), "x\n75"),
        (line(Factor("x", 0, 74.8)), "x\n75"),
    ],
)
def test_a_number_that_is_really_off_breaks_its_rule(problem, text):
    design, broken = read(problem, text)
    assert design.points[0].tolist() == list(map(float, text.split("\n")[1].split(",")))
    assert broken and not design.notices


@pytest.mark.parametrize("factors", [MIXTURE.factors, [Factor(x) for x in "abc"]])
def test_rounded_candidates_are_kept(factors):
    table = table_from_text(BLENDS + "0.4,0.4,0.4\n")
    problem = replace(MIXTURE, factors=factors, candidates=table, existing=table_from_text(BLENDS))
    numeric = numerics(problem)
    rows = numeric.axes.natural(numeric.region.rows)
    assert rows == pytest.approx(np.vstack([np.eye(3) / 2 + 1 / 6, [[1 / 3] * 3]]), abs=1e-12)
    assert (
        "were 11 more" in numeric.notices[0] and "1 of the candidates break" in numeric.notices[1]
    )
    assert numeric.earlier.strays == 0 and not read(problem, BLENDS)[1]


def test_rounded_earlier_runs_lie_in_the_region():
    numeric = numerics(replace(MIXTURE, existing=table_from_text(BLENDS)))
    assert numeric.earlier.natural.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert numeric.earlier.strays == 0 and "taken as rounded" in numeric.notices[0]


def test_rounded_weights():
    problem = line(Factor("x", 0, 5), kind="approximate")
    for weight in ("0.1667", "16.67%"):
        design, broken = read(problem, "x,weight\n" + "".join(f"{x},{weight}\n" for x in range(6)))
        assert design.weights == pytest.approx(1 / 6, rel=1e-12) and design.notices and not broken
    assert "add up to 1.002" in read(problem, "x,weight\n0,0.5010\n5,0.5010\n")[1][0]
    costly = replace(problem, costs=[Cost("money", "1 + x", 52 / 3)])
    design, broken = read(costly, "x,weight\n0,0.333\n5,0.667\n")
    assert design.weights == pytest.approx([1 / 3, 2 / 3], rel=1e-12) and not broken


def weighted(*weights):
    return "x,weight\n" + "".join(f"{x},{weight}\n" for x, weight in enumerate(weights))


@pytest.mark.parametrize("weights", [["0.333"] * 3, ["0.08"] * 12, ["0.07"] * 15, ["7%"] * 15])
def test_equal_weights_add_up_to_one_whichever_way_they_were_rounded(weights):
    design, broken = read(line(Factor("x", 0, 20), kind="approximate"), weighted(*weights))
    assert design.weights == pytest.approx(1 / len(weights), rel=1e-12)
    assert "taken as rounded" in design.notices[0] and not broken


def test_weights_that_leave_runs_unused_stay_as_they_are():
    problem = line(Factor("x", 0, 20), kind="approximate")
    frugal = replace(problem, costs=[Cost("money", 1, 4 * 0.999)])
    for each, weight in ((problem, 0.331), (problem, 0.3), (frugal, 0.333)):
        design, broken = read(each, weighted(*[weight] * 3))
        assert design.weights.tolist() == [weight] * 3 and not design.notices and not broken
