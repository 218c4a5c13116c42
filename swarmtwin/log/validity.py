"""Whether a log's tables could have come from a run of its scenario.

Kernels index with the stored numbers and check no bounds, so no row reaches them before it has passed here.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmtwin.engine.simulation import CLOCK, TABLES
from swarmtwin.foundations.arrays import BoolArray, Records
from swarmtwin.log.format import COLUMNS_ADDED_IN, MARKER
from swarmtwin.log.obstacles import OBSTACLE
from swarmtwin.scenario.hardware import MAX_CAMERAS, MAX_LEDS
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.causes import CAUSES
from swarmtwin.signals.packed_bits import MAX_LENGTH

LAYOUTS = TABLES | {"clocks": CLOCK, "markers": MARKER, "obstacles": OBSTACLE}

_MOST = 2**31 - 1
_FARTHEST_M = 1e9
_OVERSHOOT_S = 0.1  # the world keeps a step ahead
# NaN stands for never, or for not measured.
_MAY_BE_NAN = {"identified_s", "death_s", "estimated_s", "visible_s", "separation_m"}

Faults = Iterator[tuple[str, BoolArray]]  # a column, and the rows in which it is wrong


class Damage(Exception):
    """The message says which part of a log is wrong."""


def check_dictionary(bits: np.ndarray) -> None:
    if bits.dtype != np.uint8 or bits.ndim != 2 or not len(bits) or not 2 <= bits.shape[1] <= MAX_LENGTH:
        raise Damage("its dictionary is no table of bits")
    if bits.max() > 1:
        raise Damage("its dictionary has other values than 0 and 1")


def check_layout(name: str, dataset: Any, version: int) -> None:
    expected, stored = LAYOUTS[name], dataset.dtype.names or ()
    later = COLUMNS_ADDED_IN.get(name, {})
    wanted = [each for each in expected.names or () if each in stored or later.get(each, 1) <= version]
    if dataset.ndim != 1 or list(stored) != wanted or any(dataset.dtype[each] != expected[each] for each in wanted):
        raise Damage(f"its table {name} does not have the columns of format {version}")


class RowCheck:
    """Give it `frames` before `links`, and each table's rows in order."""

    def __init__(self, settings: Settings, duration_s: float, sequences: int) -> None:
        self._settings, self._uavs = settings, settings.swarm.count
        self._frames = np.zeros(self._uavs, np.int64)
        self._latest_s = np.full(self._uavs, -np.inf)
        last, end_s = self._uavs - 1, duration_s + _OVERSHOOT_S
        obstacles = sum(obstacle.count for obstacle in settings.world.obstacles)
        self._bounds: dict[str, tuple[float, float]] = {
            **dict.fromkeys(["uav", "observer", "target", "last_uav"], (0, last)),
            **dict.fromkeys(["tracks.target", "other", "stray", "worst_uav", "flight.uav"], (-1, last)),
            **dict.fromkeys(["time_s", "birth_s", "identified_s", "death_s"], (0, end_s)),
            **dict.fromkeys(["visible_s", "estimated_s"], (0, end_s)),
            **dict.fromkeys(["position_m", "true_position_m", "stray_position_m"], (-_FARTHEST_M, _FARTHEST_M)),
            **dict.fromkeys(["period_s", "led_period_s"], (1e-9, 1e3)),
            **dict.fromkeys(["path_error_m", "worst_path_error_m", "formation_error_m"], (0, _FARTHEST_M)),
            **dict.fromkeys(["leader_error_m", "survivor_error_m", "range_m", "true_range_m"], (0, _FARTHEST_M)),
            "separation_m": (0, np.inf),
            "estimates.position_m": (-3e38, 3e38),  # a plug-in may believe anything
            "commands.velocity_mps": (-1.01 * settings.control.max_speed_mps, 1.01 * settings.control.max_speed_mps),
            "turn_rate_rps": (-settings.control.max_turn_rate_rps, settings.control.max_turn_rate_rps),
            "heading_ambiguity_rad": (1e-45, 3e38),
            "cause": (0, len(CAUSES) - 1),
            "frames": (1, _MOST),
            "groups": (1, self._uavs),
            "survivor_groups": (0, self._uavs),
            "arrived": (0, 1),
            "cameras": (0, MAX_CAMERAS),
            "camera": (0, MAX_CAMERAS - 1),
            "marker": (-1, MAX_LEDS - 1),
            "id": (-1, sequences - 1),
            "markers.id": (0, sequences - 1),
            "obstacle": (-1, obstacles - 1),
            "serial": (-np.inf, np.inf),
        }

    def check(self, name: str, rows: Records, first: int) -> None:
        """`first` is the number of the first of these rows in its table."""
        for faults in (self._out_of_bounds, self._at_odds):
            for column, wrong in faults(name, rows, first):
                if wrong.any():
                    row = int(wrong.argmax())
                    value = " ".join(str(rows[column][row].tolist()).split())[:60]
                    raise Damage(f"row {first + row} of its table {name} cannot have {column} {value}")

    def check_length(self, name: str, rows: int) -> None:
        whole = {
            "clocks": rows == self._uavs,
            "poses": rows % self._uavs == 0 and (rows > 0 or not self._frames.any()),
        }
        if not whole.get(name, True):
            raise Damage(f"its table {name} cannot have {rows} rows for {self._uavs} UAVs")

    def _out_of_bounds(self, name: str, rows: Records, _first: int) -> Faults:
        for column in (column for column in rows.dtype.names if rows.dtype[column].kind != "S"):
            values = rows[column].reshape(len(rows), -1)
            usual = (-3e38, 3e38) if values.dtype.kind == "f" else (0, _MOST)
            low, high = self._bounds.get(f"{name}.{column}") or self._bounds.get(column, usual)
            wrong = ~((values >= np.float64(low)) & (values <= np.float64(high)))
            if column in _MAY_BE_NAN or column.endswith("error_m"):
                wrong &= ~np.isnan(values)
            yield column, wrong.any(axis=1)

    def _at_odds(self, name: str, rows: Records, first: int) -> Faults:
        if name in ("links", "estimates", "first_estimates", "ranges"):
            yield "target", rows["target"] == rows["observer"]
        if name == "frames":
            yield from self._frames_out_of_order(rows)
        elif name == "links":
            ends = rows["first_frame"].astype(np.int64) + rows["frames"]
            yield "first_frame", ends > self._frames[rows["observer"]]
            links = rows["observer"].astype(np.int64) * self._uavs + rows["target"]
            yield "first_frame", rows["first_frame"] < _previous(links, ends, np.zeros(len(rows)))
        elif name == "commands":
            yield "uav", ~np.isin(rows["uav"], self._settings.followers)
        elif name == "poses":
            yield "uav", rows["uav"] != (first + np.arange(len(rows))) % self._uavs
            yield "attitude", np.abs(np.linalg.norm(rows["attitude"].astype(float), axis=1) - 1) > 0.01
            steps_s = np.diff(rows["time_s"], prepend=np.nan)
            yield "time_s", np.where(rows["uav"] == 0, steps_s <= 0, np.abs(steps_s) > 0)
        elif name == "flight":
            yield "time_s", np.diff(rows["time_s"], prepend=-1) <= 0
        elif name == "tracks":
            yield "identified_s", rows["identified_s"] < rows["birth_s"]
            yield "wrong_outputs", rows["wrong_outputs"] > rows["outputs"]

    def _frames_out_of_order(self, rows: Records) -> Faults:
        uavs = rows["uav"]
        yield "frame", rows["frame"] != _previous(uavs, rows["frame"], self._frames[uavs] - 1) + 1
        yield "time_s", rows["time_s"] <= _previous(uavs, rows["time_s"], self._latest_s[uavs])
        self._frames += np.bincount(uavs, minlength=self._uavs)
        self._latest_s[uavs] = rows["time_s"]


def _previous(keys: np.ndarray, values: np.ndarray, at_first: np.ndarray) -> np.ndarray:
    """For each row, the value in the row before it that has the same key."""
    order = np.argsort(keys, kind="stable")
    follows = np.diff(keys[order]) == 0
    previous = at_first.astype(float)
    previous[order[1:][follows]] = values[order[:-1][follows]]
    return previous
