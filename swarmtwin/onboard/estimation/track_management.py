"""Track management: which candidates are kept, and which is believed where several claim to be one UAV."""

import math

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.compiled import inlined
from swarmtwin.onboard.estimation.candidates import Candidate, Candidates

MEMORY_S = 1.5  # a neighbour that is unseen for this long is forgotten
LOST_RAD = math.radians(7)  # and so is one whose bearing has become this unsure
_STALE_S = 0.25
_IMPOSTOR_S = 0.4  # a lone light that is seen for so long beside the believed body is not that UAV
# In markers shown of late. Fitted to drawn flights.
_LONE_LIGHT, _CLEAR_LEAD = 1.5, 0.6
_LONE_PATIENCE = 3  # a lone light waits so many times as long to take over


@inlined
def _displaces(challenger: Candidate, believed: Candidate, time_s: float) -> bool:
    """A spoofer is one light, and is seen while the true UAV is seen elsewhere."""
    if challenger.support > believed.support + _CLEAR_LEAD:
        return True
    patience_s = _STALE_S * (1 if challenger.support > _LONE_LIGHT else _LONE_PATIENCE)
    waited = time_s - believed.seen_s > min(patience_s, _memory_s(believed) / 2)
    return waited and time_s - challenger.seen_s < _STALE_S and not _is_impostor(challenger)


@inlined
def _memory_s(candidate: Candidate) -> float:
    """A glimpse may have been a wrong ID, and is soon forgotten."""
    return min(MEMORY_S, _STALE_S + max(candidate.seen_s - candidate.born_s, 0.0))


@inlined
def _is_impostor(candidate: Candidate) -> bool:
    return candidate.rivalry_s > _IMPOSTOR_S and candidate.support < _LONE_LIGHT


@inlined
def choose_believed(candidates: Candidates, time_s: float, step_s: float, chosen: IntArray) -> int:
    """Forget the bodies that are gone, and set `chosen` to the believed one of each UAV. Returns how many are left."""
    kept = 0
    for uav in range(len(chosen)):
        chosen[uav] = -1
    for index in range(len(candidates)):
        candidate = candidates[index]
        if time_s - candidate.seen_s < _memory_s(candidate) and candidate.motion.across[0, 0] < LOST_RAD**2:
            if candidate.believed:
                chosen[candidate.uav] = kept
            if kept < index:
                candidates[kept] = candidate
            kept += 1
    for index in range(kept):
        candidate, holder = candidates[index], chosen[candidates[index].uav]
        if holder == index or (holder < 0 and _is_impostor(candidate)):
            continue
        if holder < 0 or _displaces(candidate, candidates[holder], time_s):
            candidates[index if holder < 0 else holder].believed = False
            candidate.believed, candidate.rivalry_s, chosen[candidate.uav] = True, 0.0, index
        elif time_s - min(candidate.seen_s, candidates[holder].seen_s) < _STALE_S / 2:
            candidate.rivalry_s += step_s
    return kept
