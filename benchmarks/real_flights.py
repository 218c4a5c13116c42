"""Fit the rig to two of the real flights and predict the third, each in turn, and then fit it to all three.

These are the tables in docs/validation.md. Gain and flicker are free, and the rest is hardware that the lab has. The
grid is flown at the quick thresholds, and the rigs that it picks are then judged on other seeds at all seven.
"""

import argparse
from functools import partial
from itertools import product

import numpy as np
from loky import get_reusable_executor

from swarmtwin.reproduction.flights import SEEDS
from swarmtwin.reproduction.hovering import QUICK_THRESHOLDS, Match, Measured, RigValues, best_fit, fly
from swarmtwin.reproduction.real_flights import FLIGHTS

# Gains, flickers, markers' radii and cameras, and the seeds. One seed is too noisy to choose between near rigs, but on
# any two flights the wide grid's pick lies within the fine one.
WIDE = ((2.4, 3.0, 3.6, 4.5), (0.0, 0.45, 0.6, 0.75, 0.9), (0.245, 0.28, 0.30), ((752, 480), (960, 600))), (0,)
FINE = ((3.0, 3.6, 4.5), (0.45, 0.6, 0.75), (0.245, 0.28, 0.30), ((960, 600),)), (5, 6, 7)
DEFAULTS = RigValues()


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def rig_cells(rig: RigValues) -> list[str]:
    return [f"{rig.gain:g}", f"{rig.flicker:g}", f"{rig.marker_radius_m:g} m", "{}×{}".format(*rig.resolution_px)]


def match_cells(*matches: Match) -> list[str]:
    """Of flights with equally many points, together."""
    points, agreeing, rate_error, track_error = np.sum(matches, axis=0)
    return [f"{agreeing:.0f} of {points:.0f}", f"{rate_error / len(matches):.3f}", f"{track_error / len(matches):.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wide", action="store_true", help="search 120 rigs on one seed, and not 27 on three")
    wide, pool = parser.parse_args().wide, get_reusable_executor()
    axes, seeds = WIDE if wide else FINE
    rigs = [RigValues(*values) for values in product(*axes)]
    grid = dict(zip(rigs, pool.map(partial(fly, seeds=seeds, thresholds=QUICK_THRESHOLDS), rigs), strict=True))
    without = {flight: best_fit(grid, set(FLIGHTS) - {flight}) for flight in FLIGHTS}
    fitted = best_fit(grid, FLIGHTS)
    judged = list(dict.fromkeys([DEFAULTS, fitted, *without.values()]))
    flown = dict(zip(judged, pool.map(partial(fly, seeds=SEEDS), judged), strict=True))

    row(
        "Fitted to",
        "Gain",
        "Flicker",
        "Markers",
        "Camera",
        "Judged on",
        "Rates that agree",
        "Rate error",
        "Track error",
    )
    row("nothing", *rig_cells(DEFAULTS), "all", *match_cells(flown[DEFAULTS].match()))
    row("all", *rig_cells(fitted), "all", *match_cells(flown[fitted].match()))
    held_out = {flight: flown[rig].match([flight]) for flight, rig in without.items()}
    for flight, rig in without.items():
        others = " and ".join(str(each) for each in FLIGHTS if each != flight)
        row(others, *rig_cells(rig), flight, *match_cells(held_out[flight]))
    row("two in turn", "", "", "", "", "the third", *match_cells(*held_out.values()))
    if wide:
        show_needed_values(grid)


def show_needed_values(grid: dict[RigValues, Measured]) -> None:
    print("\nWhich values are needed? The best of the grid with each left at its default, on the grid's own runs:\n")
    for name in (None, *RigValues._fields[1:]):
        kept = {rig: each for rig, each in grid.items() if not name or getattr(rig, name) == getattr(DEFAULTS, name)}
        best = best_fit(kept, FLIGHTS)
        row(name or "none", *rig_cells(best), *match_cells(grid[best].match()))


if __name__ == "__main__":
    main()
