"""Commands on their way from the behaviours to the flight.

A command takes effect a latency after it is given. So processes that serve different UAVs can run apart for that
long, and then need to tell each other only their commands.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from swarmtwin.engine.instruments import Instruments, turn_rate_error, velocity_error
from swarmtwin.engine.scene import Scene
from swarmtwin.foundations.arrays import Records, layout
from swarmtwin.foundations.compiled import direct
from swarmtwin.foundations.geometry import Vector, store, subtract, vector
from swarmtwin.onboard.behaviour.protocols import Command
from swarmtwin.physical.world.autopilot import Setpoints
from swarmtwin.scenario.schema import Settings

# As it was given and limited. It takes effect at the start of the world's step number `step`.
# `safety_mps` is by how much a safety filter changed its velocity, or -1 if it passed through none.
COMMAND = layout(time_s="f8", uav="i4", step="i4", velocity_mps=("f8", 3), turn_rate_rps="f8", safety_mps="f4")
CommandRow = tuple[float, int, int, Vector, float, float]
Exchange = Callable[[list[CommandRow]], list[CommandRow]]  # from this process's new commands to those of all

_ROUNDING = 1e-6  # of a step


class CommandQueue:
    def __init__(self, settings: Settings, scene: Scene, exchange: Exchange) -> None:
        self._control = settings.control
        self._rate_hz = settings.flight.rate_hz
        self._scene = scene
        self._exchange = exchange
        self.steps_apart = max(1, math.floor(settings.control.latency_s * self._rate_hz + _ROUNDING / 2))
        self._unshared: list[CommandRow] = []
        self._unlogged: list[CommandRow] = []
        self._due: defaultdict[int, list[CommandRow]] = defaultdict(list)

    def issue(self, uav: int, time_s: float, command: Command, safety_mps: float) -> None:
        self._unshared.append(self._row(uav, time_s, command, safety_mps))
        self._unlogged.append(self._unshared[-1])

    def issue_afterwards(self, uav: int, time_s: float, command: Command, safety_mps: float) -> bool:
        """Queue a command dated in the past. If it is too late, apply it at the next step and return False."""
        _, _, due, velocity, turn_rate, _ = self._row(uav, time_s, command, safety_mps)
        step = max(due, self._scene.flight.steps)
        self._unlogged.append((time_s, uav, step, velocity, turn_rate, safety_mps))
        self.schedule(self._unlogged[-1:])
        return step == due

    def _row(self, uav: int, time_s: float, command: Command, safety_mps: float) -> CommandRow:
        control, (velocity, turn_rate) = self._control, command
        if (speed := math.hypot(*velocity)) > control.max_speed_mps:
            velocity = tuple(part / speed * control.max_speed_mps for part in velocity)
        turn_rate = min(max(turn_rate, -control.max_turn_rate_rps), control.max_turn_rate_rps)
        soonest = math.floor(time_s * self._rate_hz + _ROUNDING) + 1
        step = max(math.ceil((time_s + control.latency_s) * self._rate_hz - _ROUNDING), soonest)
        return time_s, uav, step, velocity, turn_rate, safety_mps

    def schedule(self, rows: Iterable[CommandRow]) -> None:
        for row in rows:
            self._due[row[2]].append(row)

    def deliver(self) -> None:
        """Hand the flight the commands that take effect with its next step."""
        flight = self._scene.flight
        if flight.steps % self.steps_apart == 0:
            self.schedule(self._exchange(self._unshared))
            self._unshared = []
        if rows := self._due.pop(flight.steps, None):
            _set(flight.setpoints, np.array(rows, COMMAND), self._scene.instruments)

    def take(self) -> Records:
        """This process's commands since the last call, by UAV."""
        rows, self._unlogged = np.array(self._unlogged, COMMAND), []
        return rows[np.argsort(rows["uav"], kind="stable")]


@direct
def _set(setpoints: Setpoints, commands: Records, instruments: Instruments) -> None:
    """A UAV holds its measured motion to the command, so its true motion is off by the measurement's error."""
    for index in range(len(commands)):
        command = commands[index]
        setpoint = setpoints[np.searchsorted(setpoints.uav, command.uav)]
        error = velocity_error(instruments[command.uav], command.time_s)
        store(setpoint.velocity_mps, subtract(vector(command.velocity_mps), error))
        setpoint.turn_rate_rps = command.turn_rate_rps - turn_rate_error(instruments[command.uav], command.time_s)
