"""Marker layouts, from the scenario or from UVDAR's model files."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from swarmtwin.files.headers import NamedTable, read_named, unread_header
from swarmtwin.files.source import Source
from swarmtwin.files.table import Row, as_matrix, read_rows, require_width
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.places import shipped
from swarmtwin.scenario.hardware import MAX_LEDS, X500_ARM_M, Airframe, Led, Leds

Marker = list[Led]  # the LEDs that share a position and a signal

_KINDS = ("directional", "ring", "omni")
_SPREAD_DEG = 45.0  # as in the paper
_OPPOSED_DEG = 179.0
_KIND = "a marker layout"
_SPELLINGS = {
    **{axis: f"((p|pos|position)_?)?{axis}" for axis in "xyz"},
    "type": "(led_)?(type|kind)",
    "pitch": "pitch",
    "yaw": "yaw|azimuth|heading",
    "signal": "(signal|sig|sequence|seq)(_?(id|index))?",
}
_QUANTITIES = dict.fromkeys("xyz", "length") | dict.fromkeys(["pitch", "yaw"], "angle")


def marker_layout(leds: Leds, files: Mapping[str, Source], airframe: Airframe | None = None) -> list[Marker]:
    listed = leds.layout
    if listed is None and not leds.file and airframe and airframe.from_arms:
        listed = _at_arm_tips(airframe)
    elif listed is None:
        listed = read_leds(files[leds.file] if leds.file else Source.read(shipped("assets") / "markers.txt"))
    markers: dict[tuple[float, ...], Marker] = {}
    for led in listed:
        markers.setdefault((*led.position_m, led.signal), []).append(led)
    return [_aimed(marker, leds) for marker in markers.values()]


def is_pair(marker: Marker) -> bool:
    """Whether it is two directional LEDs that have a direction between them, as `leds.spread_deg` needs."""
    return [led.kind for led in marker] == ["directional"] * 2 and abs(_yaw_between_deg(marker)) < _OPPOSED_DEG


def _yaw_between_deg(pair: Marker) -> float:
    return math.remainder(pair[1].yaw_deg - pair[0].yaw_deg, 360)


def _at_arm_tips(airframe: Airframe) -> list[Led]:
    arm_m, leds = airframe.scale * X500_ARM_M, []
    for signal, angle_deg in enumerate(airframe.arm_angles_deg):
        tip_m = [arm_m * math.cos(math.radians(angle_deg)), arm_m * math.sin(math.radians(angle_deg)), 0.0]
        for yaw_deg in (angle_deg - _SPREAD_DEG, angle_deg + _SPREAD_DEG):
            leds.append(Led.model_validate({"position_m": tip_m, "yaw_deg": yaw_deg, "signal": signal}))
    return leds


def _aimed(marker: Marker, leds: Leds) -> Marker:
    if leds.spread_deg is not None and is_pair(marker):
        middle_deg = marker[0].yaw_deg + _yaw_between_deg(marker) / 2
        marker = [
            led.model_copy(update={"yaw_deg": middle_deg + side * leds.spread_deg})
            for led, side in zip(marker, (-1, 1), strict=True)
        ]
    return [
        led.model_copy(update={"pitch_deg": led.pitch_deg + leds.pitch_deg}) if led.kind == "directional" else led
        for led in marker
    ]


def leds_text(markers: Sequence[Marker], signals: Sequence[int]) -> str:
    """A UVDAR model file. An LED's signal is looked up in `signals`, which repeat."""
    rows = (
        (
            *led.position_m,
            _KINDS.index(led.kind),
            math.radians(led.pitch_deg),
            math.radians(led.yaw_deg),
            signals[led.signal % len(signals)],
        )
        for marker in markers
        for led in marker
    )
    return "# X Y Z Type Pitch Yaw signal_id\n" + "".join(
        " ".join(f"{value:.9g}" for value in row) + "\n" for row in rows
    )


def layout_table(source: Source) -> NamedTable | None:
    """The layout by its header, if that names every column or at least more than the position."""
    return read_named(source, _KIND, _SPELLINGS, lambda found: found > {"x", "y", "z"}, 10 * MAX_LEDS)


def _not_understood(source: Source, header: Row) -> InputError:
    return source.error(
        header.line,
        f"not all of the columns {', '.join(header.cells)} are understood. Call them {', '.join(_SPELLINGS)}.",
    )


def _columns(source: Source) -> tuple[list[Row], FloatArray]:
    """The rows, and their x y z type pitch yaw signal in metres and radians."""
    table = layout_table(source)
    if table is None:
        if header := unread_header(source, _KIND, _SPELLINGS):
            raise _not_understood(source, header)
        rows = read_rows(source, _KIND, max_lines=10 * MAX_LEDS)
        require_width(source, rows[0], [7], "x y z type pitch yaw signal for each LED")
        return rows, as_matrix(source, rows)
    if len(table.names) == len(_SPELLINGS) > len(table.places) and all(
        list(_SPELLINGS)[place] == name for name, place in table.places.items()
    ):
        raise _not_understood(source, table.header)  # it may be UVDAR's order in other words, or anything else
    if "type" in table:
        for row in table.rows:
            word = row.cells[table.places["type"]].lower().removesuffix("directional") or "directional"
            row.cells[table.places["type"]] = str(_KINDS.index(word)) if word in _KINDS else word
    if "yaw" not in table and ("type" not in table or not table.numbers("type").all()):
        raise source.error(table.header.line, "directional LEDs need a column called yaw. Add or rename it.")
    columns = [
        np.zeros(len(table.rows))
        if name not in table
        else table.measures(name, _QUANTITIES[name])
        if name in _QUANTITIES
        else table.numbers(name)
        for name in _SPELLINGS
    ]
    return table.rows, np.column_stack(columns)


def read_leds(source: Source) -> list[Led]:
    rows, values = _columns(source)
    if len(rows) > MAX_LEDS:
        raise source.error(rows[MAX_LEDS].line, f"a UAV may carry up to {MAX_LEDS} LEDs. List fewer.")
    leds = []
    for row, (*position, kind, pitch, yaw, signal) in zip(rows, values.tolist(), strict=True):
        if kind not in (0, 1, 2):
            raise source.error(
                row.line, f"the type is {kind:g}. Write 0 (directional), 1 (ring) or 2 (omnidirectional)."
            )
        if signal % 1 or not 0 <= signal < MAX_LEDS:
            raise source.error(row.line, f"the signal is {signal:g}. Write a whole number from 0 to {MAX_LEDS - 1}.")
        if max(map(abs, position)) > 10 or max(abs(pitch), abs(yaw)) > 4 * math.pi:
            raise source.error(row.line, "this LED's position or angle is implausibly large. Use metres and radians.")
        angles = {"pitch_deg": math.degrees(pitch), "yaw_deg": math.degrees(yaw)}
        leds.append(Led.model_validate({"position_m": position, "kind": _KINDS[int(kind)], "signal": signal} | angles))
    return leds
