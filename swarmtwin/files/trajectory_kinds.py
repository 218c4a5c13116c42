"""Files that hold a flight but are no plain table: exports of motion capture are made one, and the rest are named."""

import re
from collections.abc import Collection
from typing import NamedTuple

from swarmtwin.files.headers import cells_of, separator_of
from swarmtwin.files.source import Source

KIND = "a trajectory"

_AS_WAYPOINTS = "Write its points as a table with the header lat,lon,alt."
_OTHER_KINDS = {
    rb"ULog": ("a PX4 ULog", "Run pyulog's ulog2csv, and name the table of vehicle_local_position."),
    rb"\xa3\x95": ("an ArduPilot log", "Export its XKF1 messages with mavlogdump.py --format csv --types XKF1."),
    rb"FMT, ?128": ("an ArduPilot text log", "Export its XKF1 messages with mavlogdump.py --format csv --types XKF1."),
    rb"#ROSBAG|\x89MCAP|SQLite format": ("a ROS bag", "End its name with .bag, .mcap or .db3."),
    rb"PK\x03": ("a spreadsheet or a zip", "Save or unpack the table as CSV."),
    rb"MATLAB \d|\x93NUMPY|PAR1": ("an array of MATLAB, NumPy or Parquet", "Save it as CSV, with a header."),
    rb"QGC WPL": ("a mission of waypoints for ArduPilot or QGroundControl", _AS_WAYPOINTS),
    rb'(?s)\s*\{.*"fileType":\s*"Plan"': ("a mission plan of QGroundControl", _AS_WAYPOINTS),
    rb"(?s)\s*<.*<(gpx|kml)\b": ("a GPX or KML track", "Convert it with gpsbabel -o unicsv."),
    rb'\s*(\{\s*"|\[\s*[\[{])': ("JSON", "Write its points as a table, with a header such as t,x,y,z."),
}
_MOTIVE_UNITS = {"meters": "m", "centimeters": "cm", "millimeters": "mm"}
_HEAD_LINES = 20
_VICON_TITLES = ("objects", "trajectories", "segments")


class Export(NamedTuple):
    """A file with a header of the usual words in place of its own. Its rows stay on their lines."""

    source: Source
    maker: str
    axes: str
    rate_hz: float | None = None  # if its times count frames


def refuse_other_kinds(source: Source) -> None:
    for start, (kind, cure) in _OTHER_KINDS.items():
        if re.match(start, source.data[:4000].removeprefix(b"\xef\xbb\xbf")):
            keys = ", ".join(dict.fromkeys(re.findall(r'"(\w+)"\s*:', source.data[:1000].decode(errors="ignore"))))
            raise source.error(1, f"this is {kind}{keys and f' with the keys {keys}'}, which is not read. {cure}")


def chosen(source: Source, line: int, what: str, names: Collection[str], select: str | None, more: str = "") -> str:
    """Which of the UAVs in one file is meant."""
    listed = ", ".join(list(names)[:12]) + (" and more" if len(names) > 12 else "")
    if select is None and len(names) > 1:
        raise source.error(line, f"{what} holds {len(names)} UAVs: {listed}. Choose one with the key select.{more}")
    if select is not None and select not in names:
        raise source.error(line, f"{what} holds no {select}, which select names. Choose from: {listed}.")
    return next(iter(names)) if select is None else select


def as_plain_table(source: Source, select: str | None) -> Export | None:
    lines = source.text(KIND).split("\n", _HEAD_LINES)
    starts = (index for index, line in enumerate(lines[:_HEAD_LINES]) if re.match(r'(?i)\s*"?frame"?\s*[,;|\t]', line))
    if (header := next(starts, None)) is None:
        return None
    separator = separator_of(lines[header])
    *above, columns = filter(None, (cells_of(line.replace("\xa0", " "), separator) for line in lines[: header + 1]))
    titles, columns = [cells[0].lower() for cells in above], [cell.upper() for cell in columns]
    if "format version" in titles[:-2]:
        names, export = _of_motive(source, above[titles.index("format version") :], columns, select)
    elif len(above) >= 3 and titles[-3] in _VICON_TITLES:
        names, export = _of_vicon(source, above[-3:], columns, select)
    else:
        return None
    width = max(len(columns), len(above[-1]))  # Motive gives a marker's error no axis
    plain = separator.join(names.get(place, "other") for place in range(width))
    text = "\n".join([*[""] * header, plain, *lines[header + 1 :]])
    return export._replace(source=Source(source.name, text.encode()))


def _of_motive(
    source: Source, above: list[list[str]], header: list[str], select: str | None
) -> tuple[dict[int, str], Export]:
    """Under a line of facts, each column has a type, a name, an ID and a quantity."""
    facts = dict(zip(above[0][::2], above[0][1::2], strict=False))
    types, titles, *_ = [cells for cells in above[1:] if len(cells) > 2] + [[], []]
    unit = _MOTIVE_UNITS.get(facts.get("Length Units", "").lower())
    if not unit or len(above) < 4:
        raise source.error(1, "this export of Motive lacks its Length Units or its names. Export it with its header.")
    columns = list(enumerate(zip(types, titles, above[-1], header, strict=False)))[2:]
    bodies = [name for _, (kind, name, _, _) in columns if kind == "Rigid Body"]
    names = bodies if bodies and select is None else [name for _, (_, name, _, _) in columns]
    body = chosen(source, 1, "this take", dict.fromkeys(names), select)
    words = {
        "Position": f"{{}}_{unit}",
        "Rotation": "q{}" if "W" in header else "euler_{}",
    }
    own = {
        place: words[quantity].format(axis.lower())
        for place, (_, name, quantity, axis) in columns
        if name == body and quantity in words
    }
    return own | {1: "time_s"}, Export(source, f"Motive's {body}", "y_up")


def _of_vicon(
    source: Source, above: list[list[str]], header: list[str], select: str | None
) -> tuple[dict[int, str], Export]:
    """Under the rate, each object's name stands over its first column. RX, RY and RZ are a rotation vector."""
    rate = above[1][0].replace(",", ".")
    starts = {name.split(":")[-1]: place for place, name in enumerate(above[2]) if name}
    if not re.fullmatch(r"[1-9]\d*(\.\d*)?", rate) or not starts:
        raise source.error(2, "this export of Vicon lacks its rate or its names. Export it again.")
    body = chosen(source, 3, "this trial", starts, select)
    end = min((place for place in starts.values() if place > starts[body]), default=len(header))
    words = {f"{start}{axis}": axis.lower() for start in ("T", "") for axis in "XYZ"}
    words |= {f"R{axis}": f"turn_vector_{axis.lower()}" for axis in "XYZ"}
    own = {place: words[header[place]] for place in range(starts[body], end) if header[place] in words}
    return own | {0: "time"}, Export(source, f"Vicon's {body}", "enu", float(rate))
