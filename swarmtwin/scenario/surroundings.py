"""The keys that describe what surrounds the swarm, and what goes wrong in it."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from swarmtwin.scenario.values import (
    Angle,
    Angles,
    Extent,
    FileName,
    Index,
    Length,
    Name,
    Number,
    Point,
    Section,
    Time,
    Whole,
    key,
)

MAX_LIGHTS = 100_000
MAX_OBSTACLES = 10_000
BLINDING_FAULTS = ("camera_off", "frame_drop", "power_loss")


class Scattered(Section):
    position_m: Point = key(..., "The centre, or the middle of the region.")
    count: Whole = key(1, "How many, each placed at random in the region.", ge=0, le=MAX_LIGHTS)
    region_m: list[Extent] = key([0.0, 0.0, 0.0], "Size of that region.", min_length=3, max_length=3)


class Obstacle(Scattered):
    shape: Literal["box", "cylinder", "sphere", "mesh"] = key(..., "A cylinder stands upright.")
    size_m: Annotated[list[Length], Field(min_length=3, max_length=3)] | None = key(None, "A box's edges.")
    radius_m: Length | None = key(None, "Of a cylinder or sphere.")
    height_m: Length | None = key(None, "Of a cylinder.")
    file: FileName | None = key(None, "A mesh, as OBJ, STL, COLLADA, glTF or PLY. Its holes stay open.")
    scale: Number = key(1.0, "Metres in one unit of the mesh.", ge=1e-6, le=1e4)
    rotation_deg: Angles = key([0.0, 0.0, 0.0], "Roll, pitch and yaw.")

    @model_validator(mode="after")
    def _dimensions_fit_shape(self) -> Self:
        needs = {"box": ["size_m"], "cylinder": ["radius_m", "height_m"], "sphere": ["radius_m"], "mesh": ["file"]}
        if self.differs_from_default("size_m", "radius_m", "height_m", "file") != needs[self.shape]:
            raise ValueError(f"is a {self.shape}. Give it {' and '.join(needs[self.shape])}, and no other dimension.")
        return self


class Timed(Section):
    start_s: Time = key(0.0, "When it begins.")
    end_s: Time | None = key(None, "When it ends. Default: never.")

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"ends at {self.end_s:g} s but starts at {self.start_s:g} s. Make end_s the later one.")
        return self


class Light(Timed, Scattered):
    kind: Literal["steady", "flicker", "flash", "spoof"] = key(
        "steady", "Constant, of random brightness, randomly on and off, or blinking a valid ID."
    )
    power_mw: Number = key(
        1100.0, "Radiant power, evenly in all directions. The default matches an LED head-on.", ge=0, le=1e7
    )
    rate_hz: Number | None = key(None, "Changes each second. Default: `clock.rate_hz`.", ge=0.01, le=2000)
    id: Index | None = key(None, "The ID that a spoofer blinks.")

    @model_validator(mode="after")
    def _only_spoofers_have_ids(self) -> Self:
        if (self.kind == "spoof") != (self.id is not None):
            raise ValueError("must have both kind: spoof and an id, or neither. Add or remove one.")
        return self


class Sun(Section):
    azimuth_deg: Angle = key(-90.0, "Anticlockwise from east, like a heading. The default is south.")
    elevation_deg: Number = key(45.0, "Above the horizon. Below 0 there is no sun.", ge=-90, le=90)


class Wind(Section):
    speed_mps: Number = key(0.0, "Mean speed.", ge=0, le=50)
    towards_deg: Angle = key(0.0, "Where it blows to, anticlockwise from east.")
    gust_mps: Number = key(0.0, "Standard deviation of each horizontal component; half that vertically.", ge=0, le=20)
    gust_size_m: Number = key(20.0, "Length scale of the gusts.", ge=1, le=10_000)


class World(Section):
    light: Literal["indoor", "daylight"] = key("indoor", "Darkness, or sky, ground and sun.")
    sky_level: Number = key(25.0, "Grey level of the daylight sky at an exposure of 500 µs.", ge=0, le=255)
    ground_level: Number = key(10.0, "The same for the ground.", ge=0, le=255)
    sun: Sun = key(Sun(), "Used in daylight.")
    wind: Wind = key(Wind(), "Used by the `physics` flight model.")
    obstacles: list[Obstacle] = key([], "They block sight, and UAVs collide with them.")
    lights: list[Light] = key([], "Lights that are no markers: reflections, attackers and spoofers.")
    occlusion: Literal["tuned", "plain"] = key("tuned", "`plain` casts every ray, even where the answer is certain.")

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        for name, limit in (("lights", MAX_LIGHTS), ("obstacles", MAX_OBSTACLES)):
            if sum(each.count for each in getattr(self, name)) > limit:
                raise ValueError(f"has more than the limit of {limit:,} {name}. Use fewer.")
        return self


class Fault(Timed):
    kind: Literal["led_off", "camera_off", "frame_drop", "late_power_on", "power_loss"] = key(
        ...,
        "With `late_power_on`, LEDs and cameras start at `start_s`. "
        "With `power_loss`, they and the motors stop for good.",
    )
    uav: Index | None = key(None, "Default: every UAV.")
    marker: Index | None = key(None, "For `led_off`. Default: every marker.")
    camera: Name | None = key(None, "For `camera_off` and `frame_drop`. Default: every camera.")
    probability: Number = key(1.0, "For `frame_drop`: the chance of losing each frame.", ge=0, le=1)

    @model_validator(mode="after")
    def _keys_fit_kind(self) -> Self:
        allowed = {
            "led_off": ["marker", "end_s"],
            "camera_off": ["camera", "end_s"],
            "frame_drop": ["camera", "probability", "end_s"],
            "late_power_on": [],
            "power_loss": [],
        }
        for name in self.differs_from_default("marker", "camera", "probability", "end_s"):
            if name not in allowed[self.kind]:
                raise ValueError(f"is of kind {self.kind}, which has no {name}. Remove it.")
        return self


def power_loss_s(faults: list[Fault], uav: int) -> float:
    """Return when a fault takes a UAV's power, or infinity."""
    return min(
        (each.start_s for each in faults if each.kind == "power_loss" and each.uav in (None, uav)), default=math.inf
    )
