"""The keys for what a UAV makes of its tracks, and how it flies on that."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from swarmtwin.scenario.values import Index, Name, Number, Plain, Section, key

STEPPED = "stepped"  # the behaviour in the scenario of a `SteppedRun`, whose caller gave the commands


class BeliefErrors(Section):
    led_mm: Number = key(5.0, "Of each marker's position, along each axis.", ge=0, le=100)
    mount_deg: Number = key(0.3, "Of each camera's orientation, about each axis.", ge=0, le=10)
    lens_px: Number = key(0.3, "Of each lens's calibration: its centre, and its scale at the edge.", ge=0, le=20)
    attitude_deg: Number = key(0.5, "Of the measured roll and pitch. It wanders slowly.", ge=0, le=10)
    velocity_mps: Number = key(0.1, "Of the measured velocity, along each axis. It wanders slowly.", ge=0, le=5)
    heading_deg: Number = key(0.0, "Of the heading that it takes itself to have at power-on.", ge=0, le=180)
    gyro_dps: Number = key(0.0, "Of the measured turn rate, in degrees a second. It wanders slowly.", ge=0, le=30)
    height_m: Number = key(0.0, "Of the measured height. It wanders slowly.", ge=0, le=10)


class Estimation(Section):
    estimator: Name | None = key(None, "`filter`, or a plug-in. Default: none, unless a behaviour needs one.")
    rate_hz: Number = key(20.0, "Estimates each second, at the nearest whole number of frames.", ge=0.1, le=2000)
    errors: BeliefErrors = key(BeliefErrors(), "Standard deviations of what a UAV wrongly believes. All are guesses.")
    understated: Number = key(1.0, "The true errors are this many times those that the estimator is told.", ge=0, le=10)
    expect_shape: bool | Literal["auto"] = key(
        "auto",
        "`true` or `false`: whether the estimator expects the swarm's shape all through a closed-loop flight, and not "
        "only at its start. `auto` follows the behaviour's `keeps_shape`.",
    )
    options: dict[str, Plain] = key({}, "Free keys for plug-ins.")

    @property
    def true_errors(self) -> BeliefErrors:
        return self.errors.model_copy(update={name: size * self.understated for name, size in self.errors})


class Safety(Section):
    distance_m: Annotated[Number, Field(gt=0, le=100)] | None = key(
        None,
        "The least distance between two UAVs' centres. Default: 1.8 m in proportion to `airframe.arm_m`, or 0.6 of "
        "the spacing if that is less.",
    )
    obstacle_m: Annotated[Number, Field(gt=0, le=100)] | None = key(
        None,
        "Likewise from a UAV's centre to a lidar's hit. Default: 0.9 m in proportion to `airframe.arm_m`.",
    )
    z: Number = key(2.0, "So many standard deviations of a neighbour's range are kept as a margin.", ge=0, le=10)


class Control(Section):
    behaviour: Name = key("path", "`path` flies paths. Or `formation`, `restrained`, `flock`, `lloyd` or a plug-in.")
    leaders: list[Index] = key(
        [0], "These fly their paths. The others know only the swarm's shape. A mission without a path has none."
    )
    sensing: Literal["cameras", "truth"] = key("cameras", "`truth` gives exact neighbours within the scoring range.")
    latency_s: Number = key(0.05, "From the end of an exposure until its command takes effect.", ge=0, le=10)
    start_offset_m: Number = key(0.0, "The others start at random up to this far from their places.", ge=0, le=1000)
    max_speed_mps: Number = key(10.0, "Faster commands are limited to this.", gt=0, le=100)
    max_turn_rate_rps: Number = key(2.0, "Likewise for the turn rate.", gt=0, le=20)
    max_acceleration_mps2: Number = key(5.0, "With which the autopilot follows a command.", gt=0, le=50)
    max_jerk_mps3: Number = key(8.0, "How fast that may change. Sudden tilts throw the trackers.", gt=0, le=1000)
    safety: Safety | Literal[False] | None = key(
        None,
        "`true` or a mapping puts the safety filter after any behaviour, step or ROS node, and `false` removes it. "
        "Default: `formation`, `flock` and `lloyd` use it, and any other is kept only from what a lidar sees.",
    )
    options: dict[str, Plain] = key({}, "The behaviour's own keys.")
    options_for: dict[Name, dict[str, Plain]] = key(
        {}, "More `options` by the name of a behaviour, so that the laws in one sweep can each have their own."
    )

    @field_validator("safety", mode="wrap", json_schema_input_type=Safety | bool | None)
    @classmethod
    def _switched(cls, given: Any, _validate: Any) -> Any:
        if given is None or given is False:
            return given
        if not isinstance(given, bool | dict | Safety):
            raise ValueError("must be true, false, or keys with values, such as {distance_m: 2}")
        return Safety.model_validate({} if given is True else given)

    @property
    def behaviour_options(self) -> dict[str, Plain]:
        """The options that the chosen behaviour is given."""
        return self.options | self.options_for.get(self.behaviour, {})

    @property
    def closed_loop(self) -> bool:
        return self.behaviour != "path"
