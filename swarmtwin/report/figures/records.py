"""The figure of the values that on-board code recorded."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from swarmtwin.foundations.arrays import Records
from swarmtwin.foundations.errors import InputError, suggest
from swarmtwin.log.reader import Log, rows_where
from swarmtwin.report.style import panels, series_style, styled

MOST_PANELS = 8
_MOST_UAVS = 12


def recorded_names(log: Log) -> list[str]:
    """Return each name in the log's `records`, in the order of their first values."""
    names: dict[bytes, None] = {}
    for rows in log.chunks("records"):
        names |= dict.fromkeys(rows["name"][np.sort(np.unique(rows["name"], return_index=True)[1])].tolist())
    return [name.decode(errors="replace") for name in names]


@styled()
def records_figure(log: Log, names: Sequence[str] = (), uavs: Sequence[int] = ()) -> Figure:
    """A panel for each name, with a line for each UAV. By default it has the first eight names and twelve UAVs."""
    known = recorded_names(log)
    if not known:
        raise InputError(f"{log.path} has no recorded values. Record some with setup.vehicle.record(name=value).")
    for name in (name for name in names if name not in known):
        raise InputError(f"{log.path} has no values named {name}. {suggest(name, known)}")
    recording = sorted({uav for rows in log.chunks("records") for uav in np.unique(rows["uav"]).tolist()})
    for uav in (uav for uav in uavs if uav not in recording):
        raise InputError(f"UAV {uav} recorded nothing in {log.path}. Choose from: {recording}.")
    names, uavs = list(names) or known[:MOST_PANELS], list(uavs) or recording[:_MOST_UAVS]
    rows = rows_where(log, "records", lambda rows: np.isin(rows["uav"], uavs))
    figure, all_axes = panels(len(names), 1, 1.0 + 1.5 * len(names), sharex=True)
    styles: list[Any] = [series_style(index) | {"linewidth": 1, "marker": ""} for index in range(len(uavs))]
    for axes, name in zip(all_axes, names, strict=True):
        named: Records = rows[rows["name"] == name.encode()]
        for uav, style in zip(uavs, styles, strict=True):
            own = named[named["uav"] == uav]
            axes.plot(own["time_s"], own["value"], **style | ({"marker": "o"} if len(own) == 1 else {}))
        axes.set(title=name, xlim=(0, max(log.result.duration_s, 1e-3)))
    all_axes[-1].set_xlabel("time (s)")
    handles = [Line2D([], [], label=f"UAV {uav}", **style) for uav, style in zip(uavs, styles, strict=True)]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=len(uavs) if len(uavs) <= 7 else -(-len(uavs) // 2)
    )
    return figure
