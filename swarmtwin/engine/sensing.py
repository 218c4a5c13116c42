"""What the engine asks of a sensor."""

from collections.abc import Callable
from typing import Protocol

from swarmtwin.foundations.arrays import Records
from swarmtwin.onboard.measurements import Measurement

Deliver = Callable[[Measurement], None]


class Sensor(Protocol):
    """Turns the true scene into one UAV's measurements, at its own rate.

    Its random draws must depend only on the seed, the UAV and the time, since a process may serve any of the UAVs.
    """

    def start(self, deliver: Deliver) -> None:
        """Begin to measure, and hand each measurement to `deliver` once it is complete."""

    def take(self, final: bool) -> dict[str, Records]:
        """Return the log's new rows, by the name of their table. `final` is true at the end of the run."""
