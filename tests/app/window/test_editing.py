import runpy

import numpy as np
import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtWidgets import QAbstractButton, QAbstractSlider, QScrollBar, QWidget

import elbowroom
from elbowroom_app import theme
from reference import apart, size_and_cost

SHIFT = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier


def test_a_problem_built_from_rows_is_exported(user):
    user.click("example.reactor")
    user.click("factors.add")
    user.type("factors[3].levels", "1, 2, 5")
    user.click("costs[1].remove")
    user.click("costs.add")
    user.type("costs[1].per_run", "1 + x3")
    user.click("quotas.add")
    user.type("quotas[1].by", "x3")
    user.choose("model.kind", "mean")
    user.fill({"model.mean": "a*exp(-b*time) + c*x3", "model.parameters": "a = 1, b = 0.1, c = 2"})
    saved = user.problem()
    assert saved.factors[2].values == (1, 2, 5) and saved.terms == ("a", "b", "c")
    assert [cost.per_run for cost in saved.costs] == ["1 + x3"] and saved.quotas[0].by == "x3"


def test_a_fault_shows_beside_its_field_and_blocks_the_run_until_undone(user):
    user.click("example.reactor")
    # Of 61 by 56 levels, the constraint cuts off a triangle of 1 + 2 + ... + 20.
    assert user.window.status.census.text().startswith("6 parameters · 3,206 candidates")
    user.fill({"factors[1].low": "500"})
    assert "not below high" in user.faults() and user.widget("factors[1].low").property("fault")
    user.widget("design.runs").setFocus()
    user.click("run")
    assert user.entry is None and "a fault" in user.window.status.currentMessage()
    assert user.widget("factors[1].low").hasFocus()
    user.keys("Z")
    assert user.widget("factors[1].low").text() == "300" and user.faults() == user.message == ""
    user.keys("Z", SHIFT)
    assert user.widget("factors[1].low").text() == "500"


def test_a_factor_is_renamed_wherever_it_is_named(user):
    user.click("example.reactor")
    user.fill({"factors[1].name": "time (oven)"})  # On the way it is empty, and then "time".
    saved = user.problem()
    assert saved.constraints == ("`time (oven)` + 2*time <= 500",)
    assert saved.costs[0].per_run == "20 + 0.5*(`time (oven)` - 300) + 0.2*time"


def test_expert_settings_fold_away_and_a_mixture_is_one_tick(user):
    user.click("start.fill")
    seed = user.window.findChild(QWidget, "solver.seed")
    assert not seed.isVisible()
    user.click("solver.more")
    assert seed.isVisible()
    user.choose("privacy.rule", "none")
    user.click("region.mixture")
    assert user.problem().constraints == ("x1 + x2 + x3 = 10",)
    assert user.bench.design.look.view == "triangle"


def test_categories_pasted_candidates_and_dropped_runs_through_to_the_clipboard(user, qapp):
    user.click("example.reactor")
    user.click("costs[1].remove")
    user.click("factors.add")
    user.fill({"factors[3].levels": "<b>, =A1", "design.runs": "6"})
    user.choose("model.kind", "linear")
    rows = [f"{t}\t{m}\t{c}" for t in (300, 400) for m in (5, 40) for c in ("<b>", "=A1")]
    qapp.clipboard().setText("\n".join(["Temp\ttime\tx3", *rows]))
    user.click("region.more")
    user.click("region.candidates.paste")
    (user.folder / "done.csv").write_text("temp;time;x3\n350,5;20;<b>\n")
    user.drop(user.folder / "done.csv")
    user.click("Runs already done")
    user.click("run")
    user.menu("decimal_comma")
    user.menu("response")
    user.keys("C", SHIFT)
    header, first, *new = qapp.clipboard().text().splitlines()
    assert header == "order\tid\ttemp (K)\ttime (min)\tx3\tstatus\tresponse"
    assert first == "1\t1\t350,5\t20\t<b>\tdone\t"
    assert len(new) == 5 and all(
        "\t".join(x.split("\t")[2:5]).replace("'", "") in rows for x in new
    )
    assert elbowroom.evaluate(user.problem(), user.entry.design).violations == ()


def test_a_dropped_file_with_faults_opens_to_be_mended(user):
    text = (
        '[[factors]]\nname = "a"\nlow = 2\nhigh = 1\n[model]\nkind = "linear"\n[design]\nruns = 4\n'
    )
    (user.folder / "faulty.toml").write_text(text)
    user.drop(user.folder / "faulty.toml")
    assert "not below high" in user.faults()
    user.fill({"factors[1].high": "3"})
    user.click("run")
    assert user.export("a").ravel().tolist() == [2, 2, 3, 3]
    (user.folder / "unknown.toml").write_text(text + "rnus = 5\n")
    user.drop(user.folder / "unknown.toml")
    assert "unknown.toml was not opened" in user.message and user.faults() == ""


