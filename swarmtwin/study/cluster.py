"""Performing tasks on a Dask cluster, which itself moves a dead worker's tasks to another."""

import logging
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

from swarmtwin.files.source import Source
from swarmtwin.foundations.errors import InputError, import_extra
from swarmtwin.running import warn
from swarmtwin.study.executors import DIED, Outcomes
from swarmtwin.study.task import Outcome, Task, perform

_CONNECT_TIMEOUT_S = 10
_PATIENCE_S = 3.0  # without an outcome for this long, the scheduler is asked about its workers


def on_cluster(tasks: Sequence[Task], scheduler: str) -> Outcomes:
    distributed = import_extra("distributed", "cluster", "--scheduler")
    for name in ("distributed", "distributed.client", "tornado.application"):  # they log tracebacks of a lost scheduler
        logging.getLogger(name).disabled = True
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler` and use its address."
        ) from None
    lost = InputError(
        f"The Dask scheduler at {scheduler} was lost. The finished runs are saved; start it and run this again."
    )
    with client:
        try:
            futures = _submit(client, tasks)
            for future in _finishing(client, distributed.as_completed(futures, loop=client.loop), scheduler):
                try:
                    yield future.result()
                except distributed.KilledWorker:
                    yield futures[future].failure(DIED)
                except Exception as error:
                    if future.status != "error":
                        raise lost from None
                    yield futures[future].failure(
                        f"The cluster could not run it ({error}). Check that its workers have swarmtwin."
                    )
        except (OSError, CancelledError):
            raise lost from None


def _submit(client: Any, tasks: Sequence[Task]) -> dict[Any, Task]:
    """Each file goes to the scheduler once, as a task of its own that can be run again if its worker dies."""
    sources = {source for task in tasks for source in task.scenario.files.values()}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # that a large file makes a large graph
        sent = {source: client.submit(Source, source.name, source.data, pure=False) for source in sources}
    futures = {}
    for index, task in enumerate(tasks):
        bare, files = replace(task, scenario=replace(task.scenario, files={})), task.scenario.files
        contents = [sent[source] for source in files.values()]
        futures[client.submit(_perform_with, bare, list(files), *contents, pure=False, priority=-index)] = task
    return futures


def _perform_with(task: Task, names: list[str], *sources: Source) -> Outcome:
    return perform(replace(task, scenario=replace(task.scenario, files=dict(zip(names, sources, strict=True)))))


def _finishing(client: Any, completed: Any, scheduler: str) -> Iterator[Any]:
    asked_at, had_workers = time.monotonic(), True
    while not completed.is_empty():
        if completed.has_ready():
            yield next(completed)
        elif client.status != "running":
            raise ConnectionError
        elif time.monotonic() - asked_at < _PATIENCE_S:
            time.sleep(0.02)
        else:
            asked_at, has_workers = time.monotonic(), bool(client.nthreads())
            if had_workers and not has_workers:
                warn(f"The scheduler has no workers, so the runs wait. Start some with: dask worker {scheduler}")
            had_workers = has_workers
