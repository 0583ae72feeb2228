"""The checker, the ceilings, the refusals and the search all agree with a judge from outside."""

import pytest
import tomli_w

from elbowroom import Design, evaluate, load_problem, solve
from elbowroom.checker import violations
from oracle import FAR, Case


def case_with_a_design(seed):
    """The first case from this seed on that has a regular design, and its designs, best first."""
    for attempt in range(100):
        case = Case(seed + 1000 * attempt)
        designs = sorted(case.permissible_designs(), key=case.value, reverse=True)
        if designs and case.value(designs[0]) > 0.01:
            return case, designs
    raise AssertionError("no case has a design")


@pytest.mark.parametrize("seed", range(40))
def test_a_problem_has_one_meaning(seed, tmp_path):
    case, designs = case_with_a_design(seed)
    (tmp_path / "p.toml").write_text(tomli_w.dumps({"format": 1, **case.stated}))
    problem, best = load_problem(tmp_path / "p.toml"), case.value(designs[0])

    for design in designs[:: len(designs) // 25 + 1]:
        assert violations(problem, Design("xy", design)) == []
    for design in (case.random_design() for _ in range(25)):
        assert case.accepts(design, FAR) or violations(problem, Design("xy", design))

    judged = evaluate(problem, Design("xy", designs[0]))
    assert judged.value == pytest.approx(best, rel=1e-9)
    assert judged.efficiency_bound is not None  # It has none if it is above its ceiling.

    result = solve(problem)
    runs = list(map(tuple, result.design.points.tolist()))
    assert case.accepts(runs, 2e-9)
    assert result.value == pytest.approx(case.value(runs), rel=1e-9)
    assert result.value / result.efficiency_bound >= best * (1 - 1e-8)
