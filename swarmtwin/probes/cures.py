"""The changes to a scenario that might remove a split or a collision. Each changes one thing, and is then flown."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.errors import InputError
from swarmtwin.physical.world.flight_plan import FlightPlan
from swarmtwin.scenario.missions import Lidar
from swarmtwin.scenario.motion import Formation, Limits
from swarmtwin.scenario.motion import Path as FlightPath
from swarmtwin.scenario.onboard import Control
from swarmtwin.scenario.schema import Settings
from swarmtwin.scenario.surroundings import Fault
from swarmtwin.scenario.values import Section

SIGHT = "sight"  # stands for the cause of a cure that improves what UAVs see; the log tells what they saw wrongly
_MOST_ALONE = 8  # more faults or lights than this are removed kind by kind
_GENTLER = 4  # divides a path's acceleration, so no cure makes a path take longer than so many times
_LEAST_WAY = 0.8  # of the original's
_TIMES_SAMPLED = 400


class Cure(NamedTuple):
    name: str
    cause: str  # what is to blame if it works, as the JSON names it
    culprit: str  # the same in words
    changes: dict[str, Any]  # by dotted key
    undoes: bool = True  # whether it takes back something that the scenario chose, rather than go beyond a default
    fault: int | None = None  # the first fault that it removes


def candidate_cures(settings: Settings, collided: bool) -> list[Cure]:
    """Return the cures that change this scenario. Of two that work equally well, the earlier is the better answer."""
    cures = [*_without_faults(settings), *_of_the_world(settings), *_of_the_airframe(settings)]
    if settings.followers:
        cures += [*_of_the_limits(settings), *_of_the_sight(settings), *_of_the_behaviour(settings, collided)]
    cures += _gentler_paths(settings)
    if collided:
        cures += _wider_shape(settings)
    if settings.followers and settings.control.sensing == "cameras":
        cures.append(Cure("sensing on the truth", SIGHT, "what it saw", {"control.sensing": "truth"}, False))
    return sorted(cures, key=lambda cure: not cure.undoes)


def _removals(entries: Sequence[Any], noun: str) -> Iterator[tuple[str, int, list[dict[str, Any]]]]:
    """Yield the name of each entry of a list, its index, and the list without it."""
    removed = defaultdict(list)
    for index, entry in enumerate(entries):
        removed[f"{noun} {index}" if len(entries) <= _MOST_ALONE else f"each {entry.kind} {noun}"].append(index)
    for name, indices in removed.items():
        kept = [entry for index, entry in enumerate(entries) if index not in indices]
        yield name, indices[0], [entry.model_dump(exclude_defaults=True) for entry in kept]


def _without_faults(settings: Settings) -> Iterator[Cure]:
    for name, index, kept in _removals(settings.faults, "fault"):
        fault = settings.faults[index]
        yield Cure(f"without {name}", _cause_of(fault, settings), name, {"faults": kept}, fault=index)


def _cause_of(fault: Fault, settings: Settings) -> str:
    if fault.kind == "late_power_on":  # a leader is missed, and a follower is blind
        return "led_off" if fault.uav in settings.control.leaders else "no_frame"
    return fault.kind if fault.kind in ("led_off", "power_loss") else "no_frame"


def _of_the_world(settings: Settings) -> Iterator[Cure]:
    world = settings.world
    first_light = np.cumsum([0, *(light.count for light in world.lights)])
    for name, index, kept in _removals(world.lights, "light") if settings.followers else ():
        cause = "spoofed" if world.lights[index].kind == "spoof" else SIGHT
        culprit = f"light {first_light[index]}" if world.lights[index].count == 1 else f"the lights of entry {index}"
        yield Cure(f"without {name}", cause, culprit, {"world.lights": kept})
    if any(obstacle.count for obstacle in world.obstacles):
        if settings.followers and not settings.lidar:
            yield Cure("a lidar", "in_the_way", "the obstacles", {"lidar": True}, False)
        if settings.lidar and settings.lidar.model_dump() != Lidar().model_dump():
            yield Cure("the default lidar", "in_the_way", "the lidar", {"lidar": True})
        yield Cure("no obstacles", "in_the_way", "the obstacles", {"world.obstacles": []})
    if world.wind.speed_mps or world.wind.gust_mps:
        yield Cure("no wind", "wind", "the wind", {"world.wind.speed_mps": 0, "world.wind.gust_mps": 0})


def _reset(settings: Settings, section: str) -> dict[str, Any]:
    """Return the changes that give every UAV the defaults of a hardware section."""
    shared = getattr(settings, section)
    changes: dict[str, Any] = {} if shared.model_dump() == type(shared)().model_dump() else {section: {}}
    listed = enumerate(settings.swarm.uavs or [])
    return changes | {f"swarm.uavs.{index}.{section}": None for index, uav in listed if getattr(uav, section)}


def _of_the_airframe(settings: Settings) -> Iterator[Cure]:
    if changes := _reset(settings, "airframe"):
        yield Cure("the default airframe", "airframe", "the airframe", changes)


def _raised(section: Section, prefix: str, names: Sequence[str]) -> dict[str, Any]:
    """Return the changes that take those of a section's limits which are below their defaults back to them."""
    defaults = {name: type(section).model_fields[name].default for name in names}
    return {f"{prefix}.{name}": default for name, default in defaults.items() if getattr(section, name) < default}


