"""With no time limit, nothing that is found depends on how fast the computer is."""

import itertools
import time

import numpy as np
import pytest
import scipy.optimize

from elbowroom import (
    Blocks,
    Cost,
    Factor,
    Problem,
    evaluate,
    power_curve,
    solve,
    trade_off,
    what_fits,
)
from elbowroom.bounds import alongside
from elbowroom.compiler.compiled import compile_timer
from elbowroom.exact.search.multistart import Effort, multistart
from elbowroom.exact.search.record import Record
from elbowroom.job import Job
from elbowroom.validated.problem import numerics
from reference import QUADRATIC, apart, bridge, cube, size_and_cost

COSTLY = Problem(cube(3), runs=14, model=QUADRATIC, costs=[Cost("money", "1 + 4*x1 + x2", 36)])


@pytest.fixture
def at_two_speeds(monkeypatch):
    """The answers on a fast and on a slow computer, whose clocks gain a step at each reading."""

    def answers(question):
        found = []
        for step in (2e-4, 0.1):
            clock = itertools.count(step=step)
            monkeypatch.setattr(compile_timer, "working_time", clock.__next__)
            monkeypatch.setattr(time, "thread_time", clock.__next__)
            found.append(question())
        return found

    return answers


def test_the_trade_off_curve(at_two_speeds):
    fast, slow = at_two_speeds(lambda: trade_off(COSTLY, budgets=[30, 36]).values)
    assert fast == slow and fast[1] > fast[0] > 0


def test_the_power_curve(at_two_speeds):
    fast, slow = at_two_speeds(lambda: power_curve(COSTLY, runs=[11, 13]).standard_errors.tolist())
    assert fast == slow and len(fast) == 2


def test_what_fits(at_two_speeds):
    fast, slow = at_two_speeds(lambda: what_fits(apart(0.3, runs=9)))
    assert (fast.largest_delta, fast.most_runs) == (slow.largest_delta, slow.most_runs)


@pytest.mark.parametrize(
    "problem",
    [
        COSTLY,
        bridge(),
        apart(0.2, runs=10),
        Problem(cube(3, levels=3), runs=12, model=QUADRATIC),
        Problem(cube(2), runs=9, model=QUADRATIC, min_repeats=2, centre_runs=1),
        Problem(cube(2), runs=12, model=QUADRATIC, blocks=Blocks(count=3)),
        Problem([*cube(2), Factor("c", categories=["a", "b"])], runs=8, criterion="maximin"),
        size_and_cost(None),
    ],
    ids=["budget", "gaps", "distance", "grid", "repeats", "blocks", "maximin", "weights"],
)
def test_a_result_and_its_evaluation(problem, at_two_speeds):
    def figures():
        result = solve(problem, threads=3)
        return (
            result.design.points.tolist(),
            (result.value, result.efficiency_bound, result.bound_basis, result.iterations),
            (result.stop_reason, result.plan, result.notices),
            evaluate(problem, result.design).efficiency_bound,
        )

    fast, slow = at_two_speeds(figures)
    assert fast == slow


def test_the_steps_of_an_attempt_that_proved_needless_are_not_counted(monkeypatch):
    """The first attempt ends the search, once the second has got under way."""
    monkeypatch.setattr(compile_timer, "working_time", itertools.count().__next__)
    record, started = Record(counts_runs=False), []
    record.settle_for(0)

    def attempt(effort):
        started.append(effort.number)
        effort.count(10, 0)
        while effort.number > 0 or len(started) < 2:
            yield
        effort.offer(np.zeros((1, 1)), 0)

    with Job(threads=2) as job:
        *_, last = multistart(job, record, attempt, "")
    assert last.iterations == 10


def test_points_on_a_grid_that_only_integer_programming_finds(monkeypatch):
    milp = scipy.optimize.milp

    def slow_milp(*arguments, options, **more):
        if "time_limit" in options:
            options = options | {"time_limit": 1e-9}
        return milp(*arguments, options=options, **more)

    monkeypatch.setattr(scipy.optimize, "milp", slow_milp)
    text = "1009*x1 + 1013*x2 + 1019*x3 + 1021*x4 + 1031*x5 = 203000"
    factors = cube(5, high=100, step=1)
    assert len(
        numerics(Problem(factors, runs=2, criterion="maximin", constraints=[text])).region.probes
    )


def test_a_point_of_a_curve_gets_a_small_share_of_the_work_and_no_proof(monkeypatch, work):
    work(1)
    allowed, count = {}, Effort.count

    def watched(effort, *steps):
        allowed[effort.number] = max(allowed.get(effort.number, 0), effort.seconds)
        count(effort, *steps)

    monkeypatch.setattr(Effort, "count", watched)
    monkeypatch.setattr(alongside, "Prover", None)
    trade_off(COSTLY, budgets=[36])
    assert 0 < sum(allowed.values()) < 1
