"""Which of a marker's recent flaws takes the blame for an unidentified frame.

A cause is what would cure it. So the flaws in the classifier's window are added up in the order of `PROGRESS_IN_SIGHT`,
and the first that makes the window unreadable is blamed. The clocks come last: a slip is blamed only where the marker
would have been read without it.
"""

from typing import Annotated

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.records import Fields, Int32, Rows, dtype_of
from swarmtwin.scoring.causes import ACQUIRING, IDENTIFIED, NO_FRAME, PROGRESS_IN_SIGHT, TRACK_LOST

_KEPT = 64  # frames; a track's history is no longer
_NONE = IDENTIFIED  # in place of a flaw
_AFTERMATH_WINDOWS = 3  # for so long a classifier with a memory may still suffer from a flaw
_FAILING_WINDOWS = 6  # for so long a receiver that failed on right bits is taken to go on failing


class MarkerState(Fields):
    """One marker in one camera, since it came into sight."""

    emitter: Int32
    flaw: Int32  # the cause that was last blamed,
    flaw_frame: int  # and when that flaw happened
    frame: int
    period: int
    serial: int  # of its track, or -1
    unmatched: Int32  # frames for which that track has held no ID
    gap_cause: Int32  # what has hidden a lit bit since the track was last lit
    trackless_cause: Int32  # why it needs a new track
    own_failure: Int32  # the receiver's failure when every bit was last right,
    own_failure_frame: int  # and when that was
    last_flaw_frame: int
    blamed_frame: int  # when an output was last judged
    wrong_bits: Annotated[IntArray, "u1", _KEPT]  # by frame, round and round: the cause of a wrong bit
    breaks: Annotated[
        IntArray, "u1", _KEPT
    ]  # and that of a break in the row of bits: another track, or a bit skipped or repeated


MARKER_STATE = dtype_of(MarkerState)
MarkerStates = Rows[MarkerState]


class Rules(Fields):
    threshold: float
    contrast: float
    window: int
    max_tracks: int
    warm_up_s: float
    patience: int  # frames after which a track without an ID is freed
    borne_errors: int  # wrong bits in a window that the classifier corrects
    hold: int  # frames from one output to the next
    bears_drops: bool  # the classifier knows of dropped frames
    windowed: bool  # the tracker reads whole windows from the spots, and has no bit of its own in each frame


RULES = dtype_of(Rules)


@inlined
def start_state(rules: Rules, state: MarkerState, emitter: int, frame: int) -> None:
    state.emitter, state.flaw, state.flaw_frame, state.frame = emitter, ACQUIRING, frame, frame - 1
    state.period, state.serial, state.unmatched, state.last_flaw_frame = -1, -1, 0, frame
    state.gap_cause, state.trackless_cause, state.blamed_frame = _NONE, ACQUIRING, frame
    # A tracker of whole windows often fails on right bits, so it is not trusted with a marker until it has read it.
    state.own_failure, state.own_failure_frame = TRACK_LOST if rules.windowed else _NONE, frame
    for place in range(_KEPT):
        state.wrong_bits[place] = state.breaks[place] = _NONE


@inlined
def forget_old_flaws(state: MarkerState, frame: int) -> None:
    for each in range(max(state.frame + 1, frame - _KEPT + 1), frame + 1):
        state.wrong_bits[each & (_KEPT - 1)] = state.breaks[each & (_KEPT - 1)] = _NONE


@inlined
def note_wrong_bit(state: MarkerState, cause: int, frame: int) -> None:
    state.wrong_bits[frame & (_KEPT - 1)], state.last_flaw_frame = cause, frame


@inlined
def note_break(state: MarkerState, cause: int, frame: int) -> None:
    if PROGRESS_IN_SIGHT[cause] < PROGRESS_IN_SIGHT[state.breaks[frame & (_KEPT - 1)]]:
        state.breaks[frame & (_KEPT - 1)], state.last_flaw_frame = cause, max(frame, state.last_flaw_frame)


@inlined
def _wrong_bits_up_to(state: MarkerState, cause: int, frame: int, frames: int) -> int:
    count = 0
    for age in range(frames):
        count += PROGRESS_IN_SIGHT[state.wrong_bits[(frame - age) & (_KEPT - 1)]] <= PROGRESS_IN_SIGHT[cause]
    return count


@inlined
def _first_fatal(state: MarkerState, frame: int, frames: int, borne_errors: int, bears_drops: bool) -> tuple[int, int]:
    """The first cause in order that spoils the latest `frames`, and its latest frame."""
    cause, when, frames = _NONE, frame, min(frames, _KEPT)
    for age in range(frames):
        broken, wrong = state.breaks[(frame - age) & (_KEPT - 1)], state.wrong_bits[(frame - age) & (_KEPT - 1)]
        # A break lies before its frame, so it leaves the window one frame sooner than a wrong bit.
        spoils = age < frames - 1 and not (bears_drops and broken == NO_FRAME)
        if spoils and PROGRESS_IN_SIGHT[broken] < PROGRESS_IN_SIGHT[cause]:
            cause, when = broken, frame - age
        earlier = PROGRESS_IN_SIGHT[wrong] < PROGRESS_IN_SIGHT[cause]
        if earlier and _wrong_bits_up_to(state, wrong, frame, frames) > borne_errors:
            cause, when = wrong, frame - age
    return cause, when


@inlined
def has_flaws(rules: Rules, state: MarkerState, frame: int) -> bool:
    """Whether any flaw is recent enough to bear on the output."""
    frames = rules.window if rules.windowed else _AFTERMATH_WINDOWS * rules.window
    return frame - state.last_flaw_frame < min(frames, _KEPT - 1)


@inlined
def blame_receiver(state: MarkerState, cause: int, frame: int) -> None:
    """For a frame without flaws. `cause` is IDENTIFIED if the receiver did its part."""
    state.own_failure, state.own_failure_frame = cause, frame
    state.flaw, state.flaw_frame = cause, frame


@inlined
def blame_flaws(rules: Rules, state: MarkerState, frame: int) -> None:
    """For an unidentified frame with flaws. Those that a classifier should bear are blamed if there are no others."""
    frames = rules.window
    cause, when = _first_fatal(state, frame, frames, rules.borne_errors, rules.bears_drops)
    if cause == _NONE:
        cause, when = _first_fatal(state, frame, frames + 1, 0, False)
    if cause == _NONE:
        cause, when = _first_fatal(state, frame, _AFTERMATH_WINDOWS * frames + 1, 0, False)
    # Better bits would not help a receiver that was failing on right ones.
    failing = state.own_failure != _NONE and frame - state.own_failure_frame <= _FAILING_WINDOWS * rules.window
    if failing and PROGRESS_IN_SIGHT[cause] > PROGRESS_IN_SIGHT[ACQUIRING]:
        cause, when = state.own_failure, state.own_failure_frame
    state.flaw, state.flaw_frame = cause, when
