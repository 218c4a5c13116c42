"""What the page of a run says and shows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from swarmtwin.files.yaml_text import write_yaml
from swarmtwin.foundations.errors import InputError
from swarmtwin.log.analysis import errors_of, poses_of
from swarmtwin.log.reader import Log, require_link
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.report.figures import run as run_figures
from swarmtwin.report.figures.estimation import (
    estimation_figure,
    honesty_figure,
    link_estimate_figure,
    most_estimated_link,
)
from swarmtwin.report.figures.records import MOST_PANELS, recorded_names, records_figure
from swarmtwin.report.page.document import Page
from swarmtwin.report.page.player_data import player_data
from swarmtwin.report.pictures.frames import overlay
from swarmtwin.report.prose import (
    estimation_headline,
    flight_headline,
    headline,
    mission_headline,
    mission_verdict,
    receiver_text,
    run_findings,
    story_commands,
    worst_links,
)
from swarmtwin.report.style import panels, styled
from swarmtwin.running import frames

_TIMELINES = 6
_FRAME_AT_S = 2.0


def run_page(log: Log, links: Sequence[tuple[int, int]] = (), plugins: Plugins = ()) -> Page:
    """`links` get timelines; by default the worst do."""
    result = log.result
    for link in links:
        require_link(log, *link)
    page = Page(result.name)
    if result.mission:
        page.paragraph([mission_verdict(result.mission)])
        page.numbers(mission_headline(result.mission) | {"collisions": f"{result.collisions:,}"})
    if len(poses_of(log)):
        page.player(player_data(log))
    page.paragraph([*run_findings(result), receiver_text(log.scenario.settings.receiver)])
    if commands := story_commands(replace(result, log=log.path.name)):
        page.command("\n".join(commands))
    page.numbers(headline(result))
    page.figure(
        "flight",
        "Flight",
        "The dashed circle is the mission's radius."
        if result.mission
        else "Dots mark the start, crosses mark collisions, and obstacles are grey.",
        run_figures.flight_figure(log),
    )
    if result.flight:
        page.numbers(flight_headline(result.flight))
        caption = "Errors are RMS over the UAVs. The swarm is split wherever the background is grey."
        page.figure("keeping", "Path, shape and separation", caption, run_figures.keeping_figure(log))
    if names := recorded_names(log):
        rest = f" These are the first {MOST_PANELS} of {len(names)} names." if len(names) > MOST_PANELS else ""
        caption = f"What the on-board code recorded, for up to twelve UAVs.{rest} The player has it for a chosen UAV."
        page.figure("records", "Recorded values", caption, records_figure(log))
    if result.links:
        shown = list(links) or [(link.observer, link.target) for link in worst_links(result, _TIMELINES)]
        page.figure(
            "links",
            "Links and causes",
            "A white cell is a pair that was never visible.",
            run_figures.links_figure(result),
        )
        page.figure(
            "timelines",
            "Timelines",
            f"The {'chosen' if links else 'worst'} links frame by frame, from observer to target.",
            run_figures.timeline_figure(log, shown),
        )
        page.figure(
            "geometry",
            "Success against distance and bearing",
            "Over all visible frames.",
            run_figures.geometry_figure(log),
        )
        page.figure(
            "identification",
            "Identification time",
            "Over the tracks that were ever correct.",
            run_figures.identification_figure(log),
        )
        page.figure(
            "errors",
            "Errors",
            "An error is a run of visible, unidentified frames after a link was first identified.",
            run_figures.errors_figure({"": errors_of(log)}),
        )
    if result.estimation:
        _add_estimates(page, log, links)
    try:
        _add_camera_frame(page, log, plugins)
    except InputError as error:
        page.paragraph([f"No camera frame is shown, because the run cannot be replayed: {error}"])
    page.listing("The scenario, with all its defaults", log.scenario.to_yaml())
    if log.drawn:
        page.listing(f"What seed {result.seed} drew", write_yaml(log.drawn))
    if log.provenance["versions"]:
        page.listing("The code that flew it", write_yaml(log.provenance))
    return page


def _add_estimates(page: Page, log: Log, links: Sequence[tuple[int, int]]) -> None:
    assert log.result.estimation
    page.heading("Estimates")
    page.numbers(estimation_headline(log.result.estimation))
    if not log.result.estimation.estimates:
        return
    page.figure(
        "estimation",
        "Error against range and markers",
        "Lines are medians, and bands reach the 95th percentile.",
        estimation_figure(log),
    )
    page.figure(
        "honesty",
        "Stated against true error",
        "An honest estimator lies on the diagonal, and its 95% ellipsoids hold 95% of the true positions.",
        honesty_figure(log),
    )
    observer, target = links[0] if links else most_estimated_link(log)
    page.figure(
        "estimate",
        f"UAV {target} as UAV {observer} sees it",
        "The band is two stated deviations wide either way. Choose another link with --link.",
        link_estimate_figure(log, (observer, target)),
    )


def _add_camera_frame(page: Page, log: Log, plugins: Plugins) -> None:
    """The camera that identified most tracks early on."""
    time_s, tracks = min(_FRAME_AT_S, log.result.duration_s / 2), log.table("tracks")
    early = tracks[(tracks["identified_s"] <= time_s) & ~(tracks["death_s"] <= time_s)]
    counts = Counter(early[["observer", "camera"]].tolist())
    uav, camera = counts.most_common(1)[0][0] if counts else (0, 0)
    mounts = log.scenario.settings.hardware(uav, "camera").all_mounts
    frame = next(frames(log, uav, mounts[camera].name if mounts else None, start_s=time_s, plugins=plugins), None)
    if frame:
        caption = f"UAV {uav}'s {mounts[camera].name} camera, replayed from the log."
        page.figure(
            "camera", "What a camera saw", caption, _picture_figure(np.asarray(overlay(frame)), frame.image.shape)
        )


@styled()
def _picture_figure(picture: np.ndarray, shape: tuple[int, ...]) -> Figure:
    rows = picture.shape[0] * shape[1] / picture.shape[1]  # with the close-ups under the image
    figure, (axes,) = panels(1, 1, 0.5 + 8.3 * min(rows / shape[1], 1))
    axes.imshow(picture, extent=(-0.5, shape[1] - 0.5, rows - 0.5, -0.5))
    axes.set(
        xlabel="column (pixels)",
        ylabel="row (pixels)",
        yticks=[row for row in axes.get_yticks() if 0 <= row < shape[0]],
    )
    return figure
