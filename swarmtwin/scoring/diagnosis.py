"""Why a visible marker is not identified, from ground truth.

In each frame, the bit that a marker's track recorded is compared with the bit that the marker sent. A mismatch, a
slip of the clocks or a change of track is a flaw, named after what truly happened at that pixel. An unidentified
frame is blamed on the marker's latest flaw.
"""

from swarmtwin.foundations.arrays import FloatArray, Record, Records, layout
from swarmtwin.foundations.buckets import Buckets, places_near
from swarmtwin.foundations.compiled import inlined
from swarmtwin.scoring.association import ASSOCIATION_PX, Lines
from swarmtwin.scoring.causes import (
    ACQUIRING,
    BIT_ERROR,
    CLOCK_SLIP,
    FLICKER,
    GLARE,
    LED_OFF,
    MERGED,
    MISREAD,
    NO_FRAME,
    OVERLOADED,
    SATURATED,
    TOO_DIM,
    TRACK_LOST,
    UNDETECTED,
)

# One marker in one camera, since it came into sight.
MARKER_STATE = layout(emitter="i4", flaw="i4", flaw_frame="i8", frame="i8", period="i8", serial="i8", tracks="i8")
MarkerStates = Records
RULES = layout(
    threshold="f8",
    contrast="f8",
    window="i8",
    max_tracks="i8",
    warm_up_s="f8",
    windowed="?",  # the tracker reads whole windows from the spots, and has no bit of its own in each frame
)

MarkerState = Record
Rules = Record
Line = Record

_MERGE_PX = 4.0  # two spots this near run together, or into one track's gate
_WINDOW_MERGE_PX = 7.0  # and this near, into one line's window
_NOISE_SIGMAS = 4.0  # noise is blamed only for what lies within its reach
_MIXED = 1e-4  # an exposure with more than this of each of two bits is mixed


@inlined
def start_state(state: MarkerState, emitter: int, frame: int) -> None:
    state.emitter, state.flaw, state.flaw_frame = emitter, ACQUIRING, frame
    state.period, state.serial, state.tracks = -1, -1, 0


@inlined
def is_crowded(rules: Rules, index: int, lines: Lines, buckets: Buckets) -> bool:
    """Whether another light, bright enough to matter, lies too near to be told from this one."""
    line, (order, starts) = lines[index], buckets
    reach_px = _WINDOW_MERGE_PX if rules.windowed else _MERGE_PX
    for place in places_near(starts, line.row, line.column, reach_px):
        other = lines[order[place]]
        near = (other.row - line.row) ** 2 + (other.column - line.column) ** 2 <= reach_px**2
        if near and order[place] != index and not other.blocked and other.flux > 2 * rules.threshold:
            return True
    return False


@inlined
def has_spot(line: Line, spots: FloatArray) -> bool:
    for spot in range(len(spots)):
        if (spots[spot, 0] - line.row) ** 2 + (spots[spot, 1] - line.column) ** 2 <= ASSOCIATION_PX**2:
            return True
    return False


@inlined
def _margin(rules: Rules, line: Line, peak: float) -> float:
    """By how many grey levels a spot with this peak passes both the threshold and the contrast."""
    return min(peak + line.background - rules.threshold, peak - rules.contrast)


@inlined
def _why_no_spot(rules: Rules, line: Line, crowded: bool) -> int:
    if line.background - line.glare > 255 - rules.contrast:
        return SATURATED
    if line.glare > rules.contrast / 2:
        return GLARE
    margin, steady_margin = _margin(rules, line, line.peak), _margin(rules, line, line.peak / line.flicker)
    if margin <= 0:
        return FLICKER if steady_margin > 0 else TOO_DIM
    if crowded:
        return MERGED
    if line.on < 1 - _MIXED:
        return CLOCK_SLIP
    noise_reach = _NOISE_SIGMAS * line.noise - 0.01
    if margin >= noise_reach:
        return UNDETECTED
    if steady_margin <= 0:
        return TOO_DIM
    return BIT_ERROR if steady_margin < noise_reach else FLICKER


@inlined
def _why_a_spot(rules: Rules, line: Line, crowded: bool) -> int:
    """Where the marker was dark, the light came from its next bit, from noise, from the sun, or from another source."""
    if line.on > _MIXED and not crowded:
        return CLOCK_SLIP
    needed = max(rules.threshold - line.background, rules.contrast / 2)
    if needed < 1.5 * _NOISE_SIGMAS * line.noise and not crowded:
        return BIT_ERROR
    return GLARE if line.glare > rules.contrast / 2 and not crowded else MERGED


@inlined
def name_flaw(rules: Rules, line: Line, sent: bool, tracked: bool, spotted: bool, crowded: bool, tracks: int) -> int:
    """The reason why a marker's bit was recorded wrongly or not at all."""
    if not sent:
        return _why_a_spot(rules, line, crowded)
    if not spotted:
        return _why_no_spot(rules, line, crowded)
    if not tracked and tracks >= rules.max_tracks:
        return OVERLOADED
    return MERGED if crowded else TRACK_LOST


@inlined
def note(state: MarkerState, flaw: int, frame: int) -> None:
    state.flaw, state.flaw_frame = flaw, frame


@inlined
def note_history(rules: Rules, state: MarkerState, emitter: Record, serial: int, frame: int) -> None:
    """Note the flaws that show between frames: a dark LED, another track, a skipped or repeated bit."""
    # A flaw of the last two windows may still be the reason why a track ended, or why the next has no ID yet.
    explained = state.flaw != ACQUIRING and frame - state.flaw_frame <= 2 * rules.window
    # In the very first frame, about half of a healthy swarm has yet to power on.
    if emitter.failures or (emitter.period < 0 and frame > 0):
        note(state, LED_OFF, frame)
        state.tracks, state.serial = 0, -1
    elif state.flaw == LED_OFF:
        note(state, ACQUIRING, frame)
    elif serial >= 0 and serial != state.serial:
        state.tracks += 1
        state.serial = serial
        if state.tracks > 1:
            note(state, state.flaw if explained else TRACK_LOST, frame)
    elif serial >= 0 and state.period >= 0 and emitter.period != state.period + 1:
        # A slip is not to blame for a marker that is unreadable anyway.
        if not explained or state.flaw in (BIT_ERROR, FLICKER, CLOCK_SLIP, NO_FRAME, MISREAD):
            note(state, CLOCK_SLIP if frame == state.frame + 1 else NO_FRAME, frame)
    elif frame - state.flaw_frame > 4 * rules.window and serial >= 0:
        # Every bit has been right for long, so a failure now is the classifier's own.
        note(state, MISREAD, frame - 3 * rules.window)
    state.period, state.frame = emitter.period, frame


@inlined
def blame(rules: Rules, state: MarkerState, track_age: int) -> int:
    """The cause of an unidentified frame. `track_age` is 0 for a marker without a track."""
    if state.tracks == 1 and 0 < track_age < rules.window and state.flaw in (BIT_ERROR, FLICKER, CLOCK_SLIP):
        return ACQUIRING
    return state.flaw


@inlined
def is_unexplained(rules: Rules, state: MarkerState, frame: int) -> bool:
    """Whether every spot in the window behind the latest output was right, which leaves the tracker to blame."""
    return rules.windowed and frame - state.flaw_frame > 1.5 * rules.window
