"""The columns of a trajectory table that have no role, but that could change the flight."""

import re

import numpy as np

from swarmtwin.files.headers import NamedTable
from swarmtwin.files.table import is_number
from swarmtwin.files.trajectory_names import OTHER_PLACE, OTHER_QUANTITY, FileKeys
from swarmtwin.files.trajectory_tables import COUNTERS
from swarmtwin.foundations.errors import Warn

_LIKE_AN_ID = r"(^|_)(id|uid|idx|label|tag|serial|callsign|namespace)$"
_LIKE_A_SECOND_UAV = r"x_?\d+|(uav|drone|agent|robot|cf|leader|follower)\w*_x"
_LIKE_A_TIME = r"time(?!out)|stamp|clock|step|tick|frame$"
_LIKE_A_HEADING = r"yaw|head(?!er)|hdg|compass|bearing|azimuth|theta|psi|quat|orient|euler|(^|_)(q_?[w0-4]|rot)"


def report_unused(table: NamedTable, keys: FileKeys, lacks_time: bool, lacks_heading: bool, warn: Warn) -> None:
    """Name any unused column that could be an ID, or the missing time, heading or speed."""
    for place in table.unused:
        name, title, cells = table.names[place], table.header.cells[place], table.cells(place)
        if lacks_time and "sub_frame" in table.names:
            raise table.error("this export of Vicon lacks its rate. Keep its first three lines, or set rate_hz.")
        if lacks_time and "time" not in keys.columns and _is_like_a_time(name, cells):
            doubt = (
                f"no column is known to be the time, but {title} rises like one. Set columns: {{time: "
                f"{place + 1 if title.startswith('column ') else title}}}, with rate_hz if it counts steps. "
                "Or set columns: {time: none}."
            )
            if not keys.columns.keys() & {"x", "latitude"}:
                raise table.error(doubt)
            warn(f"{table.place}: {doubt}")
        elif lacks_time and name == "speed" and {*cells} - {"0", f"{keys.speed_mps:g}"}:
            warn(f"{table.place}: {title} is ignored, and every leg is flown at the path's speed_mps.")
        if re.search(_LIKE_AN_ID, name) and "id" not in keys.columns and 1 < len({*cells}) <= len(cells) / 2:
            warn(f"{table.place}: {title} may tell UAVs apart. In columns, name it as id or set id: none.")
        if re.fullmatch(_LIKE_A_SECOND_UAV, name) and not (keys.select or "x" in keys.columns):
            warn(f"{table.place}: {title} may be of another UAV, and is ignored. Name x, y and z in columns.")
        is_own = not (OTHER_QUANTITY.search(re.sub("euler|angle", "", name)) or OTHER_PLACE.search(name))
        if lacks_heading and "yaw" not in keys.columns and is_own and re.search(_LIKE_A_HEADING, name):
            warn(
                f"{table.place}: {title} could be the heading, but is not read. In columns, name yaw or set it to none."
            )
            lacks_heading = False


def _is_like_a_time(name: str, cells: list[str]) -> bool:
    if not all(map(is_number, cells)):
        return len({*cells}) > 1 and all(re.search(r"\d:\d\d|\ds$", cell) for cell in cells)
    steps = np.diff([float(cell.replace(",", ".")) for cell in cells])
    if re.search(_LIKE_A_TIME, name):
        return bool((steps > 0).sum() > (steps < 0).sum())
    return len(cells) > 2 and not re.fullmatch(COUNTERS, name) and bool((steps > 0).all())
