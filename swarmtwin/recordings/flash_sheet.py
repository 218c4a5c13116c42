"""Which sequence goes on which arm of which UAV."""

import math
from itertools import chain
from typing import Any

from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.recordings.uvdar_files import sequence_rows

_ARMS = ("front", "front left", "left", "rear left", "rear", "rear right", "right", "front right")
_ON_THE_AXIS_M = 0.05


def flash_sheet(blueprint: Blueprint) -> list[dict[str, Any]]:
    """A row for each marker. `id` is its row in UVDAR's sequence file, and `scenario_id` its ID in the twin's logs."""
    rows, sequences = sequence_rows(blueprint), blueprint.on_air.sequences
    numbers = {each: row for row, each in enumerate(chain(*rows))}
    return [
        {
            "uav": uav,
            "marker": index,
            "arm": _arm(*marker[0].position_m),
            "id": numbers[(own := ids[marker[0].signal % len(ids)])],
            "bits": sequences[own],
            "scenario_id": own,
        }
        for uav, (markers, ids) in enumerate(zip(blueprint.markers, blueprint.ids, strict=True))
        for index, marker in enumerate(markers)
    ]


def _arm(x: float, y: float, z: float) -> str:
    if math.hypot(x, y) < _ON_THE_AXIS_M:
        return "top" if z >= 0 else "bottom"
    return _ARMS[round(math.atan2(y, x) / (math.pi / 4))]
