"""What each UAV believes about the hardware: the truth, with the errors of `estimation.errors` drawn from the seed."""

import math
from itertools import pairwise

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records, boxed
from swarmtwin.foundations.compiled import kernel
from swarmtwin.foundations.geometry import rotation_matrix
from swarmtwin.foundations.randomness import stream
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup
from swarmtwin.onboard.estimation.protocols import EXPECTED, MARKER, PATTERN, EstimatorSetup, Layouts, Markers
from swarmtwin.onboard.estimation.sightings import CALIBRATION
from swarmtwin.onboard.plugins import class_of
from swarmtwin.onboard.receiver.detector import spot_size
from swarmtwin.onboard.vehicle import Vehicle
from swarmtwin.physical.optics.emitters import Emitters, levels_per_intensity
from swarmtwin.physical.optics.spread import add_spot, peak_share, spread_of
from swarmtwin.physical.world.autopilot import RESPONSE_S
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scenario.hardware import Camera
from swarmtwin.scenario.limits import follower_limits
from swarmtwin.scenario.schema import Settings

_SET_OUT_S = 2.0  # for so long a UAV is still as it was set out
_POWER_DOUBT = 0.3  # a lab knows its LEDs' power to within this share
_TYPICAL_PEAK = 0.8  # of a spot that is centred on a pixel
_SPOT_SIGMA_PX = 0.06  # of a centroid
_TRACKING_LAG_S = 0.1  # of an estimate behind a neighbour that accelerates
_SIZE_STEPS = 11
_SYMMETRY_M = 0.005
_MAX_SYMMETRY = 24


def believed_layouts(blueprint: Blueprint, emitters: Emitters) -> Layouts:
    """A marker is misplaced in the same way for everyone who looks at it."""
    settings, table = blueprint.settings, emitters.table[: emitters.first_of[-1]]
    markers, patterns = np.zeros(len(table), MARKER), np.zeros(len(blueprint.ids), PATTERN)
    markers[["position_m", "uav", "id", "first_led", "end_led"]] = table[
        ["position", "owner", "id", "first_led", "end_led"]
    ]
    leds = emitters.leds[: table["end_led"].max(initial=0)]
    for uav, (first, end) in enumerate(pairwise(emitters.first_of.tolist())):
        own = markers[first:end]
        radius_m = np.linalg.norm(own["position_m"], axis=1).max(initial=0.01)
        patterns[uav] = first, end, radius_m, 2 * math.pi / _symmetry(own, leds)
        misplacement = stream(settings.seed, "believed markers", uav).normal(size=(end - first, 3))
        own["position_m"] += settings.estimation.true_errors.led_mm / 1000 * misplacement
    return Layouts(markers, patterns, leds)


def _symmetry(markers: Markers, leds: Records) -> int:
    """How many turns about the vertical leave the markers, their IDs and their beams as they are."""
    beams = np.array([leds["axis"][first:end].sum(axis=0) for first, end in markers[["first_led", "end_led"]].tolist()])
    vectors = np.stack([markers["position_m"], 0.05 * beams.reshape(-1, 3)], axis=1)
    same_id = markers["id"][:, None] == markers["id"]
    for order in range(min(len(markers), _MAX_SYMMETRY), 1, -1):
        apart = np.abs((vectors @ rotation_matrix(0, 0, 2 * math.pi / order).T)[:, None] - vectors).max(axis=(2, 3))
        if (same_id & (apart < _SYMMETRY_M)).any(axis=1).all():
            return order
    return 1


def believed_calibration(blueprint: Blueprint, uav: int) -> Records:
    rig, errors = blueprint.rigs[uav], blueprint.settings.estimation.true_errors
    rng = stream(blueprint.settings.seed, "believed cameras", uav)
    calibration = np.zeros(len(rig.lenses), CALIBRATION)
    for camera, mounted, lens in zip(calibration, rig.mounted, rig.lenses, strict=True):
        camera["position_m"] = mounted["position"]
        camera["axes"] = mounted["axes"] @ rotation_matrix(*np.radians(errors.mount_deg * rng.normal(size=3)))
        camera["shift_px"] = errors.lens_px * rng.normal(size=2)
        camera["stretch"] = errors.lens_px * rng.normal() / (max(lens.shape) / 2)
    return calibration


def believed_goal_m(blueprint: Blueprint, uav: int) -> FloatArray | None:
    """Return the goal (1, 3) in a UAV's odometry frame, if it is told it. It takes itself to start on its place."""
    mission, shape = blueprint.settings.mission, blueprint.shape
    if not (mission and mission.informs(uav)):
        return None
    way_m = np.array([mission.goal_m]) - shape.stages_m[0, uav] * [1, 1, 0]
    return way_m @ rotation_matrix(0, 0, shape.headings_rad[uav])