def _of_the_limits(settings: Settings) -> Iterator[Cure]:
    control, limits = settings.control, settings.flight.limits or Limits()
    given = [name for name, limit in limits if limit and name != "preset"]
    speeds = {f"flight.limits.{name}": None for name in given if "speed" in name}
    speeds |= _raised(control, "control", ["max_speed_mps"])
    faster = {"control.max_speed_mps": min(2 * control.max_speed_mps, 100)}
    yield Cure("a higher speed limit", "too_fast", "the speed limit", speeds or faster, bool(speeds))

    others = {f"flight.limits.{name}": None for name in given if "speed" not in name}
    others |= _raised(control, "control", ["max_acceleration_mps2", "max_jerk_mps3", "max_turn_rate_rps"])
    others |= _raised(settings.flight, "flight", ["max_tilt_deg"])
    harder = {
        "control.max_acceleration_mps2": min(2 * control.max_acceleration_mps2, 50),
        "control.max_jerk_mps3": min(2 * control.max_jerk_mps3, 1000),
    }
    yield Cure("higher acceleration limits", "too_agile", "the acceleration limits", others or harder, bool(others))
    if control.latency_s:
        is_long = control.latency_s > Control().latency_s
        yield Cure("no latency", "latency", "the latency", {"control.latency_s": 0}, is_long)


def _of_the_sight(settings: Settings) -> Iterator[Cure]:
    if settings.control.sensing != "cameras":
        return
    for section, noun in {"camera": "cameras", "leds": "LEDs"}.items():
        if changes := _reset(settings, section):
            yield Cure(f"the default {noun}", SIGHT, f"the {noun}", changes)
    default = type(settings.receiver)()
    best = default.model_copy(update={"classifier": "sequential"})
    if settings.receiver.model_dump() != best.model_dump():
        is_chosen = settings.receiver.model_dump() != default.model_dump()
        yield Cure("a better receiver", SIGHT, "the receiver", {"receiver": {"classifier": "sequential"}}, is_chosen)
    if settings.estimation.model_dump() | {"estimator": None} != type(settings.estimation)().model_dump() or (
        settings.estimator != "filter"
    ):
        yield Cure("the default estimation", SIGHT, "the estimator", {"estimation": {}})
    if settings.world.light == "daylight":
        yield Cure("no daylight", SIGHT, "the daylight", {"world.light": "indoor"})


