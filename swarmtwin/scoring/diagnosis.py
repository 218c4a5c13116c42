"""Why a visible marker is not identified, from ground truth.

In each frame, the bit that a marker's track recorded is compared with the bit that the marker sent. A mismatch, a
slip of the clocks or a change of track is a flaw, named after what truly happened at that pixel. `blame` chooses
among them.
"""

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.buckets import Buckets, places_near
from swarmtwin.foundations.compiled import inlined
from swarmtwin.physical.optics.emitters import Emitter
from swarmtwin.physical.optics.sight import Line, Lines
from swarmtwin.scoring.association import ASSOCIATION_PX
from swarmtwin.scoring.blame import MarkerState, Rules, forget_old_flaws, note_break, note_wrong_bit
from swarmtwin.scoring.causes import (
    ACQUIRING,
    BIT_ERROR,
    CLOCK_SLIP,
    FLICKER,
    GLARE,
    IDENTIFIED,
    LED_OFF,
    MERGED,
    NO_FRAME,
    OVERLOADED,
    SATURATED,
    TOO_DIM,
    TRACK_LOST,
    UNDETECTED,
)

MERGE_PX = 4.0  # two spots this near run together, or into one track's gate
_WINDOW_MERGE_PX = 7.0  # and this near, into one line's window
_NOISE_SIGMAS = 4.0  # noise is blamed only for what lies within its reach
_MIXED = 1e-4  # an exposure with more than this of each of two bits is mixed


@inlined
def is_crowded(rules: Rules, index: int, lines: Lines, buckets: Buckets) -> bool:
    """Whether another light, bright enough to matter, lies too near to be told from this one."""
    line, (order, starts) = lines[index], buckets
    reach_px = _WINDOW_MERGE_PX if rules.windowed else MERGE_PX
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
    margin, steady_margin = _margin(rules, line, line.peak), _margin(rules, line, line.peak / line.flicker)
    if margin > 0 and line.on < 1 - _MIXED:
        return CLOCK_SLIP
    if line.glare > rules.contrast / 2:
        return GLARE
    if margin <= 0:
        return FLICKER if steady_margin > 0 else TOO_DIM
    if crowded:
        return MERGED
    noise_reach = _NOISE_SIGMAS * line.noise - 0.01
    if margin >= noise_reach:
        return UNDETECTED
    if steady_margin <= 0:
        return TOO_DIM
    return BIT_ERROR if steady_margin < noise_reach else FLICKER


@inlined
def _why_a_spot(rules: Rules, line: Line, crowded: bool) -> int:
    """Where the marker was dark, the light came from its next bit, from noise, from the sun, or from another source."""
    if line.on > _MIXED:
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
def note_bit(state: MarkerState, flaw: int, sent: bool, spotted: bool, frame: int) -> None:
    """Note a wrong bit, and remember what hid a lit one: the track may not outlast that."""
    note_wrong_bit(state, flaw, frame)
    if sent and not spotted:
        state.gap_cause = flaw
    if sent and state.serial < 0 and flaw != CLOCK_SLIP:
        state.trackless_cause = flaw


@inlined
def _why_track_ended(rules: Rules, state: MarkerState, crowded: bool) -> int:
    if state.unmatched >= rules.patience - 1 and state.flaw != IDENTIFIED:
        return state.flaw  # it was freed, for want of an ID
    if crowded:
        return MERGED
    return TRACK_LOST if state.gap_cause == IDENTIFIED or state.gap_cause == CLOCK_SLIP else state.gap_cause


@inlined
def note_history(rules: Rules, state: MarkerState, emitter: Emitter, serial: int, crowded: bool, frame: int) -> None:
    """Note the flaws that show between frames: a dark LED, another track, a skipped or repeated bit."""
    forget_old_flaws(state, frame)
    # In the very first frame, about half of a healthy swarm has yet to power on.
    if emitter.failures or (emitter.period < 0 and frame > 0):
        note_break(state, LED_OFF, frame)
        state.trackless_cause, serial = LED_OFF if emitter.failures else ACQUIRING, -1
    elif serial != state.serial or serial < 0:
        if state.serial >= 0:
            state.trackless_cause = _why_track_ended(rules, state, crowded)
        note_break(state, state.trackless_cause, frame)
    elif state.period >= 0:
        if frame > state.frame + 1:
            note_break(state, NO_FRAME, frame)
            if state.gap_cause == IDENTIFIED:
                state.gap_cause = NO_FRAME
        # Beside a drop, the slip is noted in the dropped frame, so that neither hides the other.
        if emitter.period - state.period != frame - state.frame:
            note_break(state, CLOCK_SLIP, state.frame + 1)
    state.period, state.frame, state.serial = emitter.period, frame, serial
