"""The script of both frozen executables. The name of the executable chooses what it does."""

import multiprocessing
import os
import sys
from pathlib import Path


def give_children_the_users_environment() -> None:
    """A browser that is started with our library path would load our libraries, and could crash."""
    if sys.platform == "linux":
        os.environ.pop("LD_LIBRARY_PATH", None)
        if "LD_LIBRARY_PATH_ORIG" in os.environ:
            os.environ["LD_LIBRARY_PATH"] = os.environ.pop("LD_LIBRARY_PATH_ORIG")
        os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"  # Our own children set the path anew.


if __name__ == "__main__":
    give_children_the_users_environment()
    multiprocessing.freeze_support()

    from elbowroom_app import cli, windowed

    sys.exit(windowed.main() if Path(sys.executable).stem.endswith("-gui") else cli.main())
