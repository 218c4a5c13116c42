"""Whether the keys of `control` have an effect, and whether the followers can keep up."""

import numpy as np

from swarmtwin.onboard.plugins import class_of
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.hardware_checks import Complaints


def doubtful_control(blueprint: Blueprint) -> Complaints:
    settings, control = blueprint.settings, blueprint.settings.control
    expect_shape = settings.estimation.expect_shape
    if not control.closed_loop:
        given = control.differs_from_default("leaders", "sensing", "latency_s", "start_offset_m", "options", "safety")
        idle = [("control", name) for name in given] + [("estimation", "expect_shape")] * (expect_shape is True)
        for key in idle[:1]:
            yield key, "has no effect while every UAV flies its path. Set control.behaviour."
    elif not settings.followers:
        yield ("control", "leaders"), f"holds every UAV, so none runs {control.behaviour}. List fewer."
    elif not control.leaders and settings.swarm.path:
        yield ("swarm", "path"), "is flown by no UAV, since control.leaders is empty. Name a leader."
    for uav in [uav for uav in settings.followers if settings.swarm.own_path(uav)][:1]:
        yield (
            ("swarm", "uavs", uav, "path"),
            "only says where this UAV starts. To fly it, add the UAV to control.leaders.",
        )


def doubtful_safety(blueprint: Blueprint) -> Complaints:
    safety, followers = blueprint.settings.control.safety, blueprint.settings.followers
    if not (safety and safety.distance_m and followers):
        return
    key, given = ("control", "safety", "distance_m"), f"is {safety.distance_m:g}"
    spacing_m = min(blueprint.shape.spacing_m(uav) for uav in followers)
    if blueprint.software.uses_shape and safety.distance_m > spacing_m:
        yield key, f"{given}, but two places are only {spacing_m:.1f} m apart. Lower it, or widen the shape."
    if safety.distance_m < (span_m := 2 * max(body.radius_m for body in blueprint.bodies)):
        yield key, f"{given}, but two UAVs touch at {span_m:.2f} m between their centres. Raise it."


def doubtful_speed(blueprint: Blueprint) -> Complaints:
    settings, control = blueprint.settings, blueprint.settings.control
    if not (settings.followers and control.leaders):
        return
    steps_m = np.diff(blueprint.planned_positions_m[:, control.leaders], axis=0)
    speed_mps = np.linalg.norm(steps_m, axis=2).max() * len(steps_m) / settings.duration_s
    if speed_mps > 1.05 * control.max_speed_mps:
        yield (
            ("control", "max_speed_mps"),
            f"is {control.max_speed_mps:g}, but a leader flies at {speed_mps:.1f} m/s, so no follower can keep up. "
            "Raise it, or slow the path.",
        )
    if lag_s := getattr(class_of(blueprint.software.behaviour), "lag_s", None):
        lag_m = speed_mps * lag_s(blueprint.software.options) / len(control.leaders)
        spacing_m = min(blueprint.shape.spacing_m(uav) for uav in control.leaders)
        if lag_m > spacing_m / 2:
            yield (
                ("control", "behaviour"),
                f"is {control.behaviour}, which trails a leader at {speed_mps:.2g} m/s by about {lag_m:.1f} m, at a "
                f"spacing of {spacing_m:.1f} m. Slow the path to {speed_mps * spacing_m / (2 * lag_m):.2g} m/s, or "
                "use a behaviour that copies velocities. A much higher gain makes a swarm swing.",
            )
