import re
import tomllib
from pathlib import Path

import pytest

import elbowroom
import elbowroom_resources
from elbowroom.files.problem_file import problem_from_dict

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert (tmp_path / "runs.csv").read_text().startswith("run,")


def test_the_sample_problem_file_is_valid():
    (text,) = blocks("docs/problem-file.md", "toml")
    assert problem_from_dict(tomllib.loads(text)).privacy.delta == 0.15


def test_every_public_name_and_method_is_in_the_manual():
    for page, names in (("python", elbowroom.__all__), ("methods", elbowroom.available_methods())):
        text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
        assert [name for name in names if name not in text] == []


def test_the_built_in_help_is_the_manual():
    assert elbowroom_resources.manual().samefile(ROOT / "docs")
