"""A UAV's range in each direction, as a table and as a figure."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from rich.console import Group, RenderableType

from swarmtwin.foundations.errors import printable
from swarmtwin.probes.reach import Reach
from swarmtwin.report.prose import counted
from swarmtwin.report.style import blank_figure, series_style, styled
from swarmtwin.report.terminal.layout import plain, table


def reach_sentence(reach: Reach) -> str:
    level = reach.range_m[np.abs(reach.elevation_deg).argmin()]
    if not level.any():
        return "A level neighbour is identified at no bearing."
    blind = f" At {counted(int((level == 0).sum()), 'bearing')} it never is." if not level.all() else ""
    low, middle, high = np.quantile(level[level > 0], [0, 0.5, 1])
    return f"A level neighbour is identified out to {middle:.1f} m, from {low:.1f} to {high:.1f} m by bearing.{blind}"


def reach_summary(reach: Reach) -> RenderableType:
    rows = (
        (f"{elevation:+.0f}°", *(f"{each:.1f}" if each else "–" for each in ranges[2::3]))
        for elevation, ranges in zip(reach.elevation_deg[::-1], reach.range_m[::-1], strict=True)
    )
    headers = ["up \\ left", *(f"{bearing:.0f}°" for bearing in reach.bearing_deg[2::3])]
    title = plain(f"{reach.name}: range in metres, in steps of {reach.step_m:.2g}", "bold")
    return Group(title, table(headers, rows), "", plain(reach_sentence(reach)))


@styled()
def reach_figure(reach: Reach) -> Figure:
    figure = blank_figure(4.2)
    grid = figure.add_gridspec(1, 2, width_ratios=(4, 5))
    above: Any = figure.add_subplot(grid[0], projection="polar")
    for index, row in enumerate(np.flatnonzero(np.abs(reach.elevation_deg) <= 30)):
        closed = np.append(reach.range_m[row], reach.range_m[row, 0])
        style = series_style((index + 2) % 3) | {"markersize": 3}
        above.plot(
            np.radians(np.append(reach.bearing_deg, reach.bearing_deg[0])),
            closed,
            label=f"{reach.elevation_deg[row]:+.0f}° up",
            **style,
        )
    above.set_theta_zero_location("N")
    above.set_thetagrids([0, 90, 180, 270], ["ahead", "left", "behind", "right"])
    above.yaxis.set_major_locator(MaxNLocator(4))
    above.yaxis.set_major_formatter("{x:g} m")
    above.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3, fontsize=8)
    axes = figure.add_subplot(grid[1])
    mesh = axes.pcolormesh(reach.bearing_deg, reach.elevation_deg, np.ma.masked_equal(reach.range_m, 0), vmin=0)
    figure.colorbar(mesh, label="range (m); grey is never")
    axes.set(
        xlabel="bearing, left of forward (°)", ylabel="elevation (°)", facecolor="0.85", yticks=reach.elevation_deg
    )
    axes.set_xticks(range(-90, 181, 90))
    axes.invert_xaxis()
    figure.suptitle(f"{printable(reach.name[:30])}: {reach_sentence(reach)}", x=0.01, ha="left", fontsize=10)
    return figure
