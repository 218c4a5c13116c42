"""The whole scenario: every key, with its default and its limits."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from swarmtwin.foundations.errors import InputError
from swarmtwin.scenario.hardware import Airframe, Camera, Clock, Leds
from swarmtwin.scenario.missions import Lidar, Mission, Uwb, switched
from swarmtwin.scenario.motion import Flight, Formation, Path
from swarmtwin.scenario.onboard import Control, Estimation
from swarmtwin.scenario.surroundings import Fault, World, power_loss_s
from swarmtwin.scenario.values import (
    Angle,
    Bits,
    FileName,
    Index,
    Name,
    Number,
    Plain,
    Point,
    Section,
    Text,
    Time,
    Whole,
    key,
)

MAX_UAVS = 10_000
MAX_SWEEP_RUNS = 100_000
HARDWARE = ("clock", "camera", "leds", "airframe")
# Ways of saying one thing. A file that gives one drops the others of the file that it extends, and a UAV the swarm's.
ALTERNATIVES = {
    "swarm": [{"size", "formation"}, {"uavs"}],
    "path": [{"waypoints_m"}, {"legs"}, {"circle"}, {"file"}],
    "leds": [{"file"}, {"layout"}],
    "camera": [{"calibration", "calibration_camera"}, {"fov_deg"}],
    "airframe": [{"urdf"}, {"arms", "arm_m"}],
    "dictionary": [{"file"}, {"sequences"}, {"scheme", "length", "min_power", "max_ones", "max_zeros", "distance"}],
}


class Uav(Section):
    position_m: Point | None = key(None, "East, north, up. On a path, it is added to the path's points.")
    heading_deg: Angle = key(0.0, "Anticlockwise from east. It is added to a path's heading.")
    ids: list[Index] | None = key(
        None, "Rows of the dictionary, which cycle over the markers.", min_length=1, max_length=256
    )
    path: Path | None = key(None, "This UAV's own path, in place of the swarm's.")
    clock: Clock | None = key(None, "Replaces the given keys of `clock` for this UAV.")
    camera: Camera | None = key(None, "Likewise for `camera`.")
    leds: Leds | None = key(None, "Likewise for `leds`.")
    airframe: Airframe | None = key(None, "Likewise for `airframe`.")


class Swarm(Section):
    size: Annotated[Whole, Field(ge=1, le=MAX_UAVS)] | None = key(None, "UAVs in the formation. Default: 11.")
    formation: Formation = key(Formation(), "Where they stand.")
    uavs: list[Uav] | None = key(
        None, "UAVs listed one by one, in place of a formation.", min_length=1, max_length=MAX_UAVS
    )
    path: Path | None = key(None, "What the whole swarm follows. Default: it holds position.")

    @model_validator(mode="after")
    def _listed_or_generated(self) -> Self:
        self.require_at_most_one("size", "uavs")
        if self.uavs and self.formation != Formation():
            raise ValueError("has both formation and uavs. Keep one of them.")
        return self

    @property
    def count(self) -> int:
        return len(self.uavs) if self.uavs else self.size or 11

    def own_path(self, uav: int) -> Path | None:
        """The one that replaces the swarm's for this UAV."""
        return self.uavs[uav].path if self.uavs else None

    @property
    def keyed_paths(self) -> list[tuple[tuple[str | int, ...], Path]]:
        """The swarm's path and the UAVs' own, each with its key."""
        own = [(("swarm", "uavs", uav, "path"), each.path) for uav, each in enumerate(self.uavs or ())]
        return [(name, path) for name, path in [(("swarm", "path"), self.path), *own] if path]

    def require_uav(self, uav: int) -> None:
        if not 0 <= uav < self.count:
            raise InputError(f"There is no UAV {uav} among {self.count}. Use 0 to {self.count - 1}.")


