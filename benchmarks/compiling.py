"""How long each kind of search takes to compile, each in a process with an empty cache."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from unittest.mock import patch

from elbowroom.compiler.compiled import compile_timer
from elbowroom_app.compiling.rehearsals import REHEARSALS


def measure(number: int) -> None:
    start, worked = time.perf_counter(), compile_timer.working_time()
    with patch("elbowroom.diagnose"):  # A rehearsal goes on to this, which is no part of a search.
        REHEARSALS[number].run()
    seconds = time.perf_counter() - start - (compile_timer.working_time() - worked)
    print(f"{REHEARSALS[number].subject:64}{seconds:5.1f} s", flush=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(int(sys.argv[1]))
    else:
        for k in range(len(REHEARSALS)):
            with tempfile.TemporaryDirectory() as cache:
                variables = os.environ | {"ELBOWROOM_CACHE": cache}
                subprocess.run([sys.executable, __file__, str(k)], env=variables, check=True)
