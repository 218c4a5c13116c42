"""The services that a UAV offers to the behaviour and the estimator that run on it."""

import reprlib
from typing import Any, NamedTuple, Self

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records, layout
from swarmtwin.foundations.records import Fields, Rows, dtype_of

MAX_NAME_BYTES = 32
MAX_NAMES = 64  # on one UAV, in a whole run
MAX_VALUES = 256  # on one UAV, from one estimate to the next

UNFILTERED = -1.0

RECORD = layout(time_s="f8", uav="i4", name=f"S{MAX_NAME_BYTES}", value="f8")
RecordRow = tuple[float, int, bytes, float]
_LARGEST = 3e38  # the most that a log and its plots can hold


class MeasuredRange(Fields):
    time_s: float
    uav: int
    range_m: float
    sigma_m: float  # the standard deviation of its noise
    bias_m: float  # and that of its error which lasts


MEASURED_RANGE = dtype_of(MeasuredRange)
MeasuredRanges = Rows[MeasuredRange]


class Sensed(NamedTuple):
    """What the sensors other than the cameras show at the moment of an estimate. Places are in the level frame."""

    hits_m: FloatArray = np.zeros((0, 3))
    goal_m: FloatArray | None = None
    ranges: MeasuredRanges = np.zeros(0, MEASURED_RANGE)


class Vehicle:
    """One UAV, as its on-board code meets it in `setup.vehicle`."""

    def __init__(self, uav: int = 0) -> None:
        self.safety_change_mps = UNFILTERED  # by how much the safety filter changed the command at hand
        self.sensed = Sensed()  # the engine sets it before each estimate; plug-ins get copies from the methods below
        self._uav = uav
        self._time_s = 0.0
        self._values_left = MAX_VALUES
        self._names: dict[str, bytes] = {}
        self._rows: list[RecordRow] = []

    def __deepcopy__(self, _memo: object) -> Self:
        """A copy of a setup still belongs to the same UAV."""
        return self

    def scan(self) -> FloatArray:
        """Return the latest scan's hits (n, 3), in the level frame of the latest estimate. Without a lidar, n is 0."""
        return self.sensed.hits_m.copy()

    def goal_m(self) -> FloatArray | None:
        """Return the mission's goal (3,) in the level frame, by this UAV's odometry, or None if it is not told it."""
        return None if self.sensed.goal_m is None else self.sensed.goal_m.copy()

    def ranges(self) -> Records:
        """Return the UWB ranges that came in before the latest estimate and after the one before, the oldest first.

        Each row has `time_s`, `uav` and `range_m`, and the standard deviations `sigma_m` of its noise and `bias_m` of
        its lasting error.
        """
        return self.sensed.ranges.copy().view(np.recarray)

    def record(self, /, **values: Any) -> None:
        """Write numbers to the log's table `records`, under their names and at the time of the latest estimate.

        Raises ValueError for a value that is no finite number, and for too many names or values.
        """
        rows = [(self._time_s, self._uav, self._encoded(name), _number(name, value)) for name, value in values.items()]
        if len(rows) > self._values_left:
            raise ValueError(
                f"a UAV may record {MAX_VALUES} values for each estimate. Record a mean or a maximum in place of each"
            )
        self._values_left -= len(rows)
        self._rows += rows

    def begin_step(self, time_s: float) -> None:
        """Date the values that follow. The engine calls this before each estimate."""
        self._time_s = time_s
        self._values_left = MAX_VALUES

    def take_records(self) -> list[RecordRow]:
        """Return the rows of RECORD since the last call."""
        rows, self._rows = self._rows, []
        return rows

    def _encoded(self, name: str) -> bytes:
        if name not in self._names:
            if not (name.isprintable() and 0 < len(name.encode()) <= MAX_NAME_BYTES):
                raise ValueError(f"a recorded name is 1 to {MAX_NAME_BYTES} bytes of text, not {name[:60]!r}")
            if len(self._names) == MAX_NAMES:
                raise ValueError(
                    f"a UAV may record under {MAX_NAMES} names, and {name} is one more. Use the same names at each step"
                )
            self._names[name] = name.encode()
        return self._names[name]


def _number(name: str, value: Any) -> float:
    number = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    if not (isinstance(number, int | float) and abs(number) <= _LARGEST):
        shown = f"an array of shape {value.shape}" if isinstance(number, np.ndarray) else reprlib.repr(number)
        raise ValueError(f"the recorded value {name} must be one finite number, not {shown}")
    return float(number)
