"""What a fit finds."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from swarmtwin.foundations.arrays import FloatArray


class Measured(NamedTuple):
    value: float
    uncertainty: float  # the value is this near to the truth, 19 times in 20


@dataclass
class Fit:
    """`values` are by scenario key, but for `noise` and `dropped`, which no key holds as they are."""

    frames: int
    values: dict[str, Measured] = field(default_factory=dict)
    given: dict[str, Any] = field(default_factory=dict)  # keys that were not measured, but that the values rest on
    unknown: list[str] = field(default_factory=list)  # what the recording cannot tell, and why
    spots: list[tuple[FloatArray, FloatArray]] = field(default_factory=list)  # some real ones, each with the twin's

    def as_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        values = {name: each._asdict() for name, each in self.values.items()}
        return {"frames": self.frames, "values": values, "given": self.given, "unknown": self.unknown}
