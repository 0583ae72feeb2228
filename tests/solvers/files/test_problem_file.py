import pytest

from elbowroom import Ard, Privacy, ProblemError, Quota, Solver, load_problem, save_problem
from elbowroom_resources import examples
from reference import bridge

TEXT = """format = 1
[[factors]]
name = "temp"
unit = "°C"
low = 300
high = 420
[model]
kind = "linear"
[design]
runs = 4
"""


def load(tmp_path, content):
    path = tmp_path / "problem.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_problem(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_notepad_reads_the_same(tmp_path, encoding):
    problem = load(tmp_path, TEXT.replace("\n", "\r\n").encode(encoding))
    assert (problem.factors[0].unit, problem.factors[0].high, problem.runs) == ("°C", 420, 4)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEXT.replace("300", "3 00"), "line 5"),
        (TEXT.replace("high", "hihg"), 'factors[1].hihg: unknown key. Did you mean "high"?'),
        (TEXT.replace("[model]", "[modle]"), 'Did you mean "model"?'),
        (TEXT.replace("[[factors]]", "[factors]"), "double brackets"),
        (TEXT.replace("format = 1", "format = 2"), "Update Elbowroom"),
        (TEXT.replace("[design]\n", ""), "It belongs under [design]"),
        (TEXT.replace("300", "nan"), "factors[1].low"),
        (TEXT.replace("°C", "град").encode("cp1251"), "line 4 is not UTF-8"),
        ("", "factors: it is missing"),
    ],
)
def test_a_bad_file_names_the_cause(tmp_path, content, words):
    with pytest.raises(ProblemError) as caught:
        load(tmp_path, content)
    assert words in str(caught.value)


def test_unknown_keys_do_not_hide_other_faults(tmp_path):
    with pytest.raises(ProblemError) as caught:
        load(tmp_path, TEXT.replace("420", "2") + "colour = 1")
    assert [fault.place for fault in caught.value.faults] == ["design.colour", "factors[1].low"]


def test_saving_and_loading_gives_the_same_problem(tmp_path):
    unusual = bridge(
        criterion="ard",
        ard=Ard([1], z=2, power=3),
        privacy=Privacy("bridge", {"x1": 0.01}),
        quotas=[Quota(3, where="x1 >= 0")],
        solver=Solver(seed=5, time_limit=1.5),
    )
    for problem in [unusual, *map(load_problem, examples().values())]:
        save_problem(problem, tmp_path / "saved.toml")
        assert load_problem(tmp_path / "saved.toml") == problem
