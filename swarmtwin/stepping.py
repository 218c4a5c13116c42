"""A run that the caller steps: commands in, neighbours out."""

import math
import os
import weakref
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from swarmtwin.engine.beliefs import behaviour_setup
from swarmtwin.engine.commands import COMMAND
from swarmtwin.engine.listener import Listener, Observation
from swarmtwin.engine.simulation import Simulation
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import stopwatch
from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.geometry import headings_of
from swarmtwin.log.writer import new_log
from swarmtwin.onboard.behaviour.protocols import Command
from swarmtwin.onboard.behaviour.registry import checked_command
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.checks import prepare
from swarmtwin.preparation.software import software_of
from swarmtwin.running import warn
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scenario.onboard import STEPPED
from swarmtwin.scoring.results import Result
from swarmtwin.scoring.tally import Batch, Tally

_JUST_BEFORE_S = 1e-10  # so that rounding cannot start the world's next step before its commands are in


class SteppedRun:
    """The caller takes the place of the behaviour, for every UAV that is no leader or else for the given `followers`.

    Use it in a `with` block. With `out` it writes a log, which replays like any other. With `frames`, observations
    also have each camera's spots and tracks, or those and its images. `setups` has each follower's `BehaviourSetup`,
    with its `vehicle` and `rng`.
    """

    def __init__(
        self,
        scenario: Scenario,
        out: Path | str | None = None,
        *,
        plugins: Plugins = (),
        force: bool = False,
        followers: Iterable[int] | None = None,
        frames: Literal["tracks", "images"] | None = None,
    ) -> None:
        if frames not in (None, "tracks", "images"):
            raise InputError(f'frames={frames!r} is not known. Use "tracks", which has the spots too, or "images".')
        blueprint, self.followers = _blueprint_of(scenario, plugins, followers)
        self.settings, self.shape = blueprint.settings, blueprint.shape
        self.rigs = blueprint.rigs  # each UAV's cameras
        self.step_s = 1 / self.settings.estimation.rate_hz
        self.collided: set[int] = set()  # the UAVs that hit something in the latest step
        self._wanted: dict[int, Command] = dict.fromkeys(self.followers, ((0.0, 0.0, 0.0), 0.0))
        self._books = _Books(blueprint, out, force)
        self._simulation = simulation = self._books.simulation
        self._listeners = [Listener(uav, simulation, self.rigs[uav].names, frames) for uav in self.followers]
        self.setups = {
            uav: behaviour_setup(blueprint, uav, simulation.navigators[uav].vehicle) for uav in self.followers
        }
        weakref.finalize(self, self._books.close_if_abandoned)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def time_s(self) -> float:
        return self._books.time_s

    @property
    def wall_s(self) -> float:
        """Seconds since it began, without those spent compiling."""
        return self._books.elapsed_s()

    @property
    def done(self) -> bool:
        return self.time_s == self.settings.duration_s or self._books.result is not None

    @property
    def positions_m(self) -> FloatArray:
        """(UAVs, 3): the truth, for rewards and plots."""
        return self._simulation.scene.flight.poses["position"][1].copy()

    @property
    def attitudes(self) -> FloatArray:
        """(UAVs, 4): the true quaternions, as x, y, z, w."""
        return self._simulation.scene.flight.poses["attitude"][1].copy()

    @property
    def velocities_mps(self) -> FloatArray:
        """(UAVs, 3): the truth, along the world's axes."""
        flight = self._simulation.scene.flight
        return (flight.poses["position"][1] - flight.poses["position"][0]) / flight.step_s

    @property
    def turn_rates_rps(self) -> FloatArray:
        """(UAVs,): the truth, anticlockwise."""
        flight = self._simulation.scene.flight
        before, after = map(headings_of, flight.poses["attitude"])
        return ((after - before + np.pi) % (2 * np.pi) - np.pi) / flight.step_s

    @property
    def misplacements_m(self) -> FloatArray:
        """(UAVs,): the true distance of each from its place, once the shape is shifted and turned to fit best."""
        return self._simulation.flight_judge.misplacements_m.copy()

    def observe(self) -> dict[int, Observation]:
        """Each follower's latest estimate, and any frames of the latest step."""
        return {uav: listener.latest() for uav, listener in zip(self.followers, self._listeners, strict=True)}

    def step(self, commands: Mapping[int, Any]) -> dict[int, Observation]:
        """Give followers a velocity and a turn rate each, and run for `step_s`. The others keep their last."""
        self._require_running()
        given = {uav: self._checked(uav, command) for uav, command in commands.items()}
        self._wanted |= given
        # A command that is kept must pass the safety filter again, since the neighbours have moved.
        is_guarded = any(navigator.is_guarded for navigator in self._simulation.navigators.values())
        for uav, command in (self._wanted if is_guarded else given).items():
            navigator = self._simulation.navigators[uav]
            safe = navigator.made_safe(self.time_s, navigator.own, navigator.neighbours, command)
            self._simulation.commands.issue(uav, self.time_s, *safe)
        for listener in self._listeners:
            listener.forget()
        self._run_to(round((round(self.time_s / self.step_s) + 1) * self.step_s, 9))
        return self.observe()

    def advance(self) -> list[Observation]:
        """Run on, but never so far that an `answer` would be late, and return the new estimates in order of time.

        Answering each before the next call gives exactly the flight of a behaviour with the same law.
        """
        self._require_running()
        rate_hz = self.settings.flight.rate_hz
        stride = min(self._simulation.commands.steps_apart, math.ceil(self.step_s * rate_hz))
        self._run_to((round(self.time_s * rate_hz) + stride) / rate_hz, _JUST_BEFORE_S)
        estimates = [estimate for listener in self._listeners for estimate in listener.take_estimates()]
        return sorted(estimates, key=lambda estimate: estimate.time_s)

    def answer(self, estimate: Observation, command: Any) -> bool:
        """Command that follower, `control.latency_s` after the estimate. If that is past, then now, and say False."""
        if self._books.result is not None:
            raise InputError(f"The run was closed at {self.time_s:g} s, so it takes no answer. Start another.")
        checked = self._checked(estimate.uav, command)
        navigator = self._simulation.navigators[estimate.uav]
        safe = navigator.made_safe(estimate.time_s, *estimate.as_estimated, checked)
        return self._simulation.commands.issue_afterwards(estimate.uav, estimate.exposure_s[1], *safe)

    def close(self) -> Result:
        """End the run, finish its log, and return its figures. It may be called again."""
        return self._books.close()

    def _require_running(self) -> None:
        if self.done:
            raise InputError(f"The run ended at {self.time_s:g} s. Check `done`, or start another.")

    def _run_to(self, time_s: float, short_by_s: float = 0.0) -> None:
        if time_s >= self.settings.duration_s:
            time_s, short_by_s = self.settings.duration_s, 0.0
        hits = self._books.advance(time_s, short_by_s)["collisions"]
        self.collided = {*hits["uav"].tolist(), *hits["other"].tolist()} - {-1}

    def _checked(self, uav: int, command: Any) -> Command:
        try:
            if uav not in self.followers:
                raise ValueError(f"only the followers {self.followers} take commands")
            return checked_command(command)
        except ValueError as error:
            raise InputError(f"UAV {uav} cannot be commanded at {self.time_s:.2f} s: {error}. Correct it.") from None


