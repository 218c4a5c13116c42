"""Marker layouts, from the scenario or from UVDAR's model files."""

import math
from collections.abc import Mapping

from swarmtwin.files.source import Source
from swarmtwin.files.table import as_matrix, read_rows, require_width
from swarmtwin.places import shipped
from swarmtwin.scenario.hardware import MAX_LEDS, Led, Leds

Marker = list[Led]  # the LEDs that share a position and a signal

_KINDS = ("directional", "ring", "omni")


def marker_layout(leds: Leds, files: Mapping[str, Source]) -> list[Marker]:
    listed = leds.layout
    if listed is None:
        listed = read_leds(files[leds.file] if leds.file else Source.read(shipped("assets") / "markers.txt"))
    markers: dict[tuple[float, ...], Marker] = {}
    for led in listed:
        markers.setdefault((*led.position_m, led.signal), []).append(led)
    return list(markers.values())


def read_leds(source: Source) -> list[Led]:
    rows = read_rows(source, "a marker layout", max_lines=10 * MAX_LEDS)
    require_width(source, rows[0], [7], "x y z type pitch yaw signal for each LED")
    if len(rows) > MAX_LEDS:
        raise source.error(rows[MAX_LEDS].line, f"a UAV may carry up to {MAX_LEDS} LEDs. List fewer.")
    leds = []
    for row, (*position, kind, pitch, yaw, signal) in zip(rows, as_matrix(source, rows).tolist(), strict=True):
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
