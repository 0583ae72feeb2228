#!/usr/bin/env python3
"""Set Elbowroom up in a private environment beside this file, and start it.

python3 run.py              open the window
python3 run.py test [...]   run the tests, with no display; the rest goes to pytest
python3 run.py shifts [...] run them under five shifts of the seeds, and with generic kernels
python3 run.py lint         check formatting, types and imports
python3 run.py build        freeze the standalone program, and pack it in dist/
python3 run.py smoke        try that archive as a user would, away from this folder
python3 run.py installs     try the wheel, the git URL and the lowest versions of the libraries
python3 run.py ARGUMENTS    the same as: elbowroom ARGUMENTS
"""

from __future__ import annotations

import hashlib
import os
import platform
import runpy
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent
SOURCES = ("solvers", "app", "resources")
# The versions of Python for which numba and PySide6 are made.
OLDEST, NEWEST, NEWEST_ON_INTEL_MACS = (3, 11), (3, 15), (3, 13)
ENVIRONMENT = ROOT / ".venv"
# Apart from the other, because PyInstaller would sweep up whatever the tests need.
BUILD_ENVIRONMENT = ROOT / "build" / "environment"
_PYTHON = Path("Scripts/python.exe" if os.name == "nt" else "bin/python")
PYTHON = ENVIRONMENT / _PYTHON
PROGRAMS = PYTHON.parent
EXAMPLE = ROOT / "resources" / "elbowroom_resources" / "examples" / "reactor.toml"
ELBOWROOM = [str(PYTHON), "-m", "elbowroom_app"]
SHIFTS = (1, 2, 3, 4, 5)
# The modules of release/ that are commands, with the programs that each needs on Linux.
RELEASE_STEPS = {
    "build": {"objdump": "binutils"},
    "smoke": {"Xvfb": "xvfb"},
    "installs": {"git": "git"},
}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def call(command: list[str], folder: Path | None = None, **variables: str) -> int:
    """Run a program to its end. Ctrl-C is the program's to handle, and is passed on to it."""
    with subprocess.Popen(command, cwd=folder, env={**os.environ, **variables}) as process:

        def interrupt(number: int, frame: object) -> None:
            if not has_terminal():  # A terminal has already sent it to both of us.
                process.send_signal(number)

        previous = signal.signal(signal.SIGINT, interrupt)
        try:
            status = process.wait()
        finally:
            signal.signal(signal.SIGINT, previous)
    return status if status >= 0 else 128 - status


def has_terminal() -> bool:
    return os.name == "nt" or any(os.isatty(stream) for stream in range(3))


def quietly(command: list[str], **variables: str) -> bool:
    """Run a set-up step, with its output on standard error, where it cannot spoil --json."""
    try:
        return not subprocess.call(command, stdout=sys.stderr, env={**os.environ, **variables})
    except OSError:
        return False


def apt_install(packages: list[str]) -> bool:
    """Install system packages if this process may, and say whether it did."""
    if not (hasattr(os, "geteuid") and os.geteuid() == 0 and shutil.which("apt-get")):
        return False
    say(f"Installing system packages: {' '.join(packages)}")
    quietly(["apt-get", "update", "-qq"])
    command = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages]
    return quietly(command, DEBIAN_FRONTEND="noninteractive")


def make_environment(environment: Path) -> None:
    command = [sys.executable, "-m", "venv", "--clear", str(environment)]
    package = f"python3.{sys.version_info.minor}-venv"
    if not (quietly(command) or (apt_install([package]) and quietly(command))):
        sys.exit(
            f"Python could not make an environment in {environment}. The folder must be writable, "
            f"and Debian or Ubuntu needs:\n    sudo apt-get install {package}"
        )


def make_paths_relative(environment: Path) -> None:
    """Leave no name of the user's, such as Zoë, in the file that leads Python to this folder.

    pip writes that file in UTF-8, and Python before 3.12.4 reads it in the locale's encoding.
    """
    for pattern in ("lib/python*/site-packages", "Lib/site-packages"):
        for file in environment.glob(f"{pattern}/*elbowroom*.pth"):
            paths = [os.path.relpath(ROOT / source, file.parent) for source in SOURCES]
            file.write_text("\n".join(paths) + "\n", encoding="ascii")


def why_unsupported() -> str | None:
    """What pip would fail on, where it is known beforehand."""
    is_intel_mac = sys.platform == "darwin" and platform.machine() == "x86_64"
    newest = NEWEST_ON_INTEL_MACS if is_intel_mac else NEWEST
    if not OLDEST <= sys.version_info[:2] <= newest:
        return (
            f"Elbowroom needs Python 3.{OLDEST[1]} to 3.{newest[1]}"
            f"{' on an Intel Mac' if is_intel_mac else ''}, and this is {sys.version.split()[0]}."
        )
    if sys.maxsize < 2**32:
        return "Elbowroom needs a 64-bit Python, and this is a 32-bit one."
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "Elbowroom needs the usual Python, since Qt is not made for the free-threaded one."
    return None


