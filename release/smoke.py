"""The smoke test of the archive: `python3 run.py smoke`. It starts with an empty cache."""

from __future__ import annotations

import json
import math
import os
import random
import re
import shlex
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import openpyxl
from PIL import Image

import elbowroom
import elbowroom_resources
from release.checks import run_checks
from release.layout import ARCHIVE, CONSOLE, WINDOWED, executable
from release.screen import screen
from release.trial import Trial, set_writable, unpacked

_KERNEL = re.compile(r"^@(?:lean_)?kernel\ndef (\w+)", re.MULTILINE)
_REHEARSE = "add a problem that needs them to elbowroom_app/rehearsals.py"
_SITES = """\
format = 1
factors = [{ name = "Temp (°C)" }, { name = "time" }]
region.candidates = "données.xlsx"
model.kind = "interactions"
design.runs = 4
"""
_STUDY = """\
format = 1
problem = "sites.toml"
methods = ["auto"]
seeds = 2
time_limit = 0.2
"""


def solve(trial: Trial, problem_file: Path, *options: str, **variables: str) -> None:
    """Solve with the frozen program, and have the unfrozen library judge what it wrote."""
    out = trial.work / "résultat.csv"
    out.unlink(missing_ok=True)
    output, _ = trial.run(
        "solve", problem_file, "--out", out.name, "--json", *options, status=0, **variables
    )
    problem = elbowroom.load_problem(problem_file)
    design = elbowroom.load_design(problem, out)
    found = elbowroom.evaluate(problem, design)
    assert found.violations == () and found.value > 0, found
    assert math.isclose(json.loads(output)["value"], found.value, rel_tol=1e-6), output


def solve_weights(trial: Trial, cache: Path | None = None) -> None:
    """The problem that has least to compile."""
    variables = {"ELBOWROOM_CACHE": str(cache)} if cache else {}
    solve(trial, trial.example("blood-sampling"), "--method", "auto", **variables)


def wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in ten minutes"
        time.sleep(0.1)


def parents() -> dict[int, int]:
    """The parent of each living process, on Linux."""
    found = {}
    for pid in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError):  # It has just ended.
            state, parent, *_ = Path("/proc", pid, "stat").read_bytes().rpartition(b")")[2].split()
            if state != b"Z":
                found[int(pid)] = int(parent)
    return found


def the_archive_is_whole_and_under_200_mb(trial: Trial) -> None:
    assert ARCHIVE.stat().st_size < 200e6, ARCHIVE.stat().st_size
    assert trial.run("--version")[0].strip() == f"elbowroom {elbowroom.__version__}"
    for name in ("LICENSE.txt", "manual/install.md", "licences/PySide6*/LGPL-3.0.txt"):
        assert any(trial.folder.glob(name)), name
    inside = next(trial.folder.rglob("elbowroom_resources"))
    for source, copy in (
        (elbowroom_resources.ICON.parent, inside),
        (elbowroom_resources.manual(), inside / "manual"),
    ):
        wanted = [x.relative_to(source) for x in source.rglob("*.*") if ".py" not in x.suffix]
        missing = [x for x in wanted if not (copy / x).exists()]
        assert wanted and not missing, f"the archive lacks {missing}; is it out of date?"


def solve_prepared(trial: Trial, example: str) -> None:
    before = trial.kernels()
    solve(trial, trial.example(example), "--method", "auto")
    compiled = sorted(path.name for path, _ in trial.kernels().items() - before.items())
    assert not compiled, f"{example} compiled {compiled}; {_REHEARSE}"


def prepare_compiles_every_kernel(trial: Trial) -> None:
    trial.run("prepare")
    declared = {
        f"{path.stem}.{name}"
        for path in Path(elbowroom.__file__).parent.rglob("*.py")
        for name in _KERNEL.findall(path.read_text(encoding="utf-8"))
    }
    missed = declared - {path.name.partition("-")[0] for path in trial.kernels()}
    assert declared and not missed, f"prepare missed {sorted(missed)}; {_REHEARSE}"
    assert "[0/" not in trial.run("prepare")[1], "prepare started again"


def it_solves_within_a_budget(trial: Trial) -> None:
    solve_prepared(trial, "reactor")


def it_solves_a_bridge_design(trial: Trial) -> None:
    solve_prepared(trial, "thesis-bridge")


def it_keeps_a_minimum_distance(trial: Trial) -> None:
    solve_prepared(trial, "boreholes")


def it_reads_and_writes_workbooks(trial: Trial) -> None:
    book = openpyxl.Workbook()
    for row in [("Temp (°C)", "time"), *((t, m) for t in (60, 75, 90) for m in (5, 10, 20))]:
        book.active.append(row)
    book.save(trial.work / "données.xlsx")
    (trial.work / "sites.toml").write_text(_SITES, encoding="utf-8")
    trial.run("solve", "sites.toml", "--out", "runs.xlsx", "--report", "report.html")
    problem = elbowroom.load_problem(trial.work / "sites.toml")
    points = elbowroom.load_design(problem, trial.work / "runs.xlsx").points
    assert sorted(points.tolist()) == [[60, 5], [60, 20], [90, 5], [90, 20]], points
    assert "<svg" in (trial.work / "report.html").read_text(encoding="utf-8")


