"""Running a scenario: the functions that the commands and Python users share."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmtwin.engine.camera_feed import Frame, camera_feed
from swarmtwin.engine.stop_requests import StopRequests
from swarmtwin.engine.workers import worker_pool
from swarmtwin.foundations.compiled import stopwatch
from swarmtwin.foundations.errors import InputError, InputWarning
from swarmtwin.log.reader import Log, replayable, rows_where
from swarmtwin.log.replay_check import ReplayCheck, other_code
from swarmtwin.log.writer import new_log
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.checks import prepare
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scoring.results import Result
from swarmtwin.scoring.tally import Batch, Tally

Watcher = Callable[[float, Tally, Batch], None]  # told the simulated time after each batch

# Between batches the log is written, the watcher is told and Ctrl-C is heard. That costs a small swarm a fifth of its
# time unless the batches are long. The first are short, so that progress shows at once, and all are with a
# plug-in, which may be slow.
_SHORT_BATCH_S, _LONG_BATCH_S = 0.25, 1.0
_SMALL_SWARM = 16


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a run early. `result` covers what ran, and the log is valid."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


def check(scenario: Scenario, *, plugins: Plugins = ()) -> list[str]:
    """Read every file of a scenario and return its warnings. Raises `InputError` if it cannot run."""
    messages: list[str] = []
    prepare(scenario, plugins, messages.append)
    return messages


def run(
    scenario: Scenario, out: Path | str | None = None, *, workers: int = 1, plugins: Plugins = (), force: bool = False
) -> Result:
    """Run a scenario, and with `out` write its log there. `plugins` are classes that the scenario may name."""
    result = execute(prepare(scenario, plugins, warn), out, workers=workers, plugins=plugins, force=force)
    for message in result.warnings:
        warn(message)
    return result


def frames(
    source: Scenario | Log, uav: int = 0, camera: str | None = None, *, start_s: float = 0.0, plugins: Plugins = ()
) -> Iterator[Frame]:
    """One camera's frames with their ground truth, from a scenario or replayed from a log."""
    if not isinstance(source, Log):
        return camera_feed(prepare(source, plugins, warn), uav, camera, start_s)
    return camera_feed(replay_of(source, plugins), uav, camera, start_s, ReplayCheck(source, uav, warn))


def replay_of(log: Log, plugins: Plugins = ()) -> Blueprint:
    """The logged commands are flown again, so only the cameras are needed, and no estimator or behaviour."""
    for message in other_code(log, plugins):
        warn(message)
    unneeded = {"estimation.estimator": "none", "control.sensing": "cameras", "lidar": None, "uwb": None}
    scenario = replayable(log).changed(unneeded)
    # A log spells out every key of its version, and this one came with the crashes.
    ground_stops_motors = "on_collision" in log.scenario.settings.flight.model_fields_set
    commands = rows_where(log, "commands", lambda rows: np.ones(len(rows), bool))  # with today's columns
    return replace(prepare(scenario, plugins, commands=commands), ground_stops_motors=ground_stops_motors)


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def execute(
    blueprint: Blueprint,
    out: Path | str | None = None,
    *,
    workers: int = 1,
    plugins: Plugins = (),
    force: bool = False,
    watch: Watcher | None = None,
    graceful: bool = True,
) -> Result:
    """A `graceful` run answers Ctrl-C and SIGTERM by finishing its batch and its log.

    If a batch fails or is cut off, the log keeps the batches before it.
    """
    if workers < 1:
        raise InputError(f"A run cannot have {workers} workers. Use 1 or more.")
    duration_s = blueprint.settings.duration_s
    is_quick = len(blueprint.ids) <= _SMALL_SWARM and not blueprint.software.plugins
    tally, time_s, final = Tally(blueprint.settings), 0.0, False
    failure: BaseException | None = None
    stop = StopRequests(may_hang=bool(blueprint.software.plugins))
    with ExitStack() as stack:
        elapsed_s = stack.enter_context(stopwatch())
        if graceful:
            stack.enter_context(stop.listening())
        log = stack.enter_context(new_log(Path(out), force, blueprint)) if out else None
        simulations = stack.enter_context(worker_pool(blueprint, plugins, workers))
        if log:
            log.begin(blueprint, simulations.own)
        while not final:
            stopping = stop.asked
            batch_s = _LONG_BATCH_S if is_quick and time_s >= _LONG_BATCH_S else _SHORT_BATCH_S
            until_s = time_s if stopping else min(time_s + batch_s, duration_s)
            final = stopping or until_s == duration_s
            try:
                with stop.interruptible():
                    batch = simulations.advance(until_s, final)
            except (Exception, KeyboardInterrupt) as error:
                if not time_s:  # there is nothing to keep, and --force should spare the earlier log
                    raise
                failure = error
                break
            time_s = until_s
            tally.add(batch)
            if log:
                log.append(batch, time_s, elapsed_s())
            if watch:
                watch(time_s, tally, batch)
        wall_s, complete = elapsed_s(), time_s == duration_s
        if log:
            log.flush(time_s, wall_s, complete)
    result = tally.result(time_s, complete, wall_s, str(out) if out else None)
    if isinstance(failure, InputError) and out:
        raise InputError(f"{failure} The first {time_s:g} s are kept in {out}.") from failure.__cause__
    if failure and not (stop.asked and isinstance(failure, KeyboardInterrupt)):
        raise failure
    if stop.asked:
        raise Interrupted(result)
    return result
