"""Whether a swarm reached its goal, from the rows that judge its flight."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import Records
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.results import MissionResult


class MissionTally:
    """Is shown every row, those of the warm-up too. The tables may come in any order."""

    def __init__(self, settings: Settings) -> None:
        self._losses_s = np.append(settings.power_losses_s, -np.inf)  # the last is for what is no UAV
        self._arrived = 0.0
        self._farthest: dict[str, Any] | None = None
        self._all_arrived_s = self._collision_s = math.inf

    def add(self, batch: Mapping[str, Records]) -> None:
        if len(rows := batch.get("flight", ())):
            self._arrived = max(self._arrived, float(rows["arrived"].max()))
            self._all_arrived_s = float(rows["time_s"][rows["arrived"] == 1].min(initial=self._all_arrived_s))
            last = rows[-1]
            self._farthest = {"uav": int(last["last_uav"]), "distance_m": round(float(last["last_distance_m"]), 3)}
            self._farthest = self._farthest if last["survivor_groups"] else None
        if len(hits := batch.get("collisions", ())):
            had_power = hits["time_s"] < np.maximum(self._losses_s[hits["uav"]], self._losses_s[hits["other"]])
            self._collision_s = float(hits["time_s"][had_power].min(initial=self._collision_s))

    def result(self) -> MissionResult:
        success = self._all_arrived_s < self._collision_s
        return MissionResult(
            success=success,
            arrived=round(self._arrived, 6),
            time_s=self._all_arrived_s if success else None,
            collision_s=self._collision_s if math.isfinite(self._collision_s) else None,
            farthest=self._farthest,
        )
