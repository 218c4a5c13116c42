"""For each cause: who is to blame on one link, why, and what would help."""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from swarmtwin.probes.evidence import Evidence, Glimpse, MarkerStory
from swarmtwin.report.prose import counted
from swarmtwin.scenario.surroundings import Fault
from swarmtwin.scoring.results import struck_by

_ALL_BUT_EQUAL = 1e-3
_BESIDE_PX = 12.0  # a light that is no nearer has no part in a marker's spot


class Finding(NamedTuple):
    culprit: str
    why: str
    cure: str


def finding_of(cause: str, evidence: Evidence, story: MarkerStory | None) -> Finding:
    """`story` is that of the marker which got farthest, if any is in an image."""
    if cause in _OF_THE_LINK:
        return _OF_THE_LINK[cause](evidence)
    if story is None:
        return Finding("unknown", "The replay has no marker in sight, so it differs from the log.", "Run it again.")
    return _OF_A_MARKER[cause](evidence, story.at_flaw)


def _out_of_range(evidence: Evidence) -> Finding:
    why = f"Its markers are beyond scoring.range_m, which is {evidence.blueprint.settings.scoring.range_m:g} m."
    return Finding(
        "the distance", why, "Fly closer, or raise scoring.range_m. `swarmtwin range` shows how far IDs carry."
    )


def _out_of_view(evidence: Evidence) -> Finding:
    names = evidence.blueprint.rigs[evidence.observer].names
    if evidence.in_image_of:
        why = f"The {names[evidence.in_image_of[0]]} camera has it in view, but none of its LEDs faces that way."
        return Finding("the LEDs' direction", why, "Add an LED that shines that way to leds.layout.")
    if evidence.masked_in:
        why = f"The mask of the {names[evidence.masked_in[0]]} camera covers it."
        return Finding("the mask", why, "Open the mask there, or turn the UAV.")
    cure = "Turn the UAV or add one of camera.extra_mounts. `swarmtwin coverage` maps the blind spots."
    return Finding("a blind spot", "No camera has that direction in its image.", cure)


def _occluded(evidence: Evidence) -> Finding:
    own = {
        f"UAV {evidence.observer}": "the observer's own airframe",
        f"UAV {evidence.target}": "the target's own airframe",
    }
    counts = Counter(story.blocker for story in evidence.stories if story.blocker)
    # The target always hides its own far markers, so that is no news while anything else is in the way.
    blockers = sorted(counts, key=lambda name: (name == f"UAV {evidence.target}", -counts[name])) or ["something"]
    culprit = own.get(blockers[0], blockers[0])
    if blockers[0] in own:
        cure = "Move the camera or the LEDs clear of the collision shape."
    elif culprit.startswith("UAV"):
        cure = "Stagger the UAVs, in height too."
    else:
        cure = f"Plan the path and the shape so that {culprit} does not come between them."
    return Finding(culprit, f"The line of sight is blocked by {culprit}.", cure)


def _fault(evidence: Evidence, uav: int, *kinds: str) -> tuple[int, Fault] | None:
    """The latest of these faults to have begun, and of those that still last if any does."""
    begun = [
        (fault.end_s is None or fault.end_s > evidence.time_s, fault.start_s, index)
        for index, fault in enumerate(evidence.blueprint.settings.faults)
        if fault.kind in kinds and fault.uav in (None, uav)
        if (
            fault.start_s > evidence.time_s - 0.1
            if fault.kind == "late_power_on"
            else fault.start_s < evidence.time_s + 0.1
        )
    ]
    return (max(begun)[2], evidence.blueprint.settings.faults[max(begun)[2]]) if begun else None


def _or_sequential(evidence: Evidence, because: str) -> str:
    """It is no news to one who has it, and no help to a tracker that cuts the bits into windows."""
    stages = evidence.blueprint.software.stages
    useless = stages.classifier_declares("bears_drops") or stages.gives_windows
    return "" if useless else f" Or use receiver.classifier: sequential, which {because}."


