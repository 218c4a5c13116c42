"""Why a link was in its state, in plain sentences."""

from typing import Any, NamedTuple

import numpy as np

from swarmtwin.engine.camera_feed import Frame
from swarmtwin.foundations.arrays import Records
from swarmtwin.foundations.errors import InputError
from swarmtwin.log.reader import Log, require_link
from swarmtwin.log.replay_check import ReplayCheck
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.probes.evidence import Evidence, MarkerStory, evidence_of
from swarmtwin.report.explanation.causes import finding_of
from swarmtwin.report.prose import counted, direction_text
from swarmtwin.running import replay_of, warn
from swarmtwin.scoring.causes import ACQUIRING, CAUSES, IDENTIFIED

# For when no marker in the image bears out the link's state, by whether that is `identified`.
_WITHOUT_BITS = {
    True: "The ID is held by a track whose marker has just left the image.",
    False: "The replay reads an ID here where the log has none, so its bits are left out.",
}


class Explanation(NamedTuple):
    observer: int
    target: int
    time_s: float
    cause: str
    culprit: str | None
    sentences: dict[str, str]  # by topic
    frame: Frame | None  # of the camera that came nearest to identifying the target

    def as_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {name: value for name, value in self._asdict().items() if name != "frame"}


def explanation_of(log: Log, link: tuple[int, int], at_s: float | None, plugins: Plugins = ()) -> Explanation:
    require_link(log, *link)
    timeline = log.timeline(*link)
    if at_s is not None and at_s > log.result.duration_s:
        raise InputError(f"{log.path} ends at {log.result.duration_s:g} s, before {at_s:g} s. Give an earlier --at.")
    if not len(timeline) or (at_s is not None and at_s < timeline["time_s"][0] - 0.1):
        raise InputError(f"UAV {link[0]} has taken no frame by then. Give a later --at, or another observer.")
    frame = _in_longest_error(timeline) if at_s is None else int(np.abs(timeline["time_s"] - at_s).argmin())
    time_s, cause = float(timeline["time_s"][frame]), CAUSES[timeline["cause"][frame]]
    evidence = evidence_of(replay_of(log, plugins), link, frame, time_s, ReplayCheck(log, link[0], warn))
    story = max(evidence.stories, key=lambda each: _relevance(each, cause), default=None)
    sentences = {"State": _state(link, timeline, frame), "Where": _where(evidence)}
    if story and (story.now.output == story.id) != (cause == "identified"):
        sentences["Bits"] = _WITHOUT_BITS[cause == "identified"]
    elif story and story.flaw >= 0:
        sentences |= {
            "Light": _light(evidence, story),
            "Bits": _bits(evidence, story),
            "Clocks": _clocks(evidence, story),
        }
    finding = None if cause == "identified" else finding_of(cause, evidence, story)
    if finding:
        sentences |= {"Why": finding.why, "What helps": finding.cure}
    picture = evidence.frames[story.camera] if story else None
    return Explanation(*link, time_s, cause, finding.culprit if finding else None, sentences, picture)


def _in_longest_error(timeline: Records) -> int:
    """A frame with that error's commonest cause. Failures in sight come before the start-up and before geometry."""
    causes = timeline["cause"]
    failing = causes != IDENTIFIED
    in_sight = failing & timeline["visible"]
    wanted = next((each for each in (in_sight & (causes != ACQUIRING), failing) if each.any()), ~failing)
    starts, ends = np.flatnonzero(np.diff(wanted, prepend=False, append=False)).reshape(-1, 2).T
    frames = np.arange(len(causes))[starts[(ends - starts).argmax()] : ends[(ends - starts).argmax()]]
    typical = frames[causes[frames] == np.bincount(causes[frames]).argmax()]
    return int(typical[len(typical) // 2])


def _relevance(story: MarkerStory, cause: str) -> tuple[bool, bool, float]:
    fits = story.now.output == story.id if cause == "identified" else story.flaw == CAUSES.index(cause)
    return fits, story.flaw >= 0, story.now.line["flux"]


def _state(link: tuple[int, int], timeline: Records, frame: int) -> str:
    causes, times_s = timeline["cause"], timeline["time_s"]
    others = np.flatnonzero(causes != causes[frame])
    first, last = others[others < frame].max(initial=-1) + 1, others[others > frame].min(initial=len(causes)) - 1
    verb, cause = (
        ("identifies", "") if causes[frame] == IDENTIFIED else ("does not identify", f": {CAUSES[causes[frame]]}")
    )
    return (
        f"At {times_s[frame]:.3f} s, UAV {link[0]} {verb} UAV {link[1]}{cause}. "
        f"That lasts for {counted(last - first + 1, 'frame')}, from {times_s[first]:.3f} to {times_s[last]:.3f} s."
    )


def _where(evidence: Evidence) -> str:
    sentences = [f"UAV {evidence.target} is {direction_text(evidence.offset_m)}."]
    for camera, name in enumerate(evidence.blueprint.rigs[evidence.observer].names):
        if seen := [
            f"{each.marker} (ID {each.id})" for each in evidence.stories if each.camera == camera and not each.blocker
        ]:
            sentences.append(f"The {name} camera has marker{'s' * (len(seen) > 1)} {', '.join(seen)} in sight.")
    return " ".join(sentences)


def _light(evidence: Evidence, story: MarkerStory) -> str:
    line, receiver = story.now.line, evidence.blueprint.settings.receiver
    camera = evidence.blueprint.rigs[evidence.observer].names[story.camera]
    return (
        f"Marker {story.marker} is at row {line['row']:.0f}, column {line['column']:.0f} of the {camera} camera. Lit, "
        f"it peaks at grey level {min(line['peak'] + line['background'], 255):.0f} on a background of "
        f"{min(line['background'], 255):.0f}. The threshold is {receiver.threshold}."
    )


def _bits(evidence: Evidence, story: MarkerStory) -> str:
    """A bit that the camera skipped or saw twice shows in both rows, which then are no shift of the sequence."""
    length = evidence.blueprint.on_air.length
    glimpses = story.glimpses[-length:]
    sent = "".join(str(int(each.sent)) for each in glimpses)
    received = "".join("-" if each.recorded is None else str(int(each.recorded)) for each in glimpses)
    output = f"ID {story.now.output}" if story.now.output >= 0 else "no ID"
    return (
        f"ID {story.id} is {evidence.blueprint.on_air.sequences[story.id]}. In the last "
        f"{counted(len(glimpses), 'frame')}:\n"
        f"sent      {sent}\nreceived  {received}{'  (- is no track)' * ('-' in received)}\nThe receiver gives {output}."
    )


def _clocks(evidence: Evidence, story: MarkerStory) -> str:
    bit_s, frame_s = evidence.clocks["led_period_s"][evidence.target], evidence.clocks["period_s"][evidence.observer]
    exposure = evidence.blueprint.rigs[evidence.observer].settings.exposure_us * 1e-6 / bit_s
    phase = round(-story.now.edge_s / bit_s, 9) % 1
    return (
        f"The LEDs run at {1 / bit_s:.3f} Hz and the camera at {1 / frame_s:.3f} Hz. "
        f"The exposure runs from {phase:.1%} to {phase + exposure:.1%} of a bit."
    )
