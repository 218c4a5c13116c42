"""Which clouds still want an answer, and which commands are fit to fly."""

import math
from collections.abc import Callable
from typing import Any

from swarmtwin.bridge.topics import COMMANDS, LEVEL_FRAME, RECORDS
from swarmtwin.stepping import Observation, SteppedRun

Stamp = tuple[int, int]  # seconds and nanoseconds

_STALE_AFTER_S = 1.0  # beyond the moment at which it was due
_REFUSALS = ("not_finite", "unknown_frame", "stale", "unknown_stamp")


class Answers:
    """Flies the commands that answer a cloud. `say` is told of the first refusal of each kind for each UAV."""

    def __init__(self, run: SteppedRun, say: Callable[[str], None]) -> None:
        self.clouds = self.flown = self.late = 0  # the late ones are among those flown
        self.refused = dict.fromkeys(_REFUSALS, 0)
        self.last_refusal: dict[int, str] = {}  # by UAV, since its last answer
        self._run, self._say = run, say
        self._open: dict[int, dict[Stamp, Observation]] = {uav: {} for uav in run.followers}
        self._sent: dict[int, dict[Stamp, float]] = {uav: {} for uav in run.followers}  # each estimate's time
        self._named: set[tuple[int, str]] = set()

    @property
    def awaited(self) -> list[int]:
        """The UAVs that have a cloud without an answer."""
        return [uav for uav, clouds in self._open.items() if clouds]

    @property
    def unanswered(self) -> int:
        return self.clouds - self.flown - self.refused["not_finite"] - self.refused["unknown_frame"]

    def expect(self, stamp: Stamp, estimate: Observation) -> None:
        oldest_s = estimate.time_s - self._run.settings.control.latency_s - _STALE_AFTER_S
        clouds = {old: each for old, each in self._open[estimate.uav].items() if each.time_s >= oldest_s}
        self._open[estimate.uav] = clouds | {stamp: estimate}
        self._sent[estimate.uav][stamp] = estimate.time_s
        self.clouds += 1

    def take(self, uav: int, message: Any) -> bool:
        """Whether this TwistStamped answers a cloud. One that is unfit to fly may still do that."""
        stamp = message.header.stamp.sec, message.header.stamp.nanosec
        if stamp not in self._open[uav]:
            if stamp in self._sent[uav]:
                self._refuse(uav, stamp, "stale", "is stale. Answer each cloud once, in order and within a second")
            else:
                self._refuse(uav, stamp, "unknown_stamp", "answers no cloud. Copy the cloud's stamp into it")
            return False
        estimate, level_frame = self._open[uav][stamp], LEVEL_FRAME.format(uav)
        self._open[uav] = {later: each for later, each in self._open[uav].items() if later > stamp}
        self.last_refusal.pop(uav, None)
        linear, angular = ((each.x, each.y, each.z) for each in (message.twist.linear, message.twist.angular))
        if (frame := message.header.frame_id) not in ("", level_frame):
            self._refuse(uav, stamp, "unknown_frame", f"is in the unknown frame {frame[:80]!r}. Use {level_frame}")
        elif not all(map(math.isfinite, linear + angular)):
            self._refuse(
                uav, stamp, "not_finite", f"is NaN or infinite: linear {linear}, angular {angular}. Correct it"
            )
        else:
            self.flown += 1
            self.late += not self._run.answer(estimate, (linear, angular[2]))
        return True

    def record(self, uav: int, message: Any) -> None:
        """Log the names and positions of a JointState, at the time of the cloud whose stamp it has."""
        vehicle, stamp = self._run.setups[uav].vehicle, (message.header.stamp.sec, message.header.stamp.nanosec)
        try:
            if stamp not in self._sent[uav] or len(message.name) != len(message.position):
                raise ValueError("it needs the stamp of a cloud, and one position for each name")
            vehicle.begin_step(self._sent[uav][stamp])
            vehicle.record(**dict(zip(message.name, message.position, strict=True)))
        except ValueError as error:
            if (uav, "record") not in self._named:
                self._named.add((uav, "record"))
                self._say(f"{RECORDS.format(uav)} at {self._run.time_s:.2f} s: a message is not logged, since {error}.")

    def _refuse(self, uav: int, stamp: Stamp, kind: str, reason: str) -> None:
        self.refused[kind] += 1
        self.last_refusal[uav] = f"the command stamped {stamp[0]}.{stamp[1]:09} {reason}."
        if (uav, kind) not in self._named:
            self._named.add((uav, kind))
            self._say(
                f"{COMMANDS.format(uav)} at {self._run.time_s:.2f} s: {self.last_refusal[uav]} "
                "It is not flown, and more of its kind are only counted."
            )
