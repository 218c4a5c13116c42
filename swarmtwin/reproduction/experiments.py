"""The paper's two experiments through the full pixel twin, and the twin against the bit-level model."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from swarmtwin import theory
from swarmtwin.foundations.arrays import BoolArray
from swarmtwin.foundations.intervals import Interval, mean_interval
from swarmtwin.foundations.places import shipped_scenarios
from swarmtwin.log.analysis import Errors
from swarmtwin.preparation.checks import prepare
from swarmtwin.report.figures.run import histogram
from swarmtwin.report.style import COLOURS, panels, styled
from swarmtwin.reproduction import paper
from swarmtwin.reproduction.comparison import Claim, Section, verdict
from swarmtwin.reproduction.marker_samples import errors_in, led_samples
from swarmtwin.running import run
from swarmtwin.scenario.hardware import Camera
from swarmtwin.scenario.loading import load_scenario

_SAMPLE_FRAMES = 6  # the paper's tracker gave an output ten times a second

_MISMATCHES = (-0.04, -0.02, -0.01, 0.005, 0.01, 0.02, 0.04)


def _samples(name: str, changes: Mapping[str, Any]) -> dict[tuple[int, int], BoolArray]:
    scenario = load_scenario(shipped_scenarios()[name], {"receiver.preset": "uvdar2022", **changes})
    return led_samples(scenario, _SAMPLE_FRAMES)


def _pooled(errors: Iterable[Errors]) -> Errors:
    return Errors(*map(np.concatenate, zip(*errors, strict=True)))


def indoor() -> Section:
    """From left to right in UAV 0's image, UAV 1's markers 3, 2 and 1 blink the paper's three sequences."""
    samples = _samples("indoor_pair", {"swarm.uavs.1.ids": [0, 2, 1, 0]})
    lines, (shortest, longest) = [], paper.INDOOR_ERROR_FRAMES
    errors = {sequence: errors_in(samples[1, 3 - row]) for row, sequence in enumerate(paper.INDOOR_SEQUENCES)}
    for sequence, (durations, gaps) in errors.items():
        low, high, gap = durations.min(), durations.max(), gaps.mean()
        lines += [
            Claim(
                f"{sequence}: error duration",
                f"{shortest}–{longest}",
                f"{low}–{high}",
                verdict(shortest <= low and high <= longest),
            ),
            Claim(
                f"{sequence}: mean gap",
                paper.INDOOR_GAP_FRAMES,
                f"{gap:.1f}",
                verdict(abs(gap / paper.INDOOR_GAP_FRAMES - 1) < 0.03),
            ),
        ]
    pooled = _pooled(errors.values())
    variance = pooled.gaps.var()
    lines.append(
        Claim(
            "variance of the gap",
            paper.INDOOR_GAP_VARIANCE,
            f"{variance:.2f}",
            verdict(0.5 < variance / paper.INDOOR_GAP_VARIANCE < 2),
        )
    )
    note = (
        "With the `uvdar2022` preset at the stated rates, in samples: its outputs, ten a second. The clocks slip once "
        f"in {theory.slip_interval(60, paper.INDOOR_LED_HZ):.0f} frames, which is six times the gap."
    )
    return Section("Indoor experiment", lines, note, {"indoor": _indoor_figure(samples, pooled)})


@styled()
def _indoor_figure(samples: Mapping[tuple[int, int], BoolArray], errors: Errors) -> Figure:
    figure, (signals, durations, gaps) = panels(1, 3, 3.0)
    for row in range(3):
        signals.step(
            np.arange(len(samples[1, 3 - row]))[:300],
            0.7 * samples[1, 3 - row][:300] + row - 0.35,
            color=COLOURS[0],
            linewidth=1,
        )
    signals.set_yticks(range(3), paper.INDOOR_SEQUENCES)
    signals.set(title="Success of each LED", xlabel="sample")
    histogram(durations, errors.durations, "errors")
    durations.axvspan(
        paper.INDOOR_ERROR_FRAMES[0] - 0.5, paper.INDOOR_ERROR_FRAMES[1] + 0.5, color=COLOURS[1], alpha=0.2, zorder=0
    )
    durations.set(title="Shaded: the paper's range", xlabel="error duration (samples)")
    histogram(gaps, errors.gaps, "gaps")
    deviation = paper.INDOOR_GAP_VARIANCE**0.5
    gaps.axvspan(
        paper.INDOOR_GAP_FRAMES - deviation, paper.INDOOR_GAP_FRAMES + deviation, color=COLOURS[1], alpha=0.2, zorder=0
    )
    gaps.set(title="Shaded: the paper's ± σ", xlabel="gap between errors (samples)", xlim=(34.5, 48.5))
    return figure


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
            Claim(f"δ = {mismatch:g}", next(texts), next(texts), verdict(twin[0] <= model[1] and model[0] <= twin[1]))
        )
    note = (
        "95% intervals of p_ce for 0010111 on the indoor pair, over 8 runs of 15 s; they agree if they overlap. The "
        "bit-level model samples an instant, so the twin's exposure is cut to 10 µs here, with LEDs as much brighter."
    )
    return Section(
        "Pixel twin against bit-level model", lines, note, headers=("", "bit level", "pixel twin", "verdict")
    )


def outdoor() -> Section:
    samples = _samples("outdoor_trio", {"camera.mounts": [Camera().mounts[0].model_dump()]})
    lines, pooled = [], {}
    for target, (availability, one_sample) in paper.OUTDOOR.items():
        leds = {marker: each for (uav, marker), each in samples.items() if uav == target}
        errors = {marker: errors_in(each) for marker, each in leds.items()}
        ours = float(np.any(list(leds.values()), axis=0).mean())
        lines.append(
            Claim(f"UAV {target}: availability", availability, f"{ours:.4f}", verdict(abs(ours - availability) < 0.03))
        )
        pooled[target] = _pooled(errors.values())
        short, shares = (
            np.mean(pooled[target].durations == 1),
            [np.mean(each.durations == 1) for each in errors.values() if len(each.durations)],
        )
        ours_text = f"{short:.0%} (by LED, {min(shares):.0%}–{max(shares):.0%})"
        lines.append(
            Claim(
                f"UAV {target}: its LEDs' errors of one sample",
                f"{one_sample:.0%}",
                ours_text,
                verdict(abs(short - one_sample) < 0.1),
            )
        )
    note = (
        "With the `uvdar2022` preset, in UAV 0's left camera. The paper's flight is not published and `outdoor_trio` "
        "is a guess at it, so availability, which mostly measures the time in view, can only agree by chance. "
        "Errors of one sample are that tracker's own: it often misses a marker that is dark in the newest frame."
    )
    return Section("Outdoor experiment", lines, note, {"outdoor": _outdoor_figure(pooled)})


@styled()
def _outdoor_figure(errors: Mapping[int, Errors]) -> Figure:
    figure, axes = panels(2, 2, 5.2)
    for (target, each), durations, gaps in zip(errors.items(), axes[::2], axes[1::2], strict=True):
        histogram(durations, each.durations, "errors")
        durations.plot(
            1, paper.OUTDOOR[target][1] * len(each.durations), "D", color=COLOURS[1], label="the paper's share"
        )
        durations.set(title=f"UAV {target}'s LEDs", xlabel="error duration (samples)")
        durations.legend()
        histogram(gaps, each.gaps, "gaps")
        gaps.set_xlabel("gap between errors (samples)")
    return figure
