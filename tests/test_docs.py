import doctest
import inspect
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import elbowroom
import elbowroom_resources
from elbowroom.files.problem_file import problem_from_dict
from elbowroom_app import cli

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
PARSER = cli._parser("", {}, [])
PLAIN_PROBLEM = {
    "format": 1,
    "factors": [{"name": "x1", "low": 0, "high": 1}, {"name": "x2", "low": 0, "high": 1}],
    "model": {"kind": "linear"},
    "design": {"runs": 12},
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/results.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert (tmp_path / "runs.csv").read_text().startswith("run,")


FUNCTIONS = [name for name in elbowroom.__all__ if inspect.isfunction(getattr(elbowroom, name))]


@pytest.mark.parametrize("name", [*FUNCTIONS, "Design"])
def test_each_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"er": elbowroom, "Path": Path}
    text = getattr(elbowroom, name).__doc__
    found = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    )
    assert f"er.{name}(" in text and found.attempted and not found.failed


def save_toml_blocks(page):
    """Save and load each. A first line such as `# mine.toml` names it; else it is problem.toml."""
    for text in blocks(page, "toml"):
        named, table = re.match(r"# (\S+\.toml)\n", text), tomllib.loads(text)
        is_study = "methods" in table
        if "format" not in table:  # A few keys, which are tried in a plain problem.
            if not (is_study or "vary" in table or "random" in table):
                problem_from_dict(PLAIN_PROBLEM | table)
            continue
        path = Path(named[1] if named else "study.toml" if is_study else "problem.toml")
        path.write_text(text, encoding="utf-8")
        (elbowroom.load_study if is_study else elbowroom.load_problem)(path)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    words = [shlex.split(line, comments=True) for line in lines]
    return [line[1:] for line in words if line[:1] == ["elbowroom"]]


@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x, "toml") or commands(x)])
def test_the_files_load_and_the_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for place in (".", "examples"):
        shutil.copytree(elbowroom_resources.FIRST_EXAMPLE.parent, place, dirs_exist_ok=True)
    shutil.copy(elbowroom_resources.FIRST_EXAMPLE, "problem.toml")
    save_toml_blocks(page)
    for arguments in commands(page):
        if arguments[:1] in ([], ["gui"], ["prepare"], ["study"]):  # Long, and tested elsewhere.
            PARSER.parse_args(arguments)
        else:
            assert cli.main(arguments) == 0, arguments


def test_every_command_and_flag_is_in_the_manual():
    text = (ROOT / "docs" / "command-line.md").read_text("utf-8")
    (parsers,) = (action.choices for action in PARSER._actions if action.dest == "command")
    words = {f"elbowroom {name}" for name in parsers}
    for parser in parsers.values():
        words |= set(re.findall(r"--[\w-]+", parser.format_usage()))
    assert [word for word in sorted(words) if word not in text] == []


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for target in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", (ROOT / page).read_text("utf-8")):
        name, _, anchor = target.partition("#")
        path = (ROOT / page).parent / name if name else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings], target


def test_the_examples_that_the_manual_recommends_are_shipped():
    named = set(re.findall(r"`([\w-]+\.toml)`", (ROOT / "docs" / "choosing.md").read_text("utf-8")))
    assert named and named <= {path.name for path in elbowroom_resources.examples().values()}


def test_every_public_name_and_method_is_in_the_manual():
    for page, names in (("python", elbowroom.__all__), ("methods", elbowroom.available_methods())):
        text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
        assert [name for name in names if name not in text] == []


def test_the_built_in_help_is_the_manual():
    assert elbowroom_resources.manual().samefile(ROOT / "docs")
