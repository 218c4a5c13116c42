"""The truth about one link at one frame and in the frames before it, from a replay."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from swarmtwin.engine.camera_feed import Check, Frame, frame_of
from swarmtwin.engine.observer import CameraFrame
from swarmtwin.engine.scene import Scene
from swarmtwin.engine.simulation import Simulation
from swarmtwin.foundations.arrays import FloatArray, Record, Records
from swarmtwin.hardware.lens import in_image, project
from swarmtwin.physical.optics.sight import SUN
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scoring.causes import BIT_ERROR, FLICKER, GLARE, SATURATED, TOO_DIM, UNDETECTED

_REMEMBERED_WINDOWS = 4
_OF_A_WRONG_BIT = (TOO_DIM, GLARE, SATURATED, UNDETECTED, FLICKER, BIT_ERROR)


class Light(NamedTuple):
    """Another light in the image."""

    name: str
    apart_px: float


class Glimpse(NamedTuple):
    """One marker in one camera's frame."""

    frame: int
    line: Record
    sent: bool
    recorded: bool | None  # by the track on it, if there is one
    output: int
    speed_px: float  # since the frame before
    tracks: int  # in that camera
    edge_s: float  # the latest edge of its clock, from the start of the exposure
    nearest: Light | None


class MarkerStory(NamedTuple):
    camera: int
    marker: int
    id: int
    glimpses: list[Glimpse]  # up to the frame in question
    flaw: int  # the cause that the judge noted last, or -1 for a marker that is not visible
    flaw_frame: int
    blocker: str | None

    @property
    def now(self) -> Glimpse:
        return self.glimpses[-1]

    @property
    def at_flaw(self) -> Glimpse:
        """Where a wrong bit cost the marker its track, that bit's frame."""
        until = [each for each in self.glimpses if each.frame <= self.flaw_frame]
        wrong = [each for each in until if each.sent != bool(each.recorded) and self.flaw in _OF_A_WRONG_BIT]
        return (wrong or until or self.glimpses)[-1]


@dataclass
class Evidence:
    blueprint: Blueprint
    observer: int
    target: int
    time_s: float
    clocks: Records = None
    collisions: list[Record] = field(default_factory=list)  # until then
    offset_m: FloatArray = field(default_factory=lambda: np.zeros(3))  # of the target, in the observer's body frame
    in_image_of: list[int] = field(default_factory=list)  # the cameras that the target's middle lands in
    masked_in: list[int] = field(default_factory=list)  # and those that it would but for a mask
    stories: list[MarkerStory] = field(default_factory=list)
    frames: dict[int, Frame] = field(default_factory=dict)  # by camera


def evidence_of(blueprint: Blueprint, link: tuple[int, int], frame: int, time_s: float, check: Check) -> Evidence:
    """`frame` is the observer's, and begins at `time_s`."""
    evidence, observer = Evidence(blueprint, *link, time_s), link[0]
    first_frame = frame - _REMEMBERED_WINDOWS * blueprint.window
    glimpses: defaultdict[tuple[int, int], list[Glimpse]] = defaultdict(list)

    def watch(taken: CameraFrame) -> None:
        for line in taken.lines[taken.lines["owner"] == evidence.target] if taken.frame >= first_frame else ():
            earlier = glimpses[taken.camera, line["emitter"]]
            under = taken.tracks[simulation.observers[observer].judge.emitters_under(taken.camera) == line["emitter"]]
            earlier.append(_glimpse(taken, line, under, simulation.scene, earlier[-1] if earlier else None))
            if taken.frame == frame:
                evidence.stories.append(_story(evidence, simulation, line, earlier))
        if taken.frame == frame:
            evidence.frames[taken.camera] = frame_of(taken, simulation.scene.emitters.table, True)

    with Simulation(blueprint, [observer]) as simulation:
        rig = blueprint.rigs[observer]
        simulation.observers[observer].tap = watch
        simulation.observers[observer].full_images_from_s = dict.fromkeys(range(len(rig.names)), time_s)
        end_s = time_s + rig.settings.exposure_us * 1e-6 + 1e-9
        for until_s in [*np.arange(1.0, end_s).tolist(), end_s]:
            batch = simulation.advance(until_s)
            evidence.collisions += list(batch["collisions"])
            if check:
                check(batch)
        evidence.clocks = simulation.clocks
        _locate(evidence, simulation.scene.flight.poses[1])
    return evidence