def a_study_runs_in_worker_processes(trial: Trial) -> None:
    (trial.work / "study.toml").write_text(_STUDY, encoding="utf-8")
    output, _ = trial.run("study", "study.toml", "--workers", "2", "--json")
    assert list(json.loads(output)["cells"].values()) == [2], output


def the_window_opens_and_solves(trial: Trial) -> None:
    with screen() as display:
        for program, command in ((CONSOLE, ["gui"]), (WINDOWED, [])):
            picture = trial.work / f"{program}.png"
            options: list[str | Path] = [trial.example("reactor"), "--run", "--screenshot", picture]
            trial.run(*command, *options, program=program, status=0, **display)
            with Image.open(picture) as image:
                assert image.width >= 800 and image.getcolors(256) is None, "the window is blank"


def a_second_start_compiles_nothing_even_after_a_move(trial: Trial) -> None:
    solve_weights(trial)
    before = trial.kernels()
    moved = trial.folder.parent.rename(trial.folder.parent.with_name("déplacé"))
    trial.folder, trial.work = moved / trial.folder.name, trial.home
    solve_weights(trial)
    assert before and trial.kernels() == before


def a_damaged_cache_is_mended(trial: Trial) -> None:
    damaged = {}
    for k, path in enumerate(sorted(trial.kernels())):
        data = path.read_bytes()
        damaged[path] = (data[: len(data) // 2], random.Random(k).randbytes(len(data)), b"")[k % 3]
        path.write_bytes(damaged[path])
    solve_weights(trial)
    assert any(path.read_bytes() != data for path, data in damaged.items())


def it_works_with_a_cache_that_cannot_be_written(trial: Trial) -> None:
    locked = trial.home / "locked"
    if sys.platform == "win32":  # There a folder's mode does not stop new files.
        locked.touch()
    else:
        (locked / "kernels").mkdir(parents=True)
        set_writable(locked, False)
    solve_weights(trial, locked)
    assert not any(locked.glob("kernels/*"))
    assert "cannot be written" in trial.run("prepare", status=2, ELBOWROOM_CACHE=str(locked))[1]


def preparation_starts_and_ends_with_its_parent(trial: Trial) -> None:
    command: list[str | Path] = [executable(trial.folder, CONSOLE), "prepare", "--ends-with-input"]
    with trial.start(command, ELBOWROOM_CACHE=str(trial.home / "new cache")) as child:
        assert child.stderr is not None and child.stderr.readline().startswith("[0/")
        child.communicate(timeout=60)  # Closes its input.
    assert child.returncode == 130, child.returncode


def a_first_start_compiles_behind_the_window_until_it_dies(trial: Trial) -> None:
    cache = trial.home / "first start"
    with (
        screen() as display,
        trial.start([trial.folder / WINDOWED], ELBOWROOM_CACHE=str(cache), **display) as window,
    ):
        try:
            wait_until(lambda: window.poll() is not None or any(cache.glob("kernels/*-*")))
            children = [pid for pid, parent in parents().items() if parent == window.pid]
        finally:
            window.kill()
    assert len(children) == 1, children
    wait_until(lambda: children[0] not in parents())
    assert not any(cache.glob("kernels/prepared-*")), "the child went on without the window"


def sdp_is_refused_in_plain_words(trial: Trial) -> None:
    problem = trial.example("blood-sampling")
    _, errors = trial.run("solve", problem, "--method", "sdp", "--out", "x.csv", status=2)
    assert "not in the standalone program" in errors and "auto" in errors, errors


def the_desktop_entry_leads_to_the_program(trial: Trial) -> None:
    with trial.start([trial.folder / "add-to-menu.sh"], PATH=os.defpath) as script:
        _, errors = script.communicate()
    assert script.returncode == 0, errors
    entry = trial.home / ".local/share/applications/elbowroom.desktop"
    (line,) = (x for x in entry.read_text(encoding="utf-8").splitlines() if x.startswith("Exec="))
    assert shlex.split(line.removeprefix("Exec=")) == [str(trial.folder / WINDOWED), "%f"], line


CHECKS = [
    the_archive_is_whole_and_under_200_mb,
    prepare_compiles_every_kernel,
    it_solves_within_a_budget,
    it_solves_a_bridge_design,
    it_keeps_a_minimum_distance,
    it_reads_and_writes_workbooks,
    a_study_runs_in_worker_processes,
    the_window_opens_and_solves,
    a_second_start_compiles_nothing_even_after_a_move,
    a_damaged_cache_is_mended,
    it_works_with_a_cache_that_cannot_be_written,
    preparation_starts_and_ends_with_its_parent,
    sdp_is_refused_in_plain_words,
]
if sys.platform == "linux":
    CHECKS += [
        a_first_start_compiles_behind_the_window_until_it_dies,
        the_desktop_entry_leads_to_the_program,
    ]

if __name__ == "__main__":
    with unpacked() as archive:
        sys.exit(run_checks("smoke", CHECKS, archive))
