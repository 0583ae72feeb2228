"""Each command imports only what it uses."""

import json
import subprocess
import sys

import elbowroom
from reference import size_and_cost

LOADED = """
import json, sys
from elbowroom_app.cli import main
try:
    assert main() == 0
except SystemExit:
    pass
print(json.dumps(list(sys.modules)))
"""


def loaded_by(*arguments):
    done = subprocess.run(
        [sys.executable, "-c", LOADED, *arguments], capture_output=True, check=True
    )
    return set(json.loads(done.stdout.splitlines()[-1]))


def test_help_needs_no_numpy():
    assert "numpy" not in loaded_by("solve", "--help")


def test_weights_on_a_grid_need_neither_the_other_searches_nor_the_compiler(tmp_path):
    elbowroom.save_problem(size_and_cost(11), tmp_path / "p.toml")
    command = ["solve", tmp_path / "p.toml", "--out", tmp_path / "runs.csv"]
    loaded_by(*command)  # It may have to compile.
    unused = {"elbowroom.exact", "elbowroom.studies", "matplotlib", "openpyxl"}
    unused |= {"scipy.optimize", "scipy.spatial", "numba.np.linalg"}
    assert unused & loaded_by(*command) == set()


def test_every_name_that_is_imported_on_demand_is_there():
    assert [name for name in elbowroom.__all__ if not hasattr(elbowroom, name)] == []
    assert set(elbowroom.__all__) <= set(dir(elbowroom)) and not hasattr(elbowroom, "slove")
