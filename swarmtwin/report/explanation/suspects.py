"""What can split a swarm or bring a UAV to collide. Each suspect is tried against the lead-up, in the order below."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.report.explanation.causes import Finding
from swarmtwin.report.explanation.lead_up import LeadUp
from swarmtwin.report.explanation.link import explanation_of
from swarmtwin.report.prose import counted, percent, struck_by
from swarmtwin.scoring.causes import CAUSES, IDENTIFIED, OUT_OF_RANGE
from swarmtwin.scoring.estimates import GHOST_DEG

_MOSTLY = 0.5
_OFTEN = 0.25
_WRONG_RANGE = 0.2  # of the true range; a healthy estimate is within a few percent
_OFF_COURSE_M = 1.5
_STRUCK_BEFORE_S = 3.0
_ON_THE_TRUTH = "Run it with --set control.sensing=truth to see whether right estimates would hold it."


class Verdict(NamedTuple):
    cause: str
    observer: int  # the UAV that went wrong
    target: int | None  # and the one that it should have kept its distance from
    since_s: float
    what: str
    finding: Finding


def verdict_of(lead_up: LeadUp, plugins: Plugins) -> Verdict:
    return next(filter(None, _verdicts(lead_up, plugins)))


def _verdicts(lead_up: LeadUp, plugins: Plugins) -> Iterator[Verdict | None]:
    incident = lead_up.incident
    yield _apart_from_the_start(lead_up)
    yield _power_loss(lead_up)
    yield _earlier_collision(lead_up)
    if len(lead_up.links) and (incident.other_side or lead_up.errors_m[-1] > _OFF_COURSE_M):
        yield _too_fast(lead_up)
        if lead_up.blueprint.settings.control.sensing == "cameras":
            yield _spoofed(lead_up)
            yield _lost(lead_up, plugins)
            yield _misjudged(lead_up, plugins)
    if not incident.other_side:
        yield _in_the_way(lead_up)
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


def _too_fast(lead_up: LeadUp) -> Verdict | None:
    settings, (observer, target) = lead_up.blueprint.settings, _best_link(lead_up)
    limits = {"control.max_speed_mps": settings.control.max_speed_mps}
    if settings.flight.limits and settings.flight.limits.speed_mps:
        limits["flight.limits.speed_mps"] = settings.flight.limits.speed_mps
    key = min(limits, key=limits.__getitem__)
    speeds, during = lead_up.speeds_mps(target), lead_up.during(lead_up.times_s)
    too_fast = speeds > 1.05 * limits[key]
    # A follower that was not even trying had another reason.
    if too_fast[during].mean() < _MOSTLY or lead_up.speeds_mps(observer)[during].max() < 0.8 * limits[key]:
        return None
    since_s, peak = lead_up.since_s(lead_up.times_s, too_fast), speeds[during].max()
    why = f"UAV {target} flew at up to {peak:.1f} m/s, and {key} holds UAV {observer} to {limits[key]:g} m/s."
    cure = f"Keep the path's speed under {limits[key]:g} m/s, or raise {key} above {peak:.1f}."
    what = f"UAV {target} outran UAV {observer} from {since_s:.1f} s on."
    return Verdict("too_fast", observer, target, since_s, what, Finding(f"the speed of UAV {target}", why, cure))


def _spoofed(lead_up: LeadUp) -> Verdict | None:
    """The estimates that point away from their UAV point at a light that blinks its ID."""
    blueprint, rows = lead_up.blueprint, lead_up.estimates
    ghostly = _angles_deg(rows["position_m"], rows["true_position_m"]) > GHOST_DEG
    lights = [light for light in blueprint.settings.world.lights for _ in range(light.count)]
    for index, (light, place_m) in enumerate(zip(lights, blueprint.lights.position_m, strict=True)):
        named = [uav for uav, ids in enumerate(blueprint.ids) if light.kind == "spoof" and light.id in ids]
        fooled = ghostly & np.isin(rows["target"], named) & (rows["time_s"] >= light.start_s)
        to_light = [lead_up.seen_from(row["observer"], place_m, row["time_s"]) for row in rows[fooled]]
        fooled[fooled] = _angles_deg(rows["position_m"][fooled], np.reshape(to_light, (-1, 3))) < GHOST_DEG
        if (fooled & lead_up.during(rows["time_s"])).sum() <= _OFTEN * lead_up.during(rows["time_s"]).sum():
            continue
        observer, target = Counter(rows[["observer", "target"]][fooled].tolist()).most_common(1)[0][0]
        own = (rows["observer"] == observer) & (rows["target"] == target)
        since_s = lead_up.since_s(rows["time_s"][own], fooled[own])
        why = f"Light {index} is a spoofer, which blinks ID {light.id} of UAV {target} from {light.start_s:g} s on."
        what = f"UAV {observer} took light {index} for UAV {target} from {since_s:.1f} s on."
        cure = "Shade or mask that light, or fly with IDs that it does not blink."
        return Verdict("spoofed", observer, target, since_s, what, Finding(f"light {index}", why, cure))
    return None


def _lost(lead_up: LeadUp, plugins: Plugins) -> Verdict | None:
    """Most frames of the nearest links failed, or in a collision those of either UAV's link."""
    shares, nearest = _identified_shares(lead_up), lead_up.nearest_links
    collided = lead_up.incident.collision is not None and bool(lead_up.incident.other_side)
    # The link that is told of is a typical one.
    row = int(shares.argmin() if collided else nearest[shares[nearest].argsort(kind="stable")[(len(nearest) - 1) // 2]])
    if shares[row] >= _MOSTLY:
        return None
    (observer, target), states, times_s = lead_up.links[row].tolist(), lead_up.states[row], lead_up.times_s
    since_s = lead_up.since_s(times_s, states != IDENTIFIED)
    stretch = (since_s <= times_s) & (times_s <= lead_up.end_s)
    # Once the UAVs have drifted, the link fails for other reasons than it did at first.
    early = stretch & (times_s <= max(since_s, lead_up.start_s) + 2) & (states != IDENTIFIED)
    cause, finding = _why_link_failed(lead_up, row, early, plugins)
    kept = (states[stretch] == IDENTIFIED).mean()
    what = f"UAV {observer} lost UAV {target} at {since_s:.1f} s, as {cause}."
    if kept:
        what = (
            f"From {since_s:.1f} to {lead_up.end_s:.1f} s, UAV {observer} identified UAV {target} in only "
            f"{percent(kept, 0)} of the frames, and lost it mostly as {cause}."
        )
    if len(nearest) > 1 and not collided:
        what += f" The {len(nearest)} shortest links to the others averaged {percent(shares[nearest].mean(), 0)}."
    return Verdict(cause, observer, target, since_s, what, finding)


def _why_link_failed(lead_up: LeadUp, row: int, moments: BoolArray, plugins: Plugins) -> tuple[str, Finding]:
    """The commonest cause at these failing moments, as a typical frame shows it. Being out of range comes last."""
    (observer, target), states = lead_up.links[row].tolist(), lead_up.states[row]
    in_range = moments & (states != OUT_OF_RANGE)
    cause = int(np.bincount(states[in_range if in_range.any() else moments]).argmax())
    timeline, times_s = lead_up.log.timeline(observer, target), lead_up.times_s[moments & (states == cause)]
    frames_s = timeline["time_s"][(timeline["cause"] == cause) & (timeline["time_s"] >= times_s[0] - 0.1)]
    if not len(frames_s):
        why = f"UAV {observer} had taken no frame yet."
        return CAUSES[cause], Finding("the power-on", why, "Power it on before the others fly.")
    at_s = float(frames_s[np.abs(frames_s - np.median(times_s)).argmin()])
    link = explanation_of(lead_up.log, (observer, target), at_s, plugins)
    cure = link.sentences["What helps"]
    if "scoring.warm_up_s" in cure:  # which changes the figures, and not the flight
        cure = "Let the leaders hover until everyone is identified, or use shorter sequences."
    return CAUSES[cause], Finding(str(link.culprit), link.sentences["Why"], cure)


def _dark_arm(lead_up: LeadUp, uav: int) -> str:
    """A sentence about a marker of `uav` that a fault kept dark during the lead-up, if there is one."""
    for fault in lead_up.blueprint.settings.faults:
        is_its_own = fault.kind == "led_off" and fault.marker is not None and fault.uav in (None, uav)
        if is_its_own and fault.start_s < lead_up.end_s and (fault.end_s is None or fault.end_s > lead_up.start_s):
            return f" A fault kept marker {fault.marker} of UAV {uav} dark from {fault.start_s:g} s on."
    return ""


def _misjudged(lead_up: LeadUp, plugins: Plugins) -> Verdict | None:
    """Most estimates across the gap were wrong, or in a collision those of either UAV, or there were none."""
    rows, candidates = lead_up.estimates, []
    rows = rows[np.linalg.norm(rows["true_position_m"], axis=1) <= lead_up.blueprint.settings.scoring.range_m]
    ratios = np.linalg.norm(rows["position_m"], axis=1) / np.linalg.norm(rows["true_position_m"], axis=1)
    ghostly = _angles_deg(rows["position_m"], rows["true_position_m"]) > GHOST_DEG
    wrong, during = ghostly | (np.abs(ratios - 1) > _WRONG_RANGE), lead_up.during(rows["time_s"])
    if not during.any():
        observer, target = _best_link(lead_up)
        what = f"UAV {observer} identified UAV {target}, but had no estimate of it from {lead_up.start_s:.1f} s on."
        finding = Finding("the estimator", "The estimator made no neighbour of those IDs.", _ON_THE_TRUTH)
        return Verdict("no_estimate", observer, target, lead_up.start_s, what, finding)
    for observer, target in lead_up.links.tolist():
        own = (rows["observer"] == observer) & (rows["target"] == target)
        if (own & during).any() and wrong[own & during].mean() > _OFTEN:
            candidates.append(((wrong & own & during).sum(), observer, target))
    if not candidates or (lead_up.incident.collision is None and wrong[during].mean() <= _OFTEN):
        return None
    _, observer, target = max(candidates)
    own = (rows["observer"] == observer) & (rows["target"] == target)
    since_s, bad = lead_up.since_s(rows["time_s"][own], wrong[own]), own & during & wrong
    if ghostly[bad].mean() > _MOSTLY:
        cause, culprit, error = "wrong_bearing", "the bearing", f"over {GHOST_DEG:.0f}° from its true direction"
    else:
        cause, culprit, error = "wrong_range", "the range", f"at {np.median(ratios[bad]):.2f} times its true distance"
    what = f"UAV {observer} misjudged UAV {target} from {since_s:.1f} s on, and placed it {error}."
    row, markers = lead_up.links.tolist().index([observer, target]), round(float(np.median(rows["markers"][bad])))
    why = f"Those estimates rested on {counted(markers, 'marker')}{', which gives no range' * (markers < 2)}."
    in_range = lead_up.during(lead_up.times_s) & (lead_up.states[row] != OUT_OF_RANGE)
    failing = in_range & (lead_up.states[row] != IDENTIFIED)
    why += _dark_arm(lead_up, target)
    if failing.sum() > _OFTEN * in_range.sum():  # then the estimates are the link's victims
        cause, link = _why_link_failed(lead_up, row, failing, plugins)
        why += f" The link failed in {percent(failing.sum() / in_range.sum(), 0)} of the frames, mostly as {cause}."
        finding = Finding(link.culprit, f"{why} {link.why}", link.cure)
    elif markers < 2:
        cure = "Let it see two markers apart: fly closer, or show it another side."
        finding = Finding(culprit, why, f"{cure} {_ON_THE_TRUTH}")
    else:
        why += " The link was good, so the fault lies in the estimator or in what it is told of the hardware."
        finding = Finding(culprit, why, f"Check estimation.estimator and estimation.errors. {_ON_THE_TRUTH}")
    return Verdict(cause, observer, target, since_s, what, finding)


def _in_the_way(lead_up: LeadUp) -> Verdict:
    (uav,), time_s = lead_up.incident.one_side, lead_up.incident.time_s
    struck, follows = struck_by(lead_up.incident.collision, uav), uav in lead_up.blueprint.settings.followers
    if not follows and (verdict := _off_its_path(lead_up, [uav])):
        return verdict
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
    (observer, target), behaviour = _best_link(lead_up), lead_up.blueprint.settings.control.behaviour
    what = f"UAV {observer} knew where UAV {target} was, but did not keep its distance from {lead_up.start_s:.1f} s on."
    why = f"The {behaviour} behaviour commanded too little or too late, within the limits of control and flight."
    cure = "Fly the path more gently, or change control.options and the limits of acceleration and jerk."
    cure += f" {_ON_THE_TRUTH}" if lead_up.blueprint.settings.control.sensing == "cameras" else ""
    return Verdict("behaviour", observer, target, lead_up.start_s, what, Finding("the behaviour", why, cure))


def _identified_shares(lead_up: LeadUp) -> FloatArray:
    return (lead_up.states[:, lead_up.during(lead_up.times_s)] == IDENTIFIED).mean(axis=1)


def _best(lead_up: LeadUp) -> int:
    """The link that was identified most in the lead-up, or of equals the one that was so most before."""
    return int(np.lexsort(((lead_up.states == IDENTIFIED).mean(axis=1), _identified_shares(lead_up)))[-1])


def _best_link(lead_up: LeadUp) -> tuple[int, int]:
    observer, target = lead_up.links[_best(lead_up)].tolist()
    return observer, target


def _angles_deg(ones: FloatArray, others: FloatArray) -> FloatArray:
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(ones, others), axis=1), (ones * others).sum(axis=1)))
