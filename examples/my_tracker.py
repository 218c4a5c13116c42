"""A tracker of your own: each track waits where its spot was last seen.

swarmtwin run formation11 --plugin examples/my_tracker.py --set receiver.tracker=waiting
"""

from itertools import count

import numpy as np

from swarmtwin import Setup, Tracks


class WaitingTracker:
    name = "waiting"

    def __init__(self, setup: Setup) -> None:
        self.gate_px = setup.options.get("gate_px", 4.0)
        self.max_dark_frames = setup.max_dark_frames
        self.serials = count()
        self.places: dict[int, np.ndarray] = {}
        self.dark: dict[int, int] = {}

    def update(self, time_s: float, spots: np.ndarray) -> Tracks:
        self.dark = {serial: frames + 1 for serial, frames in self.dark.items() if frames <= self.max_dark_frames}
        for spot in spots:
            free = {serial: np.hypot(*(self.places[serial] - spot)) for serial, dark in self.dark.items() if dark}
            serial = min(free, key=free.__getitem__, default=None)
            if serial is None or free[serial] > self.gate_px:
                serial = next(self.serials)
            self.places[serial], self.dark[serial] = spot, 0
        self.places = {serial: self.places[serial] for serial in self.dark}
        return Tracks(
            np.array(list(self.dark)), np.array(list(self.places.values())), np.array(list(self.dark.values())) == 0
        )
