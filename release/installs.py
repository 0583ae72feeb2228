"""Checks that pip can install Elbowroom, and that it then runs: `python3 run.py installs`."""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from release.checks import run_checks
from release.layout import ROOT

_USERS_EXTRAS = ("dask", "sdp")
_WHERE = """
import json, elbowroom, elbowroom_resources as r
print(json.dumps([elbowroom.__file__, str(r.FIRST_EXAMPLE), str(r.manual() / "install.md")]))
"""


def _run(place: Path, *command: str | Path, **variables: str) -> str:
    """Run in `place`, with no setting of Python's that could lead back to the checkout."""
    environment = {key: x for key, x in os.environ.items() if not key.startswith("PYTHON")}
    environment["QT_QPA_PLATFORM"] = "offscreen"
    environment |= variables
    done = subprocess.run(command, cwd=place, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def _install(place: Path, *requirements: str | Path) -> Path:
    """Into a new environment in `place`. Returns the folder of its programs."""
    programs = place / ("Scripts" if os.name == "nt" else "bin")
    _run(place.parent, sys.executable, "-m", "venv", place)
    _run(place, programs / "python", "-m", "pip", "install", "--no-compile", *requirements)
    return programs


def _use(place: Path, programs: Path, **variables: str) -> None:
    paths = [Path(x) for x in json.loads(_run(place, programs / "python", "-c", _WHERE))]
    assert all(path.is_file() and path.resolve().is_relative_to(place) for path in paths), paths

    options = ["--out", "runs.csv", "--json"]
    solved = json.loads(
        _run(place, programs / "elbowroom", "solve", paths[1], *options, **variables)
    )
    assert solved["efficiency_bound"] > 0.9 and (place / "runs.csv").is_file(), solved
    _run(place, programs / "elbowroom-gui", paths[1], "--screenshot", "window.png", **variables)
    assert (place / "window.png").read_bytes().startswith(b"\x89PNG")


def the_wheel_installs_and_runs(place: Path) -> None:
    _run(place, sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", place, ROOT)
    (wheel,) = place.glob("elbowroom-*.whl")
    place /= "from-wheel"
    _use(place, _install(place, wheel))


def the_git_url_installs_and_runs(place: Path) -> None:
    """This tries the last commit, without any changes since."""
    commit = _run(ROOT, "git", "rev-parse", "HEAD").strip()
    place /= "from-git"
    _use(place, _install(place, f"git+{ROOT.as_uri()}@{commit}"))


def _project() -> dict[str, Any]:
    return tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def lowest_versions(project: dict[str, Any]) -> list[str]:
    """What a user may install, each pinned to its lower bound and with its marker."""
    requirements = list(project["dependencies"])
    for extra in _USERS_EXTRAS:
        requirements += project["optional-dependencies"][extra]
    pins = []
    for requirement in requirements:
        parts = re.fullmatch(r"([\w.-]+)>=([\d.]+)[^;]*(;.*)?", requirement)
        assert parts, f"{requirement} in pyproject.toml must begin with a lower bound, as >="
        name, version, marker = parts.groups("")
        pins.append(f"{name}=={version}{marker}")
    return pins


def the_lowest_versions_install_and_solve(place: Path) -> None:
    """With an empty cache, so that the kernels are compiled against these versions."""
    place /= "lowest"
    programs = _install(place, "--only-binary", ":all:", ROOT, *lowest_versions(_project()))
    cache = str(place / "cache")
    _use(place, programs, ELBOWROOM_CACHE=cache)
    _run(place, programs / "python", "-P", ROOT / "release" / "tour.py", ELBOWROOM_CACHE=cache)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="elbowroom-") as name:
        checks = [the_wheel_installs_and_runs, the_git_url_installs_and_runs]
        python = f"{sys.version_info.major}.{sys.version_info.minor}"
        if _project()["requires-python"].startswith(f">={python},"):
            checks.append(the_lowest_versions_install_and_solve)
        else:
            print(f"skipped the lowest versions, some of which are not made for Python {python}")
        sys.exit(run_checks("installs", checks, Path(name).resolve()))
