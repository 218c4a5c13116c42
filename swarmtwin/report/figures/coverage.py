"""A rig's coverage of the sphere, as a map."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from swarmtwin.foundations.errors import printable
from swarmtwin.probes.coverage import Coverage
from swarmtwin.report.prose import percent
from swarmtwin.report.style import HALO, panels, styled

_KINDS = {
    "outside every image": "#222222",
    "behind the airframe": "#D55E00",
    "one camera": "#CDE8F6",
    "two or more cameras": "#56B4E9",
}


@styled()
def coverage_figure(coverage: Coverage) -> Figure:
    kinds = np.where(coverage.in_view == 0, 0, 1 + coverage.seeing.clip(max=2))
    figure, (axes,) = panels(1, 1, 4.8)
    # Height is the sine of the elevation, so that equal areas of the map are equal areas of the sphere.
    rows = np.searchsorted(np.sin(np.radians(coverage.elevation_deg)), np.linspace(-1, 1, 720)).clip(max=len(kinds) - 1)
    colours = ListedColormap(list(_KINDS.values()))
    axes.imshow(
        kinds[rows],
        colours,
        vmin=0,
        vmax=3,
        origin="lower",
        extent=(-180, 180, -1, 1),
        aspect="auto",
        interpolation="nearest",
    )
    for name, (x, y, z) in coverage.optical_axes.items():
        place = np.degrees(np.arctan2(y, x)), z
        axes.plot(*place, "+", color="black", clip_on=False)
        towards_middle = 6 if place[0] >= 0 else -6, 4 if z < 0.9 else -14
        side = "left" if place[0] >= 0 else "right"
        axes.annotate(printable(name), place, towards_middle, textcoords="offset points", ha=side, path_effects=HALO)
    elevations = [-90, -60, -30, 0, 30, 60, 90]
    axes.set_yticks(np.sin(np.radians(elevations)), map(str, elevations))
    axes.set(
        xlim=(180, -180), xticks=range(-180, 181, 45), xlabel="azimuth, left of forward (°)", ylabel="elevation (°)"
    )
    axes.set_title(
        f"{printable(coverage.name)}: the cameras see {percent(coverage.share(coverage.seeing))} of the sphere; "
        f"without the airframe, {percent(coverage.share(coverage.in_view))}"
    )
    figure.legend(
        handles=[Patch(color=colour, label=label) for label, colour in _KINDS.items()],
        loc="outside lower center",
        ncols=4,
    )
    return figure
