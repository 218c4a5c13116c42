"""The paper's two experiments through the full pixel twin, and the twin against the bit-level model."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin import theory
from swarmtwin.engine.checks import prepare
from swarmtwin.intervals import Interval, mean_interval
from swarmtwin.log.analysis import errors_of
from swarmtwin.log.reader import Log, open_log
from swarmtwin.places import shipped_scenarios
from swarmtwin.report.run_figures import errors_figure
from swarmtwin.reproduction import paper
from swarmtwin.reproduction.comparison import Line, Section, verdict
from swarmtwin.running import run
from swarmtwin.scenario.hardware import Camera
from swarmtwin.scenario.loading import load_scenario

_FITTING_CAMERA_HZ = 61.76  # the rate that gives the measured gap
_MISMATCHES = (-0.04, -0.02, -0.01, 0.005, 0.01, 0.02, 0.04)


@contextmanager
def _logged(name: str, changes: Mapping[str, Any]) -> Iterator[Log]:
    with tempfile.TemporaryDirectory() as folder:
        run(load_scenario(shipped_scenarios()[name], changes), Path(folder) / "run.h5")
        yield open_log(Path(folder) / "run.h5")


def indoor() -> Section:
    lines, histograms = [], {}
    shortest, longest = paper.INDOOR_ERROR_FRAMES
    for camera_hz in (60.0, _FITTING_CAMERA_HZ):
        for row, sequence in enumerate(paper.INDOOR_SEQUENCES):
            with _logged("indoor_pair", {"clock.rate_hz": camera_hz, "swarm.uavs.1.ids": [row]}) as log:
                errors, success = errors_of(log, (0, 1)), log.result.link(0, 1).success
            what, gap = f"{camera_hz:g} Hz, {sequence}", errors.gaps.mean()
            lines.append(
                Line(
                    f"{what}: mean gap (success)",
                    paper.INDOOR_GAP_FRAMES,
                    f"{gap:.1f} ({success:.3f})",
                    verdict(abs(gap / paper.INDOOR_GAP_FRAMES - 1) < 0.03),
                )
            )
            if camera_hz == _FITTING_CAMERA_HZ:
                low, high = np.quantile(errors.durations, [0.05, 0.95], method="nearest").tolist()
                lines.append(
                    Line(
                        f"{what}: error duration",
                        f"{shortest}–{longest}",
                        f"{low}–{high}",
                        verdict(shortest <= low and high <= longest),
                    )
                )
            if row == 0:
                histograms[f"Camera at {camera_hz:g} Hz, {sequence}"] = errors
    variance = histograms[f"Camera at {_FITTING_CAMERA_HZ:g} Hz, {paper.INDOOR_SEQUENCES[0]}"].gaps.var()
    lines.append(
        Line(
            f"{_FITTING_CAMERA_HZ:g} Hz, {paper.INDOOR_SEQUENCES[0]}: variance of the gap",
            paper.INDOOR_GAP_VARIANCE,
            f"{variance:.2f}",
            verdict(0.5 < variance / paper.INDOOR_GAP_VARIANCE < 2),
        )
    )
    note = (
        "In frames; durations are the middle 90%. The paper's stated rates slip once in "
        f"{theory.slip_interval(60, paper.INDOOR_LED_HZ):.0f} frames, so they cannot give its gap; a camera that truly "
        f"ran at {_FITTING_CAMERA_HZ} Hz would. Where our gap is shorter than the slip interval, a window in the "
        "middle of an error happens to be right and splits it in two. The paper's shorter errors are unexplained."
    )
    return Section("Indoor experiment", lines, note, {"indoor": errors_figure(histograms)})


def pair_errors(mismatch: float, seeds: int, duration_s: float) -> tuple[Interval, Interval]:
    """The interval of p_ce on a still pair: through pixels, and bit by bit.

    The bit-level model samples an instant, so the twin gets a 50th of the usual exposure and 50 times the light.
    """
    rates = {"clock.rate_hz": 60, "clock.led_hz": 60 * (1 + mismatch), "duration_s": duration_s}
    scenario = load_scenario(
        shipped_scenarios()["indoor_pair"], rates | {"camera.exposure_us": 10, "leds.power_mw": 50 * 276}
    )
    shares = []
    for seed in range(seeds):
        link = run(scenario.changed({"seed": seed})).link(0, 1)
        starting = link.causes.get("acquiring", 0)
        shares.append((link.visible - link.identified - starting) / (link.visible - starting))
    dictionary = prepare(scenario).dictionary
    model = theory.simulate_link(dictionary, 0, mismatch, sent=0, trials=seeds, frames=round(60 * duration_s))
    return mean_interval(shares, 1) or (0, 1), model.classification_error_interval or (0, 1)


def agreement() -> Section:
    lines = []
    for mismatch in _MISMATCHES:
        twin, model = pair_errors(mismatch, seeds=8, duration_s=15)
        texts = (f"{low:.4f}–{high:.4f}" for low, high in (model, twin))
        lines.append(
            Line(f"δ = {mismatch:g}", next(texts), next(texts), verdict(twin[0] <= model[1] and model[0] <= twin[1]))
        )
    note = (
        "95% intervals of p_ce for 0010111 on the indoor pair, over 8 runs of 15 s; they agree if they overlap. The "
        "bit-level model samples an instant, so the twin's exposure is cut to 10 µs here, with LEDs as much brighter."
    )
    return Section(
        "Pixel twin against bit-level model", lines, note, headers=("", "bit level", "pixel twin", "verdict")
    )


def outdoor() -> Section:
    left_only = {"camera.mounts": [Camera().mounts[0].model_dump()]}
    lines, histograms = [], {}
    for cameras, changes in (("left camera", left_only), ("all cameras", {})):
        with _logged("outdoor_trio", changes) as log:
            for target, (availability, one_frame) in paper.OUTDOOR.items():
                what, errors = f"UAV {target}, {cameras}", errors_of(log, (0, target))
                ours, short = log.result.link(0, target).availability, float(np.mean(errors.durations == 1))
                lines.append(
                    Line(f"{what}: availability", availability, f"{ours:.4f}", verdict(abs(ours - availability) < 0.03))
                )
                lines.append(
                    Line(
                        f"{what}: errors of one frame",
                        f"{one_frame:.0%}",
                        f"{short:.0%}",
                        verdict(abs(short - one_frame) < 0.1),
                    )
                )
                if changes:
                    histograms[f"UAV {target} in UAV 0's left camera"] = errors
    note = (
        "The paper scores UAV 0's left camera. Its flight is not published and `outdoor_trio` is a guess at it, so "
        "these figures can be set side by side but not reproduced: an agreement here is chance. Our errors are "
        "nearly all clock slips, each of which spoils most of a 14-bit window. The paper puts its own down to "
        "distance, blur and tracking."
    )
    return Section("Outdoor experiment", lines, note, {"outdoor": errors_figure(histograms)})
