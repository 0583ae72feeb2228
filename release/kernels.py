"""Compiles the kernels that the archive ships, for each kind of processor."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from pathlib import Path

from elbowroom.compiler.processors import targets, usable_targets
from release.layout import WORK

FOLDER = WORK / "kernels"


def compile_kernels() -> None:
    """One process for each target. Each runs its kernels, so this computer must be able to."""
    if unusable := [name for name in targets() if name not in usable_targets()]:
        sys.exit(f"The archive ships kernels for {unusable[0]}, which this computer cannot run.")
    shutil.rmtree(FOLDER, ignore_errors=True)
    children = []
    for name in targets():
        variables = {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": ""}
        variables["ELBOWROOM_CACHE"] = str(FOLDER / name)
        command = [sys.executable, "-m", "elbowroom_app", "prepare", "--helper"]
        children.append(subprocess.Popen(command, env=os.environ | variables))
    if any([child.wait() for child in children]):
        sys.exit("The kernels could not be compiled, for the reason above.")


def folders() -> dict[str, Path]:
    return {name: FOLDER / name / "kernels" for name in targets()}
