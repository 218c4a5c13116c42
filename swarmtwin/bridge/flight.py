"""One bridged run, from scenario to result."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from swarmtwin.bridge.exchange import Exchange, NodeMissing, Timing
from swarmtwin.bridge.messages import LiveMessages
from swarmtwin.bridge.participant import Participant
from swarmtwin.bridge.reach import ros_domain
from swarmtwin.bridge.topics import frames_for
from swarmtwin.engine.stop_requests import StopRequests
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.running import warn
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scoring.results import Result
from swarmtwin.stepping import SteppedRun

_TOLERATED_LAG = 0.05  # of the time flown
_TOLERATED_SILENCE = 0.1  # of the clouds


@dataclass(frozen=True)
class Traffic:
    """What passed between the twin and the nodes."""

    uavs: list[int]
    real_time: bool
    clouds: int
    flown: int
    late: int  # among those flown
    refused: dict[str, int]  # by reason
    flying_s: float  # of the wall clock, without the wait for the nodes to appear
    behind_s: float  # by how much the twin itself missed the wall clock

    def __str__(self) -> str:
        refused = ", ".join(f"{count} {kind.replace('_', ' ')}" for kind, count in self.refused.items() if count)
        late = f", {self.late} of them late" if self.real_time else ""
        clouds = f"Clouds sent: {self.clouds} in {self.flying_s:.1f} s"
        return f"{clouds}. Commands flown: {self.flown}{late}. Refused: {refused or 'none'}."


@dataclass(frozen=True)
class BridgedRun:
    result: Result
    traffic: Traffic
    failure: str | None  # why the nodes ended it early
    interrupted: bool

    def as_dict(self) -> dict[str, Any]:
        return self.result.as_dict() | {"bridge": asdict(self.traffic)}


def fly(
    scenario: Scenario,
    out: Path,
    timing: Timing,
    *,
    uavs: Iterable[int] | None,
    extras: Collection[str],
    open_to_network: bool,
    plugins: Plugins,
    force: bool,
    say: Callable[[str], None],
    watch: Callable[[float], None],
) -> BridgedRun:
    """However the nodes fail, and after Ctrl-C, the log is valid as far as it goes."""
    domain, messages, failure = ros_domain(), LiveMessages(), None
    if set(scenario.settings.control.leaders) >= set(range(scenario.settings.swarm.count)):
        raise scenario.origin.error(("control", "leaders"), "holds every UAV, so no node has one to fly. List fewer.")
    stop = StopRequests(may_hang=False)
    with (
        Participant(messages.store, domain, open_to_network) as participant,
        stop.listening(),
        SteppedRun(scenario, out, plugins=plugins, force=force, followers=uavs, frames=frames_for(extras)) as run,
    ):
        exchange = Exchange(run, participant, messages, extras, timing, say, stop.request)
        try:
            exchange.fly(watch)
        except NodeMissing as error:
            failure = str(error)
    if exchange.behind_s > _TOLERATED_LAG * run.time_s:
        warn(
            f"The twin itself fell {exchange.behind_s:.1f} s behind the wall clock, so the nodes may not be to blame "
            "for late commands. Publish less, fly fewer UAVs, or use lock-step."
        )
    answers = exchange.answers
    if not failure and answers.unanswered > _TOLERATED_SILENCE * answers.clouds + len(run.followers):
        warn(f"{answers.unanswered} of the {answers.clouds} clouds got no answer. Their UAVs kept older commands.")
    counts = answers.clouds, answers.flown, answers.late, answers.refused
    traffic = Traffic(run.followers, timing.real_time, *counts, exchange.flying_s, exchange.behind_s)
    return BridgedRun(run.close(), traffic, failure, stop.asked)
