"""Checks that pip can install Elbowroom, and that it then runs: `python3 run.py installs`."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from release.checks import run_checks
from release.layout import ROOT

_WHERE = """
import json, elbowroom, elbowroom_resources as r
print(json.dumps([elbowroom.__file__, str(r.FIRST_EXAMPLE), str(r.manual() / "install.md")]))
"""


def _run(place: Path, *command: str | Path) -> str:
    """Run in `place`, with no setting of Python's that could lead back to the checkout."""
    environment = {key: x for key, x in os.environ.items() if not key.startswith("PYTHON")}
    environment["QT_QPA_PLATFORM"] = "offscreen"
    done = subprocess.run(command, cwd=place, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def _install_and_use(place: Path, requirement: str | Path) -> None:
    programs = place / ("Scripts" if os.name == "nt" else "bin")
    _run(place.parent, sys.executable, "-m", "venv", place)
    _run(place, programs / "python", "-m", "pip", "install", "--no-compile", requirement)
    paths = [Path(x) for x in json.loads(_run(place, programs / "python", "-c", _WHERE))]
    assert all(path.is_file() and path.resolve().is_relative_to(place) for path in paths), paths

    options = ["--out", "runs.csv", "--json"]
    solved = json.loads(_run(place, programs / "elbowroom", "solve", paths[1], *options))
    assert solved["efficiency_bound"] > 0.9 and (place / "runs.csv").is_file(), solved
    _run(place, programs / "elbowroom-gui", paths[1], "--screenshot", "window.png")
    assert (place / "window.png").read_bytes().startswith(b"\x89PNG")


def the_wheel_installs_and_runs(place: Path) -> None:
    _run(place, sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", place, ROOT)
    (wheel,) = place.glob("elbowroom-*.whl")
    _install_and_use(place / "from-wheel", wheel)


def the_git_url_installs_and_runs(place: Path) -> None:
    """This tries the last commit, without any changes since."""
    commit = _run(ROOT, "git", "rev-parse", "HEAD").strip()
    _install_and_use(place / "from-git", f"git+{ROOT.as_uri()}@{commit}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="elbowroom-") as name:
        checks = [the_wheel_installs_and_runs, the_git_url_installs_and_runs]
        sys.exit(run_checks("installs", checks, Path(name).resolve()))
