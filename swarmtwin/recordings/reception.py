"""The twin's receiver on a recording."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.arrays import Image, Records, layout
from swarmtwin.errors import InputError
from swarmtwin.files.images import read_mask
from swarmtwin.files.source import Source
from swarmtwin.plugins import Plugins
from swarmtwin.receiver.pipeline import Receiver, Stages, setup_of
from swarmtwin.receiver.registry import find_stage
from swarmtwin.recordings.bags import bag_frames, is_bag
from swarmtwin.recordings.folders import folder_frames
from swarmtwin.scenario.origin import Origin
from swarmtwin.scenario.schema import Receiver as ReceiverSettings
from swarmtwin.signals.dictionary import Dictionary

_OUTPUT = layout(frame="i8", time_s="f8", serial="i8", id="i4", row="f8", column="f8", lit="?")
_FRAMES_FOR_RATE = 30


@dataclass(frozen=True)
class Reception:
    frames: int
    spots: list[int]  # how many in each frame
    # The tracks that were given an ID: serial, id (the one held longest), row and column (where last lit),
    # birth_s, identified_s and last_s.
    tracks: list[dict[str, Any]]
    unidentified_tracks: int
    outputs: Records  # each ID in each frame: frame, time_s, serial, id, row, column, lit

    def as_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {name: value for name, value in vars(self).items() if name != "outputs"}


def receive(
    recording: Path | str,
    dictionary: Dictionary,
    receiver: Mapping[str, Any] | None = None,
    *,
    line_code: str = "nrz",
    rate_hz: float = 60.0,
    topic: str | None = None,
    mask: Path | str | None = None,
    plugins: Plugins = (),
) -> Reception:
    """Run the receiver on a folder of images taken at `rate_hz`, or on a bag's image topic.

    `receiver` has the keys of a scenario's `receiver` section.
    """
    if not 0 < rate_hz <= 1e6:
        raise InputError(f"A frame rate of {rate_hz:g} Hz is impossible. Give the camera's rate.")
    settings = Origin("receiver").validate(ReceiverSettings, dict(receiver or {}))
    stages = Stages(*(find_stage(kind, getattr(settings, kind), plugins) for kind in Stages._fields))
    path = Path(recording)
    frames = bag_frames(path, topic) if is_bag(path) else folder_frames(path, rate_hz)
    frames = _masked(frames, Source.read(mask)) if mask else frames
    opening = list(islice(frames, _FRAMES_FOR_RATE))
    period_s = float(np.median(np.diff([time_s for time_s, _ in opening]))) if len(opening) > 1 else 0.0
    setup = setup_of(settings, dictionary.on_air(line_code), 1 / period_s if period_s > 0 else rate_hz)
    return _run(Receiver(stages, setup), chain(opening, frames))


def _masked(frames: Iterator[tuple[float, Image]], source: Source) -> Iterator[tuple[float, Image]]:
    mask = read_mask(source)
    for time_s, image in frames:
        if image.shape != mask.shape:
            raise InputError(
                f"{source.name}: the mask is {mask.shape[1]}×{mask.shape[0]} pixels, but the images are "
                f"{image.shape[1]}×{image.shape[0]}. Resize the mask."
            )
        yield time_s, image * mask


def _run(receiver: Receiver, frames: Iterator[tuple[float, Image]]) -> Reception:
    spots, outputs = [], []
    tracks: dict[int, dict[str, Any]] = {}
    for frame, (time_s, image) in enumerate(frames):
        receiver.receive(time_s, image)
        spots.append(len(receiver.spots))
        for serial, output, steadiest, row, column, lit in receiver.streams[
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
    return Reception(len(spots), spots, identified, len(tracks) - len(identified), np.array(outputs, _OUTPUT))
