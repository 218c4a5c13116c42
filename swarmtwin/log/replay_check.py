"""Whether a replay is what its log recorded. Another version or kind of machine may round differently."""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from swarmtwin.foundations.arrays import IntArray, Records
from swarmtwin.log.reader import Log
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.onboard.receiver.pipeline import Stages
from swarmtwin.preparation.provenance import PresentCode, other_versions
from swarmtwin.scenario.schema import MAX_UAVS
from swarmtwin.scoring.causes import IDENTIFIED
from swarmtwin.scoring.tally import Batch
from swarmtwin.version import __version__

_SAME_PLACE_M = 1e-3


def other_code(log: Log, plugins: Plugins) -> Iterator[str]:
    """Yield a warning for each way in which the code at hand is not the code that wrote the log."""
    if differences := other_versions(log.provenance["versions"]):
        yield f"{log.path} was written with {differences}, so its replay may differ."
    for stage in PresentCode(plugins).edited(log.provenance["plugins"]):
        is_replayed = stage.partition(" ")[0] in Stages._fields
        effect = "so its replay may differ" if is_replayed else "and its replay shows what the old code did"
        yield f"{log.path} was written with other code in the {stage}, {effect}. Run the scenario again for today's."


class ReplayCheck:
    """Call it with each batch of one observer's replay. It warns at the first difference."""

    def __init__(self, log: Log, observer: int, warn: Callable[[str], None]) -> None:
        self._log = log
        self._warn: Callable[[str], None] | None = warn
        self._times_s = np.concatenate(
            [[], *(rows["time_s"][rows["uav"] == observer] for rows in log.chunks("frames"))]
        )
        self._states = np.sort(
            np.concatenate([[], *(_states(rows[rows["observer"] == observer]) for rows in log.chunks("links"))])
        )
        self._poses = chain.from_iterable(rows["position_m"][rows["uav"] == observer] for rows in log.chunks("poses"))
        self._observer = observer

    def __call__(self, batch: Batch) -> None:
        if self._warn and (difference := next(self._differences(batch), None)):
            self._warn(
                f"{self._log.path}: the replay differs from the log, as {difference}. The log was written by swarmtwin "
                f"{self._log.version}, and this is {__version__}; replay it with that, on the same kind of machine."
            )
            self._warn = None

    def _differences(self, batch: Batch) -> Iterator[str]:
        for pose, logged in zip(batch["poses"][batch["poses"]["uav"] == self._observer], self._poses, strict=False):
            if np.abs(pose["position_m"] - logged).max() > _SAME_PLACE_M:
                yield f"UAV {self._observer} is elsewhere at {pose['time_s']:.2f} s"
        frames = batch["frames"][batch["frames"]["frame"] < len(self._times_s)]
        if len(frames):
            first, end = np.searchsorted(
                self._states, np.array([frames["frame"][0], frames["frame"][-1] + 1]) * _PER_FRAME
            )
            states = _states(batch["links"])
            odd = np.setxor1d(self._states[first:end], states[states < len(self._times_s) * _PER_FRAME])
            if len(odd):
                frame, target = divmod(int(odd[0]), _PER_FRAME)
                yield f"the link {self._observer} → {target // 4} has another state at {self._times_s[frame]:.2f} s"


_PER_FRAME = 4 * MAX_UAVS


def _states(spans: Records) -> IntArray:
    """A number for each frame of each link that is visible or identified, which rises with the frame."""
    kinds = spans["visible"] + 2 * (spans["cause"] == IDENTIFIED)
    counts = spans["frames"].astype(np.int64) * (kinds > 0)
    frames = np.repeat(spans["first_frame"] - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
    return frames * _PER_FRAME + np.repeat(4 * spans["target"] + kinds, counts)
