"""Values and refusals that depend on two features at once, against closed forms."""

import math

import numpy as np
import pytest

from elbowroom import (
    Blocks,
    Cost,
    Design,
    Factor,
    Model,
    Outline,
    Privacy,
    Problem,
    ProblemError,
    Quota,
    classical_design,
    evaluate,
    power_curve,
    run_sheet,
    save_problem,
    solve,
)
from fields import in_degrees
from reference import cube

LINEAR = Model("linear")


def value(problem, points):
    return evaluate(problem, Design([x.name for x in problem.factors], points)).value


def test_a_mixture_in_natural_units_with_an_intercept():
    model = Model(terms=["1", "x1", "x2"], coding="natural")
    problem = Problem(cube(3), runs=3, constraints=["x1 + x2 + x3 = 1"], model=model)
    assert value(problem, np.eye(3)) == pytest.approx(1 / 3)  # The model matrix has determinant 1.


def test_i_averages_over_a_disc_whose_grid_is_too_large_to_list():
    disc = {"constraints": ["x1^2 + x2^2 <= 1"], "model": LINEAR, "criterion": "I", "runs": 4}
    problem = Problem(cube(2, -1, 1, levels=1501), **disc)
    # The variance is 1 + 2r², and r² has the mean 1/2.
    assert value(problem, [[1, 0], [-1, 0], [0, 1], [0, -1]]) == pytest.approx(1 / 2, rel=0.01)


def test_minimax_keeps_to_the_rows_of_a_large_table(monkeypatch):
    monkeypatch.setattr("elbowroom.geometry.cover.MOST_GRID_POINTS", 100)
    rows = np.array([(i, j) for i in range(21) for j in range(21 - i)]) / 20
    table = {"x1": rows[:, 0].tolist(), "x2": rows[:, 1].tolist()}
    problem = Problem(cube(2), runs=3, criterion="minimax", candidates=table)
    assert value(problem, [[0, 0], [1, 0], [0, 1]]) == pytest.approx(math.sqrt(0.5))


def test_candidates_beside_earlier_runs_in_degrees_have_a_run_sheet():
    ring = in_degrees([(0, 0), (200, 0), (200, 200), (0, 200)])
    longitude, latitude = np.mean(ring[:4], axis=0).tolist()
    problem = Problem(
        [Factor("east"), Factor("north")],
        runs=3,
        criterion="maximin",
        outline=Outline(["east", "north"], ring, degrees=True),
        candidates={"east": [10, 10, 60, 60], "north": [10, 60, 10, 60]},
        existing={"longitude": [longitude], "latitude": [latitude]},
    )
    sheet = run_sheet(problem, solve(problem).design)
    assert sheet["status"] == ["done", "new", "new"]


def test_a_table_too_large_to_be_read_again_is_not_written_in_place(tmp_path, monkeypatch):
    monkeypatch.setattr("elbowroom.files.problem_file.MAX_BYTES", 300)
    problem = Problem(cube(1), runs=2, model=LINEAR, candidates={"x1": list(np.arange(99) / 99)})
    with pytest.raises(ProblemError, match="Keep its tables in files"):
        save_problem(problem, tmp_path / "p.toml")


def test_a_curved_region_in_which_no_point_was_found_is_not_proved_empty():
    limits = ["x1^2 + x2^2 <= 0.1", "x1^2 + x2^2 >= 0.5"]
    with pytest.raises(ProblemError) as raised:
        Problem(cube(2, -1, 1), runs=4, model=LINEAR, constraints=limits)
    assert not raised.value.faults[0].is_proved


def test_the_power_of_weights_keeps_their_cap():
    problem = Problem(cube(1, levels=5), runs=4, model=LINEAR, kind="approximate", max_per_point=1)
    error = power_curve(problem, runs=[4]).standard_errors[0, 1]
    assert error == pytest.approx(1 / math.sqrt(2 + 2 * 0.5**2))


def test_a_classical_design_says_when_levels_are_too_few_for_it():
    def notices(levels):
        problem = Problem(cube(3, levels=levels), runs=12, model=LINEAR)
        return classical_design(problem, "box-behnken").design.notices

    assert "x1, x2 and x3" in notices(2)[0] and not notices(3)


def test_a_rule_in_python_sees_an_earlier_run_where_it_is():
    rule = Privacy("custom", conflicts=lambda point, others: abs(others[:, 0] - point[0]) < 0.3)
    problem = Problem(cube(1), runs=4, model=LINEAR, privacy=rule, existing={"x1": [5]})
    assert evaluate(problem, Design(["x1"], [[5], [0], [0.5], [1]])).violations == ()


def test_the_weight_of_one_run_can_be_split():
    done = {"x1": [0.5] * 3}
    problem = Problem(cube(1), runs=4, model=Model("quadratic"), kind="approximate", existing=done)
    design = solve(problem).design
    assert design.weights[np.isin(design.points[:, 0], (0, 1))] == pytest.approx([1 / 8] * 2, 1e-3)


def test_a_cost_may_not_take_the_column_of_the_blocks():
    parts = {"runs": 4, "model": LINEAR, "costs": [Cost("block", 1, 100)]}
    Problem(cube(1), **parts)
    with pytest.raises(ProblemError, match="taken"):
        Problem(cube(1), **parts, blocks=Blocks(count=2))


def test_a_quota_at_one_value_of_a_log_factor_is_not_called_impossible():
    dose = Factor("dose", 1, 1000, scale="log")
    problem = Problem([dose], runs=4, model=LINEAR, quotas=[Quota(where="dose = 10", at_least=1)])
    assert 10 in solve(problem).design.points


def test_barycentric_refuses_a_stratum_with_no_candidate():
    quotas = [Quota(4, by="x1"), Quota(1, where="x2 >= 5")]
    problem = Problem(cube(2, levels=2), runs=10, model=LINEAR, kind="approximate", quotas=quotas)
    with pytest.raises(ProblemError, match="barycentric needs"):
        solve(problem, method="barycentric")


def test_earlier_runs_may_block_every_candidate():
    problem = Problem(
        cube(1, levels=2),
        runs=3,
        model=LINEAR,
        existing={"x1": [0, 1]},
        privacy=Privacy("replication-free"),
        costs=[Cost("c", 1, 100)],
    )
    assert value(problem, [[0], [1]]) == pytest.approx(2 / 3)


def test_powers_that_are_left_out_do_not_count_towards_the_limit_on_terms():
    problem = Problem(cube(17, levels=2), runs=900, model=Model("cubic"))
    assert len(problem.terms) == sum(math.comb(17, order) for order in range(4))
