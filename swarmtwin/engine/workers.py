"""One run's observers, split over processes. Each flies the whole swarm, so they tell each other only commands."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from swarmtwin.engine.simulation import OBSERVER_TABLES, Simulation
from swarmtwin.foundations.arrays import Records, joined
from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.interrupts import starting_workers
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.checks import prepare
from swarmtwin.preparation.plugin_copies import packed

_TIME_TO_END_S = 3.0


class WorkerPool:
    """A simulation in this process and its like in others, which together serve all observers."""

    def __init__(self, own: Simulation, pipes: list[Any]) -> None:
        self.own = own
        self._pipes = pipes

    def advance(self, until_s: float, final: bool = False) -> dict[str, Records]:
        """The same rows, in the same order, as one simulation of all observers gives."""
        with _minding_workers():
            for pipe in self._pipes:
                pipe.send((until_s, final))
        batch = self.own.advance(until_s, final)
        others = _receive(self._pipes)
        for table in OBSERVER_TABLES if others else ():
            column = "observer" if "observer" in batch[table].dtype.names else "uav"
            rows = joined((each[table] for each in (batch, *others)), batch[table].dtype)
            batch[table] = rows[np.argsort(rows[column], kind="stable")]
        return batch


@contextmanager
def _minding_workers() -> Iterator[None]:
    try:
        yield
    except (EOFError, ConnectionError):
        raise InputError(
            "A worker process ended early, for lack of memory or by a plug-in's crash. Use fewer --workers."
        ) from None


def _receive(pipes: list[Any]) -> list[Any]:
    with _minding_workers():
        messages = [pipe.recv() for pipe in pipes]
    for message in messages:
        if isinstance(message, Exception):
            raise message
    return messages


def _share_commands(pipes: list[Any], own: list[Any]) -> list[Any]:
    commands = list(chain(own, *_receive(pipes)))
    with _minding_workers():
        for pipe in pipes:
            pipe.send(commands)
    return commands


@contextmanager
def worker_pool(blueprint: Blueprint, plugins: Plugins, workers: int) -> Iterator[WorkerPool]:
    count = len(blueprint.ids)
    workers = min(workers, count)
    copies = packed(plugins if workers > 1 else ())
    processes, pipes = [], []
    try:
        for index in range(1, workers):
            # Unlike multiprocessing's own, these processes do not run the user's main script again.
            from loky.backend import get_context

            pipe, far_end = get_context("loky").Pipe()
            process = get_context("loky").Process(
                target=_serve, args=(far_end, range(index, count, workers), os.getpid()), daemon=True
            )
            with starting_workers():
                process.start()
                far_end.close()
                processes.append(process)
                pipes.append(pipe)
            pipe.send_bytes(pickle.dumps((blueprint.scenario, copies)))
        with Simulation(blueprint, range(0, count, workers), partial(_share_commands, pipes)) as own:
            yield WorkerPool(own, pipes)
    finally:
        for pipe in pipes:
            pipe.close()  # which ends the worker at its next message, unless a plug-in hangs
        deadline = time.monotonic() + _TIME_TO_END_S
        for process in processes:
            process.join(max(deadline - time.monotonic(), 0.01))
            if process.is_alive():
                os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
                process.join()


def end_with(parent: int) -> None:
    """Make this process end when its parent has, whatever it is doing."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _serve(pipe: Any, observers: range, parent: int) -> None:
    end_with(parent)
    # Signals to the whole process group are the lead's to handle.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)

    def exchange(own: list[Any]) -> list[Any]:
        pipe.send(own)
        return pipe.recv()

    with suppress(EOFError, ConnectionError):
        try:
            scenario, copies = pipe.recv()
            with Simulation(prepare(scenario, copies.unpacked()), observers, exchange) as simulation:
                while True:
                    batch = simulation.advance(*pipe.recv())
                    pipe.send({table: batch[table] for table in OBSERVER_TABLES})
        except (InputError, MemoryError) as error:
            pipe.send(error)
