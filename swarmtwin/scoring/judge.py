"""Judging one observer's links, frame by frame."""

import math
from typing import NamedTuple

import numpy as np

from swarmtwin.arrays import BoolArray, FloatArray, IntArray, Record, Records, layout
from swarmtwin.buckets import sort_into_buckets
from swarmtwin.compiled import inlined, kernel
from swarmtwin.receiver.streams import STREAM
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.causes import IDENTIFIED, MERGED, NO_FRAME, OCCLUDED, OUT_OF_VIEW, PROGRESS, TRACK_LOST
from swarmtwin.scoring.diagnosis import (
    CASE,
    RULES,
    blame,
    has_spot,
    is_crowded,
    is_unexplained,
    name_flaw,
    note,
    note_history,
    open_case,
)
from swarmtwin.scoring.seats import SEAT, TRACK, count_output, take_seat, turn_over
from swarmtwin.signals.dictionary import Dictionary

# A link in one state for some frames on end. A link that has no span for a frame was out of range.
SPAN = layout(
    observer="i4",
    target="i4",
    first_frame="i4",
    frames="i2",
    cause="u1",
    visible="?",
    markers="i4",  # visible marker frames
    identified_markers="i4",  # of those
)

# What the frame at hand has shown of a target. It counts only while `observer` and `frame` are the current ones.
_FINDING = layout(observer="i4", frame="i4", cause="u1", visible="?", span="i8", markers="i4", identified_markers="i4")
_MARKER_FINDING = layout(observer="i4", frame="i4", visible="?", identified="?")


class Truth(NamedTuple):
    """What all judges in a process share. The last four are their working space."""

    rules: Records  # one row of RULES
    emitters: Records
    first_of: IntArray  # each UAV's first emitter
    used: BoolArray  # for each ID, whether a UAV blinks it
    findings: Records  # one for each UAV
    marker_findings: Records  # one for each marker
    ended: Records  # as many TRACKs as a pool holds
    verdicts: Records  # a SPAN for each UAV


def truth_of(settings: Settings, on_air: Dictionary, emitters: Records, first_of: IntArray, windowed: bool) -> Truth:
    receiver = settings.receiver
    window = max(on_air.length, receiver.window_frames or 0)
    rules = np.array(
        [(receiver.threshold, receiver.contrast, window, receiver.max_tracks, settings.scoring.warm_up_s, windowed)],
        RULES,
    )
    findings, marker_findings = np.zeros(len(first_of) - 1, _FINDING), np.zeros(first_of[-1], _MARKER_FINDING)
    findings["observer"] = marker_findings["observer"] = -1
    used = np.isin(np.arange(len(on_air)), emitters["id"])
    return Truth(
        rules,
        emitters,
        first_of,
        used,
        findings,
        marker_findings,
        np.zeros(receiver.max_tracks, TRACK),
        np.zeros(len(findings), SPAN),
    )


class _Bench:
    """What is remembered of one camera."""

    def __init__(self, observer: int, camera: int, max_tracks: int) -> None:
        self.seats = np.zeros(max_tracks, SEAT)
        self.seats["track"]["observer"], self.seats["track"]["camera"] = observer, camera
        self.streams: Records = np.zeros(0, STREAM)
        self.cases = np.zeros(0, CASE)
        self.open_cases = 0


