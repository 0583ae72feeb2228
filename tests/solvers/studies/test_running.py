import csv
import json
import operator
import os
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace

import pytest

import elbowroom as er
from elbowroom.studies import outcome
from elbowroom.studies.store import Store
from elbowroom.studies.workers import WorkerLost, Workers
from small_studies import budget_study, optimum


@pytest.fixture
def solved(monkeypatch):
    """The budget of each problem that is solved in this process."""
    budgets = []

    def solve(problem, **how):
        budgets.append(problem.costs[0].budget)
        return er.solve(problem, **how)

    monkeypatch.setattr(outcome, "solve", solve)
    return budgets


def test_the_table_has_a_row_for_each_cell_with_the_known_optimum(tmp_path):
    study = budget_study(methods=["auto", "sc"], seeds=2)
    with ThreadPoolExecutor(2) as pool:
        er.run_study(study, tmp_path / "out", executor=pool).to_csv(tmp_path / "cells.csv")
    rows = list(csv.DictReader((tmp_path / "cells.csv").read_text().splitlines()))
    assert [(x["budget.money"], x["method"], x["seed"]) for x in rows] == [
        (budget, method, seed)
        for budget in ("5", "10", "40")
        for method in ("auto", "sc")
        for seed in "12"
    ]
    for row in rows:
        assert float(row["value"]) == pytest.approx(optimum(float(row["budget.money"])), rel=1e-5)
        assert (row["status"], row["message"]) == ("done", "")


def test_a_stopped_study_resumes_and_a_changed_one_takes_only_its_own_cells(tmp_path, solved):
    stop = threading.Event()
    results = er.run_study(
        budget_study(), tmp_path, stop=stop, on_progress=lambda x: x.outcomes and stop.set()
    )
    assert [row["status"] for row in results.rows()] == ["done", "pending", "pending"]
    er.run_study(budget_study(), tmp_path)
    assert solved == [5, 10, 40]

    changed = er.run_study(budget_study([10, 15]), tmp_path)
    assert solved[3:] == [15]
    assert [row["value"] for row in changed.rows()] == pytest.approx([optimum(10), optimum(15)])
    assert changed.left_out == 2 and "left out: 2" in changed.notices[0]
    assert er.StudyResults(budget_study(time_limit=9), tmp_path).outcomes == {}


def test_cells_from_another_version_are_pointed_out(tmp_path):
    study = budget_study([5])
    (key, saved), *_ = er.run_study(study, tmp_path).outcomes.items()
    assert er.StudyResults(study, tmp_path).notices == []
    Store(tmp_path).save(key, replace(saved, version="0.0.1"))
    assert "another version" in er.StudyResults(study, tmp_path).notices[0]


def test_a_cell_that_is_cut_short_is_not_saved(tmp_path, monkeypatch):
    stop = threading.Event()
    monkeypatch.setattr(outcome, "solve", lambda *a, **k: stop.set() or er.solve(*a, **k))
    er.run_study(budget_study(), tmp_path, stop=stop)
    assert list((tmp_path / "cells").iterdir()) == []


def test_damaged_edited_and_renamed_cells_are_solved_again(tmp_path, solved):
    study = budget_study([5, 10, 15, 40])
    er.run_study(study, tmp_path)
    cut, edited, swapped, whole = (tmp_path / "cells" / f"{x.key}.json" for x in study.cells)
    cut.write_bytes(cut.read_bytes()[:50])
    record = json.loads(edited.read_text())
    record["outcome"]["found"]["value"] = 9
    edited.write_text(json.dumps(record))
    swapped.write_bytes(whole.read_bytes())
    results = er.run_study(study, tmp_path)
    assert results.damaged == 3 and solved[4:] == [5, 10, 15]


def test_a_saved_design_is_checked_before_it_is_handed_out(tmp_path):
    study = budget_study([5, 40])
    results = er.run_study(study, tmp_path)
    poor, rich = study.cells
    found = er.StudyResults(study, tmp_path).result(rich)
    assert found.design.points.ravel().tolist() == [-1, 0, 1]
    assert found.design.weights == pytest.approx([1 / 3] * 3, rel=1e-6)
    Store(tmp_path).save(poor.key, results.outcomes[rich.key])
    with pytest.raises(er.ProblemError, match="spends 20 of a budget of 5"):
        er.StudyResults(study, tmp_path).result(poor)


