"""The keys of a mission, and of the range sensors that it may need."""

from pydantic import field_validator

from swarmtwin.scenario.values import Index, Length, Number, Point, Section, Whole, key


def switched(given: object) -> object:
    """Return `true` as a section with its defaults, and `false` as no section."""
    return given if not isinstance(given, bool) else {} if given else None


class Mission(Section):
    goal_m: Point = key(..., "East, north, up.")
    radius_m: Length = key(8.0, "It succeeds when every UAV that has power is this near to the goal at one moment.")
    informed: list[Index] | None = key(None, "The UAVs that know the goal. Default: all.")

    def informs(self, uav: int) -> bool:
        return self.informed is None or uav in self.informed

    @field_validator("informed", mode="before", json_schema_input_type=list[int] | int | None)
    @classmethod
    def _one_or_more(cls, given: object) -> object:
        return [given] if isinstance(given, int) else given


class Lidar(Section):
    range_m: Number = key(12.0, "It sees nothing farther away, nor within its own airframe's radius.", ge=0.5, le=200)
    rays: Whole = key(360, "Evenly spaced all round, in the plane of the body.", ge=4, le=3600)
    rate_hz: Number = key(10.0, "Scans each second.", ge=0.5, le=100)
    noise_m: Number = key(0.03, "Standard deviation of each range.", ge=0, le=1)


class Uwb(Section):
    rate_hz: Number = key(120.0, "Ranges each second, which all pairs of the swarm share in turn.", ge=0.1, le=2000)
    noise_m: Number = key(0.02, "Standard deviation of the white noise.", ge=0, le=5)
    bias_m: Number = key(
        0.2, "Standard deviation of each pair's offset. Each antenna adds up to ¾ of it, by the bearing.", ge=0, le=5
    )
    range_m: Number = key(120.0, "At this distance half of the ranges fail, in gaps of seconds.", ge=1, le=10_000)
    blocked_m: Number = key(0.3, "The mean excess of a range through an obstacle. A guess.", ge=0, le=10)
