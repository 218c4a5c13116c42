"""Judging one observer's links, frame by frame: its tracks against its sight lines."""

from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray, Records, grown
from swarmtwin.foundations.buckets import Buckets, room_for_buckets, sort_into_buckets
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.onboard.receiver.buffers import Spots, spots_in
from swarmtwin.onboard.receiver.histories import Histories, History, HistoryBank, fresh
from swarmtwin.onboard.receiver.ht4d import output_stride
from swarmtwin.onboard.receiver.pipeline import Stages, patience_of
from swarmtwin.physical.optics.emitters import Emitter, Emitters
from swarmtwin.physical.optics.sight import Lines, View
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.association import (
    ASSOCIATION,
    TRACK,
    Associations,
    associate,
    count_output,
    note_births_and_deaths,
)
from swarmtwin.scoring.blame import (
    MARKER_STATE,
    RULES,
    MarkerState,
    MarkerStates,
    Rules,
    blame_flaws,
    blame_receiver,
    has_flaws,
    start_state,
)
from swarmtwin.scoring.causes import IDENTIFIED, MERGED, MISREAD, NO_FRAME, OCCLUDED, OVERLOADED, TRACK_LOST
from swarmtwin.scoring.diagnosis import has_spot, is_crowded, name_flaw, note_bit, note_history
from swarmtwin.scoring.spans import (
    LINK_FINDING,
    MARKER_FINDING,
    SPAN,
    LinkFindings,
    Moment,
    Spans,
    find,
    find_marker,
    join_spans,
    write_spans,
)
from swarmtwin.signals.dictionary import Dictionary


class Truth(NamedTuple):
    """What all judges in a process share. From `findings` on, it is their working space."""

    rules: Records  # one row of RULES
    emitters: Records
    first_of: IntArray  # each UAV's first emitter
    used: BoolArray  # for each ID, whether a UAV blinks it
    findings: LinkFindings
    marker_findings: Records  # one for each marker
    ended: Records  # as many TRACKs as an observer's pools hold
    buckets: IntArray
    holders: IntArray
    states_before: MarkerStates


class _Memory(NamedTuple):
    """What is remembered of one observer."""

    associations: Records  # (cameras, max_tracks) of ASSOCIATION, by slot
    states: Records  # (cameras, room) of MARKER_STATE, by emitter
    state_counts: IntArray
    spans: Spans  # of one frame each
    first_visible_s: FloatArray  # of each target


def truth_of(
    settings: Settings, on_air: Dictionary, emitters: Emitters, cameras: int, window: int, stages: Stages
) -> Truth:
    """`cameras` is the most that a UAV has."""
    receiver, (table, _, first_of) = settings.receiver, emitters
    rules = _rules_of(settings, on_air, window, stages)
    findings, marker_findings = np.zeros(len(first_of) - 1, LINK_FINDING), np.zeros(first_of[-1], MARKER_FINDING)
    findings["observer"] = marker_findings["observer"] = -1
    used = np.isin(np.arange(len(on_air)), table["id"])
    ended, lines = np.zeros(cameras * receiver.max_tracks, TRACK), len(table) + 1
    for_lines = room_for_buckets(lines), np.zeros(lines, np.int64), np.zeros(lines, MARKER_STATE)
    return Truth(rules, table, first_of, used, findings, marker_findings, ended, *for_lines)


def _rules_of(settings: Settings, on_air: Dictionary, window: int, stages: Stages) -> Records:
    windowed = stages.gives_windows
    receiver, rules = settings.receiver, np.zeros(1, RULES)
    rules["threshold"], rules["contrast"] = receiver.threshold, receiver.contrast
    rules["max_tracks"], rules["warm_up_s"] = receiver.max_tracks, settings.scoring.warm_up_s
    rules["window"], rules["windowed"] = window, windowed
    rules["hold"] = output_stride(settings.clock.rate_hz) if windowed else 1
    rules["patience"] = patience_of(receiver.patience_frames, on_air.length)
    rules["bears_drops"] = stages.classifier_declares("bears_drops") and not windowed
    if stages.classifier_declares("takes_max_errors") and receiver.max_errors is not None:
        rules["borne_errors"] = receiver.max_errors
    elif not stages.classifier_declares("needs_exact_bits"):
        rules["borne_errors"] = max((on_air.distance or 1) - 1, 0) // 2
    return rules


