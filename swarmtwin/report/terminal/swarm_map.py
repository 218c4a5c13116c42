"""The swarm from above, in characters."""

from collections.abc import Collection

import numpy as np
from rich.text import Text

from swarmtwin.foundations.arrays import FloatArray

_CELL_ASPECT = 2  # a character is about twice as high as it is wide
_LEAST_SPAN_M = 4.0
_MOST_NUMBERED = 30
_LEADER = "bold black on #21b0a0"


def swarm_map(positions_m: FloatArray, leaders: Collection[int], columns: int, rows: int) -> Text:
    """North is up, and both axes have one scale. A UAV is its number where there is room, and else a dot."""
    low, high = positions_m[:, :2].min(axis=0), positions_m[:, :2].max(axis=0)
    room = np.array([columns - 2, _CELL_ASPECT * (rows - 1)])  # the last number needs two columns
    column_m = (np.maximum(high - low, _LEAST_SPAN_M) / room).max()
    cells = np.rint(((positions_m[:, :2] - (low + high) / 2) / column_m + room / 2) / (1, _CELL_ASPECT)).astype(int)
    lines = [[(" ", "")] * columns for _ in range(rows)]
    for uav in sorted(range(len(cells)), key=lambda uav: uav not in leaders):
        (column, row), name = cells[uav], str(uav)
        line = lines[rows - 1 - row]
        beside = line[max(column - 1, 0) : column + len(name) + 1]
        if len(cells) > _MOST_NUMBERED or any(character != " " for character, _ in beside):
            name = "•" if line[column][0] == " " else ""
        line[column : column + len(name)] = [(each, _LEADER if uav in leaders else "") for each in name]
    text = Text(no_wrap=True)
    text.append(f"north up, {columns * column_m:.0f} m across", "bold")
    text.append_tokens([(", ", "bold"), ("leader", _LEADER)] if leaders else [])
    for line in lines:
        text.append_tokens([("\n", ""), *line])
    return text
