"""What a run measured."""

from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any

from swarmtwin.foundations.notebooks import html_table
from swarmtwin.scoring.causes import CAUSES


@dataclass(frozen=True)
class Link:
    """An ordered pair of UAVs, judged at each of the observer's frames."""

    observer: int
    target: int
    frames: int
    visible: int
    identified: int  # whether visible or not
    success: float | None  # the share of the visible frames that are identified
    availability: float  # the share of all frames
    error_gap_frames: float | None  # the mean, from the start of one error to the start of the next
    causes: dict[str, int]  # of the frames that are not identified
    marker_success: float | None = None  # the share of the visible marker frames that are identified


@dataclass(frozen=True)
class EstimationResult:
    """The logged estimates against the truth. A figure is None when there is nothing to take it over."""

    estimates: int
    located: float | None  # the share of visible links that have an estimate which is no ghost
    ghosts: float | None  # the share of estimates that point over 10° away from their UAV
    range_error: float | None  # |estimated ÷ true distance − 1|: the median
    range_error_p95: float | None
    bearing_error_deg: float | None  # the median
    heading_error_deg: float | None  # the median, modulo the ambiguity
    coverage: float | None  # the share of estimates whose 95% ellipsoid holds the true position
    first_estimate_s: float | None  # the median over links; None if most never get one
    range_known: float | None = None  # the share of estimates that knew their range; the others guessed it


@dataclass(frozen=True)
class MissionResult:
    success: bool  # every UAV that had power was within the radius at one moment, and none of them collided before
    arrived: float  # the greatest share of those UAVs that were within the radius at once
    time_s: float | None  # the moment of success
    collision_s: float | None  # the first collision of a UAV that had power
    farthest: dict[str, Any] | None  # the uav with power that was farthest from the goal at the end, and its distance_m


@dataclass(frozen=True)
class Survivors:
    """Three of the run's figures, among the UAVs that have power at each moment."""

    formation_error_m: float | None
    together: float | None
    connected: float | None


@dataclass(frozen=True)
class FlightResult:
    path_error_m: float | None  # RMS, of the UAVs that fly a path
    formation_error_m: float | None  # RMS, after the best shift and turn about the vertical; None without a shape
    min_separation_m: float | None
    together: float  # the share of the time for which UAVs within the scoring range of one another form one group
    splits: int
    first_split: dict[str, Any] | None  # time_s, groups, the smallest group's uavs, and one uav with its position_m
    closest: dict[str, Any] | None  # time_s, uav and other
    farthest_off_path: dict[str, Any] | None  # time_s, uav and distance_m

    # Older logs have none of these.
    leader_error_m: float | None = None  # RMS, of the followers, with the shape pinned to the leaders
    near_misses: int | None = None  # approaches of two UAVs' propeller discs to within 0.3 m
    safety_active: float | None = None  # the share of commands that a safety filter changed by over 0.1 m/s
    survivors: Survivors | None = None


@dataclass(frozen=True, repr=False)
class Result:
    """A run's figures, as `run` returns them and a log gives them again. docs/results.md defines each."""

    name: str
    seed: int
    uavs: int
    duration_s: float  # as far as the run got
    complete: bool
    log: str | None
    camera_frames: int
    wall_s: float
    success: float | None
    availability: float | None  # over `links`
    wrong_id: float
    identification_time_s: float | None  # the median
    identification_time_p95_s: float | None
    collisions: int
    first_collisions: list[dict[str, Any]]  # up to ten, each with time_s, uav, other, obstacle and position_m
    causes: dict[str, int]
    links: list[Link]  # every pair that was ever in range or identified

    # The logs of format version 1 have none of the following.
    marker_success: float | None = None
    unknown_id: float | None = None  # the share of outputs with an ID that no UAV blinks
    warnings: list[str] = field(default_factory=list)  # about what happened in the run
    estimation: EstimationResult | None = None  # if an estimator ran

    flight: FlightResult | None = None
    connected: float | None = None  # the share of moments at which the identified links join the whole swarm
    mission: MissionResult | None = None  # if the scenario has one

    def __repr__(self) -> str:
        return f"<Result {self.name}: {self.uavs} UAVs, {self.duration_s:g} s, success {self.success}>"

    def _repr_html_(self) -> str:
        figures = {each.name: getattr(self, each.name) for each in fields(self)}
        for part in [name for name in ("mission", "estimation", "flight") if figures[name]]:
            figures |= {f"{part}.{name}": value for name, value in vars(figures[part]).items()}
        figures = {name: value for name, value in figures.items() if isinstance(value, int | float)}
        return html_table(
            " ".join([self.name, *self.warnings]), {"figure": list(figures), "value": list(figures.values())}
        )

    def columns(self) -> dict[str, list[Any]]:
        """A row for each link, as `pandas.DataFrame` takes it."""
        names = [each.name for each in fields(Link) if each.name != "causes"]
        return {name: [getattr(link, name) for link in self.links] for name in names} | cause_columns(
            [link.causes for link in self.links]
        )

    def link(self, observer: int, target: int) -> Link:
        """Raises KeyError for a pair that was never in range or identified."""
        return self._by_pair[observer, target]

    def as_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        document = {each.name: getattr(self, each.name) for each in fields(self)}
        parts = {name: asdict(value) for name, value in document.items() if hasattr(value, "__dataclass_fields__")}
        return document | parts | {"links": [dict(vars(link)) for link in self.links]}

    @cached_property
    def _by_pair(self) -> dict[tuple[int, int], Link]:
        return {(link.observer, link.target): link for link in self.links}


def cause_columns(causes: list[dict[str, int]]) -> dict[str, list[Any]]:
    return {f"{name}_frames": [each.get(name, 0) for each in causes] for name in CAUSES[1:]}


def share_of(part: int, whole: int) -> float | None:
    return float(part / whole) if whole else None


def struck_by(collision: Any, uav: int) -> str:
    """What `uav` hit in one of its collisions."""
    other, obstacle = collision["other"] if collision["uav"] == uav else collision["uav"], collision["obstacle"]
    return f"UAV {other}" if other >= 0 else f"obstacle {obstacle}" if obstacle >= 0 else "the ground"
