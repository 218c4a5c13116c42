"""Clouds out and commands in, in lock-step or by the wall clock."""

import math
import threading
import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from swarmtwin.bridge.answers import Answers
from swarmtwin.bridge.messages import NAMED_VALUES, TWIST, LiveMessages
from swarmtwin.bridge.participant import Participant
from swarmtwin.bridge.topics import COMMANDS, MOUNTS, NEIGHBOURS, RECORDS, Topics
from swarmtwin.recordings.bag_writing import Message
from swarmtwin.running import warn
from swarmtwin.stepping import Observation, SteppedRun

_GLANCE_S = 0.05  # between looks at the clock and at Ctrl-C
_SETTLING_S = 0.5  # for the nodes to find us as we have found them, since what is sent before that is lost
_SAY_AFTER_S = 2.0
_REPEAT_AFTER_S = 5.0  # a UAV's first cloud, in case it was lost even so
_MOST_NAMED = 4


class NodeMissing(Exception):
    """A node never came or fell silent."""


@dataclass(frozen=True)
class Timing:
    real_time: bool = False
    wait_s: float = math.inf  # for the nodes to appear
    timeout_s: float = math.inf  # for an answer


class Exchange:
    """Flies a run through the nodes. `say` is told what it waits for, and `stop` ends it early."""

    def __init__(
        self,
        run: SteppedRun,
        participant: Participant,
        messages: LiveMessages,
        extras: Collection[str],
        timing: Timing,
        say: Callable[[str], None],
        stop: threading.Event,
    ) -> None:
        self.answers = Answers(run, warn)
        self.behind_s = 0.0  # by how much the twin itself missed the wall clock
        self.flying_s = 0.0  # of the wall clock, from when the nodes were there
        self._run, self._participant, self._messages = run, participant, messages
        self._topics, self._timing, self._say, self._stop = Topics(run, messages, extras), timing, say, stop
        self._uavs = {COMMANDS.format(uav): uav for uav in run.followers}
        self._recorders = {RECORDS.format(uav): uav for uav in run.followers}
        self._asked_at_s: dict[int, float] = {}  # by UAV: when it was sent the first cloud since its last answer
        self._first_clouds: dict[int, Message] = {}  # until they are answered
        self._heard: set[int] = set()
        for topic, kind in self._topics.kinds().items():
            participant.advertise(topic, kind, latched=topic == MOUNTS)
        for topic in self._uavs:
            participant.subscribe(topic, TWIST)
        for topic in self._recorders:
            participant.subscribe(topic, NAMED_VALUES)

    def fly(self, watch: Callable[[float], None]) -> None:
        """To the run's end or a stop. `watch` is told the simulated time. Raises `NodeMissing`."""
        run, real_time = self._run, self._timing.real_time
        self._publish([self._topics.mounts()])
        self._meet_nodes()
        started_s = zero_s = run.wall_s  # `zero_s` is the wall time that stands for the simulated time 0
        try:
            while not (run.done or self._stop.is_set()):
                estimates = run.advance()
                self._publish(self._topics.truth())
                for estimate in estimates:
                    if not real_time and estimate.uav in self.answers.awaited:
                        self._await_answers()  # a node may keep only one cloud
                    self._ask(estimate)
                # Only an answer shows that a node has met us too, so even in real time the first is waited for.
                if real_time and not self._first_clouds:
                    zero_s += self._listen_until(zero_s + run.time_s)
                else:
                    self._await_answers()
                    zero_s = run.wall_s - run.time_s
                watch(run.time_s)
        finally:
            self.flying_s = run.wall_s - started_s

    def _publish(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self._participant.publish(message)

    def _meet_nodes(self) -> None:
        participant, started_s, said = self._participant, time.monotonic(), ""
        reach = "the network" if participant.open_to_network else "this machine"
        place = f"in ROS domain {participant.domain} on {reach}"
        while (missing := self._missing(self._run.followers)) and not self._stop.is_set():
            waited_s = time.monotonic() - started_s
            if waited_s > self._timing.wait_s:
                raise NodeMissing(
                    f"No node came in {self._timing.wait_s:g} s, {place}: there is {missing}. Start one with "
                    "that ROS_DOMAIN_ID, raise --wait, or leave these UAVs to a behaviour with --uavs."
                )
            if missing != said and (not said or waited_s > _SAY_AFTER_S):
                self._say(f"Waiting {place}, where there is {missing}.")
                said = missing
            self._publish(self._topics.truth())
            self._stop.wait(2 * _GLANCE_S)
        self._stop.wait(_SETTLING_S)

    def _missing(self, uavs: Collection[int]) -> str:
        """The ends that these UAVs' nodes lack, in words."""
        lacks = []
        for role, name in {
            "subscriber of PointCloud2 to": NEIGHBOURS,
            "publisher of TwistStamped on": COMMANDS,
        }.items():
            if topics := [topic for topic in map(name.format, uavs) if not self._participant.peers(topic)]:
                unfit = any(map(self._participant.has_unfit_peer, topics))
                lacks.append(f"no {role} {_listed(topics)}" + unfit * " (one was there, but not reliable and volatile)")
        return ", and ".join(lacks)

    def _ask(self, estimate: Observation) -> None:
        cloud = self._topics.cloud(estimate)
        self._publish([*self._topics.before_cloud(estimate), cloud])
        self.answers.expect(self._messages.stamp_of(estimate.exposure_s[0]), estimate)
        self._asked_at_s.setdefault(estimate.uav, self._run.wall_s)
        if estimate.uav not in self._heard:
            self._first_clouds[estimate.uav] = cloud

    def _await_answers(self) -> None:
        started_s, said = time.monotonic(), False
        while self.answers.awaited and not self._stop.is_set():
            self._listen(_GLANCE_S)
            waited_s, awaited = time.monotonic() - started_s, self.answers.awaited
            if awaited and waited_s > _SAY_AFTER_S and not said:
                self._say(f"Waiting at {self._run.time_s:.2f} s for an answer on {_commands_of(awaited)}.")
                said = True
            if waited_s > _REPEAT_AFTER_S:
                self._publish(self._first_clouds.values())
                self._first_clouds = {}

    def _listen_until(self, wall_s: float) -> float:
        """Returns by how much that was already past. It is not made up, since hurrying would make the nodes late."""
        missed_s = max(0.0, self._run.wall_s - wall_s)
        self.behind_s += missed_s if self._heard else 0.0  # before that, kernels are still being loaded
        self._listen(0.0)
        while (left_s := wall_s - self._run.wall_s) > 0 and not self._stop.is_set():
            self._listen(min(left_s, _GLANCE_S))
        return missed_s

    def _listen(self, within_s: float) -> None:
        for topic, message in self._participant.receive(within_s):
            if topic in self._recorders:
                self.answers.record(self._recorders[topic], message)
            elif self.answers.take(uav := self._uavs[topic], message):
                self._heard.add(uav)
                self._asked_at_s.pop(uav, None)
                self._first_clouds.pop(uav, None)
        since_s = self._run.wall_s - self._timing.timeout_s
        if silent := sorted(uav for uav, asked_s in self._asked_at_s.items() if asked_s < since_s):
            raise NodeMissing(self._silence_of(silent))

    def _silence_of(self, uavs: list[int]) -> str:
        refusals = [self.answers.last_refusal[uav] for uav in uavs if uav in self.answers.last_refusal]
        if missing := self._missing(uavs):
            why = f"Its node has gone: there is {missing}. See why it ended."
        elif refusals:
            why = f"Its node is there, but {refusals[0]}"
        else:
            why = "Its node is there, but silent. Answer every cloud, even an empty one, or raise --timeout."
        return f"No answer came on {_commands_of(uavs)} for {self._timing.timeout_s:g} s. {why}"


def _commands_of(uavs: list[int]) -> str:
    return _listed([COMMANDS.format(uav) for uav in uavs])


def _listed(topics: list[str]) -> str:
    rest = len(topics) - _MOST_NAMED
    return ", ".join(topics[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")
