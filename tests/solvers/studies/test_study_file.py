from dataclasses import replace
from pathlib import Path

import pytest

import elbowroom as er
from small_studies import LINE, budget_study

SAMPLE = Path(__file__).with_name("format-1.toml")


def test_the_sample_of_format_1_and_the_keys_of_its_saved_cells():
    study = er.load_study(SAMPLE)
    first, last = study.cells[0], study.cells[-1]
    assert len(study.cells) == 2 * 2 * 2 * 2
    assert first.label == "line, budget.money 10, auto, seed 3"
    assert (first.problem().terms, first.time_limit) == (("1", "x"), 2.5)
    assert last.problem().costs[0].budget == 40.5
    assert last.problem().solver == er.Solver(method="sc", seed=7, time_limit=4, deletion_period=0)
    # If these change, every study that users have begun starts again.
    assert (first.key, last.key) == ("938f76b26df4b218d482", "3fb21ba3c85d798a57ce")


def test_saving_and_loading_changes_nothing(tmp_path):
    other = {"name": "wide", "problem": replace(LINE, runs=20)}
    for study in (er.load_study(SAMPLE), er.Study(random={}), budget_study(cases=[other])):
        er.save_study(study, tmp_path / "saved.toml")
        again = er.load_study(tmp_path / "saved.toml")
        assert again == study
        assert [x.key for x in again.cells] == [x.key for x in study.cells]


def test_a_table_is_found_from_the_problem_file_and_counts_by_its_content(tmp_path):
    (tmp_path / "in").mkdir()
    table = tmp_path / "in" / "rows.csv"
    table.write_text("x\n-1\n0\n1\n")
    listed = replace(LINE, factors=[er.Factor("x")], candidates=er.load_table(table))
    er.save_problem(listed, tmp_path / "in" / "line.toml")
    (tmp_path / "a.toml").write_text('problem = "in/line.toml"')
    er.save_study(er.load_study(tmp_path / "a.toml"), tmp_path / "b.toml")
    before = [er.load_study(tmp_path / name).cells[0].key for name in ("a.toml", "b.toml")]
    table.write_text("x\n-1\n0.5\n1\n")
    assert before[0] == before[1] != er.load_study(tmp_path / "b.toml").cells[0].key


def test_keys_follow_what_decides_the_outcome_and_nothing_else():
    def key(problem=LINE, **more):
        return er.Study(problem, **more).cells[0].key

    assert key(vary={"budget.money": [20.0]}, title="Other") == key()
    assert key(replace(LINE, title="Other"), cases=[{"name": "one"}]) == key()
    changed = [
        key(),
        key(seeds=[2]),
        key(time_limit=3),
        key(methods=["sc"]),
        key(methods=[{"method": "sc", "deletion_period": 4}]),
        key(vary={"runs": [11]}),
        key(replace(LINE, factors=[er.Factor("x", -1, 2, levels=5)])),
    ]
    assert len(set(changed)) == len(changed)


def test_settings_reach_the_problem():
    factors = [er.Factor(name, 0, 1) for name in "abc"]
    spread = er.Problem(
        factors, runs=5, criterion="ard", ard=er.Ard([1], z=2), privacy=er.Privacy("bridge", 0.1)
    )
    cases = [{"name": "a", "ard_dimensions": [2]}, {"name": "b", "criterion": "maximin"}]
    study = er.Study(spread, vary={"factors": [2], "delta": ["1/20"], "runs": [7]}, cases=cases)
    smaller = replace(spread, factors=factors[:2], runs=7, privacy=er.Privacy("bridge", "1/20"))
    assert [replace(cell.problem(), solver=er.Solver()) for cell in study.cells] == [
        replace(smaller, ard=er.Ard([2], z=2)),
        replace(smaller, criterion="maximin", ard=None),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format = 2", "this Elbowroom reads format 1"),
        ("sedes = 3", 'sedes: unknown key. Did you mean "seeds"?'),
        ("seeds = 0", "seeds: it cannot be 0"),
        ("seeds = [1, 1]", "seeds: 1 is there twice"),
        ("seeds = 200000\nvary.runs = [10, 11]", "400,000 cells"),
        ("time_limit = nan", "time_limit: it cannot be nan"),
        ("methods = []", "methods: it cannot be an empty list"),
        ('methods = "sc"', 'methods: it cannot be "sc"'),
        ('methods = ["auto", "psa"]', "methods[2]: psa does not take this problem"),
        ('methods = ["sc", { method = "auto", name = "sc" }]', "sc is there twice"),
        ('methods = [{ method = "sc", runs = 3 }]', "methods[1].runs: the problem has no such"),
        ("vary = 3", "vary: it cannot be 3"),
        ("vary.delta = [0.1]", "vary.delta: the problem has no such setting"),
        ("vary.budget = [1]", 'Did you mean "budget.money"?'),
        ("vary.budget.money = [5, -1]", "vary.budget.money: it cannot be -1"),
        ("vary.runs = 10", "Give a list of values"),
        ("vary.runs = [10, 2.5]", "vary.runs: it cannot be 2.5"),
        ("vary.seeds = 2", "Move it up"),
        ('vary.criterion = ["ard"]', "no cell has a valid problem: with criterion ard"),
        ("cases = [{ runs = 12 }]", "cases[1].name: it is missing"),
        ('cases = [{ name = "a", runs = 12 }]\nvary.runs = [10]', "a case sets it too"),
        ('cases = [{ name = "a", problem = "gone.toml" }]', "gone.toml: it cannot be read"),
        ('cases = [{ name = "a", problem = { factors = 1 } }]', "cases[1].problem.factors"),
        ("random = {}", "the study has a problem too"),
    ],
)
def test_a_fault_is_named(tmp_path, text, words):
    er.save_problem(LINE, tmp_path / "line.toml")
    (tmp_path / "study.toml").write_text(f'problem = "line.toml"\n{text}')
    with pytest.raises(er.ProblemError) as caught:
        er.load_study(tmp_path / "study.toml")
    assert words in str(caught.value)


def test_a_problem_file_is_not_taken_for_a_study(tmp_path):
    er.save_problem(LINE, tmp_path / "line.toml")
    with pytest.raises(er.ProblemError, match="it is a problem file, not a study"):
        er.load_study(tmp_path / "line.toml")
