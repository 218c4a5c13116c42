"""What can split a swarm or bring a UAV to collide. Each suspect is tried against the lead-up, in the order below."""

from collections.abc import Iterator

import numpy as np

from swarmtwin.onboard.plugins import Plugins
from swarmtwin.report.explanation.causes import Finding
from swarmtwin.report.explanation.lead_up import LeadUp
from swarmtwin.report.explanation.sight_suspects import lost, lost_late, misjudged, spoofed
from swarmtwin.report.explanation.verdict import MOSTLY, ON_THE_TRUTH, Verdict
from swarmtwin.scenario.limits import follower_limits
from swarmtwin.scoring.near_misses import near_misses_at
from swarmtwin.scoring.results import struck_by

_OFF_COURSE_M = 1.5
_STRUCK_BEFORE_S = 3.0
_LONG_LATENCY_S = 0.5  # ten times the default
_NEARLY_ALL = 0.8


def verdict_of(lead_up: LeadUp, plugins: Plugins) -> Verdict:
    return next(filter(None, _verdicts(lead_up, plugins)))


def _verdicts(lead_up: LeadUp, plugins: Plugins) -> Iterator[Verdict | None]:
    incident = lead_up.incident
    yield _apart_from_the_start(lead_up)
    yield _power_loss(lead_up)
    yield _earlier_collision(lead_up)
    yield _crowded(lead_up)
    if len(lead_up.links) and (incident.other_side or lead_up.errors_m[-1] > _OFF_COURSE_M):
        yield _too_fast(lead_up)
        if lead_up.blueprint.settings.control.sensing == "cameras":
            yield spoofed(lead_up)
            yield lost(lead_up, plugins)
            yield misjudged(lead_up, plugins)
            yield lost_late(lead_up, plugins)
    if not incident.other_side:
        yield _in_the_way(lead_up)
    if len(lead_up.links):
        yield _too_late(lead_up)
        yield _too_agile(lead_up)
    yield _badly_steered(lead_up) if len(lead_up.links) else _on_their_paths(lead_up)


def _apart_from_the_start(lead_up: LeadUp) -> Verdict | None:
    if lead_up.incident.time_s > 0 or lead_up.incident.collision is not None:
        return None
    why = f"No UAV of one group starts within {lead_up.blueprint.settings.scoring.range_m:g} m of the other."
    finding = Finding("the start", why, "Start them closer, or raise scoring.range_m.")
    return Verdict("start", *lead_up.pair, 0.0, "They were never together.", finding)


def _power_loss(lead_up: LeadUp) -> Verdict | None:
    """Of the UAVs that collided, or of a group that consists of such UAVs or is led by one."""
    incident, settings = lead_up.incident, lead_up.blueprint.settings
    for index, fault in sorted(enumerate(settings.faults), key=lambda each: each[1].start_s):
        if fault.kind != "power_loss" or fault.start_s > incident.time_s:
            continue
        uav = incident.one_side[0] if fault.uav is None else fault.uav
        if [uav] in (incident.one_side, incident.other_side) or uav in lead_up.pair[: 1 + bool(incident.other_side)]:
            why = f"By faults.{index} its motors, LEDs and cameras stopped, and it fell."
            cure = "No receiver or behaviour helps the UAV that falls. Keep others from under it, and close ranks."
            what = f"UAV {uav} lost power at {fault.start_s:g} s."
            return Verdict("power_loss", uav, None, fault.start_s, what, Finding(f"fault {index}", why, cure))
    return None


def _earlier_collision(lead_up: LeadUp) -> Verdict | None:
    """Only one that came before the distance went wrong, or that stopped the motors, is a cause and no effect."""
    hits, incident = lead_up.log.table("collisions"), lead_up.incident
    falls = lead_up.blueprint.settings.flight.on_collision == "fall"
    bounced_s = lead_up.start_s - _STRUCK_BEFORE_S, (lead_up.start_s + lead_up.end_s) / 2
    earliest_s, latest_s = (0.0, incident.time_s) if falls else bounced_s
    hits = hits[(earliest_s <= hits["time_s"]) & (hits["time_s"] < latest_s)]
    for hit in hits[(hits["other"] >= 0) | (hits["obstacle"] >= 0)]:
        for uav in lead_up.pair[: 1 + bool(incident.other_side)]:
            if uav in (hit["uav"], hit["other"]):
                struck, time_s = struck_by(hit, uav), float(hit["time_s"])
                why = "That stopped its motors and LEDs." if falls else "That threw it off its course, or held it back."
                cure = f"Avoid that collision: `swarmtwin explain --collision --at {time_s:.2f}` says how it came."
                what = f"UAV {uav} hit {struck} at {time_s:.2f} s."
                return Verdict("collision", uav, None, time_s, what, Finding(struck, why, cure))
    return None