class Judge:
    def __init__(self, observer: int, cameras: int, truth: Truth) -> None:
        self._observer = observer
        self._truth = truth
        self._benches = [_Bench(observer, camera, len(truth.ended)) for camera in range(cameras)]
        self._verdicts = bytearray()
        self._ended = bytearray()
        self._warm_up_s, self._first_scored = float(truth.rules["warm_up_s"][0]), 0
        self.verdicts = truth.verdicts[:0]  # of the latest frame, until any observer's next
        self.first_visible_s = np.full(len(truth.findings), np.nan)  # of each target

    def watch(
        self, camera: int, frame: int, time_s: float, lines: Records, spots: FloatArray, streams: Records
    ) -> None:
        """Compare one camera's receiver with its sight lines."""
        bench, (rules, emitters, first_of, used, findings, marker_findings, ended, _) = (
            self._benches[camera],
            self._truth,
        )
        if len(bench.cases) < len(lines):
            bench.cases = np.resize(bench.cases, 2 * len(lines))
        bench.open_cases, deaths = _watch(
            rules, emitters, first_of, used, findings, marker_findings, ended,
            bench.seats, bench.cases, bench.open_cases, bench.streams,
            streams, spots, lines, self._observer, frame, time_s,
        )  # fmt: skip
        bench.streams = streams
        if deaths:
            self._ended += ended[:deaths].tobytes()

    def miss(self, frame: int, lines: Records) -> None:
        """Note the sight lines of a camera that delivered no frame."""
        _miss(self._truth.findings, lines, self._observer, frame)

    def close_frame(self, frame: int, time_s: float, neighbours: IntArray, in_range: BoolArray) -> None:
        findings, verdicts = self._truth.findings, self._truth.verdicts
        count = _give_verdicts(
            findings, self._observer, frame, time_s, neighbours, in_range, verdicts, self.first_visible_s
        )
        self._first_scored += time_s < self._warm_up_s
        self.verdicts = verdicts[:count]
        self._verdicts += self.verdicts.tobytes()

    def histories(self, camera: int) -> Records:
        """What is remembered of each marker that a camera now sees."""
        return self._benches[camera].cases[: self._benches[camera].open_cases]

    def take_spans(self) -> Records:
        """The links' SPANs since the last call, by target and then by time."""
        spans, self._verdicts = np.frombuffer(self._verdicts, SPAN), bytearray()
        spans = spans[: _join(spans, self._truth.findings, self._first_scored)]
        return spans.take(np.argsort(spans["target"], kind="stable"))

    def take_tracks(self, final: bool) -> Records:
        """The TRACKs that died since the last call, and at the end of the run also those that live."""
        tracks, self._ended = self._ended, bytearray()
        for bench in self._benches if final else ():
            tracks += bench.seats["track"][bench.streams["slot"]].tobytes()
        return np.frombuffer(tracks, TRACK)


@inlined
def _find(finding: Record, observer: int, frame: int, cause: int, visible: bool) -> None:
    if finding.observer != observer or finding.frame != frame:
        finding.observer, finding.frame, finding.cause, finding.visible = observer, frame, cause, False
        finding.markers = finding.identified_markers = 0
    if PROGRESS[cause] > PROGRESS[finding.cause]:
        finding.cause = cause
    finding.visible |= visible


@inlined
def _find_marker(finding: Record, marker: Record, visible: bool, identified: bool) -> None:
    """Count a marker once, however many cameras have it. `finding` is its UAV's, and up to date."""
    if marker.observer != finding.observer or marker.frame != finding.frame:
        marker.observer, marker.frame, marker.visible, marker.identified = finding.observer, finding.frame, False, False
    counted = marker.visible and marker.identified
    finding.markers += visible and not marker.visible
    marker.visible, marker.identified = marker.visible or visible, marker.identified or identified
    finding.identified_markers += marker.visible and marker.identified and not counted


@inlined
def _miss(findings: Records, lines: Records, observer: int, frame: int) -> None:
    for index in range(len(lines)):
        if lines[index].in_range:
            _find(findings[lines[index].owner], observer, frame, OCCLUDED if lines[index].blocked else NO_FRAME, False)


@inlined
def _darkness(stream: Record) -> int:
    """Grows with the time since the track was last lit."""
    return stream.bits & -stream.bits if stream.bits else 2**62


