"""The keys that describe a UAV's hardware. Each section can be set for the swarm and again for a listed UAV."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from swarmtwin.scenario.values import Angle, FileName, Index, Name, Number, Section, Text, Whole, key

MAX_CAMERAS = 32
MAX_LEDS = 256
MAX_SPOT_SIGMA_PX = 5
X500_ARM_M = 0.245

Rate = Annotated[Number, Field(ge=1, le=2000)]
BodyPoint = Annotated[list[Annotated[Number, Field(ge=-10, le=10)]], Field(min_length=3, max_length=3)]
Resolution = Annotated[list[Annotated[Whole, Field(ge=16, le=4096)]], Field(min_length=2, max_length=2)]
FieldOfView = Annotated[Number, Field(ge=10, le=280)]
ImageCircle = Annotated[Number, Field(ge=10, le=360)]
Tilt = Annotated[Number, Field(ge=-90, le=90)]


class Clock(Section):
    rate_hz: Rate = key(60.0, "Nominal rate of the cameras, and of the LEDs unless `led_hz` is set.")
    led_hz: Rate | None = key(None, "Nominal rate of a separate LED clock, with the same spread and jitter.")
    period_spread: Number = key(1e-4, "σ_T/T: the spread of the true period, which is drawn once.", ge=0, le=0.1)
    jitter_us: Number = key(7.0, "Standard deviation of the Laplace noise on each period.", ge=0, le=10_000)
    jitter_correlation: Number = key(0.5, "Correlation of that noise from one period to the next.", gt=-1, lt=1)
    phase: Number | None = key(None, "Power-on time, in periods. Default: random.", ge=0, le=1e6)


class Mount(Section):
    name: Name = key(..., "How commands and faults refer to this camera.")
    position_m: BodyPoint = key([0.0, 0.0, 0.1], "In the body frame: forward, left, up.")
    yaw_deg: Angle = key(0.0, "Optical axis, to the left of forward.")
    pitch_deg: Angle = key(0.0, "Optical axis, below the horizon.")
    roll_deg: Angle = key(0.0, "Turn about the optical axis; at 90 the image's x axis points down.")
    calibration: FileName | None = key(None, "Replaces `camera.calibration` for this camera.")
    calibration_camera: Text | None = key(None, "Replaces `camera.calibration_camera` for this camera.")
    resolution_px: Resolution | None = key(None, "Replaces `camera.resolution_px` for this camera.")
    mask: FileName | None = key(None, "Replaces `camera.mask` for this camera.")
    fov_deg: FieldOfView | None = key(None, "Replaces `camera.fov_deg` or `camera.calibration` for this camera.")
    image_circle_deg: ImageCircle | None = key(None, "Replaces `camera.image_circle_deg` for this camera.")

    @model_validator(mode="after")
    def _one_lens(self) -> Self:
        self.require_at_most_one("calibration", "fov_deg")
        return self


_UVDAR_MOUNTS = [
    {"name": "left", "position_m": [0.03, 0.10, 0.06], "yaw_deg": 70},
    {"name": "right", "position_m": [0.03, -0.10, 0.06], "yaw_deg": -70},
    {"name": "back", "position_m": [-0.10, 0.0, -0.02], "yaw_deg": 180, "roll_deg": 90},
]


class Camera(Section):
    exposure_us: Number = key(500.0, "Exposure of the global shutter.", ge=1)
    calibration: FileName | None = key(
        None, "A file of OCamCalib, OpenCV, ROS or Kalibr. Default: the project's own lens."
    )
    calibration_camera: Text | None = key(
        None, "Which camera of a Kalibr camchain, such as `cam1`. Default: the first."
    )
    fov_deg: FieldOfView | None = key(None, "An equidistant lens, this wide across the image, in place of a file.")
    image_circle_deg: ImageCircle | None = key(
        None, "The full angle that the lens passes. Pixels beyond it are black. Default: the lens fills the sensor."
    )
    resolution_px: Resolution | None = key(
        None, "Width and height. The lens is scaled to the width. Default: as calibrated, or else 752 by 480."
    )
    mask: FileName | None = key(None, "An image whose black pixels are ignored.")
    read_noise: Number = key(1.5, "Standard deviation in the dark, in grey levels.", ge=0, le=100)
    electrons_per_level: Number = key(10.0, "Sets the shot noise: fewer electrons, more noise.", ge=0.01)
    gain: Number = key(1.0, "Scales the grey levels that markers and lights give.", gt=0, le=1e4)
    spot_sigma_px: Number = key(0.45, "Standard deviation of a spot's Gaussian core.", ge=0.1, le=MAX_SPOT_SIGMA_PX)
    halo_share: Number = key(0.25, "The share of a spot's light that goes into its halo.", ge=0, le=0.95)
    halo_width_px: Number = key(2.5, "The halo falls as (1 + r²/width²)⁻².", ge=1, le=50)
    dark_level: Number = key(3.0, "Grey level of the background indoors.", ge=0, le=255)
    sun_glare: Number = key(1.0, "Scales the glare that the lens spreads around the sun.", ge=0.01, le=100)
    side_yaw_deg: Angle | None = key(
        None, "Turns the cameras `left` and `right` to this far from forward. Default: as mounted, which is 70."
    )
    pitch_deg: Tilt = key(0.0, "Tilts every camera this much further down.")
    mounts: list[Mount] = key(
        _UVDAR_MOUNTS,
        "The cameras. Default: `left`, `right` and `back`, whose positions scale with `airframe.arm_m`.",
        max_length=MAX_CAMERAS,
        validate_default=True,
    )

    extra_mounts: list[Mount] = key([], "More cameras, beside those of `mounts`.", max_length=MAX_CAMERAS)

    @property
    def all_mounts(self) -> list[Mount]:
        return self.mounts + self.extra_mounts

    @property
    def has_default_mounts(self) -> bool:
        return self.mounts == [Mount.model_validate(mount) for mount in _UVDAR_MOUNTS]

    @model_validator(mode="after")
    def _one_lens(self) -> Self:
        self.require_at_most_one("calibration", "fov_deg")
        return self

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [mount.name for mount in self.all_mounts]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"has two cameras named {name}. Rename one.")
        return self


class Led(Section):
    position_m: BodyPoint = key(..., "In the body frame. LEDs with one position and signal form one marker.")
    kind: Literal["directional", "ring", "omni"] = key("directional", "Lambertian along x, a ring about z, or even.")
    yaw_deg: Angle = key(0.0, "To the left of forward.")
    pitch_deg: Angle = key(0.0, "Below the horizon.")
    signal: Index = key(0, "Which of the UAV's own IDs it blinks; the list of IDs repeats.")


class Leds(Section):
    power_mw: Number = key(276.0, "Radiant power of each LED.", ge=0, le=1e6)
    flicker: Number = key(
        0.0, "σ of the logarithm of a marker's brightness, drawn for each observer and frame.", ge=0, le=2
    )
    file: FileName | None = key(None, "A UVDAR model file. Default: two LEDs at the end of each arm.")
    layout: list[Led] | None = key(None, "The LEDs, listed instead of read from a file.", max_length=MAX_LEDS)
    spread_deg: Annotated[Number, Field(ge=0, le=90)] | None = key(
        None, "Turns a marker's two directional LEDs to this far either side of their middle. Default: as laid out, 45."
    )
    pitch_deg: Tilt = key(0.0, "Tilts every directional LED this much further down.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_at_most_one("file", "layout")
        return self


class Airframe(Section):
    urdf: FileName | None = key(None, "Mass, inertia and collision shapes. Default: an X500-sized quadrotor.")
    arms: Annotated[Whole, Field(ge=3, le=12)] | None = key(
        None, "Builds the body and the default markers, in place of a URDF. Default: 4."
    )
    arm_m: Annotated[Number, Field(ge=0.03, le=5)] | None = key(
        None, "From the centre to a marker. It builds them likewise, and scales the default mounts. Default: 0.245."
    )
    mass_kg: Annotated[Number, Field(ge=0.005, le=1000)] | None = key(
        None, "The inertia scales with it. Default: the URDF's, or else 2."
    )
    thrust_to_weight: Number = key(2.2, "Full thrust over weight.", gt=1, le=20)
    drag_per_m: Number = key(0.02, "Air drag over mass is this times airspeed squared.", ge=0, le=0.5)
    # Typical of a PX4 quadrotor of the X500's size.
    position_loop_rps: Number = key(2.0, "Bandwidth of the controller's position loop, in rad/s.", ge=1, le=6)
    tilt_loop_rps: Number = key(12.0, "Likewise for the tilt. Keep it over three times the position's.", ge=3, le=40)
    yaw_loop_rps: Number = key(6.0, "Likewise for the heading.", ge=0.5, le=40)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_at_most_one("urdf", "arms")
        self.require_at_most_one("urdf", "arm_m")
        return self

    @property
    def from_arms(self) -> bool:
        return self.arms is not None or self.arm_m is not None

    @property
    def scale(self) -> float:
        """Its size over the X500's."""
        return (self.arm_m or X500_ARM_M) / X500_ARM_M

    @property
    def arm_angles_deg(self) -> list[float]:
        """To the left of forward, clockwise from the front left arm. The nose lies between two arms."""
        arms = self.arms or 4
        return [(180 - 360 * arm) / arms for arm in range(arms)]
