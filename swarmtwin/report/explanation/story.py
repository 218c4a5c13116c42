"""How a split or a collision came about, in a few sentences."""

from typing import Literal, NamedTuple

import numpy as np

from swarmtwin.foundations.errors import InputError
from swarmtwin.log.analysis import poses_of
from swarmtwin.log.incidents import Incident, collision_incident, split_incident, splits_of
from swarmtwin.log.reader import Log
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.report.explanation.lead_up import LeadUp
from swarmtwin.report.explanation.suspects import verdict_of
from swarmtwin.report.explanation.verdict import Verdict
from swarmtwin.report.prose import direction_text, place_text
from swarmtwin.running import replay_of
from swarmtwin.scoring.results import struck_by

_LISTED = 6
_SAME_MOMENT_S = 0.5


class Story(NamedTuple):
    event: str  # split or collision
    time_s: float
    observer: int  # the UAV that went wrong
    target: int | None  # and the one that it lost or misjudged
    since_s: float
    cause: str
    culprit: str
    sentences: dict[str, str]  # by topic


def story_of(log: Log, event: Literal["split", "collision"], at_s: float | None = None, plugins: Plugins = ()) -> Story:
    """Of the first such event, or the one nearest to `at_s`."""
    rows, poses = splits_of(log) if event == "split" else log.table("collisions"), poses_of(log)
    if event == "split" and len(poses) and not len(log.table("flight")):
        raise InputError(f"{log.path} is too old to record splits. Run its scenario again.")
    if not len(rows):
        raise InputError(f"{log.path} has no {event}. Leave out --{event} to have its worst link explained.")
    index = int(np.abs(rows["time_s"] - (at_s or 0)).argmin())
    range_m = log.scenario.settings.scoring.range_m
    incident = split_incident(rows[index], poses, range_m) if event == "split" else collision_incident(rows[index])
    lead_up = LeadUp(log, replay_of(log, plugins), incident, poses[poses["time_s"][:, 0] <= incident.time_s])
    verdict = verdict_of(lead_up, plugins)
    events = "times that a group came away" if event == "split" else "collisions"
    which = f" It is number {index + 1} of {len(rows):,} {events}." if len(rows) > 1 else ""
    sentences = {"What": _event(incident, range_m) + which, "Who": verdict.what, "Why": verdict.finding.why}
    if verdict.target is not None and verdict.observer in log.scenario.settings.followers:
        sentences |= _mind(lead_up, verdict, verdict.target)
    sentences["What helps"] = verdict.finding.cure
    who = verdict.observer, verdict.target
    return Story(event, incident.time_s, *who, verdict.since_s, verdict.cause, verdict.finding.culprit, sentences)


def _event(incident: Incident, range_m: float) -> str:
    if (hit := incident.collision) is not None:
        where = place_text(hit["position_m"])
        return f"At {incident.time_s:.2f} s, UAV {hit['uav']} hit {struck_by(hit, hit['uav'])} at {where}."
    one, other = map(_group, (incident.one_side, incident.other_side))
    return f"At {incident.time_s:.2f} s, over {range_m:g} m lay between {one} and {other}."


def _group(uavs: list[int]) -> str:
    if len(uavs) > _LISTED:
        return f"a group of {len(uavs)}"
    return f"UAV{'s' * (len(uavs) > 1)} {', '.join(map(str, uavs))}"


def _mind(lead_up: LeadUp, verdict: Verdict, target: int) -> dict[str, str]:
    """What the UAV believed and commanded when the matter was half decided, beside the truth."""
    uav, time_s = verdict.observer, (max(verdict.since_s, lead_up.start_s) + lead_up.end_s) / 2
    rows, moment = lead_up.estimates, lead_up.moment(time_s)
    rows = rows[(rows["observer"] == uav) & (rows["target"] == target)]
    rows = rows[np.abs(rows["time_s"] - time_s) < _SAME_MOMENT_S]
    truth = direction_text(lead_up.seen_from(uav, lead_up.poses["position_m"][moment, target], time_s))
    if lead_up.blueprint.settings.control.sensing == "truth":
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
