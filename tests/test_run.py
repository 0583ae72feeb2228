"""run.py's decisions. The programs that it would start are recorded, not run."""

import importlib.util
import os
import shutil
import site
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from elbowroom_app import desktop


@pytest.fixture
def run(monkeypatch, tmp_path):
    spec = importlib.util.spec_from_file_location("run", Path(__file__).parents[1] / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.calls = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(module, "install", lambda *_: None)
    monkeypatch.setattr(module, "load_desktop", lambda: vars(desktop))
    monkeypatch.setattr(module, "call", lambda command, *_, **__: module.calls.append(command) or 0)
    monkeypatch.setattr(module, "quietly", lambda command, **_: module.calls.append(command))
    return module


def test_arguments_go_to_elbowroom(run):
    run.main(["solve", "my problem.toml"])
    assert run.calls == [[*run.ELBOWROOM, "solve", "my problem.toml"]]


def test_shifts_runs_every_trial_and_fails_if_one_does(run, monkeypatch, capsys):
    def call(command, folder, **variables):
        run.calls.append((*command[-2:], variables.get("NUMBA_CPU_NAME")))
        return int("--shift=2" in command)

    monkeypatch.setattr(run, "call", call)
    monkeypatch.setattr(desktop, "_load", lambda name: name)
    assert run.main(["shifts", "tests/solvers"]) == 1
    shifted = [(f"--shift={k}", "tests/solvers", None) for k in range(1, 6)]
    assert run.calls == [*shifted, ("--shift=0", "tests/solvers", "generic")]
    assert "shift 2: FAILED\nshift 3: passed" in capsys.readouterr().err


def test_with_no_display_the_example_is_solved_into_a_new_file(run, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(desktop, "has_display", lambda: False)
    (tmp_path / "reactor.csv").touch()
    run.main([])
    assert "no display" in capsys.readouterr().err and run.EXAMPLE.is_file()
    assert run.calls[0][-2:] == ["--out", str(tmp_path.resolve() / "reactor-2.csv")]


@pytest.mark.skipif(sys.platform != "linux", reason="system libraries are a matter for Linux")
@pytest.mark.parametrize("user", [0, 1000])
def test_missing_libraries_are_installed_by_root_and_named_to_others(run, monkeypatch, user):
    monkeypatch.setattr(desktop, "_load", lambda name: None if name == "libEGL.so.1" else name)
    monkeypatch.setattr(shutil, "which", lambda name: name)
    monkeypatch.setattr(os, "geteuid", lambda: user)
    with pytest.raises(SystemExit, match=r"sudo apt-get install -y libegl1$"):
        run.main(["test"])
    assert any("libegl1" in command for command in run.calls) == (user == 0)


@pytest.mark.parametrize("step", ["build", "smoke", "installs"])
def test_a_release_step_runs_in_the_builds_own_environment(run, monkeypatch, step):
    installed = []
    monkeypatch.setattr(run, "install", lambda *given: installed.append(given))
    monkeypatch.setattr(shutil, "which", lambda name: name)
    monkeypatch.setattr(desktop, "_load", lambda name: name)
    run.main([step])
    ((python, *arguments),) = run.calls
    assert installed == [("build", run.BUILD_ENVIRONMENT)]
    assert Path(python).is_relative_to(run.BUILD_ENVIRONMENT)
    assert arguments == ["-m", f"release.{step}"] and (run.ROOT / f"release/{step}.py").is_file()


@pytest.mark.skipif(sys.platform != "linux", reason="Xvfb is a matter for Linux")
@pytest.mark.parametrize("user", [0, 1000])
def test_xvfb_is_installed_by_root_and_named_to_others(run, monkeypatch, user):
    monkeypatch.setattr(shutil, "which", lambda name: None if name == "Xvfb" else name)
    monkeypatch.setattr(os, "geteuid", lambda: user)
    with pytest.raises(SystemExit, match=r"sudo apt-get install xvfb$"):
        run.main(["smoke"])
    assert any("xvfb" in command for command in run.calls) == (user == 0)


@pytest.mark.parametrize(
    ("system", "machine", "version", "words"),
    [
        ("linux", "x86_64", (3, 10), "needs Python 3.11 to 3.15, and this is 3.10.0"),
        ("win32", "AMD64", (3, 16), "needs Python 3.11 to 3.15, and this is 3.16.0"),
        ("darwin", "x86_64", (3, 14), "3.11 to 3.13 on an Intel Mac"),
        ("darwin", "x86_64", (3, 13), None),
        ("darwin", "arm64", (3, 15), None),
    ],
)
def test_a_python_that_has_no_wheels_is_named(run, monkeypatch, system, machine, version, words):
    shown = "{}.{}.0 (main)".format(*version)
    pretended = vars(sys) | {"platform": system, "version_info": version, "version": shown}
    monkeypatch.setattr(run, "sys", SimpleNamespace(**pretended))
    monkeypatch.setattr(run.platform, "machine", lambda: machine)
    if words is None:
        assert run.main(["solve"]) == 0
    else:
        with pytest.raises(SystemExit, match=words):
            run.main(["solve"])


def test_pip_is_told_the_same_versions_of_python(run):
    stated = tomllib.loads((run.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert stated["requires-python"] == f">=3.{run.OLDEST[1]},<3.{run.NEWEST[1] + 1}"


def test_a_clone_under_an_accented_name_is_found_in_any_encoding(run, monkeypatch, tmp_path):
    root = tmp_path / "Zoë" / "elbowroom"
    packages = root / ".venv" / "Lib" / "site-packages"
    for folder in (packages, root / "solvers"):
        folder.mkdir(parents=True)
    file = packages / "_elbowroom.pth"
    file.write_text(str(root / "solvers"), encoding="utf-8")
    monkeypatch.setattr(run, "ROOT", root)
    run.make_paths_relative(root / ".venv")
    file.write_text(file.read_bytes().decode("cp1252"), encoding="utf-8")  # As Windows reads it.
    monkeypatch.setattr(sys, "path", [])
    site.addsitedir(str(packages))
    assert str(root / "solvers") in sys.path
