"""One link at the level of bits, with perfect tracking, read by the receiver's own classifiers."""

from dataclasses import dataclass

import numpy as np

from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.intervals import Interval, mean_interval
from swarmtwin.foundations.randomness import stream
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.onboard.receiver.histories import HISTORY, extend
from swarmtwin.onboard.receiver.protocols import Setup
from swarmtwin.onboard.receiver.registry import find_stage
from swarmtwin.signals.dictionary import Dictionary

_LONG_TRIALS = 1000


@dataclass(frozen=True)
class LinkEstimate:
    identification_frames: float | None  # T_d: samples up to the first correct output
    identification_frames_interval: Interval | None
    classification_error: float  # p_ce: the share of outputs that are wrong or missing, once a sequence is in
    classification_error_interval: Interval | None
    never_identified: float  # the share of trials that T_d leaves out


def simulate_link(
    dictionary: Dictionary,
    bit_error: float = 0.0,
    mismatch: float = 0.0,
    classifier: str = "correlation",
    *,
    line_code: str = "nrz",
    sent: int | None = None,
    trials: int = 40_000,
    frames: int = 2000,
    seed: int = 1,
    plugins: Plugins = (),
) -> LinkEstimate:
    """Each trial sends a random sequence, or the one `sent`, from a random phase.

    `mismatch` is δ, the camera's period over the LEDs' less 1. Samples are instants, as in the paper. All trials
    count for T_d; the first 1,000 go on for `frames` frames and give p_ce.
    """
    on_air = dictionary.on_air(line_code)
    if not (0 <= bit_error <= 1 and abs(mismatch) <= 0.5):
        raise InputError("The bit error must lie from 0 to 1, and the mismatch within ±0.5. Correct them.")
    if frames < on_air.length or trials < 1:
        raise InputError(f"A sequence lasts {on_air.length} frames. Simulate at least so many, in at least one trial.")
    stage = find_stage("classifier", classifier, plugins)(Setup(on_air, max_tracks=trials))
    rng = stream(seed, "link")
    if sent is not None and not 0 <= sent < len(on_air):
        raise InputError(f"The dictionary has no sequence {sent} to send. Use 0 to {len(on_air) - 1}.")
    ids = rng.integers(len(on_air), size=trials) if sent is None else np.full(trials, sent)
    phases = rng.uniform(0, on_air.length, trials)
    first_correct, errors = np.zeros(trials), np.zeros(min(trials, _LONG_TRIALS))
    active, histories = np.arange(trials), np.zeros(0, HISTORY)
    taken, nowhere = np.zeros(trials, np.bool_), np.zeros((trials, 2))

    for frame in range(1, frames + 1):
        places = (phases[active] + frame * (1 + mismatch)).astype(int) % on_air.length
        bits = on_air.bits[ids[active], places].astype(bool) ^ (rng.random(len(active)) < bit_error)
        before, histories = histories, np.zeros(len(active), HISTORY)
        extend(before, active, nowhere, bits, taken, histories)
        correct = stage.classify(histories) == ids[active]
        first_correct[active[correct & (first_correct[active] == 0)]] = frame
        if frame >= on_air.length:
            errors += ~correct[: len(errors)]
        active = active[(active < len(errors)) | (first_correct[active] == 0)]

    times, rates = first_correct[first_correct > 0], errors / (frames - on_air.length + 1)
    return LinkEstimate(
        identification_frames=float(times.mean()) if len(times) else None,
        identification_frames_interval=mean_interval(times),
        classification_error=float(rates.mean()),
        classification_error_interval=mean_interval(rates, 1.0),
        never_identified=1 - len(times) / trials,
    )
