"""Whether a mission can be flown, and whether the followers can see what is in their way."""

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import kernel
from swarmtwin.foundations.geometry import subtract, vector
from swarmtwin.onboard.plugins import class_of
from swarmtwin.onboard.safety.barriers import OBSTACLE_M
from swarmtwin.physical.world.solids import Bounds, bounds_of, pierces
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.hardware_checks import Complaints
from swarmtwin.scenario.limits import follower_limits
from swarmtwin.scenario.missions import Mission

_STRAYING_M = 0.5  # about as far as a follower is from its place
_MOST_WAYS = 50  # of a larger swarm, only so many UAVs are tried against the obstacles


def doubtful_mission(blueprint: Blueprint) -> Complaints:
    settings, law = blueprint.settings, class_of(blueprint.software.behaviour)
    if not (mission := settings.mission):
        if getattr(law, "seeks_goal", False) and not blueprint.has_moving_leader:
            yield ("control", "behaviour"), "has no goal, and no leader that moves. Give the scenario a mission.goal_m."
        return
    for index, solid in enumerate(blueprint.obstacles):
        if solid.encloses(np.array([mission.goal_m]))[0]:
            where = "within the hull of" if solid.mesh else "inside"
            yield ("mission", "goal_m"), f"lies {where} obstacle {index}, so no UAV can fly to it. Move one of them."
            break
    if mission.goal_m[2] < 0:
        yield ("mission", "goal_m"), "lies under the ground. Its third number is the height, and z points up."
    yield from _unreachable(blueprint, mission)


def _unreachable(blueprint: Blueprint, mission: Mission) -> Complaints:
    """Complain of the first reason for which some UAV cannot be within the radius in time."""
    settings, software, followers = blueprint.settings, blueprint.software, blueprint.settings.followers
    gaps_m = np.linalg.norm(blueprint.planned_positions_m - mission.goal_m, axis=2) - mission.radius_m
    gaps_m[:, np.array(settings.power_losses_s) < settings.duration_s] = 0
    if on_paths := [uav for uav in range(settings.swarm.count) if uav not in followers and gaps_m[:, uav].min() > 0]:
        yield (
            ("mission", "goal_m"),
            f"is not reached by UAV {on_paths[0]}, which flies its path and is {gaps_m[:, on_paths[0]].min():.1f} m "
            f"outside the radius at best in {settings.duration_s:g} s. Lead the path there, or raise duration_s.",
        )
        return
    if not followers or gaps_m[0, followers].max() <= 0:
        return
    law, gap_m = class_of(software.behaviour), gaps_m[0, followers].max()
    speed_mps = follower_limits(settings.flight, settings.control).speed_mps
    speed_mps = min(speed_mps, law.top_speed_mps(software.options)) if hasattr(law, "top_speed_mps") else speed_mps
    rise_m = np.abs(blueprint.planned_positions_m[0, followers, 2] - mission.goal_m[2]).max()
    ignores_goal = law is software.behaviour and not getattr(law, "seeks_goal", True)  # a plug-in may read it
    if not blueprint.has_moving_leader and ignores_goal:
        yield ("control", "behaviour"), "does not fly to the mission's goal. Use lloyd, or give a leader a path there."
    elif not blueprint.has_moving_leader and not any(map(mission.informs, followers)):
        yield ("mission", "informed"), "has no UAV that steers, so nobody flies to the goal. Add a follower to it."
    elif getattr(law, "keeps_height", False) and rise_m >= mission.radius_m:
        yield (
            ("mission", "goal_m"),
            f"is {rise_m:.1f} m above or below a UAV, but {settings.control.behaviour} keeps its height. "
            "Start the swarm at the goal's height, or raise mission.radius_m.",
        )
    elif gap_m > speed_mps * settings.duration_s:
        yield (
            ("duration_s",),
            f"is {settings.duration_s:g}, too little to reach the goal: {gap_m:.1f} m at {speed_mps:.2g} m/s take "
            f"{gap_m / speed_mps:.1f} s in a straight line. Allow about twice that.",
        )


def doubtful_lidar(blueprint: Blueprint) -> Complaints:
    settings, safety = blueprint.settings, blueprint.settings.control.safety
    clearance_m = (safety and safety.obstacle_m) or OBSTACLE_M * settings.airframe.scale
    if settings.lidar and settings.followers and safety is not False and settings.lidar.range_m < 2 * clearance_m:
        yield (
            ("lidar", "range_m"),
            f"is {settings.lidar.range_m:g}, but the UAVs must be able to stop {clearance_m:.2g} m before anything "
            "that they cannot see yet, so they will hardly move. Raise it.",
        )


def doubtful_obstacles(blueprint: Blueprint) -> Complaints:
    """A follower sees obstacles only by a lidar. A UAV on a path flies it blindly, whatever it carries."""
    settings, followers = blueprint.settings, blueprint.settings.followers
    if not (blueprint.obstacles and followers):
        return
    blind = settings.control.leaders if settings.lidar else followers
    blind = blind[:: 1 + len(blind) // _MOST_WAYS]
    ways_m = blueprint.planned_positions_m[:, blind]
    if settings.mission and not settings.lidar and not blueprint.has_moving_leader:
        ways_m = np.stack([ways_m[0], np.broadcast_to(settings.mission.goal_m, ways_m[0].shape)])
    reach_m = max(body.radius_m for body in blueprint.bodies) + (0.0 if settings.lidar else _STRAYING_M)
    index, obstacle = _first_in_the_way(np.ascontiguousarray(ways_m), bounds_of(blueprint.obstacles), reach_m)
    if index >= 0:
        what = "the box around obstacle" if blueprint.obstacles[obstacle].mesh else "obstacle"
        blindness = "It flies its path, which no lidar changes. Move the path, or remove it from control.leaders."
        if not settings.lidar:
            blindness = "A follower without a lidar is blind to obstacles. Set lidar: true, or move them."
        yield ("world", "obstacles"), f"puts {what} {obstacle} in the way of UAV {blind[index]}. {blindness}"


@kernel
def _first_in_the_way(ways_m: FloatArray, bounds: Bounds, reach_m: float) -> tuple[int, int]:
    """Return the way and the solid that first come within `reach_m`, or -1 twice. `ways_m` is (times, ways, 3)."""
    for moment in range(1, len(ways_m)):
        for way in range(ways_m.shape[1]):
            start = vector(ways_m[moment - 1, way])
            for solid in range(len(bounds)):
                if pierces(bounds[solid], start, subtract(vector(ways_m[moment, way]), start), reach_m):
                    return way, solid
    return -1, -1
