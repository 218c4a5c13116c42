"""The suspects among what a UAV saw: a spoofer, a lost link, or a wrong estimate."""

from collections import Counter
from dataclasses import replace

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.report.explanation.causes import Finding
from swarmtwin.report.explanation.lead_up import LeadUp
from swarmtwin.report.explanation.link import explanation_of
from swarmtwin.report.explanation.verdict import MOSTLY, ON_THE_TRUTH, Verdict
from swarmtwin.report.prose import counted, percent
from swarmtwin.scoring.causes import CAUSES, IDENTIFIED, OUT_OF_RANGE
from swarmtwin.scoring.estimates import GHOST_DEG

_OFTEN = 0.25
_WRONG_RANGE = 0.2  # of the true range; a healthy estimate is within a few percent


def spoofed(lead_up: LeadUp) -> Verdict | None:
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


def lost(lead_up: LeadUp, plugins: Plugins) -> Verdict | None:
    """Most frames of the nearest links failed, or in a collision those of either UAV's link."""
    shares, nearest = lead_up.identified_shares, lead_up.nearest_links
    collided = lead_up.incident.collision is not None and bool(lead_up.incident.other_side)
    rows = [int(shares.argmin())] if collided else nearest[shares[nearest].argsort(kind="stable")].tolist()
    middle = (len(rows) - 1) // 2
    if shares[rows[middle]] >= MOSTLY:
        return None
    # The link that is told of is a typical one: it fails for the commonest cause, and about as often as the median.
    losses = {row: _loss_of(lead_up, row) for row in rows if shares[row] < MOSTLY}
    causes = {row: _commonest_cause(lead_up.states[row], early) for row, (_, early) in losses.items()}
    votes = Counter(causes.values())
    row = max(losses, key=lambda row: (votes[causes[row]], -abs(rows.index(row) - middle)))
    (observer, target), states, times_s = lead_up.links[row].tolist(), lead_up.states[row], lead_up.times_s
    since_s, early = losses[row]
    cause, finding = _why_link_failed(lead_up, row, early, plugins)
    kept = (states[(since_s <= times_s) & (times_s <= lead_up.end_s)] == IDENTIFIED).mean()
    if not kept:  # another cause may have run into this one
        since_s = float(times_s[early & (states == CAUSES.index(cause))][0]) if since_s else since_s
    what = f"UAV {observer} lost UAV {target} at {since_s:.1f} s, as {cause}."
    if kept:
        what = (
            f"From {since_s:.1f} to {lead_up.end_s:.1f} s, UAV {observer} identified UAV {target} in only "
            f"{percent(kept, 0)} of the frames, and lost it mostly as {cause}."
        )
    if len(nearest) > 1 and not collided:
        what += f" The {len(nearest)} shortest links to the others averaged {percent(shares[nearest].mean(), 0)}."
    return Verdict(cause, observer, target, since_s, what, finding)


def lost_late(lead_up: LeadUp, plugins: Plugins) -> Verdict | None:
    """A fault may strike a UAV that already lags. Any other late loss may be the effect of the distance."""
    second_half = replace(lead_up)
    second_half.start_s = (lead_up.start_s + lead_up.end_s) / 2
    verdict = lost(second_half, plugins) if lead_up.blueprint.settings.faults else None
    return verdict if verdict and verdict.finding.culprit.startswith("fault ") else None


def _loss_of(lead_up: LeadUp, row: int) -> tuple[float, BoolArray]:
    """Since when a link failed, and its first failing moments. Once the UAVs drift, it fails for other reasons."""
    times_s, failing = lead_up.times_s, lead_up.states[row] != IDENTIFIED
    since_s = lead_up.since_s(times_s, failing)
    return since_s, failing & (since_s <= times_s) & (times_s <= min(max(since_s, lead_up.start_s) + 2, lead_up.end_s))


def _commonest_cause(states: IntArray, moments: BoolArray) -> int:
    """Being out of range comes last."""
    in_range = moments & (states != OUT_OF_RANGE)
    return int(np.bincount(states[in_range if in_range.any() else moments]).argmax())


def _why_link_failed(lead_up: LeadUp, row: int, moments: BoolArray, plugins: Plugins) -> tuple[str, Finding]:
    """The commonest cause at these failing moments, as a typical frame shows it."""
    (observer, target), states = lead_up.links[row].tolist(), lead_up.states[row]
    cause = _commonest_cause(states, moments)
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


def misjudged(lead_up: LeadUp, plugins: Plugins) -> Verdict | None:
    """Most estimates across the gap were wrong, or in a collision those of either UAV, or there were none."""
    rows, candidates = lead_up.estimates, []
    rows = rows[np.linalg.norm(rows["true_position_m"], axis=1) <= lead_up.blueprint.settings.scoring.range_m]
    ratios = np.linalg.norm(rows["position_m"], axis=1) / np.linalg.norm(rows["true_position_m"], axis=1)
    ghostly = _angles_deg(rows["position_m"], rows["true_position_m"]) > GHOST_DEG
    wrong, during = ghostly | (np.abs(ratios - 1) > _WRONG_RANGE), lead_up.during(rows["time_s"])
    if not during.any():
        observer, target = lead_up.best_link
        what = f"UAV {observer} identified UAV {target}, but had no estimate of it from {lead_up.start_s:.1f} s on."
        finding = Finding("the estimator", "The estimator made no neighbour of those IDs.", ON_THE_TRUTH)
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
    if ghostly[bad].mean() > MOSTLY:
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
        finding = Finding(culprit, why, f"{cure} {ON_THE_TRUTH}")
    else:
        why += " The link was good, so the fault lies in the estimator or in what it is told of the hardware."
        finding = Finding(culprit, why, f"Check estimation.estimator and estimation.errors. {ON_THE_TRUTH}")
    return Verdict(cause, observer, target, since_s, what, finding)


def _angles_deg(ones: FloatArray, others: FloatArray) -> FloatArray:
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(ones, others), axis=1), (ones * others).sum(axis=1)))
