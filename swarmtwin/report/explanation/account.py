"""What the log shows of the seconds before a split or a collision: who lost or misjudged whom, and since when."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.report.explanation.causes import Finding
from swarmtwin.report.explanation.lead_up import LeadUp
from swarmtwin.report.explanation.link import explanation_of
from swarmtwin.report.prose import counted, percent
from swarmtwin.scoring.causes import CAUSES, IDENTIFIED, OUT_OF_RANGE
from swarmtwin.scoring.estimates import GHOST_DEG

_MOSTLY = 0.5
_OFTEN = 0.25
_WRONG_RANGE = 0.2  # of the true range; a healthy estimate is within a few percent


class Account(NamedTuple):
    observer: int  # the UAV that went wrong
    target: int | None  # and the one that it should have kept its distance from
    since_s: float
    what: str
    flaw: str | None = None  # of what it saw, if there was one: a link's cause, or how its estimates were wrong
    finding: Finding | None = None  # how that flaw came about


def account_of(lead_up: LeadUp, plugins: Plugins) -> Account:
    incident, settings, (one, other) = lead_up.incident, lead_up.settings, lead_up.pair
    losses_s = settings.power_losses_s
    # Of a split, only a UAV that is alone on its side: any other has only left a gap.
    for uav in [side[0] for side in (incident.one_side, incident.other_side) if len(side) == 1]:
        if losses_s[uav] <= incident.time_s:
            return Account(uav, None, losses_s[uav], f"UAV {uav} lost power at {losses_s[uav]:g} s, and fell.")
    has_sight = len(lead_up.links) and settings.control.sensing == "cameras"
    if has_sight and (account := _lost(lead_up, plugins) or _misjudged(lead_up)):
        return account
    if not incident.other_side:
        what = f"UAV {one} flew its path, without steering by sight."
        if one in settings.followers:
            lidar = f"a lidar of {settings.lidar.range_m:g} m range" if settings.lidar else "no lidar"
            what = f"UAV {one} had {lidar}, and flew at {lead_up.speeds_mps(one)[-4:].max():.1f} m/s."
        return Account(one, None, incident.time_s, what)
    if not len(lead_up.links):
        what = f"UAV {one} and UAV {other} flew their paths, without steering by sight."
        return Account(one, other, lead_up.start_s, what)
    observer, target = lead_up.best_link
    what = f"UAV {observer} knew where UAV {target} was, but did not keep its distance from {lead_up.start_s:.1f} s on."
    return Account(observer, target, lead_up.start_s, what)


def _lost(lead_up: LeadUp, plugins: Plugins) -> Account | None:
    """Tell of a link, if most frames of the nearest links failed, or in a collision those of either UAV's link."""
    shares, nearest = lead_up.identified_shares, lead_up.nearest_links
    collided = lead_up.incident.collision is not None and bool(lead_up.incident.other_side)
    rows = [int(shares.argmin())] if collided else nearest[shares[nearest].argsort(kind="stable")].tolist()
    middle = (len(rows) - 1) // 2
    if shares[rows[middle]] >= _MOSTLY:
        return None
    # The link that is told of is a typical one: it fails for the commonest cause, and about as often as the median.
    losses = {row: _loss_of(lead_up, row) for row in rows if shares[row] < _MOSTLY}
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
    elif not since_s:
        what = f"UAV {observer} did not identify UAV {target} from the start, as {cause}."
    if len(nearest) > 1 and not collided:
        what += f" The {len(nearest)} shortest links to the others averaged {percent(shares[nearest].mean(), 0)}."
    return Account(observer, target, since_s, what, cause, finding)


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
    if not len(frames_s) or times_s[-1] < timeline["time_s"][0]:
        why = f"UAV {observer} had taken no frame yet."
        return CAUSES[cause], Finding("the power-on", why, "Power it on before the others fly.")
    at_s = float(frames_s[np.abs(frames_s - np.median(times_s)).argmin()])
    link = explanation_of(lead_up.log, (observer, target), at_s, plugins)
    return CAUSES[cause], Finding(str(link.culprit), link.sentences["Why"], link.sentences["What helps"])


def _misjudged(lead_up: LeadUp) -> Account | None:
    """Tell of estimates if there were none, or many were wrong: across the gap, or of either UAV in a collision."""
    rows, candidates = lead_up.estimates, []
    rows = rows[np.linalg.norm(rows["true_position_m"], axis=1) <= lead_up.settings.scoring.range_m]
    ratios = np.linalg.norm(rows["position_m"], axis=1) / np.linalg.norm(rows["true_position_m"], axis=1)
    ghostly = _angles_deg(rows["position_m"], rows["true_position_m"]) > GHOST_DEG
    wrong, during = ghostly | (np.abs(ratios - 1) > _WRONG_RANGE), lead_up.during(rows["time_s"])
    if not during.any():
        observer, target = lead_up.best_link
        what = f"UAV {observer} identified UAV {target}, but had no estimate of it from {lead_up.start_s:.1f} s on."
        finding = Finding("the estimator", "The estimator made no neighbour of those IDs.", "")
        return Account(observer, target, lead_up.start_s, what, "no_estimate", finding)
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
        flaw, culprit, error = "wrong_bearing", "the bearing", f"over {GHOST_DEG:.0f}° from its true direction"
    else:
        flaw, culprit, error = "wrong_range", "the range", f"at {np.median(ratios[bad]):.2f} times its true distance"
    what = f"UAV {observer} misjudged UAV {target} from {since_s:.1f} s on, and placed it {error}."
    markers = round(float(np.median(rows["markers"][bad])))
    why = f"Those estimates rested on {counted(markers, 'marker')}{', which gives no range' * (markers < 2)}."
    return Account(observer, target, since_s, what, flaw, Finding(culprit, why, ""))


def commonest_loss(lead_up: LeadUp) -> str | None:
    """Return the cause of most failed frames on the nearest links, from the start until the incident."""
    states = lead_up.states[lead_up.nearest_links].ravel()
    failed = states != IDENTIFIED
    return CAUSES[_commonest_cause(states, failed)] if failed.any() else None


def _angles_deg(ones: FloatArray, others: FloatArray) -> FloatArray:
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(ones, others), axis=1), (ones * others).sum(axis=1)))
