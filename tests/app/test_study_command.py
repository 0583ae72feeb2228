import csv
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import elbowroom as er
import loopback
from elbowroom_app.cli import main
from small_studies import LINE, budget_study, optimum

PATIENCE = 300  # Seconds. Kernels may have to be compiled first.


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def start():
    """Starts Python with these arguments, and ends it after the test."""
    with ExitStack() as stack:

        def started(*arguments, **how):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            process = subprocess.Popen([sys.executable, *arguments], **pipes, **how)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield started


def rows_in(folder):
    return list(csv.DictReader(Path(folder, "results.csv").read_text().splitlines()))


def test_a_study_is_run_and_written_and_a_second_run_only_reads(capsys):
    er.save_study(budget_study(), "line.toml")
    assert main(["study", "line.toml", "--workers", "1", "--designs"]) == 0
    assert f"{optimum(10):.7g}" in capsys.readouterr().out
    first = rows_in("line.results")
    design = er.load_design(LINE, f"line.results/designs/{first[2]['cell']}.csv")
    assert design.points.ravel().tolist() == [-1, 0, 1]
    assert Path("line.results/plots/curve-by-budget-of-money.svg").exists()

    assert main(["study", "line.results/study.toml", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["cells"] == {"done": 3}
    assert "3 of 3 cells are saved already" in printed.err
    assert rows_in("line.results") == first


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (9, -9)])
def test_an_interrupted_or_killed_study_keeps_its_cells_and_leaves_no_process(
    start, number, status
):
    endless = er.Problem([er.Factor("x", 0, 1), er.Factor("y", 0, 1)], runs=9, criterion="maxpro")
    cases = [{"name": "short"}, {"name": "long", "problem": endless, "time_limit": 10 * PATIENCE}]
    study = er.Study(LINE, cases=cases)
    er.save_study(study, "two.toml")
    command = "-m", "elbowroom_app", "study", "two.toml", "--workers", "1"
    process = start(*command, stderr=subprocess.PIPE, start_new_session=True)
    while not list(Path().glob("two.results/cells/*.json")):
        assert process.poll() is None
        time.sleep(0.02)
    # Ctrl-C reaches the workers too, and a kill does not.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    _, errors = process.communicate(timeout=PATIENCE)  # Any worker holds these pipes open.
    assert (process.returncode, errors) == (status, "")
    rows = er.StudyResults(study, "two.results").rows()
    assert [row["value"] for row in rows] == [pytest.approx(optimum(20)), None]
    assert Path("two.results/results.csv").exists() == (number == signal.SIGINT)


def test_a_dask_cluster_that_loses_a_worker_on_the_way(start):
    pytest.importorskip("dask")
    budgets = [4, 8, 12, 16, 20, 24]
    er.save_study(budget_study(budgets), "line.toml")
    scheduler = start(loopback.__file__, "scheduler")
    doomed, healthy = (start(loopback.__file__, "worker", cells) for cells in ("2", "99"))
    address = scheduler.stdout.readline().strip()
    assert address.startswith("tcp://127.0.0.1:")
    client = start(loopback.__file__, "elbowroom", "study", "line.toml", "--scheduler", address)
    print(address, file=doomed.stdin, flush=True)
    assert doomed.wait(PATIENCE) == loopback.DIED
    print(address, file=healthy.stdin, flush=True)
    assert client.wait(PATIENCE) == 0
    values = [float(row["value"]) for row in rows_in("line.results")]
    assert values == pytest.approx([optimum(budget) for budget in budgets])


def test_failed_cells_end_with_status_3_after_the_table_is_written(capsys, monkeypatch):
    from elbowroom.studies.workers import WorkerLost, Workers

    def crash(*_):
        raise WorkerLost("out of memory")

    monkeypatch.setattr(Workers, "_call", crash)
    er.save_study(budget_study(), "line.toml")
    assert main(["study", "line.toml"]) == 3
    assert "3 of the cells failed" in capsys.readouterr().err
    assert {row["message"] for row in rows_in("line.results")} == {"WorkerLost: out of memory"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "no study is named"),
        (["iii-4-7-1-quik"], 'Did you mean "iii-4-7-1-quick"?'),
        (["gone.toml"], "gone.toml: it cannot be read"),
        (["line.toml", "--out", "line.toml"], "it is a file"),
        (["line.toml", "--out", "."], "it holds other files"),
        (["line.toml", "--out", "line.toml/in"], "it cannot be written"),
        (["line.toml", "--workers", "0"], "workers: it cannot be 0"),
        (["line.toml", "--scheduler", ""], "its address is empty"),
        (["line.toml", "--scheduler", "tcp://127.0.0.1:1"], "its extra [dask]"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(capsys, monkeypatch, arguments, words):
    monkeypatch.setitem(sys.modules, "distributed", None)  # As if it were not installed.
    er.save_study(budget_study(), "line.toml")
    assert main(["study", *arguments]) == 2
    assert words in capsys.readouterr().err
    assert os.listdir() == ["line.toml"]
