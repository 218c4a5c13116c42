"""The twin's receiver on a recording."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.files.images import read_mask
from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import Records
from swarmtwin.foundations.errors import InputError
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.onboard.receiver.pipeline import Receiver, Stages, setup_of
from swarmtwin.onboard.receiver.registry import find_stage
from swarmtwin.recordings.agreement import OUTPUT, agreement_of, ids_beside
from swarmtwin.recordings.opening import open_recording
from swarmtwin.recordings.recording import Recording
from swarmtwin.recordings.timeline import DEFAULT_RATE_HZ
from swarmtwin.running import warn
from swarmtwin.scenario.origin import Origin
from swarmtwin.scenario.schema import Receiver as ReceiverSettings
from swarmtwin.signals.dictionary import Dictionary


@dataclass(frozen=True)
class Reception:
    frames: int
    spots: list[int]  # how many in each frame
    # The tracks that were given an ID: serial, id (the one held longest), row and column (where last lit),
    # birth_s, identified_s and last_s. Beside a lab's own IDs, also recorded_id: the one it gave there most often.
    tracks: list[dict[str, Any]]
    unidentified_tracks: int
    outputs: Records  # each ID in each frame: frame, time_s, serial, id, row, column, lit
    rate_hz: float = DEFAULT_RATE_HZ
    dropped_frames: int = 0
    recorded: Records | None = None  # the lab's own outputs, if the bag has them, in the same form
    agreement: float | None = None  # the share of both sides' outputs that the other has too, within 3 px

    def as_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {name: value for name, value in vars(self).items() if name not in ("outputs", "recorded")}


def receive(
    recording: Path | str,
    dictionary: Dictionary,
    receiver: Mapping[str, Any] | None = None,
    *,
    line_code: str = "nrz",
    rate_hz: float | None = None,
    topic: str | None = None,
    mask: Path | str | None = None,
    plugins: Plugins = (),
    bit_depth: int | None = None,
) -> Reception:
    """Run the receiver on a folder of images, a table of spots, or a bag's topic of either.

    `receiver` has the keys of a scenario's `receiver` section. Frames are timed by `rate_hz`, or else by their stamps,
    or else at 60 Hz.
    """
    settings = Origin("receiver").validate(ReceiverSettings, dict(receiver or {}))
    if settings.ignore_own_ids:
        raise InputError("A recording does not say which IDs are its UAV's own. Remove ignore_own_ids.")
    stages = Stages(*(find_stage(kind, getattr(settings, kind), plugins) for kind in Stages._fields))
    opened = open_recording(Path(recording), topic, rate_hz, bit_depth, warn)
    setup = setup_of(settings, dictionary.on_air(line_code), opened.timeline.rate_hz)
    frames = _masked(opened, Source.read(mask)) if mask else opened.frames()
    found = _run(Receiver(stages, setup), frames, opened.footage.has_images)
    found = replace(found, rate_hz=float(opened.timeline.rate_hz), dropped_frames=opened.timeline.dropped)
    return found if opened.footage.recorded_ids is None else _beside_recorded(found, opened)


def _masked(recording: Recording, source: Source) -> Iterator[tuple[float, np.ndarray]]:
    mask = read_mask(source)
    for time_s, frame in recording.frames():
        if not recording.footage.has_images:
            rows, columns = np.rint(frame).astype(int).clip(0, np.array(mask.shape) - 1).T
            yield time_s, frame[mask[rows, columns] > 0]
        elif frame.shape == mask.shape:
            yield time_s, frame * mask
        else:
            raise InputError(
                f"{source.name}: the mask is {mask.shape[1]}×{mask.shape[0]} pixels, but the images are "
                f"{frame.shape[1]}×{frame.shape[0]}. Resize the mask."
            )


def _run(receiver: Receiver, frames: Iterator[tuple[float, np.ndarray]], has_images: bool) -> Reception:
    spots, outputs = [], []
    tracks: dict[int, dict[str, Any]] = {}
    for frame, (time_s, contents) in enumerate(frames):
        (receiver.receive_image if has_images else receiver.receive_spots)(time_s, contents)
        spots.append(len(receiver.spots.of(0)))
        for serial, output, steadiest, row, column, lit in receiver.histories.of(0)[
            ["serial", "id", "steadiest_id", "row", "column", "lit"]
        ].tolist():
            track = tracks.setdefault(
                serial, {"serial": serial, "id": -1, "row": row, "column": column, "birth_s": time_s, "last_s": time_s}
            )
            track["id"] = steadiest
            if lit:
                track.update(row=row, column=column, last_s=time_s)
            if output >= 0:
                track.setdefault("identified_s", time_s)
                outputs.append((frame, time_s, serial, output, row, column, lit))
    identified = [track for track in tracks.values() if track["id"] >= 0]
    return Reception(len(spots), spots, identified, len(tracks) - len(identified), np.array(outputs, OUTPUT))


def _beside_recorded(found: Reception, recording: Recording) -> Reception:
    """Only the frames for which the lab's receiver gave an output are compared."""
    theirs: Records = recording.footage.recorded_ids
    theirs["time_s"] = recording.timeline.times_s[theirs["frame"]]
    ours = found.outputs[np.isin(found.outputs["frame"], np.asarray(recording.footage.recorded_frames))]
    votes: defaultdict[int, Counter[int]] = defaultdict(Counter)
    for serial, their_id in zip(ours["serial"].tolist(), ids_beside(ours, theirs).tolist(), strict=True):
        votes[serial][their_id] += their_id >= 0
    tracks = [
        track | {"recorded_id": next((each for each, _ in (+votes[track["serial"]]).most_common(1)), None)}
        for track in found.tracks
    ]
    return replace(found, tracks=tracks, recorded=theirs, agreement=agreement_of(ours, theirs))