def _may_turn(settings: Settings, leader: int) -> bool:
    """The followers are not told the path, but they are told whether the leader is to keep its heading."""
    path = settings.swarm.own_path(leader) or settings.swarm.path
    return bool(path and (path.face_forward or path.file or settings.swarm.formation.turn_with_path))


def _expected(blueprint: Blueprint, uav: int) -> Records | None:
    """Every swarm in closed loop is set out in its shape. The prior lasts if the swarm is expected to keep that."""
    control, shape = blueprint.settings.control, blueprint.shape
    if not control.closed_loop:
        return None
    ranges_m = np.maximum(np.linalg.norm(shape.stages_m - shape.stages_m[:, [uav]], axis=2), 0.1)
    expected = np.zeros(len(shape.headings_rad), EXPECTED)
    expected["range_m"] = np.sqrt(ranges_m.min(axis=0) * ranges_m.max(axis=0))
    expected["range_sigma_m"] = np.hypot(np.ptp(ranges_m, axis=0) / 2, control.start_offset_m / 2)
    expected["heading_rad"] = shape.headings_rad - shape.headings_rad[uav]
    expected["turns_with_observer"] = uav not in control.leaders or blueprint.settings.swarm.formation.turn_with_path
    expected["range_until_s"] = expected["heading_until_s"] = np.inf if blueprint.expects_shape else _SET_OUT_S
    expected["heading_until_s"][[each for each in control.leaders if _may_turn(blueprint.settings, each)]] = _SET_OUT_S
    return expected


def _spot_sizes(camera: Camera, threshold: int) -> FloatArray:
    """Return what a lab would calibrate: the sizes of spots that are 1, 2, 4, … times as bright as the faintest."""
    faintest = threshold / (peak_share(camera) * _TYPICAL_PEAK)
    return _mean_sizes(boxed(spread_of(camera)), faintest, camera.dark_level, threshold)


@kernel
def _mean_sizes(spreads: Records, faintest: float, dark_level: float, threshold: int) -> FloatArray:
    """Each is the mean over nine places within a pixel."""
    sizes_px = np.zeros(_SIZE_STEPS)
    for step in range(_SIZE_STEPS):
        for place in range(9):
            light = np.full((5, 5), dark_level, np.float32)
            add_spot(light, spreads[0], (5 + place // 3) / 3, (5 + place % 3) / 3, faintest * 2.0**step, 2)
            sizes_px[step] += spot_size(np.minimum(light + 0.5, 255).astype(np.uint8), 2, 2, threshold) / 9
        sizes_px[step] = max(sizes_px[step], sizes_px[step - 1] + 0.01)  # they must rise, to be looked up
    return sizes_px


def estimator_setup(blueprint: Blueprint, uav: int, layouts: Layouts, vehicle: Vehicle) -> EstimatorSetup:
    settings, rig = blueprint.settings, blueprint.rigs[uav]
    power = 1 + stream(settings.seed, "believed power", uav).uniform(-_POWER_DOUBT, _POWER_DOUBT)
    peak = power * levels_per_intensity(rig.settings) * peak_share(rig.settings) * _TYPICAL_PEAK
    return EstimatorSetup(
        uav=uav,
        layouts=layouts,
        cameras=len(rig.lenses),
        max_tracks=settings.receiver.max_tracks,
        pixel_rad=max((lens.pixel_rad for lens in rig.lenses), default=1.0),
        spot_sigma_px=getattr(class_of(blueprint.software.stages.detector), "spot_sigma_px", _SPOT_SIGMA_PX),
        sensitivity=peak / settings.receiver.threshold,
        errors=settings.estimation.errors,
        options=settings.estimation.options,
        expected=_expected(blueprint, uav),
        spot_sizes_px=_spot_sizes(rig.settings, settings.receiver.threshold),
        vehicle=vehicle,
        rng=stream(settings.seed, "estimator", uav),
    )


def behaviour_setup(blueprint: Blueprint, uav: int, vehicle: Vehicle) -> BehaviourSetup:
    settings = blueprint.settings
    return BehaviourSetup(
        uav=uav,
        shape=blueprint.shape,
        leaders=tuple(settings.control.leaders),
        turns_with_leaders=settings.swarm.formation.turn_with_path,
        options=blueprint.software.options,
        limits=follower_limits(settings.flight, settings.control),
        size=settings.hardware(uav, "airframe").scale,
        delay_s=_TRACKING_LAG_S + 0.5 / settings.estimation.rate_hz + settings.control.latency_s + RESPONSE_S,
        safety=settings.control.safety,
        vehicle=vehicle,
        rng=stream(settings.seed, "behaviour", uav),
        lidar=settings.lidar,
    )
