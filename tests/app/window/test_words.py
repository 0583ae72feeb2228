"""The window says what it does: in the verdict, in a replay, and where it cannot do a thing."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget
from scipy import stats

from elbowroom import Model, Problem, Solver
from reference import apart, cube, size_and_cost

SQUARE = Problem(cube(2, low=-1), runs=8, model=Model("linear"))


def test_the_verdict_follows_the_effect_and_keeps_the_proof_behind_a_link(user):
    user.solve(SQUARE)
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 5), 1, 5, 8)  # A factorial, twice over.
    assert f"seen {round(10 * power)} times in 10." in user.verdict
    assert user.verdict.endswith("Yes: 8 runs.\nNo. It is proved optimal.")
    assert not user.results.details.isVisible()
    user.click("how")
    assert user.results.details.isVisible() and "Automatic" in user.results.details.text()
    user.click("set_effect")
    user.widget("diagnostics.noise").setValue(0.1)
    user.wait()
    assert "nearly always" in user.verdict


def test_the_privacy_sets_algorithm_is_replayed_run_by_run(user):
    user.solve(apart(0.2, runs=8, solver=Solver(method="psa")))
    assert user.entry.label == "Design 1: Privacy Sets Algorithm"
    user.click("watch", wait=False)
    user.until(lambda: user.session.replayed)
    user.qtbot.keyClick(user.bench.progress.slider, Qt.Key.Key_Home)  # This also holds it.
    for runs in (1, 2, 3):
        user.wait()
        assert len(user.canvas.figure.panels[0].places) == runs and "just added" in user.legend
        assert user.results.headline.text().startswith(f"Step {runs} of")
        assert user.results.details.text().startswith("Filling")
        user.qtbot.keyClick(user.bench.progress.slider, Qt.Key.Key_Right)
    user.qtbot.keyClick(user.bench.progress.slider, Qt.Key.Key_End)
    user.wait()
    assert "Yes: all 8 runs" in user.verdict and not user.widget("watch").isChecked()


def test_a_method_says_what_it_needs_and_offers_only_a_change_that_is_enough(user):
    user.open(size_and_cost(levels=5, kind="exact"))
    user.click("solver.more")
    user.choose("solver.method", "Barycentric algorithm")
    note, offer = user.widget("solver.why"), user.window.findChild(QWidget, "solver.suit")
    assert "a quota, no budget" in note.text() and not offer.isVisible()
    user.choose("solver.method", "S&C (size and cost) algorithm")
    assert "ideal shares" in note.text()
    user.click("run")
    assert "S&C" in user.message and "ideal shares" in user.message and user.entry is None
    user.click("solver.suit")
    assert user.problem().kind == "approximate" and not note.isVisible()


def test_pin_is_not_offered_where_it_would_be_refused(user):
    user.solve(SQUARE)
    pin = user.window.commands.pin
    user.session.select(frozenset(range(8)))
    assert not pin.isVisible() and "no run would be left" in user.window.status.currentMessage()
    user.session.select(frozenset({0}))
    assert pin.isVisible()
    user.click("solver.more")
    user.choose("solver.method", "coordinate-exchange")
    user.session.select(frozenset({1}))
    assert not pin.isVisible() and "Automatic" in user.window.status.currentMessage()


def test_an_ending_that_cannot_be_written_is_not_changed_in_silence(user):
    user.solve(SQUARE)
    user.answer("runs.docx")
    for reply, written in (("No", []), ("Yes", ["runs.docx.csv"])):
        user.reply(reply)
        user.click("export")
        assert "cannot be written as .docx" in user.questions.pop()
        assert [x.name for x in user.folder.glob("runs.*")] == written
