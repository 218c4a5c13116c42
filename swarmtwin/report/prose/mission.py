"""How a mission went."""

from swarmtwin.report.prose.quantities import percent
from swarmtwin.scoring.results import MissionResult


def mission_verdict(mission: MissionResult) -> str:
    """Return whether the mission succeeded, and if not, why not."""
    crash = "" if mission.collision_s is None else f"a UAV collided at {mission.collision_s:.1f} s"
    if mission.success:
        later = f" Afterwards {crash}." if crash else ""
        return f"The mission succeeded: every UAV with power was at the goal after {mission.time_s:.1f} s.{later}"
    if mission.arrived == 1:
        return f"The mission failed: {crash}, before the swarm was at the goal."
    arrived = f"at most {percent(mission.arrived, 0)} of the UAVs with power were at the goal at once"
    arrived = arrived if mission.arrived else "no UAV reached the goal"
    end = "No UAV had power at the end."
    if mission.farthest:
        end = "At the end, UAV {uav} was farthest from it, at {distance_m:.1f} m.".format_map(mission.farthest)
    return f"The mission failed: {', and '.join(filter(None, [crash, arrived]))}. {end}"


def mission_headline(mission: MissionResult) -> dict[str, str]:
    return {
        "mission success": "yes" if mission.success else "no",
        "arrived": percent(mission.arrived, 0),
        "mission time": "–" if mission.time_s is None else f"{mission.time_s:.1f} s",
    }
