"""The suite's own guards: the option --shift, and the watch on ceilings that a design passes."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

TESTS = Path(__file__).parent
START = np.linspace(0.1, 0.9, 40)

PROBE = """
import json, subprocess, sys
from pathlib import Path
import numpy as np
from hypothesis import given, settings, strategies
from scipy.stats import qmc
from elbowroom.bounds.symmetry.margins import minimise
from elbowroom.exact.search.polish import new_descent
from elbowroom.job import Job

AT_IMPORT = np.random.default_rng(0).random()

def first_point(optimise):
    points = []
    optimise(lambda x: (points.append(x.tolist()) or x @ x, 2 * x))
    return points[0]

def test_probe():
    start, examples = np.linspace(0.1, 0.9, 40), []

    @settings(max_examples=5)
    @given(strategies.integers(0, 10**9))
    def draw(number):
        examples.append(number)

    draw()
    child = "import numpy as np; print(np.random.default_rng(0).random())"
    with Job(7) as job:
        draws = {
            "job": job.rng(0, 1).random(),
            "fixed": AT_IMPORT,
            "child": float(subprocess.check_output([sys.executable, "-c", child])),
            "sobol": qmc.Sobol(2, seed=0).random(2).tolist(),
            "hypothesis": examples,
        }
    starts = {
        "bounds": first_point(lambda f: list(minimise(f, start, 1, 0))),
        "polish": new_descent(start[None], np.zeros((1, 40)), np.ones((1, 40))).flat[0].tolist(),
    }
    Path("seen.json").write_text(json.dumps([draws, starts]))
"""

FALSE_CEILINGS = """
import numpy as np, pytest
from elbowroom import Factor, Model, Problem
from elbowroom.bounds.ceilings import Ceilings
from elbowroom.solving.finishing import checked_result
from elbowroom.job import Ceiling, Job, Snapshot

def finish_under(ceiling):
    problem = Problem([Factor("x", 0, 1)], runs=2, model=Model("linear"))
    last = Snapshot(points=np.array([[0.0], [1.0]]), ceiling=Ceiling(ceiling, "guessed", False))
    with Job() as job:
        checked_result(problem, job, last, "auto", "finished")  # Its D is 1.

def test_true():
    finish_under(2)

def test_unexpected():
    finish_under(0.5)

@pytest.mark.passes_ceiling
def test_expected():
    finish_under(0.5)

@pytest.mark.passes_ceiling
def test_expected_in_vain():
    finish_under(2)

def test_dropped_with_no_notice():
    ceilings = Ceilings()
    ceilings.offer(Ceiling(0.5, "wrongly proved", True))
    ceilings.best(1.0)
"""


@pytest.fixture
def run_tests(tmp_path):
    """Runs this source under the suite's conftest.py, free of any shift that is on now."""
    shutil.copy(TESTS / "conftest.py", tmp_path)
    shutil.copytree(TESTS / "shifting", tmp_path / "shifting")
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    kept = os.pathsep.join(path for path in paths if Path(path).name != "shifting")

    def run(source, *options):
        (tmp_path / "test_it.py").write_text(source)
        return subprocess.run(
            [sys.executable, "-m", "pytest", "-p", "no:pytest-qt", "-rE", *options],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": kept},
            capture_output=True,
            text=True,
        )

    return run


def test_a_shift_changes_every_seed_and_the_last_bits_of_every_start(run_tests, tmp_path):
    def seen(*options):
        done = run_tests(PROBE, *options)
        assert done.returncode == 0, done.stdout
        return json.loads((tmp_path / "seen.json").read_text())

    (plain, plain_starts), (second, second_starts) = seen(), seen("--shift=2")
    draws, starts = seen("--shift=1")
    assert seen("--shift=1", "-n1") == [draws, starts]  # In a worker, as run.py has it.
    assert plain["fixed"] == np.random.Generator(np.random.PCG64(0)).random()
    assert draws["child"] == draws["fixed"]
    for source in plain:
        assert plain[source] != draws[source] != second[source] != plain[source], source
    for optimiser, start in starts.items():
        assert plain_starts[optimiser] == START.tolist() != start != second_starts[optimiser]
        assert (np.abs(start - START) <= 4 * np.spacing(START)).all()


def test_a_design_that_passes_its_ceiling_fails_a_test_that_does_not_expect_it(run_tests):
    lines = run_tests(FALSE_CEILINGS).stdout.splitlines()
    failed = {line.split()[1].partition("::")[2] for line in lines if line.startswith("ERROR ")}
    assert failed == {"test_unexpected", "test_expected_in_vain", "test_dropped_with_no_notice"}
