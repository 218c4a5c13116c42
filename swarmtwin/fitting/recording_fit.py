"""A recording from end to end: its stamps, its blinking, its background and its spots."""

import math
from collections import defaultdict
from itertools import islice
from typing import TypeVar

import numpy as np

from swarmtwin.fitting.background import Patch, backgrounds_of
from swarmtwin.fitting.clocks import Blinks, pooled, ratios_by_id
from swarmtwin.fitting.gain import gain_of
from swarmtwin.fitting.measurement import Fit, Measured
from swarmtwin.fitting.spots import Crop, crops_of, fit_spots, light_of
from swarmtwin.hardware.markers import marker_layout
from swarmtwin.onboard.receiver.detector import ContrastDetector
from swarmtwin.onboard.receiver.matching import NearestClassifier
from swarmtwin.onboard.receiver.pipeline import Receiver, Stages, setup_of
from swarmtwin.onboard.receiver.polynomial import PolynomialTracker
from swarmtwin.physical.optics.background import REFERENCE_EXPOSURE_US
from swarmtwin.recordings.recording import Recording
from swarmtwin.recordings.timeline import timeline_of
from swarmtwin.scenario.hardware import Camera
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scenario.schema import Receiver as ReceiverSettings
from swarmtwin.signals.dictionary import Dictionary

Item = TypeVar("Item")

_BACKGROUND_FRAMES = 12
_CROPS_KEPT = 3000
_CROPS_FITTED = 40
_CROPS_SHOWN = 8
_MOST_TRACKS = 4
_SHARPEST_PX = 0.25
_NEEDS_IMAGES = "Background, noise, spot shape and gain: the recording has spots, but no images."


def fit_recording(
    recording: Recording, on_air: Dictionary | None, known: Scenario, distance_m: float | None, rate_given: bool
) -> Fit:
    """`known` holds what the user knows of the rig: its exposure, and its LEDs' layout and power."""
    fit, has_images = Fit(len(recording.timeline.slots)), recording.footage.has_images
    patches = (
        backgrounds_of([image for _, image in islice(recording.frames(), _BACKGROUND_FRAMES)]) if has_images else []
    )
    floor = patches[-1].level.value if patches else 25.0
    sigma = patches[-1].sigma.value if patches and patches[-1].sigma else 0.0
    tracks, crops = _follow(recording, on_air, min(round(floor + max(20, 8 * sigma)), 250))
    _add_camera_clock(fit, recording, rate_given)
    _add_led_clock(fit, tracks, on_air, recording.timeline.rate_hz)
    if not has_images:
        fit.unknown.append(_NEEDS_IMAGES)
        return fit
    _add_background(fit, patches, known.settings.camera, recording.footage.is_jpeg)
    if crops:
        _add_spots(fit, crops, patches[0].level.value if patches else floor, sigma, known, distance_m)
    else:
        fit.unknown.append("Spot shape and gain: no spot stands clear of the background and of other spots.")
    return fit


def _follow(recording: Recording, on_air: Dictionary | None, threshold: int) -> tuple[list[Blinks], list[Crop]]:
    """Run the receiver, with no track ever given up for its bits."""
    settings = ReceiverSettings.model_validate({"threshold": threshold, "contrast": 15, "patience_frames": 10**9})
    setup = setup_of(settings, on_air or Dictionary.of(["01"]), recording.timeline.rate_hz)
    receiver = Receiver(Stages(ContrastDetector, PolynomialTracker, NearestClassifier), setup)
    tracks: defaultdict[int, Blinks] = defaultdict(Blinks)
    crops: list[Crop] = []
    for slot, (time_s, frame) in zip(recording.timeline.slots.tolist(), recording.frames(), strict=True):
        (receiver.receive_image if recording.footage.has_images else receiver.receive_spots)(time_s, frame)
        rows, spots = receiver.histories.of(0), receiver.spots.of(0)
        for serial, lit, output in rows[["serial", "lit", "id"]].tolist():
            tracks[serial].slots.append(slot)
            tracks[serial].lit.append(lit)
            tracks[serial].outputs.update([output] if output >= 0 else [])
        if recording.footage.has_images and len(crops) < _CROPS_KEPT and len(spots) and len(rows):
            apart = np.hypot(rows["row"] - spots[:, :1], rows["column"] - spots[:, 1:])
            crops += crops_of(frame, spots, rows["serial"][apart.argmin(axis=1)].tolist())
    return list(tracks.values()), crops