class DictionaryChoice(Section):
    file: FileName | None = key(None, "One sequence a row, in place of a designed dictionary.")
    sequences: list[Bits] | None = key(
        None, "Listed, in place of a designed dictionary.", min_length=1, max_length=50_000
    )
    scheme: Literal["designed", "frequency"] = key("designed", "The paper's algorithms, or one blink frequency an ID.")
    length: Annotated[Whole, Field(ge=2, le=62)] | Literal["auto"] = key(
        "auto", "Bits in a sequence, or `auto` for the fewest that serve the swarm."
    )
    min_power: Number = key(0.4, "Least share of ones (NRZ).", ge=0, le=1)
    max_ones: Whole = key(7, "Longest circular run of ones (NRZ).", ge=1, le=62)
    max_zeros: Whole = key(7, "Longest circular run of zeros (NRZ).", ge=1, le=62)
    distance: Whole = key(3, "Least circular Hamming distance between sequences.", ge=1, le=24)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_at_most_one("file", "sequences")
        return self


class Signals(Section):
    line_code: Literal["nrz", "manchester"] = key("nrz", "Manchester takes two frames for each bit.")
    per_uav: Whole = key(2, "Distinct sequences on each UAV that lists no `ids`.", ge=1, le=256)
    assignment: Literal["in_order", "spread"] = key("in_order", "`spread` keeps different UAVs' sequences far apart.")
    dictionary: DictionaryChoice = key(DictionaryChoice(), "The sequences.")


PRESETS: dict[str, dict[str, Any]] = {
    "uvdar": {"detector": "uvdar", "tracker": "ami", "classifier": "exact", "window_frames": None},
    "uvdar2022": {"detector": "uvdar", "tracker": "ht4d", "classifier": "exact", "window_frames": 14},
    "uvdar_ros2": {
        "detector": "uvdar_ros2",
        "tracker": "ami_ros2",
        "classifier": "exact",
        "window_frames": None,
        "threshold": 120,
        "contrast": 60,
    },
}


def keys_of_preset(name: object) -> set[str]:
    """The `receiver` keys that a preset sets. Every preset sets the stages."""
    return set(PRESETS.get(str(name).strip().lower(), PRESETS["uvdar"]))


class Receiver(Section):
    preset: Literal["uvdar", "uvdar2022", "uvdar_ros2"] | None = key(
        None,
        "UVDAR's receiver of today, of the paper's time, or of its ROS 2 rewrite, which is written from its sources "
        "and not checked against its outputs. Keys beside it override it. Default: ours.",
    )
    threshold: Whole = key(50, "A spot's brightest pixel must exceed this grey level.", ge=1, le=254)
    contrast: Whole = key(25, "It must also stand this far above its surroundings.", ge=1, le=254)
    detector: Name = key("contrast", "`contrast`, `uvdar`, `uvdar_ros2`, or a plug-in.")
    tracker: Name = key("polynomial", "`polynomial`, `hough`, `ami`, `ami_ros2`, `ht4d`, or a plug-in.")
    classifier: Name = key("correlation", "`correlation`, `nearest`, `sequential`, `exact`, or a plug-in.")
    max_errors: Annotated[Whole, Field(ge=0, le=62)] | None = key(
        None, "Wrong bits that `correlation` accepts. Default: ⌊(H−1)/2⌋ for the dictionary's distance H."
    )
    max_tracks: Whole = key(256, "Size of each camera's pool of tracks.", ge=1, le=10_000)
    max_dark_frames: Whole = key(10, "How long the tracker waits for a spot to return.", ge=0, le=1000)
    patience_frames: Whole = key(
        120,
        "A track that holds no ID for a whole sequence in this long is freed. At least 4 sequences.",
        ge=1,
        le=10**9,
    )
    window_frames: Annotated[Whole, Field(ge=2, le=62)] | None = key(
        None, "Frames that `ht4d` holds and `exact` matches. It is at least a sequence, which is the default."
    )
    ignore_own_ids: bool = key(False, "Give no output for an ID that this UAV blinks itself.")
    options: dict[str, Plain] = key({}, "Free keys for plug-ins.")

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, values: Any) -> Any:
        return (
            PRESETS.get(str(values.get("preset")).strip().lower(), {}) | values if isinstance(values, dict) else values
        )