def _crowded(lead_up: LeadUp) -> Verdict | None:
    """The shape itself has two UAVs that collided within a near miss of each other."""
    blueprint, incident, pair = lead_up.blueprint, lead_up.incident, list(lead_up.pair)
    has_places = len(lead_up.links) and lead_up.uses_shape
    if not (has_places and incident.collision is not None and incident.other_side):
        return None
    places_m = blueprint.shape.places_m(incident.time_s)[pair]
    if not near_misses_at(places_m, [blueprint.bodies[uav] for uav in pair]):
        return None
    apart_m = np.linalg.norm(places_m[0] - places_m[1])
    what = f"The shape puts UAV {pair[0]} and UAV {pair[1]} only {apart_m:.2f} m apart."
    why = "That leaves their propellers no room for any error."
    finding = Finding("the shape", why, "Raise swarm.formation.spacing_m, or move their places apart.")
    return Verdict("crowded", *lead_up.best_link, lead_up.start_s, what, finding)


def _too_late(lead_up: LeadUp) -> Verdict | None:
    if (latency_s := lead_up.blueprint.settings.control.latency_s) < _LONG_LATENCY_S:
        return None
    observer, target = lead_up.best_link
    what = f"UAV {observer} knew where UAV {target} was, but acted on that too late from {lead_up.start_s:.1f} s on."
    why = f"By control.latency_s each command took effect {latency_s:g} s late, so it overshot."
    finding = Finding("the latency", why, "Shorten control.latency_s, or lower the gains in control.options.")
    return Verdict("latency", observer, target, lead_up.start_s, what, finding)


def _too_agile(lead_up: LeadUp) -> Verdict | None:
    """A leader used nearly all of the acceleration that its followers have, which leaves them none to catch up."""
    settings, (observer, target) = lead_up.blueprint.settings, lead_up.best_link
    limit_mps2 = follower_limits(settings.flight, settings.control).acceleration_mps2
    for leader in settings.control.leaders:
        pushes_mps2 = lead_up.accelerations_mps2(leader)
        recent = (lead_up.start_s - _STRUCK_BEFORE_S <= lead_up.times_s) & (lead_up.times_s <= lead_up.end_s)
        if (hard := recent & (pushes_mps2 > _NEARLY_ALL * limit_mps2)).any():
            since_s, peak = float(lead_up.times_s[hard][0]), pushes_mps2[hard].max()
            what = f"UAV {leader} changed speed too hard for UAV {observer} from {since_s:.1f} s on."
            why = f"It used up to {peak:.1f} m/s² of the {limit_mps2:.1f} m/s² that a follower has to catch up with."
            cure = f"Lower the path's acceleration_mps2 to {limit_mps2 / 2:.2g}, or raise the followers' limit."
            finding = Finding(f"the acceleration of UAV {leader}", why, cure)
            return Verdict("too_agile", observer, target, since_s, what, finding)
    return None


def _too_fast(lead_up: LeadUp) -> Verdict | None:
    settings, (observer, target) = lead_up.blueprint.settings, lead_up.best_link
    limits = {"control.max_speed_mps": settings.control.max_speed_mps}
    if settings.flight.limits and settings.flight.limits.speed_mps:
        limits["flight.limits.speed_mps"] = settings.flight.limits.speed_mps
    key = min(limits, key=limits.__getitem__)
    speeds, during = lead_up.speeds_mps(target), lead_up.during(lead_up.times_s)
    too_fast = speeds > 1.05 * limits[key]
    # A follower that was not even trying had another reason.
    if too_fast[during].mean() < MOSTLY or lead_up.speeds_mps(observer)[during].max() < 0.8 * limits[key]:
        return None
    since_s, peak = lead_up.since_s(lead_up.times_s, too_fast), speeds[during].max()
    why = f"UAV {target} flew at up to {peak:.1f} m/s, and {key} holds UAV {observer} to {limits[key]:g} m/s."
    cure = f"Keep the path's speed under {limits[key]:g} m/s, or raise {key} above {peak:.1f}."
    what = f"UAV {target} outran UAV {observer} from {since_s:.1f} s on."
    return Verdict("too_fast", observer, target, since_s, what, Finding(f"the speed of UAV {target}", why, cure))


