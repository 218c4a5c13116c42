"""Flying a logged scenario again with each cure, to see which ones remove a split or a collision.

A closed loop is chaotic, so one flight proves little. Further seeds change the clocks, the noise and the gusts, and
keep the scene: the drawn values, the shape, the obstacles and the lights. A cure is judged on seeds whose unchanged
flight has the event.
"""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.errors import InputError
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.preparation.checks import prepare
from swarmtwin.preparation.plugin_copies import PackedPlugins, packed
from swarmtwin.probes.cures import Cure, time_to_cover_s
from swarmtwin.running import execute
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scoring.flight import FLIGHT_CHECK_HZ
from swarmtwin.scoring.groups import groups_of
from swarmtwin.scoring.tally import Batch, Tally
from swarmtwin.study.executors import LocalWorkers
from swarmtwin.study.task import Outcome

JUDGED_SEEDS = 4
MOST_SEEDS = 10
_UNCHANGED = -1


class Event(NamedTuple):
    kind: str  # split or collision
    uavs: tuple[int, int]  # the two that parted or met; the second is -1 for an obstacle or the ground
    is_only: bool  # whether the log has no other event of this kind


class Tested(NamedTuple):
    cure: Cure
    flights: int
    removed: int  # the flights without the event
    works: bool  # it removed the event on the first seed that has it, and on most of the others
    error: str | None  # why it could not be flown


class Trials(NamedTuple):
    flights: int  # of the unchanged scenario
    events: int  # those of them that had the event
    recurs: bool  # whether the log's own seed had it again
    cures: list[Tested]  # the best first
    others_remain: bool  # whether the cures were judged on this event alone, since none removes all of its kind

    @property
    def best(self) -> Tested | None:
        return self.cures[0] if self.cures and self.cures[0].works else None

    @property
    def is_luck(self) -> bool:
        """Whether most flights of the unchanged scenario do not have the event."""
        return 2 * self.events < self.flights


class _DecidedError(Exception):
    """Ends a flight once it has had the event."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One flight, for this process or a worker."""

    cure: int  # its index, or _UNCHANGED
    turn: int  # added to the seed
    scenario: Scenario
    changes: dict[str, Any]
    plugins: PackedPlugins
    event: Event

    def failure(self, message: str) -> Outcome:
        return {"cure": self.cure, "turn": self.turn, "error": message}


def _fly(trial: Trial) -> Outcome:
    """Return whether the flight had `any` event of the kind, and whether it had the `same` one."""
    found, event = {"any": False, "same": False}, trial.event

    def watch(_time_s: float, _tally: Tally, batch: Batch) -> None:
        if event.kind == "collision":
            hits = batch["collisions"]
            found["any"] |= bool(len(hits))
            found["same"] |= bool(((hits["uav"] == event.uavs[0]) & (hits["other"] == event.uavs[1])).any())
        elif (apart := batch["flight"]["groups"] > 1).any():
            positions_m = batch["poses"]["position_m"].reshape(len(apart), -1, 3)[apart]
            labels = np.array([groups_of(each, scenario.settings.scoring.range_m) for each in positions_m])
            found["any"] = True
            found["same"] |= bool((labels[:, event.uavs[0]] != labels[:, event.uavs[1]]).any())
        if found["any" if event.is_only else "same"]:
            raise _DecidedError

    try:
        plugins, scenario = trial.plugins.unpacked(), trial.scenario.changed(trial.changes)
        blueprint = prepare(scenario, plugins)
        duration_s, seed = scenario.settings.duration_s, (scenario.settings.seed + trial.turn) % 2**63
        if any(".path." in key for key in trial.changes):
            duration_s = time_to_cover_s(prepare(trial.scenario, plugins).plan, blueprint.plan, duration_s)
        # The blueprint already holds the scene of the first seed.
        blueprint = replace(blueprint, scenario=scenario.changed({"seed": seed, "duration_s": duration_s}))
        with suppress(_DecidedError):
            execute(blueprint, plugins=plugins, watch=watch, graceful=False)
    except InputError as error:
        return trial.failure(str(error))
    return {"cure": trial.cure, "turn": trial.turn, **found}


@dataclass
class _Flights:
    """Flies each pair of a cure and a seed once, however often it is asked for."""

    scenario: Scenario
    cures: Sequence[Cure]
    plugins: PackedPlugins
    event: Event
    workers: LocalWorkers
    tell: Callable[[int, int], None]
    outcomes: dict[tuple[int, int], Outcome] = field(default_factory=dict)

    def fly(self, pairs: Sequence[tuple[int, int]], later: int = 0) -> None:
        """`later` is how many more flights are likely to follow, for the progress bar."""
        trials = [
            Trial(cure, turn, self.scenario, self.cures[cure].changes if cure >= 0 else {}, self.plugins, self.event)
            for cure, turn in pairs
            if (cure, turn) not in self.outcomes
        ]
        expected = len(self.outcomes) + len(trials) + later
        for outcome in self.workers.outcomes(trials):
            if outcome["cure"] == _UNCHANGED and "error" in outcome:
                raise InputError(outcome["error"])
            self.outcomes[outcome["cure"], outcome["turn"]] = outcome
            self.tell(len(self.outcomes), expected)

    def judged(self, by: str) -> Trials:
        """Judge the cures on `any` event of the kind, or only on the `same` one."""
        indices, flights, failing = range(len(self.cures)), 0, list[int]()
        while len(failing) < JUDGED_SEEDS and flights < MOST_SEEDS:
            flights = min(flights + max(JUDGED_SEEDS - len(failing), 2), MOST_SEEDS)
            self.fly([(_UNCHANGED, turn) for turn in range(flights)], 2 * len(self.cures))
            failing = [turn for turn in range(flights) if self.outcomes[_UNCHANGED, turn][by]]
        turns = failing[:JUDGED_SEEDS]
        self.fly([(cure, turn) for cure in indices for turn in turns[:1]], len(self.cures))
        hopeful = [cure for cure in indices if turns and self.outcomes[cure, turns[0]].get(by) is False]
        self.fly([(cure, turn) for cure in hopeful for turn in turns[1:]])
        tested = []
        for index, cure in enumerate(self.cures):
            outcomes = [self.outcomes[index, turn] for turn in (turns if index in hopeful else turns[:1])]
            removed = sum(outcome.get(by) is False for outcome in outcomes)
            error = next((outcome["error"] for outcome in outcomes if "error" in outcome), None)
            tested.append(Tested(cure, len(outcomes), removed, 2 * removed > len(outcomes), error))
        tested.sort(key=lambda each: -each.removed)
        return Trials(flights, len(failing), 0 in failing, tested, by == "same")


def trials_of(
    scenario: Scenario,
    event: Event,
    cures: Sequence[Cure],
    plugins: Plugins = (),
    workers: int | None = 1,
    tell: Callable[[int, int], None] = lambda done, expected: None,
) -> Trials:
    """Fly `scenario` unchanged and with each cure. Raises `InputError` if it cannot be flown again."""
    # With poses as frequent as the checks of the flight, each check has its own.
    scenario = scenario.changed({"draw": {}, "log.pose_rate_hz": FLIGHT_CHECK_HZ})
    prepare(scenario, plugins)
    with closing(LocalWorkers(workers, _fly)) as pool:
        flights = _Flights(scenario, cures, packed(plugins), event, pool, tell)
        trials = flights.judged("any")
        if trials.best or event.is_only:
            return trials
        narrower = flights.judged("same")
        return narrower if narrower.best and not narrower.is_luck else trials