def test_cells_without_a_design_say_why_and_only_failures_are_tried_again(tmp_path, monkeypatch):
    square = [er.Factor("x", 0, 1), er.Factor("y", 0, 1)]
    apart = er.Privacy("min-distance", 0.6)  # The grid has 4 points, and the square holds 5.
    problem = er.Problem(square, runs=4, model=er.Model("linear"), privacy=apart)
    study = er.Study(problem, vary={"runs": [4, 5, 50]}, methods=["grid"])

    def solve(problem, **how):
        return 1 / 0 if problem.runs == 4 else er.solve(problem, **how)

    monkeypatch.setattr(outcome, "solve", solve)
    results = er.run_study(study, tmp_path)
    assert [row["status"] for row in results.rows()] == ["failed", "no-design", "refused"]
    assert results.rows()[0]["message"] == "ZeroDivisionError: division by zero"
    assert er.StudyResults(study, tmp_path).pending == [study.cells[0]]
    with pytest.raises(er.NoDesignError, match="fewer than 5 points"):
        results.result(study.cells[1])
    monkeypatch.undo()
    assert er.run_study(study, tmp_path).rows()[0]["value"] == pytest.approx(1)


class Flaky(Executor):
    """Loses the worker of the calls with these numbers, and takes none after `last`."""

    def __init__(self, lost, last=99):
        self.lost, self.last, self.calls = lost, last, 0

    def submit(self, function, *arguments):
        self.calls += 1
        if self.calls > self.last:
            raise RuntimeError("gone")
        future = Future()
        if self.calls in self.lost:
            future.set_exception(OSError("lost"))
        else:
            future.set_result(function(*arguments))
        return future


def test_a_lost_cell_gets_one_more_try(tmp_path):
    results = er.run_study(budget_study(), tmp_path, executor=Flaky(lost={1, 3, 4}))
    assert [row["status"] for row in results.rows()] == ["done", "failed", "done"]


def test_an_executor_that_breaks_blames_no_cell_and_loses_none(tmp_path):
    with pytest.raises(er.ProblemError, match="executor stopped working"):
        er.run_study(budget_study(), tmp_path, executor=Flaky(lost={2}, last=2))
    rows = er.StudyResults(budget_study(), tmp_path).rows()
    assert [row["status"] for row in rows] == ["done", "pending", "pending"]


def test_a_process_that_crashes_fails_its_own_call_only():
    with Workers(1) as workers:
        crash, after = workers.submit(os._exit, 7), workers.submit(operator.add, 1, 2)
        with pytest.raises(WorkerLost, match="status 7"):
            crash.result()
        assert after.result() == 3


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "results.csv").write_text("precious")
    with pytest.raises(er.ProblemError, match="holds other files"):
        er.run_study(budget_study(), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["results.csv"]


def test_the_random_problems_follow_the_recipe_of_the_thesis():
    study = er.Study(random={"average_share": 0.25, "dear_share": 0.3}, seeds=2)
    first, second = (cell.problem() for cell in study.cells)
    costs = first.candidates["price"]
    counts = [sum(test(c, 1) for c in costs) for test in (operator.gt, operator.lt, operator.eq)]
    assert counts == [135, 315, 150]
    assert sum(costs) == pytest.approx(135 * 2 + 315 / 2 + 150, abs=40)  # Three standard errors.
    assert (len(first.terms), first.limits) == (4, "equal")
    assert first.candidates != second.candidates
    assert replace(study, seeds=1).cells[0].problem() == first


def blend(constraints=("a + b + c = 1",), coding=None):
    factors = [er.Factor(name, 0, 1, levels=3) for name in "abc"]
    model = er.Model(terms=["a", "b", "a*b"], coding=coding)
    stated = {"runs": 6, "kind": "approximate", "constraints": constraints}
    return er.Study(er.Problem(factors, model=model, **stated))


def test_cells_that_saw_a_mixture_coded_are_not_taken_for_those_in_its_own_units(tmp_path):
    # These keys are from the release in which terms always saw coded factors.
    assert blend(coding="coded").cells[0].key == "4344e896b481349ef96b"
    assert blend(()).cells[0].key == blend((), "coded").cells[0].key == "5b5fb32c70de34aab64a"
    er.run_study(blend(coding="coded"), tmp_path)
    results = er.StudyResults(blend(), tmp_path)
    assert len(results.pending) == 1 and 'model.coding = "coded"' in results.notices[-1]