def _glimpse(taken: CameraFrame, line: Record, under: Records, scene: Scene, before: Glimpse | None) -> Glimpse:
    """`under` are the tracks that the judge has on this marker."""

    def apart_px(rows: Records) -> FloatArray:
        return np.hypot(rows["row"] - line["row"], rows["column"] - line["column"])

    own_id = scene.emitters.table["id"][line["emitter"]]
    others = taken.lines[~np.isin(taken.lines["emitter"], [line["emitter"], SUN]) & ~taken.lines["blocked"]]
    others = others[others["flux"] > 0.1 * line["flux"]]
    nearest = None
    if len(others):
        other = others[apart_px(others).argmin()]
        index = other["emitter"] - scene.emitters.first_of[-1]
        nearest = Light(f"UAV {other['owner']}" if other["owner"] >= 0 else f"light {index}", float(apart_px(other)))
    return Glimpse(
        frame=taken.frame,
        line=line.copy(),
        sent=bool(scene.emitters.table["bit"][line["emitter"]]),
        recorded=bool(under["lit"].any()) if len(under) else None,
        output=int(own_id if own_id in under["id"] else under["id"].max(initial=-1)),
        speed_px=float(apart_px(before.line)) / (taken.frame - before.frame) if before else 0.0,
        tracks=len(taken.tracks),
        edge_s=scene.transmitters.latest_edge_s(line["owner"]) - taken.time_s,
        nearest=nearest,
    )


def _story(evidence: Evidence, simulation: Simulation, line: Record, glimpses: list[Glimpse]) -> MarkerStory:
    emitter = simulation.scene.emitters.table[line["emitter"]]
    states = simulation.observers[evidence.observer].judge.marker_states(line["camera"])
    flaw, flaw_frame = next(
        iter(states[["flaw", "flaw_frame"]][states["emitter"] == line["emitter"]].tolist()), (-1, -1)
    )
    blocker = _blocker(evidence.blueprint, simulation.scene, line) if line["blocked"] else None
    return MarkerStory(
        int(line["camera"]), int(emitter["marker"]), int(emitter["id"]), glimpses, flaw, flaw_frame, blocker
    )


def _blocker(blueprint: Blueprint, scene: Scene, line: Record) -> str:
    """Obstacles are numbered as in collisions: in the scenario's order, and each of a scattered group by itself."""
    uavs, obstacles = len(blueprint.ids), blueprint.obstacles
    around = (
        index for index, solid in enumerate(obstacles) if not solid.mesh and solid.encloses(line["start"][None])[0]
    )
    body = next((uavs + index for index in around), scene.flight.bullet.first_hit(line["start"], line["end"]))
    return (
        f"UAV {body}"
        if 0 <= body < uavs
        else f"obstacle {body - uavs}"
        if 0 <= body - uavs < len(obstacles)
        else "the ground"
    )


def _locate(evidence: Evidence, poses: Records) -> None:
    from scipy.spatial.transform import Rotation  # slow to import

    own, rig = poses[evidence.observer], evidence.blueprint.rigs[evidence.observer]
    evidence.offset_m = (
        Rotation.from_quat(own["attitude"]).inv().apply(poses[evidence.target]["position"] - own["position"])
    )
    for camera, (mounted, lens, mask) in enumerate(zip(rig.mounted, rig.lenses, rig.masks, strict=True)):
        row, column = project(lens.packed, tuple(mounted["axes"] @ (evidence.offset_m - mounted["position"])))
        if in_image(lens.packed, row, column):
            hidden = mask is not None and not mask[int(row + 0.5), int(column + 0.5)]
            (evidence.masked_in if hidden else evidence.in_image_of).append(camera)