def _add_camera_clock(fit: Fit, recording: Recording, rate_given: bool) -> None:
    footage, used = recording.footage, recording.timeline
    if fit.frames < 3:
        return
    timeline = timeline_of("", footage.stamps_s, footage.counter, None, lambda _: None)
    periods_s = np.diff(timeline.times_s)[np.diff(timeline.slots) == 1]
    if used.stamped:
        doubt = 2 * periods_s.std() / periods_s.mean() / len(periods_s) ** 0.5
        fit.values["clock.rate_hz"] = Measured(float(used.rate_hz), float(used.rate_hz * doubt))
    else:
        fit.given["clock.rate_hz"] = float(used.rate_hz)
        if not rate_given:
            fit.unknown.append(
                f"The camera's rate: no sound stamps. It is taken as {used.rate_hz:g} Hz; give --rate-hz."
            )
    if timeline.stamped and len(periods_s) > 1:
        jitter_us = min(1e6 * float(periods_s.std()), 0.99e5 / used.rate_hz / 1.55)
        fit.values["clock.jitter_us"] = Measured(jitter_us, 3 * jitter_us / len(periods_s) ** 0.5)
        fit.unknown.append(
            "Whether the jitter is the shutter's or the stamping's. The scenario gives it all to the clock."
        )
    else:
        fit.unknown.append("Jitter: no sound stamps.")
    if timeline.stamped or timeline.dropped:
        slots = int(timeline.slots[-1]) + 1
        fit.values["dropped"] = Measured(timeline.dropped / slots, 2 * (timeline.dropped + 2) ** 0.5 / slots)


def _add_led_clock(fit: Fit, tracks: list[Blinks], on_air: Dictionary | None, rate_hz: float) -> None:
    ratios = ratios_by_id(tracks, on_air) if on_air and fit.frames > 1 else {}
    if not ratios:
        why = "no track follows a sequence for five of its lengths" if on_air else "give --dictionary"
        fit.unknown.append(f"The clocks: {'one image has no time' if fit.frames == 1 else why}.")
        return
    best = min(ratios.values(), key=lambda ratio: ratio.uncertainty)
    alike = {
        each: ratio
        for each, ratio in ratios.items()
        if abs(ratio.value - best.value) <= ratio.uncertainty + best.uncertainty
    }
    ratio = pooled(list(alike.values()))
    fit.values["clock.led_hz"] = Measured(float(ratio.value * rate_hz), float(ratio.uncertainty * rate_hz))
    if abs(ratio.value - 1) * fit.frames < 2:
        fit.unknown.append("The LED rate any more closely: the bits slip less than twice. Record for longer.")
    if others := [
        f"ID {each} at {ratio.value * rate_hz:.3f} Hz" for each, ratio in ratios.items() if each not in alike
    ]:
        fit.unknown.append(f"Which UAV is meant: the LED rate is that of IDs {list(alike)}, with {', '.join(others)}.")