def _in_the_way(lead_up: LeadUp) -> Verdict:
    (uav,), time_s = lead_up.incident.one_side, lead_up.incident.time_s
    struck, follows = struck_by(lead_up.incident.collision, uav), uav in lead_up.blueprint.settings.followers
    if not follows and (verdict := _off_its_path(lead_up, [uav])):
        return verdict
    place_m = lead_up.blueprint.plan.poses(np.array([time_s]))[0][0, uav, 2]
    if follows and struck == "the ground" and place_m > _OFF_COURSE_M:
        what = f"UAV {uav} flew into the ground at {time_s:.2f} s, though its place was {place_m:.1f} m above it."
        cure = "Look at its commands in the report. control.safety: true brakes for the ground."
        finding = Finding("the behaviour", "Its commands took it down, or let it sink.", cure)
        return Verdict("behaviour", uav, None, time_s, what, finding)
    course = "place in the swarm" if follows else "path"
    why = "A UAV sees only markers, so no behaviour steers round anything else." if follows else "It flies it blindly."
    cure = "Fly higher." if struck == "the ground" else f"Move {struck}, or plan the path and the shape to clear it."
    what = f"The {course} of UAV {uav} led into {struck} at {time_s:.2f} s."
    return Verdict("in_the_way", uav, None, time_s, what, Finding(struck, why, cure))


def _off_its_path(lead_up: LeadUp, uavs: list[int]) -> Verdict | None:
    rows = lead_up.log.table("flight")
    rows = rows[rows["time_s"] <= lead_up.incident.time_s]
    if not len(rows) or rows[-1]["worst_uav"] not in uavs or rows[-1]["worst_path_error_m"] < _OFF_COURSE_M:
        return None
    uav, wind = int(rows[-1]["worst_uav"]), lead_up.blueprint.settings.world.wind
    since_s = float(rows["time_s"][rows["worst_path_error_m"] < _OFF_COURSE_M / 3].max(initial=0))
    what = f"UAV {uav} left its path at {since_s:.1f} s, and was {rows[-1]['worst_path_error_m']:.1f} m off it."
    windy = bool(wind.speed_mps or wind.gust_mps)
    why = f"The path{' and the wind ask' if windy else ' asks'} more than the airframe can give."
    cure = f"Lower {'the wind or ' * windy}the path's speed, or raise flight.max_tilt_deg."
    return Verdict("off_path", uav, None, since_s, what, Finding("the airframe", why, cure))


def _on_their_paths(lead_up: LeadUp) -> Verdict:
    one, other = lead_up.pair
    finding = Finding("the paths", "Neither steers by what it sees.", "Change the paths, or let one of them follow.")
    what = f"UAV {one} and UAV {other} flew the paths that they were given."
    return _off_its_path(lead_up, [one, other]) or Verdict("paths", one, other, lead_up.start_s, what, finding)


def _badly_steered(lead_up: LeadUp) -> Verdict:
    """What is left when the UAV saw well and could have kept up."""
    (observer, target), behaviour = lead_up.best_link, lead_up.blueprint.settings.control.behaviour
    what = f"UAV {observer} knew where UAV {target} was, but did not keep its distance from {lead_up.start_s:.1f} s on."
    why = f"The {behaviour} behaviour commanded too little or too late, within the limits of control and flight."
    cure = "Fly the path more gently, or change control.options and the limits of acceleration and jerk."
    cure += f" {ON_THE_TRUTH}" if lead_up.blueprint.settings.control.sensing == "cameras" else ""
    return Verdict("behaviour", observer, target, lead_up.start_s, what, Finding("the behaviour", why, cure))
