"""Performing tasks in this process or on the local cores. Outcomes come in any order."""

import atexit
import gc
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait

import loky

from swarmtwin.foundations.interrupts import starting_workers
from swarmtwin.study.task import Outcome, Task, perform

Outcomes = Generator[Outcome, None, None]

DIED = "Its worker died each time it ran, perhaps for lack of memory. Use fewer workers or a smaller swarm."


def locally(tasks: Sequence[Task], workers: int | None) -> Outcomes:
    workers = min(workers or loky.cpu_count(), len(tasks))
    if workers <= 1:
        yield from map(perform, tasks)
        return
    waiting, suspects = deque(tasks), []
    while waiting:
        suspects += yield from _until_a_worker_dies(waiting, workers)
    # A dead worker takes the whole pool with it. Run alone, the innocent tasks can be told from the guilty.
    for task in suspects:
        if (yield from _until_a_worker_dies(deque([task]), 1)):
            yield task.failure(DIED)


def _until_a_worker_dies(waiting: deque[Task], workers: int) -> Generator[Outcome, None, list[Task]]:
    """Perform waiting tasks, and return those that were under way if the pool broke."""
    pool = loky.ProcessPoolExecutor(workers, initializer=_follow_parent, initargs=(os.getpid(),))
    running: dict[Future[Outcome], Task] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                with starting_workers():
                    running[pool.submit(perform, waiting[0])] = waiting[0]
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
    except BrokenExecutor:
        pass
    finally:
        pool.shutdown(kill_workers=bool(running))
    return list(running.values())


def _follow_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to the sweep, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    atexit.register(gc.freeze)  # or the sweep waits half a second while numba's objects are collected
