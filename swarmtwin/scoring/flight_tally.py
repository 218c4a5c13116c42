"""Running totals over the rows that judge a flight."""

import math
from collections import Counter
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import Record, Records
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.groups import groups_of, sides_of, splits_begun
from swarmtwin.scoring.results import FlightResult, Survivors


class FlightTally:
    def __init__(self, settings: Settings) -> None:
        self._uavs, self._range_m = settings.swarm.count, settings.scoring.range_m
        self._checks = self._together = self._splits = self._near_misses = 0
        self._squares = {"path_error_m": 0.0, "formation_error_m": 0.0, "leader_error_m": 0.0}
        self._groups = 1
        self._survivor_squares = 0.0
        self._survivors = Counter[str]()
        self._split_positions_m: list[list[float]] = []  # of each UAV, at the first poses of the first split
        self._closest = self._first_split = self._farthest = None

    def add(self, rows: Records) -> None:
        if not len(rows):
            return
        together = rows["groups"] == 1
        self._checks, self._together = self._checks + len(rows), self._together + int(together.sum())
        self._splits += int(splits_begun(rows["groups"], self._groups).sum())
        self._groups = rows["groups"][-1]
        self._near_misses += int(rows["near_misses"].sum())
        some = rows[rows["survivor_groups"] > 0]
        self._survivors.update(checks=len(some), together=int((some["survivor_groups"] == 1).sum()))
        self._survivor_squares += float(np.square(some["survivor_error_m"], dtype=float).sum())
        for name in self._squares:
            self._squares[name] += float(np.square(rows[name], dtype=float).sum())
        closest, farthest = rows[rows["separation_m"].argmin()], rows[rows["worst_path_error_m"].argmax()]
        if self._closest is None or closest["separation_m"] < self._closest["separation_m"]:
            self._closest = closest.copy()
        if self._farthest is None or farthest["worst_path_error_m"] > self._farthest["worst_path_error_m"]:
            self._farthest = farthest.copy()
        if self._first_split is None and not together.all():
            self._first_split = rows[together.argmin()].copy()

    @property
    def needs_poses(self) -> bool:
        """Whether there is a split whose groups are not known yet."""
        return self._first_split is not None and len(self._split_positions_m) < self._uavs

    def add_poses(self, poses: Records) -> None:
        """Poses must come no earlier than the flight's rows of the same time."""
        if self._first_split is not None and self.needs_poses:
            later = poses["position_m"][poses["time_s"] >= self._first_split["time_s"]]
            self._split_positions_m += later[: self._uavs - len(self._split_positions_m)].tolist()

    def _split_event(self, row: Record) -> dict[str, Any]:
        whole = np.zeros(self._uavs, np.int64)
        labels = whole if self.needs_poses else groups_of(np.array(self._split_positions_m), self._range_m)
        uavs = sides_of(whole, labels, int(row["stray"]))[0]
        event = _event(row, uav="stray", position_m="stray_position_m", groups="groups") or {}
        if event["uav"] not in uavs:  # it is in another group of the same size
            event |= {"uav": uavs[-1], "position_m": self._split_positions_m[uavs[-1]]}
        return event | {"uavs": uavs}

    def survivors(self, connected: float | None) -> Survivors | None:
        """Return None if no row has survivors, as in a log that is older than this figure."""
        if not (checks := self._survivors["checks"]):
            return None
        error_m = _rounded(math.sqrt(self._survivor_squares / checks))
        return Survivors(error_m, self._survivors["together"] / checks, connected)

    def result(self) -> FlightResult | None:
        closest, split, farthest = self._closest, self._first_split, self._farthest
        if closest is None or farthest is None:
            return None
        separation_m = _rounded(closest["separation_m"])
        return FlightResult(
            path_error_m=_rounded(math.sqrt(self._squares["path_error_m"] / self._checks)),
            formation_error_m=_rounded(math.sqrt(self._squares["formation_error_m"] / self._checks)),
            min_separation_m=separation_m,
            together=self._together / self._checks,
            splits=self._splits,
            first_split=None if split is None else self._split_event(split),
            closest=_event(None if separation_m is None else closest, uav="uav", other="other"),
            farthest_off_path=_event(
                farthest if farthest["worst_uav"] >= 0 else None, uav="worst_uav", distance_m="worst_path_error_m"
            ),
            leader_error_m=_rounded(math.sqrt(self._squares["leader_error_m"] / self._checks)),
            near_misses=None if self._near_misses < 0 else self._near_misses,
        )


def _rounded(value: float) -> float | None:
    return round(float(value), 5) if math.isfinite(value) else None


def _event(row: Record | None, **columns: str) -> dict[str, Any] | None:
    return (
        None
        if row is None
        else {"time_s": row["time_s"].item()} | {name: row[column].tolist() for name, column in columns.items()}
    )
