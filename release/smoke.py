"""The smoke test of the archive: `python3 run.py smoke`. It starts with an empty cache."""

from __future__ import annotations

import json
import math
import os
import random
import re
import shlex
import sqlite3
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pyproj
import shapely
from PIL import Image

import elbowroom
import elbowroom_resources
from elbowroom.analysis.evaluation import evaluation_of
from elbowroom.checker import violations
from elbowroom.compiler.processors import targets, usable_targets
from release.checks import run_checks
from release.layout import ARCHIVE, CONSOLE, WINDOWED, executable
from release.screen import screen
from release.trial import Trial, set_writable, unpacked

_KERNEL = re.compile(r"^@(?:lean_)?kernel\ndef (\w+)", re.MULTILINE)
_REHEARSE = "add a problem that needs them to elbowroom_app/rehearsals.py"
_EXAMPLES = ("reactor", "thesis-bridge", "boreholes", "simulation", "formulation", "blood-sampling")
_BRIEFLY = ("--method", "auto", "--time-limit", "1")
_OTHER = {"ELBOWROOM_PROCESSOR": "native"}
_SITES = """\
format = 1
factors = [{ name = "Temp (°C)" }, { name = "time" }]
region.candidates = "données.xlsx"
model.kind = "interactions"
design.runs = 4
"""
_FIELD = """\
format = 1
factors = [{ name = "east" }, { name = "north" }]
region.outline = { factors = ["east", "north"], file = "pré.gpkg" }
design = { runs = 2, criterion = "maximin" }
"""
_GEOPACKAGE = """
CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id, definition);
CREATE TABLE gpkg_geometry_columns (table_name, column_name, srs_id);
CREATE TABLE fields (geom);
INSERT INTO gpkg_spatial_ref_sys VALUES (27700, 'EPSG', 27700, 'undefined');
INSERT INTO gpkg_geometry_columns VALUES ('fields', 'geom', 27700);
"""
_STUDY = """\
format = 1
problem = "sites.toml"
methods = ["auto"]
seeds = 2
time_limit = 0.2
"""


def solve(trial: Trial, problem_file: Path, *options: str, **variables: str) -> float:
    """The seconds that the frozen program takes. The unfrozen library judges what it wrote."""
    out = trial.work / "résultat.csv"
    out.unlink(missing_ok=True)
    start = time.monotonic()
    output, _ = trial.run(
        "solve", problem_file, "--out", out.name, "--json", *options, status=0, **variables
    )
    seconds = time.monotonic() - start
    problem = elbowroom.load_problem(problem_file)
    design = elbowroom.load_design(problem, out)
    found = evaluation_of(problem, design, violations(problem, design), None)
    assert found.violations == () and found.value > 0, found
    assert math.isclose(json.loads(output)["value"], found.value, rel_tol=1e-6), output
    return seconds


def solve_weights(trial: Trial, cache: Path | None = None) -> None:
    """The problem that has least to compile, on a processor for which nothing is shipped."""
    variables = {"ELBOWROOM_CACHE": str(cache)} if cache else {}
    solve(trial, trial.example("thesis-2-1-two-points"), "--method", "auto", **_OTHER, **variables)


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


def the_archive_is_whole_and_under_230_mb(trial: Trial) -> None:
    assert ARCHIVE.stat().st_size < 230e6, ARCHIVE.stat().st_size
    assert trial.run("--version")[0].strip() == f"elbowroom {elbowroom.__version__}"
    for name in (
        "LICENSE.txt",
        "manual/install.md",
        "licences/PySide6*/LGPL-3.0.txt",
        "licences/pyproj*/LICENSE_proj",
        "licences/Qt-third-party/qtbase.txt",
    ):
        assert any(trial.folder.glob(name)), name
    inside = next(trial.folder.rglob("elbowroom_resources"))
    for source, copy in (
        (elbowroom_resources.ICON.parent, inside),
        (elbowroom_resources.manual(), inside / "manual"),
    ):
        wanted = [x.relative_to(source) for x in source.rglob("*.*") if ".py" not in x.suffix]
        missing = [x for x in wanted if not (copy / x).exists()]
        assert wanted and not missing, f"the archive lacks {missing}; is it out of date?"


def assert_nothing_was_compiled(trial: Trial, by: str) -> None:
    compiled = sorted(path.name for path in trial.kernels())
    assert not compiled, f"{by} compiled {compiled}; {_REHEARSE}"


def every_kernel_is_shipped_for_each_processor(trial: Trial) -> None:
    declared = {
        f"{path.stem}.{name}"
        for path in Path(elbowroom.__file__).parent.rglob("*.py")
        for name in _KERNEL.findall(path.read_text(encoding="utf-8"))
    }
    for target in targets():
        shipped = trial.folder.rglob(f"shipped/{target}/*")
        missed = declared - {path.name.partition("-")[0] for path in shipped}
        assert declared and not missed, f"{target} lacks {sorted(missed)}; {_REHEARSE}"
    said = trial.run("prepare")[1]
    assert "[0/" not in said and said.strip().endswith(usable_targets()[0]), said


def a_new_users_solves_compile_nothing_and_take_no_longer(trial: Trial) -> None:
    """The first round has an empty cache. Both search equally long, so any wait shows."""
    rounds = []
    for _ in range(2):
        rounds.append(sum(solve(trial, trial.example(name), *_BRIEFLY) for name in _EXAMPLES))
        assert_nothing_was_compiled(trial, "the examples")
    print(
        f"        {len(_EXAMPLES)} solves: {rounds[0]:.1f} s at first, and then {rounds[1]:.1f} s"
    )
    assert rounds[0] <= 1.5 * rounds[1], rounds