class Scoring(Section):
    range_m: Number = key(15.0, "Markers beyond this are not counted as visible.", gt=0, le=10_000)

    warm_up_s: Time = key(0.0, "The start of the run that is left out of every figure.")


class Log(Section):
    pose_rate_hz: Number = key(30.0, "Poses logged each second, at the nearest whole number of world steps.", ge=0.01)

    estimate_rate_hz: Number = key(6.0, "Estimates are logged and scored at least this often.", ge=0.01)
    scan_rate_hz: Number = key(2.0, "Each lidar's scans are logged at least this often, if it makes so many.", ge=0.01)


class Sweep(Section):
    vary: dict[str, Plain] = key({}, "Dotted keys, each with a list of values or a range such as `2:10:2`.")
    seeds: Whole = key(5, "Runs at each point, with seeds counted up from `seed`.", ge=1, le=MAX_SWEEP_RUNS)
    precision: dict[str, Annotated[Number, Field(gt=0)]] = key(
        {},
        "Add seeds until each named metric's interval can be trusted and reaches no farther than this from its mean. "
        "A bare number is for `success`.",
    )
    max_seeds: Whole = key(300, "Where `precision` gives up.", ge=1, le=MAX_SWEEP_RUNS)

    @field_validator("precision", mode="before", json_schema_input_type=dict[str, float] | float)
    @classmethod
    def _of_success(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {} if given is None else {"success": given}


class Search(Section):
    vary: dict[str, Plain] = key(
        {}, "Dotted keys, each with a list of choices or a range: `2..9`, `100..3000 log` or `0..90 step 5`."
    )
    goal: list[Text] = key(
        ["success"],
        "A sweep's metric, or a varied key after `max` or `min`. A list of two asks for their trade-off.",
        min_length=1,
        max_length=2,
    )
    require: list[Text] = key([], "Bounds on the means of metrics, such as `wrong_id <= 0.01`.", max_length=20)
    trials: Whole = key(60, "Designs to try.", ge=1, le=5000)
    seeds: Whole = key(
        8, "Runs of a promising design. A poor one gets a quarter or half, and the best few thrice.", ge=1, le=1000
    )
    fresh_seeds: Annotated[Whole, Field(ge=2, le=10_000)] | None = key(
        None, "Runs that measure the winner and the start. Default: 20, or as many as make the intervals trusted."
    )
    batch: Whole = key(4, "Designs that are tried at once. Raise it to fill a cluster.", ge=1, le=1000)

    @field_validator("goal", "require", mode="before", json_schema_input_type=list[str] | str)
    @classmethod
    def _one_or_more(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given


class Settings(Section):
    """A swarmtwin scenario."""

    extends: Text | None = key(None, "A file, or a shipped scenario, whose keys this one starts from.", exclude=True)
    name: Text = key("scenario", "Default: the file's stem.", max_length=200)
    seed: Whole = key(1, "Every random draw follows from it.", ge=0, lt=2**63)
    duration_s: Time = key(10.0, "Simulated time.", gt=0)
    draw: dict[str, Plain] = key(
        {}, "Dotted keys whose values are drawn from the seed, each from a list of choices or a range such as `2..12`."
    )
    swarm: Swarm = key(Swarm(), "The UAVs.")
    flight: Flight = key(Flight(), "How they follow their paths.")
    clock: Clock = key(Clock(), "Each UAV's clock.")
    signals: Signals = key(Signals(), "What the LEDs blink.")
    leds: Leds = key(Leds(), "Each UAV's markers.")
    camera: Camera = key(Camera(), "Each UAV's cameras.")
    airframe: Airframe = key(Airframe(), "Each UAV's body.")
    lidar: Lidar | None = key(None, "A planar scanner on each UAV: `true`, or a mapping. Default: none.")
    uwb: Uwb | None = key(None, "A UWB radio on each UAV: `true`, or a mapping. Default: none.")
    receiver: Receiver = key(Receiver(), "The receiver behind each camera.")
    estimation: Estimation = key(Estimation(), "How each UAV estimates where the others are.")
    control: Control = key(Control(), "Whether UAVs fly on what they see, and how.")
    mission: Mission | None = key(None, "A goal that the swarm is to reach. Default: none.")
    world: World = key(World(), "The surroundings.")
    faults: list[Fault] = key([], "Timed failures.", max_length=10_000)
    scoring: Scoring = key(Scoring(), "How links are judged.")
    log: Log = key(Log(), "What the log holds.")
    sweep: Sweep = key(Sweep(), "Makes the file a study for `swarmtwin sweep`. A single run ignores it.")
    search: Search = key(Search(), "Makes the file a study for `swarmtwin optimise`. A single run ignores it.")

    @field_validator("lidar", mode="before", json_schema_input_type=Lidar | bool | None)
    @classmethod
    def _lidar_switched(cls, given: Any) -> Any:
        return switched(given)

    @field_validator("uwb", mode="before", json_schema_input_type=Uwb | bool | None)
    @classmethod
    def _uwb_switched(cls, given: Any) -> Any:
        return switched(given)

    @model_validator(mode="before")
    @classmethod
    def _leaderless_mission(cls, values: Any) -> Any:
        """A mission without any path has no leader, unless the scenario names one."""
        if not (isinstance(values, dict) and values.get("mission") and isinstance(values.get("control"), dict)):
            return values
        swarm = values["swarm"] if isinstance(values.get("swarm"), dict) else {}
        holders = [swarm, *(swarm["uavs"] if isinstance(swarm.get("uavs"), list) else ())]
        has_path = any(isinstance(each, dict) and each.get("path") for each in holders)
        is_steered = str(values["control"].get("behaviour", "path")).strip().lower() != "path"
        return values | {"control": {"leaders": []} | values["control"]} if is_steered and not has_path else values

    @property
    def estimator(self) -> str | None:
        """The name of the estimator that runs, if any does."""
        needed = self.control.closed_loop and self.control.sensing == "cameras"
        name = self.estimation.estimator or ("filter" if needed else None)
        return None if name == "none" else name

    @property
    def followers(self) -> list[int]:
        """The UAVs that fly on commands."""
        everyone = range(self.swarm.count if self.control.closed_loop else 0)
        return [uav for uav in everyone if uav not in self.control.leaders]

    @property
    def power_losses_s(self) -> list[float]:
        """For each UAV, when a fault takes its power, or infinity."""
        return [power_loss_s(self.faults, uav) for uav in range(self.swarm.count)]

    def hardware(self, uav: int, section: str) -> Any:
        """One of the `HARDWARE` sections as it applies to a UAV."""
        shared = getattr(self, section)
        own = getattr(self.swarm.uavs[uav], section) if self.swarm.uavs else None
        if own is None:
            return shared
        changes = {name: getattr(own, name) for name in own.model_fields_set}
        if changes.keys() & {"file", "layout"}:
            changes = {"file": None, "layout": None} | changes
        given, ways = {name for name, value in changes.items() if value is not None}, ALTERNATIVES.get(section, [])
        for way, other in zip(ways, reversed(ways), strict=True):
            changes = (dict.fromkeys(other) if way & given else {}) | changes
        return shared.model_copy(update=changes)

    def spelled_out(self) -> dict[str, Any]:
        """Every key with its value, as plain data that loads back to the same scenario."""
        values = self.model_dump()
        if self.airframe.from_arms and self.camera.has_default_mounts:
            del values["camera"]["mounts"]  # whose positions are an X500's
        swarm = values["swarm"]
        if self.swarm.uavs:
            del swarm["size"], swarm["formation"]
        else:
            swarm["size"] = self.swarm.count
        for index, uav in enumerate(swarm["uavs"] or []):
            uav |= {section: self.hardware(index, section).model_dump() for section in HARDWARE if uav[section]}
        paths = [self.swarm.path, *(uav.path for uav in self.swarm.uavs or [])]
        for path, spelled in zip(paths, [swarm, *(swarm["uavs"] or [])], strict=True):
            if path and path.reads_as_before:
                spelled["path"]["reading"] = "former"
        return values
