"""What a run found."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

from swarmtwin.report.prose.quantities import counted, listed, percent, place_text, quantity, seconds
from swarmtwin.scenario.schema import PRESETS, Receiver
from swarmtwin.scoring.results import EstimationResult, FlightResult, Link, Result, struck_by

MEANINGS = {
    "out_of_range": "the target is beyond the scoring range",
    "out_of_view": "no marker faces a camera that has it in view",
    "occluded": "something stands in the way",
    "too_dim": "the marker's light does not reach the threshold",
    "merged": "the marker's spot runs together with another light",
    "glare": "the sun's glare drowns the marker",
    "acquiring": "the track has not yet seen a whole sequence",
    "clock_slip": "the two clocks skip, repeat or mix bits",
    "bit_error": "noise flips a bit",
    "track_lost": "the tracker loses the marker",
    "overloaded": "the pool of tracks is full",
    "led_off": "the marker has failed or is not powered",
    "saturated": "the background leaves no room for a spot",
    "no_frame": "the camera delivered no frame",
    "undetected": "the detector rejects a spot that is bright enough",
    "misread": "the classifier fails on bits that are right",
    "flicker": "the marker's light dips under the threshold in some frames",
}
_MOST_LISTED = 6
_GEOMETRY = ("out_of_range", "out_of_view", "occluded")


def main_cause(causes: Mapping[str, int]) -> str | None:
    """The cause that costs most success, which counts only the visible frames."""
    return max((name for name in causes if name not in _GEOMETRY), key=causes.__getitem__, default=None)


def is_glimpse(link: Link) -> bool:
    """Whether it was visible for too little of the run for its success to mean much."""
    return link.visible < link.frames / 10


def worst_links(result: Result, count: int) -> list[Link]:
    """By success, with glimpses last."""
    return sorted(result.links, key=lambda link: (is_glimpse(link), link.success is None, link.success or 0))[:count]


def headline(result: Result) -> dict[str, str]:
    return {
        "success": percent(result.success),
        "marker success": percent(result.marker_success),
        "availability": percent(result.availability),
        "wrong ID": percent(result.wrong_id, 2),
        "unknown ID": percent(result.unknown_id, 2),
        "median ID time": seconds(result.identification_time_s),
        "connected": percent(result.connected),
        "links": f"{len(result.links):,}",
        "collisions": f"{result.collisions:,}",
    }


def estimation_headline(found: EstimationResult) -> dict[str, str]:
    return {
        "located": percent(found.located),
        "ghosts": percent(found.ghosts, 2),
        "range known": percent(found.range_known),
        "range error": percent(found.range_error),
        "its 95th pct.": percent(found.range_error_p95),
        "bearing error": quantity(found.bearing_error_deg, "°"),
        "heading error": quantity(found.heading_error_deg, "°"),
        "coverage": percent(found.coverage),
        "first estimate": seconds(found.first_estimate_s),
    }


def flight_headline(flown: FlightResult) -> dict[str, str]:
    return {
        "path error": quantity(flown.path_error_m, "m"),
        "formation error": quantity(flown.formation_error_m, "m"),
        **({} if flown.leader_error_m is None else {"leader error": quantity(flown.leader_error_m, "m")}),
        "least separation": quantity(flown.min_separation_m, "m"),
        "together": percent(flown.together),
        "near misses": "–" if flown.near_misses is None else f"{flown.near_misses:,}",
        **({} if flown.safety_active is None else {"safety filter active": percent(flown.safety_active)}),
    }


def incidents(result: Result) -> list[str]:
    """When and where the swarm collided or split."""
    sentences = result.warnings + ([collisions_text(result)] if result.collisions else []) + _about_survivors(result)
    if result.flight and (split := result.flight.first_split):
        began = f"split into {split['groups']} groups at {split['time_s']:.2f} s"
        began = began if split["time_s"] else f"starts in {split['groups']} groups"
        again = f" It split {result.flight.splits} times in all." if result.flight.splits > 1 else ""
        who, where = departure_text(split["uavs"]), place_text(split["position_m"])
        sentences.append(f"The swarm {began}: {who} at {where}.{again}")
    return sentences


def _about_survivors(result: Result) -> list[str]:
    """Return a sentence if the figures of the UAVs that kept their power differ from those of all."""
    if not (result.flight and (own := result.flight.survivors)):
        return []
    if astuple(own) == (result.flight.formation_error_m, result.flight.together, result.connected):
        return []
    error = "" if own.formation_error_m is None else f"formation error {quantity(own.formation_error_m, 'm')}, "
    return [
        "The figures count UAVs that have lost power too. Among the survivors: "
        f"{error}together {percent(own.together)}, connected {percent(own.connected)}."
    ]


def departure_text(left: Sequence[int], stayed: Sequence[int] = ()) -> str:
    """Return who came away from whom, as part of a sentence."""
    cut_off = f"{_group_text(left)} {'were' if len(left) > 1 else 'was'} cut off"
    return f"{cut_off} from {_group_text(stayed)}" if stayed else cut_off


def _group_text(uavs: Sequence[int]) -> str:
    if len(uavs) > _MOST_LISTED:
        return f"{len(uavs)} UAVs"
    return f"UAV{'s' * (len(uavs) > 1)} {listed([str(uav) for uav in uavs])}"


def collisions_text(result: Result) -> str:
    def one(collision: Mapping[str, Any]) -> str:
        struck = struck_by(collision, collision["uav"])
        when, where = collision["time_s"], place_text(collision["position_m"])
        return f"UAV {collision['uav']} hit {struck} at {when:.2f} s, at {where}"

    more = f", and there were {result.collisions - 3:,} more collisions" if result.collisions > 3 else ""
    return f"{'; '.join(map(one, result.first_collisions[:3]))}{more}."


def receiver_text(receiver: Receiver) -> str:
    stages = {stage: getattr(receiver, stage) for stage in ("detector", "tracker", "classifier")}
    named = "the {detector} detector, the {tracker} tracker and the {classifier} classifier".format_map(stages)
    if not receiver.preset:
        return f"The receiver has {named}."
    whole = stages.items() <= PRESETS[receiver.preset].items()
    return f"The receiver is the {receiver.preset} preset{'' if whole else ', with stages replaced'}: {named}."


def story_commands(result: Result) -> list[str]:
    """Those that tell how the run's splits and collisions came about."""
    events = ["split"] * bool(result.flight and result.flight.splits) + ["collision"] * bool(result.collisions)
    return [f"Why the {event}: swarmtwin explain {shlex.quote(str(result.log))} --{event}" for event in events]