def test_copied_python_makes_the_same_design(user, qapp, monkeypatch):
    user.solve(size_and_cost(11, kind="exact", runs=12))
    user.menu("copy_python")
    monkeypatch.chdir(user.folder)
    (user.folder / "script.py").write_text(qapp.clipboard().text(), "utf-8")
    runpy.run_path("script.py")
    written = np.genfromtxt("runs.csv", delimiter=",", skip_header=1)[:, 1:3]
    assert (written == user.export("x1", "x2")).all()


def test_the_layout_the_theme_and_the_recent_files_are_remembered(user):
    user.open(apart(0.1))
    user.bench.middle.moveSplitter(user.bench.middle.height() - 260, 1)
    progress = user.bench.progress.height()
    user.window.commands.themes["dark"].trigger()
    assert user.canvas.grab().toImage().pixelColor(1, 1).name() == theme.DARK.paper
    user.leave()
    user.start()
    user.click("recent.1")
    assert user.session.problem == apart(0.1) and user.window.commands.themes["dark"].isChecked()
    assert user.bench.progress.height() == pytest.approx(progress, abs=15) and progress > 240


def test_damaged_preferences_are_passed_over(user):
    user.leave()
    (user.home / "preferences.json").write_text('{"recent": 3, "geometry": "é", "theme": []}')
    user.start()
    assert user.widget("start.budget").isEnabled()


def test_every_control_has_a_name_for_a_screen_reader(user):
    user.click("example.adding-to-a-factorial")
    user.click("run")
    controls = [
        x
        for x in user.window.findChildren(QWidget)
        if x.focusPolicy() & Qt.FocusPolicy.TabFocus and x.isVisible() and not x.focusProxy()
    ]
    controls += user.bench.findChildren(QAbstractSlider)
    unnamed = [
        x
        for x in controls
        if not (x.accessibleName() or (isinstance(x, QAbstractButton) and x.text()))
        and not isinstance(x, QScrollBar)
        and not x.objectName().startswith("qt_")
    ]
    assert len(controls) > 40 and unnamed == []


def test_the_manual_opens_searches_and_follows_links(user):
    user.keys("F1", Qt.KeyboardModifier.NoModifier)
    manual = user.window.manual
    user.qtbot.keyClicks(manual.search, "Plackett")
    assert manual.isVisible() and "Plackett" in manual.page.textCursor().selectedText().title()
    manual.page.anchorClicked.emit(QUrl("problem-file.md"))
    assert manual.page.toPlainText().startswith("The problem file")


def test_candidates_bring_their_factors_and_keep_their_names(user, qapp):
    user.click("start.apart")
    user.choose("privacy.rule", "none")
    user.choose("model.kind", "linear")
    user.fill({"design.runs": "2"})
    qapp.clipboard().setText("id\tmass\nA-07\t31\nB-01\t10\nC-33\t95")
    user.click("region.more")
    user.click("region.candidates.paste")
    user.click("run")
    assert user.export()["candidate id"] == ("B-01", "C-33")
    user.tab("Run sheet")
    user.bench.sheet.table.setFocus()
    user.keys("A")
    user.keys("C")
    assert qapp.clipboard().text() == "run\tmass\tid\n1\t10\tB-01\n2\t95\tC-33\n"


def test_a_name_with_a_space_gets_its_cure(user):
    user.click("start.budget")
    user.fill({"factors[1].name": "oven heat", "costs[1].per_run": "1 + oven heat"})
    assert "backticks: `oven heat`" in user.faults()


def test_tab_goes_all_the_way_round(user):
    user.click("example.reactor")
    user.click("run")
    visited = set()
    for _ in range(90):
        user.qtbot.keyClick(user.window.focusWidget() or user.window, Qt.Key.Key_Tab)
        visited.add(user.window.focusWidget().objectName())
    assert {"factors[2].high", "solver.time_limit", "canvas", "run", "export"} <= visited


def test_a_problem_that_was_never_valid_offers_no_tools(user):
    user.click("example.reactor")
    user.click("tool.draw")
    (user.folder / "faulty.toml").write_text('[[factors]]\nname = "a"\nlow = 2\nhigh = 1\n')
    user.drop(user.folder / "faulty.toml")
    user.qtbot.mouseClick(user.canvas.viewport(), Qt.MouseButton.LeftButton)
    assert not user.bench.design.tools["draw"].isVisible() and user.canvas.tool.mode == ""


def test_a_prior_and_a_focus_are_typed_as_they_are_shown(user):
    user.click("example.dose-finding")
    typed = user.widget("model.parameters").text()
    assert typed == "ED50 = uniform(20, 80), slope = lognormal(0.12, 0.3)"
    user.click("design.more")
    user.fill({"model.parameters": typed.replace("80", "60"), "design.focus": "ED50"})
    saved = user.problem()
    assert saved.model.parameters["ED50"] == {"uniform": (20, 60)} and saved.focus == ("ED50",)
