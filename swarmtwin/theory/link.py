"""One link at the level of bits, with perfect tracking, read by the receiver's own classifiers."""

from dataclasses import dataclass

import numpy as np

from swarmtwin.errors import InputError
from swarmtwin.intervals import Interval, mean_interval
from swarmtwin.randomness import stream
from swarmtwin.receiver.protocols import Setup
from swarmtwin.receiver.registry import Plugins, find_stage
from swarmtwin.receiver.streams import STREAM, extend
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
    exposure: float = 0.0,
    lit_share: float = 0.5,
    sent: int | None = None,
    trials: int = 40_000,
    frames: int = 2000,
    seed: int = 1,
    plugins: Plugins = (),
) -> LinkEstimate:
    """Each trial sends a random sequence, or the one `sent`, from a random phase.

    `mismatch` is δ, the camera's period over the LEDs' less 1. `exposure` is in LED periods, and a sample reads as 1
    if the LED shone for over `lit_share` of it. All trials count for T_d; the first 1,000 go on for `frames` frames
    and give p_ce.
    """
    on_air = dictionary.on_air(line_code)
    if not (0 <= bit_error <= 1 and abs(mismatch) <= 0.5 and 0 <= exposure <= 1):
        raise InputError("The bit error and exposure must lie from 0 to 1, and the mismatch within ±0.5. Correct them.")
    if frames < on_air.length or trials < 1:
        raise InputError(f"A sequence lasts {on_air.length} frames. Simulate at least so many, in at least one trial.")
    stage = find_stage("classifier", classifier, plugins)(Setup(on_air, max_tracks=trials))
    rng = stream(seed, "link")
    ids = rng.integers(len(on_air), size=trials) if sent is None else np.full(trials, sent)
    phases = rng.uniform(0, on_air.length, trials)
    first_correct, errors = np.zeros(trials), np.zeros(min(trials, _LONG_TRIALS))
    active, streams = np.arange(trials), np.zeros(0, STREAM)
    taken, nowhere = np.zeros(trials, np.bool_), np.zeros((trials, 2))

    for frame in range(1, frames + 1):
        period, into_it = np.divmod(phases[active] + frame * (1 + mismatch), 1)
        now, then = (on_air.bits[ids[active], (period.astype(int) + ahead) % on_air.length] for ahead in (0, 1))
        of_next = ((into_it + exposure - 1) / exposure).clip(0, 1) if exposure else 0.0
        bits = (now * (1 - of_next) + then * of_next > lit_share) ^ (rng.random(len(active)) < bit_error)
        before, streams = streams, np.zeros(len(active), STREAM)
        extend(before, active, nowhere, bits, taken, streams)
        correct = stage.classify(streams) == ids[active]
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
