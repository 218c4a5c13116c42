"""Marker layouts, from the scenario or from UVDAR's model files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from swarmtwin.files.headers import NamedTable, read_named
from swarmtwin.files.source import Source
from swarmtwin.files.table import Row, as_matrix, read_rows, require_width
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.places import shipped
from swarmtwin.scenario.hardware import MAX_LEDS, Led, Leds

Marker = list[Led]  # the LEDs that share a position and a signal

_KINDS = ("directional", "ring", "omni")
_KIND = "a marker layout"
_SPELLINGS = {
    **{axis: f"((p|pos|position)_?)?{axis}" for axis in "xyz"},
    "type": "(led_)?(type|kind)",
    "pitch": "pitch",
    "yaw": "yaw|azimuth|heading",
    "signal": "(signal|sig|sequence|seq)(_?(id|index))?",
}
_QUANTITIES = dict.fromkeys("xyz", "length") | dict.fromkeys(["pitch", "yaw"], "angle")


def marker_layout(leds: Leds, files: Mapping[str, Source]) -> list[Marker]:
    listed = leds.layout
    if listed is None:
        listed = read_leds(files[leds.file] if leds.file else Source.read(shipped("assets") / "markers.txt"))
    markers: dict[tuple[float, ...], Marker] = {}
    for led in listed:
        markers.setdefault((*led.position_m, led.signal), []).append(led)
    return list(markers.values())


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


def _columns(source: Source) -> tuple[list[Row], FloatArray]:
    """The rows, and their x y z type pitch yaw signal in metres and radians."""
    table = layout_table(source)
    if table is None:
        rows = read_rows(source, _KIND, max_lines=10 * MAX_LEDS)
        require_width(source, rows[0], [7], "x y z type pitch yaw signal for each LED")
        return rows, as_matrix(source, rows)
    if len(table.names) == len(_SPELLINGS) > len(table.places) and all(
        list(_SPELLINGS)[place] == name for name, place in table.places.items()
    ):
        table = replace(
            table, places={name: place for place, name in enumerate(_SPELLINGS)}
        )  # UVDAR's order, in other words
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
