"""A run that the caller steps: commands in, neighbours out."""

import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from swarmtwin.engine.commands import COMMAND
from swarmtwin.engine.simulation import Simulation
from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.foundations.errors import InputError
from swarmtwin.log.writer import new_log
from swarmtwin.onboard.behaviour.protocols import Command
from swarmtwin.onboard.behaviour.registry import checked_command
from swarmtwin.onboard.plugins import Plugins, for_plugin
from swarmtwin.preparation.checks import prepare
from swarmtwin.running import warn
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scoring.results import Result
from swarmtwin.scoring.tally import Batch, Tally

_BEHAVIOUR = "stepped"  # what the log's scenario calls it


class Observation(NamedTuple):
    """What a behaviour would be given."""

    own: Records
    neighbours: Records


class SteppedRun:
    """The caller takes the place of the scenario's behaviour, for every UAV that is no leader.

    Use it in a `with` block. With `out` it writes a log, which replays like any other.
    """

    def __init__(
        self, scenario: Scenario, out: Path | str | None = None, *, plugins: Plugins = (), force: bool = False
    ) -> None:
        scenario = scenario.changed({"control.behaviour": _BEHAVIOUR})
        blueprint = prepare(scenario, plugins, warn, commands=np.zeros(0, COMMAND))
        self.followers = scenario.settings.followers
        self.shape = blueprint.shape
        self.step_s = 1 / scenario.settings.estimation.rate_hz
        self.time_s = 0.0
        self.collided: set[int] = set()  # the UAVs that hit something in the latest step
        self._settings, self._out, self._steps = scenario.settings, out, 0
        self._tally, self._started = Tally(scenario.settings), time.perf_counter()
        self._result: Result | None = None
        with ExitStack() as stack:
            self._log = stack.enter_context(new_log(Path(out), force)) if out else None
            self._simulation = stack.enter_context(Simulation(blueprint, range(len(blueprint.ids))))
            if self._log:
                self._log.begin(blueprint, self._simulation)
            self._open = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def done(self) -> bool:
        return self.time_s == self._settings.duration_s or self._result is not None

    @property
    def positions_m(self) -> FloatArray:
        """(UAVs, 3): the truth, for rewards and plots."""
        return self._simulation.scene.flight.poses["position"][1].copy()

    @property
    def misplacements_m(self) -> FloatArray:
        """(UAVs,): the true distance of each from its place, once the shape is shifted and turned to fit best."""
        return self._simulation.flight_judge.misplacements_m.copy()

    def observe(self) -> dict[int, Observation]:
        """Each follower's latest estimate."""
        navigators = {uav: self._simulation.observers[uav].navigator for uav in self.followers}
        return {
            uav: Observation(for_plugin(each.own)[0], for_plugin(each.neighbours))
            for uav, each in navigators.items()
            if each
        }

    def step(self, commands: Mapping[int, Any]) -> dict[int, Observation]:
        """Give followers a velocity and a turn rate each, and run for `step_s`. The others keep their last."""
        if self.done:
            raise InputError(f"The run ended at {self.time_s:g} s. Check `done`, or start another.")
        for uav, command in [(uav, self._checked(uav, command)) for uav, command in commands.items()]:
            self._simulation.commands.issue(uav, self.time_s, command)
        self._steps += 1
        self.time_s = min(round(self._steps * self.step_s, 9), self._settings.duration_s)
        hits = self._advance(final=False)["collisions"]
        self.collided = {*hits["uav"].tolist(), *hits["other"].tolist()} - {-1}
        return self.observe()

    def close(self) -> Result:
        """End the run, finish its log, and return its figures. It may be called again."""
        if self._result is None:
            with self._open:
                self._advance(final=True)
                wall_s, complete = time.perf_counter() - self._started, self.done
                if self._log:
                    self._log.flush(self.time_s, wall_s, complete)
                self._result = self._tally.result(self.time_s, complete, wall_s, str(self._out) if self._out else None)
        return self._result

    def _checked(self, uav: int, command: Any) -> Command:
        try:
            if uav not in self.followers:
                raise ValueError(f"only the followers {self.followers} take commands")
            return checked_command(command)
        except ValueError as error:
            raise InputError(f"UAV {uav} cannot be commanded at {self.time_s:.2f} s: {error}. Correct it.") from None

    def _advance(self, final: bool) -> Batch:
        batch = self._simulation.advance(self.time_s, final)
        self._tally.add(batch)
        if self._log:
            self._log.append(batch, self.time_s, time.perf_counter() - self._started)
        return batch
