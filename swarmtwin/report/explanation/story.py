"""How a split or a collision came about, and which cures remove it."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from swarmtwin.foundations.errors import InputError
from swarmtwin.log.analysis import poses_of
from swarmtwin.log.incidents import Incident, collision_incident, departure_incident, departures_of
from swarmtwin.log.reader import Log, replayable
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.probes.cures import candidate_cures
from swarmtwin.probes.trials import Event, Trials, trials_of
from swarmtwin.report.explanation.account import Account, account_of
from swarmtwin.report.explanation.lead_up import LeadUp
from swarmtwin.report.explanation.verdict import Verdict, apart_from_the_start, untested, verdict_of
from swarmtwin.report.prose import departure_text, direction_text, place_text
from swarmtwin.running import replay_of
from swarmtwin.scenario.onboard import STEPPED
from swarmtwin.scoring.results import struck_by

_SAME_MOMENT_S = 0.5
_COLLISIONS_TOLD = 3


class Story(NamedTuple):
    event: str  # split or collision
    time_s: float
    observer: int  # the UAV that went wrong
    target: int | None  # and the one that it lost or misjudged
    since_s: float
    cause: str
    culprit: str
    sentences: dict[str, str]  # by topic
    uavs: list[int]  # those that came away, or that collided
    unchanged: dict[str, Any] | None  # flights, events and luck; None if nothing was flown again
    cures: list[dict[str, Any]]  # the best first, each with name, changes, flights, removed, works and error


def story_of(
    log: Log,
    event: Literal["split", "collision"],
    at_s: float | None = None,
    plugins: Plugins = (),
    workers: int | None = 1,
    tell: Callable[[int, int], None] = lambda done, expected: None,
) -> Story:
    """Explain the first such event, or the one nearest to `at_s`. `tell` hears of each flight that is done."""
    poses = poses_of(log)
    incident, what, is_only = _chosen(log, event, at_s or 0, poses)
    lead_up = LeadUp(log, replay_of(log, plugins), incident, poses[poses["time_s"][:, 0] <= incident.time_s])
    if event == "split" and incident.time_s == 0:
        account, trials = Account(*lead_up.pair, 0.0, "They were never together."), None
        verdict = apart_from_the_start(log.scenario.settings.scoring.range_m)
    else:
        account = account_of(lead_up, plugins)
        verdict, trials = _tested(lead_up, account, is_only, plugins, workers, tell)
    sentences = {"What": what, "Who": " ".join([*_earlier_collisions(lead_up), account.what]), "Why": verdict.why}
    if account.target is not None and account.observer in log.scenario.settings.followers:
        sentences |= _mind(lead_up, account, account.target)
    return Story(
        event=event,
        time_s=incident.time_s,
        observer=account.observer,
        target=account.target,
        since_s=_since_s(lead_up, account, verdict, trials),
        cause=verdict.cause,
        culprit=verdict.culprit,
        sentences=sentences | {"What helps": verdict.advice},
        uavs=incident.one_side + (incident.other_side if event == "collision" else []),
        unchanged=trials and {"flights": trials.flights, "events": trials.events, "luck": trials.is_luck},
        cures=[
            {"name": each.cure.name, "changes": each.cure.changes} | dict(list(each._asdict().items())[1:])
            for each in (trials.cures if trials else ())
        ],
    )


def _chosen(log: Log, event: str, at_s: float, poses: np.ndarray) -> tuple[Incident, str, bool]:
    """Return the event that is nearest to `at_s`, a sentence about it, and whether it is the only one."""
    departures = departures_of(log)
    rows = departures.rows if event == "split" else log.table("collisions")
    if event == "split" and len(poses) and not len(log.table("flight")):
        raise InputError(f"{log.path} is too old to record splits. Run its scenario again.")
    if not len(rows):
        raise InputError(f"{log.path} has no {event}. Leave out --{event} to have its worst link explained.")
    index, range_m = int(np.abs(rows["time_s"] - at_s).argmin()), log.scenario.settings.scoring.range_m
    if event == "split":
        incident = departure_incident(rows[index], poses, range_m)
        what = f"{departure_text(incident.one_side, incident.other_side)}, by over {range_m:g} m"
        number, count = departures.splits[index], departures.splits[-1]
        verb = "is" if departures.splits.index(number) == index else "came during"
    else:
        incident, hit = collision_incident(rows[index]), rows[index]
        what = f"UAV {hit['uav']} hit {struck_by(hit, hit['uav'])} at {place_text(hit['position_m'])}"
        number, count, verb = index + 1, len(rows), "is"
    which = f" This {verb} {event} {number} of {count:,}." if len(rows) > 1 else ""
    return incident, f"At {incident.time_s:.2f} s, {what}.{which}", len(rows) == 1


def _tested(
    lead_up: LeadUp,
    account: Account,
    is_only: bool,
    plugins: Plugins,
    workers: int | None,
    tell: Callable[[int, int], None],
) -> tuple[Verdict, Trials | None]:
    if lead_up.settings.control.behaviour == STEPPED:
        return untested("A program gave the commands step by step, so the twin cannot fly it again."), None
    hit = lead_up.incident.collision
    event = Event("split", lead_up.pair, is_only)
    if hit is not None:
        event = Event("collision", (int(hit["uav"]), int(hit["other"])), is_only)
    cures = candidate_cures(lead_up.settings, collided=hit is not None)
    try:
        trials = trials_of(replayable(lead_up.log), event, cures, plugins, workers, tell)
    except InputError as error:
        return untested(f"The scenario cannot be flown again: {error}"), None
    return verdict_of(trials, event.kind, lead_up, account), trials


def _since_s(lead_up: LeadUp, account: Account, verdict: Verdict, trials: Trials | None) -> float:
    """Return when the cause began, where that is known, and else when the log shows things going wrong."""
    if verdict.cause == "collision":
        return float(lead_up.earlier_collisions[0]["time_s"])
    if trials and trials.best and trials.best.cure.fault is not None:
        fault = lead_up.settings.faults[trials.best.cure.fault]
        return 0.0 if fault.kind == "late_power_on" else fault.start_s
    return account.since_s


def _earlier_collisions(lead_up: LeadUp) -> list[str]:
    """Tell what the UAVs that came away or collided had hit before."""
    incident = lead_up.incident
    uavs = incident.one_side + (incident.other_side if incident.collision is not None else [])
    told: dict[tuple[int, str], float] = {}
    for hit in lead_up.earlier_collisions:
        for uav in [int(each) for each in (hit["uav"], hit["other"]) if each in uavs][:1]:
            told.setdefault((uav, struck_by(hit, uav)), hit["time_s"])
    return [f"UAV {uav} had hit {struck} at {time_s:.2f} s." for (uav, struck), time_s in told.items()][
        :_COLLISIONS_TOLD
    ]


def _mind(lead_up: LeadUp, account: Account, target: int) -> dict[str, str]:
    """Tell what the UAV believed and commanded, beside the truth: amid a flaw of its sight, or else at the end."""
    uav, time_s = account.observer, lead_up.end_s
    if account.flaw:
        time_s = (max(account.since_s, lead_up.start_s) + lead_up.end_s) / 2
    rows, moment = lead_up.estimates, lead_up.moment(time_s)
    rows = rows[(rows["observer"] == uav) & (rows["target"] == target)]
    rows = rows[np.abs(rows["time_s"] - time_s) < _SAME_MOMENT_S]
    truth = direction_text(lead_up.seen_from(uav, lead_up.poses["position_m"][moment, target], time_s))
    if lead_up.settings.control.sensing == "truth":
        believed = f"At {time_s:.1f} s it was told the truth: UAV {target} was {truth}."
    elif len(rows):
        row = rows[np.abs(rows["time_s"] - time_s).argmin()]
        stale = f", last seen {row['age_s']:.1f} s before" if row["age_s"] > _SAME_MOMENT_S else ""
        believed = (
            f"At {row['time_s']:.1f} s it took UAV {target} to be {direction_text(row['position_m'])}{stale}. "
            f"In truth it was {direction_text(row['true_position_m'])}."
        )
    else:
        believed = f"At {time_s:.1f} s it had no estimate of UAV {target}, which was {truth}."
    commands, speeds = lead_up.commands(uav), [lead_up.speeds_mps(each)[moment] for each in (uav, target)]
    commands = commands[commands["time_s"] <= time_s]
    asked = "It had given no command"
    if len(commands):
        x, y, z = commands[-1]["velocity_mps"]
        asked = f"It commanded {x:z.1f} m/s forward, {y:z.1f} left and {z:z.1f} up,"
    flown = f"{asked} and flew at {speeds[0]:.1f} m/s. UAV {target} flew at {speeds[1]:.1f} m/s."
    return {"Believed": believed, "Commanded": flown}
