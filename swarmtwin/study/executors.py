"""Performing tasks in this process or on the local cores. Outcomes come in any order."""

import atexit
import gc
import os
import signal
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing
from typing import Any

import loky

from swarmtwin.engine.workers import end_with
from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.interrupts import starting_workers
from swarmtwin.study.task import Outcome, Task, perform

Outcomes = Generator[Outcome, None, None]

DIED = "Its worker died each time it ran, perhaps for lack of memory. Use fewer workers or a smaller swarm."


def require_one_executor(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("Give --workers 1 or more, or --scheduler, whose cluster has its own workers.")


def locally(tasks: Sequence[Task], workers: int | None) -> Outcomes:
    with closing(LocalWorkers(min(workers or loky.cpu_count(), len(tasks)))) as local:
        yield from local.outcomes(tasks)


class LocalWorkers:
    """Processes that stay for round after round of tasks, since each takes seconds to start. One means this process.

    A task is whatever `work` takes, by default a `Task`. It must have its method `failure`.
    """

    def __init__(self, count: int | None, work: Callable[[Any], Outcome] | None = None) -> None:
        self._perform = work or perform
        self._count = loky.cpu_count() if count is None else count
        self._pool: loky.ProcessPoolExecutor | None = None

    def outcomes(self, tasks: Sequence[Any]) -> Outcomes:
        if self._count <= 1:
            yield from map(self._perform, tasks)
            return
        waiting, suspects = deque(tasks), []
        while waiting:
            suspects += yield from self._until_a_worker_dies(waiting)
        # A dead worker takes the whole pool with it. Run alone, the innocent tasks can be told from the guilty.
        for task in suspects:
            with closing(LocalWorkers(1, self._perform)) as alone:
                if (yield from alone._until_a_worker_dies(deque([task]))):
                    yield task.failure(DIED)

    def close(self, kill: bool = False) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=kill)
        self._pool = None

    def _until_a_worker_dies(self, waiting: deque[Task]) -> Generator[Outcome, None, list[Task]]:
        """Perform waiting tasks, and return those that were under way if the pool broke."""
        # loky renews a worker that a large run has left larger. That loses nothing, though it speaks of a leak.
        warnings.filterwarnings("ignore", "A worker was restarted", UserWarning, "loky")
        pool = self._pool = self._pool or loky.ProcessPoolExecutor(
            self._count, initializer=_follow_parent, initargs=(os.getpid(),)
        )
        running: dict[Future[Outcome], Task] = {}
        try:
            while waiting or running:
                while waiting and len(running) < self._count:
                    with starting_workers():
                        running[pool.submit(self._perform, waiting[0])] = waiting[0]
                    waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
        except BrokenExecutor:
            pass
        finally:
            if waiting or running:
                self.close(kill=bool(running))
        return list(running.values())


def _follow_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to the sweep, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with(parent)
    atexit.register(gc.freeze)  # or the sweep waits half a second while numba's objects are collected
