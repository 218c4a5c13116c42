"""Behaviours by name, and the check on a user's commands."""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import Records
from swarmtwin.onboard.behaviour.flock import Flock
from swarmtwin.onboard.behaviour.formation import Formation
from swarmtwin.onboard.behaviour.lloyd import Lloyd
from swarmtwin.onboard.behaviour.protocols import Behaviour, BehaviourSetup, Command
from swarmtwin.onboard.behaviour.restrained import Restrained
from swarmtwin.onboard.plugins import Plugins, blaming, build, find, for_plugin

BEHAVIOURS: dict[str, Any] = {"formation": Formation, "restrained": Restrained, "flock": Flock, "lloyd": Lloyd}


def checked_command(command: Any) -> Command:
    """Raises ValueError unless it is three finite numbers and one more."""
    try:
        velocity, turn_rate = (np.asarray(part, float) for part in command)
    except (TypeError, ValueError):
        raise ValueError(f"a command is a velocity and a turn rate, not {reprlib.repr(command)}") from None
    if velocity.shape != (3,) or turn_rate.size != 1:
        raise ValueError(f"a command has the shapes (3,) and (), not {velocity.shape} and {turn_rate.shape}")
    if not np.isfinite(np.append(velocity, turn_rate)).all():
        raise ValueError(f"a command must be finite, not {velocity.tolist()} and {turn_rate.item()}")
    return tuple(velocity.tolist()), turn_rate.item()


class _GuardedBehaviour:
    def __init__(self, name: str, behaviour: type, setup: BehaviourSetup) -> None:
        self._who = f"{name}, on UAV {setup.uav}"
        with blaming(name, behaviour.__init__):  # type: ignore[misc]
            self._behaviour = build(behaviour, setup)

    def command(self, time_s: float, own: Records, neighbours: Records) -> Command:
        with blaming(f"{self._who} at {time_s:.2f} s,", self._behaviour.command):
            return checked_command(self._behaviour.command(time_s, for_plugin(own)[0], for_plugin(neighbours)))


def find_behaviour(name: str, plugins: Plugins) -> Callable[[BehaviourSetup], Behaviour]:
    return find("behaviour", name, plugins, BEHAVIOURS, _GuardedBehaviour)