def _no_frame(evidence: Evidence) -> Finding:
    index, fault = _fault(evidence, evidence.observer, "camera_off", "frame_drop", "power_loss") or (0, None)
    if fault and fault.kind == "power_loss":
        why = f"UAV {evidence.observer} lost power at {fault.start_s:g} s, by faults.{index}, and is blind."
        return Finding(f"fault {index}", why, "Nothing in the receiver: the UAV must keep its power.")
    if fault and fault.kind == "camera_off" and fault.camera is None:
        why = f"Every camera of UAV {evidence.observer} went dead at {fault.start_s:g} s, by faults.{index}."
        return Finding(f"fault {index}", why, "Nothing in the receiver: the UAV must keep a camera that works.")
    if fault and fault.kind == "camera_off":
        why = f"The camera that faces UAV {evidence.target} went dead at {fault.start_s:g} s, by faults.{index}."
        return Finding(f"fault {index}", why, "Cover that direction with a second camera, in camera.extra_mounts.")
    why = f"The camera lost this frame or one just before it, to faults.{index} (frame_drop)."
    cure = f"Lose fewer frames.{_or_sequential(evidence, 'keeps the ID in the frames that do come')}"
    return Finding(f"fault {index}", why, cure)


def _led_off(evidence: Evidence) -> Finding:
    target, found = evidence.target, _fault(evidence, evidence.target, "led_off", "late_power_on", "power_loss")
    hits = [hit for hit in evidence.collisions if target in (hit["uav"], hit["other"])]
    # The ground that a UAV takes off from puts nothing out, so it is blamed only if nothing else was hit.
    hits.sort(key=lambda hit: hit["other"] < 0 and hit["obstacle"] < 0)
    if found and found[1].kind == "power_loss":
        why = f"UAV {target} lost power at {found[1].start_s:g} s, by faults.{found[0]}, and is dark."
        return Finding(f"fault {found[0]}", why, "Nothing on the observer's side: the UAV must keep its power.")
    lasts = found and (found[1].end_s is None or found[1].end_s > evidence.time_s)
    if hits and evidence.blueprint.settings.flight.on_collision == "fall" and not lasts:
        why = (
            f"UAV {target} hit {struck_by(hits[0], target)} at {hits[0]['time_s']:.2f} s, "
            "which put out its LEDs, since flight.on_collision is fall."
        )
        return Finding("a collision", why, "Avoid the collision. `swarmtwin explain --collision` says how it came.")
    if found:
        when = "until" if found[1].kind == "late_power_on" else "from"
        why = f"The LEDs of UAV {target} are dark {when} {found[1].start_s:g} s, by faults.{found[0]}."
        return Finding(
            f"fault {found[0]}", why, "Nothing on the observer's side; the UAV needs a working marker that faces it."
        )
    power_on_s = evidence.clocks["led_power_on_s"][evidence.target]
    return Finding(
        "the power-on", f"Its LEDs power on at {power_on_s:.3f} s.", "Leave the start out with scoring.warm_up_s."
    )


def _too_dim(evidence: Evidence, glimpse: Glimpse) -> Finding:
    receiver, line = evidence.blueprint.settings.receiver, glimpse.line
    by_threshold = receiver.threshold - line["background"] >= receiver.contrast
    key, needed = (
        ("threshold", receiver.threshold - line["background"]) if by_threshold else ("contrast", receiver.contrast)
    )
    peak = line["peak"] / line["flicker"]  # of a steady marker
    why = f"The spot is {peak:.0f} grey levels above its background, and receiver.{key} needs {needed:.0f}."
    if (drift := math.hypot(line["drift_row"], line["drift_column"])) > 2:
        return Finding(
            "motion blur", f"{why} It is smeared over {drift:.0f} px.", "Turn more slowly, or use stronger LEDs."
        )
    more = f"{1.2 * needed / peak:.1f} times the" if peak > 0.5 else "far more"
    return Finding(f"the {key}", why, f"Fly closer, lower receiver.{key}, or use {more} exposure or LED power.")


