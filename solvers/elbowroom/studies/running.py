"""Running the cells that a study still lacks, and saving each as it ends."""

from __future__ import annotations

import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, closing

from elbowroom.disk import FilePath
from elbowroom.errors import refusal
from elbowroom.problem.faults import Faults
from elbowroom.studies.cells import Cell
from elbowroom.studies.outcome import Outcome, failure, run_cell
from elbowroom.studies.results import StudyResults
from elbowroom.studies.store import Store
from elbowroom.studies.study import Study

MAX_WORKERS = 1024
_MOST_SUBMITTED = 2048

Ended = Generator[tuple[Cell, Outcome], None, None]


def run_study(
    study: Study,
    folder: FilePath,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    on_progress: Callable[[StudyResults], object] | None = None,
    stop: threading.Event | None = None,
) -> StudyResults:
    """Solve the cells that `folder` has no outcome for, or a failed one, and save each there.

    Cells run on `executor`, or on `workers` new processes, or else one by one in this thread.
    `on_progress` is called in this thread at the start and after each cell. Setting `stop` ends
    the study; cells that it cuts short are not saved.

    Raises ProblemError if the folder or the executor is unusable, and OSError if saving fails.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> study = er.Study(line, methods=["auto", "psa"])
    >>> er.run_study(study, "results").pending
    []
    """
    faults = Faults()
    if workers is not None and faults.whole("workers", workers, 1, MAX_WORKERS):
        faults.unused("executor", executor, "with workers")
    faults.raise_if_any()
    store, stop = Store(folder), stop or threading.Event()
    store.prepare(study)
    results = StudyResults(study, folder)
    # Seed by seed, so that a study that is cut short has something of everything.
    order = {seed: k for k, seed in enumerate(study.seed_list)}
    waiting = sorted({x.key: x for x in results.pending}.values(), key=lambda x: order[x.seed])
    for cell in waiting:
        results.outcomes.pop(cell.key, None)
    tell = on_progress or (lambda _: None)
    tell(results)
    with ExitStack() as stack:
        if workers is not None:
            from elbowroom.studies.workers import Workers  # multiprocessing is slow to import.

            executor = stack.enter_context(Workers(workers))
        ended = _in_turn(waiting, stop) if executor is None else _on(executor, waiting, stop)
        for cell, outcome in stack.enter_context(closing(ended)):
            store.save(cell.key, outcome)
            results.outcomes[cell.key] = outcome
            tell(results)
    return results


def _in_turn(cells: Sequence[Cell], stop: threading.Event) -> Ended:
    for cell in cells:
        if not stop.is_set():
            outcome = run_cell(cell, stop)
        if stop.is_set():
            return
        yield cell, outcome


def _on(executor: Executor, cells: Sequence[Cell], stop: threading.Event) -> Ended:
    """`run_cell` raises nothing, so an error is a lost worker's. Its cell gets one more try."""
    waiting, tried_again = deque(cells), set[str]()
    running: dict[Future[Outcome], Cell] = {}
    ended: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    broken = ""
    try:
        while waiting or running:
            while waiting and len(running) < _MOST_SUBMITTED and not (stop.is_set() or broken):
                try:
                    future = executor.submit(run_cell, waiting[0])
                except Exception as error:
                    broken = failure(error).message
                else:
                    running[future] = waiting.popleft()
                    future.add_done_callback(ended.put)
                if not ended.empty():
                    break
            is_over = stop.is_set() or bool(broken)
            try:
                future = ended.get(timeout=0 if is_over else 0.1)
            except queue.Empty:
                if is_over:
                    break
                continue
            cell = running.pop(future)
            if future.cancelled():
                broken = broken or "it cancelled a cell"
            elif (lost := future.exception()) is None:
                yield cell, future.result()
            elif cell.key not in tried_again:
                tried_again.add(cell.key)
                waiting.appendleft(cell)
            elif not is_over:
                yield cell, failure(lost)
    finally:
        for future in running:
            future.cancel()
    if broken:
        cure = "The cells that ended are saved. Run the study again to go on."
        raise refusal("", f"the executor stopped working ({broken})", cure)
