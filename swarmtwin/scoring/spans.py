"""Links' states, from what the cameras find in each frame to spans of frames."""

import math

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.records import Byte, Fields, Int16, Int32, Rows, dtype_of
from swarmtwin.scoring.causes import IDENTIFIED, OUT_OF_VIEW, PROGRESS, PROGRESS_IN_SIGHT


class Span(Fields):
    """A link in one state for some frames on end. A link that has no span for a frame was out of range."""

    observer: Int32
    target: Int32
    first_frame: Int32
    frames: Int16
    cause: Byte
    visible: bool
    markers: Int32  # visible marker frames
    identified_markers: Int32  # of those


SPAN = dtype_of(Span)
Spans = Rows[Span]


class LinkFinding(Fields):
    """What the frame at hand has shown of a target. It counts only while `observer` and `frame` are current."""

    observer: Int32
    frame: Int32
    cause: Byte
    visible: bool
    span: int
    markers: Int32
    identified_markers: Int32


LINK_FINDING = dtype_of(LinkFinding)
LinkFindings = Rows[LinkFinding]  # one for each UAV


class MarkerFinding(Fields):
    observer: Int32
    frame: Int32
    visible: bool
    identified: bool


MARKER_FINDING = dtype_of(MarkerFinding)
Moment = tuple[int, int, float]  # an observer, its frame, and when that began


@inlined
def find(finding: LinkFinding, moment: Moment, cause: int, visible: bool) -> None:
    observer, frame, _ = moment
    if finding.observer != observer or finding.frame != frame:
        finding.observer, finding.frame, finding.cause, finding.visible = observer, frame, cause, False
        finding.markers = finding.identified_markers = 0
    if visible == finding.visible:
        in_sight = PROGRESS_IN_SIGHT[cause] > PROGRESS_IN_SIGHT[finding.cause]
        farther = in_sight if visible else PROGRESS[cause] > PROGRESS[finding.cause]
    else:
        farther = cause == IDENTIFIED or (visible and finding.cause != IDENTIFIED)
    if farther:
        finding.cause = cause
    finding.visible |= visible


@inlined
def find_marker(finding: LinkFinding, marker: MarkerFinding, visible: bool, identified: bool) -> None:
    """Count a marker once, however many cameras have it. `finding` is its UAV's, and up to date."""
    if marker.observer != finding.observer or marker.frame != finding.frame:
        marker.observer, marker.frame, marker.visible, marker.identified = finding.observer, finding.frame, False, False
    counted = marker.visible and marker.identified
    finding.markers += visible and not marker.visible
    marker.visible, marker.identified = marker.visible or visible, marker.identified or identified
    finding.identified_markers += marker.visible and marker.identified and not counted


@inlined
def write_spans(
    findings: LinkFindings,
    moment: Moment,
    neighbours: IntArray,
    in_range: BoolArray,
    spans: Spans,
    first_visible_s: FloatArray,
) -> int:
    """Write a one-frame SPAN for each target that is in range or identified, and return their number."""
    (observer, frame, time_s), count = moment, 0
    for near in range(len(neighbours)):
        finding, span = findings[neighbours[near]], spans[count]
        if in_range[near]:
            find(finding, moment, OUT_OF_VIEW, False)
        if finding.observer == observer and finding.frame == frame:
            span.observer, span.target, span.first_frame, span.frames = observer, neighbours[near], frame, 1
            span.cause, span.visible = finding.cause, finding.visible
            span.markers, span.identified_markers = finding.markers, finding.identified_markers
            if span.visible and math.isnan(first_visible_s[span.target]):
                first_visible_s[span.target] = time_s
            count += 1
    return count


@direct_in_place
def join_spans(spans: Spans, findings: LinkFindings, first_scored: int) -> int:
    """Join one observer's spans, which are in order of time, wherever a link's state goes on.

    No span reaches across the end of the warm-up, which is at the frame `first_scored`. Returns how many are left.
    """
    count = 0
    for index in range(len(spans)):
        new, finding = spans[index], findings[spans[index].target]
        if finding.span < count:
            old = spans[finding.span]
            goes_on = old.target == new.target and old.first_frame + old.frames == new.first_frame != first_scored
            if goes_on and old.cause == new.cause and old.visible == new.visible:
                old.frames += 1
                old.markers += new.markers
                old.identified_markers += new.identified_markers
                continue
        finding.span = count
        spans[count] = new
        count += 1
    return count