def _flicker(evidence: Evidence, glimpse: Glimpse) -> Finding:
    line, sigma = glimpse.line, evidence.blueprint.settings.hardware(evidence.target, "leds").flicker
    why = (
        f"With leds.flicker at {sigma:g}, a lit bit had {line['flicker']:.0%} of its usual light. Its spot was "
        f"{line['peak']:.0f} grey levels above the background, in place of {line['peak'] / line['flicker']:.0f}."
    )
    cure = "Leave room for the dips: fly closer, lower receiver.threshold, or use more exposure or LED power."
    return Finding("the flicker", why, cure + _or_sequential(evidence, "bears a few wrong bits"))


def _merged(evidence: Evidence, glimpse: Glimpse) -> Finding:
    name, apart_px = glimpse.nearest or ("no other light", math.inf)
    if name == f"UAV {evidence.target}":
        why = f"Two of its own markers are {apart_px:.1f} px apart, and their lights mix."
        one_id = len(set(evidence.blueprint.ids[evidence.target])) == 1
        cure = "Fly closer." if one_id else "Fly closer, or give all its markers one ID with signals.per_uav: 1."
        return Finding("its own markers", why, cure)
    why = f"The marker is {apart_px:.1f} px from {name}, and their lights mix."
    return Finding(
        name, why, "Stagger the UAVs, in height too." if name.startswith("UAV") else "Shade or mask that light."
    )


def _glare(_: Evidence, glimpse: Glimpse) -> Finding:
    why = f"The sun's glare adds {glimpse.line['glare']:.0f} grey levels at the marker."
    return Finding("the sun", why, "Keep neighbours away from the sun's direction, or fly when it stands higher.")


def _saturated(_: Evidence, glimpse: Glimpse) -> Finding:
    why = f"The background is at grey level {min(glimpse.line['background'], 255):.0f} of 255, so no spot stands out."
    return Finding("the exposure", why, "Shorten camera.exposure_us.")


def _acquiring(evidence: Evidence, _: Glimpse) -> Finding:
    why = f"The marker came into sight lately, and a track must see all {evidence.blueprint.on_air.length} bits first."
    return Finding(
        "the sequence's length", why, "Use shorter sequences. At the start of a run, scoring.warm_up_s leaves it out."
    )


def _clock_slip(evidence: Evidence, glimpse: Glimpse) -> Finding:
    blueprint, bit_s = evidence.blueprint, evidence.clocks["led_period_s"][evidence.target]
    drift = abs(evidence.clocks["period_s"][evidence.observer] / bit_s - 1)  # in bits a frame
    exposure = blueprint.rigs[evidence.observer].settings.exposure_us * 1e-6 / bit_s
    jitter = 1e-6 * max(blueprint.clocks[uav].jitter_us for uav in (evidence.observer, evidence.target)) / bit_s
    if jitter > max(drift, exposure / 4):
        why = f"The clocks jitter by {1e6 * jitter * bit_s:.0f} µs a period, which carries exposures across a bit edge."
        return Finding("the jitter", why, f"Use steadier clocks.{_or_sequential(evidence, 'rides through slips')}")
    if exposure > 2 * blueprint.on_air.length * drift:
        stay = f"about {exposure / drift:,.0f} frames" if drift > 1e-9 else "as long as they stay so"
        why, cure = f"exposure sits on a bit edge, where it mixes two bits for {stay}.", "Shorten camera.exposure_us"
        if drift > _ALL_BUT_EQUAL:
            return Finding("a bit edge", f"The long {why}", f"{cure}.")
        cure += ", or set clock.led_hz 0.5% off the camera's rate so that edges pass quickly."
        return Finding("a bit edge", f"The clocks are all but equal, and the {why}", cure)
    why = f"The clocks differ by {drift:.2%}, so a bit is skipped or repeated every {1 / drift:,.0f} frames."
    why += f" Each time, {exposure / drift:.0f} exposures mix two bits." if exposure > 2 * drift else ""
    return Finding(
        "the clocks' rates",
        why,
        f"Match the rates better, or shorten the sequences.{_or_sequential(evidence, 'rides through slips')}",
    )