def _of_the_behaviour(settings: Settings, collided: bool) -> Iterator[Cure]:
    control = settings.control
    no_options: dict[str, Any] = {"control.options": {}, "control.options_for": {}}
    if control.behaviour_options:
        yield Cure("the behaviour's default options", "behaviour", "the behaviour's options", no_options)
    # A behaviour that leaves the swarm where it is would cure everything.
    usual = "lloyd" if settings.mission and not control.leaders else "formation"
    if collided and not control.safety and (control.safety is False or control.behaviour != usual):
        yield Cure("the safety filter", "behaviour", "the behaviour", {"control.safety": True})
    if control.behaviour != usual:
        changes = {"control.behaviour": usual} | (no_options if control.options else {})
        yield Cure(f"the {usual} behaviour", "behaviour", "the behaviour", changes)


def _flown_paths(settings: Settings) -> dict[str, FlightPath]:
    """Return the paths that some UAV flies, by their dotted keys."""
    followers, paths = set(settings.followers), {}
    for uav in (uav for uav in range(settings.swarm.count) if uav not in followers):
        own = settings.swarm.own_path(uav)
        if path := own or settings.swarm.path:
            paths[f"swarm.uavs.{uav}.path" if own else "swarm.path"] = path
    return paths


def _gentler_paths(settings: Settings) -> Iterator[Cure]:
    paths, whose = _flown_paths(settings), "leader" if settings.followers else "path"
    softer = {f"{key}.acceleration_mps2": max(path.acceleration_mps2 / _GENTLER, 0.01) for key, path in paths.items()}
    if paths and not any(path.file for path in paths.values()):
        cause = "too_agile" if settings.followers else "off_path"
        yield Cure(f"a gentler {whose}", cause, f"the {whose}'s acceleration", softer, False)
    if slower := {f"{key}.time_scale": min(2 * path.time_scale, 1000) for key, path in paths.items()}:
        cause = "too_fast" if settings.followers else "off_path"
        yield Cure(f"a slower {whose}", cause, f"the {whose}'s speed", slower, False)


def _wider_shape(settings: Settings) -> Iterator[Cure]:
    """Double the level distances, or raise the least of them to the default spacing for this size of airframe."""
    swarm, usual_m = settings.swarm, Formation().spacing_m * settings.airframe.scale
    if swarm.count > 1 and not swarm.uavs:
        spacing_m = min(max(2 * swarm.formation.spacing_m, usual_m), 1000)
        yield Cure("a wider shape", "crowded", "the shape", {"swarm.formation.spacing_m": spacing_m}, False)
    elif swarm.count > 1 and all(uav.position_m and not uav.path for uav in swarm.uavs or ()):
        places_m = np.array([uav.position_m for uav in swarm.uavs or ()])
        factor = max(2, usual_m / KDTree(places_m).query(places_m, [2])[0].min())
        places_m = places_m[0] + (places_m - places_m[0]) * [factor, factor, 1]
        changes = {f"swarm.uavs.{uav}.position_m": places_m[uav].round(3).tolist() for uav in range(1, swarm.count)}
        yield Cure("a wider shape", "crowded", "the shape", changes, False)


def time_to_cover_s(original: FlightPlan, plan: FlightPlan, duration_s: float) -> float:
    """Return how long `plan` needs for the way that `original` makes in `duration_s`, and at least that long.

    Otherwise a slower path would seem to cure whatever it no longer reaches. Raises `InputError` if it never does.
    """
    times_s = np.linspace(0, _GENTLER * duration_s, _TIMES_SAMPLED)

    def covered_m(each: FlightPlan) -> FloatArray:
        steps_m = np.linalg.norm(np.diff(each.poses(times_s)[0], axis=0), axis=2).sum(axis=1)
        return np.append(0, steps_m.cumsum())

    # The original may come to rest early, and then the rest of its time is flown too.
    way_m = covered_m(original)
    goal_m = 0.999 * np.interp(duration_s, times_s, way_m)
    if (slowed_m := covered_m(plan))[-1] < _LEAST_WAY * goal_m:
        raise InputError("Its corners would be rounded so widely that it is another path.")
    first_s, later_s = times_s.take([np.searchsorted(each, goal_m) for each in (way_m, slowed_m)], mode="clip")
    return duration_s + max(float(later_s - first_s), 0)