def run_findings(result: Result) -> list[str]:
    sentences = [] if result.complete else [f"This run is incomplete: it stopped after {result.duration_s:g} s."]
    sentences += incidents(result)
    if result.success is None:
        return [*sentences, "No UAV was ever visible to another, so there is no success to measure."]
    sentences.append(
        f"Among {counted(result.uavs, 'UAV')} over {result.duration_s:g} s, a visible UAV was identified in "
        f"{percent(result.success)} of the frames, and {percent(result.wrong_id, 2)} of all IDs named the wrong UAV."
    )
    if cause := main_cause(result.causes):
        failures = sum(count for name, count in result.causes.items() if name not in _GEOMETRY)
        share = percent(result.causes[cause] / failures, 0)
        sentences.append(f"The costliest cause is {cause}, with {share} of the failures in sight: {MEANINGS[cause]}.")
    worst = [link for link in worst_links(result, 3) if main_cause(link.causes)]
    if worst:
        links = (
            f"{link.observer} → {link.target} ({percent(link.success)}, mostly {main_cause(link.causes)})"
            for link in worst
        )
        sentences.append(f"The worst links, from observer to target, are {', '.join(links)}.")
    if never := sum(1 for link in result.links if link.visible and not link.identified):
        sentences.append(f"On {counted(never, 'link')}, the target came into sight but was never identified.")
    return sentences
