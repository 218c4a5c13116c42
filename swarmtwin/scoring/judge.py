"""Judging one observer's links, frame by frame."""

from typing import NamedTuple

import numpy as np

from swarmtwin.arrays import BoolArray, FloatArray, IntArray, Record, Records, joined, layout
from swarmtwin.buckets import sort_into_buckets
from swarmtwin.compiled import kernel
from swarmtwin.scoring.causes import IDENTIFIED, OCCLUDED, OUT_OF_VIEW, PROGRESS
from swarmtwin.scoring.diagnosis import CASE, blame, has_spot, is_crowded, name_flaw, note, note_history, open_case
from swarmtwin.scoring.seats import SEAT, TRACK, count_output, take_seat, turn_over

# A link in one state for some frames on end. A link that has no span for a frame was out of range.
SPAN = layout(observer="i4", target="i4", first_frame="i4", frames="i2", cause="u1", visible="?")

# What the frame at hand has shown of a target. It counts only while `observer` and `frame` are the current ones.
FINDING = layout(observer="i4", frame="i4", cause="u1", visible="?", span="i8")


class Truth(NamedTuple):
    """What all judges in a process share."""

    rules: Record
    emitters: Records
    first_of: IntArray  # each UAV's first emitter
    used: BoolArray  # for each ID, whether a UAV blinks it
    findings: Records  # (UAVs,) of FINDING


class Judge:
    def __init__(self, observer: int, cameras: int, truth: Truth) -> None:
        self._observer = observer
        self._truth = truth
        self._seats = [np.zeros(truth.rules["max_tracks"], SEAT) for _ in range(cameras)]
        for camera, seats in enumerate(self._seats):
            seats["track"]["observer"], seats["track"]["camera"] = observer, camera
        self._cases = [np.empty(0, CASE)] * cameras
        self._streams: list[Records] = [None] * cameras
        self._verdicts: list[Records] = []
        self._ended: list[Records] = []

    def watch(
        self,
        camera: int,
        frame: int,
        time_s: float,
        lines: Records,
        views: Records,
        spots: FloatArray,
        streams: Records,
    ) -> None:
        """Compare one camera's receiver with the truth."""
        before = streams[:0] if self._streams[camera] is None else self._streams[camera]
        self._streams[camera] = streams
        self._cases[camera], ended = _watch(
            *self._truth,
            self._seats[camera],
            self._cases[camera],
            before,
            streams,
            spots,
            lines,
            views,
            self._observer,
            camera,
            frame,
            time_s,
        )
        if len(ended):
            self._ended.append(ended.copy())

    def close_frame(self, frame: int, neighbours: IntArray, in_range: BoolArray) -> None:
        self._verdicts.append(_verdicts(self._truth.findings, self._observer, frame, neighbours, in_range))

    def take_spans(self) -> Records:
        """The links' SPANs since the last call, by target and then by time."""
        verdicts, self._verdicts = self._verdicts, []
        spans = _join(joined(verdicts, SPAN), self._truth.findings)
        return spans[np.argsort(spans["target"], kind="stable")]

    def take_tracks(self, final: bool) -> Records:
        """The TRACKs that died since the last call, and at the end of the run also those that live."""
        tracks, self._ended = self._ended, []
        for seats, streams in zip(self._seats, self._streams, strict=True):
            if final and streams is not None:
                tracks.append(seats["track"][streams["slot"]])
        return joined(tracks, TRACK)


@kernel
def _find(finding: Record, observer: int, frame: int, cause: int, visible: bool) -> None:
    if finding.observer != observer or finding.frame != frame:
        finding.observer, finding.frame, finding.cause, finding.visible = observer, frame, cause, False
    if PROGRESS[cause] > PROGRESS[finding.cause]:
        finding.cause = cause
    finding.visible |= visible


@kernel
def _watch(
    rules: Record,
    emitters: Records,
    first_of: IntArray,
    used: BoolArray,
    findings: Records,
    seats: Records,
    old_cases: Records,
    before: Records,
    streams: Records,
    spots: FloatArray,
    all_lines: Records,
    views: Records,
    observer: int,
    camera: int,
    frame: int,
    time_s: float,
) -> tuple[Records, Records]:
    lines = all_lines[views[camera].first : views[camera].end]
    order, starts = sort_into_buckets(lines.row, lines.column)
    ended = turn_over(seats, before, streams, time_s)
    holders = np.full(len(lines), -1)
    for index in range(len(streams)):
        stream, seat = streams[index], seats[streams[index].slot]
        line = take_seat(seat, stream, lines, order, starts, emitters)
        if count_output(seat, stream, emitters, first_of, used, time_s):
            _find(findings[emitters[seat.emitter].owner], observer, frame, IDENTIFIED, False)
        # Of two tracks on one light, the one that was lit more lately holds it.
        if line >= 0 and (
            holders[line] < 0
            or (stream.bits & -stream.bits) < (streams[holders[line]].bits & -streams[holders[line]].bits)
        ):
            holders[line] = index

    cases = np.empty(len(lines), CASE)
    count = earlier = 0
    for index in range(len(lines)):
        line = lines[index]
        if not line.in_range:
            continue
        if line.blocked:
            _find(findings[line.owner], observer, frame, OCCLUDED, False)
            continue
        while earlier < len(old_cases) and old_cases[earlier].emitter < line.emitter:
            earlier += 1
        if earlier < len(old_cases) and old_cases[earlier].emitter == line.emitter:
            cases[count] = old_cases[earlier]
        else:
            open_case(cases[count], line.emitter, frame)
        case, emitter, holder = cases[count], emitters[line.emitter], holders[index]
        count += 1
        note_history(rules, case, emitter, streams[holder].serial if holder >= 0 else -1, frame)
        if emitter.bit != (holder >= 0 and streams[holder].lit) and not emitter.failures and emitter.period >= 0:
            spotted, crowded = has_spot(line, spots), is_crowded(rules, index, lines, order, starts)
            note(case, name_flaw(rules, line, emitter.bit, holder >= 0, spotted, crowded, len(streams)), frame)
        _find(
            findings[line.owner], observer, frame, blame(rules, case, streams[holder].age if holder >= 0 else 0), True
        )
    return cases[:count], ended


@kernel
def _verdicts(findings: Records, observer: int, frame: int, neighbours: IntArray, in_range: BoolArray) -> Records:
    """One-frame SPANs for the targets that are in range or identified."""
    spans = np.zeros(len(neighbours), SPAN)
    count = 0
    for near in range(len(neighbours)):
        finding = findings[neighbours[near]]
        if in_range[near]:
            _find(finding, observer, frame, OUT_OF_VIEW, False)
        if finding.observer == observer and finding.frame == frame:
            span = spans[count]
            span.observer, span.target, span.first_frame, span.frames = observer, neighbours[near], frame, 1
            span.cause, span.visible = finding.cause, finding.visible
            count += 1
    return spans[:count]


@kernel
def _join(verdicts: Records, findings: Records) -> Records:
    """Join one observer's verdicts, which are in order of time, wherever a link's state stays the same."""
    spans = np.zeros(len(verdicts), SPAN)
    count = 0
    for index in range(len(verdicts)):
        verdict = verdicts[index]
        latest = findings[verdict.target].span
        if latest < count:
            span = spans[latest]
            goes_on = span.target == verdict.target and span.first_frame + span.frames == verdict.first_frame
            if goes_on and span.cause == verdict.cause and span.visible == verdict.visible:
                span.frames += 1
                continue
        spans[count] = verdict
        findings[verdict.target].span = count
        count += 1
    return spans[:count]