def the_oldest_processor_compiles_nothing_either(trial: Trial) -> None:
    oldest = list(targets())[-1]
    assert trial.run("prepare", ELBOWROOM_PROCESSOR=oldest)[1].strip().endswith(oldest)
    for name in _EXAMPLES[:3]:
        solve(trial, trial.example(name), *_BRIEFLY, ELBOWROOM_PROCESSOR=oldest)
    assert_nothing_was_compiled(trial, oldest)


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


def a_projected_geopackage_gives_waypoints(trial: Trial) -> None:
    """The British grid needs PROJ's database, for its projection and for its datum."""
    corners = [(-1.2, 52.3), (-1.195, 52.3), (-1.195, 52.303), (-1.2, 52.303)]
    to_grid = pyproj.Transformer.from_crs(4326, 27700, always_xy=True)
    field = shapely.Polygon([to_grid.transform(x, y) for x, y in corners])
    with closing(sqlite3.connect(trial.work / "pré.gpkg")) as store, store:
        store.executescript(_GEOPACKAGE)
        header = b"GP\0\1" + (27700).to_bytes(4, "little")
        store.execute("INSERT INTO fields VALUES (?)", [header + field.wkb])
    (trial.work / "field.toml").write_text(_FIELD, encoding="utf-8")
    output, _ = trial.run("solve", "field.toml", "--out", "runs.gpx", "--walk", "--json")
    points = ElementTree.parse(trial.work / "runs.gpx").findall("{*}wpt")
    one, other = ((float(x.attrib["lon"]), float(x.attrib["lat"])) for x in points)
    earth = pyproj.Geod(ellps="WGS84")
    for place in (one, other):
        assert min(earth.inv(*place, *corner)[2] for corner in corners) < 5, place
    apart = earth.inv(*one, *other)[2]
    assert math.isclose(json.loads(output)["value"], apart, rel_tol=0.005), output


def a_study_runs_in_worker_processes(trial: Trial) -> None:
    (trial.work / "study.toml").write_text(_STUDY, encoding="utf-8")
    output, _ = trial.run("study", "study.toml", "--workers", "2", "--json")
    assert list(json.loads(output)["cells"].values()) == [2], output


def a_first_run_in_the_window_compiles_nothing(trial: Trial) -> None:
    seconds = []
    with screen() as display:
        for program, command in ((CONSOLE, ["gui"]), (WINDOWED, [])):
            picture, start = trial.work / f"{program}.png", time.monotonic()
            options: list[str | Path] = [trial.example("reactor"), "--run", "--screenshot", picture]
            trial.run(*command, *options, program=program, status=0, **display)
            seconds.append(time.monotonic() - start)
            with Image.open(picture) as image:
                assert image.width >= 800 and image.getcolors(256) is None, "the window is blank"
    assert_nothing_was_compiled(trial, "the window, a report or a study")
    print(f"        Start, Run and close: {seconds[0]:.1f} s at first, and then {seconds[1]:.1f} s")
    assert seconds[0] <= 1.5 * seconds[1], seconds


def another_processor_compiles_once_even_after_a_move(trial: Trial) -> None:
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
    said = trial.run("prepare", program=CONSOLE, status=2, ELBOWROOM_CACHE=str(locked), **_OTHER)[1]
    assert "cannot be written" in said, said


def preparation_starts_and_ends_with_its_parent(trial: Trial) -> None:
    command: list[str | Path] = [executable(trial.folder, CONSOLE), "prepare", "--ends-with-input"]
    with trial.start(command, ELBOWROOM_CACHE=str(trial.home / "new cache"), **_OTHER) as child:
        assert child.stderr is not None and child.stderr.readline().startswith("[0/")
        child.communicate(timeout=60)  # Closes its input.
    assert child.returncode == 130, child.returncode


def another_processor_compiles_behind_the_window_until_it_dies(trial: Trial) -> None:
    cache = trial.home / "first start"
    with (
        screen() as display,
        trial.start(
            [trial.folder / WINDOWED], ELBOWROOM_CACHE=str(cache), **display, **_OTHER
        ) as window,
    ):
        try:
            wait_until(lambda: window.poll() is not None or any(cache.glob("kernels/*-*")))
            children = [pid for pid, parent in parents().items() if parent == window.pid]
            helpers = [pid for pid, parent in parents().items() if parent in children]
        finally:
            window.kill()
    assert len(children) == 1, children
    wait_until(lambda: parents().keys().isdisjoint(children + helpers))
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
    the_archive_is_whole_and_under_230_mb,
    a_new_users_solves_compile_nothing_and_take_no_longer,
    every_kernel_is_shipped_for_each_processor,
    the_oldest_processor_compiles_nothing_either,
    it_reads_and_writes_workbooks,
    a_projected_geopackage_gives_waypoints,
    a_study_runs_in_worker_processes,
    a_first_run_in_the_window_compiles_nothing,
    another_processor_compiles_once_even_after_a_move,
    a_damaged_cache_is_mended,
    it_works_with_a_cache_that_cannot_be_written,
    preparation_starts_and_ends_with_its_parent,
    sdp_is_refused_in_plain_words,
]
if sys.platform == "linux":
    CHECKS += [
        another_processor_compiles_behind_the_window_until_it_dies,
        the_desktop_entry_leads_to_the_program,
    ]

if __name__ == "__main__":
    with unpacked() as archive:
        sys.exit(run_checks("smoke", CHECKS, archive))
