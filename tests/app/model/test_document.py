from dataclasses import replace

import pytest

from elbowroom import Factor, Model, Problem, Table, load_problem, solve
from elbowroom_app.editors import notation
from elbowroom_app.model.document import Document
from elbowroom_app.model.entry import Entry
from elbowroom_app.model.project import History, Project
from elbowroom_app.model.renaming import renaming
from elbowroom_app.model.storage.problem_export import export_problem
from elbowroom_app.model.storage.python_code import as_python
from elbowroom_resources import FIRST_EXAMPLE, examples

RUNS = ("design", "runs")
LINE = Problem([Factor("x", 0, 1, levels=3)], runs=2, model=Model("linear"))


def with_runs(runs):
    return lambda project: replace(project, document=project.document.changed({RUNS: runs}))


def entry_of(result):
    return Entry.searched(Document.of(result.problem), result)


def test_a_change_makes_a_new_document():
    first = Document.open(FIRST_EXAMPLE)
    second = first.changed(
        {RUNS: 2, ("costs", 0): None, ("quotas", 0): {"at_most": 1, "by": "temp"}}
    )
    assert (first.problem.runs, len(first.problem.costs)) == (24, 1)
    assert second.problem is None and [fault.place for fault in second.faults] == ["design.runs"]
    assert second.get(("costs",)) == [] and second.get(("quotas", 0, "by")) == "temp"


def test_keystrokes_undo_as_one_step_and_saving_is_remembered():
    history = History(Project(Document.open(FIRST_EXAMPLE)))
    for runs in (3, 30):
        history.edit("Runs", with_runs(runs), RUNS)
    assert history.is_modified and history.undo_name == "Runs"
    history.undo()
    assert (
        history.project.document.get(RUNS) == 24
        and not history.is_modified
        and not history.undo_name
    )
    history.redo()
    history.mark_saved(history.project)
    assert history.project.document.get(RUNS) == 30 and not history.is_modified


@pytest.mark.parametrize(
    ("read", "typed", "value"),
    [
        (notation.number, " 1e3 ", 1000.0),
        (notation.number, "1,5", 1.5),
        (notation.number, "1,500", "1,500"),
        (notation.numbers, "0,5; 1,5;2", [0.5, 1.5, 2]),
        (notation.texts, "1, min(a, b), `c, d`,", ["1", "min(a, b)", "`c, d`"]),
        (notation.table, "a = 1, b=0.5", {"a": 1, "b": 0.5}),
        (notation.table, "max(x, 0.1)", "max(x, 0.1)"),
    ],
)
def test_notation(read, typed, value):
    assert read(typed) == value == read(notation.written(value))


def test_a_found_design_is_no_edit_and_undo_never_loses_it():
    history = History(Project(Document.open(FIRST_EXAMPLE)))
    history.edit("Runs", with_runs(30))
    entry = history.keep(entry_of(solve(LINE)))
    history.undo()
    assert history.project.entries == (entry,) and history.project.document.get(RUNS) == 24
    assert history.is_modified


@pytest.mark.parametrize(("most_rows", "kept"), [(1, [0.9, 0.7]), (2, [0.5, 0.9, 0.6, 0.7])])
def test_of_huge_stopped_searches_only_the_best_and_the_last_stay(monkeypatch, most_rows, kept):
    monkeypatch.setattr("elbowroom_app.model.project.MOST_ROWS_KEPT", most_rows)
    history, result = History(Project(Document.of(LINE))), solve(LINE)
    for value in (0.5, 0.9, 0.6, 0.7):
        history.keep(entry_of(replace(result, value=value, stop_reason="stopped")))
    assert [entry.found.value for entry in history.project.entries] == kept


def test_renaming_spares_functions_numbers_and_longer_names():
    factors = [{"name": "e5"}, {"name": "e55"}, {"name": "exp", "categories": ["a", "b"]}]
    stated = Document({"factors": factors, "costs": [{"per_run": "1e5*e5 + e55 + exp(`exp=a`)"}]})
    cost = ("costs", 0, "per_run")
    assert renaming(stated, 0, "t")[cost] == "1e5*t + e55 + exp(`exp=a`)"
    assert renaming(stated, 2, "kind")[cost] == "1e5*e5 + e55 + exp(`kind=a`)"
    assert cost not in renaming(stated, 0, "e55")


@pytest.mark.parametrize("path", examples().values(), ids=lambda path: path.stem)
def test_the_python_of_a_problem_states_that_problem(path):
    problem, names = load_problem(path), {}
    exec(as_python(problem).partition("result =")[0], names)
    assert names["problem"] == problem


def test_a_large_table_with_no_file_is_exported_beside_the_problem(tmp_path):
    (tmp_path / "p-candidates.csv").write_text("someone's own")
    table = Table(["x"], [[f"{k},5" for k in range(6000)]], decimal=",")
    export_problem(replace(LINE, factors=[Factor("x")], candidates=table), tmp_path / "p.toml")
    assert solve(load_problem(tmp_path / "p.toml")).design.points.tolist() == [[0.5], [5999.5]]
    assert (tmp_path / "p-candidates.csv").read_text() == "someone's own"
