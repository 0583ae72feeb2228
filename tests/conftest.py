import os
import threading

import pytest
from hypothesis import settings

from elbowroom.bounds import duality
from elbowroom.exact.search import multistart

BOUND_WORK = duality.UNTIMED_WORK

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def work(monkeypatch):
    """Searches do a tenth of their usual work, unless a test calls this with another share.

    Unlike a time limit, this gives the same design on every machine.
    """

    def set_share(share):
        monkeypatch.setattr(multistart, "UNTIMED_WORK", share)
        monkeypatch.setattr(duality, "UNTIMED_WORK", share * BOUND_WORK)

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
