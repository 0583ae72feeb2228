"""What the user stated stays whole through pasting, exporting, saving and opening."""

from dataclasses import replace

import pytest

from elbowroom import Blocks, Model, Problem, Solver, Table, load_table
from elbowroom_app.editors import notation
from elbowroom_app.model.document import Document
from elbowroom_app.model.entry import Entry
from elbowroom_app.model.starts import with_table
from reference import apart, cube

PLAIN = Problem(cube(2, levels=3), runs=6, model=Model("linear"))


def test_checked_weights_keep_their_amounts_beside_earlier_runs(user):
    user.solve(replace(PLAIN, kind="approximate", existing={"x1": [0.5], "x2": [0.5]}))
    found = user.entry.found.value
    user.export()
    user.answer("runs.csv")
    user.menu("check")
    assert user.entry.violations == () and user.entry.found.value == pytest.approx(found)


def test_the_random_order_is_the_same_whatever_seed_improved_the_design(user):
    user.solve(apart(0.1))
    user.window.commands.shuffle.setChecked(True)
    before, old = user.export(), user.entry
    improved = replace(old.result, problem=replace(old.problem, solver=Solver(seed=1001)))
    user.session.keep(Entry.searched(Document.of(old.problem), improved))
    assert user.export() == before


def test_python_can_be_copied_during_a_search(user, qapp):
    user.open(replace(apart(0.1), solver=Solver(time_limit=600)))
    qapp.clipboard().clear()
    user.click("run", wait=False)
    user.until(lambda: user.session.is_busy)
    user.window.commands.copy_python.trigger()
    assert "er.Problem(" in qapp.clipboard().text() and user.session.is_busy
    user.menu("stop")


def test_a_title_typed_after_the_search_heads_the_report(user):
    user.solve(PLAIN)
    user.fill({"title": "Second batch"})
    path = user.answer("report.html")
    user.menu("report")
    assert "Second batch" in path.read_text("utf-8")


def test_a_table_whose_file_has_changed_is_exported_as_the_window_has_it(user):
    done = user.folder / "done.csv"
    done.write_text("x1,x2\n0,0\n")
    user.open(replace(PLAIN, existing=load_table(done)))
    assert user.problem().existing.path == done.resolve()
    done.write_text("x1,x2\n0,0\n1,1\n")
    assert user.problem().existing == {"x1": ("0",), "x2": ("0",)}


def test_pasted_names_stay_hard_to_change_and_stay_in_formulas(user, qapp):
    user.open(replace(PLAIN, blocks=Blocks([2, 2, 2], hard=["x1"]), constraints=["x1 + x2 <= 1.5"]))
    qapp.clipboard().setText("oven\nflour\n")
    user.click("factors.paste")
    problem = user.problem()
    assert list(problem.blocks.hard) == ["oven"]
    assert list(problem.constraints) == ["oven + flour <= 1.5"]


def test_candidates_headed_x_and_y_bring_both_factors():
    table = Table(["x", "y"], [[0, 1, 0, 1], [0, 0, 1, 1]])
    document = Document.of(PLAIN)
    problem = document.changed(with_table(document, ("region", "candidates"), table)).problem
    assert [factor.name for factor in problem.factors] == ["x", "y"]


@pytest.mark.parametrize("names", [["1,2-dichloroethane", "water"], ["a,b"], ["oak", "ash"]])
def test_categories_with_commas_are_read_back_as_they_were_written(names):
    assert notation.texts(notation.written(names)) == names


def test_a_project_is_saved_under_a_name_that_opens(user):
    user.open(PLAIN)
    user.answer("plan.txt")
    user.menu("save_as")
    assert (user.folder / "plan.txt.elbowroom").exists()


def test_the_next_project_starts_with_the_usual_noise(user):
    user.solve(PLAIN)
    user.bench.diagnostics.boxes["noise"].setValue(5)
    user.open(apart(0.1))
    assert user.bench.diagnostics.settings["noise"] == 1
