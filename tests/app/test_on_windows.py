"""What Windows does otherwise, as far as it can be pretended elsewhere."""

import os
import subprocess
import sys
import tempfile
from types import SimpleNamespace

from elbowroom.files.fallback import save_elsewhere
from elbowroom_app import launch


def test_threads_wait_a_whole_millisecond(monkeypatch):
    intervals = []
    windows = SimpleNamespace(platform="win32", setswitchinterval=intervals.append)
    monkeypatch.setattr(launch, "sys", windows)
    launch.share_the_interpreter()
    assert int(intervals[0] * 1e6) // 1000 == 1  # CPython's own arithmetic.


def test_a_design_is_saved_past_a_folder_that_denies_writes(monkeypatch, tmp_path):
    """`os.access` calls such a folder writable, and tempfile then tries name upon name."""
    denied, spare, tries, real_open = tmp_path / "denied", tmp_path / "spare", [], os.open

    def deny(path, *others, **more):
        if str(path).startswith(str(denied)):
            tries.append(path)
            assert len(tries) == 1
            raise PermissionError(13, "Access is denied")
        return real_open(path, *others, **more)

    denied.mkdir()
    spare.mkdir()
    monkeypatch.setattr(os, "open", deny)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(tempfile, "gettempdir", lambda: str(spare))
    assert str(spare) in save_elsewhere("runs.csv", denied, lambda path: path.write_text("1"))
    assert [path.read_text() for path in spare.iterdir()] == ["1"]


PREPARE = """
import os, threading
from elbowroom_app.compiling import prepare

reading, read = threading.Event(), os.read


def watched(handle, size):
    watched.handle = handle
    reading.set()
    return read(handle, size)


def load_fortran():
    reading.wait()
    print("hangs" if os.path.sameopenfile(0, watched.handle) else "loads", flush=True)
    threading.Event().wait()


os.read, prepare._compile_all = watched, load_fortran
prepare.prepare(ends_with_input=True)
"""


def test_no_thread_reads_the_standard_input_that_a_library_may_ask_about(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    variables = os.environ | {"ELBOWROOM_CACHE": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", PREPARE], env=variables, **pipes) as child:
        assert child.stdout.readline().strip() == b"loads"
    assert child.returncode == 130