class Judge:
    """One observer's tracks and sight lines in; the spans of its links and the records of its tracks out."""

    def __init__(self, observer: int, histories: HistoryBank, truth: Truth, frame_s: float) -> None:
        """`histories` are those of the observer's receiver."""
        # A tracker that gives whole windows names a track only once its first window is over.
        self._born_before_s = float(truth.rules["windowed"][0] * (truth.rules["window"][0] - 1) * frame_s)
        self._observer, self._histories, self._truth = observer, histories, truth
        associations, cameras = np.zeros(histories.now.shape, ASSOCIATION), len(histories.counts)
        associations["track"]["observer"], associations["track"]["camera"] = observer, np.arange(cameras)[:, None]
        self.first_visible_s = np.full(len(truth.findings), np.nan)
        states, spans = np.zeros((cameras, 0), MARKER_STATE), np.zeros(0, SPAN)
        self._memory = _Memory(associations, states, np.zeros(cameras, np.int64), spans, self.first_visible_s)
        self._latest = self._span_count = self._first_scored = 0
        self._warm_up_s = float(truth.rules["warm_up_s"][0])
        self._ended = bytearray()

    def compare(self, frame: int, time_s: float, view: View, neighbours: IntArray, spots: Spots) -> None:
        """Judge the frame that the receiver has just taken. `view` has its sight lines."""
        moment, self._latest = (self._observer, frame, float(time_s)), self._span_count
        while True:
            spans, deaths = _compare(
                self._truth, self._memory, moment, (view, neighbours), (spots, self._histories), self._latest
            )
            if spans >= 0:
                break
            self._make_room(int(np.diff(view.ends).max(initial=0)), len(neighbours))
        self._span_count += spans
        self._first_scored += time_s < self._warm_up_s
        if deaths:
            self._ended += self._truth.ended[:deaths].tobytes()

    def _make_room(self, markers: int, neighbours: int) -> None:
        _, states, _, spans, _ = self._memory
        if markers > states.shape[1]:
            states = grown(states, 2 * markers)
        if self._span_count + neighbours > len(spans):
            spans = grown(spans, 2 * (self._span_count + neighbours))
        self._memory = self._memory._replace(states=states, spans=spans)

    @property
    def latest_spans(self) -> Spans:
        """Of the latest frame, by target."""
        return self._memory.spans[self._latest : self._span_count]

    def marker_states(self, camera: int) -> Records:
        """What is remembered of each marker that a camera now sees."""
        return self._memory.states[camera, : self._memory.state_counts[camera]]

    def emitters_under(self, camera: int) -> IntArray:
        """For each of a camera's tracks, the emitter that it sits on, or -1."""
        return self._memory.associations[camera]["emitter"][self._histories.of(camera)["slot"]]

    def take_spans(self) -> Spans:
        """The links' SPANs since the last call, by target and then by time."""
        spans, self._span_count = self._memory.spans[: self._span_count], 0
        spans = spans[: join_spans(spans, self._truth.findings, self._first_scored)]
        return spans.take(spans["target"].argsort(kind="stable"))

    def take_tracks(self, final: bool) -> Records:
        """The TRACKs that died since the last call, and at the end of the run also those that live."""
        tracks, self._ended = self._ended, bytearray()
        for camera, associations in enumerate(self._memory.associations if final else ()):
            tracks += associations["track"][self._histories.of(camera)["slot"]].tobytes()
        rows = np.frombuffer(tracks, TRACK)
        if self._born_before_s:
            rows["birth_s"] = np.maximum(rows["birth_s"] - self._born_before_s, 0)
        return rows


class _Camera(NamedTuple):
    """One camera in the frame at hand."""

    lines: Lines
    buckets: Buckets  # of the lines
    spots: FloatArray
    histories: Histories
    holders: IntArray  # the track on each line, or -1; of two, the one that was lit more lately


@inlined
def _darkness(history: History) -> int:
    """Grows with the time since the track was last lit."""
    return history.bits & -history.bits if history.bits else 2**62


@inlined
def _judge_tracks(truth: Truth, moment: Moment, camera: _Camera, associations: Associations) -> None:
    (lines, buckets, _, histories, holders), emitters, time_s = camera, truth.emitters, moment[2]
    scored = time_s >= truth.rules[0].warm_up_s
    for line in range(len(lines)):
        holders[line] = -1
    for index in range(len(histories)):
        history, association = histories[index], associations[histories[index].slot]
        line = associate(association, history, lines, buckets, emitters)
        if count_output(association, history, emitters, truth.first_of, truth.used, time_s, scored):
            finding = truth.findings[emitters[association.emitter].owner]
            find(finding, moment, IDENTIFIED, False)
            find_marker(finding, truth.marker_findings[association.emitter], False, True)
        if line >= 0 and (holders[line] < 0 or _darkness(history) < _darkness(histories[holders[line]])):
            holders[line] = index


@inlined
def _note_flaws(rules: Rules, state: MarkerState, emitter: Emitter, camera: _Camera, index: int, frame: int) -> None:
    """Of the visible marker on line `index`."""
    lines, buckets, spots, histories, holders = camera
    line, holder = lines[index], holders[index]
    if rules.windowed:
        serial, recorded = 0, has_spot(line, spots)
    else:
        serial, recorded = (histories[holder].serial, histories[holder].lit) if holder >= 0 else (-1, False)
    wrong = emitter.bit != recorded and not emitter.failures and emitter.period >= 0
    crowded = (wrong or serial != state.serial) and is_crowded(rules, index, lines, buckets)
    note_history(rules, state, emitter, serial, crowded, frame)
    state.unmatched = histories[holder].unmatched if holder >= 0 else 0
    if recorded:
        state.gap_cause = IDENTIFIED
    if wrong:
        spotted = has_spot(line, spots)
        flaw = name_flaw(rules, line, emitter.bit, holder >= 0, spotted, crowded, len(histories))
        note_bit(state, flaw, emitter.bit, spotted, frame)