def _blueprint_of(scenario: Scenario, plugins: Plugins, chosen: Iterable[int] | None) -> tuple[Blueprint, list[int]]:
    """With the followers that the caller commands. Any others keep the scenario's behaviour."""
    stepped = scenario.changed({"control.behaviour": STEPPED})
    everyone = stepped.settings.followers
    chosen = everyone if chosen is None else sorted(set(chosen))
    for uav in set(chosen).difference(everyone):
        raise InputError(f"UAV {uav} is no follower, so it cannot be commanded. Choose from: {everyone}.")
    blueprint = prepare(stepped, plugins, warn, commands=np.zeros(0, COMMAND))
    if others := [uav for uav in everyone if uav not in chosen]:
        if scenario.settings.control.behaviour in ("path", STEPPED):
            raise InputError(f"Nothing would fly the followers {others}. Set control.behaviour, or command them too.")
        # The whole swarm has the caller's prior and is scored as the caller's, whatever flies the others.
        own = software_of(scenario, plugins)
        software = blueprint.software._replace(behaviour=own.behaviour, options=own.options)
        blueprint = replace(blueprint, software=software)
    return blueprint, chosen


class _Books:
    """A simulation with its tally and log. It outlives a `SteppedRun` that nobody closed, and then closes them."""

    def __init__(self, blueprint: Blueprint, out: Path | str | None, force: bool) -> None:
        self.time_s = 0.0
        self.result: Result | None = None
        self._duration_s, self._out = blueprint.settings.duration_s, str(out) if out else None
        self._tally, self._process = Tally(blueprint.settings), os.getpid()
        with ExitStack() as stack:
            self.elapsed_s = stack.enter_context(stopwatch())
            self._log = stack.enter_context(new_log(Path(out), force, blueprint)) if out else None
            self.simulation = stack.enter_context(Simulation(blueprint, range(len(blueprint.ids))))
            if self._log:
                self._log.begin(blueprint, self.simulation)
            self._open = stack.pop_all()

    def advance(self, time_s: float, short_by_s: float = 0.0, final: bool = False) -> Batch:
        self.time_s = time_s
        batch = self.simulation.advance(time_s - short_by_s, final)
        self._tally.add(batch)
        if self._log:
            self._log.append(batch, time_s, self.elapsed_s())
        return batch

    def close(self) -> Result:
        if self.result is None:
            self._process = -1
            with self._open:
                self.advance(self.time_s, final=True)
                wall_s, complete = self.elapsed_s(), self.time_s == self._duration_s
                if self._log:
                    self._log.flush(self.time_s, wall_s, complete)
                self.result = self._tally.result(self.time_s, complete, wall_s, self._out)
        return self.result

    def close_if_abandoned(self) -> None:
        """Not if closing has failed before, nor in a forked copy, whose log is its parent's."""
        if self._process == os.getpid():
            self.close()
