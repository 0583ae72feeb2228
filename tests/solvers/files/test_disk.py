import os
import subprocess
import sys
import tracemalloc

import pytest

from elbowroom import ProblemError
from elbowroom.disk import read_bytes, write_atomically

HALTED_SAVE = """
import os, sys
from elbowroom.disk import write_atomically

step = getattr(os, sys.argv[2])


def halted(*arguments):
    print("halted", flush=True)
    input()
    step(*arguments)


setattr(os, sys.argv[2], halted)
write_atomically(sys.argv[1], "theirs")
"""


def halted_save(path, step="fsync"):
    """Another process, which waits for a line of input before this step of its save."""
    command = [sys.executable, "-c", HALTED_SAVE, path, step]
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert child.stdout.readline() == "halted\n"
    return child


def make_old(folder):
    for path in folder.iterdir():
        os.utime(path, (1e9, 1e9))


def test_the_draft_of_a_killed_save_is_cleared_once_it_is_old_and_nothing_else_is(tmp_path):
    with halted_save(tmp_path / "plan") as child:
        child.kill()
    (draft,) = tmp_path.iterdir()
    os.utime(draft, (4e9, 4e9))
    write_atomically(tmp_path / "other", "ours")
    assert draft.exists()  # On a drive that does not share locks, it could still be in use.

    others = [".0123456789ab.tmp", ".elbowroom-notes.tmp", f"{draft.name}.bak", draft.name[1:]]
    for name in others:
        (tmp_path / name).write_text("not a draft")
    make_old(tmp_path)
    write_atomically(tmp_path / "other", "ours")
    assert set(os.listdir(tmp_path)) == {"other", *others}


@pytest.mark.parametrize("step", ["fsync"] if os.name == "nt" else ["fsync", "replace"])
def test_the_draft_of_a_live_save_is_spared_however_old(tmp_path, step):
    with halted_save(tmp_path / "plan", step) as child:
        make_old(tmp_path)
        write_atomically(tmp_path / "other", "ours")
        child.communicate("\n")
    assert child.returncode == 0 and (tmp_path / "plan").read_text() == "theirs"


def test_a_large_folder_is_not_listed_at_every_save(tmp_path, monkeypatch):
    for k in range(1000):
        (tmp_path / str(k)).touch()
    listed, listdir = [], os.listdir
    monkeypatch.setattr(os, "listdir", lambda folder: listed.append(folder) or listdir(folder))
    for name in "abc":
        write_atomically(tmp_path / name, "")
    assert len(listed) == 1


def test_reading_takes_memory_by_the_file_and_not_by_its_limit(tmp_path):
    (tmp_path / "small").write_bytes(b"abc")
    tracemalloc.start()
    try:
        data = read_bytes(tmp_path / "small", 2 << 30)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert data == b"abc" and peak < 10e6


def test_a_file_may_reach_its_limit_and_not_pass_it(tmp_path):
    data = bytes(range(256)) * 4096 * 3
    (tmp_path / "full").write_bytes(data)
    assert read_bytes(tmp_path / "full", 3 << 20) == data
    (tmp_path / "over").write_bytes(data + b"!")
    with pytest.raises(ProblemError, match="larger than 3 MB"):
        read_bytes(tmp_path / "over", 3 << 20)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such device")
def test_the_limit_holds_for_a_stream_that_states_no_size():
    with pytest.raises(ProblemError, match="larger than 3 MB"):
        read_bytes("/dev/zero", 3 << 20)