def install(extra: str, environment: Path = ENVIRONMENT) -> None:
    """Install the project, and this extra of it, unless that has been done for these settings."""
    python = environment / _PYTHON
    settings = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    stamp = (
        environment / f"installed-{extra or 'plain'}-{hashlib.sha256(settings).hexdigest()[:16]}"
    )
    if stamp.exists() and python.exists():
        return
    say("Setting up Elbowroom. This happens once, and takes a minute or two.")
    if not (python.exists() and any(environment.glob("installed-*"))):
        make_environment(environment)
    target = f"{ROOT}[{extra}]" if extra else str(ROOT)
    if not quietly([str(python), "-m", "pip", "install", "--quiet", "--editable", target]):
        sys.exit(
            "The packages could not be installed, for the reason that pip gives above. Either the "
            f"network failed, or one of them is not made for Python {platform.python_version()} "
            f"on {sysconfig.get_platform()}: see docs/install.md."
        )
    make_paths_relative(environment)
    stamp.touch()
    (environment / stamp.name.replace(f"-{extra}-", "-plain-", 1)).touch()


def provide_qt_libraries(on_screen: bool) -> None:
    desktop = load_desktop()
    missing = desktop["missing_libraries"](on_screen)
    if missing:
        apt_install([*missing.values(), "fonts-dejavu-core"])
        missing = desktop["missing_libraries"](on_screen)
    if missing:
        sys.exit(desktop["install_advice"](missing))


def load_desktop() -> dict[str, Any]:
    return runpy.run_path(str(ROOT / "app" / "elbowroom_app" / "desktop.py"))


def test(arguments: list[str], **variables: str) -> int:
    install("test")
    provide_qt_libraries(on_screen=False)
    command = [str(PYTHON), "-m", "pytest", "-n", "auto", "--maxprocesses", "4", *arguments]
    return call(command, ROOT, QT_QPA_PLATFORM="offscreen", **variables)


def test_under_shifts(arguments: list[str]) -> int:
    """Show whether a test passes only by the luck of this processor's rounding."""
    trials: dict[str, tuple[int, dict[str, str]]] = {f"shift {k}": (k, {}) for k in SHIFTS}
    trials["generic kernels"] = (0, {"NUMBA_CPU_NAME": "generic"})
    statuses = {}
    for name, (shift, variables) in trials.items():
        say(f"Testing with {name}.")
        statuses[name] = test([f"--shift={shift}", *arguments], **variables)
        if statuses[name] > 1:  # pytest was interrupted, or could not start.
            break
    for name, status in statuses.items():
        say(f"{name}: {'FAILED' if status else 'passed'}")
    return max(statuses.values())


def lint() -> int:
    install("lint")
    checks = [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]]
    return max(call([str(PROGRAMS / tool), *options], ROOT) for tool, *options in checks)


def provide_programs(packages: dict[str, str]) -> None:
    """On Linux, see that these programs are there. Each comes with its Debian package."""
    if sys.platform != "linux":
        return
    missing = [package for program, package in packages.items() if not shutil.which(program)]
    if missing and not apt_install(missing):
        sys.exit(
            f"This needs more programs. On Debian:\n    sudo apt-get install {' '.join(missing)}"
        )


def release(step: str) -> int:
    install("build", BUILD_ENVIRONMENT)
    provide_programs(RELEASE_STEPS[step])
    provide_qt_libraries(on_screen=True)
    return call([str(BUILD_ENVIRONMENT / _PYTHON), "-m", f"release.{step}"], ROOT)


def solve_example() -> int:
    """Never overwrites: the CSV takes the first name that is free."""
    say("There is no display, so the window cannot open. Solving the example here instead.")
    out, count = Path(f"{EXAMPLE.stem}.csv").resolve(), 1
    while out.exists():
        count += 1
        out = out.with_name(f"{EXAMPLE.stem}-{count}.csv")
    return call([*ELBOWROOM, "solve", str(EXAMPLE), "--out", str(out)])


def main(arguments: list[str]) -> int:
    if why_unsupported():
        sys.exit(why_unsupported())
    if arguments[:1] == ["test"]:
        return test(arguments[1:])
    if arguments[:1] == ["shifts"]:
        return test_under_shifts(arguments[1:])
    if arguments == ["lint"]:
        return lint()
    if len(arguments) == 1 and arguments[0] in RELEASE_STEPS:
        return release(arguments[0])
    install("")
    desktop = load_desktop()
    if arguments[:1] in ([], ["gui"]) and desktop["has_display"]():
        provide_qt_libraries(on_screen=not desktop["is_offscreen"]())
    elif not arguments:
        return solve_example()
    return call([*ELBOWROOM, *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