def _bit_error(evidence: Evidence, glimpse: Glimpse) -> Finding:
    what, cure = (
        ("hid a lit marker", "Use more light") if glimpse.sent else ("passed for a spot", "Raise receiver.threshold")
    )
    why = f"Noise of {glimpse.line['noise']:.1f} grey levels {what}."
    corrects = not evidence.blueprint.software.stages.classifier_declares("needs_exact_bits")
    return Finding("noise", why, f"{cure}, or a dictionary of greater distance." if corrects else f"{cure}.")


def _track_lost(evidence: Evidence, glimpse: Glimpse) -> Finding:
    receiver = evidence.blueprint.settings.receiver
    if evidence.blueprint.on_air.longest_run(0) > receiver.max_dark_frames:
        waits = counted(receiver.max_dark_frames, "dark frame")
        why = f"The tracker waits {waits}, and some sequences are dark for longer."
        cure = "Raise receiver.max_dark_frames, or lower signals.dictionary.max_zeros."
        return Finding("receiver.max_dark_frames", why, cure)
    if glimpse.nearest and glimpse.nearest.apart_px < _BESIDE_PX and glimpse.nearest.name != f"UAV {evidence.target}":
        why = f"The tracker lost the marker {glimpse.nearest.apart_px:.0f} px from {glimpse.nearest.name}."
        return Finding(glimpse.nearest.name, why, "Keep lights farther apart in the image.")
    why = f"The {receiver.tracker} tracker lost the marker, which moved by {glimpse.speed_px:.1f} px a frame."
    ours = "" if receiver.tracker == "polynomial" else " Or use receiver.tracker: polynomial, which follows turns."
    return Finding("the tracker", why, f"Turn and tilt more gently.{ours}")


def _overloaded(evidence: Evidence, glimpse: Glimpse) -> Finding:
    why = f"The camera has {glimpse.tracks} tracks, and room for {evidence.blueprint.settings.receiver.max_tracks}."
    return Finding("receiver.max_tracks", why, "Raise receiver.max_tracks, or mask the other lights.")


def _undetected(evidence: Evidence, _: Glimpse) -> Finding:
    why = f"The spot is bright enough, but the {evidence.blueprint.settings.receiver.detector} detector misses it."
    return Finding(
        "the detector", why, "A spot may be too wide, or at the image's edge. Shorten the exposure, or try another."
    )


def _misread(evidence: Evidence, glimpse: Glimpse) -> Finding:
    receiver = evidence.blueprint.settings.receiver
    said = f"ID {glimpse.output}" if glimpse.output >= 0 else "no ID"
    why = f"The track's bits are right, but the {receiver.classifier} classifier gives {said}."
    return Finding("the classifier", why, "Try another receiver.classifier, and look at `swarmtwin dict check`.")


_OF_THE_LINK: dict[str, Callable[[Evidence], Finding]] = {
    "out_of_range": _out_of_range,
    "out_of_view": _out_of_view,
    "occluded": _occluded,
    "no_frame": _no_frame,
    "led_off": _led_off,
}
_OF_A_MARKER: dict[str, Callable[[Evidence, Glimpse], Finding]] = {
    "too_dim": _too_dim,
    "merged": _merged,
    "glare": _glare,
    "saturated": _saturated,
    "acquiring": _acquiring,
    "clock_slip": _clock_slip,
    "bit_error": _bit_error,
    "track_lost": _track_lost,
    "overloaded": _overloaded,
    "undetected": _undetected,
    "misread": _misread,
    "flicker": _flicker,
}