@kernel
def _watch(
    rule_rows: Records,
    emitters: Records,
    first_of: IntArray,
    used: BoolArray,
    findings: Records,
    marker_findings: Records,
    ended: Records,
    seats: Records,
    cases: Records,
    open_cases: int,
    before: Records,
    streams: Records,
    spots: FloatArray,
    lines: Records,
    observer: int,
    frame: int,
    time_s: float,
) -> tuple[int, int]:
    """Returns the number of cases now open, and of tracks that ended."""
    order, starts = sort_into_buckets(lines.row, lines.column)
    deaths = turn_over(seats, before, streams, time_s, ended)
    holders = np.full(len(lines), -1)  # the track on each line; of two, the one that was lit more lately
    for index in range(len(streams)):
        stream, seat = streams[index], seats[streams[index].slot]
        line = take_seat(seat, stream, lines, order, starts, emitters)
        if count_output(seat, stream, emitters, first_of, used, time_s, time_s >= rule_rows[0].warm_up_s):
            finding = findings[emitters[seat.emitter].owner]
            _find(finding, observer, frame, IDENTIFIED, False)
            _find_marker(finding, marker_findings[seat.emitter], False, True)
        if line >= 0 and (holders[line] < 0 or _darkness(stream) < _darkness(streams[holders[line]])):
            holders[line] = index

    rules, old_cases = rule_rows[0], cases[:open_cases].copy()
    count = earlier = 0
    for index in range(len(lines)):
        line = lines[index]
        if line.in_range and line.blocked:
            _find(findings[line.owner], observer, frame, OCCLUDED, False)
        if line.blocked or not line.in_range:
            continue
        while earlier < len(old_cases) and old_cases[earlier].emitter < line.emitter:
            earlier += 1
        if earlier < len(old_cases) and old_cases[earlier].emitter == line.emitter:
            cases[count] = old_cases[earlier]
        else:
            open_case(cases[count], line.emitter, frame)
        case, emitter, holder = cases[count], emitters[line.emitter], holders[index]
        count += 1
        if rules.windowed:
            serial, recorded = 0, has_spot(line, spots)
        else:
            serial, recorded = (streams[holder].serial, streams[holder].lit) if holder >= 0 else (-1, False)
        note_history(rules, case, emitter, serial, frame)
        if emitter.bit != recorded and not emitter.failures and emitter.period >= 0:
            spotted, crowded = has_spot(line, spots), is_crowded(rules, index, lines, order, starts)
            note(case, name_flaw(rules, line, emitter.bit, holder >= 0, spotted, crowded, len(streams)), frame)
        cause = blame(rules, case, streams[holder].age if holder >= 0 and not rules.windowed else 0)
        if is_unexplained(rules, case, frame):
            cause = MERGED if is_crowded(rules, index, lines, order, starts) else TRACK_LOST
        _find(findings[line.owner], observer, frame, cause, True)
        _find_marker(findings[line.owner], marker_findings[line.emitter], True, False)
    return count, deaths


@inlined
def _give_verdicts(
    findings: Records,
    observer: int,
    frame: int,
    time_s: float,
    neighbours: IntArray,
    in_range: BoolArray,
    verdicts: Records,
    first_visible_s: FloatArray,
) -> int:
    """Write a one-frame SPAN for each target that is in range or identified, and return their number."""
    count = 0
    for near in range(len(neighbours)):
        finding, span = findings[neighbours[near]], verdicts[count]
        if in_range[near]:
            _find(finding, observer, frame, OUT_OF_VIEW, False)
        if finding.observer == observer and finding.frame == frame:
            span.observer, span.target, span.first_frame, span.frames = observer, neighbours[near], frame, 1
            span.cause, span.visible = finding.cause, finding.visible
            span.markers, span.identified_markers = finding.markers, finding.identified_markers
            if span.visible and math.isnan(first_visible_s[span.target]):
                first_visible_s[span.target] = time_s
            count += 1
    return count


@inlined
def _join(spans: Records, findings: Records, first_scored: int) -> int:
    """Join one observer's spans, which are in order of time, wherever a link's state goes on.

    No span reaches across the end of the warm-up, which is at the frame `first_scored`.

    Returns how many are left.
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
