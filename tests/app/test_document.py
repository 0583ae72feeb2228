from pathlib import Path

import pytest
from elbowroom_app.document import Document, History

from elbowroom_app.editors import notation
from elbowroom_resources import FIRST_EXAMPLE

RUNS = ("design", "runs")


def test_a_change_makes_a_new_document():
    first = Document.open(FIRST_EXAMPLE)
    second = first.changed(
        {RUNS: 2, ("costs", 0): None, ("quotas", 0): {"at_most": 1, "by": "temp"}}
    )
    assert (first.problem.runs, len(first.problem.costs)) == (24, 1)
    assert second.problem is None and [fault.place for fault in second.faults] == ["design.runs"]
    assert second.get(("costs",)) == [] and second.get(("quotas", 0, "by")) == "temp"


def test_keystrokes_undo_as_one_step_and_saving_is_remembered():
    history = History(Document.open(FIRST_EXAMPLE))
    for runs in (3, 30):
        history.edit("Runs", {RUNS: runs}, RUNS)
    assert history.is_modified and history.undo_name == "Runs"
    history.undo()
    assert history.document.get(RUNS) == 24 and not history.is_modified and not history.undo_name
    history.redo()
    history.mark_saved(Path("mine.toml"))
    assert history.document.get(RUNS) == 30 and not history.is_modified


@pytest.mark.parametrize(
    ("read", "typed", "value"),
    [
        (notation.number, " 1e3 ", 1000.0),
        (notation.number, "1,5", "1,5"),
        (notation.texts, "1, min(a, b), `c, d`,", ["1", "min(a, b)", "`c, d`"]),
        (notation.table, "a = 1, b=0.5", {"a": 1, "b": 0.5}),
        (notation.table, "max(x, 0.1)", "max(x, 0.1)"),
    ],
)
def test_notation(read, typed, value):
    assert read(typed) == value == read(notation.written(value))
