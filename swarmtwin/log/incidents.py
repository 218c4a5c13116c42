"""A run's departures and collisions, each with the UAVs on its two sides."""

from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import Record, Records
from swarmtwin.log.reader import Log
from swarmtwin.scoring.groups import departures, groups_of, sides_of, splits_begun


class Incident(NamedTuple):
    time_s: float
    one_side: list[int]
    other_side: list[int]  # empty for an obstacle or the ground
    collision: Record | None = None


class Departures(NamedTuple):
    rows: Records  # those of `flight` at which a group came away
    splits: list[int]  # for each row, the split that it belongs to, counted from 1


def departures_of(log: Log) -> Departures:
    rows = log.table("flight")
    came_away = departures(rows["groups"])
    return Departures(rows[came_away], splits_begun(rows["groups"]).cumsum()[came_away].tolist())


def collision_incident(row: Record) -> Incident:
    return Incident(float(row["time_s"]), [int(row["uav"])], [int(row["other"])] if row["other"] >= 0 else [], row)


def departure_incident(row: Record, poses: Records, range_m: float) -> Incident:
    """Return the group that came away at a row of `flight`, and the group that it left. `poses` are (times, UAVs)."""
    moment = min(int(np.searchsorted(poses["time_s"][:, 0], row["time_s"])), len(poses) - 1)
    after = groups_of(poses["position_m"][moment], range_m)
    before = groups_of(poses["position_m"][moment - 1], range_m) if moment else np.zeros_like(after)
    return Incident(float(row["time_s"]), *sides_of(before, after, int(row["stray"])))
