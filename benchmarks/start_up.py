"""How long whole commands take, beside ``import numpy``. Medians of seven, taken in turns."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial

from common import timed
from elbowroom_resources import FIRST_EXAMPLE

ELBOWROOM = [sys.executable, "-m", "elbowroom_app"]
PROBLEM = str(FIRST_EXAMPLE.with_stem("thesis-size-and-cost"))
COMMANDS = {
    "import numpy": [sys.executable, "-c", "import numpy"],
    "--help": [*ELBOWROOM, "--help"],
    "solve": [*ELBOWROOM, "solve", PROBLEM, "--method", "auto", "--out", "runs.csv"],
}

if __name__ == "__main__":
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed Elbowroom has its bytecode.
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, capture_output=True, check=True)
        rounds = [[timed(partial(run, x))[0] for x in COMMANDS.values()] for _ in range(8)]
    for name, seconds in zip(COMMANDS, zip(*rounds[1:], strict=True), strict=True):
        print(f"{name:16}{statistics.median(seconds):6.2f} s")