def _add_background(fit: Fit, patches: list[Patch], camera: Camera, is_jpeg: bool) -> None:
    if not patches:
        fit.unknown.append("Background and noise: no part of the image is even.")
        return
    if len(patches) == 1:
        fit.values["camera.dark_level"] = patches[0].level
    else:
        fit.given["world.light"] = "daylight"
        per_level = REFERENCE_EXPOSURE_US / camera.exposure_us
        for name, (level, _) in zip(("world.ground_level", "world.sky_level"), patches, strict=True):
            fit.values[name] = Measured(min(level.value * per_level, 255), level.uncertainty * per_level)
    level, sigma = patches[0]
    if is_jpeg:
        fit.unknown.append("Noise: JPEG smooths it away, and it blurs the halo too. Record raw images or PNG.")
        return
    if sigma is None:
        fit.unknown.append("Noise: the background is clipped or smoothed to one grey level.")
        return
    fit.values["noise"] = sigma
    # The twin's shot noise counts the background too, so the read noise is what that leaves.
    read = math.sqrt(max(sigma.value**2 - level.value / camera.electrons_per_level, 0.0))
    if not read:
        fit.given["camera.electrons_per_level"] = level.value / sigma.value**2
    fit.values["camera.read_noise"] = Measured(read, sigma.uncertainty * sigma.value / max(read, sigma.value / 3))
    fit.unknown.append("How the noise divides into read and shot noise. Their sum at the background is right.")


def _add_spots(
    fit: Fit, crops: list[Crop], floor: float, sigma: float, known: Scenario, distance_m: float | None
) -> None:
    by_track = defaultdict(list)
    for crop in crops:
        by_track[crop.track].append(crop)
    lasting = sorted(by_track.values(), key=len, reverse=True)
    lasting = [its for its in lasting if 4 * len(its) >= len(lasting[0])][: _MOST_TRACKS if fit.frames > 1 else None]
    chosen = [crop for its in lasting for crop in _some(its, max(1, _CROPS_FITTED // len(lasting)))]
    chosen = _some(chosen, _CROPS_FITTED)
    shape, spots = fit_spots(chosen, floor, sigma)
    core = shape["spot_sigma_px"]
    if core.value < _SHARPEST_PX < core.value + core.uncertainty:
        shape["spot_sigma_px"] = core._replace(uncertainty=_SHARPEST_PX - core.value)
        fit.unknown.append(
            f"How sharp the spots are: under {_SHARPEST_PX} px, every width lights the same four pixels."
        )
    fit.values |= {f"camera.{name}": each for name, each in shape.items()}
    if shape["halo_width_px"].uncertainty > shape["halo_width_px"].value / 2:
        fit.unknown.append("The halo's width, to any use: these spots hardly show one. Record from nearer.")

    mean = light_of([each.value for each in shape.values()], spots) + spots[:, 3, None, None]
    noise = np.sqrt(sigma**2 + (mean - spots[:, 3, None, None]) / known.settings.camera.electrons_per_level)
    twins = np.rint(np.random.default_rng(0).normal(mean, noise)).clip(0, 255)
    fit.spots = [(chosen[each].pixels, twins[each]) for each in _some(spots[:, 2].argsort().tolist(), _CROPS_SHOWN)]

    if distance_m is None:
        fit.unknown.append("The gain: give --distance-m, and --exposure-us if that is not 500.")
        return
    tracks = np.array([crop.track for crop in chosen])
    fluxes = [float(np.percentile(spots[tracks == track, 2], 60)) for track in np.unique(tracks)]
    leds, camera = known.settings.leds, known.settings.camera
    # One image does not show the markers that are dark in it.
    seen = fluxes if fit.frames > 1 else [max(fluxes)]
    markers = marker_layout(leds, known.files, known.settings.airframe)
    gain = gain_of(seen, markers, leds.power_mw, camera, distance_m)
    fit.values["camera.gain"] = gain._replace(
        uncertainty=gain.uncertainty + gain.value * shape["halo_share"].uncertainty
    )
    fit.unknown.append(
        "LED power apart from gain: only their product shows. The UAV is taken to be level with the camera."
    )


def _some(items: list[Item], count: int) -> list[Item]:
    """Spread evenly from the first to the last."""
    return [items[index] for index in np.unique(np.linspace(0, len(items) - 1, count).round().astype(int))]
