"""Nothing here imports elbowroom at the top, because a shift must be in place before that."""

import importlib
import os
import sys
import threading
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


def pytest_addoption(parser):
    parser.addoption(
        "--shift",
        type=int,
        default=0,
        metavar="K",
        help="use other seeds, and disturb the last bits of the optimisers' starts (0: do not)",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    config.addinivalue_line("markers", "passes_ceiling: a design is expected to pass its ceiling")
    shift = config.getoption("shift")
    settings.register_profile("seeded", derandomize=not shift, deadline=None, database=None)
    settings.load_profile("seeded")
    if shift:
        config.option.hypothesis_seed = shift
        sys.path.insert(0, str(Path(__file__).parent / "shifting"))
        importlib.import_module("shifts").start(shift)


@pytest.fixture(autouse=True)
def passed_ceilings(request, monkeypatch):
    """A design that passes its ceiling shows a false bound, which users see only as a notice.

    It fails the test, unless that has the mark `passes_ceiling`. So does passing a proved ceiling,
    which the product drops with no notice if it has another.
    """
    from elbowroom.bounds.ceilings import ROUNDING, Ceilings
    from elbowroom.job import Job

    passed, note, best = [], Job.note, Ceilings.best

    def watched_note(job, notice):
        if "better than the search for a bound thought possible" in notice:
            passed.append(notice)
        note(job, notice)

    def watched_best(ceilings, value=0.0):
        if ceilings.proved is not None and value > ceilings.proved.value * (1 + ROUNDING):
            passed.append(f"A design of value {value} passed {ceilings.proved}.")
        return best(ceilings, value)

    monkeypatch.setattr(Job, "note", watched_note)
    monkeypatch.setattr(Ceilings, "best", watched_best)
    yield
    if request.node.get_closest_marker("passes_ceiling"):
        assert passed, "no design passed its ceiling"
    else:
        assert not passed, passed[0]


@pytest.fixture(autouse=True)
def work(monkeypatch):
    """Searches do a tenth of their usual work, unless a test calls this with another share.

    Unlike a time limit, this gives the same design on every machine.
    """
    from elbowroom.job import Job

    def set_share(share):
        monkeypatch.setattr(Job, "work", share)

    set_share(0.1)
    return set_share


@pytest.fixture(autouse=True)
def no_thread_is_left_behind():
    yield
    assert [t.name for t in threading.enumerate() if t.name.startswith("elbowroom")] == []


@pytest.fixture(autouse=True)
def home(monkeypatch, tmp_path_factory):
    """No test reads or leaves the user's own preferences or autosaves."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("ELBOWROOM_HOME", str(folder))
    return folder
