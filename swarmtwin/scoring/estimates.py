"""One observer's estimates, set beside the truth at their own time."""

import math
from typing import Annotated

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records, grown, layout
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import Poses, Vector, between, dot, store, subtract, turned, unit, vector
from swarmtwin.foundations.records import Byte, Fields, Float32, Int32, Rows, dtype_of
from swarmtwin.onboard.estimation.protocols import Neighbours
from swarmtwin.scoring.judge import Judge
from swarmtwin.scoring.spans import Spans

GHOST_DEG = 10.0
_GHOST_COSINE = math.cos(math.radians(GHOST_DEG))


class Estimate(Fields):
    time_s: float
    observer: Int32
    target: Int32
    position_m: Annotated[FloatArray, "f4", 3]
    covariance_m2: Annotated[FloatArray, "f4", (3, 3)]
    heading_rad: Float32
    heading_sigma_rad: Float32
    heading_ambiguity_rad: Float32
    velocity_mps: Annotated[FloatArray, "f4", 3]
    age_s: Float32
    true_position_m: Annotated[FloatArray, "f4", 3]
    true_heading_rad: Float32
    markers: Byte
    range_known: bool
    visible: bool


ESTIMATE = dtype_of(Estimate)
Estimates = Rows[Estimate]
# A moment at which an observer's estimates are logged, with the number of links that were then visible.
ESTIMATE_FRAME = layout(time_s="f8", observer="i4", visible="i4")
# When a link first became visible, and when it then first had an estimate that is no ghost: NaN for never.
FIRST_ESTIMATE = layout(observer="i4", target="i4", visible_s="f8", estimated_s="f8")
ESTIMATE_TABLES = {"estimates": ESTIMATE, "estimate_frames": ESTIMATE_FRAME, "first_estimates": FIRST_ESTIMATE}


class EstimateJudge:
    def __init__(self, observer: int, links: Judge) -> None:
        self._observer = observer
        self._links = links
        self._rows, self._count = np.zeros(0, ESTIMATE), 0
        self._frames: list[tuple[float, int, int]] = []
        self._estimated_s = np.full(len(links.first_visible_s), np.nan)

    def compare(self, time_s: float, neighbours: Neighbours, poses: Poses, share: float, logged: bool) -> None:
        """Call it when the frame's links have been judged."""
        if self._count + len(neighbours) > len(self._rows):
            self._rows = grown(self._rows, 2 * (self._count + len(neighbours)))
        links, rows = self._links, self._rows[self._count :]
        first_times_s = links.first_visible_s, self._estimated_s
        visible = _compare(
            rows, neighbours, (poses, share), (self._observer, time_s), links.latest_spans, first_times_s
        )
        if logged:
            self._count += len(neighbours)
            self._frames.append((time_s, self._observer, visible))

    def take(self, final: bool) -> dict[str, Records]:
        """The new rows of the ESTIMATE_TABLES. The first estimates come at the end of the run."""
        visible_s = self._links.first_visible_s
        targets = np.flatnonzero(np.isfinite(visible_s)).tolist() if final else []
        firsts = [(self._observer, target, visible_s[target], self._estimated_s[target]) for target in targets]
        tables = {
            "estimates": self._rows[: self._count],
            "estimate_frames": np.array(self._frames, ESTIMATE_FRAME),
            "first_estimates": np.array(firsts, FIRST_ESTIMATE),
        }
        self._count, self._frames = 0, []
        return tables


@inlined
def is_ghost(estimate: Estimate) -> bool:
    return not dot(unit(vector(estimate.position_m)), unit(vector(estimate.true_position_m))) >= _GHOST_COSINE


@inlined
def relative_pose(poses: Poses, share: float, observer: int, target: int) -> tuple[Vector, float]:
    """A target's true position and heading in an observer's level frame."""
    here, body = between(poses[0, observer], poses[1, observer], share)
    there, its_body = between(poses[0, target], poses[1, target], share)
    nose, its_nose = unit((body[0][0], body[0][1], 0.0)), its_body[0]
    x, y, _ = turned(its_nose, nose[0], -nose[1])
    return turned(subtract(there, here), nose[0], -nose[1]), math.atan2(y, x)


@direct_in_place
def _compare(
    rows: Estimates,
    neighbours: Neighbours,
    flight: tuple[Poses, float],
    moment: tuple[int, float],
    spans: Spans,
    first_times_s: tuple[FloatArray, FloatArray],
) -> int:
    """`neighbours` and `spans` are both in order of UAV. Returns the number of visible links."""
    (poses, share), (observer, time_s), (visible_s, estimated_s) = flight, moment, first_times_s
    link = visible = 0
    for index in range(len(neighbours)):
        row, neighbour, target = rows[index], neighbours[index], neighbours[index].uav
        row.time_s, row.observer, row.target = time_s, observer, target
        store(row.position_m, vector(neighbour.position_m))
        store(row.velocity_mps, vector(neighbour.velocity_mps))
        for axis in range(3):
            store(row.covariance_m2[axis], vector(neighbour.covariance_m2[axis]))
        row.heading_rad, row.heading_sigma_rad = neighbour.heading_rad, neighbour.heading_sigma_rad
        row.heading_ambiguity_rad, row.age_s = neighbour.heading_ambiguity_rad, neighbour.age_s
        row.markers, row.range_known = neighbour.markers, neighbour.range_known
        position, row.true_heading_rad = relative_pose(poses, share, observer, target)
        store(row.true_position_m, position)
        while link < len(spans) and spans[link].target < target:
            link += 1
        row.visible = link < len(spans) and spans[link].target == target and spans[link].visible
        if math.isnan(estimated_s[target]) and not math.isnan(visible_s[target]) and not is_ghost(row):
            estimated_s[target] = time_s
    for link in range(len(spans)):
        visible += spans[link].visible
    return visible
