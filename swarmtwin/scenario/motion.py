"""The keys that say where UAVs are and how they fly."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from swarmtwin.files.trajectory_names import FileKeys
from swarmtwin.scenario.values import (
    MAX_COORDINATE_M,
    Angle,
    Angles,
    Coordinate,
    FileName,
    Length,
    MapPoint,
    Number,
    Section,
    Time,
    Whole,
    key,
)

Shape = Literal["line", "grid", "ring", "wedge", "lattice", "random"]
Spacing = Annotated[Number, Field(gt=0, le=1000)]


class Circle(Section):
    centre_m: MapPoint = key([0.0, 0.0], "The centre. Without a height, the circle is flown at the usual altitude.")
    radius_m: Length = key(10.0, "The flight starts east of the centre and turns left.")


class Leg(Section):
    turn_deg: Angle = key(0.0, "Anticlockwise from the leg before it. The first leg turns from east.")
    climb_deg: Number = key(0.0, "Above the horizontal.", ge=-90, le=90)
    length_m: Length | None = key(None, "How long it is.")
    duration_s: Time | None = key(None, "Or how long it takes at the path's `speed_mps`.", gt=0)

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        self.require_at_most_one("length_m", "duration_s")
        if not (self.length_m or self.duration_s):
            raise ValueError("has no length. Give it length_m or duration_s.")
        return self


def _label(value: Any) -> Any:
    return getattr(value, "text", str(value)) if isinstance(value, int | float) else value


Label = Annotated[str, BeforeValidator(_label), WithJsonSchema({"type": ["string", "integer"]})]
Offset = Annotated[list[Annotated[Number, Field(ge=-2e7, le=2e7)]], Field(min_length=3, max_length=3)]  # reaches UTM
Degrees = Annotated[list[Annotated[Number, Field(ge=-180, le=180)]], Field(min_length=2, max_length=2)]


class PathColumns(Section):
    time: Label | None = key(None, "A name in the header, a number from 1, or `none`. Default: by the header's words.")
    x: Label | None = key(None, "Likewise, for east. A leading minus turns a column's sign.")
    y: Label | None = key(None, "Likewise, for north.")
    z: Label | None = key(None, "Likewise, for up.")
    latitude: Label | None = key(None, "Likewise, in degrees, in place of x and y.")
    longitude: Label | None = key(None, "Likewise.")
    roll: Label | None = key(None, "Likewise, in the file's `axes`.")
    pitch: Label | None = key(None, "Likewise.")
    yaw: Label | None = key(None, "Likewise.")
    qx: Label | None = key(None, "Likewise, in place of the angles.")
    qy: Label | None = key(None, "Likewise.")
    qz: Label | None = key(None, "Likewise.")
    qw: Label | None = key(None, "Likewise.")
    id: Label | None = key(None, "Likewise, for the column in which `select` chooses.")


_KEYS_OF_EVERY_VERSION = {"waypoints_m", "circle", "file", "format", "attitude", "sensor_to_body_deg"}


class Path(Section):
    waypoints_m: list[MapPoint] | None = key(
        None,
        "Points joined by straight legs. Without heights, they are flown at the usual altitude.",
        min_length=1,
        max_length=5000,
    )
    legs: list[Leg] | None = key(
        None,
        "Straight legs, each by its turn from the last. They start at the usual altitude.",
        min_length=1,
        max_length=5000,
    )
    circle: Circle | None = key(None, "A circle, flown round and round.")
    file: FileName | None = key(None, "A recorded or planned trajectory: a table, or a ROS bag.")
    speed_mps: Number = key(2.0, "Speed along waypoints or a circle.", ge=0.001, le=100)
    acceleration_mps2: Number = key(2.0, "Peak acceleration when starting, turning and stopping.", ge=0.01, le=1000)
    face_forward: bool = key(False, "Add the direction of travel along waypoints or a circle to the heading.")
    format: Literal["auto", "mrs", "tum", "euroc", "crazyswarm", "waypoints"] = key(
        "auto", "The format of a file without a header. `waypoints` flies any rows without times at `speed_mps`."
    )
    rate_hz: Number | None = key(
        None, "Rows a second of a file without times, or steps a second if its time counts steps.", ge=0.001, le=1e6
    )
    reading: Literal["auto", "former"] = key(
        "auto", "`former` reads the file as versions before this key did. Their logs and saved scenarios get it."
    )
    columns: PathColumns | None = key(None, "Which of the file's columns is what, where its header does not say.")
    select: Label | None = key(None, "Which UAV of a file that holds several: its ID, prefix, body, topic or TF frame.")
    length_unit: Literal["auto", "m", "cm", "mm", "ft"] = key("auto", "Of the file. Default: by its header, or metres.")
    time_unit: Literal["auto", "s", "ms", "us", "ns"] = key("auto", "Of the file. Default: by its header or dates.")
    angle_unit: Literal["auto", "rad", "deg"] = key("auto", "Of the file. Default: by its header, or else radians.")
    quaternion_order: Literal["auto", "xyzw", "wxyz"] = key("auto", "Of a file whose header does not name qw.")
    axes: Literal["auto", "enu", "ned", "y_up"] = key(
        "auto", "Of the file. Default: east, north, up, unless its header shows a program that has others."
    )
    origin_deg: Degrees | None = key(None, "The latitude and longitude of the origin. Default: the file's first.")
    interpolation: Literal["auto", "spline"] = key(
        "auto", "`spline` joins a file's points by one cubic spline, however far that swings between them."
    )
    offset_m: Offset = key([0.0, 0.0, 0.0], "Added to every point.")
    loop: bool = key(False, "Return to the start and repeat. Otherwise the UAV hovers at the end.")
    time_scale: Number = key(1.0, "Stretches time: 2 takes twice as long.", ge=0.001, le=1000)
    attitude: Literal["flight", "recorded"] = key(
        "flight", "Leave tilt to the flight model, or replay a TUM or EuRoC file's poses exactly."
    )
    sensor_to_body_deg: Angles = key(
        [0.0, 0.0, 0.0], "Roll, pitch and yaw of the body in the recording sensor's frame."
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_at_most_one("waypoints_m", "legs", "circle", "file")
        if not (self.waypoints_m or self.legs or self.circle or self.file):
            raise ValueError("does not say where to fly. Give it waypoints_m, legs, circle or file.")
        if self.legs and max(abs(value) for point in self.points_m for value in point) > MAX_COORDINATE_M:
            raise ValueError(f"has legs that lead over {MAX_COORDINATE_M:,} m from the origin. Shorten them.")
        if self.waypoints_m and len({len(point) for point in self.waypoints_m}) > 1:
            raise ValueError("has waypoints with and without a height. Give all of them one, or none.")
        if not self.file and max(map(abs, self.offset_m)) > MAX_COORDINATE_M:
            raise ValueError(f"has an offset_m over {MAX_COORDINATE_M:,} m, which only a file may need. Reduce it.")
        if self.origin_deg and abs(self.origin_deg[0]) > 90:
            raise ValueError("has an origin_deg beyond the pole. Write the latitude first.")
        if self.attitude == "recorded" and not self.file:
            raise ValueError("has no recorded attitude to use. Give it a TUM or EuRoC file.")
        return self

    @property
    def reads_as_before(self) -> bool:
        """A saved scenario spells out every key. One that lacks only the later keys was saved before they came."""
        is_saved_earlier = self.model_fields_set >= _KEYS_OF_EVERY_VERSION and "reading" not in self.model_fields_set
        return bool(self.file) and (is_saved_earlier or self.reading == "former")

    @property
    def file_keys(self) -> FileKeys:
        given = {name: getattr(self, name) for name in FileKeys._fields if name in type(self).model_fields}
        given = {name: value for name, value in given.items() if value != "auto" or name == "select"}
        given["columns"] = {role: name for role, name in self.columns or () if name is not None}
        return FileKeys(**given, as_before=self.reads_as_before)

    @property
    def points_m(self) -> list[list[float]]:
        """The corners of its waypoints or legs, each with three coordinates."""
        if not self.legs:
            return [[*point, 0.0][:3] for point in self.waypoints_m or []]
        points, course = [[0.0, 0.0, 0.0]], 0.0
        for leg in self.legs:
            course += math.radians(leg.turn_deg)
            climb = math.radians(leg.climb_deg)
            direction = math.cos(course) * math.cos(climb), math.sin(course) * math.cos(climb), math.sin(climb)
            length_m = leg.length_m or self.speed_mps * (leg.duration_s or 0)
            points.append([start + length_m * part for start, part in zip(points[-1], direction, strict=True)])
        return points

    @property
    def has_height(self) -> bool:
        return bool(self.file) or len(self.circle.centre_m if self.circle else (self.waypoints_m or [[]])[0]) == 3


class ShapeChange(Section):
    start_s: Time = key(..., "When the change begins.")
    duration_s: Time = key(8.0, "How long it takes.", gt=0)
    shape: Shape | None = key(None, "The new shape. Default: the one before.")
    spacing_m: Spacing | None = key(None, "The new spacing. Default: the one before.")


class Formation(Section):
    shape: Shape = key("grid", "`lattice` is three-dimensional; `random` is drawn from the seed.")
    spacing_m: Spacing = key(4.0, "Distance between nearest neighbours; for `random`, the least distance.")
    altitude_m: Coordinate = key(5.0, "Height of the lowest UAVs, unless the path has heights.")
    heading_deg: Angle | Literal["random"] = key(0.0, "Every UAV's heading, anticlockwise from east, or `random`.")
    scatter_m: Number = key(0.0, "Each UAV stands at random up to this far from its place.", ge=0, le=1000)
    turn_with_path: bool = key(False, "Turn the whole shape with the path's heading.")
    changes: list[ShapeChange] = key([], "Changes of shape in flight, in order.", max_length=100)

    @model_validator(mode="after")
    def _changes_in_order(self) -> Self:
        for earlier, later in pairwise(self.changes):
            if later.start_s < earlier.start_s + earlier.duration_s:
                raise ValueError(f"has a change at {later.start_s:g} s, before the one above it ends. Start it later.")
        return self


# From ctu-mrs/mrs_uav_managers, and `mrs_uvdar` from the simulation of ctu-mrs/uvdar_leader_follower. That one's
# vertical limits and heading acceleration are guesses, after `mrs_slow`.
_LAB_LIMITS = {
    # Speed, acceleration, jerk and snap across, the same up, and the heading's rate and acceleration.
    "mrs_slow": (1, 1, 20, 20, 1, 1, 20, 20, 0.5, 1),
    "mrs_medium": (4, 2, 40, 40, 2, 1, 40, 40, 1, 1),
    "mrs_fast": (8, 4, 60, 60, 4, 2, 60, 60, 2, 2),
    "mrs_uvdar": (5, 1, 20, 20, 1, 1, 20, 20, 1, 1),
}
Limit = Annotated[Number, Field(ge=0.05, le=1e6)]


class Limits(Section):
    preset: Literal["mrs_slow", "mrs_medium", "mrs_fast", "mrs_uvdar"] | None = key(
        None, "A set of the paper's lab. Keys beside it override it."
    )
    speed_mps: Limit | None = key(None, "Across, in any level direction. Default: no limit.")
    acceleration_mps2: Limit | None = key(None, "Likewise.")
    jerk_mps3: Limit | None = key(None, "Likewise.")
    snap_mps4: Limit | None = key(None, "Likewise.")
    vertical_speed_mps: Limit | None = key(None, "Up or down. Default: the same as across.")
    vertical_acceleration_mps2: Limit | None = key(None, "Likewise.")
    vertical_jerk_mps3: Limit | None = key(None, "Likewise.")
    vertical_snap_mps4: Limit | None = key(None, "Likewise.")
    heading_rate_rps: Limit | None = key(None, "Either way. Default: no limit.")
    heading_acceleration_rps2: Limit | None = key(None, "Likewise.")

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        preset = _LAB_LIMITS.get(str(values.get("preset")).strip().lower(), ())
        return dict(zip(list(cls.model_fields)[1:], preset, strict=False)) | values


def as_mapping(path: tuple[str | int, ...], value: Any) -> Any:
    """The value at a key's `path`. A section's short form becomes a mapping, so that its keys can be changed."""
    if path in (("control", "safety"), ("lidar",), ("uwb",)) and isinstance(value, bool):
        return {}
    return {"preset": value} if path == ("flight", "limits") and isinstance(value, str) else value


class Flight(Section):
    model: Literal["physics", "kinematic"] = key(
        "physics", "Rigid bodies under a controller, or exactly on the path and level."
    )
    rate_hz: Whole = key(120, "Steps of the world each second. Poses are interpolated between them.", ge=100, le=2000)
    max_tilt_deg: Number = key(45.0, "The steepest tilt that the controller asks for.", ge=1, le=80)
    on_collision: Literal["bounce", "fall"] = key("bounce", "With `fall`, a collision stops the motors and the LEDs.")
    limits: Limits | None = key(None, "For leaders and followers alike: a mapping, or just the name of its `preset`.")

    @field_validator("limits", mode="before", json_schema_input_type=Limits | str | None)
    @classmethod
    def _by_name(cls, given: Any) -> Any:
        return as_mapping(("flight", "limits"), given)