@inlined
def _has_new_output(rules: Rules, state: MarkerState, camera: _Camera, frame: int) -> bool:
    """A tracker of whole windows shows an output by its lit tracks, unless it found none."""
    is_new = frame - state.blamed_frame >= rules.hold
    for track in range(len(camera.histories)):
        is_new |= camera.histories[track].lit
    return is_new


@inlined
def _blame(rules: Rules, state: MarkerState, identified: bool, camera: _Camera, index: int, frame: int) -> None:
    is_new = not rules.windowed or _has_new_output(rules, state, camera, frame)
    if is_new:
        state.blamed_frame = frame
    if identified:
        blame_receiver(state, IDENTIFIED, frame)
    elif not is_new and state.flaw != IDENTIFIED:
        return  # the output stands, and so does its cause
    elif is_new and has_flaws(rules, state, frame):
        blame_flaws(rules, state, frame)
    elif rules.windowed and camera.holders[index] < 0 and len(camera.histories) >= rules.max_tracks:
        blame_receiver(state, OVERLOADED, frame)
    elif rules.windowed:
        blame_receiver(state, MERGED if is_crowded(rules, index, camera.lines, camera.buckets) else TRACK_LOST, frame)
    else:
        blame_receiver(state, MISREAD, frame)


@inlined
def _judge_markers(truth: Truth, moment: Moment, camera: _Camera, before: MarkerStates, states: MarkerStates) -> int:
    """Carry the markers' states over from `before`, and return how many there now are."""
    count = earlier = 0
    for index in range(len(camera.lines)):
        line = camera.lines[index]
        if line.in_range and line.blocked:
            find(truth.findings[line.owner], moment, OCCLUDED, False)
        if line.blocked or not line.in_range:
            continue
        while earlier < len(before) and before[earlier].emitter < line.emitter:
            earlier += 1
        if earlier < len(before) and before[earlier].emitter == line.emitter:
            states[count] = before[earlier]
        else:
            start_state(truth.rules[0], states[count], line.emitter, moment[1])
        state, marker, (observer, frame, _) = states[count], truth.marker_findings[line.emitter], moment
        identified = marker.identified and marker.observer == observer and marker.frame == frame
        _note_flaws(truth.rules[0], state, truth.emitters[line.emitter], camera, index, frame)
        _blame(truth.rules[0], state, identified, camera, index, frame)
        count += 1
        find(truth.findings[line.owner], moment, state.flaw, True)
        find_marker(truth.findings[line.owner], truth.marker_findings[line.emitter], True, False)
    return count


@inlined
def _judge_lost_frame(truth: Truth, moment: Moment, lines: Lines) -> None:
    for index in range(len(lines)):
        if lines[index].in_range:
            find(truth.findings[lines[index].owner], moment, OCCLUDED if lines[index].blocked else NO_FRAME, False)


@inlined
def _most_lines(ends: IntArray, cameras: int) -> int:
    most = 0
    for camera in range(cameras):
        most = max(most, ends[camera + 1] - ends[camera])
    return most


@direct_in_place
def _compare(
    truth: Truth, memory: _Memory, moment: Moment, scene: Any, received: tuple[Spots, HistoryBank], first_span: int
) -> tuple[int, int]:
    """Returns the number of new spans and of tracks that ended. Without room it does nothing: -1 spans."""
    ((all_lines, ends, _, in_range), neighbours), (spots, bank), deaths = scene, received, 0
    if _most_lines(ends, len(bank.counts)) > memory.states.shape[1] or first_span + len(neighbours) > len(memory.spans):
        return -1, 0
    holders, before = truth.holders, truth.states_before
    for index in range(len(bank.counts)):
        lines, associations, states = (
            all_lines[ends[index] : ends[index + 1]],
            memory.associations[index],
            memory.states[index],
        )
        if not bank.delivered[index]:
            _judge_lost_frame(truth, moment, lines)
            continue
        buckets = sort_into_buckets(lines.row, lines.column, truth.buckets)
        camera = _Camera(lines, buckets, spots_in(spots, index), fresh(bank, index), holders)
        old = bank.before[index, : bank.counts_before[index]]
        deaths += note_births_and_deaths(associations, old, camera.histories, moment[2], truth.ended[deaths:])
        _judge_tracks(truth, moment, camera, associations)
        for each in range(memory.state_counts[index]):
            before[each] = states[each]
        memory.state_counts[index] = _judge_markers(truth, moment, camera, before[: memory.state_counts[index]], states)
    spans = write_spans(truth.findings, moment, neighbours, in_range, memory.spans[first_span:], memory.first_visible_s)
    return spans, deaths
