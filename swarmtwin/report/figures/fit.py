"""A fit in the terminal, and its spots beside the twin's."""

import math

from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from rich.console import Group, RenderableType

from swarmtwin.fitting.measurement import Fit
from swarmtwin.report.prose import counted
from swarmtwin.report.style import panels, styled
from swarmtwin.report.terminal.layout import facts, plain, table

_MEANINGS = {
    "clock.rate_hz": "the camera's rate",
    "clock.led_hz": "the LEDs' rate, by the camera's clock",
    "clock.jitter_us": "of one period, by the stamps",
    "dropped": "the share of frames that are missing",
    "camera.dark_level": "the background, in grey levels",
    "world.ground_level": "the darker background, at 500 µs",
    "world.sky_level": "the brighter background, at 500 µs",
    "noise": "of the background, in grey levels",
    "camera.read_noise": "the same without shot noise",
    "camera.spot_sigma_px": "the width of a spot's core",
    "camera.halo_share": "of a spot's light",
    "camera.halo_width_px": "where the halo has fallen to a quarter",
    "camera.gain": "brightness against the default rig",
}


def fit_summary(fit: Fit) -> RenderableType:
    rows = []
    for key, (value, uncertainty) in fit.values.items():
        digits = min(max(1 - math.floor(math.log10(max(uncertainty, 1e-4))), 0), 4)
        rows.append((key, f"{value:.{digits}f}", f"{uncertainty:.{digits}f}", _MEANINGS[key]))
    parts: list[RenderableType] = [table([counted(fit.frames, "frame"), "value", "±", "meaning"], rows, left=(0, 3))]
    if fit.unknown:
        parts += ["", plain("The recording cannot tell:", "bold"), facts(("-", each) for each in fit.unknown)]
    return Group(*parts)


@styled()
def spots_figure(fit: Fit) -> Figure:
    figure, axes = panels(2, len(fit.spots), 3.0)
    for column, pair in enumerate(fit.spots):
        for axis, pixels in zip(axes[column :: len(fit.spots)], pair, strict=True):
            drawn = axis.imshow(pixels, cmap="magma", norm=PowerNorm(0.5, 0, 255))
            axis.set(xticks=[], yticks=[])
    axes[0].set_ylabel("recorded")
    axes[len(fit.spots)].set_ylabel("the twin")
    figure.colorbar(drawn, ax=axes, label="grey level", shrink=0.8, pad=0.01)
    figure.suptitle(f"Spots from the dimmest to the brightest, {len(fit.spots[0][0])} pixels across", x=0.01, ha="left")
    return figure
